import type { Call } from './call.js';
import type { KernelCredentials } from './credentials.js';
import type { KernelId } from './ids.js';

/** Linux's in_group_p. */
export function isInGroup(call: Call, credentials: KernelCredentials, gid: KernelId): boolean {
  const { groups } = credentials;
  if (gid === credentials.gid.fs) return true;
  return groups.includes(gid) && !(call.has('group-search-overflows') && searchMisses(groups, gid));
}

/** A binary search that compares by a signed 32-bit difference turns the wrong way at an ID 2^31 or more away. */
function searchMisses(sorted: readonly KernelId[], gid: KernelId): boolean {
  for (let rest = sorted; rest.length > 0;) {
    const half = rest.length >> 1;
    const difference = (gid - (rest[half] as KernelId)) | 0;
    if (difference === 0) return false;
    rest = difference < 0 ? rest.slice(0, half) : rest.slice(half + 1);
  }
  return true;
}
