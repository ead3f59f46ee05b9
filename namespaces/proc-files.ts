import { dumpableLossOf, isDumpable } from '../kernel/attributes.js';
import type { Call } from '../kernel/call.js';
import { findDescriptor, type Descriptor } from '../kernel/files/descriptors.js';
import { inodeOf, MAY_WRITE, type FileType, type Inode } from '../kernel/files/inode.js';
import { isReached } from '../kernel/files/mounts/attachment.js';
import { checkMode, mayAccess } from '../kernel/files/permission.js';
import { rejectProc, UnmodelledProcError, type ProcFs, type ProcNode } from '../kernel/files/procfs.js';
import { ROOT, toKernelId, type IdKind, type KernelId, type NamespaceId } from '../kernel/ids.js';
import { checkMayInspect } from '../kernel/other-tasks.js';
import { Refusal, type Outcome } from '../kernel/outcome.js';
import { liesWithin } from '../kernel/pid-namespaces.js';
import { capable, lack } from '../kernel/privilege.js';
import type { OwnedByRoot } from '../kernel/reasons/namespaces.js';
import { entry, INITIAL_NAMESPACE, type Task } from '../kernel/state.js';
import { readMap, writeMap } from './maps.js';
import { readSetgroups, writeSetgroups } from './setgroups-policy.js';
import { checkSysctl, sysctlAt, SYSCTLS, writeSysctl, type Sysctl } from './sysctls.js';
import {
  checkOpenTaskFile,
  followTaskLink,
  pidInProc,
  readTaskFile,
  TASK_FILES,
  TASK_LINKS,
  writeTaskFile,
} from './task-files.js';

const CREDENTIAL_FILES = ['uid_map', 'gid_map', 'setgroups'];
const FILE_NAMES = [...CREDENTIAL_FILES, 'status', ...TASK_FILES.keys()].join('|');
const TASK_PATH = new RegExp(
  `^/proc/([A-Za-z_][\\w-]*)/(?:${FILE_NAMES}|fd(?:/.+)?|(?:${TASK_LINKS.join('|')})(?:/.*)?)$`,
);

/** The task that a path under /proc names, other than `self`. */
export function taskInPath(path: string): string | undefined {
  const name = path.startsWith('/proc/') ? TASK_PATH.exec(path)?.[1] : undefined;
  return name === 'self' || name === 'thread-self' ? undefined : name;
}

const nodeOf = ({ proc }: Inode): ProcNode => proc as ProcNode;

