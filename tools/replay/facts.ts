import { capabilityNames, spellValue, type FileSpec, type IdKind } from '../../syscalls/api/index.js';
import type { Action } from './actions.js';
import { numbersIn } from './values.js';

type Triple = readonly [real: number, effective: number, saved: number];

/** What a log does not show, but its replay depends on. */
export interface Facts {
  readonly uid?: Triple;
  readonly gid?: Triple;
  readonly groups?: readonly number[];
  /** The capabilities that the first process's bounding set lacked. */
  readonly lacking?: readonly string[];
  readonly limit?: readonly number[];
  readonly securebits?: number;
  readonly noNewPrivs?: boolean;
  readonly files?: Readonly<Record<string, FileSpec>>;
  readonly background?: Readonly<Record<number, number>>;
}

/** The replay's position at a call whose results differ. */
export interface Conflict {
  readonly action: Action;
  readonly model: string;
  /** The last program that the task or an ancestor executed, if no flag declared it. */
  readonly program: string | undefined;
  /** The task's host real UID, its soft limit, and a translation to host IDs. */
  readonly realUid: number;
  readonly softLimit: number;
  readonly toHost: (kind: IdKind, id: number) => number | undefined;
}

export interface Guess {
  readonly facts: Facts;
  /** What is being assumed; guesses about the same subject replace each other. */
  readonly subject: string;
  readonly text: string;
}

export const gidOf = ({ uid, gid }: Facts): Triple => gid ?? (uid ? [uid[0], uid[0], uid[0]] : [0, 0, 0]);

const spellTriple = (ids: Triple): string =>
  new Set(ids).size === 1 ? String(ids[0]) : `real ${ids[0]}, effective ${ids[1]}, saved ${ids[2]}`;

/** What could explain a conflict. Only what a call reports, and EAGAIN, are taken as signs; a refusal never is. */
export function guessesFor(conflict: Conflict, facts: Facts, given: Facts): Guess[] {
  const { action, realUid, softLimit } = conflict;
  const { logged = '', call, args } = action;
  const start = (subject: keyof Facts, value: unknown, text: string): Guess[] =>
    given[subject] === undefined
      ? [
          {
            facts: { ...facts, [subject]: value },
            subject,
            text: `the first process ${text}, as line ${action.line} shows`,
          },
        ]
      : [];

  if (logged === '-1 EAGAIN') {
    const uid = call.startsWith('set') ? conflict.toHost('uid', args[0] as number) : realUid;
    if (
      uid === undefined ||
      given.background?.[uid] !== undefined ||
      (softLimit === Infinity && (facts.limit || call === 'fork' || call === 'clone'))
    )
      return [];
    const limit = softLimit === Infinity ? 1 : softLimit;
    return [...new Set([limit - 1, limit, limit + 1])]
      .filter((count) => count > 0)
      .map((count) => ({
        facts: {
          ...facts,
          background: { ...facts.background, [uid]: count },
          ...(softLimit === Infinity ? { limit: [1, 1] } : {}),
        },
        subject: `background ${uid}`,
        text: `uid ${uid} ran ${softLimit === Infinity ? 'more tasks than a limit that the log does not show' : `about ${count} or more tasks outside the log`}, to explain EAGAIN on line ${action.line}; --background sets the number`,
      }));
  }
  if (logged.startsWith('-1')) return [];
  const values = numbersIn(logged);
  const [, role, kind] = /^get(e|res)?([ug]id)/.exec(call) ?? [];
  if (kind === 'uid' || kind === 'gid') {
    const old = kind === 'uid' ? (facts.uid ?? [0, 0, 0]) : gidOf(facts);
    const [id = 0] = values;
    const triples = (role === 'res'
      ? [values]
      : [[id, id, id], role ? [old[0], id, id] : [id, old[1], old[2]]]) as unknown as Triple[];
    const effective = role === 'res' ? values[1] : role && id;
    return [
      ...triples.flatMap((ids) => start(kind, ids, `had ${kind} ${spellTriple(ids)}`)),
      ...(typeof effective === 'number' ? setIdGuess(conflict, facts, kind, effective) : []),
    ];
  }
  if (call.startsWith('getgroups')) {
    // A count alone is soon followed by the list; until then any groups will do.
    const groups = logged.startsWith('[')
      ? values
      : Array.from({ length: values[0] ?? 0 }, (_, index) => 60_000 + index);
    return start('groups', groups, logged.startsWith('[') ? `had groups ${logged}` : `had ${groups.length} groups`);
  }
  if (call === 'getrlimit' || call === 'prlimit') {
    const limit = logged
      .slice(1, -1)
      .split(', ')
      .map((text) => (text === 'RLIM_INFINITY' ? Infinity : Number(text)));
    return logged.startsWith('[') ? start('limit', limit, `had RLIMIT_NPROC ${spellValue(limit)}`) : [];
  }
  const lacking = (names: readonly string[]): Guess[] => {
    const all = [...new Set([...(facts.lacking ?? []), ...names])];
    return start(
      'lacking',
      all,
      `lacked ${all.length > 6 ? `${all.length} capabilities` : all.join(', ')} in its bounding set`,
    );
  };
  if (call === 'capget')
    return [
      ...lacking(capabilityNames(permittedIn(conflict.model) & ~permittedIn(logged))),
      ...fileCapabilityGuess(conflict, facts),
    ];
  if (args[0] === 'PR_CAPBSET_READ' && String(args[1]).startsWith('CAP_')) return lacking([String(args[1])]);
  if (args[0] === 'PR_GET_NO_NEW_PRIVS') return start('noNewPrivs', true, 'had no_new_privs set');
  return args[0] === 'PR_GET_SECUREBITS' ? start('securebits', values[0], `had securebits ${logged}`) : [];
}

const permittedIn = (text: string): bigint => BigInt(/prm=(\w+)/.exec(text)?.[1] ?? 0);

function fileGuess({ program, action }: Conflict, facts: Facts, spec: FileSpec, what: string): Guess[] {
  if (!program) return [];
  const text = `${JSON.stringify(program)} ${what}, to explain line ${action.line}; --file declares a file`;
  return [
    {
      facts: { ...facts, files: { ...facts.files, [program]: { ...facts.files?.[program], ...spec } } },
      subject: `${program} ${Object.keys(spec)}`,
      text,
    },
  ];
}

function setIdGuess(conflict: Conflict, facts: Facts, kind: IdKind, effective: number): Guess[] {
  const id = conflict.toHost(kind, effective);
  const mode = (facts.files?.[conflict.program ?? '']?.mode ?? 0o755) | (kind === 'uid' ? 0o4000 : 0o2000);
  return id === undefined
    ? []
    : fileGuess(conflict, facts, { [kind]: id, mode }, `is set-${kind === 'uid' ? 'user' : 'group'}-ID ${id}`);
}

function fileCapabilityGuess(conflict: Conflict, facts: Facts): Guess[] {
  const logged = conflict.action.logged ?? '';
  const caps = `${capabilityNames(permittedIn(logged)).join().toLowerCase()}=${logged.endsWith('eff=0') ? 'p' : 'ep'}`;
  return permittedIn(logged) === 0n
    ? []
    : [
        ...setIdGuess(conflict, facts, 'uid', 0),
        ...fileGuess(conflict, facts, { caps }, `has the file capabilities ${caps}`),
      ];
}
