// How RLIMIT_NPROC worked in kernels that have gone.

import { accountAbove, countOf } from '../accounting.js';
import type { Call } from '../call.js';
import { NotModelledError } from '../errors.js';
import type { Excess } from '../reasons/processes.js';
import { INITIAL_NAMESPACE, UNLIMITED, type Account } from '../state.js';

/** Before the limit could be set, it was the same for every user. */
export function fixedLimit(call: Call): bigint | undefined {
  return call.has('rlimit-nproc') ? undefined : 64n;
}

export function rejectLimitInEarlyNamespace(call: Call, limit: bigint): void {
  if (limit !== UNLIMITED && call.credentials.namespace !== INITIAL_NAMESPACE && !call.has('id-maps'))
    throw new NotModelledError('RLIMIT_NPROC inside a user namespace before Linux 3.5');
}

/** In 5.14 and 5.15 a creator's limit was held against the counts inside its namespace, one level too low. */
export function excessAtWrongLevel(call: Call, account: Account, ownLimit: bigint, added: number): Excess | undefined {
  for (let payer: Account | undefined = account; payer; payer = accountAbove(call, payer)) {
    const count = countOf(call.state, payer);
    const { creatorLimit } = call.namespaceAt(payer.namespace);
    const isCreators = payer !== account || creatorLimit < ownLimit;
    const limit = isCreators ? creatorLimit : ownLimit;
    if (count + added > limit) return { uid: payer.uid, count, limit: Number(limit), isCreators };
  }
  return undefined;
}

/** Before 2.0.1, and again by mistake in 5.14, fork left the child out of the count. */
export function forkAllowsOneMore(call: Call): boolean {
  return !call.has('fork-fails-at-limit') || call.has('ucounts-early-bugs');
}

/** Until 5.17 fork tested the parent's account, before it made the child's credentials. */
export function forkChecksLimitFirst(call: Call): boolean {
  return !call.has('nproc-per-namespace') || call.has('ucounts-early-bugs');
}

/** Root lost its exemption during 2.1 and had it back in 2.6.0. */
export function rootIsLimited(call: Call): boolean {
  return call.has('user-records') && !call.has('fork-exempts-root');
}

/** From 5.14 to 5.16 a change of real UID tested the count of the user that the task was leaving. */
export function wrongAccount(call: Call): Account | undefined {
  return call.has('ucounts-early-bugs') ? call.task.account : undefined;
}
