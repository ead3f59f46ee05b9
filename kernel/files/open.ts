import type { Call } from '../call.js';
import {
  objectsToLinkFirst,
  rejectEarlyDirectoryFlag,
  rejectEarlyOrder,
  withoutLaterFlags,
} from '../departed/files.js';
import { rejectEarlyCrossing } from '../departed/mounts.js';
import { InputError, NotModelledError } from '../errors.js';
import { Refusal, type Outcome } from '../outcome.js';
import { checkArgument } from '../privilege.js';
import { protection } from '../sysctls.js';
import { checkNotDirectory, checkNotRunning, resize } from './contents.js';
import { createFile, createUnnamed } from './create.js';
import { AT_FDCWD, isHeldOpen, nextDescriptor, type Descriptor } from './descriptors.js';
import { isPlainDevice } from './devices.js';
import { callerOf, factsOf, isOwner, MAY_EXECUTE, MAY_READ, MAY_WRITE, onMount, STICKY, type Inode } from './inode.js';
import { noteIfLeased } from './leases.js';
import { haveSameOwner } from './mapped-owners.js';
import { rejectIfNameUnsettled, rejectIfNotKnownAsNew, rejectUnsettledOpen } from './nfs-doubts.js';
import { OPEN } from './open-flags.js';
import { checkOwnerOrCapable } from './ownership.js';
import { checkExecutableMount, checkExecuteBit, checkPermission, checkWritableMount } from './permission.js';
import { rejectProc } from './procfs.js';
import {
  checkIsDirectory,
  checkPathText,
  existing,
  find,
  isDots,
  placeOf,
  Walk,
  type Destination,
  type Route,
} from './walk.js';

const { O_CREAT, O_EXCL, O_TRUNC, O_APPEND, O_NONBLOCK, O_DIRECTORY, O_NOFOLLOW, O_NOATIME, O_CLOEXEC, O_PATH } = OPEN;
/** The bit that is O_TMPFILE's own. */
const UNNAMED = OPEN.O_TMPFILE & ~O_DIRECTORY;
const KNOWN_FLAGS = Object.values(OPEN).reduce((all: number, flag) => all | flag, 0);
export const ACCESS = [MAY_READ, MAY_WRITE, MAY_READ | MAY_WRITE];

/** Linux's do_sys_open. The descriptor is not in the caller's table yet. */
export function openFile(call: Call, route: Route, given: number, mode: number): Outcome<Descriptor> {
  if (given & ~KNOWN_FLAGS || (given & 3) === 3) throw new NotModelledError('O_DIRECT and unusual open flags');
  const known = withoutLaterFlags(call, given);
  if (known & O_PATH && known & UNNAMED && !call.has('path-flag-beats-tmpfile'))
    throw new NotModelledError('O_PATH with O_TMPFILE before Linux 5.6');
  const flags = known & O_PATH ? known & (O_PATH | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC) : known;
  const creates = (flags & O_CREAT) !== 0;
  const isUnnamed = (flags & UNNAMED) !== 0;
  const badUnnamed = isUnnamed ? checkUnnamedFlags(call, flags) : undefined;
  if (badUnnamed) return badUnnamed;
  if (creates && flags & O_DIRECTORY) return refuseCreatingDirectory(call);
  const badPath = route.path === '' && call.has('descriptor-taken-first') ? undefined : checkPathText(call, route.path);
  const number = badPath ?? nextDescriptor(call);
  if (number instanceof Refusal) return number;

  const walk = new Walk(call, creates ? 'create' : 'open');
  const end = walk.toEnd(route, !(flags & O_NOFOLLOW) && !(creates && flags & O_EXCL));
  if (end instanceof Refusal) return end;
  if (walk.hasJumped && flags & O_DIRECTORY) rejectEarlyDirectoryFlag(call, end.inode);
  if (walk.hasJumped && creates && !(flags & O_EXCL))
    rejectEarlyOrder(call, end.inode?.type === 'directory', 'O_CREAT on a directory behind a link in /proc');
  const access = flags & O_PATH ? 0 : (ACCESS[flags & 3] as number);
  const file = isUnnamed ? openUnnamed(call, end, mode, flags) : openNamed(call, end, mode, flags, access);
  if (file instanceof Refusal) return file;
  return {
    number,
    name: undefined,
    file,
    access,
    appends: (flags & O_APPEND) !== 0,
    isPathOnly: (flags & O_PATH) !== 0,
    closesOnExec: (flags & O_CLOEXEC) !== 0,
    opener: call.credentials,
    mounts: walk.mounts,
    opening: {},
  };
}

