import { accountFor, bump, charge } from './accounting.js';
import { allocate, allocateCredentials } from './allocation.js';
import type { Call } from './call.js';
import type { KernelCredentials } from './credentials.js';
import { InputError, NotModelledError } from './errors.js';
import { Refusal, type Outcome } from './outcome.js';
import { checkLimitAtFork } from './process-limit.js';
import type { Process, Task } from './state.js';
import { Table } from './table.js';

export const MAX_TASKS = 1_000_000;

export interface ChildOptions {
  readonly isThread?: boolean;
  /** Makes the credentials of a child that starts in a new user namespace. */
  readonly enterNamespace?: (call: Call) => Outcome<KernelCredentials>;
}

/** A mistake of the user's, so it comes before any errno. */
export function checkRoomFor(call: Call, name: string): void {
  if (call.findTask(name))
    throw new InputError(`there already is a task named ${name}; a name is free again once its task has been reaped`);
  if (call.state.taskCount >= MAX_TASKS)
    throw new InputError(`more than ${MAX_TASKS} tasks at once, which is credsim's limit`);
}

/** Linux's copy_process. */
export function spawn(call: Call, name: string, { isThread = false, enterNamespace }: ChildOptions): Outcome<string> {
  const noMemory = allocate(call, 'task');
  if (noMemory && !call.has('user-records')) throw new NotModelledError('a fork without memory before Linux 2.1.116');

  // Copied before the limit is checked, so a child inherits the flag that the check clears in its parent.
  const parent = call.task;
  const checksLimitFirst = !call.has('nproc-per-namespace') || call.has('ucounts-early-bugs');
  const credentials =
    noMemory ??
    (checksLimitFirst ? checkLimitAtFork(call, parent.account) : undefined) ??
    (isThread ? undefined : allocateCredentials(call)) ??
    enterNamespace?.(call) ??
    parent.credentials;
  if (credentials instanceof Refusal) return credentials;

  const account = enterNamespace ? accountFor(call, credentials) : parent.account;
  const overLimit = checksLimitFirst ? undefined : checkLimitAtFork(call, account);
  if (overLimit) return overLimit;

  const { slots } = call.machine;
  const slot = slots.get(name) ?? slots.size;
  slots.set(name, slot);
  const pid = call.state.lastPid + 1;
  call.update({ lastPid: pid, taskCount: call.state.taskCount + 1 });
  charge(call, credentials.uid.real, account, 1);
  const child: Task = { ...parent, slot, name, pid, credentials, account, failingAllocation: undefined };
  if (isThread) joinProcess(call, child);
  else startProcess(call, child, parent.process);
  return name;
}

function joinProcess(call: Call, child: Task): void {
  const { slot, nextThread, process } = call.task;
  call.putTask({ ...child, previousThread: slot, nextThread });
  call.updateTask(nextThread, { previousThread: child.slot });
  call.updateTask(slot, { nextThread: child.slot });
  call.updateProcess(process, { liveThreads: call.process.liveThreads + 1 });
}

/** Makes a task the only thread of a copy of the caller's process. */
export function startProcess(call: Call, task: Task, parent: number | undefined): void {
  const { slot, pid } = task;
  const process: Process = { ...call.process, id: pid, leader: slot, parent, liveThreads: 1, zombies: Table.empty() };
  const { processes, running } = call.state;
  call.update({
    processes: processes.with(pid, process),
    running: process.program === undefined ? running : bump(running, process.program, 1),
  });
  call.putTask({ ...task, process: pid, nextThread: slot, previousThread: slot });
}
