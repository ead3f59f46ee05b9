// Contents are not modelled, but changing them has consequences that are.

import { limitOf } from '../attributes.js';
import type { Call } from '../call.js';
import { rejectUnknownFileRules, truncateChecksMountFirst, truncatingNeedsOwner } from '../departed/files.js';
import { NotModelledError } from '../errors.js';
import { RLIMIT_FSIZE } from '../limits.js';
import { Refusal, type Outcome } from '../outcome.js';
import { capable, checkArgument } from '../privilege.js';
import { INITIAL_NAMESPACE, UNLIMITED } from '../state.js';
import { byteLength } from '../text.js';
import { fileBehind, requireOpenFor, type Descriptor, type Handle } from './descriptors.js';
import { FULL_DEVICE } from './devices.js';
import { factsOf, MAY_READ, MAY_WRITE, SET_GID, SET_UID, updateInode, type Inode } from './inode.js';
import { noteIfLeased } from './leases.js';
import { rejectOnNfs } from './nfs.js';
import { checkOwnerOrCapable, clearPrivileges, setIdBitsToClear } from './ownership.js';
import { checkPermission, checkWritableMount, mayAccess, maySetGroupId } from './permission.js';
import { rejectProc } from './procfs.js';
import { find, type Route } from './walk.js';

type Tampering = 'writing' | 'truncating';

/** A program that was tampered with must not keep its privileges. */
function tamper(call: Call, inode: Inode, cause: Tampering, contents: Inode['contents']): void {
  const isPrivileged = (inode.mode & (SET_UID | SET_GID)) !== 0 || inode.capabilities !== undefined;
  if (isPrivileged) rejectOnNfs(inode, `${cause} a set-ID file`);
  if (isPrivileged) rejectUnknownFileRules(call, `${cause} a set-ID file`);
  const clearsCapabilities = isPrivileged && (cause === 'writing' || call.has('truncate-clears-capabilities'));
  clearPrivileges(call, inode, setIdBitsLost(call, inode, cause), clearsCapabilities, cause);
  if (contents !== inode.contents && !call.machine.source) updateInode(call, inode, { contents });
}

/** Only the host's CAP_FSETID saves the bits. */
function setIdBitsLost(call: Call, inode: Inode, cause: Tampering): number {
  if (!(inode.mode & (SET_UID | SET_GID)) || capable(call, 'CAP_FSETID', INITIAL_NAMESPACE)) return 0;
  if (cause === 'truncating' && !call.has('truncate-clears-set-id')) return 0;
  const bits = setIdBitsToClear(call, inode);
  // To clear one bit is to set the mode, and nobody outside the group keeps set-group-ID through that.
  return bits && !maySetGroupId(call, inode) ? inode.mode & (SET_UID | SET_GID) : bits;
}

function rejectSizeLimit(call: Call): void {
  if (limitOf(call, call.task, RLIMIT_FSIZE).soft !== UNLIMITED)
    throw new NotModelledError('the sizes of files, which RLIMIT_FSIZE limits');
}

export function resize(call: Call, inode: Inode, length: bigint): Refusal | undefined {
  if (length > 0n) rejectSizeLimit(call);
  const refusal = truncatingNeedsOwner(call, setIdBitsLost(call, inode, 'truncating'))
    ? checkOwnerOrCapable(call, inode, 'Truncating clears the set-ID bits, which')
    : undefined;
  const contents = length === 0n || inode.contents === 'no program' ? 'no program' : 'unknown';
  if (!refusal) tamper(call, inode, 'truncating', contents);
  return refusal;
}

/** Offsets are not modelled: a write goes to the start of the file, or with O_APPEND to its end. */
export function writeTo(call: Call, descriptor: Descriptor, text: string): Outcome<number> {
  const inode = fileBehind(call.state, descriptor);
  if (inode.proc) return call.machine.proc.write(call, descriptor, text);
  rejectSocket(inode);
  if (inode.type === 'fifo' && inode.parent !== 0) throw new NotModelledError('writing to a FIFO');
  if (inode.device === FULL_DEVICE) throw new NotModelledError('writing to the device that is always full');
  if (inode.type === 'file' && text !== '') {
    rejectIfServerChecksAgain(call, descriptor, inode);
    rejectSizeLimit(call);
    const mayRun = text.startsWith('#') || text.startsWith('\x7f');
    const isIntact = descriptor.appends && inode.contents !== 'no program';
    tamper(call, inode, 'writing', isIntact ? inode.contents : mayRun ? 'unknown' : 'no program');
  }
  noteIfOutlived(call, descriptor, inode, MAY_WRITE);
  return byteLength(text);
}