function checkUnnamedFlags(call: Call, flags: number): Refusal | undefined {
  if (!call.has('tmpfile')) throw new NotModelledError('O_TMPFILE before Linux 3.11');
  const isValid = (flags & (O_DIRECTORY | O_CREAT)) === O_DIRECTORY && (flags & 3) !== OPEN.O_RDONLY;
  return checkArgument(call, isValid, 'O_TMPFILE takes O_WRONLY or O_RDWR, and no O_CREAT');
}

/** With O_EXCL the file can never get a name. */
function openUnnamed(call: Call, end: Destination, mode: number, flags: number): Outcome<Inode> {
  const directory = existing(call, end);
  if (directory instanceof Refusal) return directory;
  return checkIsDirectory(call, directory) ?? createUnnamed(call, directory, mode, !(flags & O_EXCL));
}

function refuseCreatingDirectory(call: Call): Refusal {
  if (!call.has('create-and-directory-invalid'))
    throw new NotModelledError('O_CREAT with O_DIRECTORY before Linux 6.4');
  return call.refuse('EINVAL', 'bad-argument', () => ({ problem: 'O_CREAT cannot make a directory; use mkdir' }));
}

/** Whoever creates a file may use it this once, whatever its mode. */
function openNamed(call: Call, end: Destination, mode: number, flags: number, access: number): Outcome<Inode> {
  if (end.inode || !(flags & O_CREAT)) return openExisting(call, end, flags, access);
  const file = createFile(call, end, mode);
  if (!(file instanceof Refusal)) rejectIfNotKnownAsNew(call, end.directory, file, flags, access);
  return file;
}

/** Linux's do_open. */
function openExisting(call: Call, end: Destination, flags: number, access: number): Outcome<Inode> {
  const inode = existing(call, end);
  if (inode instanceof Refusal) return inode;
  rejectEarlyOrder(
    call,
    inode.type === 'directory' && inode.mount.ro && (flags & O_TRUNC) !== 0,
    'O_TRUNC on a read-only directory',
  );
  rejectEarlyOrder(call, end.name === '' && (flags & O_CREAT) !== 0, 'O_CREAT on a path that leads to the root');
  rejectUnsettledOpen(call, inode, flags, access);
  const truncates = (flags & O_TRUNC) !== 0 && inode.type === 'file' && !inode.proc;
  const unfit =
    (flags & O_CREAT ? checkMayReuse(call, end, inode, flags) : undefined) ??
    (flags & O_DIRECTORY && !objectsToLinkFirst(call, inode, flags) ? checkIsDirectory(call, inode) : undefined);
  if (unfit || flags & O_PATH) return unfit ?? inode;

  const wanted = flags & O_TRUNC ? access | MAY_WRITE : access;
  const refusal =
    (truncates ? checkWritableMount(call, inode) : undefined) ??
    checkMayOpen(call, inode, wanted) ??
    (flags & O_NOATIME ? checkOwnerOrCapable(call, inode, 'O_NOATIME') : undefined) ??
    checkReady(call, inode, inode.type === 'file' ? wanted : access, flags);
  if (refusal) return refusal;
  noteIfLeased(call, inode, wanted);
  return (truncates ? resize(call, inode, 0n) : undefined) ?? inode;
}

/** O_CREAT has found that the name is taken. */
function checkMayReuse(call: Call, end: Destination, inode: Inode, flags: number): Refusal | undefined {
  if (flags & O_EXCL) rejectIfNameUnsettled(call, end.directory, true);
  if (!isDots(end)) rejectEarlyCrossing(call, end.directory, inode, flags);
  const isExclusive = (flags & O_EXCL) !== 0 && !(isDots(end) && !call.has('exclusive-before-directory'));
  return (
    call.refuseIf(isExclusive, 'EEXIST', 'file-exists', () => placeOf(call, end)) ??
    checkNotDirectory(call, inode) ??
    checkMayCreateInSticky(call, end.directory, inode)
  );
}

