import type { Call } from '../call.js';
import { linksNestTooDeep, rejectUnknownFileRules } from '../departed/files.js';
import { NotModelledError } from '../errors.js';
import { Refusal, type Outcome } from '../outcome.js';
import type { Path } from '../reasons/file-words.js';
import { protection } from '../sysctls.js';
import { byteLength, MAX_PATH } from '../text.js';
import {
  AT_FDCWD,
  fileBehind,
  findDescriptor,
  rejectUnlessUsable,
  requireDescriptor,
  type Descriptor,
  type Handle,
} from './descriptors.js';
import { lookup } from './directory.js';
import {
  callerOf,
  factsOf,
  inodeAt,
  isOwner,
  MAY_EXECUTE,
  MAY_WRITE,
  pathIn,
  pathOf,
  STICKY,
  type Inode,
} from './inode.js';
import { haveSameOwner } from './mapped-owners.js';
import { isReached } from './mounts/attachment.js';
import { rootOf, stepAmongMounts, workingDirectoryOf } from './mounts/crossing.js';
import { livingNamespaces } from './mounts/table.js';
import { checkPermission } from './permission.js';
import { rejectProc } from './procfs.js';
import { RESOLVE, Scope } from './scope.js';

const MAX_LINKS = 40;
/** How the tool behind a live source names a descriptor that it has given the model. That works under any root. */
const LENT = /^\/proc\/thread-self\/fd\/([a-z]\w*)(?:\/(.+))?$/s;

/** A path, and the directory that it starts from if it is relative. */
export interface Route {
  readonly from: Handle;
  readonly path: string;
  /** openat2's limits. */
  readonly resolve?: number;
}

/** The last name of a path, and the directory in which to look it up. The name of `/` is empty. */
export interface Place {
  readonly directory: Inode;
  readonly name: string;
  readonly hasSlash: boolean;
}

export interface Destination extends Place {
  readonly inode: Inode | undefined;
}

export const isDots = ({ name }: Place): boolean => name === '' || name === '.' || name === '..';

/** The file that a path leads to. */
export function find(call: Call, route: Route, followsLink = true, purpose?: 'stat' | 'readlink'): Outcome<Inode> {
  const end = new Walk(call, purpose).toEnd(route, followsLink);
  return end instanceof Refusal ? end : existing(call, end);
}

/** The directory that a path's last name is in, whether or not anything has that name. */
export function findParent(call: Call, route: Route): Outcome<Place> {
  const place = new Walk(call).toParent(route);
  if (!(place instanceof Refusal)) rejectProc(place.directory);
  return place;
}

export function existing(call: Call, end: Destination): Outcome<Inode> {
  const inode = requireEntry(call, end, end.inode);
  return inode instanceof Refusal || !end.hasSlash ? inode : (checkIsDirectory(call, inode) ?? inode);
}

export function requireEntry(call: Call, place: Place, inode: Inode | undefined): Outcome<Inode> {
  return call.require(inode, 'ENOENT', 'no-such-file', () => ({
    ...placeOf(call, place),
    isDeclared: !call.machine.source,
  }));
}

export function placeOf(call: Call, { directory, name }: Place): Path {
  return { path: pathIn(pathOf(call.state, directory), name) };
}

export function checkIsDirectory(call: Call, inode: Inode): Refusal | undefined {
  return call.refuseIf(inode.type !== 'directory', 'ENOTDIR', 'not-a-directory', () => factsOf(call, inode));
}

export function checkPathText(call: Call, path: string): Refusal | undefined {
  // No character takes more than three bytes.
  const bytes = path.length * 3 > MAX_PATH ? byteLength(path) : path.length;
  return (
    call.refuseIf(bytes === 0, 'ENOENT', 'empty-path', () => ({})) ??
    call.refuseIf(bytes > MAX_PATH, 'ENAMETOOLONG', 'name-too-long', () => ({ bytes, limit: MAX_PATH }))
  );
}

/** Linux's nameidata: one path being resolved. */
export class Walk {
  /** The mount namespace that the walk is in. A descriptor can lead to another than the caller's. */
  mounts: number;
  /** Whether a link under /proc has led it to an open file. */
  hasJumped = false;
  scope: Scope | undefined;
  private linksFollowed = 0;
  private nesting = 0;
  /** The links whose targets are still being resolved, but for those that O_CREAT follows at the end. */
  private chained = 0;

  constructor(
    private readonly call: Call,
    private readonly purpose: 'open' | 'create' | 'readlink' | 'stat' | 'mount' | 'other' = 'other',
  ) {
    this.mounts = call.task.namespaces.mount;
  }

