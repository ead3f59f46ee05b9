import { bump } from './accounting.js';
import { allocateCredentials } from './allocation.js';
import { setDumpable } from './attributes.js';
import type { Call } from './call.js';
import { isSubset } from './capabilities.js';
import { commit } from './commit.js';
import type { KernelCredentials } from './credentials.js';
import { credentialsAfterExec, type ExecResult } from './exec-credentials.js';
import { leaveOtherThreads } from './exit.js';
import { checkExecuteBit, checkPermission, findFile, isReadable, mapsOwnerAndGroup, MAY_EXECUTE } from './files.js';
import { Refusal, type Outcome } from './outcome.js';
import { excessAtExecve, flagExcess } from './process-limit.js';
import type { File } from './state.js';

export function execve(call: Call, path: string): Outcome {
  const overLimit = call.refuseFor(excessAtExecve(call), 'EAGAIN', 'execve-over-limit');
  if (overLimit) return overLimit;
  flagExcess(call, false);
  const noMemory = allocateCredentials(call);
  if (noMemory) return noMemory;

  const file = findFile(call, path);
  if (file instanceof Refusal) return file;
  const result =
    checkExecuteBit(call, file) ?? checkPermission(call, file, MAY_EXECUTE) ?? credentialsAfterExec(call, file);
  if (result instanceof Refusal) return result;

  // The point of no return: the old program is gone.
  leaveOtherThreads(call);
  const readable = isReadable(call, file);
  call.noteIf(!readable, 'unreadable-program', () => ({ path }));
  replaceMemory(call, file, readable);
  setDumpable(call, readable && staysDumpable(call, result));
  return commit(call, result.credentials);
}

function runsAsItself({ uid, gid }: KernelCredentials): boolean {
  return uid.effective === uid.real && gid.effective === gid.real;
}

function staysDumpable(call: Call, { credentials: next, isSecure }: ExecResult): boolean {
  if (!runsAsItself(call.credentials) || (isSecure && call.has('secure-exec-clears-dumpable'))) return false;
  // Newer kernels leave the rest to commit.
  return (
    call.has('dumpable-follows-credentials') ||
    (runsAsItself(next) && isSubset(next.permitted, call.credentials.permitted))
  );
}

function replaceMemory(call: Call, file: File, readable: boolean): void {
  // Linux's would_dump: a namespace that cannot read the file must not read it from memory either.
  let namespace = call.namespace;
  while (!readable && namespace.parent !== undefined && !mapsOwnerAndGroup(namespace, file)) {
    namespace = call.namespaceAt(namespace.parent);
  }
  const { program } = call.process;
  const running = program === undefined ? call.state.running : bump(call.state.running, program, -1);
  call.draft().running = bump(running, file.inode, 1);
  Object.assign(call.draftProcess(), { memoryNamespace: namespace.id, program: file.inode, hasExecuted: true });
}
