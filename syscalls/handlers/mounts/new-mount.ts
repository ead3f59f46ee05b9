// Mounting a new file system.

import type { BehaviourName } from '../../../kernel/behaviours/index.js';
import type { Call } from '../../../kernel/call.js';
import { NotModelledError, quoted } from '../../../kernel/errors.js';
import {
  inodeAt,
  inodeOf,
  pathOf,
  updateInode,
  withInode,
  type Attributes,
  type Inode,
} from '../../../kernel/files/inode.js';
import {
  attachmentFrom,
  PRIVATE,
  type FileSystem,
  type MountSettings,
  type Reached,
} from '../../../kernel/files/mounts/attachment.js';
import { rejectPropagation } from '../../../kernel/files/mounts/propagation.js';
import { childrenOf, nextMountId, putTable, tableOf } from '../../../kernel/files/mounts/table.js';
import { NO_OPTIONS, PROC_DIRECTORY } from '../../../kernel/files/tree.js';
import { checkIsDirectory } from '../../../kernel/files/walk.js';
import { ROOT, toKernelId, type IdKind, type KernelId, type NamespaceId } from '../../../kernel/ids.js';
import { Refusal, type Outcome } from '../../../kernel/outcome.js';
import { checkCapable } from '../../../kernel/privilege.js';
import { INITIAL_NAMESPACE, type NamespaceKind } from '../../../kernel/state.js';
import { checkCapableOver, namespaceOf } from '../../../namespaces/owned.js';
import { MOUNT } from '../../constants.js';
import { findStored } from '../assume.js';
import { findMountPoint, inheritSharing } from './places.js';
import { liftedLocks, newSettings } from './settings.js';
import { newTmpfs } from './tmpfs.js';

export interface MountRequest {
  readonly source: string;
  readonly type: string;
  readonly flags: number;
  readonly options: string;
}

/** Not Linux's: as the last option, it names a directory of the machine's that is to be the new file system. */
export const BACKING_OPTION = 'x-files=';

/** The file systems that a user namespace may mount: since when, and which other namespace it must own for that. */
const FOR_NAMESPACES: Readonly<Record<string, readonly [BehaviourName, NamespaceKind?]>> = {
  tmpfs: ['tmpfs-in-userns'],
  ramfs: ['tmpfs-in-userns'],
  devpts: ['tmpfs-in-userns'],
  mqueue: ['tmpfs-in-userns', 'ipc'],
  proc: ['unprivileged-userns', 'pid'],
  sysfs: ['unprivileged-userns', 'network'],
  cgroup2: ['cgroup-namespaces', 'cgroup'],
  fuse: ['fuse-in-userns'],
  overlay: ['overlay-in-userns'],
};
const FOR_THE_HOST =
  /^(ext[234]|xfs|btrfs|f2fs|vfat|exfat|iso9660|squashfs|nfs4?|cifs|devtmpfs|debugfs|tracefs|securityfs|hugetlbfs)$/;

const STARTS_EMPTY = ['tmpfs', 'devpts', 'mqueue'];

/** Linux's do_new_mount. */
export function mountNew(call: Call, target: Reached, request: MountRequest): Outcome {
  const { type, flags } = request;
  const [options = '', backing] = request.options.split(BACKING_OPTION);
  const tmpfs = checkMayMountType(call, type) ?? (type === 'tmpfs' ? newTmpfs(call, options) : undefined);
  if (tmpfs instanceof Refusal) return tmpfs;
  const top: Attributes = tmpfs
    ? { type: 'directory', uid: tmpfs.uid, gid: tmpfs.gid, mode: tmpfs.mode }
    : plainTop(call, type);
  const settings = settingsFor(call, type, flags);
  if (settings instanceof Refusal) return settings;
  const point = findMountPoint(call, target);
  if (point instanceof Refusal) return point;
  const refusal = checkIsDirectory(call, point);
  if (refusal) return refusal;

  rejectPropagation(call, point.mount);
  const system =
    backing === undefined ? newSystem(call, request, top, point) : backedSystem(call, request, top, backing);
  if (system instanceof Refusal) return system;
  call.noteIf(!system.isKnown, 'mount-only-permitted', () => ({}));
  const mount = attachmentFrom({
    id: nextMountId(call),
    namespace: point.mount.namespace,
    system: tmpfs ? { ...system, tmpfs } : system,
    root: system.top,
    on: { mount: point.mount.id, inode: point.id },
    settings,
    propagation: PRIVATE,
    isPinned: false,
    isDetached: false,
  });
  putTable(call, mount.namespace, [...tableOf(call), mount]);
  inheritSharing(call, mount, point);
  return 0;
}

