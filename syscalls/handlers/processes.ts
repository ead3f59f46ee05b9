import type { Call } from '../../kernel/call.js';
import { NotModelledError } from '../../kernel/errors.js';
import { exitThread, killProcess } from '../../kernel/exit.js';
import { checkRoomFor, spawn } from '../../kernel/fork.js';
import { checkMayInspect, checkMaySignal } from '../../kernel/other-tasks.js';
import { NoReturn, Refusal, type Outcome } from '../../kernel/outcome.js';
import type { Allocation } from '../../kernel/state.js';
import {
  checkMayCreate,
  createUserNamespace,
  joinUserNamespace,
  unshareUserNamespace,
} from '../../namespaces/enter.js';
import { CLONE, SIGNALS } from '../constants.js';
import { targetOf } from './target.js';

const { CLONE_THREAD, CLONE_NEWUSER } = CLONE;
const THREAD_FLAGS =
  CLONE.CLONE_VM | CLONE.CLONE_FS | CLONE.CLONE_FILES | CLONE.CLONE_SIGHAND | CLONE.CLONE_SYSVSEM | CLONE_THREAD;
const SIGCHLD = SIGNALS.indexOf('SIGCHLD') + 1;
const LAST_SIGNAL = 64;
const HARMLESS_SIGNALS = ['SIGCHLD', 'SIGCONT', 'SIGURG', 'SIGWINCH'];
const STOPPING_SIGNALS = ['SIGSTOP', 'SIGTSTP', 'SIGTTIN', 'SIGTTOU'];

export function clone(call: Call, name: string, flags: number): Outcome<string> {
  checkRoomFor(call, name);
  const isThread = (flags & CLONE_THREAD) !== 0;
  const others = ((flags & 0xff) === SIGCHLD ? flags & ~0xff : flags) & ~CLONE_NEWUSER & ~(isThread ? THREAD_FLAGS : 0);
  if (others) throw new NotModelledError('clone flags other than CLONE_THREAD and CLONE_NEWUSER');
  if (isThread && !call.has('threads')) throw new NotModelledError('threads before Linux 1.3.22');
  if (!(flags & CLONE_NEWUSER)) return spawn(call, name, { isThread });
  call.noteIf(!call.has('user-namespaces'), 'flag-ignored', () => ({ flag: 'CLONE_NEWUSER' }));
  if (!call.has('user-namespaces')) return spawn(call, name, { isThread });

  if (isThread && !call.has('userns-by-clone-only') && !call.has('id-maps'))
    throw new NotModelledError('a thread in its own user namespace');
  const outcome =
    call.refuseIf(isThread, 'EINVAL', 'thread-in-new-userns', () => ({})) ??
    checkMayCreate(call) ??
    spawn(call, name, { enterNamespace: createUserNamespace });
  call.noteIf(outcome === name && call.has('id-maps'), 'userns-has-no-maps-yet', () => ({ task: name }));
  return outcome;
}

export function unshare(call: Call, flags: number): Outcome {
  if (flags & ~CLONE_NEWUSER) throw new NotModelledError('unshare flags other than CLONE_NEWUSER');
  if (flags === 0) return 0;
  const behaviour = call.has('userns-by-clone-only') ? 'unprivileged-userns' : 'user-namespaces';
  return call.refuseWithout(behaviour, 'EINVAL', 'unshare(CLONE_NEWUSER)') ?? unshareUserNamespace(call);
}

/** Opens /proc/NAME/ns/user and joins it. */
export function setns(call: Call, name: string): Outcome {
  const target = targetOf(call, name, 'ENOENT');
  if (target instanceof Refusal) return target;
  return (
    call.refuseWithout('unprivileged-userns', 'ENOENT', '/proc/PID/ns/user') ??
    checkMayInspect(call, target) ??
    joinUserNamespace(call, target.credentials.namespace)
  );
}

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
  call.noteIf(!target.isZombie, 'killed-by-signal', () => ({ target: target.name, signal }));
  killProcess(call, target);
  return target.process === call.task.process ? new NoReturn(signalName) : 0;
}

/** Not a Linux call: arms a fault for the calling thread. */
export function failNextAllocation(call: Call, allocation: Allocation = 'any'): 0 {
  call.draftTask().failingAllocation = allocation;
  return 0;
}