  toParent(route: Route): Outcome<Place> {
    const { from, path, resolve } = this.fromLent(route) ?? route;
    const start =
      checkPathText(this.call, path) ?? (resolve ? this.scopedStart(from, path, resolve) : this.startOf(from, path));
    return start instanceof Refusal ? start : this.descend(start, path);
  }

  toEnd(route: Route, followsLink: boolean): Outcome<Destination> {
    const lent = this.toLent(route);
    if (lent) return lent;
    const place = this.toParent(route);
    const end = place instanceof Refusal ? place : this.arrive(place, followsLink);
    const inode = end instanceof Refusal ? undefined : end.inode;
    const isLinkToRead = this.purpose === 'readlink' && inode?.type === 'symlink';
    const isProcToMount = this.purpose === 'mount' && inode?.proc?.kind === 'root';
    if (inode?.proc && inode.type !== 'file' && !isLinkToRead && !isProcToMount && !this.isKnownUseOfTask(inode))
      rejectProc(inode);
    return end;
  }

  private fromLent({ path }: Route): Route | undefined {
    const { machine, state } = this.call;
    const mayBeLent = machine.source?.isLive === true || state.files.hasMountTables;
    const match = mayBeLent && path.startsWith('/proc/t') ? LENT.exec(path) : null;
    if (!match) return undefined;
    const [, name = '', rest = ''] = match;
    // A scenario that such a tool has saved has no source.
    const isLent = machine.source?.isLive === true || findDescriptor(this.call.process, name)?.isAssumed === true;
    return isLent ? { from: name, path: rest } : undefined;
  }

  /** The end of a path that is no more than such a descriptor. */
  protected toLent(route: Route): Outcome<Destination> | undefined {
    const lent = this.fromLent(route);
    if (lent?.path !== '') return undefined;
    const descriptor = requireDescriptor(this.call, lent.from);
    if (descriptor instanceof Refusal) return descriptor;
    const inode = this.through(descriptor);
    return { directory: this.root, name: inode.name, hasSlash: false, inode };
  }

  /** Its directory's owner is how ps learns who runs a task, and lsof lists its descriptors. */
  private isKnownUseOfTask({ proc }: Inode): boolean {
    const { call, purpose } = this;
    const isList = proc?.kind === 'descriptors';
    const isKnownUse = purpose === 'stat' ? isList || proc?.kind === 'task' : isList && purpose === 'open';
    const isOfLivingTask = call.findTask(proc?.task ?? '')?.isZombie === false;
    return isKnownUse && isOfLivingTask && !call.machine.source && call.has('proc-task-files-known');
  }

  private startOf(from: Handle, path: string): Outcome<Inode> {
    const { call } = this;
    if (path.startsWith('/')) return this.root;
    if (from === AT_FDCWD) return workingDirectoryOf(call.state, call.task);
    const descriptor = requireDescriptor(call, from);
    if (descriptor instanceof Refusal) return descriptor;
    const directory = this.through(descriptor);
    return checkIsDirectory(call, directory) ?? directory;
  }

  private scopedStart(from: Handle, path: string, resolve: number): Outcome<Inode> {
    const isFromRoot = path.startsWith('/') && !(resolve & RESOLVE.RESOLVE_IN_ROOT);
    const start = this.startOf(from, isFromRoot ? path : '.');
    if (start instanceof Refusal) return start;
    this.scope = new Scope(this.call, resolve, start, isFromRoot);
    return (isFromRoot ? this.scope.checkJump(start, start) : undefined) ?? start;
  }

  private get root(): Inode {
    if (this.scope?.top) return this.scope.top;
    this.mounts = this.call.task.namespaces.mount;
    return rootOf(this.call.state, this.call.task);
  }

  /** Linux's link_path_walk: every name but the last. Each directory on the way must let the caller search it. */
  private descend(start: Inode, path: string): Outcome<Place> {
    const { call } = this;
    let directory = start;
    for (let at = skipSlashes(path, 0); at < path.length;) {
      const unsearchable = this.checkSearch(directory);
      if (unsearchable) return unsearchable;
      const slash = path.indexOf('/', at);
      const place = { directory, name: slash < 0 ? path.slice(at) : path.slice(at, slash), hasSlash: slash >= 0 };
      at = slash < 0 ? path.length : skipSlashes(path, slash);
      if (at === path.length) return place;

      this.nesting++;
      const end = this.arrive(place, true);
      this.nesting--;
      const next = end instanceof Refusal ? end : existing(call, end);
      if (next instanceof Refusal) return next;
      directory = next;
    }
    return { directory, name: '', hasSlash: false };
  }

  protected checkSearch(directory: Inode): Refusal | undefined {
    return checkPermission(this.call, directory, MAY_EXECUTE);
  }