function lookupInProc(call: Call, directory: Inode, name: string): Outcome<Inode> {
  const { kind, task: owner = '' } = nodeOf(directory);
  const path = `${nodeOf(directory).path}/${name}`;
  const make = (type: FileType, mode: number, node: Omit<ProcNode, 'path'>, ids = { uid: ROOT, gid: ROOT }): Inode =>
    inodeOf(0, directory.mount, directory.id, name, { type, mode, ...ids, proc: { ...node, path } });
  const unknown = (): never => {
    throw new UnmodelledProcError(`this use of ${JSON.stringify(path)}`);
  };

  if (kind === 'root') {
    if (name === 'sys') return make('directory', 0o555, { kind: 'sysctls' });
    const task =
      name === 'self'
        ? entry(call.state.tasks, call.process.leader).name
        : name === 'thread-self'
          ? call.task.name
          : name;
    const absent = name === 'thread-self' ? call.refuseWithout('proc-thread-self', 'ENOENT', path) : undefined;
    const found = call.findTask(task);
    const pids = isReached(directory) ? directory.mount.system.pids : undefined;
    const isHidden = found !== undefined && pids !== undefined && !liesWithin(call.state, found.namespaces.pid, pids);
    const node = { kind: call.machine.slots.has(task) ? 'task' : 'unknown', task } as const;
    return (
      absent ??
      call.refuseIf(isHidden, 'ENOENT', 'outside-this-proc', () => ({ target: task })) ??
      make('directory', 0o555, node, found && ownerInProc(call, found, true))
    );
  }
  if (kind === 'sysctls') {
    const key = sysctlAt(path);
    if (Object.keys(SYSCTLS).some((each) => each.startsWith(`${key}.`))) return make('directory', 0o555, { kind });
    const { needs, scope } = Object.hasOwn(SYSCTLS, key) && !name.includes('.') ? (SYSCTLS[key] as Sysctl) : unknown();
    const mode = key.startsWith('fs.protected') && !call.has('protections-are-readable') ? 0o600 : 0o644;
    const namespace = scope === 'user' ? call.credentials.namespace : call.task.namespaces.network;
    return call.refuseWithout(needs, 'ENOENT', path) ?? make('file', mode, { kind: 'sysctl', namespace });
  }

  const isOfCredentials = CREDENTIAL_FILES.includes(name) || (kind === 'task' && (name === 'fd' || name === 'status'));
  if (kind !== 'descriptors' && !isOfCredentials && !(kind === 'task' && isOfTaskItself(call, name))) unknown();
  const task = call.require(call.findTask(owner), 'ENOENT', 'no-such-task', () => ({ target: owner }));
  if (task instanceof Refusal) return task;
  const ids = ownerInProc(call, task);
  if (kind === 'descriptors') {
    const descriptor = descriptorAt(call, task, name);
    return descriptor instanceof Refusal
      ? descriptor
      : make('symlink', 0o700, { kind: 'descriptor', task: owner }, ids);
  }
  if (name === 'fd') return make('directory', 0o500, { kind: 'descriptors', task: owner }, ids);
  if (TASK_LINKS.includes(name)) return make('symlink', 0o777, { kind: 'task link', task: owner }, ids);
  const row = TASK_FILES.get(name);
  if (row) return make('file', row.mode, { kind: 'task file', task: owner, pid: pidInProc(call, task) }, ids);
  const behaviour = name === 'status' ? 'proc-status' : name === 'setgroups' ? 'setgroups-file' : 'id-maps';
  return (
    call.refuseWithout(behaviour, 'ENOENT', `the ${name} file`) ??
    make(
      'file',
      name === 'status' ? 0o444 : 0o644,
      { kind: 'credential file', task: owner, namespace: task.credentials.namespace },
      ids,
    )
  );
}

/** Where real files stand behind the model, so do real tasks. It knows their programs and memory only if it runs beside them. */
function isOfTaskItself(call: Call, name: string): boolean {
  const isListed = TASK_FILES.has(name) || TASK_LINKS.includes(name);
  return isListed && call.machine.source?.isLive !== false && call.has('proc-task-files-known');
}

function descriptorAt(call: Call, task: Task, name: string): Outcome<Descriptor> {
  const handle = /^(0|[1-9]\d{0,8})$/.test(name) ? Number(name) : name;
  const descriptor = task.isZombie ? undefined : findDescriptor(entry(call.state.processes, task.process), handle);
  return call.require(descriptor, 'ENOENT', 'descriptor-not-open', () => ({ handle }));
}

const hasMemory = (call: Call, task: Task): boolean => !task.isZombie || call.has('zombie-keeps-memory-state');

/** Linux's task_dump_owner. A directory that all may list stays the task's own, so that ps can show who runs it. */
export function ownerInProc(call: Call, task: Task, isPublicDirectory = false): { uid: KernelId; gid: KernelId } {
  const { uid, gid } = task.credentials;
  const isOwn = isPublicDirectory || (hasMemory(call, task) && isDumpable(call, task));
  if (isOwn) return { uid: uid.effective, gid: gid.effective };
  const hasNamespace = hasMemory(call, task) && call.has('proc-owned-by-namespace-root');
  const namespace = call.namespaceAt(
    hasNamespace ? entry(call.state.processes, task.process).memoryNamespace : INITIAL_NAMESPACE,
  );
  const zero = 0 as NamespaceId;
  return { uid: toKernelId(namespace.uid, zero) ?? ROOT, gid: toKernelId(namespace.gid, zero) ?? ROOT };
}

