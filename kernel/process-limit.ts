import { accountAbove, accountFor, countOf } from './accounting.js';
import { allocate } from './allocation.js';
import { limitOf } from './attributes.js';
import type { Call } from './call.js';
import type { KernelCredentials } from './credentials.js';
import { NotModelledError } from './errors.js';
import { ROOT } from './ids.js';
import type { Refusal } from './outcome.js';
import { capable } from './privilege.js';
import type { Excess } from './reasons/processes.js';
import { INITIAL_NAMESPACE, UNLIMITED, type Account } from './state.js';

/** The cap on a user's tasks before RLIMIT_NPROC existed. */
const FIXED_LIMIT = 64n;

/** Linux's is_rlimit_overlimit: the first count that is over its limit once `added` more tasks join. */
function findExcess(call: Call, account: Account | undefined, added: 0 | 1): Excess | undefined {
  let limit = call.has('rlimit-nproc') ? limitOf(call).soft : FIXED_LIMIT;
  if (limit === UNLIMITED && account?.namespace === INITIAL_NAMESPACE) return undefined;
  if (limit !== UNLIMITED && call.credentials.namespace !== INITIAL_NAMESPACE && !call.has('id-maps')) {
    throw new NotModelledError('RLIMIT_NPROC inside a user namespace before Linux 3.5');
  }
  for (let payer = account; payer; payer = accountAbove(call, payer)) {
    const count = countOf(call.state, payer);
    const { creatorLimit } = call.namespaceAt(payer.namespace);
    const wrongLevel = account?.namespace !== INITIAL_NAMESPACE && call.has('ucounts-cap-wrong-level');
    const isCreators = payer !== account || (wrongLevel && creatorLimit < limit);
    if (wrongLevel && isCreators) limit = creatorLimit;
    if (count + added > limit) return { uid: payer.uid, count, limit: Number(limit), isCreators };
    limit = creatorLimit;
  }
  return undefined;
}

function mayExceedLimit(call: Call): boolean {
  return capable(call, 'CAP_SYS_RESOURCE', INITIAL_NAMESPACE) || capable(call, 'CAP_SYS_ADMIN', INITIAL_NAMESPACE);
}

function setFlag(call: Call, nprocExceeded: boolean): void {
  if (call.task.nprocExceeded !== nprocExceeded) call.draftTask().nprocExceeded = nprocExceeded;
}

/** The check in Linux's copy_process, for a child that would join this account. */
export function checkLimitAtFork(call: Call, account: Account | undefined): Refusal | undefined {
  const allowsOneMore = !call.has('fork-fails-at-limit') || call.has('ucounts-early-bugs');
  const excess = findExcess(call, account, allowsOneMore ? 0 : 1);
  const isExempt =
    excess !== undefined &&
    ((call.credentials.uid.real === ROOT && (call.has('fork-exempts-root') || !call.has('user-records'))) ||
      (call.has('fork-exempts-capable') && mayExceedLimit(call)));
  call.noteIf(isExempt, 'fork-exempt-from-limit', () => excess as Excess);

  const refusal = call.refuseIf(excess !== undefined && !isExempt, 'EAGAIN', 'fork-over-limit', () => excess as Excess);
  if (!refusal) setFlag(call, false);
  return refusal;
}

/** Linux's set_user and flag_nproc_exceeded: all that can go wrong when the real UID changes. */
export function checkChangeOfUser(call: Call, next: KernelCredentials): Refusal | undefined {
  const account = accountFor(call, next);
  const allocationFailure = allocateRecords(call, next, account);
  if (allocationFailure || !call.has('setuid-checks-nproc')) return allocationFailure;

  const tested = call.has('ucounts-early-bugs') ? call.task.account : account;
  const isExempt = next.uid.real === ROOT || (call.has('capable-never-flagged') && mayExceedLimit(call));
  // Since 5.14 the caller is left out of the count, which is one task laxer.
  const excess = isExempt ? undefined : findExcess(call, tested, call.has('nproc-per-namespace') ? 0 : 1);
  if (!call.has('nproc-deferred-to-execve')) {
    return call.refuseIf(excess !== undefined, 'EAGAIN', 'setuid-over-limit', () => excess as Excess);
  }
  // Too many programs ignored a failed setuid and ran on as root. They cannot ignore a failed execve.
  setFlag(call, excess !== undefined);
  return undefined;
}

/** A record is allocated only for a user's first task, and root's is built in. */
function allocateRecords(call: Call, next: KernelCredentials, account: Account): Refusal | undefined {
  if (!call.task.failingAllocation) return undefined;
  const { real } = next.uid;
  const isKnown =
    real === ROOT ||
    call.machine.background.get(real) ||
    call.state.tasks.values().some((task) => task.credentials.uid.real === real);
  const needsUser = call.has('user-allocation-can-fail') && !isKnown;
  const isBuiltIn = account.uid === ROOT && account.namespace === INITIAL_NAMESPACE;
  const needsCounts = call.has('nproc-per-namespace') && !isBuiltIn && countOf(call.state, account) === 0;
  return (
    (needsUser ? allocate(call, 'user', 'EAGAIN') : undefined) ??
    (needsCounts ? allocate(call, 'counts', 'EAGAIN') : undefined)
  );
}

/** Why the caller's execve would fail right now, if it would. */
export function excessAtExecve(call: Call): Excess | undefined {
  return call.task.nprocExceeded ? findExcess(call, call.task.account, 0) : undefined;
}

export function checkLimitAtExecve(call: Call): Refusal | undefined {
  const excess = excessAtExecve(call);
  const refusal = call.refuseIf(excess !== undefined, 'EAGAIN', 'execve-over-limit', () => excess as Excess);
  if (!refusal) setFlag(call, false);
  return refusal;
}
