import type { Call } from '../../kernel/call.js';
import { capabilitySet } from '../../kernel/capabilities.js';
import { SECUREBITS, type KernelCredentials } from '../../kernel/credentials.js';
import { NotModelledError } from '../../kernel/errors.js';
import { link, mknod } from '../../kernel/files/create.js';
import { AT_FDCWD, fileBehind, requireDescriptor, type Handle } from '../../kernel/files/descriptors.js';
import { deviceNumbers } from '../../kernel/files/devices.js';
import {
  factsOf,
  FILE_TYPES,
  MAY_EXECUTE,
  MAY_WRITE,
  pathOf,
  ROOT_DIRECTORY,
  type Inode,
} from '../../kernel/files/inode.js';
import { noteStoredOwner } from '../../kernel/files/mapped-owners.js';
import { isReached } from '../../kernel/files/mounts/attachment.js';
import { workingDirectoryOf } from '../../kernel/files/mounts/crossing.js';
import { rejectUnsettledStat } from '../../kernel/files/nfs-doubts.js';
import { chmod, chown } from '../../kernel/files/ownership.js';
import {
  checkExecutableMount,
  checkExecuteBit,
  checkPermission,
  checkWritableMount,
} from '../../kernel/files/permission.js';
import { rejectProc } from '../../kernel/files/procfs.js';
import { rmdir, unlink } from '../../kernel/files/remove.js';
import { exchange, rename } from '../../kernel/files/rename.js';
import { find } from '../../kernel/files/walk.js';
import type { Denial } from '../../kernel/reasons/file-words.js';
import type { NamespaceId } from '../../kernel/ids.js';
import { Refusal, type Outcome } from '../../kernel/outcome.js';
import { checkArgument, namespaceRoot } from '../../kernel/privilege.js';
import { AT, FILE_FORMATS } from '../constants.js';
import { reportId } from './get-ids.js';

const {
  AT_SYMLINK_NOFOLLOW,
  AT_EMPTY_PATH,
  AT_EACCESS,
  AT_REMOVEDIR,
  AT_SYMLINK_FOLLOW,
  AT_NO_AUTOMOUNT,
  RENAME_NOREPLACE,
  RENAME_EXCHANGE,
} = AT;

/** What stat tells of a file's credentials, with IDs as the caller sees them. */
export interface Stat {
  /** The owner. */
  uid: number;
  /** The group. */
  gid: number;
  /** The permission, set-ID and sticky bits. */
  mode: number;
  /** From statx only: a device's major and minor number. */
  device?: [major: number, minor: number];
}

function checkFlags(call: Call, flags: number, known: number): Refusal | undefined {
  const allowed = flags & AT_EMPTY_PATH && !call.has('path-descriptors') ? 0 : known;
  return checkArgument(call, (flags & ~allowed) === 0, 'this call does not take those flags');
}

/** The file that an "at" call means. */
function findAt(call: Call, from: Handle, path: string, flags: number, more = 0): Outcome<Inode> {
  const refusal = checkFlags(call, flags, AT_SYMLINK_NOFOLLOW | AT_EMPTY_PATH | more);
  if (refusal || path !== '' || !(flags & AT_EMPTY_PATH))
    return refusal ?? find(call, { from, path }, !(flags & AT_SYMLINK_NOFOLLOW));
  const descriptor = from === AT_FDCWD ? undefined : requireDescriptor(call, from);
  if (descriptor instanceof Refusal) return descriptor;
  return descriptor ? fileBehind(call.state, descriptor) : workingDirectoryOf(call.state, call.task);
}

export function stat(call: Call, inode: Inode): Stat {
  const { uid, gid, mode } = inode;
  rejectUnsettledStat(call, inode);
  noteStoredOwner(call, inode);
  return { uid: reportId(call, 'uid', uid), gid: reportId(call, 'gid', gid), mode };
}

export function statPath(call: Call, path: string): Outcome<Stat> {
  const inode = find(call, { from: AT_FDCWD, path }, true, 'stat');
  return inode instanceof Refusal ? inode : stat(call, inode);
}

