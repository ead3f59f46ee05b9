import { describeCapabilities as names, type CapabilitySet } from '../capabilities.js';
import type { Handle } from '../files/descriptors.js';
import {
  belongs,
  identity,
  letters,
  noPower,
  outOfReach,
  quote,
  theCaller,
  verbs,
  type CallerFacts,
  type Denial,
  type FileFacts,
  type OnMount,
  type Path,
  type Powerless,
} from './file-words.js';
import type { Wording } from './wording.js';
import { lacks, octal, type Lack } from './words.js';

const CLASSES = { owner: 'its owner', group: 'in its group', other: 'neither owner nor in its group' };
const NOUNS = {
  file: 'a file',
  directory: 'a directory',
  symlink: 'a symbolic link',
  fifo: 'a FIFO',
  socket: 'a socket',
  character: 'a device',
  block: 'a device',
};

function denied(v: Denial, say: Wording): string {
  const entries = v.entries.map(({ kind, id, bits }) => `${kind[0]}:${id}:${letters(bits)}`).join(', ');
  const standing =
    v.as === 'acl' ? `to whom the ACL gives ${entries} under the mask ${letters(v.mode >> 3)}` : CLASSES[v.as];
  const idleAcl = v.hasIdleAcl
    ? " Its ACL counts for nothing, because the mode's group bits, which are its mask, are empty."
    : '';
  const excuse = v.override ? ` It ${outOfReach(v.override, v)}.` : '';
  return `${belongs(v, say)}. ${theCaller(v.caller, say)}, ${standing}, and may not ${verbs(v.wanted, v.type)} it.${idleAcl}${excuse}${byRealUser(v)}`;
}

function byRealUser({ asRealUser }: Denial): string {
  if (!asRealUser) return '';
  const { setAside } = asRealUser;
  const capabilities = setAside
    ? `, and sets aside the caller's ${names(setAside)} because its real UID is not root`
    : '';
  return ` access answers for the real IDs${capabilities}, so the call itself may be allowed.`;
}

export type InShared = FileFacts & { directory: FileFacts; caller: CallerFacts };

const planted = (v: InShared, say: Wording): string =>
  `${quote(v)} belongs to ${identity(v, say)}, who is neither the caller, ${identity(v.caller, say)}, nor the owner of the shared sticky directory ${quote(v.directory)}`;

