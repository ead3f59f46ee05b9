import type { Call } from '../call.js';
import { isInGroup } from '../groups.js';
import type { IdKind, KernelId } from '../ids.js';
import type { Attributes, Inode } from './inode.js';

/** A named user or group, with its permission bits. */
export interface AclEntry {
  readonly kind: IdKind;
  readonly id: number;
  readonly bits: number;
}

/** What an access ACL holds beyond the mode, whose group bits are then its mask. */
export interface Acl {
  readonly owningGroup: number;
  readonly named: readonly AclEntry[];
}

/** A whole ACL, as setxattr takes it and getxattr gives it. */
export interface FullAcl {
  readonly owner?: number;
  readonly owningGroup?: number;
  readonly other?: number;
  readonly mask?: number;
  readonly named: readonly AclEntry[];
}

/** Linux's posix_acl_permission: the entries that speak for the caller. A named user's shuts out all groups. */
export function entriesFor(call: Call, { acl, gid, mode }: Inode): AclEntry[] {
  if (!acl || (mode & 0o070) === 0) return [];
  const { credentials } = call;
  const own = acl.named.find(({ kind, id }) => kind === 'uid' && id === credentials.uid.fs);
  if (own) return [own];
  const groups = [{ kind: 'gid', id: gid, bits: acl.owningGroup } as const, ...acl.named];
  return groups.filter(({ kind, id }) => kind === 'gid' && isInGroup(call, credentials, id as KernelId));
}

/** Splits an ACL into the mode and the rest. Entries that it leaves out come from the mode, as with `setfacl -m`. */
export function applyAcl(mode: number, full: FullAcl): Pick<Attributes, 'mode' | 'acl'> {
  const { owner = (mode >> 6) & 7, owningGroup = (mode >> 3) & 7, other = mode & 7, named } = full;
  const mask = full.mask ?? named.reduce((union, { bits }) => union | bits, owningGroup);
  const isExtended = named.length > 0 || full.mask !== undefined;
  return {
    mode: (mode & ~0o777) | (owner << 6) | (mask << 3) | other,
    acl: isExtended ? { owningGroup, named } : undefined,
  };
}

export function fullAcl(mode: number, acl: Acl): FullAcl {
  return { ...acl, owner: (mode >> 6) & 7, mask: (mode >> 3) & 7, other: mode & 7 };
}
