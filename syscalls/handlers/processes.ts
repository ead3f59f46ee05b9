import type { Call } from '../../kernel/call.js';
import { NotModelledError } from '../../kernel/errors.js';
import { exitThread, killProcess } from '../../kernel/exit.js';
import { checkMaySignal } from '../../kernel/other-tasks.js';
import { NoReturn, Refusal, type Outcome } from '../../kernel/outcome.js';
import { isInit } from '../../kernel/pid-namespaces.js';
import type { Allocation } from '../../kernel/state.js';
import { SIGNALS } from '../constants.js';
import { targetOf } from './target.js';

const LAST_SIGNAL = 64;
const HARMLESS_SIGNALS = ['SIGCHLD', 'SIGCONT', 'SIGURG', 'SIGWINCH'];
const STOPPING_SIGNALS = ['SIGSTOP', 'SIGTSTP', 'SIGTTIN', 'SIGTTOU'];

export function exit(call: Call): NoReturn {
  exitThread(call, call.task);
  return new NoReturn();
}

export function exitGroup(call: Call): NoReturn {
  killProcess(call, call.task);
  return new NoReturn();
}

export function kill(call: Call, name: string, signal: number): Outcome | NoReturn {
  const target = targetOf(call, name, 'ESRCH');
  if (target instanceof Refusal) return target;
  const signalName = SIGNALS[signal - 1] ?? '';
  const refusal =
    call.refuseIf(signal < 0 || signal > LAST_SIGNAL, 'EINVAL', 'no-such-signal', () => ({ signal })) ??
    // All tasks share one session, within which SIGCONT needs no permission.
    (signalName === 'SIGCONT' ? undefined : checkMaySignal(call, target));
  if (refusal || signal === 0 || HARMLESS_SIGNALS.includes(signalName)) return refusal ?? 0;

  if (!signalName || STOPPING_SIGNALS.includes(signalName))
    throw new NotModelledError('signals that stop a task, and real-time signals');
  if (target.nextThread !== target.slot && !call.has('execve-ends-threads'))
    throw new NotModelledError('killing a thread before Linux 2.5.35');
  const isShielded =
    isInit(call.state, target) && (signalName !== 'SIGKILL' || target.namespaces.pid === call.task.namespaces.pid);
  call.noteIf(isShielded, 'init-ignores-signal', () => ({ target: target.name }));
  if (isShielded) return 0;
  call.noteIf(!target.isZombie, 'killed-by-signal', () => ({ target: target.name, signal }));
  killProcess(call, target);
  return target.process === call.task.process ? new NoReturn(signalName) : 0;
}

/** Not a Linux call: arms a fault for the calling thread. */
export function failNextAllocation(call: Call, allocation: Allocation = 'any'): 0 {
  call.draftTask().failingAllocation = allocation;
  return 0;
}
