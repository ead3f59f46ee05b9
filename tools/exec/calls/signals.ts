import { capabilityBit } from '../../../syscalls/api/index.js';
import { statReal } from '../real-tree.js';
import type { Simulation } from '../simulation.js';
import type { Thread } from '../thread.js';
import { ERRNO, NR, SIGNAL, sys } from '../trace/linux.js';
import { PROCEED } from '../trace/request.js';
import type { Handler, Handlers } from './handler.js';

/** The model only says whether a signal may be sent. What it does is the real kernel's business. */
function maySignal(thread: Thread, simulation: Simulation, pid: number, signal: number): boolean {
  const target = simulation.taskFor(pid, thread);
  if (signal === SIGNAL.SIGCONT || target === thread.task.name) return true;
  if (target) return simulation.call(thread, 'kill', target, 0).errno !== 'EPERM';
  const outsider = statReal(`/proc/${pid}`);
  const { uid, effective, namespace } = thread.task.credentials;
  const owner = outsider && simulation.tree.ownerOf(outsider).uid;
  return (
    !outsider ||
    [uid.real, uid.effective].includes(owner as number) ||
    (namespace === 0 && (effective & capabilityBit.CAP_KILL) !== 0n)
  );
}

const toOne =
  (pidAt: number, signalAt: number): Handler =>
  (request, thread, simulation) =>
    request.int(pidAt) <= 0 || maySignal(thread, simulation, request.int(pidAt), request.int(signalAt))
      ? PROCEED
      : -ERRNO.EPERM;

/** A signal to a group, or to everybody, reaches only the simulated processes. */
const kill: Handler = (request, thread, simulation) => {
  const [pid, signal] = [request.int(0), request.int(1)];
  if (pid > 0) return toOne(0, 1)(request, thread, simulation);
  const group = pid === 0 ? sys(NR.getpgid, thread.tid) : -pid;
  const all = new Set([...[...simulation.threads.values()].map(({ process }) => process), ...simulation.zombies]);
  const members = [...all].filter((each) =>
    pid === -1 ? each !== thread.process : sys(NR.getpgid, each.pid) === group,
  );
  const reached = members.filter((each) => maySignal(thread, simulation, each.pid, signal));
  if (members.length === 0) return -ERRNO.ESRCH;
  if (pid !== -1 && reached.length === members.length && group !== sys(NR.getpgid, 0)) return PROCEED;
  const results = reached.map((each) => sys(NR.kill, each.pid, signal));
  return results.length > 0 ? Math.max(...results) : pid === -1 ? 0 : -ERRNO.EPERM;
};

/** kill, tkill, tgkill, and the two that queue a signal. pidfd_send_signal is absent, so that programs use these. */
export const SIGNAL_CALLS: Handlers = {
  62: kill,
  200: toOne(0, 1),
  234: toOne(1, 2),
  129: toOne(0, 1),
  297: toOne(1, 2),
  424: { route: 'absent' },
};
