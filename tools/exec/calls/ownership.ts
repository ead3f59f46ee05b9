import {
  ACL_ATTRIBUTE,
  CAPABILITY_ATTRIBUTE,
  InputError,
  NotModelledError,
  type Stat,
} from '../../../syscalls/api/index.js';
import { attributeBytes, attributeText } from '../../host/attribute-bytes.js';
import { bind, descriptorPath, flagsOf, locate, realPathOf, type Place } from '../locate.js';
import { statReal } from '../real-tree.js';
import type { Simulation } from '../simulation.js';
import type { Thread } from '../thread.js';
import { AT, cString, ERRNO, NR, O, sys } from '../trace/linux.js';
import { CallError } from '../trace/memory.js';
import { PROCEED, type Answer, type Request } from '../trace/request.js';
import type { Handler, Handlers } from './handler.js';
import { realMode } from './open.js';

// Owners, set-ID bits, ACLs and file capabilities live in the model alone.

/** A file that a call names, as the first arguments of the model's call. */
interface Target extends Place {
  readonly kind: 'path' | 'link' | 'descriptor';
}

type Finder = (request: Request, thread: Thread, simulation: Simulation) => Target;

function named(thread: Thread, simulation: Simulation, from: number, path: string, flags: number): Target {
  if (flags & ~(AT.NOFOLLOW | AT.EMPTY_PATH)) throw new CallError(ERRNO.EINVAL);
  return {
    ...locate(thread, simulation, from, path, flags),
    kind: flags & AT.NOFOLLOW && path !== '' ? 'link' : 'path',
  };
}

const byPath =
  (flags: number): Finder =>
  (request, thread, simulation) =>
    named(thread, simulation, AT.FDCWD, request.text(0), flags);
const byPathAt =
  (flagsAt?: number): Finder =>
  (request, thread, simulation) =>
    named(thread, simulation, request.int(0), request.text(1), flagsAt ? request.int(flagsAt) : 0);

const byDescriptor: Finder = (request, thread, simulation) => {
  const flags = flagsOf(thread, request.int(0)) & O.PATH ? 'O_PATH|O_CLOEXEC' : 'O_RDONLY|O_CLOEXEC';
  const inProc = bind(thread, simulation, request.int(0), 'at', flags);
  return { kind: 'descriptor', from: 'at', path: '', real: descriptorPath(thread, request.int(0)), inProc };
};

/** Where the model has no "at" form, a descriptor of its own leads there. */
function requestFor(
  thread: Thread,
  simulation: Simulation,
  call: string,
  { kind, from, path, inProc }: Target,
): [string, string] {
  if (inProc) throw new CallError(ERRNO.EPERM);
  if (kind === 'descriptor') return [`f${call}`, from as string];
  if (kind === 'path' && !from) return [call, path];
  if (path !== '')
    simulation.require(
      thread,
      'openat',
      from ?? 'AT_FDCWD',
      path,
      O.PATH | O.CLOEXEC | (kind === 'link' ? O.NOFOLLOW : 0),
      0,
      'end',
    );
  return [call, `/proc/thread-self/fd/${path === '' ? from : 'end'}`];
}

/** A descriptor of the model's that only stood for a real one must not stay, or the model would think it held. */
function release(thread: Thread, simulation: Simulation, { kind, from, path }: Target): void {
  if (kind !== 'descriptor' && path !== '' && (from || kind === 'link')) simulation.call(thread, 'close', 'end');
}

const chown =
  (find: Finder, first: number): Handler =>
  (request, thread, simulation) => {
    const target = find(request, thread, simulation);
    const { kind, from, path, inProc } = target;
    const ids = [request.int(first), request.int(first + 1)];
    if (inProc) return -ERRNO.EPERM;
    if (kind === 'descriptor') return simulation.require(thread, 'fchown', from, ...ids);
    if (!from) return simulation.require(thread, kind === 'link' ? 'lchown' : 'chown', path, ...ids);
    return simulation.require(
      thread,
      'fchownat',
      from,
      path,
      ...ids,
      path === '' ? 'AT_EMPTY_PATH' : kind === 'link' ? 'AT_SYMLINK_NOFOLLOW' : 0,
    );
  };

