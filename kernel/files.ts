import type { Call } from './call.js';
import type { KernelCredentials } from './credentials.js';
import { NotModelledError } from './errors.js';
import { isInGroup } from './groups.js';
import { toNamespaceId } from './ids.js';
import type { Outcome, Refusal } from './outcome.js';
import { capable } from './privilege.js';
import { INITIAL_NAMESPACE, type File, type Inode, type UserNamespace } from './state.js';

export const MAY_EXECUTE = 1;
export const MAY_WRITE = 2;
export const MAY_READ = 4;
const ANY_EXECUTE_BIT = 0o111;

/** Resolves `.`, `..` and doubled slashes. There are no symbolic links, and every task works in `/`. */
export function normalizePath(path: string): string {
  const parts: string[] = [];
  for (const part of path.split('/')) {
    if (part === '..') parts.pop();
    else if (part !== '' && part !== '.') parts.push(part);
  }
  return `/${parts.join('/')}`;
}

export function findFile(call: Call, path: string): Outcome<File> {
  const { files } = call.machine;
  const normal = files.has(path) ? path : normalizePath(path);
  const file = path.endsWith('/') ? undefined : files.get(normal);
  const directory = normal === '/' ? normal : `${normal}/`;
  const declared = file || path === '' ? [] : [...files.keys()];
  const obstacle = declared.find((other) => directory.startsWith(`${other}/`));
  const isSpecial =
    directory === '/' || directory.startsWith('/proc/') || declared.some((other) => other.startsWith(directory));
  if (isSpecial && path !== '') throw new NotModelledError(`this use of ${JSON.stringify(normal)}`);
  return (
    call.refuseIf(obstacle !== undefined, 'ENOTDIR', 'not-a-directory', () => ({ path: obstacle as string })) ??
    call.require(file, 'ENOENT', 'no-such-file', () => ({ path }))
  );
}

export function mapsOwnerAndGroup(namespace: UserNamespace, inode: Inode): boolean {
  return toNamespaceId(namespace.uid, inode.uid) !== undefined && toNamespaceId(namespace.gid, inode.gid) !== undefined;
}

/** Exactly one class of the mode applies, even if a later one would be kinder. */
function classOf(call: Call, inode: Inode, credentials: KernelCredentials): 'owner' | 'group' | 'other' {
  if (isCutOffFromFiles(call)) return 'other';
  return inode.uid === credentials.uid.fs ? 'owner' : isInGroup(call, credentials, inode.gid) ? 'group' : 'other';
}

/** Between 2.6.39 and ID maps, a new user namespace had no claim on any file. */
function isCutOffFromFiles(call: Call): boolean {
  return (
    call.credentials.namespace !== INITIAL_NAMESPACE && call.has('namespaced-capabilities') && !call.has('id-maps')
  );
}

/** Linux's capable_wrt_inode_uidgid, less the capability. */
function isWithinReach(call: Call, inode: Inode): boolean {
  if (call.has('override-needs-mapped-group')) return mapsOwnerAndGroup(call.namespace, inode);
  return !isCutOffFromFiles(call) && toNamespaceId(call.namespace.uid, inode.uid) !== undefined;
}

function modeAllows(call: Call, inode: Inode, wanted: number, credentials: KernelCredentials): boolean {
  const shift = { owner: 6, group: 3, other: 0 }[classOf(call, inode, credentials)];
  return ((inode.mode >> shift) & wanted) === wanted;
}

function overridingCapability(call: Call, wanted: number, credentials: KernelCredentials): string | undefined {
  const { namespace } = credentials;
  if (capable(call, 'CAP_DAC_OVERRIDE', namespace, credentials))
    return call.has('capabilities') ? 'CAP_DAC_OVERRIDE' : 'being root';
  if (wanted === MAY_READ && capable(call, 'CAP_DAC_READ_SEARCH', namespace, credentials)) return 'CAP_DAC_READ_SEARCH';
  return undefined;
}

export function isReadable(call: Call, inode: Inode): boolean {
  const { credentials } = call;
  if (modeAllows(call, inode, MAY_READ, credentials)) return true;
  return overridingCapability(call, MAY_READ, credentials) !== undefined && isWithinReach(call, inode);
}

export function checkExecuteBit(call: Call, { path, mode }: Inode): Refusal | undefined {
  return call.refuseIf(!(mode & ANY_EXECUTE_BIT), 'EACCES', 'no-execute-bit', () => ({ path, mode }));
}

/** Linux's generic_permission. */
export function checkPermission(
  call: Call,
  inode: Inode,
  wanted: number,
  credentials = call.credentials,
): Refusal | undefined {
  const isAllowed = modeAllows(call, inode, wanted, credentials);
  const override = isAllowed ? undefined : overridingCapability(call, wanted, credentials);
  const { path, uid, gid, mode } = inode;
  call.noteIf(credentials.groups.includes(gid) && !isInGroup(call, credentials, gid), 'group-not-found', () => ({
    gid,
  }));
  const refusal = call.refuseIf(!isAllowed && !(override && isWithinReach(call, inode)), 'EACCES', 'file-mode', () => ({
    ...{ path, uid, gid, mode, wanted, override },
    checkedUid: credentials.uid.fs,
    as: classOf(call, inode, credentials),
  }));
  if (!refusal) call.noteIf(!isAllowed, 'file-mode-overridden', () => ({ path, mode, override }));
  return refusal;
}
