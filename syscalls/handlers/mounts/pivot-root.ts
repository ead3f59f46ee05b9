import type { Call } from '../../../kernel/call.js';
import { rejectEarlyPivot, rejectEarlyStacking } from '../../../kernel/departed/mounts.js';
import { rejectUnknownOperation } from '../../../kernel/departed/privilege.js';
import { NotModelledError } from '../../../kernel/errors.js';
import { factsOf, type Inode } from '../../../kernel/files/inode.js';
import { parentOf, type Reached } from '../../../kernel/files/mounts/attachment.js';
import { isReachable, isSamePlace, rootOf, workingDirectoryOf } from '../../../kernel/files/mounts/crossing.js';
import { isShared } from '../../../kernel/files/mounts/propagation.js';
import { updateMount } from '../../../kernel/files/mounts/table.js';
import { checkIsDirectory } from '../../../kernel/files/walk.js';
import { asRoot, asWorkingDirectory, type Directories } from '../../../kernel/files/working-directory.js';
import { Refusal, type Outcome } from '../../../kernel/outcome.js';
import { checkArgument } from '../../../kernel/privilege.js';
import {
  checkIsMounted,
  checkIsMountPoint,
  checkMayMount,
  checkNotPinned,
  checkNotRemoved,
  findMountPoint,
  findPlace,
  placeOf,
} from './places.js';

function findDirectory(call: Call, path: string): Outcome<Inode> {
  const found = findPlace(call, path);
  return found instanceof Refusal ? found : (checkIsDirectory(call, found) ?? found);
}

export function pivotRoot(call: Call, newPath: string, oldPath: string): Outcome {
  rejectUnknownOperation(call, 'pivot_root');
  if (call.task.directories.isInChroot) throw new NotModelledError('pivot_root in a chroot whose outside is unknown');
  const checkPrivilege = (): Refusal | undefined => checkMayMount(call, 'pivot_root');
  const first = (call.has('pivot-root-looks-first') ? undefined : checkPrivilege()) ?? findDirectory(call, newPath);
  if (first instanceof Refusal) return first;
  const second = findDirectory(call, oldPath);
  if (second instanceof Refusal) return second;
  const forOldRoot = checkPrivilege() ?? placeOf(call, second);
  if (forOldRoot instanceof Refusal) return forOldRoot;
  const point = findMountPoint(call, forOldRoot);
  if (point instanceof Refusal) return point;
  rejectEarlyStacking(call, forOldRoot, point, 'putting the old root');

  const next = placeOf(call, first);
  const root = placeOf(call, rootOf(call.state, call.task));
  const refusal = checkMayPivot(call, root, next, point);
  if (refusal) return refusal;
  // The new root hides from now on whatever the old one did.
  updateMount(call, next.mount, { on: root.mount.on, isPinned: root.mount.isPinned });
  updateMount(call, root.mount, { on: { mount: point.mount.id, inode: point.id }, isPinned: false });
  moveTasks(call, root, next);
  return 0;
}

function checkMayPivot(call: Call, root: Reached, next: Reached, point: Reached): Refusal | undefined {
  const { state } = call;
  const wouldPropagate = [point.mount, parentOf(state, next.mount), parentOf(state, root.mount)].some(isShared);
  const onRoot = [next, point].find(({ mount }) => mount.id === root.mount.id);
  return (
    checkArgument(call, !wouldPropagate, 'a shared mount is in the way; make it private or a slave first') ??
    checkIsMounted(call, root.mount) ??
    checkIsMounted(call, next.mount) ??
    checkNotPinned(call, next.mount) ??
    checkNotRemoved(call, next) ??
    call.refuseFor(onRoot && factsOf(call, onRoot), 'EBUSY', 'pivot-within-root') ??
    checkIsMountPoint(call, root, "the caller's root") ??
    checkIsMountPoint(call, next, 'the new root') ??
    checkArgument(call, isReachable(state, point, next), 'the place for the old root is not below the new one') ??
    checkIsBelowRoot(call, next, root)
  );
}

function checkIsBelowRoot(call: Call, next: Reached, root: Reached): Refusal | undefined {
  const isBelow = isReachable(call.state, next, root);
  if (!isBelow) rejectEarlyPivot(call);
  return checkArgument(call, isBelow, "the new root is not below the caller's");
}

/** Linux's chroot_fs_refs. Threads that shared their directories go on doing so. */
function moveTasks(call: Call, from: Reached, to: Reached): void {
  const { state } = call;
  const moved = new Map<Directories, Directories>();
  for (const task of state.tasks.values()) {
    if (task.isZombie || task.namespaces.mount !== from.mount.namespace) continue;
    const { directories } = task;
    const next = moved.get(directories) ?? {
      ...directories,
      ...(isSamePlace(rootOf(state, task), from) ? asRoot(to) : undefined),
      ...(isSamePlace(workingDirectoryOf(state, task), from) ? asWorkingDirectory(to) : undefined),
    };
    moved.set(directories, next);
    call.draftTask(task.slot).directories = next;
  }
}