export const fileReasons = {
  'no-such-file': (v: Path & { isDeclared: boolean }) =>
    `${quote(v)} does not exist${v.isDeclared ? ': only declared and created files do' : ''}.`,
  'empty-path': () => 'An empty path names no file.',
  'name-too-long': (v: { bytes: number; limit: number }) =>
    `This name has ${v.bytes} bytes, and the limit is ${v.limit}.`,
  'not-a-directory': (v: FileFacts) => `${quote(v)} is ${NOUNS[v.type]}, not a directory.`,
  'is-a-directory': (v: Path) => `${quote(v)} names a directory, and this call is for files.`,
  'not-a-regular-file': (v: FileFacts) => `${quote(v)} is ${NOUNS[v.type]}, and this call takes a regular file.`,
  'not-a-link': (v: FileFacts) => `${quote(v)} is ${NOUNS[v.type]}, not a symbolic link.`,
  'file-exists': (v: Path) => `${quote(v)} exists already.`,
  'directory-removed': (v: Path) => `${quote(v)} has been removed, so nothing can be created in it.`,
  'directory-not-empty': (v: Path & { name: string }) => `${quote(v)} still holds ${JSON.stringify(v.name)}.`,
  'dots-are-no-name': (v: { name: string }) => `A path that ends in "${v.name}" has no name to remove or replace.`,
  'rename-within-itself': (v: Path) => `${quote(v)} holds the other path, so neither can take the other's place.`,
  'too-many-links': (v: Path) => `At ${quote(v)} the path has passed too many symbolic links; they may form a circle.`,
  'link-not-followed': (v: Path) => `${quote(v)} is a symbolic link, and O_NOFOLLOW forbids following it.`,
  'link-to-directory': (v: Path) => `${quote(v)} is a directory, to which not even root can make a hard link.`,
  'link-to-removed-file': (v: Path) =>
    `${quote(v)} has no name and cannot get one: its last was removed, or O_TMPFILE made it with O_EXCL.`,
  'nothing-behind-file': (v: FileFacts) =>
    v.type === 'socket'
      ? `${quote(v)} is a socket, which cannot be opened. The way to it is connect.`
      : `${quote(v)} is ${NOUNS[v.type]} with nothing at its other end.`,
  'file-mode': denied,
  'directory-not-searchable': (v: Denial, say: Wording) =>
    `The path leads through a directory that is closed to the caller. ${denied(v, say)}`,
  'sticky-directory': (v: Powerless & { directory: FileFacts }, say: Wording) =>
    `${belongs(v.directory, say)}. It is sticky, so only its owner and that of ${quote(v)}, ${identity(v, say)}, may remove or rename that. ${theCaller(v.caller, say)}, and ${noPower(v, say)}.`,
  'protected-symlink': (v: InShared, say: Wording) =>
    `The link ${planted(v, say)}. With fs.protected_symlinks on, not even root follows it.`,
  'protected-creation': (v: InShared & { sysctl: string | undefined }, say: Wording) =>
    `${planted(v, say)}. ${v.sysctl ? `With fs.protected_${v.sysctl} on, O_CREAT` : 'O_CREAT'} refuses it, even to root; open it without that flag.`,
  'protected-hardlink': (v: Powerless, say: Wording) =>
    `${belongs(v, say)}. With fs.protected_hardlinks on, others may link only to a regular file that they can read and write and that is not set-ID. ${theCaller(v.caller, say)}, and ${noPower(v, say)}.`,
  'not-the-owner': (v: Powerless & { what: string }, say: Wording) =>
    `${belongs(v, say)}. ${v.what} is for the owner alone. ${theCaller(v.caller, say)}, and ${noPower(v, say)}.`,
  'chown-needs-privilege': (v: Powerless & { keepsOwner: boolean }, say: Wording) =>
    v.keepsOwner
      ? `${belongs(v, say)}. This chown keeps the owner, but only that owner may make it. ${theCaller(v.caller, say)}, and ${noPower(v, say)}.`
      : `${belongs(v, say)}. Setting the owner takes privilege, even for a file of one's own, and ${noPower(v, say)}.`,
  'chgrp-needs-membership': (v: Powerless & { group: number }, say: Wording) =>
    `${belongs(v, say)}. Only its owner may set its group to ${say.id('gid', v.group)}, and only as a member. ${theCaller(v.caller, say)}, and ${noPower(v, say)}.`,
  'setcap-needs-privilege': (v: Powerless, say: Wording) =>
    `${belongs(v, say)}. Changing its capabilities takes privilege, and ${noPower(v, say)}.`,
  'no-such-attribute': (v: Path) => `${quote(v)} does not have that attribute.`,
  'no-user-attributes': (v: FileFacts) =>
    `${quote(v)} is ${NOUNS[v.type]}, which cannot have user attributes. No privilege helps with that.`,
  'default-acl-needs-directory': (v: FileFacts) =>
    `${quote(v)} is ${NOUNS[v.type]}, and only a directory has a default ACL.`,
  'lease-needs-owner': (v: FileFacts & { caller: CallerFacts; lack: Lack }, say: Wording) =>
    `${belongs(v, say)}. A lease is for the owner alone. ${theCaller(v.caller, say)}, and ${lacks(v.lack, say)}.`,
  'lease-conflict': (v: Path & { kind: 'read' | 'write'; isRunning: boolean }) =>
    `Credentials allow this ${v.kind} lease, but ${quote(v)} is open ${v.kind === 'read' ? 'for writing' : v.isRunning ? 'as the program that a task runs' : 'elsewhere'}.`,
  'lease-not-broken': (v: Path) =>
    `This is not Linux's answer, since breaking a lease is not modelled: it holds only if the lease on ${quote(v)} was given up first. Linux sends the holder SIGIO, which kills by default, and makes this call wait, or fail with EAGAIN under O_NONBLOCK.`,
  'read-only-mount': (v: OnMount) =>
    `${quote(v)} is on the mount ${JSON.stringify(v.mount)}, which is read-only. No privilege helps with that.`,
  'noexec-mount': (v: OnMount) =>
    `${quote(v)} is on the mount ${JSON.stringify(v.mount)}, which is noexec. No privilege helps with that.`,
  'nodev-mount': (v: OnMount) => `${quote(v)} is a device on the mount ${JSON.stringify(v.mount)}, which is nodev.`,
  'mount-point': (v: Path) => `Something is mounted at ${quote(v)}.`,
  'across-mounts': (v: { from: OnMount; to: OnMount }) =>
    `${quote(v.from)} is on the mount ${JSON.stringify(v.from.mount)} and ${quote(v.to)} on ${JSON.stringify(v.to.mount)}. A name cannot cross mounts.`,
  'descriptor-not-open': (v: { handle: Handle }) =>
    `Descriptor ${v.handle} is not open: its open failed, or close or O_CLOEXEC has closed it.`,
  'descriptor-mode': (v: { handle: Handle; wanted: number; isPathOnly: boolean }) =>
    `Descriptor ${v.handle} ${v.isPathOnly ? 'was opened with O_PATH, and only marks a place' : `was not opened to ${verbs(v.wanted)}`}.`,
  'descriptor-kind': (v: { handle: Handle; kind: string }) => `Descriptor ${v.handle} is no ${v.kind}.`,
  'too-many-descriptors': (v: { limit: number }) => `Every descriptor below RLIMIT_NOFILE, ${v.limit}, is in use.`,
  'program-is-being-written': (v: Path) => `${quote(v)} cannot be run while a descriptor holds it open for writing.`,
  'not-a-program': (v: Path) =>
    `The caller may run ${quote(v)}, but it is no program: the scenario created or overwrote it. Declared files are programs.`,
  'no-execute-bit': (v: Path & { mode: number }) =>
    `${quote(v)} has mode ${octal(v.mode)}. Without any execute bit, not even root can run it.`,
  'file-is-running': (v: Path) => `${quote(v)} cannot be opened for writing while a process runs it.`,
  'bad-access-mode': (v: { mode: number }) => `${v.mode} is not a combination of R_OK, W_OK and X_OK.`,
  'group-not-found': (v: { gid: number }) =>
    `The task is in group ${v.gid}, but a bug makes this kernel overlook that, because another of its groups is 2^31 or more away.`,
  'sysctl-needs-root': (v: Path) => `Only the host's effective UID 0 may use ${quote(v)} like this.`,
  'file-capabilities-unmet': (v: Path & { missing: CapabilitySet }) =>
    `${quote(v)} expects its file capabilities to be effective, but the bounding set lacks ${names(v.missing)}.`,
  'setid-owner-unmapped': (v: Path) => `${quote(v)} is set-ID to an owner who is not mapped in this user namespace.`,
  'unsafe-execve': () => 'This kernel refuses an execve that gains privilege while other threads share its resources.',

  'contents-not-modelled': () => 'The read is allowed. Contents are not modelled, so it asks for no bytes.',
  'descriptor-outlives-right': (v: FileFacts & { wanted: number; opener: number }, say: Wording) =>
    `The caller could not open ${quote(v)} to ${verbs(v.wanted)} it now. Permission was checked when host UID ${say.hostId('uid', v.opener)} opened it, and a descriptor stays good.`,
  'descriptors-inherited': (v: { files: readonly (Path & { handle: Handle })[] }) =>
    `The new program inherits ${v.files
      .slice(0, 8)
      .map((file) => `${file.handle} (${quote(file)})`)
      .join(', ')}${v.files.length > 8 ? ' and more' : ''}, for want of O_CLOEXEC.`,
  'umask-applied': (v: { asked: number; umask: number }) =>
    `The umask ${octal(v.umask)} takes bits from the mode ${octal(v.asked)}.`,
  'default-acl-applied': (v: Path & { isSocket: boolean }) =>
    `${quote(v)} has a default ACL, which the new file inherits. ${v.isSocket ? 'For a socket that bind makes, the umask counts as well.' : 'The umask does not count.'}`,
  'touching-is-writing': (v: { isAllowed?: boolean }) =>
    v.isAllowed
      ? 'The caller may write the file, and so may set both its times to the present, as touch does.'
      : "Setting a file's times to the present is for its owner, and for whoever may write it.",
  'trusted-attributes-hidden': (v: { lack: Lack }, say: Wording) =>
    `The file's trusted attributes are left out, because ${lacks(v.lack, say)}.`,
  'group-inherited': (v: FileFacts) => `${quote(v)} is set-group-ID, so what is created in it gets its group.`,
  'set-group-id-withheld': (v: Powerless, say: Wording) =>
    `The set-group-ID bit is dropped without an error: the caller is not in the file's group, and ${noPower(v, say)}.`,
  'file-privileges-cleared': (v: Path & { bits: number; capabilities: boolean; cause: string }) =>
    `${quote(v)} loses its ${[v.bits & 0o4000 && 'set-user-ID bit', v.bits & 0o2000 && 'set-group-ID bit', v.capabilities && 'capabilities'].filter(Boolean).join(' and ')} through ${v.cause}.`,
  'file-capabilities-namespaced': (v: { rootId: number }, say: Wording) =>
    `These capabilities count only in and below a user namespace whose root is host UID ${say.hostId('uid', v.rootId)}.`,
  'file-capabilities-foreign': (v: Path & { rootId: number }, say: Wording) =>
    `The capabilities of ${quote(v)} are for a user namespace whose root is host UID ${say.hostId('uid', v.rootId)}, and count for nothing here.`,
  'nosuid-mount': (v: OnMount) =>
    `${quote(v)} is on the mount ${JSON.stringify(v.mount)}, which is nosuid, so its set-ID bits and capabilities are ignored.`,
  'working-directory-outside-root': (v: Path) =>
    `The working directory, ${quote(v)}, lies outside the new root, and relative paths still start there. Call chdir("/").`,
  'file-mode-overridden': (v: Path & { mode: number; override: string | undefined }) =>
    `Mode ${octal(v.mode)} of ${quote(v)} would refuse this; ${v.override} overrides it.`,
  'access-uses-real-ids': () => 'access answers for the real IDs, so open may give another answer.',
  'moved-directory-is-written': () => 'Moving a directory to another parent changes its own name "..".',
  'setid-bits-applied': (v: Path & { uid: number | undefined; gid: number | undefined }, say: Wording) =>
    `${quote(v)} is ${[v.uid !== undefined && `set-user-ID to ${say.hostId('uid', v.uid)}`, v.gid !== undefined && `set-group-ID to ${say.hostId('gid', v.gid)}`].filter(Boolean).join(' and ')}.`,
  'setid-bits-ignored': (v: Path & { noNewPrivs: boolean; byMount?: true }) =>
    `The set-ID bits of ${quote(v)} are ignored, because ${v.noNewPrivs ? 'no_new_privs is set' : `its owner or group is not mapped ${v.byMount ? 'by its ID-mapped mount' : 'in this user namespace'}`}.`,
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
