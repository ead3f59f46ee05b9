import { killProcess } from '../../kernel/exit.js';
import { NoReturn, refuse, Refusal, type Note } from '../../kernel/outcome.js';
import { MINUS_ONE } from '../../kernel/ids.js';
import { threadsOf, type Task } from '../../kernel/state.js';
import { decodeArguments, type Signature } from '../arguments.js';
import { ID_CALLS } from '../calls.js';
import type { Dispatcher } from '../dispatcher.js';
import { Result } from '../result.js';
import { MAX_16_BIT_ID } from '../uid16.js';
import type { LibcBehaviourName } from './behaviours.js';
import type { Library } from './library.js';

export const LIBC_CALLS: Readonly<Record<string, Signature>> = {
  ...ID_CALLS,
  seteuid: { parameters: ['id'] },
  setegid: { parameters: ['id'] },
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
  const before = kernel.state;
  const wrapper = new Wrapper(kernel, library, kernel.enter(slot).task);
  const outcome = wrapper.run(name, decoded);

  const call = kernel.enter(slot);
  call.notes = wrapper.notes;
  if (outcome instanceof NoReturn) killProcess(call, call.task);
  kernel.state = call.state;
  return new Result(call, before, { name: `libc.${name}` }, outcome, wrapper.syscalls);
}

const isMissing = (outcome: unknown): boolean => outcome instanceof Refusal && outcome.errno === 'ENOSYS';

class Wrapper {
  readonly syscalls: Result[] = [];
  readonly notes: Note[] = [];

  constructor(
    private readonly kernel: Dispatcher,
    private readonly library: Library,
    private readonly caller: Task,
  ) {}

  run(name: string, given: readonly unknown[]): unknown {
    return name === 'seteuid' || name === 'setegid'
      ? this.setEffective(name.slice(4), given[0])
      : this.inWidestForm(name, given);
  }

  private has(behaviour: LibcBehaviourName): boolean {
    return this.library.behaviours.has(behaviour);
  }

  /** Linux has no seteuid; the library builds it from another call. */
  private setEffective(kind: string, id: unknown): unknown {
    const isGlibc = this.library.family === 'glibc';
    const gidBehaviour = this.kernel.arch === 'i386' ? 'glibc-i386-setegid-by-setresgid' : 'glibc-setegid-by-setresgid';
    if (!isGlibc || this.has(kind === 'uid' ? 'glibc-seteuid-by-setresuid' : gidBehaviour)) {
      if (isGlibc && id === MINUS_ONE) return refuse('EINVAL', 'libc-rejects-minus-one', { name: `sete${kind}` });
      const outcome = this.inWidestForm(`setres${kind}`, [-1, id, -1]);
      if (!isMissing(outcome) || !isGlibc || this.has('glibc-no-fallbacks')) return outcome;
    }
    return this.inWidestForm(`setre${kind}`, [-1, id]);
  }

  private inWidestForm(name: string, given: readonly unknown[]): unknown {
    if (this.kernel.wordBits === 64) return this.inThreads(name, given);
    const isMusl = this.library.family === 'musl';
    if (isMusl || this.has('glibc-32-bit-calls')) {
      const outcome = this.inThreads(`${name}32`, given);
      if (!isMissing(outcome) || isMusl || this.has('glibc-no-fallbacks')) return outcome;
    }
    const meansUnchanged = (id: number): boolean => name.startsWith('setre') && (id === -1 || id === MINUS_ONE);
    const id = name.startsWith('set')
      ? (given.flat() as number[]).find((each) => each > MAX_16_BIT_ID && !meansUnchanged(each))
      : undefined;
    return id !== undefined && this.has('glibc-checks-id-width')
      ? refuse('EINVAL', 'libc-id-too-large', { id })
      : this.inThreads(name, given);
  }

  /** POSIX gives a process one set of IDs, and Linux gives each thread its own. The library bridges the two. */
  private inThreads(name: string, given: readonly unknown[]): unknown {
    if (/^(get|setfs)/.test(name)) return this.syscall(this.caller, name, given);
    const threads = threadsOf(this.kernel.state, this.caller).filter((thread) => !thread.isZombie);
    const isGroups = name.startsWith('setgroups');
    if (this.library.family === 'musl') {
      if (!isGroups || this.has('musl-setgroups-broadcast')) return this.muslBroadcast(threads, name, given);
    } else if (this.has('glibc-broadcast') && (!isGroups || this.has('glibc-setgroups-broadcast'))) {
      return this.nptlBroadcast(threads, name, given);
    }
    const outcome = this.syscall(this.caller, name, given);
    if (threads.length > 1 && outcome === 0)
      this.notes.push({ rule: 'libc-no-broadcast', values: { task: this.caller.name } });
    return outcome;
  }

  private nptlBroadcast(threads: readonly Task[], name: string, given: readonly unknown[]): unknown {
    const others = threads.slice(0, -1).sort((a, b) => b.pid - a.pid);
    const outcomes = [...others, this.caller].map((thread) => this.syscall(thread, name, given));
    const errnos = new Set(outcomes.map((outcome) => (outcome instanceof Refusal ? outcome.errno : undefined)));
    if (errnos.size === 1) return outcomes.at(-1);
    return this.disagree(this.has('glibc-aborts-on-disagreement') ? 'SIGABRT' : undefined) ?? outcomes.at(-1);
  }

  /** musl stops at the first failure, which is harmless only if no thread has changed yet. */
  private muslBroadcast(threads: readonly Task[], name: string, given: readonly unknown[]): unknown {
    for (const [index, thread] of threads.entries()) {
      const outcome = this.withLimitLifted(thread, threads.length, name, given);
      if (outcome === 0) continue;
      return (
        (index > 0 ? this.disagree(this.has('musl-kills-on-disagreement') ? 'SIGKILL' : undefined) : undefined) ??
        outcome
      );
    }
    return 0;
  }

  private withLimitLifted(thread: Task, threadCount: number, name: string, given: readonly unknown[]): unknown {
    const real = (given[0] as number) | 0;
    const lifts =
      this.has('musl-lifts-nproc') &&
      name.includes('uid') &&
      real >= 0 &&
      real !== this.syscall(thread, name.replace(/^set.*uid/, 'getuid'), []);
    if (!lifts) return this.syscall(thread, name, given);
    const old = this.syscall(thread, 'getrlimit', ['RLIMIT_NPROC']);
    const lifted = this.syscall(thread, 'setrlimit', ['RLIMIT_NPROC', Infinity, Infinity]);
    if (lifted !== 0 && threadCount > 1) return lifted;
    const outcome = this.syscall(thread, name, given);
    if (Array.isArray(old)) this.syscall(thread, 'setrlimit', ['RLIMIT_NPROC', ...(old as number[])]);
    return outcome;
  }

  private disagree(signal: string | undefined): NoReturn | undefined {
    const attempts = this.syscalls.filter(({ call }) => /^set(?!rlimit)/.test(call));
    const results = attempts.map(({ task, errno }) => `${task}: ${errno ?? 'success'}`).join(', ');
    this.notes.push({
      rule: signal ? 'libc-threads-disagree' : 'libc-ignores-threads',
      values: { library: this.library.family, results },
    });
    return signal ? new NoReturn(signal) : undefined;
  }

  private syscall(thread: Task, name: string, given: readonly unknown[]): unknown {
    const result = this.kernel.dispatch(thread.slot, name, given);
    this.syscalls.push(result);
    return Result.outcomeOf(result);
  }
}
