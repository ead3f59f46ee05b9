import type { Call } from '../call.js';
import type { CapabilitySet } from '../capabilities.js';
import { MINUS_ONE, toNamespaceId, type IdKind, type IdMap, type KernelId } from '../ids.js';
import type { CallerFacts, FileFacts, Inside, OnMount } from '../reasons/file-words.js';
import { entry, INITIAL_NAMESPACE, type State } from '../state.js';
import type { Table } from '../table.js';
import type { Acl, FullAcl } from './acl.js';
import { asStored, isUnmapped } from './id-mapped.js';
import {
  attachmentAt,
  isAttached,
  isReached,
  mountIdOf,
  parentOf,
  type Attachment,
  type Reached,
} from './mounts/attachment.js';
import { Names } from './names.js';
import type { ProcNode } from './procfs.js';

export const FILE_TYPES = ['file', 'directory', 'symlink', 'fifo', 'socket', 'character', 'block'] as const;

/** What kind of thing a file is. `character` and `block` are devices. */
export type FileType = (typeof FILE_TYPES)[number];

export const SET_UID = 0o4000;
export const SET_GID = 0o2000;
export const STICKY = 0o1000;
export const GROUP_EXECUTE = 0o010;

export const MAY_EXECUTE = 1;
export const MAY_WRITE = 2;
export const MAY_READ = 4;

export const ROOT_DIRECTORY = 1;

export interface FileCapabilities {
  readonly permitted: CapabilitySet;
  readonly inheritable: CapabilitySet;
  readonly effective: boolean;
  /** They count only in and below a user namespace whose root has this host UID. */
  readonly rootId: number;
}

/** From the IDs on disk, as `inside`, to the host IDs that they are shown as. */
export type IdMaps = Readonly<Record<IdKind, IdMap>>;

/** How an NFS server exports a mount's files. */
export interface NfsExport {
  readonly squashes: 'root' | 'all' | 'nobody';
  /** Whom it takes those callers for. */
  readonly anonymous: Readonly<Record<IdKind, KernelId>>;
}

export interface Mount {
  /** The inode at its top. */
  readonly root: number;
  readonly nosuid: boolean;
  readonly noexec: boolean;
  readonly nodev: boolean;
  readonly ro: boolean;
  /** A read-only bind mount of a writable file system refuses later than a read-only file system does. */
  readonly bind: boolean;
  readonly idMaps?: IdMaps;
  readonly nfs?: NfsExport;
}

/** What a file's owner, mode and attributes say, wherever it is. */
export interface Attributes {
  readonly type: FileType;
  readonly uid: KernelId;
  readonly gid: KernelId;
  readonly mode: number;
  readonly acl?: Acl;
  /** What a directory hands down to the files that are made in it. */
  readonly defaultAcl?: FullAcl;
  readonly capabilities?: FileCapabilities;
  /** Where a symbolic link points. */
  readonly target?: string;
  /** The number of a device, where that is known. */
  readonly device?: number;
}

export interface Inode extends Attributes {
  readonly id: number;
  readonly mount: Mount;
  /** The place of one of its names. A directory has no other. */
  readonly parent: number;
  readonly name: string;
  /** How many names it has. */
  readonly links: number;
  /** A directory's inodes by name. A name that was removed stays, as 0, so that the source is not asked again. */
  readonly entries: Names<number>;
  /** All that is known of its contents. */
  readonly contents: 'program' | 'no program' | 'unknown';
  /** Its user and trusted attributes. */
  readonly freeAttributes: Readonly<Record<string, string>> | undefined;
  /** Whether O_TMPFILE made it, and it may yet get a first name. */
  readonly awaitsName: boolean;
  /** Whether link has ever given it a name. If not, an open file's path is that of its inode. */
  readonly wasLinked: boolean;
  /** Whether a descriptor may hold it open for writing, which saves looking. */
  readonly hadWriter: boolean;
  /** The leases that were granted on it. Each lasts while a descriptor has that opening. */
  readonly leases: readonly { readonly opening: object; readonly kind: 'read' | 'write' }[] | undefined;
  /** Its path in the source, if it came from there. */
  readonly origin: string | undefined;
  /** The mode that it last had in a live source, if that is known. */
  readonly sourceMode: number | undefined;
  /** What it shows, if it is under /proc. Those are made up at each lookup. */
  readonly proc: ProcNode | undefined;
}

/** Every file that the kernel holds. */
export interface FileTree {
  readonly inodes: Table<Inode>;
  readonly lastInode: number;
  /** Inodes by the source's identity, so that two names of one real file share one. */
  readonly learned: Names<number>;
  /** Whether any namespace has a table of mounts. */
  readonly hasMountTables: boolean;
}

/** All inodes get one shape, which keeps the walk quick. */
export function inodeOf(
  id: number,
  mount: Mount,
  parent: number,
  name: string,
  from: Attributes & Partial<Inode>,
): Inode {
  const { type, uid, gid, mode, acl, capabilities, target, device, origin, proc, defaultAcl, freeAttributes } = from;
  const {
    links = 1,
    entries = Names.empty<number>(),
    contents = 'program',
    hadWriter = false,
    leases,
    awaitsName = false,
    wasLinked = false,
    sourceMode,
  } = from;
  // prettier-ignore
  return {
    id, mount, parent, name, type, uid, gid, mode, acl, capabilities, target, device, leases,
    links, entries, contents, hadWriter, origin, proc, defaultAcl, freeAttributes, awaitsName, wasLinked, sourceMode,
  };
}

