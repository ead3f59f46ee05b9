import { ABIS, type Arch } from './abis.js';
import { isPath } from './arguments.js';
import { CALLS_WITH_IDS, definitionOf, OTHER_CALLS } from './calls.js';
import type { Definition } from './definition.js';
import { shim16 } from './uid16.js';

export interface Entry extends Definition {
  readonly name: string;
  /** Undefined for a step that is no single syscall, such as `status`. */
  readonly number: number | undefined;
  /** For a 16-bit shim, the name of the call that does its work. */
  readonly shimOf: string | undefined;
  /** For a call that sets or gets the caller's IDs one by one, how many it takes. Only an early kernel lacks such a call. */
  readonly idCount?: number;
}

/** The calls of one ABI, by name and by number. */
export class DispatchTable {
  private readonly byKey = new Map<string | number, Entry>();

  private constructor(readonly entries: readonly Entry[]) {
    for (const entry of entries) this.byKey.set(entry.name, entry).set(entry.number ?? entry.name, entry);
  }

  private static readonly builtIn = new Map<Arch, DispatchTable>();

  static of(arch: Arch): DispatchTable {
    let table = this.builtIn.get(arch);
    if (!table) this.builtIn.set(arch, (table = new DispatchTable(entriesOf(arch))));
    return table;
  }

  /** A table without numbers, for a system other than Linux. */
  static from(calls: Readonly<Record<string, Definition>>): DispatchTable {
    return new DispatchTable(
      Object.entries(calls).map(([name, definition]) => ({
        ...definition,
        name,
        number: undefined,
        shimOf: undefined,
      })),
    );
  }

  find(nameOrNumber: string | number): Entry | undefined {
    return this.byKey.get(nameOrNumber);
  }

  /** On aarch64 `open` and `access` share the numbers of their "at" forms, and are meant if a path comes first. */
  findByNumber(number: number, first: unknown): Entry | undefined {
    const entry = this.find(number);
    const plain =
      entry?.parameters[0] === 'descriptor' && isPath(first)
        ? this.entries.find((each) => each.number === number)
        : undefined;
    return plain ?? entry;
  }

  /** A table with one entry added or replaced. A 16-bit shim follows the call that it wraps. */
  with(added: Entry): DispatchTable {
    const kept = this.entries.filter(({ name }) => name !== added.name);
    return new DispatchTable([
      ...kept.map((entry) => (entry.shimOf === added.name ? { ...entry, handler: shim16(entry.name, added) } : entry)),
      added,
    ]);
  }
}

const FIRST_RELEASE_CALLS =
  /^([gs]et\w*([ug]id|groups|rlimit)(32)?|cap[gs]et|pr(ctl|limit)|fork|clone|execve|exit(_group)?|wait|kill|unshare|setns|open|access|read|write)$/;

/** The numbers of later calls were once free, so a program that installs a call of its own there keeps working. */
export function yieldsItsNumber({ name }: Entry): boolean {
  return definitionOf(name.replace(/32$/, '')) !== undefined && !FIRST_RELEASE_CALLS.test(name);
}

const OWN_ID_CALLS = /^[gs]et(e|re|res|fs)?[ug]id(32)?$/;

function entriesOf(arch: Arch): Entry[] {
  const { numbers, wordBits } = ABIS[arch];
  const entries: Entry[] = [];
  const add = (name: string, { parameters, handler, needs, counts, returns }: Definition, shimOf?: string): void => {
    const idCount = OWN_ID_CALLS.test(name) ? parameters.length : undefined;
    entries.push({ parameters, handler, needs, counts, returns, name, number: numbers[name], shimOf, idCount });
  };
  for (const name in CALLS_WITH_IDS) {
    const definition = CALLS_WITH_IDS[name] as Definition;
    if (wordBits === 64) {
      add(name, definition);
    } else {
      add(name, { ...definition, handler: shim16(name, definition) }, `${name}32`);
      add(`${name}32`, { ...definition, needs: 'ids-32-bit' });
    }
  }
  for (const name in OTHER_CALLS) add(name, OTHER_CALLS[name] as Definition);
  return entries;
}
