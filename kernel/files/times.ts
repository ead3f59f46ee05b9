import type { Call } from '../call.js';
import type { Outcome, Refusal } from '../outcome.js';
import { MAY_WRITE, type Inode } from './inode.js';
import { checkOwnerIsMapped } from './mapped-owners.js';
import { whereDecided } from './nfs.js';
import { checkChangeable, checkOwnerOrCapable } from './ownership.js';
import { checkPermission, isOwnerOrCapable, mayAccess } from './permission.js';

/** Linux's may_setattr. Whoever may write a file could touch it that way; any other time is for the owner to choose. */
export function setTimes(call: Call, inode: Inode, to: 'now' | 'chosen'): Outcome {
  const readOnly = checkChangeable(call, inode);
  if (readOnly) return readOnly;
  const checkOwner = (): Refusal | undefined => (to === 'chosen' ? checkMayChoose(call, inode) : undefined);
  const checkWriter = (): Refusal | undefined => (to === 'now' ? checkMayTouch(call, inode) : undefined);
  return (
    checkWriter() ??
    checkOwnerIsMapped(call, inode, 'EOVERFLOW') ??
    whereDecided(call, inode, 'set its times', () => (inode.mount.nfs && checkWriter()) ?? checkOwner()) ??
    0
  );
}

function checkMayChoose(call: Call, inode: Inode): Refusal | undefined {
  const refusal = checkOwnerOrCapable(call, inode, 'Choosing the times of a file');
  call.noteIf(refusal !== undefined && mayAccess(call, inode, MAY_WRITE), 'touching-is-writing', () => ({
    isAllowed: true,
  }));
  return refusal;
}

function checkMayTouch(call: Call, inode: Inode): Refusal | undefined {
  const refusal = isOwnerOrCapable(call, inode) ? undefined : checkPermission(call, inode, MAY_WRITE);
  call.noteIf(refusal !== undefined, 'touching-is-writing', () => ({}));
  return refusal;
}
