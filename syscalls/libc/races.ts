// A library lets the scheduler order its threads. The model takes one order, and says when another would differ.

import type { State, Task } from '../../kernel/state.js';
import { Dispatcher } from '../dispatcher.js';

/** The first two threads that would get different results, each if it were the first to make the call. */
export function differIfFirst(
  { machine, arch, table }: Dispatcher,
  state: State,
  threads: readonly Task[],
  name: string,
  given: readonly unknown[],
): [Task, Task] | undefined {
  return differing(
    threads,
    ({ slot }) => new Dispatcher(machine, arch, table, state).dispatch(slot, name, ...given).errno,
  );
}

/** Of the threads that asked for another real UID, one that came within RLIMIT_NPROC and one that came too late. */
export function splitByLimit(
  state: State,
  threads: readonly Task[],
  refused: ReadonlySet<string>,
): [Task, Task] | undefined {
  const now = (thread: Task): Task => state.tasks.get(thread.slot) as Task;
  const moved = threads.filter(
    (thread) => refused.has(thread.name) || now(thread).credentials.uid.real !== thread.credentials.uid.real,
  );
  return differing(moved, (thread) => refused.has(thread.name) || now(thread).nprocExceeded);
}

function differing(threads: readonly Task[], outcomeOf: (thread: Task) => unknown): [Task, Task] | undefined {
  const [first, ...rest] = threads;
  if (!first || rest.length === 0) return undefined;
  const outcome = outcomeOf(first);
  const other = rest.find((thread) => outcomeOf(thread) !== outcome);
  return other && [first, other];
}