/** Linux's may_create_in_sticky: a program that means to create a file must not get one that was planted for it. */
function checkMayCreateInSticky(call: Call, directory: Inode, inode: Inode): Refusal | undefined {
  if (!(directory.mode & STICKY) || isOwner(call, inode) || haveSameOwner(inode, directory)) return undefined;
  const sysctl = inode.type === 'file' ? 'regular' : inode.type === 'fifo' ? 'fifos' : undefined;
  const level = sysctl ? protection(call, sysctl) : Number(call.has('protected-creation'));
  const isShared = (level >= 1 && (directory.mode & 0o002) !== 0) || (level >= 2 && (directory.mode & 0o020) !== 0);
  return call.refuseIf(isShared, 'EACCES', 'protected-creation', () => ({
    ...factsOf(call, inode),
    directory: factsOf(call, directory),
    caller: callerOf(call),
    sysctl,
  }));
}

/** Linux's may_open. */
function checkMayOpen(call: Call, inode: Inode, wanted: number): Refusal | undefined {
  const isDevice = inode.type === 'character' || inode.type === 'block';
  return (
    call.refuseIf(inode.type === 'symlink', 'ELOOP', 'link-not-followed', () => factsOf(call, inode)) ??
    (wanted & MAY_WRITE ? checkNotDirectory(call, inode) : undefined) ??
    call.refuseIf(isDevice && inode.mount.nodev, 'EACCES', 'nodev-mount', () => onMount(call, inode)) ??
    checkPermission(call, inode, wanted)
  );
}

/** What can still go wrong once permission is settled. */
function checkReady(call: Call, inode: Inode, access: number, flags: number): Refusal | undefined {
  if (inode.proc)
    return (
      (access & MAY_WRITE ? checkWritableMount(call, inode) : undefined) ??
      call.machine.proc.checkOpen(call, inode, access)
    );
  if (inode.type === 'file' || inode.type === 'directory')
    return access & MAY_WRITE ? (checkNotRunning(call, inode) ?? checkWritableMount(call, inode)) : undefined;
  const { type, device } = inode;
  if (device && !isPlainDevice(type, device)) throw new NotModelledError('the driver of this device');

  const needsPeer = type === 'fifo' && inode.parent !== 0 && access !== (MAY_READ | MAY_WRITE);
  const isAlone = needsPeer && !isHeldOpen(call.state, inode, access ^ (MAY_READ | MAY_WRITE));
  if (isAlone && !(flags & O_NONBLOCK))
    throw new InputError('this open would block for ever, because nobody holds the other end of the FIFO');
  const leadsNowhere = type === 'socket' || device === 0 || (isAlone && access === MAY_WRITE);
  return call.refuseIf(leadsNowhere, 'ENXIO', 'nothing-behind-file', () => factsOf(call, inode));
}

/** Linux's do_open_execat. */
export function openProgram(call: Call, path: string): Outcome<Inode> {
  const inode = find(call, { from: AT_FDCWD, path });
  if (inode instanceof Refusal) return inode;
  rejectProc(inode);
  if (inode.type === 'fifo' && !call.has('execve-opens-only-files'))
    throw new NotModelledError('execve of a FIFO before Linux 5.1');
  const isBusy = inode.hadWriter && isHeldOpen(call.state, inode, MAY_WRITE) && !call.has('running-file-is-writable');
  const refusal =
    call.refuseIf(inode.type !== 'file', 'EACCES', 'not-a-regular-file', () => factsOf(call, inode)) ??
    checkExecutableMount(call, inode) ??
    checkExecuteBit(call, inode) ??
    checkPermission(call, inode, MAY_EXECUTE);
  if (refusal) return refusal;
  noteIfLeased(call, inode, MAY_EXECUTE);
  return call.refuseIf(isBusy, 'ETXTBSY', 'program-is-being-written', () => factsOf(call, inode)) ?? inode;
}
