import type { Call } from '../call.js';
import { NotModelledError } from '../errors.js';
import type { Outcome, Refusal } from '../outcome.js';
import { capable, lack } from '../privilege.js';
import { INITIAL_NAMESPACE } from '../state.js';
import { fileBehind, holdersOf, isHeldOpen, type Descriptor } from './descriptors.js';
import { callerOf, factsOf, isOwner, MAY_WRITE, updateInode, type Inode } from './inode.js';
import { rejectOnNfs } from './nfs.js';
import { rejectProc } from './procfs.js';

/**
 * Linux's vfs_setlease. A lease can hold up anyone who opens the file, so it is for the owner, and no user namespace
 * can grant it.
 */
export function takeLease(call: Call, descriptor: Descriptor, kind: 'read' | 'write'): Outcome {
  const inode = fileBehind(call.state, descriptor);
  rejectProc(inode);
  rejectOnNfs(inode, 'leases');
  if (!call.has('lease-rules-known')) throw new NotModelledError('leases before Linux 3.0');
  const isAllowed = isOwner(call, inode) || capable(call, 'CAP_LEASE', INITIAL_NAMESPACE);
  const checkRegular = (): Refusal | undefined =>
    call.refuseIf(inode.type !== 'file', 'EINVAL', 'not-a-regular-file', () => factsOf(call, inode));
  const refusal =
    (inode.type === 'directory' && call.has('lease-type-checked-first') ? checkRegular() : undefined) ??
    call.refuseIf(!isAllowed, 'EACCES', 'lease-needs-owner', () => ({
      ...factsOf(call, inode),
      caller: callerOf(call),
      lack: lack(call, 'CAP_LEASE', INITIAL_NAMESPACE),
    })) ??
    checkRegular() ??
    call.refuseIf(isInUse(call, descriptor, kind), 'EAGAIN', 'lease-conflict', () => ({
      ...factsOf(call, inode),
      kind,
      isRunning: isRunning(call, inode),
    }));
  // Behind real files stands a real kernel, which keeps the lease itself.
  if (refusal || call.machine.source) return refusal ?? 0;
  const others = inode.leases?.filter(({ opening }) => opening !== descriptor.opening) ?? [];
  updateInode(call, inode, { leases: [...others, { opening: descriptor.opening, kind }] });
  return 0;
}

/** Where Linux calls break_lease. The model has no waiting and no SIGIO, so it goes on, and says so. */
export function noteIfLeased(call: Call, inode: Inode, wanted: number): void {
  if (!inode.leases) return;
  const inTheWay = inode.leases.filter(({ kind }) => kind === 'write' || wanted & MAY_WRITE);
  const isHeld = holdersOf(call.state, inode.id).some((holder) =>
    inTheWay.some(({ opening }) => opening === holder.opening),
  );
  call.noteIf(isHeld, 'lease-not-broken', () => factsOf(call, inode));
}

function isInUse(call: Call, { file, opening }: Descriptor, kind: 'read' | 'write'): boolean {
  if (kind === 'read') return isHeldOpen(call.state, file, MAY_WRITE);
  if (!call.has('write-lease-counts-openers'))
    throw new NotModelledError('what stands in the way of a write lease before Linux 5.3');
  const others = holdersOf(call.state, file.id).filter((each) => each.opening !== opening && !each.isPathOnly);
  return others.length > 0 || isRunning(call, file);
}

function isRunning({ state }: Call, { id }: Inode): boolean {
  return state.running.get(id) !== undefined;
}
