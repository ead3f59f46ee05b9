import type { Process, State, Task } from './state.js';

// Spelled out, because a copy of a copy by `{ ...record }` is several times slower, and most calls make a few.

export type Mutable<Record> = { -readonly [Key in keyof Record]: Record[Key] };

export function copyState({
  tasks,
  processes,
  namespaces,
  counts,
  running,
  overflow,
  taskCount,
  lastPid,
  lastNamespace,
}: State): Mutable<State> {
  return { tasks, processes, namespaces, counts, running, overflow, taskCount, lastPid, lastNamespace };
}

export function copyTask(task: Task): Mutable<Task> {
  const { slot, name, pid, process, nextThread, previousThread, isZombie } = task;
  const { credentials, account, nprocExceeded, failingAllocation, limit, dumpable } = task;
  // prettier-ignore
  return {
    slot, name, pid, process, nextThread, previousThread, isZombie,
    credentials, account, nprocExceeded, failingAllocation, limit, dumpable,
  };
}

export function copyProcess(process: Process): Mutable<Process> {
  const { id, leader, parent, liveThreads, zombies, limit, dumpable, memoryNamespace, program, hasExecuted } = process;
  return { id, leader, parent, liveThreads, zombies, limit, dumpable, memoryNamespace, program, hasExecuted };
}
