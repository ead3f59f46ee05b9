// How files behaved in kernels that have gone.

import type { Call } from '../call.js';
import { NotModelledError } from '../errors.js';
import { isOwner, SET_GID, updateInode, type Inode, type Mount } from '../files/inode.js';
import { checkMayOwnThere } from '../files/mapped-owners.js';
import { isReached } from '../files/mounts/attachment.js';
import { OPEN } from '../files/open-flags.js';
import { toNamespaceId } from '../ids.js';
import type { Refusal } from '../outcome.js';
import { capable } from '../privilege.js';
import type { Profile } from '../profile.js';
import { INITIAL_NAMESPACE, threadsOf } from '../state.js';
import { rejectEarlyNamespace } from './privilege.js';

/** Better no answer than today's rule on a kernel whose own is not known. */
export function rejectUnknownFileRules(call: Call, what: string): void {
  if (!call.has('file-rules-known')) throw new NotModelledError(`${what} before Linux 2.6.12`);
  rejectEarlyNamespace(call, what);
}

export function rejectEarlyMount({ behaviours }: Profile, { idMaps, nfs }: Omit<Mount, 'root'>): void {
  if (idMaps && !behaviours.has('id-mapped-mounts')) throw new NotModelledError('an ID-mapped mount before Linux 5.12');
  if (nfs && !behaviours.has('nfs-rules-known')) throw new NotModelledError('NFS before Linux 4.9');
}

export function rejectEarlyMapping(call: Call, { mount }: Inode, what: string): void {
  if (mount.idMaps && !call.has('id-mapped-rules-known'))
    throw new NotModelledError(`${what} on an ID-mapped mount before Linux 6.2`);
}

/** Until 4.11 open made a file for a caller whose IDs the file system's user namespace does not map. */
export function rejectEarlyForeignCreator(call: Call, directory: Inode): void {
  if (isReached(directory) && checkMayOwnThere(call, directory) && !call.has('open-needs-mapped-ids'))
    throw new NotModelledError('O_CREAT by a caller whose IDs the file system cannot hold, before Linux 4.11');
}

/** Between 2.6.39 and ID maps, a new user namespace had no claim on any file. */
export function isCutOffFromFiles(call: Call): boolean {
  return (
    call.credentials.namespace !== INITIAL_NAMESPACE && call.has('namespaced-capabilities') && !call.has('id-maps')
  );
}

/** Until 3.16 a mapped owner was enough to bring a file within a namespace's reach. */
export function earlyReach(call: Call, { uid }: Inode): boolean | undefined {
  if (call.credentials.namespace === INITIAL_NAMESPACE || call.has('override-needs-mapped-group')) return undefined;
  return !isCutOffFromFiles(call) && toNamespaceId(call.namespace.uid, uid) !== undefined;
}

/**
 * Until 4.2 the walk recursed for a link in the middle of a path, and the stack had room for eight.
 * Until 2.6.39 it did so for each link of a chain as well.
 */
export function linksNestTooDeep(call: Call, nesting: number, chained: number): boolean {
  return (nesting > 8 && !call.has('links-nest-freely')) || (chained >= 8 && !call.has('last-links-do-not-nest'));
}

/** open ignores a flag that it does not know yet. */
export function withoutLaterFlags(call: Call, flags: number): number {
  if (flags & (OPEN.O_NOFOLLOW | OPEN.O_DIRECTORY | OPEN.O_NOATIME)) rejectUnknownFileRules(call, 'this open flag');
  const ignored =
    (flags & OPEN.O_PATH && !call.has('path-descriptors') ? OPEN.O_PATH : 0) |
    (flags & OPEN.O_CLOEXEC && !call.has('close-on-exec-flag') ? OPEN.O_CLOEXEC : 0);
  return flags & ~ignored;
}

