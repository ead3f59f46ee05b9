import { CONSTANTS, InputError, SIGNATURES, spellValue } from '../../syscalls/api/index.js';
import { Descriptors } from './descriptors.js';
import { detached } from './lines.js';
import { CLONES, type LogRecord, type Place } from './records.js';
import { capabilitySets, firstString, limitsIn, numbersIn, withoutComments, word } from './values.js';

/** In an action's first argument, stands for the name of its target task. */
export const TARGET = '\0';

/** A logged call in the model's terms. */
export interface Action extends Place {
  readonly pid: number;
  readonly shownPid: number | undefined;
  /** A call of the model, or `+lost` where the log changes something in a way that it does not show. */
  readonly call: string;
  readonly args: readonly unknown[];
  /** The result in the log, spelled as in a transcript; undefined if there is nothing to compare. */
  readonly logged: string | undefined;
  /** The pid of the child, or of the task that the call concerns. */
  readonly target?: number;
  /** What the log leaves out here. */
  readonly gap?: string;
}

type Parts = Pick<Action, 'call' | 'args'> & Partial<Pick<Action, 'logged' | 'target' | 'gap'>>;

const PROC_FILE = /^\/proc\/@?(-?\d+)\/(?:task\/\d+\/)?(uid_map|gid_map|setgroups|ns\/user)$/;
const FULL_STRINGS = 'record with strace -v -s 4096';
const MAX_REMEMBERED = 50_000;

/** Turns records into actions. It follows descriptors, and needs no model. */
export class Translator {
  private readonly descriptors = new Map<number, Descriptors>();
  /** By the number that a parent saw, the key of its child, where the two differ. */
  private readonly renumbered = new Map<number, number>();

  constructor(private readonly emit: (action: Action) => void) {}

  add(record: LogRecord): void {
    let parts: Parts | undefined;
    try {
      parts = this.translate(record);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      parts = lost(`this ${record.name} cannot be read: ${error.message}`);
    }
    if (!parts) return;
    const { file, line, time, pid = 0, shownPid, result } = record;
    const errno = /^-1 (E\w+)/.exec(result)?.[1];
    const { call, args, target, gap } = parts;
    const logged =
      call === '+lost'
        ? undefined
        : errno
          ? `-1 ${detached(errno)}`
          : 'logged' in parts
            ? parts.logged
            : String(numbersIn(result)[0]);
    // A call that failed changed nothing, however little of it can be read.
    if (!(errno && call === '+lost'))
      this.emit({ file, line, time: time && detached(time), pid, shownPid, call, args, logged, target, gap });
  }

  private descriptorsOf(pid = 0): Descriptors {
    let own = this.descriptors.get(pid);
    if (!own) this.descriptors.set(pid, (own = new Descriptors()));
    return own;
  }

  private keyOf(pid: number, { pid: caller }: LogRecord): number | undefined {
    return pid === 0 ? caller : (this.renumbered.get(pid) ?? pid);
  }

  private translate(record: LogRecord): Parts | undefined {
    const { name, args, result } = record;
    if (name === '+exit' || name.startsWith('exit')) {
      this.descriptors.delete(record.pid ?? 0);
      return { call: name === 'exit_group' ? name : 'exit', args: [], logged: undefined };
    }
    // The call never finished, is about to be restarted, or was faked by strace.
    if (result.startsWith('?') || result.includes('(INJECTED)')) return undefined;
    if (name.startsWith('open') || name === 'chdir') return this.open(record);
    if (name === 'write') return this.write(record);
    if (/^(close|dup|fchdir)/.test(name)) return void this.descriptorsOf(record.pid).follow(record);
    if (CLONES.has(name)) return this.clone(record);
    if (name.startsWith('execve')) {
      if (!result.startsWith('-')) this.descriptorsOf(record.pid).executed();
      return { call: 'execve', args: [firstString(args)?.value ?? ''] };
    }
    if (name.startsWith('wait')) {
      const pid = name === 'waitid' ? Number(/si_pid=(\d+)/.exec(args)?.[1]) : parseInt(result);
      const reaps = pid > 0 && !/WIFSTOPPED|WIFCONTINUED|WNOWAIT|CLD_(STOPPED|CONTINUED|TRAPPED)/.test(args);
      return reaps ? { call: 'wait', args: [TARGET], target: this.keyOf(pid, record), logged: undefined } : undefined;
    }
    if (name.includes('rlimit')) return this.limit(record);
    if (name.startsWith('cap')) return this.capabilities(record);
    if (name === 'unshare')
      return args.includes('CLONE_NEWUSER')
        ? { call: name, args: ['CLONE_NEWUSER'], gap: otherNamespaces(args, result) }
        : undefined;
    if (name === 'setns') return this.setns(record);
    return name === 'prctl' ? prctl(args) : idCall(record);
  }

  private procFile(
    path: string | undefined,
    record: LogRecord,
  ): { target: number | undefined; file: string } | undefined {
    const [, pid, file] = PROC_FILE.exec(path ?? '') ?? [];
    return file ? { target: path?.includes('@') ? Number(pid) : this.keyOf(Number(pid), record), file } : undefined;
  }

  private open(record: LogRecord): Parts | undefined {
    const found = this.procFile(this.descriptorsOf(record.pid).opened(record), record);
    const flags = found && /O_WRONLY|O_RDWR/.exec(record.args)?.[0];
    return flags
      ? { call: 'open', args: [`/proc/${TARGET}/${found.file}`, flags], target: found.target, logged: '0' }
      : undefined;
  }

