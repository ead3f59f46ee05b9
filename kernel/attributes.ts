import type { Call } from './call.js';
import { entry, type Limit, type Task } from './state.js';

// The process limit and the dumpable flag began per thread and became per process. Only this file knows which.

export function limitOf(call: Call, task: Task = call.task): Limit {
  return (call.has('process-wide-limits') ? entry(call.state.processes, task.process) : task).limit;
}

export function setLimit(call: Call, task: Task, limit: Limit): void {
  if (call.has('process-wide-limits')) call.draftProcess(task.process).limit = limit;
  else call.draftTask(task.slot).limit = limit;
}

/** A zombie has no memory left; it remembers what the flag was when it exited. */
export function isDumpable(call: Call, task: Task = call.task): boolean {
  return (call.has('process-wide-dumpable') && !task.isZombie ? entry(call.state.processes, task.process) : task)
    .dumpable;
}

export function setDumpable(call: Call, dumpable: boolean): void {
  if (isDumpable(call) === dumpable) return;
  if (call.has('process-wide-dumpable')) call.draftProcess().dumpable = dumpable;
  else call.draftTask().dumpable = dumpable;
}
