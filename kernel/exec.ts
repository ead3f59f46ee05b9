import { bump } from './accounting.js';
import { allocateCredentials } from './allocation.js';
import { setDumpableLoss } from './attributes.js';
import type { Call } from './call.js';
import { isSubset } from './capabilities.js';
import { commit } from './commit.js';
import { checkRoomForProgram } from './departed/exec.js';
import { NotModelledError } from './errors.js';
import { credentialsAfterExec, runsAsItself, type ExecResult } from './exec-credentials.js';
import { leaveOtherThreads } from './exit.js';
import { closeOnExec } from './files/descriptors.js';
import { factsOf, MAY_READ, type Inode } from './files/inode.js';
import { isReached, mountIdOf } from './files/mounts/attachment.js';
import { openProgram } from './files/open.js';
import { mapsOwnerAndGroup, mayAccess } from './files/permission.js';
import { Refusal, type Outcome } from './outcome.js';
import { clearDeathSignal, deathSignalOf } from './parent-death.js';
import { excessAtExecve, flagExcess } from './process-limit.js';
import type { DumpableLoss } from './state.js';

export function execve(call: Call, path: string): Outcome {
  const overLimit = call.refuseFor(excessAtExecve(call), 'EAGAIN', 'execve-over-limit');
  if (overLimit) return overLimit;
  flagExcess(call, false);
  const noMemory = allocateCredentials(call);
  if (noMemory) return noMemory;

  const file = openProgram(call, path);
  if (file instanceof Refusal) return file;
  const result = credentialsOrBadFormat(call, file);
  if (result instanceof Refusal) return result;
  const noDescriptor = checkRoomForProgram(call);
  if (noDescriptor) return noDescriptor;

  // The point of no return: the old program is gone.
  leaveOtherThreads(call);
  closeOnExec(call);
  const { namespaces } = call.task;
  if (namespaces.time !== namespaces.timeForChildren && call.has('time-namespace-at-execve'))
    call.draftTask().namespaces = { ...namespaces, time: namespaces.timeForChildren };
  const readable = mayAccess(call, file, MAY_READ);
  call.noteIf(!readable, 'unreadable-program', () => ({ path }));
  replaceMemory(call, file, readable);
  call.draftProcess().isSecure = result.isSecure;
  if (endsDeathSignal(call, result)) clearDeathSignal(call, 'execve');
  setDumpableLoss(call, readable ? dumpableLossAtExecve(call, result) : 'unreadable');
  return commit(call, result.credentials);
}

function credentialsOrBadFormat(call: Call, file: Inode): Outcome<ExecResult> {
  if (file.contents === 'program') return credentialsAfterExec(call, file);
  if (file.contents === 'unknown') throw new NotModelledError('running a file whose contents the scenario changed');
  const early = call.has('format-checked-first') ? undefined : credentialsAfterExec(call, file);
  return early instanceof Refusal ? early : call.refuse('ENOEXEC', 'not-a-program', () => factsOf(call, file));
}

/** commit also clears it, if an ID changes. */
function endsDeathSignal(call: Call, { isSecure }: ExecResult): boolean {
  if (deathSignalOf(call.state, call.task) === 0) return false;
  return call.has('secure-exec-clears-death-signal') ? isSecure : !runsAsItself(call.credentials);
}

function dumpableLossAtExecve(call: Call, { credentials: next, isSecure }: ExecResult): DumpableLoss | undefined {
  if (!runsAsItself(call.credentials)) return 'mixed-ids';
  if (isSecure && call.has('secure-exec-clears-dumpable')) return 'secure';
  // Newer kernels leave the rest to commit.
  if (call.has('dumpable-follows-credentials')) return undefined;
  if (!runsAsItself(next)) return 'ids';
  return isSubset(next.permitted, call.credentials.permitted) ? undefined : 'capabilities';
}

function replaceMemory(call: Call, file: Inode, readable: boolean): void {
  // Linux's would_dump: a namespace that cannot read the file must not read it from memory either.
  let namespace = call.namespace;
  while (!readable && namespace.parent !== undefined && !mapsOwnerAndGroup(namespace, file)) {
    namespace = call.namespaceAt(namespace.parent);
  }
  const { program } = call.process;
  const running = program === undefined ? call.state.running : bump(call.state.running, program, -1);
  call.draft().running = bump(running, file.id, 1);
  Object.assign(call.draftProcess(), {
    memoryNamespace: namespace.id,
    sharedMemory: undefined,
    program: file.id,
    programMount: {
      namespace: isReached(file) ? file.mount.namespace : call.task.namespaces.mount,
      id: mountIdOf(file),
    },
    hasExecuted: true,
  });
}
