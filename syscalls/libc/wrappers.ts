import type { Call } from '../../kernel/call.js';
import { rejectEarlyBroadcast } from '../../kernel/departed/set-ids.js';
import { NotModelledError } from '../../kernel/errors.js';
import { killProcess } from '../../kernel/exit.js';
import { MINUS_ONE } from '../../kernel/ids.js';
import { RLIMIT_NPROC } from '../../kernel/limits.js';
import { NoReturn, Refusal } from '../../kernel/outcome.js';
import { threadsOf, type Task } from '../../kernel/state.js';
import { decodeArguments, type Signature } from '../arguments.js';
import { ID_CALLS } from '../calls.js';
import type { Dispatcher } from '../dispatcher.js';
import { Result } from '../result.js';
import { MAX_16_BIT_ID } from '../uid16.js';
import type { LibcBehaviourName } from './behaviours.js';
import type { Library } from './library.js';
import { differIfFirst, splitByLimit } from './races.js';

export const LIBC_CALLS: Readonly<Record<string, Signature>> = {
  ...ID_CALLS,
  seteuid: { parameters: ['id'] },
  setegid: { parameters: ['id'] },
  issetugid: { parameters: [] },
};

/** Runs one C library function, which is any number of syscalls in any number of threads. */
export function callLibrary(
  kernel: Dispatcher,
  library: Library,
  slot: number,
  name: string,
  given: readonly unknown[],
): Result {
  const decoded = decodeArguments(`libc.${name}`, LIBC_CALLS[name] as Signature, given, kernel.wordBits);
  if (name === 'issetugid')
    throw new NotModelledError('issetugid on Linux, which glibc lacks and musl answers from AT_SECURE');
  const before = kernel.state;
  const call = kernel.enter(slot);
  const wrapper = new Wrapper(kernel, library, call);
  const outcome = wrapper.run(name, decoded as Arguments);

  call.state = kernel.state;
  if (outcome instanceof NoReturn) killProcess(call, kernel.enter(slot).task);
  kernel.state = call.state;
  return new Result(call, before, { name: `libc.${name}` }, outcome, wrapper.syscalls);
}

/** @internal A library function whose syscall the other threads make one by one, each going on with its own work. */
export interface Broadcast {
  readonly call: string;
  readonly args: readonly unknown[];
  /** What ends the process, if anything, once the threads have had these distinct results. */
  readonly fatalSignal: (results: readonly string[]) => string | undefined;
}

/** Undefined if no other thread could see the function half done: it makes no broadcast, or stops them all first. */
export function planBroadcast(
  kernel: Dispatcher,
  library: Library,
  slot: number,
  name: string,
  given: readonly unknown[],
): Broadcast | undefined {
  const { state } = kernel;
  const wrapper = new Wrapper(kernel, library, kernel.enter(slot));
  wrapper.run(
    name,
    decodeArguments(`libc.${name}`, LIBC_CALLS[name] as Signature, given, kernel.wordBits) as Arguments,
  );
  kernel.state = state;
  return wrapper.broadcast;
}

/** IDs, a list of groups, or limits. */
type Arguments = readonly (number | readonly number[])[];
type Answer = number | number[] | Refusal | NoReturn;

const ZOMBIE = "the zombie's identity";

const errnoOf = (outcome: Answer): string | undefined => (outcome instanceof Refusal ? outcome.errno : undefined);
const isMissing = (outcome: Answer): boolean => errnoOf(outcome) === 'ENOSYS';
const disagree = (outcomes: readonly Answer[]): boolean => new Set(outcomes.map(errnoOf)).size > 1;

class Wrapper {
  readonly syscalls: Result[] = [];
  broadcast: Broadcast | undefined;
  private readonly caller: Task;

  constructor(
    private readonly kernel: Dispatcher,
    private readonly library: Library,
    /** Takes the library's own checks and notes; each syscall has a Call of its own. */
    private readonly call: Call,
  ) {
    this.caller = call.task;
  }

  run(name: string, given: Arguments): Answer {
    return name === 'seteuid' || name === 'setegid'
      ? this.setEffective(name.slice(4), given[0] as number)
      : this.inWidestForm(name, given);
  }

  private has(behaviour: LibcBehaviourName): boolean {
    return this.library.behaviours.has(behaviour);
  }

