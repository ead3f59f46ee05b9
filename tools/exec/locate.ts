import { readdirSync, readFileSync } from 'node:fs';
import { normalizePath, type DescriptorInfo } from '../../syscalls/api/index.js';
import { statReal } from './real-tree.js';
import type { Simulation } from './simulation.js';
import type { Thread } from './thread.js';
import { AT, ERRNO, O, readLink } from './trace/linux.js';
import { CallError } from './trace/memory.js';

/** What a path of the program's means to the model and to credsim. */
export interface Place {
  /** The model's descriptor that `path` starts from, if it is not the working directory. */
  readonly from?: string;
  readonly path: string;
  readonly real: string;
  /** Its absolute path if it is under /proc, most of which the model does not hold. */
  readonly inProc?: string;
}

const OWN_DESCRIPTOR = /^\/(?:(?:dev|proc\/self|proc\/thread-self)\/fd\/(\d+)|dev\/(stdin|stdout|stderr))(\/.*)?$/;
const STREAMS = ['stdin', 'stdout', 'stderr'];

const isProc = (path: string): boolean => path.startsWith('/proc') && (path.length === 5 || path[5] === '/');

export const descriptorPath = ({ tid }: Thread, descriptor: number): string => `/proc/${tid}/fd/${descriptor}`;

export function flagsOf({ tid }: Thread, descriptor: number): number {
  try {
    return parseInt(
      /^flags:\s*(\d+)/m.exec(readFileSync(`/proc/${tid}/fdinfo/${descriptor}`, 'latin1'))?.[1] ?? '0',
      8,
    );
  } catch {
    throw new CallError(ERRNO.EBADF);
  }
}

/**
 * Gives the model a descriptor for the file behind a real one, and returns that file's path if it is under /proc.
 * close and dup are not intercepted, so the real kernel is asked each time.
 */
export function bind(
  thread: Thread,
  simulation: Simulation,
  descriptor: number,
  name: string,
  flags: number | string = 'O_RDONLY|O_CLOEXEC',
): string | undefined {
  const magic = descriptorPath(thread, descriptor);
  const path = descriptor < 0 ? undefined : readLink(magic);
  if (path === undefined) throw new CallError(ERRNO.EBADF);
  if (isProc(path)) return path;
  const hasName = path.startsWith('/') && !path.endsWith(' (deleted)');
  if (hasName && simulation.call(thread, 'assume_open', path, flags, name).ok) return undefined;
  const real = statReal(magic, 0);
  if (!real) throw new CallError(ERRNO.EBADF);
  const { uid, gid } = thread.task.credentials;
  simulation.require(thread, 'assume_open', simulation.tree.adopt(real, { uid: uid.fs, gid: gid.fs }), flags, name);
  return undefined;
}

/** Where a path leads that starts from a real descriptor. An empty one stands for the descriptor, if `flags` allow that. */
export function locate(
  thread: Thread,
  simulation: Simulation,
  from: number,
  path: string,
  flags = 0,
  name = 'at',
): Place {
  const { process } = thread;
  if (path === '' && !(flags & AT.EMPTY_PATH)) throw new CallError(ERRNO.ENOENT);
  if (path.startsWith('/')) {
    if (process.root) return { path, real: '' };
    const [, number, stream, rest] = OWN_DESCRIPTOR.exec(path) ?? [];
    if (rest) return locate(thread, simulation, Number(number), `.${rest}`, flags, name);
    if ((number ?? stream) && !(flags & AT.NOFOLLOW))
      return reopened(thread, simulation, stream ? STREAMS.indexOf(stream) : Number(number), name);
    const plain = path.includes('proc') ? normalizePath(path) : path;
    return isProc(plain) || number ? inProc(thread, plain.replace(/^\/dev/, '/proc/self')) : { path, real: path };
  }
  const start = from === AT.FDCWD ? `/proc/${thread.tid}/cwd` : descriptorPath(thread, from);
  const base =
    from !== AT.FDCWD ? bind(thread, simulation, from, name) : process.isAstray ? readLink(start) : undefined;
  if (base) return locate(thread, simulation, AT.FDCWD, normalizePath(`${base}/${path}`), flags);
  if (from === AT.FDCWD) return { path: path || '.', real: `${start}/${path}` };
  return { from: name, path, real: path ? `${start}/${path}` : start };
}

function reopened(thread: Thread, simulation: Simulation, descriptor: number, name: string): Place {
  try {
    const path = bind(thread, simulation, descriptor, name);
    return path
      ? inProc(thread, path)
      : { path: `/proc/thread-self/fd/${name}`, real: descriptorPath(thread, descriptor) };
  } catch (error) {
    throw error instanceof CallError ? new CallError(ERRNO.ENOENT) : error;
  }
}

function inProc({ tid, process: { pid } }: Thread, path: string): Place {
  const real = path
    .replace(/^\/proc\/self(?=\/)/, `/proc/${pid}`)
    .replace(/^\/proc\/thread-self(?=\/)/, `/proc/${pid}/task/${tid}`);
  return { path, real, inProc: real };
}

/** The real path. Under a simulated root only the model knows where a path leads. */
export function realPathOf(
  { task, process }: Thread,
  simulation: Simulation,
  { from = 'AT_FDCWD', path, real }: Place,
  follows = false,
): string {
  if (!process.root || path === '') return real;
  const probe = simulation.kernel.branch().task(task.name);
  const pathOf = (target: string, flags: number): string | undefined =>
    probe.openat(from, target, O.PATH | flags, 0, 'probe').ok
      ? (probe.surroundings().descriptors.find(({ name }) => name === 'probe') as DescriptorInfo).path
      : undefined;
  const [, directory = '', last = ''] = /^(.*?)([^/]*)\/*$/s.exec(path) ?? [];
  return pathOf(path, follows ? 0 : O.NOFOLLOW) ?? `${pathOf(directory || '.', 0) ?? process.root}/${last}`;
}

/** A call of the model's in its plain form if it can be, else in its "at" form. */
export function requestAt(plain: string, { from, path }: Place, ...rest: unknown[]): [string, ...unknown[]] {
  return from === undefined ? [plain, path, ...rest] : [`${plain}at`, from, path, ...rest];
}

/** Makes the model's descriptors those that the process really holds on files and directories. */
export function mirrorDescriptors(thread: Thread, simulation: Simulation): void {
  const open = openDescriptors(thread);
  const standIns = open.map((descriptor) => standInBehind(thread, descriptor)[1]);
  for (const { name } of thread.task.surroundings().descriptors)
    if (name && !standIns.includes(name)) simulation.call(thread, 'close', name);
  for (const descriptor of open) {
    if (!readLink(descriptorPath(thread, descriptor))?.match(/^\/(?!dev\/|memfd:)/)) continue;
    bind(thread, simulation, descriptor, `fd${descriptor}`, flagsOf(thread, descriptor) & (3 | O.PATH | O.CLOEXEC));
  }
}

export function openDescriptors({ tid }: Thread): number[] {
  try {
    return readdirSync(`/proc/${tid}/fd`).map(Number);
  } catch {
    return [];
  }
}

const STAND_IN = /^\/memfd:credsim (\w+) (\S*)/;

/** The kind and the name of the made-up file of /proc behind a descriptor. */
export const standInBehind = (thread: Thread, descriptor: number): string[] =>
  STAND_IN.exec(readLink(descriptorPath(thread, descriptor)) ?? '')?.slice(1) ?? [];