export function inodeAt(state: State, id: number): Inode {
  return entry(state.files.inodes, id);
}

export function withInode({ inodes, lastInode, learned, hasMountTables }: FileTree, inode: Inode): FileTree {
  const { id, mount, parent, name } = inode;
  const held = isAttached(mount) ? inodeOf(id, mount.system.stored, parent, name, inode) : inode;
  return { inodes: inodes.with(id, held), lastInode: Math.max(lastInode, id), learned, hasMountTables };
}

export function seenThrough(mount: Attachment, inode: Inode): Reached {
  return inodeOf(inode.id, mount, inode.parent, inode.name, inode) as Reached;
}

/** A file as a mount namespace shows it, by default through its declared mount. */
export function seenIn(state: State, namespace: number, inode: Inode, mount = inode.mount.root): Inode {
  const attachment = state.files.hasMountTables ? attachmentAt(state, namespace, mount) : undefined;
  return attachment ? seenThrough(attachment, inode) : inode;
}

/** The file that a mount covers. */
export function placeUnder(state: State, mount: Attachment): Reached | undefined {
  const parent = parentOf(state, mount);
  return parent && mount.on && seenThrough(parent, inodeAt(state, mount.on.inode));
}

/** Changes some fields of an inode as it is now. */
export function updateInode(call: Call, { id }: Inode, fields: Partial<Inode>): Inode {
  const merged = { ...inodeAt(call.state, id), ...fields };
  const inode = inodeOf(id, merged.mount, merged.parent, merged.name, merged);
  call.draft().files = withInode(call.state.files, inode);
  return inode;
}

/** Its path from the root of its mount namespace, whatever root the caller has. */
export function pathOf(state: State, inode: Inode): string {
  return isReached(inode) ? pathAmongMounts(state, inode).path : storedPathOf(state, inode);
}

/** Its path among the declared mounts, which is where a source has it. */
export function storedPathOf(state: State, inode: Inode): string {
  if (inode.proc) return inode.proc.path;
  let path = '';
  let at = inode;
  for (; at.parent !== at.id && at.parent !== 0; at = inodeAt(state, at.parent)) path = `/${at.name}${path}`;
  // What is in no directory, such as a pipe or the top of a new tmpfs, has a whole path as its name.
  return at.name + path || '/';
}

/** Linux's prepend_path. If the file is not below `root`, its path is from as far up as its mounts go. */
export function pathAmongMounts(state: State, file: Reached, root?: Inode): { path: string; isBelowRoot: boolean } {
  const top = inodeAt(state, file.mount.root);
  let path = file.proc?.path.slice(top.proc?.path.length) ?? '';
  let at: Reached | undefined = file.proc ? seenThrough(file.mount, top) : file;
  while (at && !(root && at.id === root.id && at.mount.id === mountIdOf(root))) {
    if (at.id === at.mount.root) at = placeUnder(state, at.mount);
    else if (at.id === at.mount.system.top) at = undefined;
    else {
      path = `/${at.name}${path}`;
      at = seenThrough(at.mount, inodeAt(state, at.parent));
    }
  }
  return { path: path || '/', isBelowRoot: at !== undefined };
}

export const pathIn = (directory: string, name: string): string => `${directory === '/' ? '' : directory}/${name}`;

/** Whether an inode is a directory or lies somewhere below it. */
export function isWithin(state: State, inode: Inode, directory: Inode): boolean {
  let at = inode;
  while (at.id !== directory.id && at.parent !== at.id && at.parent !== 0) at = inodeAt(state, at.parent);
  return at.id === directory.id;
}

/** Describes a file for a reason, with its owner as both the host and the caller see it. */
export function factsOf(call: Call, inode: Inode): FileFacts {
  const { type, uid, gid, mode } = inode;
  const facts = { path: pathOf(call.state, inode), type, uid, gid, mode, inside: seenInside(call, uid, gid) };
  if (!inode.mount.idMaps) return facts;
  const stored = asStored(inode);
  const shown = (id: KernelId): number => (isUnmapped(id) ? MINUS_ONE : id);
  return { ...facts, uid: shown(uid), gid: shown(gid), onDisk: { uid: stored.uid, gid: stored.gid } };
}

export function mountPathOf(state: State, { mount }: Inode): string {
  const top = inodeAt(state, mount.root);
  return pathOf(state, isAttached(mount) ? seenThrough(mount, top) : top);
}

export function onMount({ state }: Call, inode: Inode): OnMount {
  return { path: pathOf(state, inode), mount: mountPathOf(state, inode) };
}

/** Describes the caller likewise. */
export function callerOf(call: Call): CallerFacts {
  const { uid, gid, groups } = call.credentials;
  return { uid: uid.fs, gid: gid.fs, groups, inside: seenInside(call, uid.fs, gid.fs) };
}

function seenInside({ namespace }: Call, uid: KernelId, gid: KernelId): Inside | undefined {
  if (namespace.id === INITIAL_NAMESPACE) return undefined;
  return { uid: toNamespaceId(namespace.uid, uid), gid: toNamespaceId(namespace.gid, gid) };
}

export function isOwner(call: Call, inode: Inode): boolean {
  return inode.uid === call.credentials.uid.fs;
}
