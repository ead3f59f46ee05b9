import type { Call } from './call.js';
import { capabilityBit, capabilitySet, type CapabilitySet } from './capabilities.js';
import { commit } from './commit.js';
import {
  holds,
  sameIds,
  SECUREBITS,
  withIds,
  type KernelCredentials,
  type KernelIds,
  type Powers,
} from './credentials.js';
import type { IdKind } from './ids.js';
import type { Outcome } from './outcome.js';
import { namespaceRoot } from './privilege.js';
import { changeUser } from './process-limit.js';

/** The end of every set*id call, once permission is settled: assign, fix up capabilities, account, commit. */
export function changeIds(call: Call, kind: IdKind, ids: KernelIds): Outcome {
  const old = call.credentials;
  if (sameIds(ids, call.ids(kind))) return 0;
  if (kind === 'gid') return commit(call, withIds(old, old.uid, ids, old));
  const next = withIds(old, ids, old.gid, fixesUpCapabilities(call) ? followUids(call, old, ids) : old);
  const refusal = ids.real === old.uid.real ? undefined : changeUser(call, next);
  return refusal ?? commit(call, next);
}

/** The end of setfsuid and setfsgid. */
export function changeFilesystemId(call: Call, kind: IdKind, ids: KernelIds): void {
  const old = call.credentials;
  if (kind === 'gid') return void commit(call, withIds(old, old.uid, ids, old));
  const root = namespaceRoot(call);
  const mask = fixesUpCapabilities(call) ? filesystemCapabilities(call) : 0n;
  let { effective } = old;
  call.noteIf(old.uid.fs === root && mask !== 0n, 'fsuid-left-root', () => ({}));
  if (old.uid.fs === root) effective &= ~mask;
  if (ids.fs === root) effective |= old.permitted & mask;
  commit(call, withIds(old, ids, old.gid, { permitted: old.permitted, effective, ambient: old.ambient }));
}

/** The capabilities that come and go with filesystem UID 0. */
function filesystemCapabilities(call: Call): CapabilitySet {
  let set = capabilitySet('CAP_CHOWN', 'CAP_DAC_OVERRIDE', 'CAP_DAC_READ_SEARCH', 'CAP_FOWNER', 'CAP_FSETID');
  if (call.has('capabilities-64-bit')) set |= capabilityBit.CAP_MAC_OVERRIDE;
  if (call.has('fs-mask-mknod')) set |= capabilityBit.CAP_MKNOD;
  if (call.has('fs-mask-immutable')) set |= capabilityBit.CAP_LINUX_IMMUTABLE;
  return set;
}

function fixesUpCapabilities(call: Call): boolean {
  return call.has('capabilities') && !(call.credentials.securebits & SECUREBITS.SECBIT_NO_SETUID_FIXUP);
}

/** Linux's cap_emulate_setxuid: capabilities follow UID 0, for programs that know nothing of them. */
function followUids(call: Call, old: KernelCredentials, next: KernelIds): Powers {
  let { permitted, effective, ambient } = old;
  const root = namespaceRoot(call);
  const keepCaps = (old.securebits & SECUREBITS.SECBIT_KEEP_CAPS) !== 0;
  const losesRoot = holds(old.uid, root) && !holds(next, root);
  call.noteIf(losesRoot, 'last-root-uid-gone', () => ({ keepCaps }));
  if (losesRoot) {
    if (!keepCaps) permitted = effective = 0n;
    ambient = 0n;
  }

  const wasRoot = old.uid.effective === root;
  const isRoot = next.effective === root;
  if (wasRoot !== isRoot) effective = isRoot ? permitted : 0n;
  call.noteIf(wasRoot && !isRoot && !losesRoot, 'euid-left-root', () => ({
    via: next.real === root ? 'real' : 'saved',
  }));
  call.noteIf(!wasRoot && isRoot, 'euid-became-root', () => ({}));
  return { permitted, effective, ambient };
}
