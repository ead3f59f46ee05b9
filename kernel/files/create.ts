import type { Call } from '../call.js';
import {
  earlyRightToLink,
  rejectEarlyForeignCreator,
  rejectEarlyEmptyName,
  rejectEarlyOrder,
  rejectEarlyRevival,
  rejectUnknownFileRules,
} from '../departed/files.js';
import { NotModelledError } from '../errors.js';
import { Refusal, type Outcome } from '../outcome.js';
import { checkCapable } from '../privilege.js';
import { INITIAL_NAMESPACE } from '../state.js';
import { protection } from '../sysctls.js';
import { addLink, insert, lookup } from './directory.js';
import {
  factsOf,
  GROUP_EXECUTE,
  MAY_EXECUTE,
  MAY_READ,
  MAY_WRITE,
  onMount,
  SET_GID,
  SET_UID,
  STICKY,
  withInode,
  type FileType,
  type Inode,
} from './inode.js';
import { checkMayOwnThere, checkOwnerIsMapped, noteStoredOwner } from './mapped-owners.js';
import { mountIdOf } from './mounts/attachment.js';
import { newInode } from './new-inode.js';
import { noteSquashedOwner, rejectOnNfs, whereDecided } from './nfs.js';
import { rejectIfNameUnsettled, rejectIfRivalled } from './nfs-doubts.js';
import {
  checkNamesWritable,
  checkPermission,
  checkWritableMount,
  isOwnerOrCapable,
  mayAccess,
  powerless,
} from './permission.js';
import { rejectProc } from './procfs.js';
import { checkPathText, find, findParent, isDots, placeOf, requireEntry, type Place, type Route } from './walk.js';

/** Linux's may_create: a name belongs to its directory, so it is the directory that must allow it. */
export function checkMayCreateIn(call: Call, directory: Inode): Refusal | undefined {
  rejectProc(directory);
  rejectUnknownFileRules(call, 'creating a file');
  return (
    call.refuseIf(directory.links === 0, 'ENOENT', 'directory-removed', () => factsOf(call, directory)) ??
    checkWritableMount(call, directory) ??
    checkMayOwnThere(call, directory) ??
    checkPermission(call, directory, MAY_WRITE | MAY_EXECUTE)
  );
}

/** Linux's filename_create: a place whose name is free. */
function findVacancy(call: Call, route: Route, isForDirectory = false): Outcome<Place> {
  const place = findParent(call, route);
  if (place instanceof Refusal) return place;
  const taken = isDots(place) ? place.directory : lookup(call, place.directory, place.name);
  if (taken instanceof Refusal) return taken;
  if (taken && !isDots(place)) rejectIfNameUnsettled(call, place.directory, isForDirectory);
  const isGone = place.directory.links === 0 || (place.hasSlash && !isForDirectory);
  const refusal =
    call.refuseIf(taken !== undefined, 'EEXIST', 'file-exists', () => placeOf(call, place)) ??
    (isGone ? requireEntry(call, place, undefined) : checkNamesWritable(call, place.directory));
  return refusal instanceof Refusal ? refusal : place;
}

export function createFile(call: Call, place: Place, mode: number): Outcome<Inode> {
  rejectEarlyForeignCreator(call, place.directory);
  return checkMayCreateIn(call, place.directory) ?? addInode(call, place, 'file', mode);
}

function addInode(call: Call, place: Place, type: FileType, mode: number, more?: Partial<Inode>): Outcome<Inode> {
  const { directory } = place;
  if (mode & (SET_UID | SET_GID)) rejectOnNfs(directory, 'making a set-ID file');
  if (type !== 'file' && type !== 'directory' && type !== 'symlink') rejectOnNfs(directory, 'making a special file');
  const inode = whereDecided(call, directory, '', () => newInode(call, place, type, mode, more));
  if (inode instanceof Refusal) return inode;
  noteStoredOwner(call, insert(call, directory, inode));
  noteSquashedOwner(call, directory, inode);
  return inode;
}

/** Linux's vfs_tmpfile: a file without a name, which takes the same rights as one with a name. */
export function createUnnamed(call: Call, directory: Inode, mode: number, awaitsName: boolean): Outcome<Inode> {
  rejectOnNfs(directory, 'O_TMPFILE');
  if (directory.links === 0)
    throw new NotModelledError('O_TMPFILE in a removed directory, where tmpfs and ext4 differ');
  const refusal = checkMayCreateIn(call, directory);
  if (refusal) return refusal;
  const place = { directory, name: `#${call.state.files.lastInode + 1}`, hasSlash: false };
  const inode = newInode(call, place, 'file', mode, { links: 0, awaitsName });
  call.draft().files = withInode(call.state.files, inode);
  return inode;
}

