import { bump } from './accounting.js';
import { ids, type KernelCredentials } from './credentials.js';
import { ROOT_DIRECTORY, type FileTree } from './files/inode.js';
import { standardDescriptors } from './files/tree.js';
import { ROOT, type IdKind } from './ids.js';
import type { Profile } from './profile.js';
import {
  INITIAL_NAMESPACE,
  UNLIMITED,
  type Limit,
  type OwnedNamespace,
  type Process,
  type State,
  type Task,
  type UserNamespace,
} from './state.js';
import { DEFAULT_SYSCTLS } from './sysctls.js';
import { Table } from './table.js';

export const MAIN = { name: 'main', slot: 0, pid: 1 } as const;

/** A kernel with one task: an ordinary process that root has just executed. */
export function initialState(
  profile: Profile,
  overflow: Record<IdKind, number>,
  background: ReadonlyMap<number, number>,
  files: FileTree,
): State {
  const { behaviours, rootCapabilities } = profile;
  const credentials: KernelCredentials = {
    uid: ids(ROOT, ROOT, ROOT, ROOT),
    gid: ids(ROOT, ROOT, ROOT, ROOT),
    groups: Object.freeze([]),
    inheritable: behaviours.has('inheritable-starts-empty') ? 0n : rootCapabilities,
    permitted: rootCapabilities,
    effective: rootCapabilities,
    bounding: rootCapabilities,
    ambient: 0n,
    securebits: 0,
    noNewPrivs: false,
    namespace: INITIAL_NAMESPACE,
  };
  // Leaving -1 out of the initial map is all that makes it invalid.
  const identity = [{ inside: 0, outside: 0, count: 2 ** 32 - (behaviours.has('minus-one-is-invalid') ? 1 : 0) }];
  const namespace: UserNamespace = {
    id: INITIAL_NAMESPACE,
    parent: undefined,
    depth: 0,
    owner: ROOT,
    uid: identity,
    gid: identity,
    allowsSetgroups: true,
    creatorHadSetfcap: false,
    creatorLimit: UNLIMITED,
  };
  const countsRoot = behaviours.has('every-task-counted') || !behaviours.has('user-records');
  const limits = Table.empty<Limit>();
  const main: Task = {
    slot: MAIN.slot,
    name: MAIN.name,
    pid: MAIN.pid,
    process: MAIN.pid,
    nextThread: MAIN.slot,
    previousThread: MAIN.slot,
    isZombie: false,
    credentials,
    account: countsRoot ? { namespace: INITIAL_NAMESPACE, uid: ROOT } : undefined,
    nprocExceeded: false,
    failingAllocation: undefined,
    nice: 0,
    scheduling: { policy: 0, priority: 0 },
    directories: {
      root: ROOT_DIRECTORY,
      working: ROOT_DIRECTORY,
      rootMount: undefined,
      workingMount: undefined,
      umask: 0o022,
      isInChroot: false,
    },
    namespaces: {
      mount: 0,
      uts: 0,
      ipc: 0,
      network: 0,
      pid: 0,
      pidForChildren: 0,
      cgroup: 0,
      time: 0,
      timeForChildren: 0,
    },
    vforkChild: undefined,
    limits,
    dumpableLoss: undefined,
  };
  const process: Process = {
    id: MAIN.pid,
    leader: MAIN.slot,
    parent: undefined,
    parentThread: undefined,
    liveThreads: 1,
    zombies: Table.empty(),
    limits,
    descriptors: standardDescriptors(files, credentials),
    sharedMemory: undefined,
    dumpableLoss: undefined,
    memoryNamespace: INITIAL_NAMESPACE,
    program: undefined,
    programMount: undefined,
    hasExecuted: true,
    isSecure: false,
    isTainted: false,
    isTaintInDoubt: false,
    directoryUser: ROOT,
    oomAdjustment: { value: 0, floor: 0 },
  };

  let users = bump(Table.empty(), ROOT, 1);
  for (const [uid, count] of background) users = bump(users, uid, count);
  return {
    tasks: Table.empty<Task>().with(main.slot, main),
    processes: Table.empty<Process>().with(process.id, process),
    namespaces: Table.empty<UserNamespace>().with(namespace.id, namespace),
    counts: Table.empty<Table<number>>().with(INITIAL_NAMESPACE, countsRoot ? users : users.with(ROOT, undefined)),
    running: Table.empty(),
    deathSignals: Table.empty(),
    files,
    sockets: Table.empty(),
    ownedNamespaces: Table.empty<OwnedNamespace>().with(0, { id: 0, owner: INITIAL_NAMESPACE, parent: undefined }),
    lastOwnedNamespace: 0,
    sysctls: DEFAULT_SYSCTLS,
    overflow,
    taskCount: 1,
    lastPid: MAIN.pid,
    lastNamespace: INITIAL_NAMESPACE,
  };
}
