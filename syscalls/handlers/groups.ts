import { allocate, allocateCredentials } from '../../kernel/allocation.js';
import type { Call } from '../../kernel/call.js';
import { commit } from '../../kernel/commit.js';
import type { KernelId, NamespaceId } from '../../kernel/ids.js';
import { Refusal, type Outcome } from '../../kernel/outcome.js';
import { capable, lack, requireMapped } from '../../kernel/privilege.js';
import { checkNamespaceAllowsSetgroups } from '../../namespaces/setgroups-policy.js';
import { reportId } from './get-ids.js';

export const FEW_GROUPS = 32;
const MANY_GROUPS = 65536;

export function setgroups(call: Call, list: readonly NamespaceId[]): Outcome {
  const isModern = call.has('many-sorted-groups');
  const limit = isModern ? MANY_GROUPS : FEW_GROUPS;
  const refusal =
    call.refuseIf(!capable(call, 'CAP_SETGID'), 'EPERM', 'setgroups-needs-privilege', () => ({
      lack: lack(call, 'CAP_SETGID'),
    })) ??
    checkNamespaceAllowsSetgroups(call) ??
    call.refuseIf(list.length > limit, 'EINVAL', 'too-many-groups', () => ({ count: list.length, limit })) ??
    (isModern ? allocate(call, 'groups') : undefined);
  if (refusal) return refusal;

  const groups: KernelId[] = [];
  for (const argument of list) {
    const group = requireMapped(call, 'gid', argument);
    if (group instanceof Refusal) return group;
    groups.push(group);
  }
  const noMemory = allocateCredentials(call);
  if (noMemory) return noMemory;

  if (isModern) groups.sort((a, b) => a - b);
  return commit(call, { ...call.credentials, groups: Object.freeze(groups) });
}

export function getgroups(call: Call, size: number): Outcome<number | number[]> {
  const { groups } = call.credentials;
  if (size === 0) return groups.length;
  return (
    call.refuseIf(size < groups.length && call.has('getgroups-checks-size'), 'EINVAL', 'getgroups-too-small', () => ({
      size,
      count: groups.length,
    })) ?? groups.slice(0, Math.max(size, 0)).map((id) => reportId(call, 'gid', id))
  );
}