export function createNode(
  call: Call,
  route: Route,
  type: FileType,
  mode: number,
  more?: Partial<Inode>,
): Outcome<Inode> {
  const place = findVacancy(call, route, type === 'directory');
  if (place instanceof Refusal) return place;
  if (more?.device !== undefined) rejectOnNfs(place.directory, 'making a device');
  const refusal = checkMayCreateIn(call, place.directory) ?? checkMayMakeDevice(call, type, more?.device);
  return refusal ?? addInode(call, place, type, mode, more);
}

function create(call: Call, route: Route, type: FileType, mode: number, more?: Partial<Inode>): Outcome {
  const inode = createNode(call, route, type, mode, more);
  return inode instanceof Refusal ? inode : 0;
}

/** A device file gives access to hardware, so no user namespace can grant the right to make one. */
function checkMayMakeDevice(call: Call, type: FileType, device: number | undefined): Refusal | undefined {
  const isWhiteout = type === 'character' && device === 0;
  if (device === undefined || (isWhiteout && call.has('whiteout-needs-no-privilege'))) return undefined;
  const what = isWhiteout ? 'Before Linux 5.8, making even the whiteout device 0:0' : 'Making a device file';
  return checkCapable(call, 'CAP_MKNOD', INITIAL_NAMESPACE, what, 'devices');
}

export function mkdir(call: Call, route: Route, mode: number): Outcome {
  return create(call, route, 'directory', mode & (STICKY | 0o777));
}

export function mknod(call: Call, route: Route, type: FileType, mode: number, device: number): Outcome {
  return create(call, route, type, mode, type === 'character' || type === 'block' ? { device } : undefined);
}

export function symlink(call: Call, target: string, route: Route): Outcome {
  return checkPathText(call, target) ?? create(call, route, 'symlink', 0o777, { target });
}

export function link(call: Call, old: Route, route: Route, followsLink: boolean): Outcome {
  const inode = find(call, old, followsLink);
  if (inode instanceof Refusal) rejectEarlyEmptyName(call, inode, route.path);
  if (inode instanceof Refusal) return inode;
  const place = findVacancy(call, route);
  if (place instanceof Refusal && !call.has('names-before-mounts')) {
    const parent = findParent(call, route);
    const isElsewhere = !(parent instanceof Refusal) && mountIdOf(parent.directory) !== mountIdOf(inode);
    rejectEarlyOrder(call, isElsewhere, 'a link to a bad name on another mount');
  }
  if (place instanceof Refusal) return place;
  const refusal =
    checkSameMount(call, inode, place.directory) ??
    checkOwnerIsMapped(call, inode, 'EOVERFLOW') ??
    checkMayLink(call, inode) ??
    checkMayCreateIn(call, place.directory) ??
    checkLinkable(call, inode);
  if (inode.mount.nfs && refusal?.errno === 'EACCES')
    rejectIfRivalled(call, [place.directory], checkLinkable(call, inode));
  if (!refusal) addLink(call, place.directory, place.name, inode);
  return refusal ?? 0;
}

function checkLinkable(call: Call, inode: Inode): Refusal | undefined {
  if (inode.type !== 'directory') rejectEarlyRevival(call, inode);
  return (
    call.refuseIf(inode.type === 'directory', 'EPERM', 'link-to-directory', () => factsOf(call, inode)) ??
    call.refuseIf(inode.links === 0 && !inode.awaitsName, 'ENOENT', 'link-to-removed-file', () => factsOf(call, inode))
  );
}

export function checkSameMount(call: Call, from: Inode, to: Inode): Refusal | undefined {
  return call.refuseIf(mountIdOf(from) !== mountIdOf(to), 'EXDEV', 'across-mounts', () => ({
    from: onMount(call, from),
    to: onMount(call, to),
  }));
}

/** Linux's may_linkat: a link would keep someone else's file alive, a set-ID program with a flaw for instance. */
function checkMayLink(call: Call, inode: Inode): Refusal | undefined {
  if (protection(call, 'hardlinks') === 0) return undefined;
  const isSetId =
    (inode.mode & SET_UID) !== 0 || (inode.mode & (SET_GID | GROUP_EXECUTE)) === (SET_GID | GROUP_EXECUTE);
  const isHarmless = inode.type === 'file' && !isSetId && mayAccess(call, inode, MAY_READ | MAY_WRITE);
  const isAllowed = isHarmless || (earlyRightToLink(call, inode) ?? isOwnerOrCapable(call, inode));
  return call.refuseIf(!isAllowed, 'EPERM', 'protected-hardlink', () => powerless(call, 'CAP_FOWNER', inode));
}
