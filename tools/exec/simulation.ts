import {
  NotModelledError,
  type CallResult,
  type Credentials,
  type Kernel,
  type Snapshot,
} from '../../syscalls/api/index.js';
import type { RealTree } from './real-tree.js';
import type { Process, Thread } from './thread.js';
import { ERRNO, exists } from './trace/linux.js';
import { CallError } from './trace/memory.js';

/** One call that the model answered or vetted. */
export interface Step {
  readonly thread: Thread;
  readonly call: string;
  readonly args: readonly unknown[];
  readonly result: CallResult;
  readonly before: Credentials;
}

/** The moment after an execve, or before a process ends. */
export interface Checkpoint {
  readonly thread: Thread;
  readonly program?: string;
  /** The status as wait gives it, at an end. */
  readonly status?: number;
}

/** What explanations, scenarios and audits hook into. */
export interface Observer {
  onStart?(simulation: Simulation): void;
  onStep?(step: Step): void;
  /** The last step did not happen after all. */
  onUndo?(): void;
  onCheckpoint?(checkpoint: Checkpoint, simulation: Simulation): void;
  /** An errno with which a call is to fail before the model sees it. */
  sabotage?(thread: Thread, call: string, args: readonly unknown[]): number | undefined;
}

/** A refusal that a file's removal behind the model's back could have caused. */
const MAY_BE_STALE = /^(file-exists|not-a-directory|is-a-directory|not-a-link)$/;

/** The model beside a running program. */
export class Simulation {
  readonly threads = new Map<number, Thread>();
  /** Processes that have ended, and that the model has not seen reaped. */
  readonly zombies = new Set<Process>();
  /** Set-ID files that were opened for writing, each with what to do once it has been written. */
  readonly tamperings = new Set<() => boolean>();
  /** How many files of the model's /proc have been opened for writing. */
  procFiles = 0;
  private births = 0;
  private readonly isObserved: boolean;

  constructor(
    readonly kernel: Kernel,
    readonly tree: RealTree,
    readonly observers: readonly Observer[],
    readonly notice: (text: string) => void,
    readonly interrupt: (tid: number) => void,
  ) {
    this.isObserved = observers.some(({ onStep }) => onStep);
  }

  newName(isThread: boolean): string {
    return `${isThread ? 'thread' : 'child'}${++this.births}`;
  }

  /** Makes a call of the model's. */
  call(thread: Thread, call: string, ...args: unknown[]): CallResult {
    for (const observer of this.observers) {
      const errno = observer.sabotage?.(thread, call, args);
      if (errno) throw new CallError(errno);
    }
    const before = this.isObserved ? thread.task.credentials : undefined;
    let result = thread.task.syscall(call, ...args);
    if (!result.ok && result.errno !== 'ENOENT' && MAY_BE_STALE.test(result.reason.rule)) {
      this.tree.isInDoubt = true;
      try {
        result = thread.task.syscall(call, ...args);
      } finally {
        this.tree.isInDoubt = false;
      }
    }
    if (before) for (const observer of this.observers) observer.onStep?.({ thread, call, args, result, before });
    return result;
  }

  /** The value of a call; a refusal ends the real call with its errno. */
  require<Value = number>(thread: Thread, call: string, ...args: unknown[]): Value {
    const result = this.call(thread, call, ...args);
    if (!result.ok) throw new CallError(ERRNO[result.errno ?? 'EINVAL'] as number);
    return result.value as Value;
  }

  /** Makes a call of the model's and then the real work. If that fails, the model forgets the call. */
  perform(thread: Thread, request: readonly [string, ...unknown[]], work: () => number, path: string): number {
    const before = this.kernel.snapshot();
    this.require(thread, ...request);
    const result = work();
    if (result < 0) this.undo(before, result, path);
    return result;
  }

  undo(to: Snapshot, result: number, what: string): void {
    this.kernel.restore(to);
    if (result === -ERRNO.EACCES || result === -ERRNO.EPERM) this.noteRealRefusal(what);
    for (const observer of this.observers) observer.onUndo?.();
  }

  noteRealRefusal(what: string): void {
    this.notice(
      `the model allows a call on ${JSON.stringify(what)}, but the real kernel refuses it to the user who runs credsim`,
    );
  }

  /** Ends a call that Linux would allow and that credsim cannot carry out. */
  cannot(what: string, errno: number = ERRNO.ENOSYS): never {
    this.notice(`${what} cannot be simulated, so the call fails`);
    throw new CallError(errno);
  }

  /** The model's answer, or undefined where it has none. The caller then leaves the question to the real kernel. */
  unlessNotModelled<Value>(work: () => Value): Value | undefined {
    try {
      return work();
    } catch (error) {
      if (!(error instanceof NotModelledError)) throw error;
      if (!error.message.includes('/proc')) this.notice(`${error.message}; such calls go to the real kernel unchecked`);
      return undefined;
    }
  }

  /** wait is not intercepted, so the model learns of it when a zombie's pid has gone. */
  reapZombies(): void {
    for (const zombie of this.zombies) {
      if (exists(`/proc/${zombie.pid}`)) continue;
      this.zombies.delete(zombie);
      const [waiter] = zombie.parent?.threads ?? [];
      if (waiter && this.kernel.task(zombie.leader).state === 'zombie') this.call(waiter, 'wait', zombie.leader);
    }
  }

  /** Nor is write, so the model learns of it when a file has changed. */
  noticeWrites(): void {
    for (const check of this.tamperings) if (check()) this.tamperings.delete(check);
  }

  /** The task that a pid names; undefined for a process outside the simulation. */
  taskFor(pid: number, caller: Thread): string | undefined {
    if (pid === 0) return caller.task.name;
    const processes = [...[...this.threads.values()].map(({ process }) => process), ...this.zombies];
    return this.threads.get(pid)?.task.name ?? processes.find((each) => each.pid === pid)?.leader;
  }
}