export function readFrom(call: Call, descriptor: Descriptor): Outcome<string> {
  const inode = fileBehind(call.state, descriptor);
  if (inode.proc) return call.machine.proc.read(call, descriptor);
  rejectSocket(inode);
  noteIfOutlived(call, descriptor, inode, MAY_READ);
  call.noteIf(true, 'contents-not-modelled', () => ({}));
  return checkNotDirectory(call, inode) ?? '';
}

/** An NFS server checks each write anew, and the client may hear of a refusal only at close. */
function rejectIfServerChecksAgain(call: Call, { opener }: Descriptor, inode: Inode): void {
  if (inode.mount.nfs && !call.actingAs(opener, () => mayAccess(call, inode, MAY_WRITE)))
    rejectOnNfs(inode, 'writing to a file that its opener may no longer write');
}

function rejectSocket({ type }: Inode): void {
  if (type === 'socket') throw new NotModelledError('read and write on a socket; use recvmsg and sendmsg');
}

function noteIfOutlived(call: Call, { opener }: Descriptor, inode: Inode, wanted: number): void {
  call.noteIf(!mayAccess(call, inode, wanted), 'descriptor-outlives-right', () => ({
    ...factsOf(call, inode),
    wanted,
    opener: opener.uid.fs,
  }));
}

function checkLength(call: Call, length: bigint): Refusal | undefined {
  return checkArgument(call, length >= 0n, 'a length cannot be negative');
}

export function truncate(call: Call, route: Route, length: bigint): Outcome {
  const inode = checkLength(call, length) ?? find(call, route);
  if (inode instanceof Refusal) return inode;
  rejectProc(inode);
  const refusal =
    checkNotDirectory(call, inode) ??
    call.refuseIf(inode.type !== 'file', 'EINVAL', 'not-a-regular-file', () => factsOf(call, inode)) ??
    (truncateChecksMountFirst(call, inode) ? checkWritableMount(call, inode) : undefined) ??
    checkPermission(call, inode, MAY_WRITE) ??
    checkWritableMount(call, inode) ??
    checkNotRunning(call, inode);
  if (!refusal) noteIfLeased(call, inode, MAY_WRITE);
  return refusal ?? resize(call, inode, length) ?? 0;
}

export function ftruncate(call: Call, handle: Handle, length: bigint): Outcome {
  const descriptor = checkLength(call, length) ?? requireOpenFor(call, handle);
  if (descriptor instanceof Refusal) return descriptor;
  const inode = fileBehind(call.state, descriptor);
  rejectProc(inode);
  const refusal =
    call.refuseIf(inode.type !== 'file', 'EINVAL', 'not-a-regular-file', () => factsOf(call, inode)) ??
    call.refuseIf(!(descriptor.access & MAY_WRITE), 'EINVAL', 'descriptor-mode', () => ({
      handle,
      wanted: MAY_WRITE,
      isPathOnly: false,
    }));
  if (!refusal) rejectIfServerChecksAgain(call, descriptor, inode);
  return refusal ?? resize(call, inode, length) ?? 0;
}

export function checkNotDirectory(call: Call, inode: Inode): Refusal | undefined {
  return call.refuseIf(inode.type === 'directory', 'EISDIR', 'is-a-directory', () => factsOf(call, inode));
}

export function checkNotRunning(call: Call, inode: Inode): Refusal | undefined {
  const isBusy = call.state.running.get(inode.id) !== undefined && !call.has('running-file-is-writable');
  return call.refuseIf(isBusy, 'ETXTBSY', 'file-is-running', () => factsOf(call, inode));
}
