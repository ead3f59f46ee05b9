import type { Call } from './call.js';
import { capabilityBit, type Capability } from './capabilities.js';
import type { KernelCredentials } from './credentials.js';
import { rejectEarlyNamespace, earlyOwnership, isSuperuser } from './departed/privilege.js';
import { MINUS_ONE, toKernelId, type IdKind, type KernelId, type NamespaceId } from './ids.js';
import type { Errno, Outcome, Refusal } from './outcome.js';
import type { Privileged } from './reasons/operations.js';
import type { Lack } from './reasons/words.js';
import { INITIAL_NAMESPACE } from './state.js';

/** Linux's ns_capable: whether the caller has a capability over a namespace, by default its own. */
export function capable(
  call: Call,
  capability: Capability,
  target: number = call.credentials.namespace,
  credentials: KernelCredentials = call.credentials,
): boolean {
  if (call.machine.profile.mayBeEarly && !call.has('capabilities')) return isSuperuser(credentials, capability);
  const isEffective = credentials.effective !== 0n && (credentials.effective & capabilityBit[capability]) !== 0n;
  if (target === INITIAL_NAMESPACE && credentials.namespace === INITIAL_NAMESPACE) return isEffective;
  if (!call.has('namespaced-capabilities')) return isEffective;

  // Power flows downwards only, so walk up from the target and look for the caller.
  for (let namespace = call.namespaceAt(target); ; namespace = call.namespaceAt(namespace.parent)) {
    const isOwner = namespace.parent === credentials.namespace && namespace.owner === credentials.uid.effective;
    if (earlyOwnership(call, namespace, credentials) ?? isOwner) return true;
    if (namespace.id === credentials.namespace) return isEffective;
    if (namespace.parent === undefined) return false;
  }
}

/** Linux's in_userns. */
export function isAtOrBelow(call: Call, namespace: number | undefined, ancestor: number): boolean {
  while (namespace !== undefined && namespace !== ancestor) namespace = call.namespaceAt(namespace).parent;
  return namespace !== undefined;
}

/** Describes, for a reason, the privilege that `capable` did not find. */
export function lack(
  call: Call,
  capability: Capability,
  target: number = call.credentials.namespace,
  thing?: string,
): Lack {
  const { namespace, permitted, effective } = call.credentials;
  return {
    task: call.task.name,
    capability: call.has('capabilities') ? capability : undefined,
    where: target === namespace ? 'own' : target === INITIAL_NAMESPACE ? 'initial' : 'other',
    isOnlyPermitted: (permitted & ~effective & capabilityBit[capability]) !== 0n,
    thing,
    heldIn: target !== namespace && effective & capabilityBit[capability] ? namespace : undefined,
  };
}

/** An operation that takes one capability, in the user namespace that owns the thing. */
export function checkCapable(
  call: Call,
  capability: Capability,
  owner: number,
  what: string,
  thing?: string,
  errno: Errno = 'EPERM',
): Refusal | undefined {
  rejectEarlyNamespace(
    call,
    what.replace(/^\w/, (letter) => letter.toLowerCase()),
  );
  const isLacking = !capable(call, capability, owner);
  const isElsewhere = isLacking && capable(call, capability);
  const values = (): Privileged => ({ what, lack: lack(call, capability, owner, thing) });
  return (
    call.refuseIf(isElsewhere, errno, 'capability-in-wrong-namespace', values) ??
    call.refuseIf(isLacking, errno, 'needs-capability', values)
  );
}

export function checkArgument(call: Call, isValid: boolean, problem: string): Refusal | undefined {
  return call.refuseIf(!isValid, 'EINVAL', 'bad-argument', () => ({ problem }));
}

/** Who is UID 0 in the caller's namespace, if anyone is. */
export function namespaceRoot(call: Call): KernelId | undefined {
  return toKernelId(call.namespace.uid, 0 as NamespaceId);
}

/** Translates an ID that the caller passed. */
export function requireMapped(call: Call, kind: IdKind, id: NamespaceId): Outcome<KernelId> {
  // The initial namespace, where nearly every call is made, maps each ID to itself.
  const isItself = call.credentials.namespace === INITIAL_NAMESPACE && id < MINUS_ONE;
  return isItself && !call.isObserved ? (id as number as KernelId) : translate(call, kind, id);
}

function translate(call: Call, kind: IdKind, id: NamespaceId): Outcome<KernelId> {
  const map = call.idMap(kind);
  const mapped = toKernelId(map, id);
  const fault = mapped === undefined ? { kind, id, map } : undefined;
  return call.refuseFor(fault, 'EINVAL', 'id-unmapped') ?? (mapped as KernelId);
}
