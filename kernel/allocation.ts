import type { Call } from './call.js';
import { refuse, type Errno, type Refusal } from './outcome.js';
import type { Allocation } from './state.js';

export const ALLOCATIONS: readonly Allocation[] = [
  'any',
  'credentials',
  'user',
  'counts',
  'groups',
  'task',
  'namespace',
];

/** Marks a place where Linux allocates memory. It fails only if a fault was injected, and only once. */
export function allocate(
  call: Call,
  allocation: Exclude<Allocation, 'any'>,
  errno: Errno = 'ENOMEM',
): Refusal | undefined {
  const failing = call.task.failingAllocation;
  if (failing !== allocation && failing !== 'any') return undefined;
  call.draftTask().failingAllocation = undefined;
  return refuse(errno, 'allocation-failed', { allocation });
}

/** Linux's prepare_creds. */
export function allocateCredentials(call: Call): Refusal | undefined {
  return call.task.failingAllocation && call.has('credentials-are-allocated')
    ? allocate(call, 'credentials')
    : undefined;
}