  /** Linux has no seteuid; the library builds it from another call. */
  private setEffective(kind: string, id: number): Answer {
    const isGlibc = this.library.family === 'glibc';
    const gidBehaviour = this.kernel.arch === 'i386' ? 'glibc-i386-setegid-by-setresgid' : 'glibc-setegid-by-setresgid';
    if (!isGlibc || this.has(kind === 'uid' ? 'glibc-seteuid-by-setresuid' : gidBehaviour)) {
      const outcome =
        this.call.refuseIf(isGlibc && id === MINUS_ONE, 'EINVAL', 'libc-rejects-minus-one', () => ({
          name: `sete${kind}`,
        })) ?? this.inWidestForm(`setres${kind}`, [-1, id, -1]);
      if (!isMissing(outcome) || !isGlibc || this.has('glibc-no-fallbacks')) return outcome;
    }
    return this.inWidestForm(`setre${kind}`, [-1, id]);
  }

  private inWidestForm(name: string, given: Arguments): Answer {
    if (this.kernel.wordBits === 64) return this.inThreads(name, given);
    const isMusl = this.library.family === 'musl';
    if (isMusl || this.has('glibc-32-bit-calls')) {
      const outcome = this.inThreads(`${name}32`, given);
      if (!isMissing(outcome) || isMusl || this.has('glibc-no-fallbacks')) return outcome;
    }
    const meansUnchanged = (id: number): boolean => name.startsWith('setre') && (id === -1 || id === MINUS_ONE);
    const id = name.startsWith('set')
      ? given.flat().find((each) => each > MAX_16_BIT_ID && !meansUnchanged(each))
      : undefined;
    const isRefused = id !== undefined && this.has('glibc-checks-id-width');
    return (
      this.call.refuseIf(isRefused, 'EINVAL', 'libc-id-too-large', () => ({ id: id as number })) ??
      this.inThreads(name, given)
    );
  }

  /** POSIX gives a process one set of IDs, and Linux gives each thread its own. The library bridges the two. */
  private inThreads(name: string, given: Arguments): Answer {
    if (/^(get|setfs)/.test(name)) return this.syscall(this.caller, name, given);
    const threads = threadsOf(this.kernel.state, this.caller).filter((thread) => !thread.isZombie);
    const isGroups = name.startsWith('setgroups');
    if (this.library.family === 'musl') {
      if (!isGroups || this.has('musl-setgroups-broadcast')) return this.muslBroadcast(threads, name, given);
    } else if (this.has('glibc-broadcast') && (!isGroups || this.has('glibc-setgroups-broadcast'))) {
      return this.nptlBroadcast(threads, name, given);
    }
    const outcome = this.syscall(this.caller, name, given);
    this.call.noteIf(threads.length > 1 && outcome === 0, 'libc-no-broadcast', () => ({ task: this.caller.name }));
    return outcome;
  }

  private nptlBroadcast(threads: readonly Task[], name: string, given: Arguments): Answer {
    rejectEarlyBroadcast(this.call, threads);
    const others = threads.slice(0, -1).sort((a, b) => b.pid - a.pid);
    const outcomes = others.map((thread) => this.syscall(thread, name, given));
    const aborts = this.has('glibc-aborts-on-disagreement');
    const fatalSignal = (results: readonly string[]): string | undefined =>
      aborts && results.length > 1 ? 'SIGABRT' : undefined;
    this.broadcast = { call: name, args: given, fatalSignal };
    // The caller goes last, so it never gets its turn if the others have disagreed already.
    if (aborts && disagree(outcomes)) {
      this.noteRace(this.abortRace(others, outcomes), ZOMBIE);
      this.noteDisagreement(true, true);
      return new NoReturn('SIGABRT');
    }
    const own = this.syscall(this.caller, name, given);
    const threadsDisagree = disagree([...outcomes, own]);
    if (!(aborts && threadsDisagree)) this.noteRace(this.limitRace(others));
    return this.endIf(threadsDisagree, 'glibc-aborts-on-disagreement', 'SIGABRT') ?? own;
  }

