// Times, leases and watches. Each call says whether it is allowed; what it would do is not modelled.

import type { Call } from '../../kernel/call.js';
import { NotModelledError } from '../../kernel/errors.js';
import { AT_FDCWD, checkDescriptorFree, requireOpenFor, type Handle } from '../../kernel/files/descriptors.js';
import { MAY_READ, type Inode } from '../../kernel/files/inode.js';
import { takeLease } from '../../kernel/files/leases.js';
import { rejectOnNfs } from '../../kernel/files/nfs.js';
import { checkPermission } from '../../kernel/files/permission.js';
import { rejectProc } from '../../kernel/files/procfs.js';
import { setTimes } from '../../kernel/files/times.js';
import { checkIsDirectory, find } from '../../kernel/files/walk.js';
import { Refusal, type Outcome } from '../../kernel/outcome.js';
import { AT, FCNTL, INOTIFY, TIMES } from '../constants.js';

const { UTIME_NOW, UTIME_OMIT } = TIMES;
const { F_SETLEASE, F_RDLCK, F_WRLCK } = FCNTL;
const { IN_ALL_EVENTS, IN_ONLYDIR, IN_DONT_FOLLOW, IN_MASK_ADD, IN_MASK_CREATE } = INOTIFY;
const WATCH_FLAGS = Object.values(INOTIFY).reduce((all: number, flag) => all | flag, 0);

/** Without times, it sets both to the present. */
export function utimes(call: Call, inode: Inode, accessed?: number): Outcome {
  return setTimes(call, inode, accessed === undefined ? 'now' : 'chosen');
}

/** A time is UTIME_NOW, UTIME_OMIT or a number of seconds. */
export function utimensat(
  call: Call,
  from: Handle,
  path: string,
  accessed: number,
  modified: number,
  flags = 0,
): Outcome {
  if (!call.has('utimensat')) throw new NotModelledError('utimensat before Linux 2.6.26');
  if (flags & ~AT.AT_SYMLINK_NOFOLLOW) throw new NotModelledError('utimensat flags other than AT_SYMLINK_NOFOLLOW');
  if (accessed === UTIME_OMIT && modified === UTIME_OMIT) return 0;
  const inode = find(call, { from, path }, flags === 0);
  if (inode instanceof Refusal) return inode;
  const touchesOne = [accessed, modified].includes(UTIME_OMIT) && [accessed, modified].includes(UTIME_NOW);
  if (touchesOne) rejectOnNfs(inode, 'setting only one time to the present');
  return setTimes(call, inode, accessed === UTIME_NOW && modified === UTIME_NOW ? 'now' : 'chosen');
}

export function fcntl(call: Call, handle: Handle, command: number, argument: number): Outcome {
  if (command !== F_SETLEASE || (argument !== F_RDLCK && argument !== F_WRLCK))
    throw new NotModelledError('fcntl other than F_SETLEASE with F_RDLCK or F_WRLCK');
  const descriptor = requireOpenFor(call, handle);
  return descriptor instanceof Refusal
    ? descriptor
    : takeLease(call, descriptor, argument === F_RDLCK ? 'read' : 'write');
}

/** Makes an inotify instance, adds a watch, and closes it. Events tell of a file, so it takes the right to read it. */
export function addWatch(call: Call, path: string, mask: number): Outcome {
  if (mask & ~WATCH_FLAGS || !(mask & IN_ALL_EVENTS))
    throw new NotModelledError('a watch for no event, or with unknown flags');
  if (mask & IN_MASK_ADD && mask & IN_MASK_CREATE) throw new NotModelledError('IN_MASK_ADD with IN_MASK_CREATE');
  const inode = checkDescriptorFree(call) ?? find(call, { from: AT_FDCWD, path }, !(mask & IN_DONT_FOLLOW));
  if (inode instanceof Refusal) return inode;
  rejectProc(inode);
  return (mask & IN_ONLYDIR ? checkIsDirectory(call, inode) : undefined) ?? checkPermission(call, inode, MAY_READ) ?? 0;
}
