import type { CapabilitySet } from './capabilities.js';
import type { KernelId } from './ids.js';

/** A thread's four user IDs, or its four group IDs. */
export interface Ids<Id extends number = number> {
  /** Who the thread belongs to; RLIMIT_NPROC counts by the real UID. */
  readonly real: Id;
  /** Who it acts as. */
  readonly effective: Id;
  /** An ID put aside, to make effective again later. */
  readonly saved: Id;
  /** Who it is when it opens files. */
  readonly fs: Id;
}

/** Who a thread is and what it may do. IDs are those of the initial namespace. Always frozen. */
export interface Credentials<Id extends number = number> {
  /** The user IDs. */
  readonly uid: Ids<Id>;
  /** The group IDs. */
  readonly gid: Ids<Id>;
  /** The supplementary groups. */
  readonly groups: readonly Id[];
  /** Capabilities that a file's inheritable set can pass through execve. */
  readonly inheritable: CapabilitySet;
  /** Capabilities that the thread may make effective. */
  readonly permitted: CapabilitySet;
  /** Capabilities that permission checks see. */
  readonly effective: CapabilitySet;
  /** The most that execve may grant. */
  readonly bounding: CapabilitySet;
  /** Capabilities that survive the execve of an ordinary file. */
  readonly ambient: CapabilitySet;
  /** The `SECBIT_*` flags. */
  readonly securebits: number;
  /** Whether execve is barred from granting anything. */
  readonly noNewPrivs: boolean;
  /** The number of the thread's user namespace; 0 is the initial one. */
  readonly namespace: number;
}

export type KernelIds = Ids<KernelId>;
export type KernelCredentials = Credentials<KernelId>;

export const ID_ROLES = ['real', 'effective', 'saved', 'fs'] as const;

export const CAPABILITY_SETS = ['inheritable', 'permitted', 'effective', 'bounding', 'ambient'] as const;

/** Each setting is followed by the bit that locks it. */
export const SECUREBITS = {
  SECBIT_NOROOT: 1 << 0,
  SECBIT_NOROOT_LOCKED: 1 << 1,
  SECBIT_NO_SETUID_FIXUP: 1 << 2,
  SECBIT_NO_SETUID_FIXUP_LOCKED: 1 << 3,
  SECBIT_KEEP_CAPS: 1 << 4,
  SECBIT_KEEP_CAPS_LOCKED: 1 << 5,
  SECBIT_NO_CAP_AMBIENT_RAISE: 1 << 6,
  SECBIT_NO_CAP_AMBIENT_RAISE_LOCKED: 1 << 7,
  SECBIT_EXEC_RESTRICT_FILE: 1 << 8,
  SECBIT_EXEC_RESTRICT_FILE_LOCKED: 1 << 9,
  SECBIT_EXEC_DENY_INTERACTIVE: 1 << 10,
  SECBIT_EXEC_DENY_INTERACTIVE_LOCKED: 1 << 11,
} as const;

/** The four that only restrict what interpreters run, and so take no privilege. */
export const EXEC_SECUREBITS = 0xf00;

export function ids(real: KernelId, effective: KernelId, saved: KernelId, fs: KernelId): KernelIds {
  return { real, effective, saved, fs };
}

/**
 * Credentials to hand out: snapshots share them, so nobody may change them. To freeze each as it is made would add a
 * quarter to a change of IDs. Only a list of groups, which is seldom made, is frozen from the start.
 */
export function frozen(credentials: KernelCredentials): KernelCredentials {
  if (Object.isFrozen(credentials)) return credentials;
  Object.freeze(credentials.uid);
  Object.freeze(credentials.gid);
  return Object.freeze(credentials);
}

/** The capability sets that a change of UID can touch. */
export type Powers = Pick<Credentials, 'permitted' | 'effective' | 'ambient'>;

// Rare calls edit an immer draft. Searches and logs make the others by the million, where a draft would cost more than
// all the rest, so these two are spelled out.

export function withIds(
  old: KernelCredentials,
  uid: KernelIds,
  gid: KernelIds,
  { permitted, effective, ambient }: Powers,
): KernelCredentials {
  const { groups, inheritable, bounding, securebits, noNewPrivs, namespace } = old;
  return { uid, gid, groups, inheritable, permitted, effective, bounding, ambient, securebits, noNewPrivs, namespace };
}

/** The part of credentials that capset, prctl and execve set. */
export type Privileges = Pick<Credentials, (typeof CAPABILITY_SETS)[number] | 'securebits'>;

/** Gives back the old credentials if nothing changes. */
export function withPrivileges(old: KernelCredentials, changes: Partial<Privileges>): KernelCredentials {
  const { inheritable = old.inheritable, permitted = old.permitted, effective = old.effective } = changes;
  const { bounding = old.bounding, ambient = old.ambient, securebits = old.securebits } = changes;
  const keepsOwnSets = inheritable === old.inheritable && permitted === old.permitted && effective === old.effective;
  if (keepsOwnSets && bounding === old.bounding && ambient === old.ambient && securebits === old.securebits) return old;
  const { uid, gid, groups, noNewPrivs, namespace } = old;
  return { uid, gid, groups, inheritable, permitted, effective, bounding, ambient, securebits, noNewPrivs, namespace };
}

export function sameIds(a: Ids, b: Ids): boolean {
  return a.real === b.real && a.effective === b.effective && a.saved === b.saved && a.fs === b.fs;
}

/** Whether an ID is the real, effective or saved one. */
export function holds(held: KernelIds, id: KernelId | undefined): boolean {
  return id === held.real || id === held.effective || id === held.saved;
}
