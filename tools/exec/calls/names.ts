import { FILE_FORMATS } from '../../../syscalls/api/index.js';
import { bind, locate, realPathOf, requestAt, type Place } from '../locate.js';
import type { Simulation } from '../simulation.js';
import type { Thread } from '../thread.js';
import { AT, cString, ERRNO, NR, sys } from '../trace/linux.js';
import { CallError } from '../trace/memory.js';
import { PROCEED, type Answer, type Request } from '../trace/request.js';
import type { Handler, Handlers } from './handler.js';
import { realMode } from './open.js';

// The calls that make, move and remove names. credsim makes the real call itself, so that it knows the result.

/** The arguments of a call, read from left to right, so that one handler serves a call and its "at" form. */
class Arguments {
  private next = 0;

  constructor(
    private readonly request: Request,
    readonly thread: Thread,
    readonly simulation: Simulation,
    private readonly isAt: boolean,
  ) {}

  int(): number {
    return this.request.int(this.next++);
  }

  text(): string {
    return this.request.text(this.next++);
  }

  place(name = 'at', follows = false): Place & { readonly address: () => number } {
    const from = this.isAt ? this.int() : AT.FDCWD;
    const place = locate(this.thread, this.simulation, from, this.text(), follows ? 0 : AT.NOFOLLOW, name);
    if (place.inProc) throw new CallError(ERRNO.EPERM);
    const real = realPathOf(this.thread, this.simulation, place, follows);
    return { ...place, address: () => cString(real) };
  }

  perform(request: readonly [string, ...unknown[]], { path }: Place, work: () => number): number {
    return this.simulation.perform(this.thread, request, work, path);
  }
}

function mkdir(args: Arguments): Answer {
  const [place, mode] = [args.place(), args.int() & 0o7777];
  return args.perform(requestAt('mkdir', place, mode), place, () =>
    sys(NR.mkdir, place.address(), realMode(mode & ~args.thread.process.umask, true)),
  );
}

function mknod(args: Arguments): Answer {
  const [place, mode, device] = [args.place(), args.int() & 0xffff, args.int()];
  const format = mode & 0o170000;
  const isDevice = format === FILE_FORMATS.character || format === FILE_FORMATS.block;
  const real = (): number =>
    isDevice
      ? -ERRNO.ENOSYS
      : sys(NR.mknod, place.address(), format | realMode(mode & ~args.thread.process.umask, false));
  const result = args.perform(requestAt('mknod', place, mode, device), place, real);
  return isDevice ? args.simulation.cannot('making a device') : result;
}

function remove(args: Arguments, place: ReturnType<Arguments['place']>, flags: number): Answer {
  const request = place.from
    ? (['unlinkat', place.from, place.path, flags] as const)
    : flags & ~AT.REMOVEDIR
      ? undefined
      : ([flags ? 'rmdir' : 'unlink', place.path] as const);
  return request
    ? args.perform(request, place, () => sys(flags ? NR.rmdir : NR.unlink, place.address()))
    : -ERRNO.EINVAL;
}

function symlink(args: Arguments): Answer {
  const [target, place] = [args.text(), args.place()];
  const [call, ...rest] = requestAt('symlink', place);
  return args.perform([call, target, ...rest], place, () => sys(NR.symlink, cString(target), place.address()));
}

function twoPlaces(plain: string, old: Place, fresh: Place, flags: number, withFlags: string): [string, ...unknown[]] {
  if (!old.from && !fresh.from && flags === 0) return [plain, old.path, fresh.path];
  const places = [old, fresh].flatMap(({ from = 'AT_FDCWD', path }) => [from, path]);
  return flags === 0 ? [`${plain}at`, ...places] : [withFlags, ...places, flags];
}

function link(args: Arguments, flags: number): Answer {
  const [old, fresh] = [args.place('at', (flags & AT.FOLLOW) !== 0), args.place('to')];
  return args.perform(twoPlaces('link', old, fresh, flags, 'linkat'), fresh, () =>
    sys(NR.linkat, AT.FDCWD, old.address(), AT.FDCWD, fresh.address(), flags),
  );
}

function rename(args: Arguments, flags: number): Answer {
  const [old, fresh] = [args.place(), args.place('to')];
  // As on a file system that cannot exchange two files.
  if (flags > 1) return -ERRNO.EINVAL;
  return args.perform(twoPlaces('rename', old, fresh, flags, 'renameat2'), old, () =>
    sys(NR.renameat2, AT.FDCWD, old.address(), AT.FDCWD, fresh.address(), flags),
  );
}

const truncate: Handler = (request, thread, simulation) => {
  const args = new Arguments(request, thread, simulation, false);
  const [place, length] = [args.place('at', true), BigInt.asIntN(64, request.big(1))];
  return args.perform(['truncate', place.path, length], place, () => sys(NR.truncate, place.address(), length));
};

const chdir: Handler = (request, thread, simulation) => {
  const { process } = thread;
  const place = locate(thread, simulation, AT.FDCWD, request.text(0));
  const real = realPathOf(thread, simulation, place, true);
  const mayEnter = (): number => sys(NR.faccessat, AT.FDCWD, cString(real), 1);
  const result = place.inProc ? mayEnter() : simulation.perform(thread, ['chdir', place.path], mayEnter, place.path);
  if (result === 0) process.isAstray = place.inProc !== undefined;
  return result < 0 || process.root ? result : PROCEED;
};

const fchdir: Handler = (request, thread, simulation) => {
  const inProc = bind(thread, simulation, request.int(0), 'at');
  if (!inProc) simulation.require(thread, 'fchdir', 'at');
  thread.process.isAstray = inProc !== undefined;
  return PROCEED;
};

const chroot: Handler = (request, thread, simulation) => {
  const { process, task } = thread;
  const before = simulation.kernel.snapshot();
  simulation.require(thread, 'chroot', request.text(0));
  const root = task.surroundings().root.replace(/^\/$/, '');
  if (process.root && !root) {
    simulation.undo(before, 0, '');
    simulation.cannot('going back to the real root');
  }
  if (root)
    simulation.notice(
      'chroot is simulated: calls that the model does not know still see the real root, and no program can be run under it',
    );
  process.root = root;
  return 0;
};

const umask: Handler = (request, thread, simulation) => {
  simulation.require(thread, 'umask', (thread.process.umask = request.int(0) & 0o777));
  return PROCEED;
};

const plain =
  (handler: (args: Arguments) => Answer): Handler =>
  (request, thread, simulation) =>
    handler(new Arguments(request, thread, simulation, false));
const at =
  (handler: (args: Arguments, request: Request) => Answer): Handler =>
  (request, thread, simulation) =>
    handler(new Arguments(request, thread, simulation, true), request);

// prettier-ignore
export const NAME_CALLS: Handlers = {
  83: plain(mkdir), 258: at(mkdir), 133: plain(mknod), 259: at(mknod), 88: plain(symlink), 266: at(symlink),
  87: plain((args) => remove(args, args.place(), 0)),
  84: plain((args) => remove(args, args.place(), AT.REMOVEDIR)),
  263: at((args) => remove(args, args.place(), args.int())),
  86: plain((args) => link(args, 0)), 265: at((args, request) => link(args, request.int(4))),
  82: plain((args) => rename(args, 0)), 264: at((args) => rename(args, 0)), 316: at((args, request) => rename(args, request.int(4))),
  76: truncate, 80: chdir, 81: fchdir, 161: chroot, 95: umask,
};
