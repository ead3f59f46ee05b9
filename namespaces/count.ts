import type { Call } from '../kernel/call.js';
import type { KernelId } from '../kernel/ids.js';
import type { Refusal } from '../kernel/outcome.js';
import { entry } from '../kernel/state.js';

/** Linux's inc_user_namespaces: a namespace is charged to its creator, and to the creator of each one above. */
export function checkNamespaceCount(call: Call): Refusal | undefined {
  let uid = call.credentials.uid.effective;
  for (let namespace = call.namespace; ; namespace = call.namespaceAt(namespace.parent)) {
    const limit = namespace.maxNamespaces;
    if (limit !== undefined && call.has('max-user-namespaces')) {
      const count = countBelow(call, namespace.id, uid);
      const refusal = call.refuseIf(count >= limit, 'ENOSPC', 'too-many-user-namespaces', () => ({
        limit,
        count,
        namespace: namespace.id,
      }));
      if (refusal) return refusal;
    }
    if (namespace.parent === undefined) return undefined;
    uid = namespace.owner;
  }
}

/** The namespaces in use that this user made in that one, with all that were made within them. */
function countBelow(call: Call, parent: number, uid: KernelId): number {
  const { state } = call;
  const inUse = state.tasks.values().flatMap(({ credentials, namespaces, process, isZombie }) => {
    const { memoryNamespace, descriptors } = entry(state.processes, process);
    const owners = Object.values(namespaces).map((id) => entry(state.ownedNamespaces, id).owner);
    const openers = descriptors.values().map(({ opener }) => opener.namespace);
    return isZombie ? [credentials.namespace] : [credentials.namespace, memoryNamespace, ...owners, ...openers];
  });
  const counted = new Set<number>();
  for (const id of new Set(inUse)) {
    const chain: number[] = [];
    for (
      let namespace = call.namespaceAt(id);
      namespace.parent !== undefined;
      namespace = call.namespaceAt(namespace.parent)
    ) {
      chain.push(namespace.id);
      if (namespace.parent === parent && namespace.owner === uid) for (const each of chain) counted.add(each);
    }
  }
  return counted.size;
}
