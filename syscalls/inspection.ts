import { isDumpable, limitOf } from '../kernel/attributes.js';
import { Call, type Machine } from '../kernel/call.js';
import { frozen, type Credentials } from '../kernel/credentials.js';
import type { Extent } from '../kernel/ids.js';
import { entry, UNLIMITED, type Allocation, type State, type Task, type UserNamespace } from '../kernel/state.js';
import { countOf } from '../kernel/accounting.js';
import { limitPair, type LimitPair } from './handlers/limits.js';

/** A task is `running`, a `zombie` that waits to be reaped, or `gone`. */
export type TaskState = 'running' | 'zombie' | 'gone';

/** All there is to know about one thread, seen from outside the kernel. */
export interface TaskInfo extends Credentials {
  /** Its name. */
  readonly name: string;
  /** The name of the thread that leads its process. */
  readonly process: string;
  /** Whether it still runs. */
  readonly state: TaskState;
  /** Whether its process may be dumped or traced, and owns its /proc files. */
  readonly dumpable: boolean;
  /** Whether Linux told its program, with AT_SECURE, to distrust the environment. */
  readonly secureExec: boolean;
  /** Its RLIMIT_NPROC. */
  readonly limit: LimitPair;
  /** How many tasks count against that limit, itself included. */
  readonly count: number;
  /** Whether its next execve will check the limit. */
  readonly nprocExceeded: boolean;
  /** The injected fault that it has yet to run into. */
  readonly failingAllocation: Allocation | undefined;
}

/** One user namespace, seen from outside the kernel. */
export interface NamespaceInfo {
  /** Its number; 0 is the initial namespace. */
  readonly id: number;
  /** The number of the namespace that it was made in. */
  readonly parent: number | undefined;
  /** The host UID of its creator. */
  readonly owner: number;
  /** Its UID map, with host IDs outside. */
  readonly uidMap: readonly Extent[];
  /** Its GID map, with host IDs outside. */
  readonly gidMap: readonly Extent[];
  /** What its setgroups file says. */
  readonly setgroups: 'allow' | 'deny';
  /** The RLIMIT_NPROC that it took from its creator. */
  readonly creatorLimit: number;
}

export function inspectTask(machine: Machine, state: State, task: Task): TaskInfo {
  const call = new Call(machine, state, task);
  return {
    name: task.name,
    process: entry(state.tasks, call.process.leader).name,
    state: task.isZombie ? 'zombie' : 'running',
    ...frozen(task.credentials),
    dumpable: isDumpable(call),
    secureExec: call.process.isSecure,
    limit: limitPair(limitOf(call)),
    count: task.account ? countOf(state, task.account) : 0,
    nprocExceeded: task.nprocExceeded,
    failingAllocation: task.failingAllocation,
  };
}

export function inspectNamespace({
  id,
  parent,
  owner,
  uid,
  gid,
  allowsSetgroups,
  creatorLimit,
}: UserNamespace): NamespaceInfo {
  const copy = (map: readonly Extent[]): Extent[] => map.map((extent) => ({ ...extent }));
  return {
    id,
    parent,
    owner,
    uidMap: copy(uid),
    gidMap: copy(gid),
    setgroups: allowsSetgroups ? 'allow' : 'deny',
    creatorLimit: creatorLimit === UNLIMITED ? Infinity : Number(creatorLimit),
  };
}
