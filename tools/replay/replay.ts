import { InputError, type CallResult, type TaskInfo } from '../../syscalls/api/index.js';
import { ANY_SUCCESS, TARGET, type Action } from './actions.js';
import { calibrate } from './calibrate.js';
import { guessesFor, type Facts } from './facts.js';
import { Replayer, type Replayed, type System } from './replayer.js';
import { readActions, type Log } from './sources.js';

/** Guesses are tried on this many calls; what follows is streamed. */
const WINDOW = 3000;
const MAX_ASSUMPTIONS = 100;

/** A call that failed, changed an identity, or came out differently in the model. */
export interface ReplayEvent {
  readonly file: string;
  readonly line: number;
  readonly time: string | undefined;
  readonly pid: number | undefined;
  readonly call: string;
  readonly logged: string | undefined;
  readonly model: string;
  readonly verdict: Replayed['verdict'];
  /** Why the model's call failed. */
  readonly reason: string | undefined;
  /** For an open verdict, what the log does not show. */
  readonly doubt: string | undefined;
  /** After a change: the caller or, after a clone, the child. */
  readonly identity: Identity | undefined;
}

export type Identity = Pick<TaskInfo, 'uid' | 'gid' | 'groups' | 'namespace' | 'permitted' | 'effective' | 'ambient'>;

export interface ReplaySink {
  start(kernel: string, identity: Identity, notices: readonly string[]): void;
  event(event: ReplayEvent): void;
  /** If given, it gets the log as a scenario. */
  readonly line?: (text: string) => void;
}

export interface ReplaySummary {
  readonly agrees: boolean;
  readonly credentialCalls: number;
  readonly disagreements: number;
  /** Differences that something the log does not show could explain. */
  readonly open: number;
  readonly assumptions: string[];
}

const identityOf = ({ uid, gid, groups, namespace, permitted, effective, ambient }: Identity): Identity => ({
  uid,
  gid,
  groups,
  namespace,
  permitted,
  effective,
  ambient,
});

const isCredentialCall = ({ call, args, logged }: Action): boolean =>
  !/^(fork|clone|execve|exit|wait|getrlimit)/.test(call) || args[1] === 'CLONE_NEWUSER' || logged === '-1 EAGAIN';

export function replay(logs: readonly Log[], system: System, given: Facts, sink: ReplaySink): ReplaySummary {
  const assumptions = new Set<string>();
  const assume = (text: string): unknown => assumptions.size < MAX_ASSUMPTIONS && assumptions.add(text);
  const counts = { credentialCalls: 0, disagreements: 0, open: 0 };
  const window: Action[] = [];
  let session: { replayer: Replayer; facts: Facts } | undefined;

  const play = (action: Action, isCalibrated: boolean): void => {
    const { replayer, facts } = session as NonNullable<typeof session>;
    if (isCredentialCall(action)) counts.credentialCalls++;
    const before = replayer.credentialsOf(action.pid);
    let replayed = replayer.play(action);
    if (!replayed) return;
    // Past the window it is too late to go back and try a guess, but not to admit that one might have helped.
    const [guess] =
      replayed.verdict === 'disagrees' && !isCalibrated
        ? guessesFor(replayer.conflictAt(replayed), facts, given).filter(({ subject }) => subject.includes(' '))
        : [];
    if (guess)
      replayer.doubt(
        action.pid,
        (replayed = { ...replayed, verdict: 'open', doubt: `perhaps ${guess.text}` }).doubt as string,
      );
    if (replayed.verdict !== 'agrees') counts[replayed.verdict === 'open' ? 'open' : 'disagreements']++;

    const after = replayer.credentialsOf(action.args[1] === 'CLONE_NEWUSER' ? action.target : action.pid);
    const changed = before && after && differs(before, after) ? identityOf(after) : undefined;
    const isNews =
      changed ||
      replayed.verdict !== 'agrees' ||
      (replayed.result.ok ? action.call === 'write' : !isProbe(replayed.result));
    if (isNews) sink.event(eventOf(replayed, changed));
  };

  const begin = (): void => {
    const arch = system.arch ?? (window.some(({ call }) => call.endsWith('32')) ? 'i386' : undefined);
    // A what-if must not be explained away, so the log is first read as the default kernel's.
    const own = calibrate(window, { arch }, given);
    const { facts, assumptions: guessed } =
      own.isConsistent || (!system.kernel && !system.behaviours) ? own : calibrate(window, { ...system, arch }, given);
    guessed.forEach(assume);
    if (!facts.uid) assume('the first process was root, as nothing shows otherwise; --user says who it was');
    else if (!facts.gid) assume('its gid was the same number as its uid');
    if (window.some(({ call, logged }) => call === 'execve' && logged === '0'))
      assume('other programs have no set-ID bits or file capabilities, and no other task counts towards a limit');
    session = { facts, replayer: new Replayer({ ...system, arch }, facts, given, { line: sink.line, assume }) };
    const { kernel } = session.replayer;
    sink.start(kernel.version, identityOf(kernel.main.credentials), kernel.notices);
    for (const action of window.splice(0)) play(action, true);
  };

  const reading = { traceLines: 0, assume };
  readActions(logs, reading, (action) => {
    if (session) play(action, false);
    else if (window.push(action) === WINDOW) begin();
  });
  if (reading.traceLines === 0)
    throw new InputError(`${logs[0]?.file}:1: no line here looks like strace output, such as "setuid(1000) = 0"`);
  if (!session) begin();
  return { agrees: counts.disagreements === 0, ...counts, assumptions: [...assumptions] };
}

function differs(a: Identity, b: Identity): boolean {
  if (a === b) return false;
  const ids = ({ uid, gid, groups }: Identity): string => `${Object.values(uid)} ${Object.values(gid)} ${groups}`;
  return (
    a.namespace !== b.namespace ||
    a.permitted !== b.permitted ||
    a.effective !== b.effective ||
    a.ambient !== b.ambient ||
    ids(a) !== ids(b)
  );
}

/** libcap finds the last capability by asking for ones that do not exist. */
const isProbe = ({ reason }: CallResult): boolean => reason?.rule === 'no-such-capability';

function eventOf(
  { action, task, result, text, verdict, doubt }: Replayed,
  identity: Identity | undefined,
): ReplayEvent {
  const { file, line, time, shownPid: pid } = action;
  const logged = action.logged === TARGET || action.logged === ANY_SUCCESS ? 'success' : action.logged;
  const reason = result.reason?.text.replace(
    new RegExp(`(?<![\\w/])${task}\\b`, 'g'),
    pid === undefined ? 'the process' : `pid ${pid}`,
  );
  return {
    file,
    line,
    time,
    pid,
    call: text(),
    logged,
    model: result.text,
    verdict,
    reason,
    doubt: verdict === 'open' ? doubt : undefined,
    identity,
  };
}