/** The real file follows as far as it safely can, so that what was made executable can really be run. */
function followMode(thread: Thread, simulation: Simulation, target: Target, mode: number): number {
  const real = realPathOf(thread, simulation, target, true);
  const file = statReal(real, 0);
  const isOwn = file?.uid === simulation.tree.invoker.uid && (file.type === 'file' || file.type === 'directory');
  return isOwn ? sys(NR.chmod, cString(real), realMode(mode, file.type === 'directory') | (mode & 0o1000)) : 0;
}

const chmod =
  (find: Finder, modeAt: number): Handler =>
  (request, thread, simulation) => {
    const [target, mode] = [find(request, thread, simulation), request.int(modeAt) & 0o7777];
    if (target.kind === 'link' && statReal(realPathOf(thread, simulation, target))?.type === 'symlink')
      return -ERRNO.EOPNOTSUPP;
    const work = (): number => followMode(thread, simulation, target, mode);
    const result = simulation.perform(
      thread,
      [...requestFor(thread, simulation, 'chmod', target), mode],
      work,
      target.path,
    );
    release(thread, simulation, target);
    return result;
  };

function attribute(verb: 'get' | 'set' | 'remove', find: Finder): Handler {
  return (request, thread, simulation) => {
    const name = request.text(1);
    if (name === 'system.posix_acl_default' && verb === 'set' && request.word(3) > 0)
      simulation.cannot('a default ACL', ERRNO.EOPNOTSUPP);
    if (name !== CAPABILITY_ATTRIBUTE && name !== ACL_ATTRIBUTE) return PROCEED;
    const target = find(request, thread, simulation);
    if (target.inProc) return -ERRNO.EOPNOTSUPP;
    const call = requestFor(thread, simulation, `${verb}xattr`, target);
    try {
      const answer = accessAttribute(request, thread, simulation, verb, call, name);
      // Setting an ACL sets the mode too.
      if (verb === 'set' && name === ACL_ATTRIBUTE)
        followMode(
          thread,
          simulation,
          target,
          simulation.require<Stat>(thread, target.kind === 'descriptor' ? 'fstat' : 'stat', call[1]).mode,
        );
      return answer;
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      return error instanceof NotModelledError ? -ERRNO.EOPNOTSUPP : -ERRNO.EINVAL;
    } finally {
      release(thread, simulation, target);
    }
  };
}

function accessAttribute(
  request: Request,
  thread: Thread,
  simulation: Simulation,
  verb: string,
  call: [string, string],
  name: string,
): Answer {
  if (verb === 'remove') return simulation.require(thread, ...call, name);
  const size = request.word(3);
  if (verb === 'set')
    return size > 65536
      ? -ERRNO.E2BIG
      : simulation.require(thread, ...call, name, attributeText(name, request.read(2, size)));
  const bytes = attributeBytes(name, simulation.require<string>(thread, ...call, name));
  if (size > 0 && size < bytes.length) return -ERRNO.ERANGE;
  if (size > 0) request.write(2, bytes);
  return bytes.length;
}

const FINDERS = [byPath(0), byPath(AT.NOFOLLOW), byDescriptor];

// prettier-ignore
export const OWNERSHIP_CALLS: Handlers = {
  92: chown(byPath(0), 1), 93: chown(byDescriptor, 1), 94: chown(byPath(AT.NOFOLLOW), 1), 260: chown(byPathAt(4), 2),
  90: chmod(byPath(0), 1), 91: chmod(byDescriptor, 1), 268: chmod(byPathAt(), 2), 452: chmod(byPathAt(3), 2),
  ...Object.fromEntries(FINDERS.flatMap((find, index) => [
    [188 + index, attribute('set', find)], [191 + index, attribute('get', find)], [197 + index, attribute('remove', find)],
  ])),
  // Their "at" forms.
  463: { route: 'absent' }, 464: { route: 'absent' }, 466: { route: 'absent' },
};
