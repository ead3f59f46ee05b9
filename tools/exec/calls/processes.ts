import { closeSync, openSync, readSync } from 'node:fs';
import { CONSTANTS } from '../../../syscalls/api/index.js';
import { descriptorPath, locate, standInBehind } from '../locate.js';
import type { Simulation } from '../simulation.js';
import type { Thread } from '../thread.js';
import { AT, bytesOf, cString, ERRNO, NR, readLink, sys } from '../trace/linux.js';
import { PROCEED, type Answer } from '../trace/request.js';
import type { Handler, Handlers } from './handler.js';
import { NAMESPACE_FILES, namespaceOf } from './proc.js';

const flag = (name: string): number => CONSTANTS.get(`CLONE_${name}`) as number;
const flags = (names: string): number => names.split(' ').reduce((all, name) => all | flag(name), 0);

/** A mount namespace in which nothing can be mounted differs from no other, and the host name is credsim's to answer. */
const SIMULATED = flags('NEWUSER NEWNS NEWUTS');
const UNSIMULATED = flags('NEWPID NEWNET NEWIPC NEWCGROUP');
const UNTRACED = 0x800000;
const MAX_INTERPRETERS = 4;

const spellFlags = (bits: number): string =>
  [...CONSTANTS].flatMap(([name, value]) => (name.startsWith('CLONE_') && bits & value ? [name] : [])).join('|') || '0';

/** The model may refuse it, and then that is the answer. If not, credsim must. */
function refuseNamespaces(thread: Thread, simulation: Simulation, bits: number): never {
  const before = simulation.kernel.snapshot();
  simulation.require(thread, 'unshare', spellFlags(bits));
  simulation.undo(before, 0, '');
  simulation.cannot(`a namespace of ${spellFlags(bits & ~SIMULATED)}`, ERRNO.EINVAL);
}

function clone(thread: Thread, simulation: Simulation, given: number): Answer {
  if (given & UNSIMULATED) refuseNamespaces(thread, simulation, given & (SIMULATED | UNSIMULATED));
  simulation.reapZombies();
  const isThread = (given & flag('THREAD')) !== 0;
  const [name, bits] = [simulation.newName(isThread), given & (SIMULATED | flag(isThread ? 'THREAD' : 'VM'))];
  simulation.require(thread, ...((bits ? ['clone', name, spellFlags(bits)] : ['fork', name]) as [string, string]));
  thread.birth = { name, isThread, hasOwnUts: (given & flag('NEWUTS')) !== 0 };
  return PROCEED;
}

const unshare: Handler = (request, thread, simulation) => {
  const given = request.int(0);
  if (given & (UNSIMULATED | flag('NEWTIME')))
    refuseNamespaces(thread, simulation, given & (SIMULATED | UNSIMULATED | flag('NEWTIME')));
  if (given & SIMULATED) simulation.require(thread, 'unshare', spellFlags(given & SIMULATED));
  if (given & flag('NEWUTS')) thread.process.uts = { ...thread.process.uts };
  request.setWord(0, given & ~SIMULATED);
  return PROCEED;
};

const setns: Handler = (request, thread, simulation) => {
  const [file = '', number] = standInBehind(thread, request.int(0));
  const [, name] = (Object.hasOwn(NAMESPACE_FILES, file) && NAMESPACE_FILES[file]) || [];
  if (!name)
    return readLink(descriptorPath(thread, request.int(0)))
      ? simulation.cannot('joining that namespace', ERRNO.EINVAL)
      : -ERRNO.EBADF;
  if (request.int(1) !== 0 && request.int(1) !== CONSTANTS.get(name)) return -ERRNO.EINVAL;
  simulation.require(thread, 'setns', 'self', name, Number(number));
  const member = [...simulation.threads.values()].find(
    (each) => each !== thread && namespaceOf(each.task, 'uts') === Number(number),
  );
  if (file === 'uts' && member) thread.process.uts = member.process.uts;
  return 0;
};

function interpreterOf(real: string): string | undefined {
  const head = Buffer.alloc(256);
  try {
    const descriptor = openSync(bytesOf(real), 'r');
    readSync(descriptor, head);
    closeSync(descriptor);
  } catch {
    return undefined;
  }
  return head[0] === 0x23 ? /^#![ \t]*([^\s\0]+)/.exec(head.toString())?.[1] : undefined;
}

/** Only vets the call. The model makes it when the real one has succeeded. */
function execve(thread: Thread, simulation: Simulation, from: number, given: string, flags: number): Answer {
  simulation.reapZombies();
  let place = locate(thread, simulation, from, given, flags);
  if (place.from || place.inProc) {
    const link =
      place.path === '' || place.inProc
        ? readLink(place.real)
        : `${readLink(descriptorPath(thread, from))}/${place.path}`;
    if (!link || link.endsWith(' (deleted)')) simulation.cannot('running a file that has no name');
    place = locate(thread, simulation, AT.FDCWD, link);
  }
  for (let depth = 0; depth <= MAX_INTERPRETERS; depth++) {
    const { path, real } = place;
    const probe = simulation.kernel.branch().task(thread.task.name);
    if (simulation.unlessNotModelled(() => probe.execve(path).ok) === false)
      return simulation.require(thread, 'execve', path);
    if (thread.process.root) simulation.cannot('running a program under a simulated root');
    if (sys(NR.faccessat, AT.FDCWD, cString(real), 1) === -ERRNO.EACCES) simulation.noteRealRefusal(path);
    thread.program = path;
    // A script's own set-ID bits count for nothing; those of its interpreter do.
    const interpreter = interpreterOf(real);
    if (!interpreter) break;
    place = locate(thread, simulation, AT.FDCWD, interpreter);
  }
  return PROCEED;
}

const traced = (handler: Handler): Handlers[number] => ({ route: 'trace', handler });

export const PROCESS_CALLS: Handlers = {
  56: traced((request, thread, simulation) => {
    const given = request.int(0);
    const answer = clone(thread, simulation, given);
    request.setWord(0, (given & ~SIMULATED & ~UNTRACED) >>> 0);
    return answer;
  }),
  57: traced((_, thread, simulation) => clone(thread, simulation, 0)),
  58: traced((_, thread, simulation) => clone(thread, simulation, flag('VM'))),
  59: traced((request, thread, simulation) => execve(thread, simulation, AT.FDCWD, request.text(0), 0)),
  322: traced((request, thread, simulation) =>
    execve(thread, simulation, request.int(0), request.text(1), request.int(4) & AT.EMPTY_PATH),
  ),
  272: traced(unshare),
  308: setns,
  // clone3, which C libraries try first.
  435: { route: 'absent' },
};
