import type { Call } from './call.js';
import { defaultLimit, RLIMIT_NPROC } from './limits.js';
import { entry, type DumpableLoss, type Limit, type Process, type Task } from './state.js';
import type { Table } from './table.js';

// The limits and the dumpable flag began per thread and became per process. Only this file knows which.

export function limitsOf(call: Call, task: Task): Table<Limit> {
  return (call.has('process-wide-limits') ? entry(call.state.processes, task.process) : task).limits;
}

export function limitOf(call: Call, task: Task = call.task, resource = RLIMIT_NPROC): Limit {
  return limitsOf(call, task).get(resource) ?? defaultLimit(call, resource);
}

export function setLimit(call: Call, task: Task, resource: number, limit: Limit): void {
  const limits = limitsOf(call, task).with(resource, limit);
  if (call.has('process-wide-limits')) call.draftProcess(task.process).limits = limits;
  else call.draftTask(task.slot).limits = limits;
}

/** A zombie has no memory left. At first it remembered what the flag was when it exited; now it goes on sharing it. */
export function dumpableLossOf(call: Call, task: Task = call.task): DumpableLoss | undefined {
  const isShared = call.has('process-wide-dumpable') && (!task.isZombie || call.has('zombie-keeps-memory-state'));
  return (isShared ? entry(call.state.processes, task.process) : task).dumpableLoss;
}

export function isDumpable(call: Call, task: Task = call.task): boolean {
  return dumpableLossOf(call, task) === undefined;
}

/** Without a loss, the caller is dumpable again. */
export function setDumpableLoss(call: Call, loss: DumpableLoss | undefined): void {
  if (dumpableLossOf(call) !== loss) putDumpableLoss(call, loss);
}

function putDumpableLoss(call: Call, loss: DumpableLoss | undefined): void {
  if (!call.has('process-wide-dumpable')) call.draftTask().dumpableLoss = loss;
  else for (const { id } of sharersOfFlag(call)) call.draftProcess(id).dumpableLoss = loss;
}

/** If the caller is non-dumpable already, the earlier cause stands. */
export function clearDumpable(call: Call, loss: DumpableLoss): void {
  if (isDumpable(call)) putDumpableLoss(call, loss);
}

export function setDumpable(call: Call, dumpable: boolean, loss: DumpableLoss): void {
  if (dumpable) setDumpableLoss(call, undefined);
  else clearDumpable(call, loss);
}

/** The flag belongs to the memory, which a vfork child shares with its parent. */
function sharersOfFlag({ state, process }: Call): Process[] {
  if (process.sharedMemory === undefined) return [process];
  return state.processes.values().filter(({ sharedMemory }) => sharedMemory === process.sharedMemory);
}

export function sharersOfMemory(call: Call): Process[] {
  return sharersOfFlag(call).filter(({ liveThreads }) => liveThreads > 0);
}
