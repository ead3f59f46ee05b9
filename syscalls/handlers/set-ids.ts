import { allocateCredentials } from '../../kernel/allocation.js';
import { clearDumpable } from '../../kernel/attributes.js';
import type { Call } from '../../kernel/call.js';
import { changeFilesystemId, changeIds } from '../../kernel/change-ids.js';
import { holds, ids } from '../../kernel/credentials.js';
import {
  afterNamingRealUid,
  allocateBeforeChecking,
  earlySavedFollows,
  earlySetresPrivilege,
  setreIgnoresSaved,
  setresLeavesFilesystemId,
  strayFilesystemUid,
} from '../../kernel/departed/set-ids.js';
import { MINUS_ONE, toKernelId, type IdKind, type KernelId, type NamespaceId } from '../../kernel/ids.js';
import { Refusal, type Outcome } from '../../kernel/outcome.js';
import { capable, lack, requireMapped } from '../../kernel/privilege.js';
import type { Denied } from '../../kernel/reasons/ids.js';
import { SETID_CAPABILITY } from '../../namespaces/maps.js';
import { shownIds } from './get-ids.js';

// Every setter has the same shape: translate (EINVAL), allocate (ENOMEM), check permission (EPERM), change.

/** setuid and setgid. */
export function setid(call: Call, kind: IdKind, argument: NamespaceId): Outcome {
  const old = call.ids(kind);
  const id = requireMapped(call, kind, argument);
  if (id instanceof Refusal) return id;

  const isPrivileged = maySetAnyId(call, kind);
  const isAllowed = isPrivileged || id === old.real || id === old.saved;
  const refusal =
    allocateCredentials(call) ??
    call.refuseIf(!isAllowed, 'EPERM', 'setid-not-real-or-saved', () => denied(call, kind, argument));
  if (refusal) return refusal;

  call.noteIf(isPrivileged && id !== old.saved, 'setid-drops-all', () => ({ kind }));
  call.noteIf(!isPrivileged && id !== old.saved, 'setid-keeps-saved', () => ({
    kind,
    saved: call.shown(kind, old.saved),
  }));
  return changeIds(call, kind, isPrivileged ? ids(id, id, id, id) : ids(old.real, id, old.saved, id));
}

/** setreuid and setregid. */
export function setreid(call: Call, kind: IdKind, realArgument: NamespaceId, effectiveArgument: NamespaceId): Outcome {
  const old = call.ids(kind);
  const real = requested(call, kind, realArgument, old.real);
  if (real instanceof Refusal) return real;
  const effective = requested(call, kind, effectiveArgument, old.effective);
  if (effective instanceof Refusal) return effective;

  const isPrivileged = maySetAnyId(call, kind);
  const acceptsSaved = isPrivileged || !setreIgnoresSaved(call, kind);
  const mayTakeReal = isPrivileged || real === old.real || real === old.effective;
  const mayTakeEffective =
    isPrivileged || effective === old.real || effective === old.effective || (acceptsSaved && effective === old.saved);
  const refusal =
    allocateCredentials(call) ??
    call.refuseIf(!mayTakeReal, 'EPERM', 'setre-real', () => denied(call, kind, realArgument)) ??
    call.refuseIf(!mayTakeEffective, 'EPERM', 'setre-effective', () => ({
      ...denied(call, kind, effectiveArgument),
      acceptsSaved,
    }));
  if (refusal) return refusal;

  // BSD programs know no saved ID, and setreuid is how they drop privilege for good. So the saved ID
  // follows the effective one, unless the call only steps down to the real ID for a while.
  const setsEffective = effectiveArgument !== MINUS_ONE;
  const isForGood = realArgument !== MINUS_ONE || (setsEffective && effective !== old.real);
  const saved = (earlySavedFollows(call, setsEffective) ?? isForGood) ? effective : old.saved;
  call.noteIf(saved !== old.saved, 'saved-id-overwritten', () => ({
    kind,
    lost: call.shown(kind, old.saved),
    saved: call.shown(kind, saved),
  }));
  return changeIds(call, kind, ids(real, effective, saved, strayFilesystemUid(call, kind, setsEffective) ?? effective));
}

