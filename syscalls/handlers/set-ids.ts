import { allocateCredentials } from '../../kernel/allocation.js';
import { setDumpable } from '../../kernel/attributes.js';
import type { Call } from '../../kernel/call.js';
import { changeFilesystemId, changeIds, startCounting } from '../../kernel/change-ids.js';
import { holds, ids, type KernelIds } from '../../kernel/credentials.js';
import { MINUS_ONE, ROOT, toKernelId, type IdKind, type KernelId, type NamespaceId } from '../../kernel/ids.js';
import type { Outcome, Refusal } from '../../kernel/outcome.js';
import { capable, lack } from '../../kernel/privilege.js';
import type { Denied } from '../../kernel/reasons/ids.js';
import { SETID_CAPABILITY } from '../../namespaces/maps.js';
import { shownIds } from './get-ids.js';

// Every setter has the same shape: translate (EINVAL), allocate (ENOMEM), check permission (EPERM), change.

/** setuid and setgid. */
export function setid(call: Call, kind: IdKind, argument: NamespaceId): Outcome {
  const old = call.credentials[kind];
  const id = toKernelId(call.namespace[kind], argument);
  const isPrivileged = maySetAnyId(call, kind);
  const isAllowed = isPrivileged || id === old.real || id === old.saved;
  const refusal =
    checkMapped(call, kind, argument, id) ??
    allocateCredentials(call) ??
    call.refuseIf(!isAllowed, 'EPERM', 'setid-not-real-or-saved', () => denied(call, kind, argument));
  if (refusal || id === undefined) return refusal as Refusal;

  call.noteIf(isPrivileged && id !== old.saved, 'setid-drops-all', () => ({ kind }));
  call.noteIf(!isPrivileged && id !== old.saved, 'setid-keeps-saved', () => ({
    kind,
    saved: call.shown(kind, old.saved),
  }));
  return changeIds(call, kind, isPrivileged ? ids(id, id, id, id) : ids(old.real, id, old.saved, id));
}

/** setreuid and setregid. */
export function setreid(call: Call, kind: IdKind, realArgument: NamespaceId, effectiveArgument: NamespaceId): Outcome {
  const old = call.credentials[kind];
  const real = requested(call, kind, realArgument, old.real);
  const effective = requested(call, kind, effectiveArgument, old.effective);
  const isPrivileged = maySetAnyId(call, kind);
  const acceptsSaved = isPrivileged || call.has(kind === 'uid' ? 'setreuid-to-saved' : 'setregid-to-saved');
  const mayTakeReal = isPrivileged || real === old.real || real === old.effective;
  const mayTakeEffective =
    isPrivileged || effective === old.real || effective === old.effective || (acceptsSaved && effective === old.saved);
  const refusal =
    checkMapped(call, kind, realArgument, real) ??
    checkMapped(call, kind, effectiveArgument, effective) ??
    allocateCredentials(call) ??
    call.refuseIf(!mayTakeReal, 'EPERM', 'setre-real', () => denied(call, kind, realArgument)) ??
    call.refuseIf(!mayTakeEffective, 'EPERM', 'setre-effective', () => ({
      ...denied(call, kind, effectiveArgument),
      acceptsSaved,
    }));
  if (refusal || real === undefined || effective === undefined) return refusal as Refusal;

  // BSD programs know no saved ID, and setreuid is how they drop privilege for good. So the saved ID
  // follows the effective one, unless the call only steps down to the real ID for a while.
  const setsEffective = effectiveArgument !== MINUS_ONE;
  const savedFollows = call.has('setre-keeps-saved-id')
    ? realArgument !== MINUS_ONE || (setsEffective && effective !== old.real)
    : setsEffective;
  const saved = savedFollows ? effective : old.saved;
  call.noteIf(saved !== old.saved, 'saved-id-overwritten', () => ({
    kind,
    lost: call.shown(kind, old.saved),
    saved: call.shown(kind, saved),
  }));

  const fs = kind === 'uid' && !setsEffective && call.has('setreuid-raw-fsuid') ? (0xffff as KernelId) : effective;
  return changeIds(call, kind, ids(real, effective, saved, fs));
}

