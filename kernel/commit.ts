import { moveCharge } from './accounting.js';
import { clearDumpable } from './attributes.js';
import type { Call } from './call.js';
import { isSubset } from './capabilities.js';
import type { KernelCredentials } from './credentials.js';
import { clearDeathSignal } from './parent-death.js';

/** Linux's commit_creds: the one place where a thread's credentials change, with all that follows from it. */
export function commit(call: Call, next: KernelCredentials): 0 {
  const old = call.credentials;
  if (next === old) return 0;
  // A core dump or a debugger could leak what the process read under its other identity.
  const loss = dumpableLossBy(call, old, next);
  if (loss) {
    clearDumpable(call, loss);
    clearDeathSignal(call, loss);
  }
  putCredentials(call, next);
  return 0;
}

/** The task's account follows its real UID and its namespace. */
export function putCredentials(call: Call, next: KernelCredentials): void {
  const old = call.credentials;
  const keepsAccount = next.uid.real === old.uid.real && next.namespace === old.namespace;
  const account = keepsAccount ? call.task.account : moveCharge(call, next);
  const task = call.draftTask();
  task.credentials = next;
  task.account = account;
}

function dumpableLossBy(
  call: Call,
  old: KernelCredentials,
  next: KernelCredentials,
): 'ids' | 'capabilities' | undefined {
  const changesEffective = next.uid.effective !== old.uid.effective || next.gid.effective !== old.gid.effective;
  if (!call.has('dumpable-follows-credentials'))
    return changesEffective && call.has('setid-clears-dumpable') ? 'ids' : undefined;
  if (changesEffective || next.uid.fs !== old.uid.fs || next.gid.fs !== old.gid.fs) return 'ids';
  return gainsCapabilities(call, old, next) ? 'capabilities' : undefined;
}

/** The opposite of Linux's cred_cap_issubset. Entering a namespace that one already rules is no gain. */
function gainsCapabilities(call: Call, old: KernelCredentials, next: KernelCredentials): boolean {
  if (next.namespace === old.namespace || !call.has('id-maps')) return !isSubset(next.permitted, old.permitted);
  let namespace = call.namespaceAt(next.namespace);
  for (; namespace.parent !== undefined; namespace = call.namespaceAt(namespace.parent)) {
    if (namespace.parent === old.namespace && namespace.owner === old.uid.effective) return false;
  }
  return true;
}