  /** musl stops at the first failure, which is harmless only if no thread has changed yet. */
  private muslBroadcast(threads: readonly Task[], name: string, given: Arguments): Answer {
    rejectEarlyBroadcast(this.call, threads);
    const { state } = this.kernel;
    const { hasExecuted, leader } = this.call.process;
    if (!hasExecuted && state.tasks.get(leader)?.isZombie && !this.has('musl-outlives-forked-leader')) {
      throw new NotModelledError(
        'a set*id function of musl after the first thread of a forked process has exited; 1.1.22 to 1.2.4 hang there',
      );
    }
    const others = threads.slice(0, -1);
    // The others share one semaphore, so one can take another's turn, which then comes after the caller's.
    const mayOvertake = others.length > 1;
    for (const [index, thread] of threads.entries()) {
      const outcome = this.withLimitLifted(thread, threads.length, name, given);
      if (outcome === 0) continue;
      const overtaken = mayOvertake && thread.slot === this.caller.slot && others.find(({ slot }) => slot === leader);
      const rivalsForZombie = overtaken ? [overtaken, thread] : this.limitRace(others);
      if (rivalsForZombie) this.noteRace(rivalsForZombie, ZOMBIE);
      else this.noteRace(differIfFirst(this.kernel, state, others, name, given));
      return this.endIf(index > 0, 'musl-kills-on-disagreement', 'SIGKILL') ?? outcome;
    }
    this.noteRace(this.limitRace(mayOvertake ? threads : others));
    return 0;
  }

  private limitRace(others: readonly Task[]): [Task, Task] | undefined {
    const refused = this.syscalls.filter(({ errno }) => errno === 'EAGAIN').map(({ task }) => task);
    return splitByLimit(this.kernel.state, others, new Set(refused));
  }

  /** The zombie keeps the leader's IDs, and two other threads can abort before the leader has changed them. */
  private abortRace(others: readonly Task[], outcomes: readonly Answer[]): Task[] | undefined {
    const leader = others.findIndex(({ slot }) => slot === this.call.process.leader);
    if (outcomes[leader] !== 0 || !disagree(outcomes.toSpliced(leader, 1))) return undefined;
    const failed = outcomes.findIndex((outcome) => outcome !== 0);
    return others.filter((_, index) => index === leader || index === failed);
  }

  private noteRace(rivals: readonly Task[] | undefined, stake = 'the outcome'): void {
    this.call.noteIf(rivals !== undefined, 'libc-order-matters', () => ({
      stake,
      threads: rivals?.map(({ name }) => name) ?? [],
    }));
  }

  private withLimitLifted(thread: Task, threadCount: number, name: string, given: Arguments): Answer {
    const real = (given[0] as number) | 0;
    const lifts =
      this.has('musl-lifts-nproc') &&
      name.includes('uid') &&
      real >= 0 &&
      real !== this.syscall(thread, name.replace(/^set.*uid/, 'getuid'), []);
    if (!lifts) return this.syscall(thread, name, given);
    const old = this.syscall(thread, 'getrlimit', [RLIMIT_NPROC]);
    const lifted = this.syscall(thread, 'setrlimit', [RLIMIT_NPROC, Infinity, Infinity]);
    if (lifted !== 0 && threadCount > 1) return lifted;
    const outcome = this.syscall(thread, name, given);
    if (Array.isArray(old)) this.syscall(thread, 'setrlimit', [RLIMIT_NPROC, ...old]);
    return outcome;
  }

  private endIf(threadsDisagree: boolean, behaviour: LibcBehaviourName, signal: string): NoReturn | undefined {
    const isFatal = this.has(behaviour);
    this.noteDisagreement(threadsDisagree, isFatal);
    return threadsDisagree && isFatal ? new NoReturn(signal) : undefined;
  }

  private noteDisagreement(threadsDisagree: boolean, isFatal: boolean): void {
    this.call.noteIf(threadsDisagree, isFatal ? 'libc-threads-disagree' : 'libc-ignores-threads', () => {
      const attempts = this.syscalls.filter(({ call }) => /^set(?!rlimit)/.test(call));
      return {
        library: this.library.family,
        results: attempts.map(({ task, errno }) => `${task}: ${errno ?? 'success'}`).join(', '),
      };
    });
  }

  private syscall(thread: Task, name: string, given: Arguments): Answer {
    const result = this.kernel.dispatch(thread.slot, name, ...given);
    this.syscalls.push(result);
    return Result.outcomeOf(result) as Answer;
  }
}