/** setresuid and setresgid. */
export function setresid(
  call: Call,
  kind: IdKind,
  realArgument: NamespaceId,
  effectiveArgument: NamespaceId,
  savedArgument: NamespaceId,
): Outcome {
  const old = call.credentials[kind];
  const real = requested(call, kind, realArgument, old.real);
  const effective = requested(call, kind, effectiveArgument, old.effective);
  const saved = requested(call, kind, savedArgument, old.saved);
  const unmapped =
    checkMapped(call, kind, realArgument, real) ??
    checkMapped(call, kind, effectiveArgument, effective) ??
    checkMapped(call, kind, savedArgument, saved);
  if (real === undefined || effective === undefined || saved === undefined) return unmapped as Refusal;

  const setsEffective = effectiveArgument !== MINUS_ONE;
  const hasShortcut = call.has('setres-no-op-shortcut');
  const keepsAllThree = real === old.real && effective === old.effective && saved === old.saved;
  const isNoOp = hasShortcut && keepsAllThree && (!setsEffective || effective === old.fs);
  const foreign = !holds(old, real)
    ? realArgument
    : !holds(old, effective)
      ? effectiveArgument
      : !holds(old, saved)
        ? savedArgument
        : undefined;
  const refusal =
    (hasShortcut ? undefined : allocateCredentials(call)) ??
    call.refuseIf(foreign !== undefined && !maySetAnyResId(call, kind), 'EPERM', 'setres-not-held', () => ({
      ...denied(call, kind, foreign as NamespaceId),
      honoursPrivilege: call.has('setresgid'),
    })) ??
    (hasShortcut && !isNoOp ? allocateCredentials(call) : undefined);
  if (refusal) return refusal;

  const resetsFs = !isNoOp && (call.has('setres-resets-fs-id') || (setsEffective && call.has('setresgid')));
  const fs = resetsFs ? effective : old.fs;
  call.noteIf(fs !== effective, 'fs-id-kept', () => ({ kind, fs: call.shown(kind, fs) }));
  const outcome = changeIds(call, kind, ids(real, effective, saved, fs));
  if (outcome === 0 && kind === 'uid' && realArgument !== MINUS_ONE) {
    startCounting(call);
    if (real !== old.real && !setsEffective && call.has('setresuid-real-clears-dumpable')) setDumpable(call, false);
  }
  return outcome;
}

/** setfsuid and setfsgid. They return the old ID whether or not they did anything. */
export function setfsid(call: Call, kind: IdKind, argument: NamespaceId): NamespaceId {
  const old = call.credentials[kind];
  const id = toKernelId(call.namespace[kind], argument);
  const why =
    id === undefined
      ? 'unmapped'
      : allocateCredentials(call)
        ? 'memory'
        : maySetFsId(call, kind, old, id)
          ? undefined
          : 'privilege';
  const isIgnored = call.noteIf(why !== undefined, 'setfs-ignored', () => ({ ...denied(call, kind, argument), why }));
  if (!isIgnored && id !== undefined && id !== old.fs) {
    changeFilesystemId(call, kind, ids(old.real, old.effective, old.saved, id));
    if (call.has('setid-clears-dumpable')) setDumpable(call, false);
  }
  return call.shown(kind, old.fs);
}

/** The ID that an argument asks for: the current one for -1, and undefined if it has no mapping. */
function requested(call: Call, kind: IdKind, argument: NamespaceId, current: KernelId): KernelId | undefined {
  return argument === MINUS_ONE ? current : toKernelId(call.namespace[kind], argument);
}

export function checkMapped(
  call: Call,
  kind: IdKind,
  argument: NamespaceId,
  id: KernelId | undefined,
): Refusal | undefined {
  return call.refuseIf(id === undefined, 'EINVAL', 'id-unmapped', () => ({
    kind,
    id: argument,
    map: call.namespace[kind],
  }));
}

function maySetAnyId(call: Call, kind: IdKind): boolean {
  return capable(call, SETID_CAPABILITY[kind]);
}

function maySetAnyResId(call: Call, kind: IdKind): boolean {
  return call.has('setres-any-root-uid')
    ? holds(call.credentials.uid, ROOT)
    : call.has('setresgid') && maySetAnyId(call, kind);
}

function maySetFsId(call: Call, kind: IdKind, old: KernelIds, id: KernelId): boolean {
  return holds(old, id) || id === old.fs || maySetAnyId(call, kind);
}

function denied(call: Call, kind: IdKind, id: NamespaceId): Denied {
  return { kind, id, held: shownIds(call, kind, call.credentials[kind]), lack: lack(call, SETID_CAPABILITY[kind]) };
}
