import { describeCapabilities as names, type CapabilitySet } from '../capabilities.js';
import { octal } from './words.js';

export interface Path {
  readonly path: string;
}

const quote = ({ path }: Path): string => JSON.stringify(path);

const verbs = (wanted: number): string =>
  ['read', 'write', 'execute'].filter((_, index) => wanted & (4 >> index)).join(' and ');

const CLASSES = { owner: 'is the owner', group: 'is in its group', other: 'is neither owner nor in its group' };

export const fileReasons = {
  'no-such-file': (v: Path) => `${quote(v)} does not exist: only declared files do.`,
  'not-a-directory': (v: Path) => `${quote(v)} is a file, not a directory.`,
  'file-mode': (
    v: Path & {
      uid: number;
      gid: number;
      mode: number;
      wanted: number;
      checkedUid: number;
      as: keyof typeof CLASSES;
      override: string | undefined;
    },
  ) =>
    `${quote(v)} belongs to ${v.uid}:${v.gid} with mode ${octal(v.mode)}. The caller, checked as host UID ${v.checkedUid}, ${CLASSES[v.as]} and may not ${verbs(v.wanted)} it.${
      v.override
        ? ` ${v.override} does not help, because the file's owner or group is not mapped in this user namespace.`
        : ''
    }`,
  'no-execute-bit': (v: Path & { mode: number }) =>
    `${quote(v)} has mode ${octal(v.mode)}. Without any execute bit, not even root can run it.`,
  'file-is-running': (v: Path) => `${quote(v)} cannot be opened for writing while a process runs it.`,
  'bad-access-mode': (v: { mode: number }) => `${v.mode} is not a combination of R_OK, W_OK and X_OK.`,
  'group-not-found': (v: { gid: number }) =>
    `The task is in group ${v.gid}, but a bug makes this kernel overlook that, because another of its groups is 2^31 or more away.`,
  'sysctl-needs-root': (v: Path) => `Only the host's effective UID 0 may write ${quote(v)}.`,
  'file-capabilities-unmet': (v: Path & { missing: CapabilitySet }) =>
    `${quote(v)} expects its file capabilities to be effective, but the bounding set lacks ${names(v.missing)}.`,
  'setid-owner-unmapped': (v: Path) => `${quote(v)} is set-ID to an owner who is not mapped in this user namespace.`,
  'unsafe-execve': () => 'This kernel refuses an execve that gains privilege while other threads share its resources.',

  'file-mode-overridden': (v: Path & { mode: number; override: string | undefined }) =>
    `Mode ${octal(v.mode)} of ${quote(v)} would refuse this; ${v.override} overrides it.`,
  'access-uses-real-ids': () => 'access answers for the real IDs, so open may give another answer.',
  'setid-bits-applied': (v: Path & { uid: number | undefined; gid: number | undefined }) =>
    `${quote(v)} is ${[v.uid !== undefined && `set-user-ID to ${v.uid}`, v.gid !== undefined && `set-group-ID to ${v.gid}`].filter(Boolean).join(' and ')}.`,
  'setid-bits-ignored': (v: Path & { noNewPrivs: boolean }) =>
    `The set-ID bits of ${quote(v)} are ignored, because ${v.noNewPrivs ? 'no_new_privs is set' : 'its owner or group is not mapped in this user namespace'}.`,
  'file-capabilities-beat-root': () =>
    "The file has capabilities of its own, so effective UID 0 does not bring root's.",
  'execve-gain-withheld': (v: { noNewPrivs: boolean }) =>
    `execve grants nothing new and falls back to what the caller had, because ${v.noNewPrivs ? 'no_new_privs is set' : 'other threads share its resources'}.`,
  'ambient-cleared': (v: { hasFileCaps: boolean }) =>
    `The ambient set is cleared, because ${v.hasFileCaps ? 'the file has capabilities' : 'this execve counts as set-ID'}.`,
  'capabilities-lost-at-execve': (v: { lost: CapabilitySet }) =>
    `Capabilities lost: ${names(v.lost)}. execve keeps only ambient ones, those that the file grants and, for root, the bounding and inheritable sets.`,
  'unreadable-program': (v: Path) => `The caller cannot read ${quote(v)}, so the process is not dumpable.`,
};
