import { execve } from '../kernel/exec.js';
import { wait } from '../kernel/exit.js';
import type { IdKind, NamespaceId } from '../kernel/ids.js';
import { joinTables } from '../kernel/join-tables.js';
import { define, type Definition } from './definition.js';
import { CHOWN_CALLS, FILE_CALLS } from './file-calls.js';
import { assume, assumeOpen } from './handlers/assume.js';
import { capget, capset } from './handlers/capabilities.js';
import { clone, setns, unshare, vfork } from './handlers/clone.js';
import { getresid, reportId } from './handlers/get-ids.js';
import { getgroups, setgroups } from './handlers/groups.js';
import { getrlimit, prlimit, setrlimit } from './handlers/limits.js';
import { mountSetattr } from './handlers/mounts/id-mapped.js';
import { mount } from './handlers/mounts/mount.js';
import { pivotRoot } from './handlers/mounts/pivot-root.js';
import { umount2 } from './handlers/mounts/unmount.js';
import { sethostname } from './handlers/network.js';
import { prctl } from './handlers/prctl.js';
import { getpriority, setpriority } from './handlers/priority.js';
import { exit, exitGroup, failNextAllocation } from './handlers/processes.js';
import { setfsid, setid, setreid, setresid } from './handlers/set-ids.js';
import { kill } from './handlers/signals.js';
import { status } from './handlers/status.js';
import { IPC_CALLS } from './ipc-calls.js';
import { OTHER_TASK_CALLS } from './other-task-calls.js';
import { SOCKET_CALLS } from './socket-calls.js';

type Id = NamespaceId;

function idCalls(kind: IdKind): Record<string, Definition> {
  const threeIds = { needs: `setres${kind}` } as const;
  return {
    [`set${kind}`]: define(['id'], (call, id: Id) => setid(call, kind, id)),
    [`setre${kind}`]: define(['id', 'id'], (call, real: Id, effective: Id) => setreid(call, kind, real, effective)),
    [`setres${kind}`]: define(
      ['id', 'id', 'id'],
      (call, real: Id, effective: Id, saved: Id) => setresid(call, kind, real, effective, saved),
      threeIds,
    ),
    [`setfs${kind}`]: define(['id'], (call, id: Id) => setfsid(call, kind, id), { needs: 'filesystem-ids' }),
    [`get${kind}`]: define([], (call) => reportId(call, kind, call.ids(kind).real)),
    [`gete${kind}`]: define([], (call) => reportId(call, kind, call.ids(kind).effective)),
    [`getres${kind}`]: define([], (call) => getresid(call, kind), threeIds),
  };
}

/** The calls that the C library wraps. */
export const ID_CALLS: Readonly<Record<string, Definition>> = {
  ...idCalls('uid'),
  ...idCalls('gid'),
  setgroups: define(['ids'], setgroups),
  getgroups: define(['int'], getgroups),
};

/** The calls that pass IDs, and so come in a 16-bit and a 32-bit form on i386 and arm. */
export const CALLS_WITH_IDS: Readonly<Record<string, Definition>> = joinTables(ID_CALLS, CHOWN_CALLS);

const PROCESS_CALLS: Readonly<Record<string, Definition>> = {
  capget: define(['task'], capget, { needs: 'capabilities', counts: [0, 1] }),
  capset: define(['capabilities', 'capabilities', 'capabilities'], capset, { needs: 'capabilities' }),
  prctl: define(['int', 'word', 'word', 'word', 'word'], prctl, { needs: 'prctl', counts: [1, 2, 3, 4, 5] }),
  getrlimit: define(['int'], getrlimit, { returns: 'limit' }),
  setrlimit: define(['int', 'limit', 'limit'], setrlimit),
  prlimit: define(['task', 'int', 'limit', 'limit'], prlimit, { needs: 'prlimit', counts: [2, 4], returns: 'limit' }),
  fork: define(['child'], (call, name: string) => clone(call, name, 0), { returns: 'task' }),
  clone: define(['child', 'int'], clone, { returns: 'task' }),
  vfork: define(['child'], vfork, { needs: 'vfork', returns: 'task' }),
  execve: define(['path'], execve),
  exit: define(['int'], exit, { counts: [0, 1] }),
  exit_group: define(['int'], exitGroup, { needs: 'execve-ends-threads', counts: [0, 1] }),
  wait: define(['task'], wait, { returns: 'task' }),
  kill: define(['task', 'int'], kill),
  unshare: define(['int'], unshare, { needs: 'unshare' }),
  // Its first half, opening the namespace file, fails on any kernel that lacks the call.
  setns: define(['task', 'int', 'int'], setns, { counts: [1, 2, 3] }),
};

const REMAINING_CALLS: Readonly<Record<string, Definition>> = {
  getpriority: define(['int', 'task'], getpriority),
  setpriority: define(['int', 'task', 'int'], setpriority),
  sethostname: define(['string'], sethostname),
  mount: define(['path', 'path', 'string', 'int', 'string'], mount, { counts: [3, 4, 5] }),
  umount2: define(['path', 'int'], umount2, { counts: [1, 2] }),
  pivot_root: define(['path', 'path'], pivotRoot),
  mount_setattr: define(['path', 'int', 'task'], mountSetattr, { needs: 'id-mapped-mounts' }),
  status: define(['task'], status, { counts: [0, 1] }),
  assume: define(['assumption'], assume),
  assume_open: define(['path', 'open flags', 'name', 'int'], assumeOpen, { counts: [3, 4] }),
  fail_next_allocation: define(['allocation'], failNextAllocation, { counts: [0, 1] }),
};

export const OTHER_CALLS: Readonly<Record<string, Definition>> = joinTables(
  PROCESS_CALLS,
  FILE_CALLS,
  OTHER_TASK_CALLS,
  SOCKET_CALLS,
  IPC_CALLS,
  REMAINING_CALLS,
);

/** The name of every call of Linux's, without the 32-bit forms. */
export const CALL_NAMES: readonly string[] = Object.keys(CALLS_WITH_IDS).concat(Object.keys(OTHER_CALLS));

export const definitionOf = (name: string): Definition | undefined => CALLS_WITH_IDS[name] ?? OTHER_CALLS[name];
