// Who was privileged in kernels that have gone.

import type { Call } from '../call.js';
import type { Capability } from '../capabilities.js';
import type { KernelCredentials } from '../credentials.js';
import { NotModelledError } from '../errors.js';
import { ROOT } from '../ids.js';
import type { UserNamespace } from '../state.js';

const ABOUT_FILES = /^CAP_(DAC|CHOWN|FOWNER|FSETID)/;

/** Before capabilities there was root alone, known by the filesystem UID where files were concerned. */
export function isSuperuser({ uid }: KernelCredentials, capability: Capability): boolean {
  return (ABOUT_FILES.test(capability) ? uid.fs : uid.effective) === ROOT;
}

/** Before 3.8 a namespace's owner ruled it from anywhere, and before 3.5 was known by the real UID. */
export function earlyOwnership(
  call: Call,
  { owner, parent }: UserNamespace,
  { uid, namespace }: KernelCredentials,
): boolean | undefined {
  if (!call.has('id-maps')) return owner === uid.real && parent === namespace;
  return call.has('unprivileged-userns') ? undefined : owner === uid.effective && parent !== undefined;
}

export function rejectUnknownOperation(call: Call, what: string): void {
  if (!call.has('operations-known')) throw new NotModelledError(`${what} before Linux 2.6.12`);
}
