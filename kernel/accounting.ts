import type { Call } from './call.js';
import type { KernelCredentials } from './credentials.js';
import { INITIAL_NAMESPACE, type Account, type State } from './state.js';
import { Table } from './table.js';

/** Adds to a counter. A counter at zero leaves its table. */
export function bump(counters: Table<number>, key: number, amount: number): Table<number> {
  return counters.with(key, (counters.get(key) ?? 0) + amount || undefined);
}

export function countOf(state: State, account: Account): number {
  return state.counts.get(account.namespace)?.get(account.uid) ?? 0;
}

/** The account that a task with these credentials belongs in. */
export function accountFor(call: Call, { uid, namespace }: KernelCredentials): Account {
  if (call.has('nproc-per-namespace'))
    return { namespace, uid: call.has('ucounts-early-bugs') ? uid.effective : uid.real };
  // Before ID maps, the same number in two namespaces was two users.
  return { namespace: call.has('id-maps') ? INITIAL_NAMESPACE : namespace, uid: uid.real };
}

/** The account of the namespace's creator, which pays for this one's tasks as well. */
export function accountAbove(call: Call, account: Account): Account | undefined {
  if (account.namespace === INITIAL_NAMESPACE || !call.has('nproc-per-namespace')) return undefined;
  const { parent, owner } = call.namespaceAt(account.namespace);
  return { namespace: parent ?? INITIAL_NAMESPACE, uid: owner };
}

function charged(call: Call, counts: State['counts'], account: Account | undefined, amount: number): State['counts'] {
  for (let payer = account; payer; payer = accountAbove(call, payer)) {
    counts = counts.with(payer.namespace, bump(counts.get(payer.namespace) ?? Table.empty(), payer.uid, amount));
  }
  return counts;
}

/** Counts tasks in, or with a negative amount out. */
export function charge(call: Call, account: Account | undefined, amount: number): void {
  call.draft().counts = charged(call, call.state.counts, account, amount);
}

/** Moves the caller's place in the counts to the account of its next credentials, and returns that account. */
export function moveCharge(call: Call, next: KernelCredentials): Account {
  const account = accountFor(call, next);
  const leaks = next.namespace !== call.credentials.namespace && call.has('ucounts-leak');
  const without = charged(call, call.state.counts, leaks ? undefined : call.task.account, -1);
  call.draft().counts = charged(call, without, account, 1);
  return account;
}