  /** Looks up one name, and goes on for as long as it finds symbolic links. */
  protected arrive(place: Place, followsLink: boolean): Outcome<Destination> {
    const { call } = this;
    const { directory, name, hasSlash } = place;
    const isLast = this.nesting === 0;
    const cannotBeFile = isLast && this.purpose === 'create' && hasSlash && !isDots(place);
    const inode = cannotBeFile ? refuseDirectory(call, place) : this.step(directory, name);
    if (inode instanceof Refusal) return inode;
    if (inode?.type !== 'symlink' || !(followsLink || hasSlash)) return { directory, name, hasSlash, inode };

    rejectUnknownFileRules(call, 'following a symbolic link');
    const isTooMany = ++this.linksFollowed > MAX_LINKS || linksNestTooDeep(call, this.nesting, this.chained);
    const refusal =
      call.refuseIf(isTooMany, 'ELOOP', 'too-many-links', () => placeOf(call, place)) ??
      (isLast ? checkMayFollow(call, directory, inode) : undefined) ??
      this.scope?.checkLink(inode) ??
      (inode.target?.startsWith('/') ? this.scope?.checkJump(directory, this.root) : undefined);
    if (refusal) return refusal;
    if (inode.proc) {
      const descriptor = call.machine.proc.follow(call, inode);
      this.hasJumped = true;
      return descriptor instanceof Refusal ? descriptor : { ...place, inode: this.through(descriptor) };
    }
    const { target = '' } = inode;
    const { chained } = this;
    if (!isLast || this.purpose !== 'create') this.chained++;
    const next = this.descend(target.startsWith('/') ? this.root : directory, target);
    const end = next instanceof Refusal ? next : this.arrive({ ...next, hasSlash: next.hasSlash || hasSlash }, true);
    this.chained = chained;
    return end;
  }

  protected step(directory: Inode, name: string): Outcome<Inode | undefined> {
    if (name === '' || name === '.') return directory;
    return this.scope ? this.stepWithin(this.scope, directory, name) : this.stepFreely(directory, name);
  }

  private stepWithin(scope: Scope, directory: Inode, name: string): Outcome<Inode | undefined> {
    if (!directory.entries.get(name)) rejectProc(directory);
    const next = (name === '..' ? scope.checkAscent(directory) : undefined) ?? this.stepFreely(directory, name);
    return next === undefined || next instanceof Refusal ? next : (scope.checkCrossing(directory, next) ?? next);
  }

  private stepFreely(directory: Inode, name: string): Outcome<Inode | undefined> {
    const { state, task } = this.call;
    const top = this.scope?.top;
    if (name === '..' && directory.proc?.kind !== 'root') rejectProc(directory);
    if (isReached(directory)) return stepAmongMounts(this.call, directory, name, top);
    if (name !== '..') return lookup(this.call, directory, name);
    const isOwnRoot = directory.id === task.directories.root && this.mounts === task.namespaces.mount;
    return (top ? directory.id === top.id : isOwnRoot) ? directory : inodeAt(state, directory.parent);
  }

  private through(descriptor: Descriptor): Inode {
    rejectUnlessUsable(descriptor);
    const opens = this.purpose === 'open' || this.purpose === 'create';
    if (descriptor.mounts !== this.mounts && !opens && descriptor.file.parent !== 0)
      throw new NotModelledError('this use of a descriptor from another mount namespace');
    const { state } = this.call;
    const file = fileBehind(state, descriptor);
    if (descriptor.mounts !== this.mounts && isReached(file) && !livingNamespaces(state).includes(descriptor.mounts))
      throw new NotModelledError('a descriptor from a mount namespace that has ended');
    this.mounts = descriptor.mounts;
    return file;
  }
}

function skipSlashes(path: string, from: number): number {
  let at = from;
  while (path[at] === '/') at++;
  return at;
}

export function refuseDirectory(call: Call, place: Place): Refusal {
  return call.refuse('EISDIR', 'is-a-directory', () => placeOf(call, place));
}

/** Linux's may_follow_link: in a directory such as /tmp, someone else's link could be a trap. */
function checkMayFollow(call: Call, directory: Inode, link: Inode): Refusal | undefined {
  const isShared = (directory.mode & (STICKY | MAY_WRITE)) === (STICKY | MAY_WRITE);
  const isTrap = isShared && !isOwner(call, link) && !haveSameOwner(link, directory);
  return call.refuseIf(isTrap && protection(call, 'symlinks') > 0, 'EACCES', 'protected-symlink', () => ({
    ...factsOf(call, link),
    directory: factsOf(call, directory),
    caller: callerOf(call),
  }));
}
