import { allocateCredentials } from '../../kernel/allocation.js';
import { isDumpable, setDumpable } from '../../kernel/attributes.js';
import type { BehaviourName } from '../../kernel/behaviours/index.js';
import type { Call } from '../../kernel/call.js';
import type { CapabilitySet } from '../../kernel/capabilities.js';
import { commit } from '../../kernel/commit.js';
import {
  EXEC_SECUREBITS,
  SECUREBITS,
  withPrivileges,
  type KernelCredentials,
  type Privileges,
} from '../../kernel/credentials.js';
import { NotModelledError } from '../../kernel/errors.js';
import type { Outcome, Refusal } from '../../kernel/outcome.js';
import { deathSignalOf, setDeathSignal } from '../../kernel/parent-death.js';
import { capable, lack } from '../../kernel/privilege.js';
import { INITIAL_NAMESPACE } from '../../kernel/state.js';
import { AMBIENT, PRCTL } from '../constants.js';
import { checkIsSignal } from './signals.js';

type Words = readonly [bigint, bigint, bigint, bigint];
type OptionName = keyof typeof PRCTL;

const { SECBIT_KEEP_CAPS, SECBIT_KEEP_CAPS_LOCKED, SECBIT_NO_CAP_AMBIENT_RAISE } = SECUREBITS;
const LOCK_BITS = 0xaaa;

const OPTIONS: Record<OptionName, readonly [BehaviourName, (call: Call, words: Words) => Outcome<number>]> = {
  PR_SET_PDEATHSIG: ['prctl', askForDeathSignal],
  PR_GET_PDEATHSIG: ['prctl', reportDeathSignal],
  PR_GET_DUMPABLE: ['prctl-dumpable', (call) => Number(isDumpable(call))],
  PR_SET_DUMPABLE: ['prctl-dumpable', setDumpableFlag],
  PR_GET_KEEPCAPS: ['keepcaps', (call) => Number((call.credentials.securebits & SECBIT_KEEP_CAPS) !== 0)],
  PR_SET_KEEPCAPS: ['keepcaps', setKeepCaps],
  PR_CAPBSET_READ: [
    'bounding-set',
    (call, [number]) => checkCapability(call, number) ?? isIn(call.credentials.bounding, number),
  ],
  PR_CAPBSET_DROP: ['bounding-set', dropFromBoundingSet],
  PR_GET_SECUREBITS: ['securebits', (call) => call.credentials.securebits],
  PR_SET_SECUREBITS: ['securebits', setSecurebits],
  PR_GET_NO_NEW_PRIVS: [
    'no-new-privs',
    (call, words) => checkArguments(call, allZero(words), 'no arguments') ?? Number(call.credentials.noNewPrivs),
  ],
  PR_SET_NO_NEW_PRIVS: ['no-new-privs', setNoNewPrivs],
  PR_CAP_AMBIENT: ['ambient-capabilities', ambient],
};

const OPTION_NAMES = new Map(Object.entries(PRCTL).map(([name, number]) => [number as number, name as OptionName]));

export function prctl(call: Call, option: number, a = 0n, b = 0n, c = 0n, d = 0n): Outcome<number> {
  const name = OPTION_NAMES.get(option);
  if (!name) throw new NotModelledError(`prctl option ${option}`);
  const [behaviour, handler] = OPTIONS[name];
  return call.refuseWithout(behaviour, 'EINVAL', name) ?? handler(call, [a, b, c, d]);
}

function rejectEarlyDeathSignal(call: Call): void {
  if (!call.has('death-signal-known')) throw new NotModelledError('the parent-death signal before Linux 2.6.29');
}

function askForDeathSignal(call: Call, [signal]: Words): Outcome {
  rejectEarlyDeathSignal(call);
  const refusal = checkIsSignal(call, Number(signal));
  if (!refusal) setDeathSignal(call, call.task, Number(signal));
  return refusal ?? 0;
}

/** Linux writes it through a pointer. Here it is the result. */
function reportDeathSignal(call: Call): number {
  rejectEarlyDeathSignal(call);
  return deathSignalOf(call.state, call.task);
}

function setDumpableFlag(call: Call, [value]: Words): Outcome {
  if (value === 2n && call.has('dumpable-accepts-2')) throw new NotModelledError('dumpable mode 2');
  const refusal = checkArguments(call, value <= 1n, '0 or 1');
  if (!refusal) setDumpable(call, value === 1n, 'prctl');
  return refusal ?? 0;
}

function setKeepCaps(call: Call, [value]: Words): Outcome {
  const { securebits } = call.credentials;
  return (
    checkArguments(call, value <= 1n, '0 or 1') ??
    checkUnlocked(call, securebits & SECBIT_KEEP_CAPS_LOCKED && SECBIT_KEEP_CAPS) ??
    change(call, { securebits: value ? securebits | SECBIT_KEEP_CAPS : securebits & ~SECBIT_KEEP_CAPS })
  );
}