export function fstatat(call: Call, from: Handle, path: string, flags = 0): Outcome<Stat> {
  const inode = findAt(call, from, path, flags, AT_NO_AUTOMOUNT);
  return inode instanceof Refusal ? inode : stat(call, inode);
}

/** As fstatat, and for a device also its numbers. */
export function statx(call: Call, from: Handle, path: string, flags = 0): Outcome<Stat> {
  const inode = findAt(call, from, path, flags, AT_NO_AUTOMOUNT);
  if (inode instanceof Refusal) return inode;
  if (inode.type !== 'character' && inode.type !== 'block') return stat(call, inode);
  if (inode.device === undefined) throw new NotModelledError('the numbers of a device that was declared without them');
  return { ...stat(call, inode), device: deviceNumbers(inode.device) };
}

export function fchownat(
  call: Call,
  from: Handle,
  path: string,
  uid: NamespaceId,
  gid: NamespaceId,
  flags = 0,
): Outcome {
  const inode = findAt(call, from, path, flags);
  return inode instanceof Refusal ? inode : chown(call, inode, uid, gid);
}

export function fchmodat(call: Call, from: Handle, path: string, mode: number): Outcome {
  const inode = findAt(call, from, path, 0);
  return inode instanceof Refusal ? inode : chmod(call, inode, mode);
}

export function readlinkat(call: Call, from: Handle, path: string): Outcome<string> {
  if (path === '') throw new NotModelledError('readlink of an empty path');
  const inode = find(call, { from, path }, false, 'readlink');
  if (inode instanceof Refusal) return inode;
  if (inode.proc && inode.type === 'symlink') return readProcLink(call, inode);
  return call.require(inode.target, 'EINVAL', 'not-a-link', () => factsOf(call, inode));
}

/** Linux makes up such a link's text from the open file, which the model can do where that has one plain name. */
function readProcLink(call: Call, link: Inode): Outcome<string> {
  if (call.machine.source) rejectProc(link);
  const descriptor = call.machine.proc.follow(call, link);
  if (descriptor instanceof Refusal) return descriptor;
  const file = fileBehind(call.state, descriptor);
  const { directories, namespaces } = call.task;
  const hasOneName = file.links === 1 && !file.wasLinked && file.parent !== 0;
  const isInView = directories.root === ROOT_DIRECTORY && descriptor.mounts === namespaces.mount && !isReached(file);
  if (!hasOneName || !isInView || file.proc) rejectProc(link);
  return pathOf(call.state, file);
}

export function unlinkat(call: Call, from: Handle, path: string, flags = 0): Outcome {
  return checkFlags(call, flags, AT_REMOVEDIR) ?? (flags ? rmdir : unlink)(call, { from, path });
}

export function linkat(call: Call, from: Handle, path: string, to: Handle, newPath: string, flags = 0): Outcome {
  if (flags & AT_EMPTY_PATH)
    throw new NotModelledError('linkat with AT_EMPTY_PATH; link /proc/self/fd/NAME with AT_SYMLINK_FOLLOW instead');
  return (
    checkFlags(call, flags, AT_SYMLINK_FOLLOW) ?? link(call, { from, path }, { from: to, path: newPath }, flags !== 0)
  );
}

export function renameat(call: Call, from: Handle, path: string, to: Handle, newPath: string, flags = 0): Outcome {
  if (flags & ~(RENAME_NOREPLACE | RENAME_EXCHANGE))
    throw new NotModelledError('rename flags other than RENAME_NOREPLACE and RENAME_EXCHANGE');
  if (flags && !call.has('no-replace-on-tmpfs'))
    throw new NotModelledError(
      'RENAME_NOREPLACE and RENAME_EXCHANGE before Linux 3.17, when they depended on the file system',
    );
  if (flags & RENAME_EXCHANGE) {
    const refusal = checkArgument(call, flags === RENAME_EXCHANGE, 'RENAME_EXCHANGE takes no other flag');
    return refusal ?? exchange(call, { from, path }, { from: to, path: newPath });
  }
  return rename(call, { from, path }, { from: to, path: newPath }, flags === 0);
}