/** Linux's mount_capable. */
function checkMayMountType(call: Call, type: string): Refusal | undefined {
  const [since, kind] = (Object.hasOwn(FOR_NAMESPACES, type) ? FOR_NAMESPACES[type] : undefined) ?? [];
  if (!since && !FOR_THE_HOST.test(type)) throw new NotModelledError(`the file system type ${quoted(type)}`);
  const what = `Mounting ${type}`;
  if (!since || !call.has(since))
    return checkCapable(call, 'CAP_SYS_ADMIN', INITIAL_NAMESPACE, what, 'that kind of file system');
  if (kind) return checkCapableOver(call, 'CAP_SYS_ADMIN', kind, what);
  return call.has('file-systems-have-owners')
    ? checkCapable(call, 'CAP_SYS_ADMIN', call.credentials.namespace, what)
    : undefined;
}

function plainTop(call: Call, type: string): Attributes {
  const rootOf = (kind: IdKind): KernelId => toKernelId(call.idMap(kind), 0 as NamespaceId) ?? ROOT;
  return { type: 'directory', uid: rootOf('uid'), gid: rootOf('gid'), mode: type === 'mqueue' ? 0o1777 : 0o755 };
}

function settingsFor(call: Call, type: string, flags: number): Outcome<MountSettings> {
  const isOfHost = call.credentials.namespace === INITIAL_NAMESPACE;
  const getsNodev = !isOfHost && type !== 'devpts' && !call.has('file-systems-have-owners');
  const asked = newSettings(getsNodev ? flags | MOUNT.MS_NODEV : flags);
  const settings = getsNodev && call.has('mount-flags-locked') ? { ...asked, locks: ['nodev' as const] } : asked;
  const mayReveal = type === 'proc' && namespaceOf(call, 'mount').owner !== INITIAL_NAMESPACE;
  return mayReveal && call.has('mounts-pinned') ? likeVisibleProc(call, settings) : settings;
}

/** Linux's mount_too_revealing: a new proc must show no more than one that is there, whose locks it inherits. */
function likeVisibleProc(call: Call, asked: MountSettings): Outcome<MountSettings> {
  const locksOf = ({ locks }: MountSettings): MountSettings['locks'] =>
    locks.filter((each) => each === 'ro' || each === 'times');
  const visible = tableOf(call).find((mount) => {
    const { system, settings, isDetached } = mount;
    const isWhole =
      system.type === 'proc' &&
      mount.root === system.top &&
      !childrenOf(call.state, mount).some(({ isPinned }) => isPinned);
    return isWhole && !isDetached && liftedLocks({ ...settings, locks: locksOf(settings) }, asked).length === 0;
  });
  const model = call.require(visible, 'EPERM', 'mount-too-revealing', () => ({ type: 'proc' }));
  return model instanceof Refusal ? model : { ...asked, locks: [...asked.locks, ...locksOf(model.settings)] };
}

function describeSystem(call: Call, { source, type, flags }: MountRequest, top: Inode, isKnown: boolean): FileSystem {
  const owner = call.has('file-systems-have-owners') ? call.credentials.namespace : INITIAL_NAMESPACE;
  return { top: top.id, type, source, owner, isReadOnly: (flags & MOUNT.MS_RDONLY) !== 0, isKnown, stored: top.mount };
}

/** Every proc has the same files, which are made up at each lookup. */
function procFor(call: Call, request: MountRequest, point: Reached): FileSystem {
  const { pid } = call.task.namespaces;
  const shown = point.mount.system;
  if (shown.type === 'proc' && (shown.pids ?? 0) === pid)
    throw new NotModelledError('proc on top of the same proc, where versions differ');
  const top = inodeAt(call.state, PROC_DIRECTORY);
  return { ...describeSystem(call, request, top, request.options === ''), pids: pid };
}

function newSystem(call: Call, request: MountRequest, attributes: Attributes, point: Reached): FileSystem {
  if (request.type === 'proc') return procFor(call, request, point);
  const id = call.state.files.lastInode + 1;
  const name = pathOf(call.state, point).replace(/^\/$/, '');
  const top = inodeOf(id, { ...NO_OPTIONS, root: id }, id, name, attributes);
  call.draft().files = withInode(call.state.files, top);
  return describeSystem(call, request, top, request.type === 'tmpfs');
}

function backedSystem(
  call: Call,
  request: MountRequest,
  { uid, gid, mode }: Attributes,
  path: string,
): Outcome<FileSystem> {
  const top = findStored(call, path);
  if (top instanceof Refusal) return top;
  if (STARTS_EMPTY.includes(request.type))
    updateInode(call, top, { uid, gid, mode, acl: undefined, defaultAcl: undefined });
  return checkIsDirectory(call, top) ?? describeSystem(call, request, top, true);
}
