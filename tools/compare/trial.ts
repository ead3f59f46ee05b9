import {
  bootTraced,
  InputError,
  MissingAbiError,
  NotModelledError,
  type Kernel,
  type Snapshot,
  type Status,
} from '../../syscalls/api/index.js';
import { ScenarioError, stepsOf, type Scenario } from '../scenario/model.js';
import { childOf } from '../scenario/parse.js';
import { bootFor, Player, type Overrides, type PlayedStep } from '../scenario/play.js';
import { withoutMaskGrowth } from './masks.js';

export const NOT_RUN = '(no such task)';

/** One run of a scenario on one system. */
export interface Trial {
  readonly overrides: Overrides;
  readonly kernel: Kernel | undefined;
  readonly results: readonly string[];
  /** The calls that the system lacks altogether. */
  readonly missing: readonly string[];
  /** The behaviours that the run asked about. */
  readonly consulted: ReadonlySet<string>;
  /** Those of them that the boot asked about. */
  readonly atBoot: readonly string[];
  /** The full capability set, unless masks are shown as they are. */
  readonly full: bigint | undefined;
  readonly steps: readonly TrialStep[];
  /** Why the scenario cannot run to its end there. */
  readonly error: ScenarioError | undefined;
  /** Equal for trials that behaved alike. */
  readonly key: string;
}

interface TrialStep {
  /** The step as played, if it tried to create a task. Keeping every result would keep the garbage collector busy. */
  readonly birth: PlayedStep | undefined;
  /** Its call, if the system lacks that. */
  readonly missing: string | undefined;
  readonly text: string;
  readonly asked: readonly string[];
  readonly after: Snapshot;
}

/** An earlier trial on a system that differs in nothing but these kernel behaviours. */
export interface Neighbour {
  readonly trial: Trial;
  readonly changes: readonly string[];
}

/** Whether a run may end after the step with this index and result. */
export type StopTest = (index: number, result: string) => boolean;

/**
 * Runs a scenario. For as long as the state is the same as a neighbour's was, a step that asked about none of the
 * changes would end the same, so it is taken over and not run.
 */
export function runTrial(
  scenario: Scenario,
  overrides: Overrides,
  showsFullMasks: boolean,
  neighbour?: Neighbour,
  isEnough?: StopTest,
): Trial {
  if (neighbour?.changes.every((name) => !neighbour.trial.consulted.has(name)))
    return { ...neighbour.trial, overrides };
  const isUnaffected = (names: readonly string[]): boolean =>
    neighbour?.changes.every((name) => !names.includes(name)) ?? false;

  const steps: TrialStep[] = [];
  const consulted = new Set<string>();
  const atBoot: string[] = [];
  let asked = atBoot;
  let kernel: Kernel | undefined;
  let full: bigint | undefined;
  let error: ScenarioError | undefined;
  const onAsk = (name: string): void => void (asked.push(name), consulted.add(name));
  try {
    let guide = neighbour && isUnaffected(neighbour.trial.atBoot) ? neighbour.trial : undefined;
    kernel = bootFor(scenario, overrides, (options) => bootTraced(options, onAsk, guide?.kernel));
    asked = [];
    full = showsFullMasks ? undefined : ((kernel.main.status().value as Status).prm ?? 0n);
    if (full !== guide?.full) guide = undefined;

    const player = new Player(kernel, scenario.file);
    for (const step of stepsOf(scenario)) {
      const known = guide?.steps[steps.length];
      if (known && isUnaffected(known.asked)) {
        if (known.birth) player.remember(known.birth);
        for (const name of known.asked) consulted.add(name);
        steps.push(known);
      } else {
        asked = [];
        const played = player.playIfPossible(step);
        const text = !played
          ? NOT_RUN
          : full === undefined
            ? played.result.text
            : withoutMaskGrowth(played.result, full);
        const after = kernel.snapshot();
        const isInStep = known?.after.equals(after);
        steps.push({
          birth: childOf(step) ? played : undefined,
          missing: played?.result.errno === 'ENOSYS' ? played.result.call : undefined,
          text,
          asked,
          after: known && isInStep ? known.after : after,
        });
        if (!isInStep) guide = undefined;
      }
      if (isEnough?.(steps.length - 1, (steps.at(-1) as TrialStep).text)) break;
      if (known && guide) kernel.restore(known.after);
    }
  } catch (thrown) {
    if (!(thrown instanceof ScenarioError)) throw thrown;
    error = thrown;
  }
  const results = steps.map(({ text }) => text);
  const missing = [...new Set(steps.map((step) => step.missing).filter((call) => call !== undefined))];
  const key = error ? `!${obstacle(error)}` : results.join('\n');
  return { overrides, kernel, results, missing, consulted, atBoot, full, steps, error, key };
}

/** In few words, so that neighbouring versions with the same obstacle fold into one line. */
export function obstacle({ cause, problem, line }: ScenarioError): string {
  if (cause instanceof MissingAbiError) return `no ${/ on (\w+),/.exec(problem)?.[1]} yet`;
  return cause instanceof NotModelledError || cause instanceof InputError ? `line ${line}: ${problem}` : problem;
}