function dropFromBoundingSet(call: Call, [number]: Words): Outcome {
  const namespace = call.has('capbset-drop-in-userns') ? call.credentials.namespace : INITIAL_NAMESPACE;
  const refusal = checkSetpcap(call, 'the bounding set', namespace) ?? checkCapability(call, number);
  if (refusal) return refusal;
  const capability = 1n << number;
  call.noteIf((call.credentials.permitted & capability) !== 0n, 'bounding-drop-keeps-capability', () => ({
    capability,
  }));
  return change(call, { bounding: call.credentials.bounding & ~capability });
}

function setSecurebits(call: Call, [value]: Words): Outcome {
  const known = call.has('exec-securebits') ? 0xfffn : call.has('ambient-capabilities') ? 0xffn : 0x3fn;
  const old = call.credentials.securebits;
  const next = Number(value & known);
  const changed = old ^ next;
  const locks = old & LOCK_BITS;
  const needsPrivilege = changed === 0 || (changed & ~EXEC_SECUREBITS) !== 0;
  return (
    checkUnlocked(call, changed & (locks | (locks >> 1))) ??
    call.refuseIf((value & ~known) !== 0n, 'EPERM', 'no-such-securebit', () => ({ bits: value & ~known })) ??
    (needsPrivilege ? checkSetpcap(call, 'the securebits', call.credentials.namespace) : undefined) ??
    change(call, { securebits: next })
  );
}

function setNoNewPrivs(call: Call, [value, ...rest]: Words): Outcome {
  // A flag of the task in Linux, so nothing is allocated.
  const old = call.credentials;
  const set = (): KernelCredentials => (old.noNewPrivs ? old : { ...old, noNewPrivs: true });
  return (
    checkArguments(call, value === 1n && allZero(rest), '1 and nothing more, for the flag cannot be cleared') ??
    commit(call, set())
  );
}

function ambient(call: Call, [word, number, ...rest]: Words): Outcome<number> {
  const operation = Number(word);
  if (operation === AMBIENT.PR_CAP_AMBIENT_CLEAR_ALL) {
    return (
      checkArguments(call, allZero([number, ...rest]), 'no capability with CLEAR_ALL') ?? change(call, { ambient: 0n })
    );
  }
  const isKnown = operation >= AMBIENT.PR_CAP_AMBIENT_IS_SET && operation <= AMBIENT.PR_CAP_AMBIENT_LOWER;
  const refusal =
    checkCapability(call, number) ??
    checkArguments(call, isKnown && allZero(rest), 'a PR_CAP_AMBIENT_ operation and one capability');
  if (refusal) return refusal;

  const old = call.credentials;
  const capability = 1n << number;
  if (operation === AMBIENT.PR_CAP_AMBIENT_IS_SET) return isIn(old.ambient, number);
  if (operation === AMBIENT.PR_CAP_AMBIENT_LOWER) return change(call, { ambient: old.ambient & ~capability });
  return (
    call.refuseIf(!(old.permitted & old.inheritable & capability), 'EPERM', 'ambient-needs-both-sets', () => ({
      capability,
      set: old.permitted & capability ? 'inheritable' : 'permitted',
    })) ??
    call.refuseIf((old.securebits & SECBIT_NO_CAP_AMBIENT_RAISE) !== 0, 'EPERM', 'ambient-raise-barred', () => ({})) ??
    change(call, { ambient: old.ambient | capability })
  );
}

function change(call: Call, privileges: Partial<Privileges>): Outcome {
  return allocateCredentials(call) ?? commit(call, withPrivileges(call.credentials, privileges));
}

const allZero = (words: readonly bigint[]): boolean => words.every((word) => word === 0n);

const isIn = (set: CapabilitySet, number: bigint): number => Number((set >> number) & 1n);

function checkArguments(call: Call, areValid: boolean, wanted: string): Refusal | undefined {
  return call.refuseIf(!areValid, 'EINVAL', 'prctl-bad-argument', () => ({ wanted }));
}

function checkCapability(call: Call, number: bigint): Refusal | undefined {
  return call.refuseIf(!isIn(call.machine.profile.knownCapabilities, number), 'EINVAL', 'no-such-capability', () => ({
    number,
  }));
}

function checkUnlocked(call: Call, bits: number): Refusal | undefined {
  return call.refuseIf(bits !== 0, 'EPERM', 'securebit-locked', () => ({ bits }));
}

function checkSetpcap(call: Call, what: string, namespace: number): Refusal | undefined {
  return call.refuseIf(!capable(call, 'CAP_SETPCAP', namespace), 'EPERM', 'needs-setpcap', () => ({
    what,
    lack: lack(call, 'CAP_SETPCAP', namespace),
  }));
}
