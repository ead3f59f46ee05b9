// The words in which each system's file states its rules.

import type { Call } from '../../kernel/call.js';
import { ids, sameIds, withIds, type KernelCredentials, type KernelIds } from '../../kernel/credentials.js';
import { SET_GID, SET_UID, type Inode } from '../../kernel/files/inode.js';
import { MINUS_ONE, type IdKind, type KernelId } from '../../kernel/ids.js';
import { refuse, type Refusal } from '../../kernel/outcome.js';
import type { HeldRole } from '../../kernel/reasons/systems.js';
import { threadsOf } from '../../kernel/state.js';
import type { OtherSystem } from './system.js';

export const ANY_HELD: readonly HeldRole[] = ['real', 'effective', 'saved'];

export const isRoot = (call: Call): boolean => call.credentials.uid.effective === 0;

/** An argument, or undefined for -1. */
export const given = (id: KernelId): KernelId | undefined => (id === (MINUS_ONE as number) ? undefined : id);

export const systemOf = (call: Call): OtherSystem => call.machine.other?.rules as OtherSystem;

export const titleOf = (call: Call): string => call.machine.other?.title ?? 'Linux';

/** Unless the caller is root, an ID that is asked for must be one that it holds in one of these roles. */
export function checkHeld(
  call: Call,
  kind: IdKind,
  asked: Partial<Record<HeldRole | 'new', KernelId>>,
  from: readonly HeldRole[],
): Refusal | undefined {
  const held = call.ids(kind);
  const wrong = Object.entries(asked).find(([, id]) => id !== undefined && !from.some((role) => held[role] === id));
  if (!wrong || isRoot(call)) return undefined;
  const roles = systemOf(call).isEarlyBsd ? ANY_HELD.slice(0, 2) : ANY_HELD;
  return refuse('EPERM', 'id-not-allowed', {
    system: titleOf(call),
    kind,
    role: wrong[0],
    id: wrong[1],
    from,
    held: { ...held },
    roles,
  });
}

export function checkRoot(call: Call): Refusal | undefined {
  return isRoot(call) ? undefined : refuse('EPERM', 'groups-need-root', { system: titleOf(call) });
}

export function checkGroupCount(call: Call, groups: readonly KernelId[], limit: number): Refusal | undefined {
  return groups.length > limit ? refuse('EINVAL', 'too-many-groups', { count: groups.length, limit }) : undefined;
}

/** Says something about a call that succeeded, after the system's name. */
export function remark(call: Call, applies: boolean, text: string): void {
  call.noteIf(applies, 'system-remark', () => ({ system: titleOf(call), text }));
}

/** Credentials belong to the process, so every thread gets them. */
export function commitToProcess(call: Call, next: KernelCredentials): 0 {
  for (const { slot } of threadsOf(call.state, call.task)) call.draftTask(slot).credentials = next;
  return 0;
}

/** The credentials with some IDs replaced. These systems have no filesystem ID: the effective one does its work. */
export function withChanged(
  call: Call,
  old: KernelCredentials,
  kind: IdKind,
  changed: Partial<KernelIds>,
): KernelCredentials {
  const { isEarlyBsd, groupsAfter } = systemOf(call);
  const { real = old[kind].real, effective = old[kind].effective, saved = old[kind].saved } = changed;
  const next = ids(real, effective, isEarlyBsd ? effective : saved, effective);
  if (sameIds(next, old[kind])) return old;
  if (kind === 'uid') return withIds(old, next, old.gid, old);
  return withIds(groupsAfter ? withGroups(old, groupsAfter(old, effective)) : old, old.uid, next, old);
}

export function withGroups(old: KernelCredentials, groups: readonly KernelId[]): KernelCredentials {
  return { ...old, groups: Object.freeze([...groups]) };
}

function change(call: Call, next: KernelCredentials): 0 {
  if (next === call.credentials) return 0;
  if (systemOf(call).isTaintedByChange && !call.process.isTainted) call.draftProcess().isTainted = true;
  return commitToProcess(call, next);
}

/** Sets the IDs that are given, and leaves the others. */
export function setIds(call: Call, kind: IdKind, changed: Partial<KernelIds>): 0 {
  return change(call, withChanged(call, call.credentials, kind, changed));
}

export function setGroups(call: Call, groups: readonly KernelId[]): 0 {
  return change(call, withGroups(call.credentials, groups));
}

export const allThree = (id: KernelId | undefined): Partial<KernelIds> => ({ real: id, effective: id, saved: id });

/** For a system on which the first of the groups is the effective GID. */
export const effectiveFirst = ({ gid, groups }: KernelCredentials): KernelId[] => [gid.effective, ...groups];

export function setEffectiveAndGroups(call: Call, effective: KernelId, groups: readonly KernelId[]): 0 {
  remark(call, effective !== call.credentials.gid.effective, 'the first of the groups is the effective GID.');
  setIds(call, 'gid', { effective });
  return setGroups(call, groups);
}

/** setresuid as the BSDs have it: any of the three IDs in any place. */
export function rearrange(call: Call, kind: IdKind, real: KernelId, effective: KernelId, saved: KernelId): 0 | Refusal {
  const asked = { real: given(real), effective: given(effective), saved: given(saved) };
  return checkHeld(call, kind, asked, ANY_HELD) ?? setIds(call, kind, asked);
}

/** setuid as System V has it: root sets all three IDs, and anyone else the effective one. */
export function setAllIfRoot(call: Call, kind: IdKind, id: KernelId): 0 | Refusal {
  const refusal = checkHeld(call, kind, { new: id }, ['real', 'saved']);
  if (refusal) return refusal;
  const { saved } = call.ids(kind);
  remark(call, !isRoot(call) && saved !== id, `only root's set${kind} changes the saved ID, which is still ${saved}.`);
  return setIds(call, kind, isRoot(call) ? allThree(id) : { effective: id });
}

/** A handler for seteuid that takes the ID from these roles. */
export const setEffectiveFrom =
  (from: readonly HeldRole[]) =>
  (call: Call, kind: IdKind, effective: KernelId): 0 | Refusal =>
    checkHeld(call, kind, { effective }, from) ?? setIds(call, kind, { effective });

/** issetugid as 4.4BSD left it: an execve that changes an ID sets it, and one with real and effective IDs alike clears it. */
export function staysTainted({ credentials: { uid, gid }, process }: Call, file: Inode): boolean {
  const changesId =
    (file.mode & SET_UID && file.uid !== uid.effective) || (file.mode & SET_GID && file.gid !== gid.effective);
  return Boolean(changesId) || (process.isTainted && (uid.real !== uid.effective || gid.real !== gid.effective));
}
