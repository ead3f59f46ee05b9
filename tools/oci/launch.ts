import {
  capabilityNames,
  CONSTANTS,
  type CallResult,
  type Failure,
  type IdKind,
  type Kernel,
} from '../../syscalls/api/index.js';
import { parseStepLine } from '../scenario/parse-step.js';
import type { Config, SetName } from './config.js';
import type { Field } from '../text/json-field.js';
import type { SubordinateRange } from './subordinate.js';

/** The container's process is `main`, so that `check` and `status()` need no task name. */
export const CONTAINER = 'main';
export const RUNTIME = 'runtime';
export const PROGRAM = '/container/program';

const NAMESPACE_TYPES = ['pid', 'network', 'mount', 'ipc', 'uts', 'user', 'cgroup', 'time'];

export interface Caller {
  readonly uid: number;
  readonly gid: number;
  readonly subordinate: Readonly<Record<IdKind, readonly SubordinateRange[]>>;
}

/** The part of the config that is at fault, and the least that would mend it. */
export interface Blame {
  readonly field: Field;
  readonly fix: string;
}

/** Thrown to end a launch. Without a failed call, it is the runtime or a helper that refuses. */
export class LaunchFailure extends Error {
  constructor(
    readonly why: string,
    readonly blame: Blame,
    readonly call?: { readonly step: string; readonly result: Failure },
  ) {
    super(why);
  }
}

/** One start of a container: the calls made so far, and what deserves a warning. */
export class Launch {
  readonly lines: string[] = [];

  constructor(
    readonly kernel: Kernel,
    readonly config: Config,
    readonly caller: Caller,
    readonly warnings: string[],
  ) {}

  get isRootless(): boolean {
    return this.caller.uid !== 0;
  }

  /** The capabilities that this kernel knows. */
  get knownCapabilities(): string[] {
    const probe = this.kernel.branch().main;
    return capabilityNames(-1n).filter((name) => !probe.prctl('PR_CAPBSET_READ', name).errno);
  }

  heading(text: string): void {
    this.lines.push(`# ${text}`);
  }

  /** A call whose failure the runtime survives. */
  attempt(task: string, text: string): CallResult {
    const { call, args } = parseStepLine(`${task}: ${text}`);
    const result = this.kernel.task(task).syscall(call, ...args);
    this.lines.push(`${task}: ${text} = ${result.text}`);
    return result;
  }

  /** A call whose failure ends the launch. */
  require(task: string, text: string, blame?: (failure: Failure) => Blame): void {
    const result = this.attempt(task, text);
    if (!result.ok) this.failWith(task, text, result, blame);
  }

  failWith(task: string, text: string, result: Failure, blame?: (failure: Failure) => Blame): never {
    const isTooOld = result.reason.rule === 'not-in-this-kernel' || result.reason.rule === 'userns-needs-privilege';
    const found = blame?.(result) ?? {
      field: this.config.process,
      fix: 'Give the calling user the privilege that this step needs.',
    };
    throw new LaunchFailure(result.reason.text, isTooOld ? { ...found, fix: 'Use a newer kernel.' } : found, {
      step: `${task}: ${text}`,
      result,
    });
  }

  refuseIf(isBroken: boolean, why: string, field: Field, fix: string): void {
    if (isBroken) throw new LaunchFailure(why, { field, fix });
  }

  /** The names in each set that count, by the runtime's way of reading them. */
  capabilitySets(normalize: (name: string) => string): Record<SetName, string[]> {
    const known = this.knownCapabilities;
    const entries = Object.entries(this.config.sets).map(([set, names]) => [set, names.map(normalize)] as const);
    const unknown = new Set(entries.flatMap(([, names]) => names.filter((name) => !known.includes(name))));
    if (unknown.size > 0) {
      this.warnings.push(
        `Unknown capabilities are ignored: ${[...unknown].map((name) => JSON.stringify(name)).join(', ')}. crun refuses unknown names from 1.29.`,
      );
    }
    return Object.fromEntries(
      entries.map(([set, names]) => [set, known.filter((name) => names.includes(name))]),
    ) as Record<SetName, string[]>;
  }

  checkNamespaces(refusesDuplicates: boolean): void {
    this.config.namespaces.forEach(({ field, type }, index, all) => {
      this.refuseIf(
        !NAMESPACE_TYPES.includes(type),
        `There is no namespace type ${JSON.stringify(type)}.`,
        field,
        'Remove the entry.',
      );
      this.refuseIf(
        refusesDuplicates && all.findIndex((other) => other.type === type) < index,
        `The ${type} namespace is listed twice.`,
        field,
        'Remove the entry.',
      );
    });
  }

  checkRlimitNames(): void {
    for (const { field, type } of this.config.rlimits) {
      this.refuseIf(
        !type.startsWith('RLIMIT_') || !CONSTANTS.has(type),
        `There is no limit called ${JSON.stringify(type)}.`,
        field,
        'Use a name such as RLIMIT_NOFILE.',
      );
    }
  }
}
