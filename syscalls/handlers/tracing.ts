// The calls that take the right to trace another task. Each says whether it is allowed, and leaves no trace.

import type { Call } from '../../kernel/call.js';
import { NotModelledError } from '../../kernel/errors.js';
import { suspendedBy } from '../../kernel/fork.js';
import { checkMayTrace, checkMayUseMemory, noteTracing } from '../../kernel/other-tasks.js';
import { Refusal, type Outcome } from '../../kernel/outcome.js';
import type { Task } from '../../kernel/state.js';
import { PTRACE_ATTACH } from '../constants.js';
import { targetOf } from './target.js';

/** Attaches, and detaches again. */
export function ptrace(call: Call, request: number, name: string): Outcome {
  if (request !== PTRACE_ATTACH) throw new NotModelledError('ptrace requests other than PTRACE_ATTACH');
  if (!call.has('trace-rules-known')) throw new NotModelledError('ptrace before Linux 3.2');
  const target = targetOf(call, name, 'ESRCH');
  if (target instanceof Refusal) return target;
  const checkTraceable = (isUnfit: boolean, state: 'own' | 'ended'): Refusal | undefined =>
    call.refuseIf(isUnfit, 'EPERM', 'cannot-be-traced', () => ({ target: target.name, state }));
  const refusal =
    checkTraceable(target.process === call.task.process, 'own') ??
    checkTraceable(target.isZombie, 'ended') ??
    checkMayTrace(call, target, { what: 'Attaching to a task', by: 'real', errno: 'EPERM' });
  if (refusal) return refusal;
  if (suspendedBy(call.state, target)) throw new NotModelledError('tracing a task that sleeps in vfork');
  return allowTracing(call, target, true);
}

/** process_vm_readv and process_vm_writev. */
export function accessMemory(call: Call, name: string): Outcome {
  const target = targetOf(call, name, 'ESRCH');
  if (target instanceof Refusal) return target;
  const isEdgeCase = target.isZombie || target.process === call.task.process || call.process.sharedMemory !== undefined;
  if (isEdgeCase && !call.has('proc-task-files-known'))
    throw new NotModelledError('shared memory, and that of a task that has ended, before Linux 3.6');
  return (
    call.refuseIf(target.isZombie, 'ESRCH', 'only-a-zombie', () => ({ target: target.name })) ??
    checkMayUseMemory(call, target, { what: "Using a task's memory", by: 'real', errno: 'EPERM' }) ??
    allowTracing(call, target)
  );
}

function allowTracing(call: Call, target: Task, attaches = false): 0 {
  noteTracing(call, target, attaches);
  return 0;
}
