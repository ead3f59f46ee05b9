import { describeCapabilities, type CapabilitySet } from '../capabilities.js';
import type { IdKind } from '../ids.js';
import { signalName } from '../signals.js';
import type { DumpableLoss } from '../state.js';
import type { Access } from './processes.js';
import type { Wording } from './wording.js';
import { lacks, sinceLoss, upper } from './words.js';

/** A want of the right to trace. Without `what`, it was wanted for a link under /proc. */
export interface Untraceable extends Access {
  readonly what?: string;
  readonly by?: 'real' | 'fs';
}

/** One of a task's IDs that is not the caller's. */
export interface IdMismatch {
  readonly kind: IdKind;
  readonly role: 'real' | 'effective' | 'saved';
  readonly theirs: number;
  readonly mine: number;
  /** Whether a user namespace may show other numbers. */
  readonly isOnHost: boolean;
}

export interface Bereavement {
  readonly target: string;
  readonly parent: string;
  readonly signal: number;
}

const takesTracing = ({ what, target }: Untraceable, say: Wording): string =>
  what
    ? `${what} takes the right to trace ${say.task(target)}.`
    : `Following a link under /proc/${say.procName(target)} takes the right to trace it.`;

const ROLES = { real: ' real ones', fs: ' filesystem ones' };

const DEATH_SIGNAL_LOSSES = { ids: 'change of IDs', capabilities: 'gain of capabilities', execve: 'privileged execve' };
export type DeathSignalLoss = keyof typeof DEATH_SIGNAL_LOSSES;

const spellMismatch = ({ kind, role, theirs, mine, isOnHost }: IdMismatch, say: Wording): string =>
  `${isOnHost ? 'on the host ' : ''}its ${role} ${upper(kind)} is ${say.hostId(kind, theirs)}, not ${say.hostId(kind, mine)}`;

const spellSignal = (signal: number): string => signalName(signal) || `signal ${signal}`;

export const otherTaskReasons = {
  'inspect-other-user': (v: Untraceable & { mismatch: IdMismatch | undefined }, say: Wording) =>
    `${takesTracing(v, say)} Not all its UIDs and GIDs are the caller's${v.by ? ROLES[v.by] : ''}${v.mismatch ? ` (${spellMismatch(v.mismatch, say)})` : ''}, and ${lacks(v.lack, say)}.`,
  'inspect-non-dumpable': (v: Untraceable & { loss: DumpableLoss | undefined }, say: Wording) =>
    `${takesTracing(v, say)} It is not dumpable, and ${lacks(v.lack, say)}.${v.loss ? ` ${sinceLoss(v.loss)}` : ''}`,
  'inspect-stronger-task': (v: Untraceable & { surplus?: CapabilitySet }, say: Wording) =>
    `${takesTracing(v, say)} It ${v.surplus ? `has capabilities that the caller has not (${describeCapabilities(v.surplus)})` : 'is in another user namespace'}, and ${lacks(v.lack, say)}.`,
  'cannot-be-traced': (v: { target: string; state: 'own' | 'ended' }, say: Wording) =>
    `${say.task(v.target)} ${v.state === 'own' ? "belongs to the caller's own process" : 'has ended'}. No privilege helps with that.`,
  'only-a-zombie': (v: { target: string }, say: Wording) =>
    `${say.task(v.target)} has ended. What is left is a zombie, without memory or files.`,
  'signal-code-reserved': (v: { code: number }) =>
    `The si_code ${v.code} tells the receiver that the kernel vouches for the sender. Not even root may claim that; use SI_QUEUE.`,
  'not-a-process': (v: { target: string }, say: Wording) =>
    `${say.task(v.target)} is a thread, and not the first of its process.`,
  'pidfd-outlives-process': (v: { handle: number | string }) =>
    `The process that descriptor ${v.handle} named has ended and is gone.`,
  'io-priority-other-user': (v: Access, say: Wording) =>
    `The real UID of ${say.task(v.target)} is neither the caller's real nor its effective one, and ${lacks(v.lack, say)}.`,

  'tracing-only-permitted': (v: { attaches?: true }) =>
    `Credentials allow this. Yama (kernel.yama.ptrace_scope) or seccomp may still refuse it, and neither is modelled.${v.attaches ? ' This step also detaches again, so in the steps that follow the task is neither stopped nor traced.' : ''}`,
  'real-time-needs-budget': () =>
    'Credentials allow this. A cgroup without real-time budget (cpu.rt_runtime_us) gives EPERM all the same; that is not modelled.',
  'death-signal-cleared': (v: { signal: number; cause: DeathSignalLoss }) =>
    `The parent-death signal, ${spellSignal(v.signal)}, is cleared by this ${DEATH_SIGNAL_LOSSES[v.cause]}. Set it again afterwards.`,
  'killed-with-parent': (v: Bereavement, say: Wording) =>
    `${say.task(v.target)} asked for ${spellSignal(v.signal)} when its parent ends, which is the thread ${say.task(v.parent)}.`,
  'death-signal-not-permitted': (v: Bereavement, say: Wording) =>
    `${say.task(v.target)} asked for ${spellSignal(v.signal)} when its parent ends, and does not get it: ${say.task(v.parent)} may not signal it.`,
};