  private write(record: LogRecord): Parts | undefined {
    const found = this.procFile(this.descriptorsOf(record.pid).pathOf(record.args), record);
    if (!found) return undefined;
    const { value = '', isCut = true } = firstString(record.args) ?? {};
    const parts = {
      call: 'write',
      target: found.target,
      args: [`/proc/${TARGET}/${found.file}`, detached(isCut ? value.replace(/[^\n]*$/, '') : value)],
    };
    return isCut
      ? {
          ...parts,
          logged: undefined,
          gap: `the text written to ${found.file} is cut off, so only its whole lines are used; ${FULL_STRINGS}`,
        }
      : parts;
  }

  private setns(record: LogRecord): Parts | undefined {
    const found = this.procFile(this.descriptorsOf(record.pid).pathOf(record.args), record);
    if (found?.file === 'ns/user') return { call: 'setns', args: [TARGET], target: found.target };
    return /CLONE_NEWUSER|<user:/.test(record.args)
      ? lost('the log does not show which user namespace setns joins')
      : undefined;
  }

  private clone(record: LogRecord): Parts {
    const { args, result, child } = record;
    if (child !== undefined) {
      const own = this.descriptorsOf(record.pid);
      this.descriptors.set(child, args.includes('CLONE_FILES') ? own : own.copy());
      if (this.renumbered.size > MAX_REMEMBERED) this.renumbered.clear();
      if (child === parseInt(result)) this.renumbered.delete(child);
      else this.renumbered.set(parseInt(result), child);
    }
    const flags = ['CLONE_THREAD', 'CLONE_NEWUSER'].filter((flag) => args.includes(flag)).join('|');
    return {
      call: flags ? 'clone' : 'fork',
      args: flags ? [TARGET, flags] : [TARGET],
      target: child,
      logged: TARGET,
      gap: otherNamespaces(args, result),
    };
  }

  private limit(record: LogRecord): Parts | undefined {
    const { name, args } = record;
    if (!args.includes('RLIMIT_NPROC')) return undefined;
    const [first, second] = limitsIn(args.slice(args.indexOf('RLIMIT_NPROC')));
    if (name === 'setrlimit')
      return first ? { call: name, args: ['RLIMIT_NPROC', ...first] } : lost('the new limit is not shown');
    if (name !== 'prlimit64') return { call: 'getrlimit', args: ['RLIMIT_NPROC'], logged: first && spellValue(first) };
    const target = this.keyOf(parseInt(args), record);
    // For the caller itself, the plain calls say the same and exist on every kernel.
    if (target === record.pid && !(first && second))
      return first
        ? { call: 'setrlimit', args: ['RLIMIT_NPROC', ...first] }
        : { call: 'getrlimit', args: ['RLIMIT_NPROC'], logged: second && spellValue(second) };
    return {
      call: 'prlimit',
      args: [TARGET, 'RLIMIT_NPROC', ...(first ?? [])],
      target,
      logged: second ? spellValue(second) : ANY_SUCCESS,
    };
  }

  private capabilities(record: LogRecord): Parts | undefined {
    const { name, args } = record;
    if (args.endsWith('NULL') || !/_VERSION_[23]/.test(args))
      return name === 'capset' ? lost('this capset uses a layout that is not followed') : undefined;
    const sets = capabilitySets(args);
    if (name === 'capset')
      return sets ? { call: name, args: sets } : lost(`the sets of this capset are cut off; ${FULL_STRINGS}`);
    const target = this.keyOf(Number(/(?:pid=|, )(\d+)/.exec(args)?.[1] ?? 0), record);
    return sets && target === record.pid
      ? { call: name, args: [], logged: spellValue({ inh: sets[2], prm: sets[1], eff: sets[0] }) }
      : undefined;
  }
}

/** A logged success whose value the log does not show. */
export const ANY_SUCCESS = 'success';

const lost = (gap: string): Parts => ({ call: '+lost', args: [], gap });

function otherNamespaces(args: string, result: string): string | undefined {
  return result.startsWith('-') && /CLONE_NEW(?!USER)/.test(args)
    ? 'this call also asks for namespaces that are not modelled'
    : undefined;
}

function prctl(args: string): Parts | undefined {
  const words = withoutComments(args).split(',').map(word);
  if (!words[0]?.startsWith('PR_') || !CONSTANTS.has(words[0])) return undefined;
  return words.includes(undefined)
    ? lost('this prctl has an argument that credsim does not know')
    : { call: 'prctl', args: words };
}

function idCall({ name, args, result }: LogRecord): Parts | undefined {
  const plain = withoutComments(args).replaceAll('(uid_t)', '').replaceAll('(gid_t)', '');
  const [first = 0, ...rest] = numbersIn(plain);
  const isCut = plain.includes('...') || (!plain.includes('[') && !plain.includes('NULL') && first > 0);
  if (name.startsWith('setgroups'))
    return isCut
      ? lost(`this list of groups is cut off; ${FULL_STRINGS}`)
      : { call: name, args: [plain.includes('[') ? rest : []] };
  if (name.startsWith('getgroups'))
    return {
      call: name,
      args: [first],
      ...(first === 0 || result.startsWith('-') ? {} : { logged: isCut ? ANY_SUCCESS : spellValue(rest) }),
    };
  if (name.startsWith('getres'))
    return { call: name, args: [], logged: plain.includes('[') ? spellValue([first, ...rest]) : ANY_SUCCESS };
  if (name.startsWith('get')) return { call: name, args: [] };
  // The program's own output can follow the arguments.
  const ids = numbersIn(/^(?:\s*-?(?:0x[\da-f]+|\d+)\s*,?)*/.exec(plain)?.[0] ?? '');
  return ids.length === SIGNATURES.get(name)?.parameters.length
    ? { call: name, args: ids }
    : lost(`the arguments of this ${name} cannot be read`);
}
