import type { Stat } from '../../../syscalls/api/index.js';
import { locate, realPathOf, requestAt, type Place } from '../locate.js';
import { STAT } from '../real-tree.js';
import type { Simulation } from '../simulation.js';
import type { Thread } from '../thread.js';
import { AT, bytesOf, cString, ERRNO, NR, readLink, scratch, sys } from '../trace/linux.js';
import { PROCEED, type Answer, type Request } from '../trace/request.js';
import type { Handler, Handlers } from './handler.js';
import { namespaceAt, ownerInProc } from './proc.js';

// The calls that only look at files.

const STATX = { size: 256, uid: 20, gid: 24, mode: 28, inode: 32 } as const;
const [STAT_FLAGS, STATX_SYNC, BASIC_FIELDS] = [0x1900, 0x6000, 0x7ff];

function stat(
  request: Request,
  thread: Thread,
  simulation: Simulation,
  from: number,
  path: string,
  flags: number,
  out: number,
  mask?: number,
): Answer {
  if (flags & ~(STAT_FLAGS | STATX_SYNC)) return -ERRNO.EINVAL;
  const place = locate(thread, simulation, from, path, flags);
  const follows = !(flags & AT.NOFOLLOW) || path === '';
  const shown = place.inProc
    ? undefined
    : simulation.unlessNotModelled(() => simulation.require<Stat>(thread, ...statRequest(place, follows)));
  const real = cString(realPathOf(thread, simulation, place, follows));
  const { address, view, bytes } = scratch();
  const realFlags = follows ? 0 : AT.NOFOLLOW;
  const result =
    mask === undefined
      ? sys(NR.fstatat, AT.FDCWD, real, address, realFlags)
      : sys(NR.statx, AT.FDCWD, real, realFlags, mask | BASIC_FIELDS, address);
  if (result === -ERRNO.EACCES && shown) simulation.noteRealRefusal(path);
  if (result < 0) return result;

  const layout = mask === undefined ? STAT : STATX;
  const { uid, gid } =
    shown ??
    ownerInProc(thread, simulation, place.inProc ?? '', {
      uid: view.getUint32(layout.uid, true),
      gid: view.getUint32(layout.gid, true),
    });
  view.setUint32(layout.uid, uid, true);
  view.setUint32(layout.gid, gid, true);
  if (shown) view.setUint16(layout.mode, (view.getUint16(layout.mode, true) & 0o170000) | shown.mode, true);
  const namespace = place.inProc && follows ? namespaceAt(thread, simulation, place.inProc) : undefined;
  if (namespace) scratch().setWord(layout.inode, namespace.inode);
  request.write(out, bytes.subarray(0, layout.size));
  return 0;
}

function statRequest({ from, path }: Place, follows: boolean): [string, ...unknown[]] {
  if (from === undefined) return [follows ? 'stat' : 'lstat', path];
  return path === '' ? ['fstat', from] : ['fstatat', from, path, follows ? 0 : 'AT_SYMLINK_NOFOLLOW'];
}

/** Since Linux 6.11 a null path may stand for an empty one. */
const pathOrEmpty = (request: Request, flags: number): string =>
  flags & AT.EMPTY_PATH && request.word(1) === 0 ? '' : request.text(1);

function access(
  thread: Thread,
  simulation: Simulation,
  from: number,
  path: string,
  mode: number,
  flags?: number,
): Answer {
  if (mode & ~7) return -ERRNO.EINVAL;
  const place = locate(thread, simulation, from, path, flags);
  if (place.inProc) return PROCEED;
  const request =
    flags === undefined
      ? requestAt('access', place, mode)
      : ['faccessat2', place.from ?? 'AT_FDCWD', place.path, mode, flags];
  const [call, ...args] = request as [string, ...unknown[]];
  if (
    simulation.unlessNotModelled(() => simulation.require(thread, call.replace(/^accessat/, 'faccessat'), ...args)) ===
    undefined
  )
    return PROCEED;
  // The real kernel still knows better whether the file is there, and on what kind of mount.
  const real =
    flags && flags & AT.NOFOLLOW
      ? 0
      : sys(NR.faccessat, AT.FDCWD, cString(realPathOf(thread, simulation, place, true)), mode & 2);
  return real === -ERRNO.ENOENT || real === -ERRNO.EROFS ? real : 0;
}

function readlink(request: Request, thread: Thread, simulation: Simulation, from: number, first: number): Answer {
  const [path, size] = [request.text(first), request.int(first + 2)];
  if (path === '' || size <= 0) return PROCEED;
  const place = locate(thread, simulation, from, path, AT.NOFOLLOW);
  const namespace = place.inProc ? namespaceAt(thread, simulation, place.inProc) : undefined;
  if (!place.inProc) simulation.unlessNotModelled(() => simulation.require(thread, ...requestAt('readlink', place)));
  if (!namespace && !thread.process.root) return PROCEED;
  const target = namespace
    ? `${namespace.file}:[${namespace.inode}]`
    : (readLink(realPathOf(thread, simulation, place)) ?? '');
  const bytes = bytesOf(target).subarray(0, size);
  request.write(first + 1, bytes);
  return bytes.length;
}

const getcwd: Handler = (request, { process, task }) => {
  if (!process.root) return PROCEED;
  const { workingDirectory: path } = task.surroundings();
  const bytes = bytesOf(
    `${`${path}/`.startsWith(`${process.root}/`) ? path.slice(process.root.length) || '/' : `(unreachable)${path}`}\0`,
  );
  if (bytes.length > request.word(1)) return -ERRNO.ERANGE;
  request.write(0, bytes);
  return bytes.length;
};

export const STAT_CALLS: Handlers = {
  4: (request, thread, simulation) => stat(request, thread, simulation, AT.FDCWD, request.text(0), 0, 1),
  5: (request, thread, simulation) =>
    request.int(0) < 0 ? -ERRNO.EBADF : stat(request, thread, simulation, request.int(0), '', AT.EMPTY_PATH, 1),
  6: (request, thread, simulation) => stat(request, thread, simulation, AT.FDCWD, request.text(0), AT.NOFOLLOW, 1),
  262: (request, thread, simulation) =>
    stat(request, thread, simulation, request.int(0), pathOrEmpty(request, request.int(3)), request.int(3), 2),
  332: (request, thread, simulation) =>
    stat(
      request,
      thread,
      simulation,
      request.int(0),
      pathOrEmpty(request, request.int(2)),
      request.int(2),
      4,
      request.int(3),
    ),
  21: (request, thread, simulation) => access(thread, simulation, AT.FDCWD, request.text(0), request.int(1)),
  269: (request, thread, simulation) => access(thread, simulation, request.int(0), request.text(1), request.int(2)),
  439: (request, thread, simulation) =>
    access(thread, simulation, request.int(0), request.text(1), request.int(2), request.int(3)),
  89: (request, thread, simulation) => readlink(request, thread, simulation, AT.FDCWD, 0),
  267: (request, thread, simulation) => readlink(request, thread, simulation, request.int(0), 1),
  79: getcwd,
};
