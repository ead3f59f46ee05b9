import {
  boot,
  capabilityNames,
  oneOf,
  type IdKind,
  type Kernel,
  type SyscallHandler,
} from '../../syscalls/api/index.js';
import { ID_CALL_NAMES, idMoves, kindOf, type Move } from '../explore/moves.js';
import type { Verdict } from './lab.js';

const IDS = [0, 1000, 1001];
const UNMAPPED = 5000;

interface Setting {
  readonly title: string;
  readonly hint: string;
  readonly arguments: readonly number[];
  readonly prepare?: (kernel: Kernel) => void;
  readonly finish?: (kernel: Kernel) => void;
}

const keepCapabilities = ({ main }: Kernel): unknown => main.prctl('PR_SET_SECUREBITS', 'SECBIT_NO_SETUID_FIXUP');

const SETTINGS: readonly Setting[] = [
  {
    title: 'With privilege',
    hint: 'Any ID is allowed, so look at what becomes of the saved and filesystem IDs. Privilege is a capability, not UID 0.',
    arguments: [-1, ...IDS],
    prepare: keepCapabilities,
  },
  {
    title: 'Without privilege',
    hint: 'Each argument has its own list of IDs that it may take. Privilege is a capability, not UID 0.',
    arguments: [-1, ...IDS],
    finish: ({ main }) => main.capset(0, 0, 0),
  },
  {
    title: 'Capabilities follow the UIDs',
    hint: 'call.setIds does this for you; call.commit does not.',
    arguments: [-1, ...IDS],
  },
  {
    title: 'In a user namespace',
    hint: 'Translate the arguments before comparing them. An unmapped ID is EINVAL, whatever else is wrong.',
    arguments: [-1, ...IDS, UNMAPPED],
    prepare: ({ main }) => {
      main.fork('outside');
      main.unshare('CLONE_NEWUSER');
    },
  },
];

/** Holds a student's handler against the kernel's own, from every state over three IDs. */
export function gradeHandler(name: string, handler: SyscallHandler): Verdict[] {
  oneOf(
    'handler',
    name,
    ID_CALL_NAMES.filter((call) => !call.startsWith('sete')),
  );
  return SETTINGS.map((setting) => {
    const wrong: string[] = [];
    let total = 0;
    for (const reference of states(setting, kindOf(name))) {
      const student = reference.branch();
      student.install(name, handler);
      const start = reference.snapshot();
      const from = spell(reference, kindOf(name));
      for (const move of idMoves(reference, name, setting.arguments)) {
        const [expected, actual] = [reference, student].map((kernel) => (kernel.restore(start), outcome(kernel, move)));
        total++;
        if (expected !== actual) wrong.push(`from ${from}, ${move.text} should give ${expected}, but gives ${actual}`);
      }
    }
    const title = `${setting.title} (${total - wrong.length} of ${total} transitions)`;
    return wrong.length === 0
      ? { title, passed: true }
      : { title, passed: false, hint: setting.hint, detail: wrong[0] };
  });
}

function* states({ prepare, finish }: Setting, kind: IdKind): Generator<Kernel> {
  const base = boot();
  prepare?.(base);
  if (base.main.credentials.namespace !== 0)
    for (const map of ['uid', 'gid']) base.task('outside').write(`/proc/main/${map}_map`, '0 100000 2000');
  for (const [real, effective, saved] of IDS.flatMap((a) => IDS.flatMap((b) => IDS.map((c) => [a, b, c] as const)))) {
    for (const fs of new Set([effective, real, saved])) {
      const kernel = base.branch();
      kernel.main[`setres${kind}`](real, effective, saved);
      kernel.main[`setfs${kind}`](fs);
      finish?.(kernel);
      yield kernel;
    }
  }
}

function spell({ main }: Kernel, kind: IdKind): string {
  const { real, effective, saved, fs } = main.credentials[kind];
  const count = (set: bigint): number => capabilityNames(set).length;
  const { permitted, effective: inUse } = main.credentials;
  return `real=${real} effective=${effective} saved=${saved} fs=${fs} (${count(inUse)} of ${count(permitted)} capabilities effective)`;
}

function outcome(kernel: Kernel, { call, args }: Move): string {
  try {
    return `${kernel.main.syscall(call, ...args).text} and ${spell(kernel, kindOf(call))}`;
  } catch (error) {
    return `an exception: ${error instanceof Error ? error.message : String(error)}`;
  }
}