/** setresuid and setresgid. */
export function setresid(
  call: Call,
  kind: IdKind,
  realArgument: NamespaceId,
  effectiveArgument: NamespaceId,
  savedArgument: NamespaceId,
): Outcome {
  const old = call.ids(kind);
  const real = requested(call, kind, realArgument, old.real);
  if (real instanceof Refusal) return real;
  const effective = requested(call, kind, effectiveArgument, old.effective);
  if (effective instanceof Refusal) return effective;
  const saved = requested(call, kind, savedArgument, old.saved);
  if (saved instanceof Refusal) return saved;

  const setsEffective = effectiveArgument !== MINUS_ONE;
  const keepsAllThree = real === old.real && effective === old.effective && saved === old.saved;
  const isNoOp = keepsAllThree && (!setsEffective || effective === old.fs) && call.has('setres-no-op-shortcut');
  const holdsReal = holds(old, real);
  const holdsEffective = holds(old, effective);
  const onlyRearranges = holdsReal && holdsEffective && holds(old, saved);
  const isAllowed = onlyRearranges || (earlySetresPrivilege(call) ?? maySetAnyId(call, kind));
  const firstNew = !holdsReal ? realArgument : !holdsEffective ? effectiveArgument : savedArgument;
  const refusal =
    allocateBeforeChecking(call) ??
    checkMayTakeThree(call, kind, isAllowed, firstNew) ??
    (isNoOp ? undefined : allocateCredentials(call));
  if (refusal) return refusal;

  const fs = isNoOp || setresLeavesFilesystemId(call, setsEffective) ? old.fs : effective;
  noteKeptFsId(call, kind, fs, effective);
  const outcome = changeIds(call, kind, ids(real, effective, saved, fs));
  if (outcome === 0 && kind === 'uid' && realArgument !== MINUS_ONE)
    afterNamingRealUid(call, real !== old.real && !setsEffective);
  return outcome;
}

// These two stand apart, since a closure in setresid would have V8 keep its variables on the heap.

function checkMayTakeThree(call: Call, kind: IdKind, isAllowed: boolean, firstNew: NamespaceId): Refusal | undefined {
  return call.refuseIf(!isAllowed, 'EPERM', 'setres-not-held', () => ({
    ...denied(call, kind, firstNew),
    honoursPrivilege: call.has('setresgid'),
  }));
}

function noteKeptFsId(call: Call, kind: IdKind, fs: KernelId, effective: KernelId): void {
  call.noteIf(fs !== effective, 'fs-id-kept', () => ({ kind, fs: call.shown(kind, fs) }));
}

/** setfsuid and setfsgid. They return the old ID whether or not they did anything. */
export function setfsid(call: Call, kind: IdKind, argument: NamespaceId): NamespaceId {
  const old = call.ids(kind);
  const id = toKernelId(call.idMap(kind), argument);
  const why = obstacleToFsId(call, kind, id);
  call.noteIf(why !== undefined, 'setfs-ignored', () => ({ ...denied(call, kind, argument), why }));
  if (why === undefined && id !== undefined && id !== old.fs) {
    changeFilesystemId(call, kind, ids(old.real, old.effective, old.saved, id));
    if (call.has('setid-clears-dumpable')) clearDumpable(call, 'ids');
  }
  return call.shown(kind, old.fs);
}

function obstacleToFsId(call: Call, kind: IdKind, id: KernelId | undefined): string | undefined {
  const old = call.ids(kind);
  if (id === undefined) return 'unmapped';
  if (allocateCredentials(call)) return 'memory';
  return holds(old, id) || id === old.fs || maySetAnyId(call, kind) ? undefined : 'privilege';
}

/** The ID that an argument asks for: the current one for -1. */
function requested(call: Call, kind: IdKind, argument: NamespaceId, current: KernelId): Outcome<KernelId> {
  return argument === MINUS_ONE ? current : requireMapped(call, kind, argument);
}

function maySetAnyId(call: Call, kind: IdKind): boolean {
  return capable(call, kind === 'uid' ? 'CAP_SETUID' : 'CAP_SETGID');
}

function denied(call: Call, kind: IdKind, id: NamespaceId): Denied {
  return { kind, id, held: shownIds(call, kind, call.ids(kind)), lack: lack(call, SETID_CAPABILITY[kind]) };
}
