import { isDumpable } from '../kernel/attributes.js';
import type { Call } from '../kernel/call.js';
import { NotModelledError } from '../kernel/errors.js';
import { checkPermission, MAY_WRITE } from '../kernel/files.js';
import { ROOT, toKernelId, type IdKind, type NamespaceId } from '../kernel/ids.js';
import { Refusal, type Errno, type Outcome } from '../kernel/outcome.js';
import { capable, lack } from '../kernel/privilege.js';
import { entry, INITIAL_NAMESPACE, type Inode, type Task } from '../kernel/state.js';
import { byteLength, readMap, writeMap } from './maps.js';
import { readSetgroups, writeSetgroups } from './setgroups-policy.js';

export interface OpenFile {
  read(): string;
  write(text: string): Outcome<number>;
}

const TASK_FILE = /^\/proc\/([^/]+)\/(uid_map|gid_map|setgroups)$/;
const OVERFLOW_SYSCTL = /^\/proc\/sys\/kernel\/overflow([ug]id)$/;
export const MAX_OVERFLOW_ID = 65535;

/** The task that a path under /proc names, other than `self`. */
export function taskInPath(path: string): string | undefined {
  const name = TASK_FILE.exec(path)?.[1];
  return name === 'self' || name === 'thread-self' ? undefined : name;
}

/** Opens one of the modelled files under /proc. Undefined if the path is not one of them. */
export function openProcFile(call: Call, path: string, wanted: number): Outcome<OpenFile> | undefined {
  const sysctl = OVERFLOW_SYSCTL.exec(path)?.[1];
  if (sysctl) return openOverflowSysctl(call, path, sysctl as IdKind, wanted);
  const name = TASK_FILE.exec(path)?.[2];
  if (!name) return undefined;

  const owner = taskInPath(path) ?? call.task.name;
  const task = call.require(call.findTask(owner), 'ENOENT', 'no-such-task', () => ({ target: owner }));
  if (task instanceof Refusal) return task;
  const absent = call.refuseWithout(name === 'setgroups' ? 'setgroups-file' : 'id-maps', 'ENOENT', `the ${name} file`);
  if (absent) return absent;

  const inode = inodeOf(call, task, path);
  const denied = checkPermission(call, inode, wanted);
  if (denied) {
    const isHidden = task.isZombie || !isDumpable(call, task);
    return (
      call.refuseIf(isHidden, 'EACCES', 'proc-owned-by-root', () => ({
        path,
        target: owner,
        uid: inode.uid,
        isZombie: task.isZombie,
      })) ?? denied
    );
  }

  const namespace = call.namespaceAt(task.credentials.namespace);
  if (name !== 'setgroups') {
    const kind = name === 'uid_map' ? 'uid' : 'gid';
    return { read: () => readMap(call, namespace, kind), write: (text) => writeMap(call, namespace, kind, text) };
  }
  const mayOpen = !(wanted & MAY_WRITE) || capable(call, 'CAP_SYS_ADMIN', namespace.id);
  return (
    call.refuseIf(!mayOpen, 'EACCES', 'setgroups-file-needs-admin', () => ({
      lack: lack(call, 'CAP_SYS_ADMIN', namespace.id),
    })) ?? {
      read: () => readSetgroups(namespace),
      write: (text) => writeSetgroups(call, namespace, text),
    }
  );
}

/** Linux's task_dump_owner. */
function inodeOf(call: Call, task: Task, path: string): Inode {
  const mode = 0o644;
  const { uid, gid } = task.credentials;
  if (!task.isZombie && isDumpable(call, task)) return { path, mode, uid: uid.effective, gid: gid.effective };
  const hasNamespace = !task.isZombie && call.has('proc-owned-by-namespace-root');
  const namespace = call.namespaceAt(
    hasNamespace ? entry(call.state.processes, task.process).memoryNamespace : INITIAL_NAMESPACE,
  );
  const zero = 0 as NamespaceId;
  return { path, mode, uid: toKernelId(namespace.uid, zero) ?? ROOT, gid: toKernelId(namespace.gid, zero) ?? ROOT };
}

function openOverflowSysctl(call: Call, path: string, kind: IdKind, wanted: number): Outcome<OpenFile> {
  // A sysctl asks for the host's root by UID; capabilities play no part.
  const checkRoot = (errno: Errno): Refusal | undefined =>
    call.refuseIf(call.credentials.uid.effective !== ROOT, errno, 'sysctl-needs-root', () => ({ path }));
  const checkWriter = (): Refusal | undefined =>
    call.has('sysctl-opens-like-a-file')
      ? checkPermission(call, { path, uid: ROOT, gid: ROOT, mode: 0o644 }, wanted)
      : checkRoot('EACCES');
  const refusal = call.refuseWithout('ids-32-bit', 'ENOENT', path) ?? (wanted & MAY_WRITE ? checkWriter() : undefined);
  if (refusal) return refusal;

  return {
    read: () => `${call.state.overflow[kind]}\n`,
    write: (text) => {
      const notRoot = checkRoot('EPERM');
      if (notRoot) return notRoot;
      if (!/^(0|[1-9]\d*)\n?$/.test(text) || Number(text) > MAX_OVERFLOW_ID) {
        throw new NotModelledError(`writing anything but a decimal number from 0 to ${MAX_OVERFLOW_ID} to ${path}`);
      }
      call.draft().overflow = { ...call.state.overflow, [kind]: Number(text) };
      return byteLength(text);
    },
  };
}
