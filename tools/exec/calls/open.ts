import { CONSTANTS, InputError, type CallResult, type Stat } from '../../../syscalls/api/index.js';
import { locate, realPathOf, requestAt, type Place } from '../locate.js';
import { STAT, statReal, type RealFile } from '../real-tree.js';
import type { Simulation } from '../simulation.js';
import type { Thread } from '../thread.js';
import { AT, cString, ERRNO, NR, O, readLink, scratch, sys } from '../trace/linux.js';
import { PROCEED, type Answer } from '../trace/request.js';
import type { Handlers } from './handler.js';
import { openInProc } from './proc.js';

const MODELLED_FLAGS = [...CONSTANTS].reduce((all, [name, value]) => (name.startsWith('O_') ? all | value : all), 0);
const NO_ATIME = 0o1000000;
/** Refusals that turn on what is at a file's other end, which the real kernel knows better. */
const FOR_THE_REAL_KERNEL = /^(nothing-behind-file|file-is-running|too-many-descriptors)$/;

/** A real file never gets a set-ID bit, and stays open to its real owner, on whose behalf simulated root acts. */
export const realMode = (mode: number, isDirectory: boolean): number =>
  (mode & 0o777) | (isDirectory || mode & 0o111 ? 0o700 : 0o600);

function vet(
  thread: Thread,
  simulation: Simulation,
  place: Place,
  flags: number,
  mode: number,
): CallResult | undefined {
  const asked = flags & MODELLED_FLAGS & ((flags & 3) === 3 ? ~1 : ~0);
  try {
    return simulation.unlessNotModelled(() =>
      simulation.call(thread, ...requestAt('open', place, asked, ...(flags & O.CREAT ? [mode] : []))),
    );
  } catch (error) {
    // The model will not wait for the other end of a FIFO, but by then it has found the open permitted.
    if (!(error instanceof InputError)) throw error;
    thread.mayBlock = true;
    return undefined;
  }
}

function open(
  thread: Thread,
  simulation: Simulation,
  from: number,
  path: string,
  flags: number,
  givenMode: number,
): Answer {
  if (flags & O.TMPFILE) return -ERRNO.EOPNOTSUPP;
  const place = locate(thread, simulation, from, path, flags & O.NOFOLLOW ? AT.NOFOLLOW : 0);
  if (place.inProc) return openInProc(thread, simulation, place.inProc, flags);
  const mode = givenMode & 0o7777;
  const real = realPathOf(thread, simulation, place, !(flags & O.NOFOLLOW));
  const existing = statReal(real, 0);
  const before = simulation.kernel.snapshot();
  const result = vet(thread, simulation, place, flags, mode);
  if (result?.errno && !FOR_THE_REAL_KERNEL.test(result.errno === 'ENOENT' ? '' : result.reason.rule))
    return -(ERRNO[result.errno] as number);

  if (existing) {
    checkRealRights(simulation, existing, real, flags, path);
    if (flags & 3 && existing.type === 'file') watchForWrites(thread, simulation, place, real);
  }
  const isPlain =
    !thread.process.root && !(flags & O.CREAT && (!existing || (existing.type === 'file' && mode & 0o6000)));
  if (isPlain) return PROCEED;
  if (flags & O.PATH || existing?.type === 'fifo') simulation.cannot('this open under a simulated root');
  const descriptor = sys(
    NR.openat,
    AT.FDCWD,
    cString(real),
    (flags & ~NO_ATIME) | O.CLOEXEC | O.NOCTTY,
    realMode(mode & ~thread.process.umask, false),
  );
  if (descriptor >= 0) return { descriptor, closesOnExec: (flags & O.CLOEXEC) !== 0 };
  simulation.undo(before, descriptor, path);
  return descriptor;
}

/** The result of a call that proceeds is not seen, so its likely refusal is looked for beforehand. */
function checkRealRights(
  simulation: Simulation,
  { uid, mode }: RealFile,
  real: string,
  flags: number,
  path: string,
): void {
  const wanted = flags & O.PATH ? 0 : ([4, 2, 6, 6][flags & 3] as number);
  const granted = uid === simulation.tree.invoker.uid ? mode >> 6 : mode;
  if (wanted & ~granted && sys(NR.faccessat, AT.FDCWD, cString(real), wanted) === -ERRNO.EACCES)
    simulation.noteRealRefusal(path);
}

/** Writing takes a file's set-ID bits and capabilities away. */
function watchForWrites(
  thread: Thread,
  simulation: Simulation,
  { from = 'AT_FDCWD', path }: Place,
  real: string,
): void {
  const probe = simulation.kernel.branch().task(thread.task.name);
  const isPrivileged = simulation.unlessNotModelled(() => {
    const { mode = 0 } = probe.fstatat(from, path).value as Partial<Stat>;
    return mode & 0o6000 || (mode & 0o111 && from === 'AT_FDCWD' && probe.getxattr(path, 'security.capability').ok);
  });
  const own = isPrivileged ? sys(NR.openat, AT.FDCWD, cString(real), O.PATH | O.CLOEXEC) : -1;
  if (own < 0) return;
  const whole = readLink(`/proc/self/fd/${own}`) as string;
  sys(NR.close, own);
  const stamp = (): string =>
    statReal(whole)
      ? scratch().bytes.toString('hex', STAT.changed, STAT.changed + 16) + scratch().word(STAT.length)
      : '';
  const first = stamp();
  simulation.tamperings.add(() => {
    if (thread.task.state !== 'running') return true;
    if (stamp() === first) return false;
    if (simulation.call(thread, 'assume_open', whole, 'O_WRONLY|O_APPEND', 'written').ok) {
      simulation.unlessNotModelled(() => simulation.call(thread, 'write', 'written', ' '));
      simulation.call(thread, 'close', 'written');
    }
    return true;
  });
}

/** open, creat and openat. openat2 is absent, so that programs use these. */
export const OPEN_CALLS: Handlers = {
  2: (request, thread, simulation) =>
    open(thread, simulation, AT.FDCWD, request.text(0), request.int(1), request.int(2)),
  85: (request, thread, simulation) =>
    open(thread, simulation, AT.FDCWD, request.text(0), O.CREAT | O.WRONLY | O.TRUNC, request.int(1)),
  257: (request, thread, simulation) =>
    open(thread, simulation, request.int(0), request.text(1), request.int(2), request.int(3)),
  437: { route: 'absent' },
};
