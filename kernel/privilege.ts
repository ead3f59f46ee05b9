import type { Call } from './call.js';
import { capabilityBit, type KnownCapability } from './capabilities.js';
import type { KernelCredentials } from './credentials.js';
import { ROOT, toKernelId, type KernelId, type NamespaceId } from './ids.js';
import type { Lack } from './reasons/words.js';
import { INITIAL_NAMESPACE } from './state.js';

/** Linux's ns_capable: whether the caller has a capability over a namespace, by default its own. */
export function capable(
  call: Call,
  capability: KnownCapability,
  target: number = call.credentials.namespace,
  credentials: KernelCredentials = call.credentials,
): boolean {
  if (!call.has('capabilities')) return credentials.uid[capability.startsWith('CAP_DAC') ? 'fs' : 'effective'] === ROOT;
  const isEffective = credentials.effective !== 0n && (credentials.effective & capabilityBit[capability]) !== 0n;
  if (target === INITIAL_NAMESPACE && credentials.namespace === INITIAL_NAMESPACE) return isEffective;
  if (!call.has('namespaced-capabilities')) return isEffective;

  // Power flows downwards only, so walk up from the target and look for the caller.
  for (let namespace = call.namespaceAt(target); ; namespace = call.namespaceAt(namespace.parent)) {
    const isOwner = call.has('id-maps')
      ? namespace.owner === credentials.uid.effective &&
        (namespace.parent === credentials.namespace || !call.has('unprivileged-userns'))
      : namespace.owner === credentials.uid.real && namespace.parent === credentials.namespace;
    if (isOwner && namespace.parent !== undefined) return true;
    if (namespace.id === credentials.namespace) return isEffective;
    if (namespace.parent === undefined) return false;
  }
}

/** Describes, for a reason, the privilege that `capable` did not find. */
export function lack(call: Call, capability: KnownCapability, target: number = call.credentials.namespace): Lack {
  const { namespace, permitted, effective } = call.credentials;
  return {
    task: call.task.name,
    capability: call.has('capabilities') ? capability : undefined,
    where: target === namespace ? 'own' : target === INITIAL_NAMESPACE ? 'initial' : 'other',
    isOnlyPermitted: (permitted & ~effective & capabilityBit[capability]) !== 0n,
  };
}

/** Who is UID 0 in the caller's namespace, if anyone is. */
export function namespaceRoot(call: Call): KernelId | undefined {
  return toKernelId(call.namespace.uid, 0 as NamespaceId);
}