function checkProcPermission(call: Call, inode: Inode, wanted: number): Refusal | undefined {
  const { kind, task: target = '' } = nodeOf(inode);
  if (kind === 'sysctl') return checkSysctl(call, inode, wanted);
  const task = call.findTask(target);
  if (kind === 'descriptors' && task && ownsDescriptorList(call, task)) return undefined;
  const denied = checkMode(call, inode, wanted);
  if (!denied || !task) return denied;
  const isZombie = !hasMemory(call, task);
  const asItsOwn = { ...inode, ...ownerInProc(call, task, true) };
  const isRootsFault = (isZombie || !isDumpable(call, task)) && mayAccess(call, asItsOwn, wanted);
  return call.refuseIf(isRootsFault, 'EACCES', 'proc-owned-by-root', () => ownedByRoot(call, inode, task)) ?? denied;
}

function noteLostOwnership(call: Call, inode: Inode): void {
  const task = call.findTask(nodeOf(inode).task ?? '');
  if (!task) return;
  const { uid } = ownerInProc(call, task, true);
  const isLost = uid !== inode.uid && uid === call.credentials.uid.fs;
  call.noteIf(isLost, 'proc-owned-by-root', () => ownedByRoot(call, inode, task));
}

function ownedByRoot(call: Call, inode: Inode, task: Task): OwnedByRoot {
  const { path } = nodeOf(inode);
  return {
    path,
    target: task.name,
    uid: inode.uid,
    isZombie: !hasMemory(call, task),
    loss: dumpableLossOf(call, task),
  };
}

/** Linux's proc_fd_permission: a process that has dropped its privileges can still reach its own descriptors. */
function ownsDescriptorList(call: Call, task: Task): boolean {
  if (!call.has('own-descriptors-listed')) throw new UnmodelledProcError('/proc/PID/fd before Linux 2.6.22');
  return task.slot === call.task.slot || (task.process === call.task.process && call.has('threads-descriptors-listed'));
}

export const PROC: ProcFs = {
  lookup: lookupInProc,
  checkPermission: checkProcPermission,
  noteLostOwnership,

  follow(call, link) {
    const task = call.findTask(nodeOf(link).task ?? '') as Task;
    const follow = nodeOf(link).kind === 'task link' ? followTaskLink : descriptorAt;
    return checkMayInspect(call, task) ?? follow(call, task, link.name);
  },

  checkOpen(call, inode, wanted) {
    const { kind, namespace = 0 } = nodeOf(inode);
    if (kind === 'task file') return checkOpenTaskFile(call, inode);
    const isRefused =
      inode.name === 'setgroups' && (wanted & MAY_WRITE) !== 0 && !capable(call, 'CAP_SYS_ADMIN', namespace);
    return call.refuseIf(isRefused, 'EACCES', 'setgroups-file-needs-admin', () => ({
      lack: lack(call, 'CAP_SYS_ADMIN', namespace),
    }));
  },

  read(call, { file, opener }) {
    const { kind, path, namespace = 0 } = nodeOf(file);
    if (kind === 'sysctl') return `${SYSCTLS[sysctlAt(path)]?.get(call, namespace).join('\t')}\n`;
    if (kind === 'task file') return readTaskFile(call, file);
    if (file.name === 'status')
      throw new UnmodelledProcError(`the text of ${path}; status() gives its credential lines`);
    if (file.name === 'setgroups') return readSetgroups(call.namespaceAt(namespace));
    return call.actingAs(opener, () => readMap(call, call.namespaceAt(namespace), kindOfMap(file))) as string;
  },

  write(call, { file, opener }, text) {
    const { kind, namespace = 0 } = nodeOf(file);
    if (kind === 'sysctl') return writeSysctl(call, file, text);
    if (kind === 'task file') return writeTaskFile(call, file, text);
    if (file.name === 'status') rejectProc(file);
    if (file.name === 'setgroups') return writeSetgroups(call, call.namespaceAt(namespace), text);
    const writer = call.credentials;
    return call.actingAs(opener, () => writeMap(call, call.namespaceAt(namespace), kindOfMap(file), text, writer));
  },
};

const kindOfMap = ({ name }: Inode): IdKind => (name === 'uid_map' ? 'uid' : 'gid');
