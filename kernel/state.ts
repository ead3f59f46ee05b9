import type { CapabilitySet } from './capabilities.js';
import type { KernelCredentials } from './credentials.js';
import type { IdKind, IdMap, KernelId } from './ids.js';
import type { Table } from './table.js';

/** RLIMIT_NPROC. */
export interface Limit {
  readonly soft: bigint;
  readonly hard: bigint;
}

export const UNLIMITED = 2n ** 64n - 1n;
export const INITIAL_NAMESPACE = 0;

/** Where a task counts towards RLIMIT_NPROC: Linux's ucounts, or its user_struct before 5.14. */
export interface Account {
  readonly namespace: number;
  readonly uid: KernelId;
}

/** The allocations that can be made to fail; `any` is whichever of the others comes first. */
export type Allocation = 'any' | 'credentials' | 'user' | 'counts' | 'groups' | 'task' | 'namespace';

/** A thread. */
export interface Task {
  /** Its key in the task table, which its name keeps for good. */
  readonly slot: number;
  readonly name: string;
  /** Rises in order of creation. */
  readonly pid: number;
  readonly process: number;
  /** The threads of a process form a ring of slots, each following its creator. */
  readonly nextThread: number;
  readonly previousThread: number;
  readonly isZombie: boolean;
  readonly credentials: KernelCredentials;
  readonly account: Account | undefined;
  /** Linux's PF_NPROC_EXCEEDED: the next execve must check the limit. */
  readonly nprocExceeded: boolean;
  readonly failingAllocation: Allocation | undefined;
  /** Old kernels kept these two per thread; see attributes.ts. */
  readonly limit: Limit;
  readonly dumpable: boolean;
}

/** What the threads of a process share. */
export interface Process {
  readonly id: number;
  readonly leader: number;
  /** Undefined for `main`, whose parent is outside the model. */
  readonly parent: number | undefined;
  readonly liveThreads: number;
  /** The slots of children that have ended, by process id. */
  readonly zombies: Table<number>;
  readonly limit: Limit;
  readonly dumpable: boolean;
  /** The user namespace that its memory belongs to, fixed at execve. */
  readonly memoryNamespace: number;
  /** The inode of the declared file that it runs. */
  readonly program: number | undefined;
  /** False from fork until execve. */
  readonly hasExecuted: boolean;
}

export interface UserNamespace {
  readonly id: number;
  readonly parent: number | undefined;
  readonly depth: number;
  readonly owner: KernelId;
  readonly uid: IdMap;
  readonly gid: IdMap;
  readonly allowsSetgroups: boolean;
  readonly creatorHadSetfcap: boolean;
  /** The RLIMIT_NPROC that holds for the owner's count, to which every task inside is charged. */
  readonly creatorLimit: bigint;
}

export interface FileCapabilities {
  readonly permitted: CapabilitySet;
  readonly inheritable: CapabilitySet;
  readonly effective: boolean;
}

export interface Inode {
  readonly path: string;
  readonly uid: KernelId;
  readonly gid: KernelId;
  readonly mode: number;
}

export interface File extends Inode {
  readonly inode: number;
  readonly capabilities: FileCapabilities | undefined;
}

/** The whole kernel at one moment. Nothing in it is ever modified, so it is its own snapshot. */
export interface State {
  readonly tasks: Table<Task>;
  readonly processes: Table<Process>;
  readonly namespaces: Table<UserNamespace>;
  /** Tasks by account: by namespace, then by UID. */
  readonly counts: Table<Table<number>>;
  /** Processes by the inode that they run. */
  readonly running: Table<number>;
  readonly overflow: Readonly<Record<IdKind, number>>;
  readonly taskCount: number;
  readonly lastPid: number;
  readonly lastNamespace: number;
}

/** Follows a reference that the kernel itself keeps valid. */
export function entry<Value>(table: Table<Value>, key: number): Value {
  const value = table.get(key);
  if (value === undefined) throw new Error(`dangling reference ${key} in the kernel's state`);
  return value;
}

/** The threads of a task's process, a zombie leader included, starting after the task and ending with it. */
export function threadsOf(state: State, task: Task): Task[] {
  const threads: Task[] = [];
  for (let slot = task.nextThread; ;) {
    const thread = entry(state.tasks, slot);
    threads.push(thread);
    if (slot === task.slot) return threads;
    slot = thread.nextThread;
  }
}

/** Whether two states, or two parts of states, hold the same. What they share is not looked into. */
export function isSame(a: unknown, b: unknown): boolean {
  if (a === b) return true;
  if (typeof a !== 'object' || typeof b !== 'object' || a === null || b === null) return false;
  if (Array.isArray(a) && Array.isArray(b))
    return a.length === b.length && a.every((item, index) => item === b[index] || isSame(item, b[index]));
  const [left, right] = [a as Record<string, unknown>, b as Record<string, unknown>];
  const keys = Object.keys(left);
  return keys.length === Object.keys(right).length && keys.every((key) => isSame(left[key], right[key]));
}
