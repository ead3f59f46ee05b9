// Showing a part of the tree in a second place, and moving a mount.

import type { Call } from '../../../kernel/call.js';
import { rejectEarlyStacking } from '../../../kernel/departed/mounts.js';
import { NotModelledError } from '../../../kernel/errors.js';
import { factsOf } from '../../../kernel/files/inode.js';
import { attachmentFrom, parentOf, type Attachment, type Reached } from '../../../kernel/files/mounts/attachment.js';
import { isShared, rejectPropagation } from '../../../kernel/files/mounts/propagation.js';
import {
  childrenOf,
  familyOf,
  nextMountId,
  putTable,
  tableOf,
  updateMount,
} from '../../../kernel/files/mounts/table.js';
import { checkIsDirectory } from '../../../kernel/files/walk.js';
import { Refusal, type Outcome } from '../../../kernel/outcome.js';
import { checkArgument } from '../../../kernel/privilege.js';
import {
  checkIsMounted,
  checkIsMountPoint,
  checkNotPinned,
  findMountPoint,
  findPlace,
  inheritSharing,
  placeOf,
} from './places.js';

function findSource(call: Call, path: string, what: string): Outcome<Reached> {
  const found = checkArgument(call, path !== '', `${what} needs a source`) ?? findPlace(call, path);
  return found instanceof Refusal ? found : placeOf(call, found);
}

/** Linux's do_loopback. The new mount has the options of the old, whatever the flags ask for. */
export function bind(call: Call, path: string, target: Reached, isRecursive: boolean): Outcome {
  const source = findSource(call, path, 'a bind mount');
  if (source instanceof Refusal) return source;
  const point = findMountPoint(call, target);
  if (point instanceof Refusal) return point;
  rejectEarlyStacking(call, target, point, 'a bind mount');
  const refusal = checkMayCopy(call, source, isRecursive) ?? checkSameKind(call, source, point);
  if (refusal) return refusal;

  rejectPropagation(call, point.mount);
  const on = { mount: point.mount.id, inode: point.id };
  const top = attachmentFrom({ ...source.mount, id: nextMountId(call), root: source.id, on, isPinned: false });
  const copies = [top];
  if (isRecursive) addCopies(call, copies, childrenOf(call.state, source.mount, source), top);
  putTable(call, top.namespace, [...tableOf(call), ...copies]);
  inheritSharing(call, top, point);
  return 0;
}

/** Linux's __do_loopback. */
export function checkMayCopy(call: Call, source: Reached, isRecursive: boolean): Refusal | undefined {
  if (source.links === 0 || source.parent === 0 || source.id === 0) throw new NotModelledError('mounting that');
  const { mount } = source;
  const wouldReveal = !isRecursive && childrenOf(call.state, mount, source).some(({ isPinned }) => isPinned);
  return (
    checkArgument(call, !mount.propagation.isUnbindable, 'the source is on an unbindable mount') ??
    checkIsMounted(call, mount) ??
    checkArgument(call, !wouldReveal, 'without MS_REC this would reveal what lies under an inherited mount')
  );
}

function checkSameKind(call: Call, source: Reached, point: Reached): Refusal | undefined {
  if (source.type === 'directory') return checkIsDirectory(call, point);
  return point.type === 'directory' ? checkIsDirectory(call, source) : undefined;
}

/** Linux's copy_tree, which leaves out what is unbindable. */
function addCopies(call: Call, copies: Attachment[], originals: readonly Attachment[], parent: Attachment): void {
  for (const original of originals) {
    const { propagation, isPinned, on } = original;
    if (propagation.isUnbindable && isPinned)
      throw new NotModelledError('a recursive bind above an inherited mount that was made unbindable');
    if (propagation.isUnbindable || !on) continue;
    const copy = { ...original, id: nextMountId(call) + copies.length, on: { mount: parent.id, inode: on.inode } };
    copies.push(copy);
    addCopies(call, copies, childrenOf(call.state, original), copy);
  }
}

/** Linux's do_move_mount. */
export function move(call: Call, path: string, target: Reached): Outcome {
  const source = findSource(call, path, 'a move');
  if (source instanceof Refusal) return source;
  const point = findMountPoint(call, target);
  if (point instanceof Refusal) return point;
  const { mount } = source;
  if (source.links === 0) throw new NotModelledError('moving a mount of a removed file');
  const family = familyOf(call.state, mount);
  const isSameKind = (source.type === 'directory') === (point.type === 'directory');
  const wouldBeCopied = isShared(point.mount) && family.some(({ propagation }) => propagation.isUnbindable);
  const isWithinItself = family.some(({ id }) => id === point.mount.id);
  const refusal =
    checkIsMountPoint(call, source, 'the source') ??
    checkIsMounted(call, mount) ??
    checkNotPinned(call, mount) ??
    checkArgument(call, isSameKind, 'a directory goes on a directory, and a file on a file') ??
    checkArgument(call, !isShared(parentOf(call.state, mount)), 'a mount cannot be moved away from a shared one') ??
    checkArgument(call, !wouldBeCopied, 'an unbindable mount cannot be moved to a shared one') ??
    call.refuseIf(isWithinItself, 'ELOOP', 'mount-within-itself', () => factsOf(call, source));
  if (refusal) return refusal;

  if (!mount.on) throw new NotModelledError("what lies under the namespace's root");
  rejectPropagation(call, point.mount);
  updateMount(call, mount, { on: { mount: point.mount.id, inode: point.id } });
  inheritSharing(call, mount, point);
  return 0;
}
