import { InputError, type Snapshot } from '../../syscalls/api/index.js';
import { patchAuxiliaryVector } from './auxiliary-vector.js';
import { CREDENTIAL_CALLS } from './calls/credentials.js';
import type { Handler } from './calls/handler.js';
import { LIMIT_CALLS } from './calls/limits.js';
import { NAME_CALLS } from './calls/names.js';
import { OPEN_CALLS } from './calls/open.js';
import { OPERATION_CALLS } from './calls/operations.js';
import { OWNERSHIP_CALLS } from './calls/ownership.js';
import { watchedCall } from './calls/proc.js';
import { PROCESS_CALLS } from './calls/processes.js';
import { SIGNAL_CALLS } from './calls/signals.js';
import { STAT_CALLS } from './calls/stat.js';
import { mirrorDescriptors } from './locate.js';
import type { Checkpoint, Simulation } from './simulation.js';
import type { Process, Thread } from './thread.js';
import type { Rule } from './trace/filter.js';
import { ERRNO } from './trace/linux.js';
import { CallError } from './trace/memory.js';
import { PROCEED, type Answer, type Request } from './trace/request.js';
import type { Supervisor } from './trace/tracer.js';

const ALL = {
  ...{ ...OPEN_CALLS, ...STAT_CALLS, ...NAME_CALLS, ...OWNERSHIP_CALLS, ...CREDENTIAL_CALLS },
  ...{ ...LIMIT_CALLS, ...PROCESS_CALLS, ...SIGNAL_CALLS, ...OPERATION_CALLS },
};

export const RULES = new Map<number, Rule & { readonly handler?: Handler }>(
  Object.entries(ALL).map(([number, each]) => [
    Number(number),
    typeof each === 'function' ? { route: 'notify', handler: each } : each,
  ]),
);

/** Keeps the model's tasks in step with the real threads, and hands each call to its handler. */
export class ModelSupervisor implements Supervisor {
  private beforeLastCall: Snapshot | undefined;
  private hasStarted = false;

  constructor(private readonly simulation: Simulation) {}

  onStart(pid: number): void {
    const { kernel } = this.simulation;
    const { umask } = kernel.main.surroundings();
    const shared = { umask, root: '', isAstray: false, uts: {}, isWatched: false, hasEnded: false };
    this.add(pid, 'main', { name: 'main', leader: 'main', pid, parent: undefined, threads: new Set(), ...shared });
    for (const observer of this.simulation.observers) observer.onStart?.(this.simulation);
  }

  private add(tid: number, name: string, process: Process): void {
    const thread = { tid, task: this.simulation.kernel.task(name), process };
    process.threads.add(thread);
    this.simulation.threads.set(tid, thread);
  }

  onCall(request: Request): Answer {
    const { simulation } = this;
    const thread = simulation.threads.get(request.tid);
    this.beforeLastCall = undefined;
    // It is being killed.
    if (thread?.task.state !== 'running') return -ERRNO.ESRCH;
    try {
      if (request.number < 0) simulation.cannot('a call of the i386 or x32 ABI');
      thread.mayBlock = false;
      if (simulation.tamperings.size > 0) simulation.noticeWrites();
      const handler = RULES.get(request.number)?.handler ?? (thread.process.isWatched ? watchedCall : undefined);
      if (request.number in CREDENTIAL_CALLS) this.beforeLastCall = simulation.kernel.snapshot();
      return handler ? handler(request, thread, simulation) : PROCEED;
    } catch (error) {
      if (error instanceof CallError) return -error.errno;
      if (!(error instanceof InputError)) throw error;
      simulation.notice(`${error.message}; the call fails with ENOSYS`);
      return -ERRNO.ENOSYS;
    }
  }

  onAnswerLost(): void {
    if (this.beforeLastCall) this.simulation.undo(this.beforeLastCall, 0, '');
  }

  onFailed(tid: number): void {
    const thread = this.simulation.threads.get(tid);
    if (!thread?.birth) return;
    const { name, isThread } = thread.birth;
    thread.birth = undefined;
    this.simulation.call({ ...thread, task: this.simulation.kernel.task(name) }, 'exit');
    if (!isThread) this.simulation.call(thread, 'wait', name);
  }

  onBorn(parentTid: number, tid: number): void {
    const parent = this.simulation.threads.get(parentTid);
    if (!parent?.birth) return;
    const [{ name, isThread, hasOwnUts }, { process }] = [parent.birth, parent];
    parent.birth = undefined;
    const uts = hasOwnUts ? { ...process.uts } : process.uts;
    this.add(
      tid,
      name,
      isThread ? process : { ...process, name, leader: name, pid: tid, parent: process, threads: new Set(), uts },
    );
  }

  onExecuted(tid: number, formerTid: number, stack: number): void {
    const { simulation } = this;
    const thread = simulation.threads.get(formerTid) as Thread;
    const { process, task, program = '' } = thread;
    const old = task.credentials;
    if (simulation.observers.length > 0) mirrorDescriptors({ ...thread, tid }, simulation);
    const result = simulation.unlessNotModelled(() => simulation.call(thread, 'execve', program));
    if (result?.errno)
      simulation.notice(
        `${program} runs, though the model now refuses it with ${result.errno}; its credentials stay as they were`,
      );
    for (const other of process.threads) simulation.threads.delete(other.tid);
    process.threads.clear();
    process.threads.add(Object.assign(thread, { tid }));
    simulation.threads.set(tid, thread);
    process.leader = task.name;
    try {
      patchAuxiliaryVector(tid, stack, task, old);
    } catch (error) {
      if (!(error instanceof CallError)) throw error;
      simulation.notice(
        `${program} cannot be served: it is a 32-bit program, or the user who runs credsim may not read it`,
      );
    }
    if (this.hasStarted) this.report({ thread, program });
    this.hasStarted = true;
  }

  onEnded(tid: number, status: number, isWholeProcess: boolean): void {
    const { simulation } = this;
    const thread = simulation.threads.get(tid);
    if (!thread) return;
    const { process, task } = thread;
    if (task.state === 'running') {
      this.onFailed(tid);
      simulation.noticeWrites();
      if (!process.hasEnded && (isWholeProcess || process.threads.size === 1)) {
        process.hasEnded = true;
        this.report({ thread, status });
      }
      simulation.call(thread, 'exit');
    }
    simulation.threads.delete(tid);
    process.threads.delete(thread);
    if (process.threads.size === 0) simulation.zombies.add(process);
  }

  private report(checkpoint: Checkpoint): void {
    for (const observer of this.simulation.observers) observer.onCheckpoint?.(checkpoint, this.simulation);
  }

  isWatched(tid: number): boolean {
    return this.simulation.threads.get(tid)?.process.isWatched === true;
  }

  mayBeInterrupted(tid: number): boolean {
    return this.simulation.threads.get(tid)?.mayBlock === true;
  }
}