/** Before 3.1, each call had its own idea of whether the mount or the name is checked first. */
export function rejectEarlyOrder(call: Call, applies: boolean, what: string): void {
  if (applies && !call.has('names-before-mounts')) throw new NotModelledError(`${what} before Linux 3.1`);
}

/** link and rename once read both paths before they followed the first. */
export function rejectEarlyEmptyName(call: Call, ofOldName: Refusal, newPath: string): void {
  rejectEarlyOrder(call, newPath === '' && ofOldName.errno !== 'ENOENT', 'a bad old name with an empty new one');
}

export function rejectEarlyDirectoryFlag(call: Call, reached: Inode | undefined): void {
  if (reached && reached.type !== 'directory' && !call.has('directory-flag-after-proc-link'))
    throw new NotModelledError('O_DIRECTORY on a file behind a link in /proc before Linux 3.5');
}

/** From 2.6.39 to 4.6, open gave ELOOP for a link that it may not follow before it asked for a directory. */
export function objectsToLinkFirst(call: Call, { type }: Inode, flags: number): boolean {
  return type === 'symlink' && !(flags & OPEN.O_PATH) && call.has('nofollow-before-directory');
}

/** A new file's set-group-ID bit was at first never withheld, and then only if the umask left the group's x. */
export function earlyModeForGroupCheck(call: Call, masked: number): number | undefined {
  if (!(masked & SET_GID)) return undefined;
  if (!call.has('new-file-needs-group')) return 0;
  return call.has('group-checked-before-umask') ? undefined : masked;
}

/** Until 4.4 only the host's CAP_FOWNER lifted fs.protected_hardlinks. */
export function earlyRightToLink(call: Call, inode: Inode): boolean | undefined {
  return call.has('hardlinks-in-userns')
    ? undefined
    : isOwner(call, inode) || capable(call, 'CAP_FOWNER', INITIAL_NAMESPACE);
}

/** Until 6.14 truncate asked for a writable mount before it looked at the mode. */
export function truncateChecksMountFirst(call: Call, { mount }: Inode): boolean {
  return mount.ro && !call.has('truncate-checks-mode-first');
}

/** Until 2.6.32 a truncation cleared set-ID bits as chmod would, and so had to be the owner's. */
export function truncatingNeedsOwner(call: Call, lostBits: number): boolean {
  return lostBits !== 0 && !call.has('anyone-truncates-set-id');
}

/** Until 2.6.39 each file system decided whether a removed file could get a name again. */
export function rejectEarlyRevival(call: Call, { links }: Inode): void {
  if (links === 0 && !call.has('removed-files-stay-removed'))
    throw new NotModelledError('a link to a removed file before Linux 2.6.39');
}

/** Linux 1.0 applied set-group-ID without the group's execute bit. */
export function setGroupIdNeedsNoExecuteBit(call: Call): boolean {
  return !call.has('set-group-id-needs-x');
}

/** Until 3.6 the last name was looked up before the mount was asked to be writable. */
export function looksBeforeWriting(call: Call, { mount }: Inode): boolean {
  return mount.ro && !call.has('read-only-checked-first');
}

/** Until 4.9 chown took a file's capabilities before it checked whether it was allowed. */
export function stripOnRefusedChown(call: Call, inode: Inode): void {
  if (inode.capabilities && inode.type !== 'directory' && !call.has('refused-chown-keeps-capabilities'))
    updateInode(call, inode, { capabilities: undefined });
}

/**
 * Until 7.0 unshare moved the root to the new mount namespace before it made the others. If one of those failed, the
 * task kept a root that belonged to no namespace, and so counted as being in a chroot.
 */
export function strandInFailedNamespace(call: Call): void {
  if (call.has('failed-unshare-keeps-root')) return;
  const { slot, directories } = call.task;
  const others = threadsOf(call.state, call.task).filter((each) => each.slot !== slot && !each.isZombie);
  const sharesRoot = others.some((each) => each.directories === directories);
  if (!sharesRoot) call.draftTask().directories = { ...directories, isInChroot: true };
}
