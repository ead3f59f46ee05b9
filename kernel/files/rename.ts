import type { Call } from '../call.js';
import { rejectEarlyEmptyName } from '../departed/files.js';
import { Refusal, type Errno, type Outcome } from '../outcome.js';
import { checkMayCreateIn, checkSameMount } from './create.js';
import { checkEmpty, checkMayDelete, checkMayRewriteDots } from './deletion.js';
import { addName, lookup, removeName } from './directory.js';
import { factsOf, isWithin, type Inode } from './inode.js';
import { checkNotMountPoint } from './mounts/points.js';
import { rejectOnNfs } from './nfs.js';
import { checkNfsMove } from './nfs-deletion.js';
import { checkWritableMount } from './permission.js';
import { checkOrdinaryName, coveredBy, findVictim, remove } from './remove.js';
import { checkIsDirectory, findParent, placeOf, requireEntry, type Place, type Route } from './walk.js';

/** The two names of a rename, and the file that has the first. */
interface Move {
  readonly from: Place;
  readonly to: Place;
  readonly inode: Inode;
}

function findMove(call: Call, oldRoute: Route, newRoute: Route, errnoForDots: Errno): Outcome<Move> {
  const from = findParent(call, oldRoute);
  if (from instanceof Refusal) rejectEarlyEmptyName(call, from, newRoute.path);
  if (from instanceof Refusal) return from;
  const to = findParent(call, newRoute);
  if (to instanceof Refusal) return to;
  const inode =
    checkSameMount(call, from.directory, to.directory) ??
    checkOrdinaryName(call, from, 'EBUSY') ??
    checkOrdinaryName(call, to, errnoForDots) ??
    findVictim(call, from);
  return inode instanceof Refusal ? inode : { from, to, inode };
}

export function rename(call: Call, oldRoute: Route, newRoute: Route, mayReplace = true): Outcome {
  const move = findMove(call, oldRoute, newRoute, mayReplace ? 'EBUSY' : 'EEXIST');
  if (move instanceof Refusal) return move;
  const { from, to, inode } = move;
  if (!mayReplace) rejectOnNfs(from.directory, 'RENAME_NOREPLACE');
  const checkSlash = (): Refusal | undefined =>
    from.hasSlash || to.hasSlash ? checkIsDirectory(call, inode) : undefined;
  const replaced = to.directory.links === 0 ? requireEntry(call, to, undefined) : lookup(call, to.directory, to.name);
  if (replaced instanceof Refusal && call.has('rename-looks-up-both-first')) return replaced;
  if (replaced instanceof Refusal)
    return checkSlash() ?? checkNotAbove(call, inode, to.directory, 'EINVAL') ?? replaced;

  const misfit =
    call.refuseIf(replaced !== undefined && !mayReplace, 'EEXIST', 'file-exists', () => placeOf(call, to)) ??
    ((from.hasSlash || to.hasSlash) && !call.has('rename-checks-ancestors-first') ? checkSlash() : undefined) ??
    checkNotAbove(call, inode, to.directory, 'EINVAL') ??
    (replaced && checkNotAbove(call, replaced, from.directory, 'ENOTEMPTY')) ??
    checkSlash() ??
    checkWritableMount(call, from.directory);
  if (misfit || replaced?.id === inode.id) return misfit ?? 0;
  const checkMove = from.directory.mount.nfs ? checkNfsMove : checkMayMove;
  const refusal =
    checkMove(call, inode, from.directory, to.directory, replaced && coveredBy(call, replaced, to.directory)) ??
    (replaced && checkEmpty(call, replaced));
  if (refusal) return refusal;

  if (replaced) remove(call, to, replaced);
  addName(call, to.directory, to.name, inode);
  removeName(call, from.directory, from.name, inode);
  return 0;
}

function checkNotAbove(call: Call, inode: Inode, directory: Inode, errno: Errno): Refusal | undefined {
  return call.refuseIf(isWithin(call.state, directory, inode), errno, 'rename-within-itself', () =>
    factsOf(call, inode),
  );
}

/** Linux's vfs_rename. */
function checkMayMove(
  call: Call,
  inode: Inode,
  from: Inode,
  to: Inode,
  replaced: Inode | undefined,
): Refusal | undefined {
  const isDirectory = inode.type === 'directory';
  return (
    checkMayDelete(call, from, inode, isDirectory) ??
    (replaced ? checkMayDelete(call, to, replaced, isDirectory) : checkMayCreateIn(call, to)) ??
    checkMayRewriteDots(call, inode, from, to) ??
    checkNotMountPoint(call, inode) ??
    (replaced && checkNotMountPoint(call, replaced))
  );
}

/** RENAME_EXCHANGE: each file loses its name and gets the other's, so the rules for removing hold on both sides. */
export function exchange(call: Call, firstRoute: Route, secondRoute: Route): Outcome {
  const move = findMove(call, firstRoute, secondRoute, 'EBUSY');
  if (move instanceof Refusal) return move;
  const { from, to, inode: first } = move;
  rejectOnNfs(from.directory, 'RENAME_EXCHANGE');
  const second = findVictim(call, to);
  if (second instanceof Refusal) return second;

  const checkSlashes = (): Refusal | undefined =>
    (to.hasSlash ? checkIsDirectory(call, second) : undefined) ??
    (from.hasSlash ? checkIsDirectory(call, first) : undefined);
  const misfit =
    ((from.hasSlash || to.hasSlash) && !call.has('rename-checks-ancestors-first') ? checkSlashes() : undefined) ??
    checkNotAbove(call, first, to.directory, 'EINVAL') ??
    checkNotAbove(call, second, from.directory, 'EINVAL') ??
    checkSlashes();
  if (misfit || first.id === second.id) return misfit ?? 0;
  const refusal = checkMaySwap(call, from.directory, first, to.directory, second);
  if (refusal) return refusal;

  removeName(call, from.directory, from.name, first);
  removeName(call, to.directory, to.name, second);
  addName(call, to.directory, to.name, first);
  addName(call, from.directory, from.name, second);
  return 0;
}

function checkMaySwap(call: Call, from: Inode, first: Inode, to: Inode, second: Inode): Refusal | undefined {
  return (
    checkMayDelete(call, from, first, first.type === 'directory') ??
    checkMayDelete(call, to, second, second.type === 'directory') ??
    checkMayRewriteDots(call, first, from, to) ??
    checkMayRewriteDots(call, second, to, from) ??
    checkNotMountPoint(call, first) ??
    checkNotMountPoint(call, second)
  );
}
