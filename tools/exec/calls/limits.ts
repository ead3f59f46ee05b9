import { RESOURCES, type LimitPair } from '../../../syscalls/api/index.js';
import type { Simulation } from '../simulation.js';
import type { Thread } from '../thread.js';
import { ERRNO, NR, scratch, sys } from '../trace/linux.js';
import { PROCEED, type Answer, type Request } from '../trace/request.js';
import type { Handler, Handlers } from './handler.js';

const NONE = 2n ** 64n - 1n;

const toWord = (limit: number): bigint => (limit === Infinity ? NONE : BigInt(limit));
const toLimit = (word: bigint): number => (word > Number.MAX_SAFE_INTEGER ? Infinity : Number(word));

/** The real kernel enforces every soft limit but RLIMIT_NPROC. The real hard limit stays, so that root can go back up. */
function enforce(pid: number, resource: number, soft: number): number {
  const { address, view } = scratch();
  if (RESOURCES[resource] === 'RLIMIT_NPROC') return 0;
  sys(NR.prlimit, pid, resource, 0, address);
  view.setBigUint64(0, toWord(soft), true);
  return sys(NR.prlimit, pid, resource, address, 0);
}

function limit(
  request: Request,
  thread: Thread,
  simulation: Simulation,
  pid: number,
  resource: number,
  given: number,
  wanted: number,
): Answer {
  const target = simulation.taskFor(pid, thread);
  if (!target) return PROCEED;
  const name = RESOURCES[resource] ?? resource;
  // Today's C libraries use prlimit for their own limits too, which older kernels lack.
  const [get, set] =
    target === thread.task.name
      ? ([['getrlimit'], ['setrlimit']] as const)
      : ([
          ['prlimit', target],
          ['prlimit', target],
        ] as const);
  const bytes = given >= 0 && request.word(given) ? request.read(given, 16) : undefined;
  const next = bytes && [toLimit(bytes.readBigUInt64LE(0)), toLimit(bytes.readBigUInt64LE(8))];
  const old =
    wanted >= 0 && (request.word(wanted) || given < 0)
      ? simulation.require<LimitPair>(thread, ...(get as readonly [string]), name)
      : undefined;
  if (
    next &&
    simulation.perform(
      thread,
      [...set, name, ...next],
      () => enforce(pid || thread.tid, resource, next[0] as number),
      String(name),
    ) < 0
  )
    simulation.cannot(`a soft ${name} above the real hard limit`, ERRNO.EPERM);
  if (old) request.write(wanted, new Uint8Array(BigUint64Array.from(old, toWord).buffer));
  return 0;
}

const setpriority: Handler = (request, thread, simulation) => {
  const [which, pid, nice] = [request.int(0), request.int(1), request.int(2)];
  const target = which === 0 && simulation.taskFor(pid, thread);
  if (!target) return PROCEED;
  const real = (): number => sys(NR.setpriority, 0, pid || thread.tid, nice);
  return simulation.perform(thread, ['setpriority', 'PRIO_PROCESS', target, nice], real, 'the priority');
};

export const LIMIT_CALLS: Handlers = {
  97: (request, thread, simulation) => limit(request, thread, simulation, 0, request.int(0), -1, 1),
  160: (request, thread, simulation) =>
    request.word(1) ? limit(request, thread, simulation, 0, request.int(0), 1, -1) : -ERRNO.EFAULT,
  302: (request, thread, simulation) => limit(request, thread, simulation, request.int(0), request.int(1), 2, 3),
  141: setpriority,
};
