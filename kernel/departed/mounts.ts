// Where mounts behaved otherwise in kernels that have gone. The model stops there, rather than give today's answer.

import type { Call } from '../call.js';
import { NotModelledError } from '../errors.js';
import type { Inode } from '../files/inode.js';
import { mountIdOf, type Attachment } from '../files/mounts/attachment.js';
import { isShared } from '../files/mounts/propagation.js';
import { OPEN } from '../files/open-flags.js';

function rejectIfEarly(call: Call, applies: boolean, what: string): void {
  if (applies && !call.has('mount-rules-known')) throw new NotModelledError(`${what} before Linux 2.6.39`);
}

/** A bind mount and pivot_root did not go to the top of what covered their target, and so made a hidden mount. */
export function rejectEarlyStacking(call: Call, target: Inode, top: Inode, what: string): void {
  rejectIfEarly(call, mountIdOf(target) !== mountIdOf(top), `${what} at a place that another mount covers`);
}

/** A remount overwrote the flags that mark these, and left the mount among its peers. */
export function rejectEarlyRemount(call: Call, mount: Attachment): void {
  const isMarked = isShared(mount) || mount.propagation.isUnbindable === true;
  rejectIfEarly(call, isMarked, 'a remount of a shared or unbindable mount');
}

/** With O_CREAT, O_NOFOLLOW took a mount point for a symbolic link. */
export function rejectEarlyCrossing(call: Call, directory: Inode, found: Inode, flags: number): void {
  const stopsAtLinks = (flags & (OPEN.O_NOFOLLOW | OPEN.O_EXCL)) === OPEN.O_NOFOLLOW;
  const isMountPoint = mountIdOf(directory) !== mountIdOf(found);
  rejectIfEarly(call, stopsAtLinks && isMountPoint, 'O_CREAT with O_NOFOLLOW on a mount point');
}

/** Until 3.18 pivot_root took a new root from outside the caller's, which could tie the mounts into a loop. */
export function rejectEarlyPivot(call: Call): void {
  if (!call.has('pivot-root-stays-below'))
    throw new NotModelledError("pivot_root to a place outside the caller's root before Linux 3.18");
}