export function mknodat(call: Call, from: Handle, path: string, mode: number, device = 0): Outcome {
  const type = FILE_TYPES.find((each) => FILE_FORMATS[each] === (mode & 0o170000 || FILE_FORMATS.file));
  const problem = 'mknod makes files, devices, FIFOs and sockets only';
  if (!type || type === 'directory' || type === 'symlink')
    return call.refuse(type === 'directory' ? 'EPERM' : 'EINVAL', 'bad-argument', () => ({ problem }));
  return mknod(call, { from, path }, type, mode, device);
}

export function faccessat(call: Call, from: Handle, path: string, mode: number, flags = 0): Outcome {
  const { uid, gid } = call.credentials;
  const usesReal = !(flags & AT_EACCESS);
  const badMode = call.refuseIf((mode & ~7) !== 0, 'EINVAL', 'bad-access-mode', () => ({ mode }));
  if (badMode) return badMode;
  call.noteIf(usesReal && (uid.fs !== uid.real || gid.fs !== gid.real), 'access-uses-real-ids', () => ({}));
  const asker = usesReal ? asRealUser(call) : call.credentials;
  const outcome = call.actingAs(asker, () => {
    const inode = findAt(call, from, path, flags, AT_EACCESS);
    return inode instanceof Refusal ? inode : (checkAccess(call, inode, mode) ?? 0);
  });
  return outcome instanceof Refusal ? withAsker(outcome, call.credentials, asker) : outcome;
}

/** A mode that refuses the real user need not refuse the caller, so the reason says how the two differ. */
function withAsker(refusal: Refusal, own: KernelCredentials, asker: KernelCredentials): Refusal {
  const { errno, rule } = refusal;
  if (rule !== 'file-mode' && rule !== 'directory-not-searchable') return refusal;
  const denial = refusal.values() as Denial;
  const onlyReads = !(denial.wanted & (denial.type === 'directory' ? MAY_WRITE : MAY_WRITE | MAY_EXECUTE));
  const overriding = onlyReads
    ? capabilitySet('CAP_DAC_OVERRIDE', 'CAP_DAC_READ_SEARCH')
    : capabilitySet('CAP_DAC_OVERRIDE');
  const setAside = own.effective & ~asker.effective & overriding;
  if (setAside === 0n && own.uid.fs === asker.uid.fs && own.gid.fs === asker.gid.fs) return refusal;
  return new Refusal(errno, rule, () => ({ ...denial, asRealUser: { setAside } }));
}

function checkAccess(call: Call, inode: Inode, asked: number): Refusal | undefined {
  // To NFS, writing a directory includes removing from it, which takes the right to search.
  const wanted = inode.mount.nfs && inode.type === 'directory' && asked & MAY_WRITE ? asked | MAY_EXECUTE : asked;
  const executes = (wanted & MAY_EXECUTE) !== 0 && inode.type !== 'directory';
  const needsBit = executes && (call.has('execute-needs-an-x-bit') || !call.has('root-access-needs-no-x-bit'));
  const isOnDisk = inode.type === 'file' || inode.type === 'directory' || inode.type === 'symlink';
  return (
    (executes && inode.type === 'file' ? checkExecutableMount(call, inode) : undefined) ??
    (wanted & MAY_WRITE && isOnDisk && !inode.mount.bind ? checkWritableMount(call, inode) : undefined) ??
    (needsBit ? checkExecuteBit(call, inode) : undefined) ??
    checkPermission(call, inode, wanted) ??
    (wanted & MAY_WRITE && isOnDisk ? checkWritableMount(call, inode) : undefined)
  );
}

/** Linux's access_override_creds: a set-ID program asks what the user who ran it could do. */
function asRealUser(call: Call): KernelCredentials {
  const own = call.credentials;
  const keepsCapabilities = own.securebits & SECUREBITS.SECBIT_NO_SETUID_FIXUP;
  return {
    ...own,
    uid: { ...own.uid, fs: own.uid.real },
    gid: call.has('filesystem-ids') ? { ...own.gid, fs: own.gid.real } : own.gid,
    effective: keepsCapabilities ? own.effective : own.uid.real === namespaceRoot(call) ? own.permitted : 0n,
  };
}
