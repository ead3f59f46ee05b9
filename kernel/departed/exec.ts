// What execve did in kernels that have gone.

import type { Call } from '../call.js';
import { checkDescriptorFree } from '../files/descriptors.js';
import type { FileCapabilities } from '../files/inode.js';
import { toNamespaceId, type KernelId } from '../ids.js';
import type { Refusal } from '../outcome.js';

/** The first kernels with ID maps refused a set-ID file of an unmapped owner; later ones ignore its bits. */
export function refuseUnmappedOwner(
  call: Call,
  path: string,
  uid: KernelId | undefined,
  gid: KernelId | undefined,
): Refusal | undefined {
  if (call.has('unprivileged-userns')) return undefined;
  const isUnmapped =
    (uid !== undefined && toNamespaceId(call.namespace.uid, uid) === undefined) ||
    (gid !== undefined && toNamespaceId(call.namespace.gid, gid) === undefined);
  return call.refuseIf(isUnmapped, 'EPERM', 'setid-owner-unmapped', () => ({ path }));
}

/** From 2.4.0 to 6.16 an execve was set-ID whenever an effective ID differed from the real one, changed or not. */
export function setIdByRealIds(call: Call, euid: KernelId, egid: KernelId): boolean | undefined {
  if (call.has('setid-means-id-changed') || !call.has('unsafe-execve-downgrades')) return undefined;
  return euid !== call.credentials.uid.real || egid !== call.credentials.gid.real;
}

/**
 * Before 4.14 secure mode went by the IDs that the program ended up with, so a set-ID execve that was downgraded had none.
 * No call's result shows this, so it has no behaviour of its own, and goes by one that came in the same release.
 */
export function secureByFinalIds(call: Call): boolean {
  return !call.has('namespaced-file-capabilities');
}

/** Before 2.5.35 the other threads ran on beside the new program, with a hand in its files. */
export function threadsSurviveExec(call: Call): boolean {
  return call.process.liveThreads > 1 && !call.has('execve-ends-threads');
}

/** Before 3.2 a set-user-ID-root file got all of root's capabilities, unless its own were effective. */
export function rootBeatsFileCapabilities(call: Call, { effective }: FileCapabilities): boolean {
  return (
    !call.has('setuid-root-keeps-any-file-caps') && !(effective && call.has('setuid-root-keeps-effective-file-caps'))
  );
}

/** Before 2.4.0 an unsafe execve failed, where it now runs without the gain. */
export function refuseUnsafeExec(call: Call, wouldGain: boolean): Refusal | undefined {
  if (call.has('unsafe-execve-downgrades')) return undefined;
  return call.refuseIf(threadsSurviveExec(call) && wouldGain, 'EPERM', 'unsafe-execve', () => ({}));
}

/** Before 2.6.30 the loader gave the program's file a descriptor while it worked. */
export function checkRoomForProgram(call: Call): Refusal | undefined {
  return call.has('execve-takes-no-descriptor') ? undefined : checkDescriptorFree(call);
}
