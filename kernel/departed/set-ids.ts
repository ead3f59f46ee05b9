// What the set*id calls did in kernels that have gone. On today's, each function here changes nothing.

import { moveCharge } from '../accounting.js';
import { allocateCredentials } from '../allocation.js';
import { clearDumpable } from '../attributes.js';
import type { Call } from '../call.js';
import { holds } from '../credentials.js';
import { NotModelledError } from '../errors.js';
import { ROOT, type IdKind, type KernelId } from '../ids.js';
import { checkMaySignal } from '../other-tasks.js';
import type { Refusal } from '../outcome.js';
import type { Task } from '../state.js';

/** Until 1.1.38 setreuid and setregid did not know the saved ID. */
export function setreIgnoresSaved(call: Call, kind: IdKind): boolean {
  return !call.has(kind === 'uid' ? 'setreuid-to-saved' : 'setregid-to-saved');
}

/** The first setreuid overwrote the saved ID whenever it set the effective one. */
export function earlySavedFollows(call: Call, setsEffective: boolean): boolean | undefined {
  return call.has('setre-keeps-saved-id') ? undefined : setsEffective;
}

/** For twelve releases setreuid stored its -1 as the filesystem UID. */
export function strayFilesystemUid(call: Call, kind: IdKind, setsEffective: boolean): KernelId | undefined {
  return kind === 'uid' && !setsEffective && call.has('setreuid-raw-fsuid') ? (0xffff as KernelId) : undefined;
}

/** In 2.1 setresuid at first privileged nobody, and then anyone who held UID 0 in any role. */
export function earlySetresPrivilege(call: Call): boolean | undefined {
  if (!call.machine.profile.mayBeEarly) return undefined;
  if (call.has('setres-any-root-uid')) return holds(call.credentials.uid, ROOT);
  return call.has('setresgid') ? undefined : false;
}

/** Before the shortcut for calls that change nothing, the setres calls allocated before they checked. */
export function allocateBeforeChecking(call: Call): Refusal | undefined {
  return call.task.failingAllocation && !call.has('setres-no-op-shortcut') ? allocateCredentials(call) : undefined;
}

/** Before 2.5.16 the filesystem ID followed only an effective ID that was given, and at first not even that. */
export function setresLeavesFilesystemId(call: Call, setsEffective: boolean): boolean {
  return !call.has('setres-resets-fs-id') && !(setsEffective && call.has('setresgid'));
}

/** What a setresuid that names a real UID once did besides: start counting the task, and make it non-dumpable. */
export function afterNamingRealUid(call: Call, changedRealAlone: boolean): void {
  if (!call.task.account) call.draftTask().account = moveCharge(call, call.credentials);
  if (changedRealAlone && call.has('setresuid-real-clears-dumpable')) clearDumpable(call, 'ids');
}

/** A C library reaches the other threads by a signal, which until 2.6.35 had to be allowed like any other. */
export function rejectEarlyBroadcast(call: Call, threads: readonly Task[]): void {
  if (threads.length > 1 && !call.has('kill-own-threads') && threads.some((thread) => checkMaySignal(call, thread)))
    throw new NotModelledError(
      'a set*id function of the C library in a thread that may not signal all the others, before Linux 2.6.35',
    );
}
