import {
  bootTraced,
  InputError,
  MissingAbiError,
  NotModelledError,
  spellMask,
  spellValue,
  type CallResult,
  type Kernel,
  type Status,
} from '../../syscalls/api/index.js';
import { ScenarioError, stepsOf, type Scenario } from '../scenario/model.js';
import { bootFor, MissingTaskError, Player, type Overrides } from '../scenario/play.js';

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
  /** Why the scenario cannot run to its end there. */
  readonly error: ScenarioError | undefined;
  /** Equal for trials that behaved alike. */
  readonly key: string;
}

export function runTrial(scenario: Scenario, overrides: Overrides, showsFullMasks: boolean): Trial {
  const results: string[] = [];
  const consulted = new Set<string>();
  const missing = new Set<string>();
  let kernel: Kernel | undefined;
  let error: ScenarioError | undefined;
  try {
    kernel = bootFor(scenario, overrides, (options) => bootTraced(options, consulted));
    const full = showsFullMasks ? undefined : (kernel.main.status().value as Status).prm;
    const player = new Player(kernel, scenario.file);
    for (const step of stepsOf(scenario)) {
      try {
        const { result } = player.play(step);
        if (result.errno === 'ENOSYS') missing.add(result.call);
        results.push(showsFullMasks ? result.text : withoutMaskGrowth(result, full ?? 0n));
      } catch (thrown) {
        if (!(thrown instanceof MissingTaskError)) throw thrown;
        results.push(NOT_RUN);
      }
    }
  } catch (thrown) {
    if (!(thrown instanceof ScenarioError)) throw thrown;
    error = thrown;
  }
  return {
    overrides,
    kernel,
    results,
    missing: [...missing],
    consulted,
    error,
    key: error ? `!${obstacle(error)}` : results.join('\n'),
  };
}

/** In few words, so that neighbouring versions with the same obstacle fold into one line. */
export function obstacle({ cause, problem, line }: ScenarioError): string {
  if (cause instanceof MissingAbiError) return `no ${/ on (\w+),/.exec(problem)?.[1]} yet`;
  return cause instanceof NotModelledError || cause instanceof InputError ? `line ${line}: ${problem}` : problem;
}

const bitCount = (set: bigint): number => (set === 0n ? 0 : set.toString(2).replaceAll('0', '').length);

/** Spells large sets by what they lack, and leaves out fields that say no more than their absence on an older kernel. */
function withoutMaskGrowth(result: CallResult, full: bigint): string {
  const { value } = result;
  if (typeof value !== 'object' || Array.isArray(value)) return result.text;
  return Object.entries(value as Record<string, unknown>)
    .flatMap(([name, field]) => {
      if (typeof field !== 'bigint')
        return name === 'groups' && String(field) === '' ? [] : [spellValue({ [name]: field })];
      if (bitCount(field) * 2 <= bitCount(full))
        return name === 'amb' && field === 0n ? [] : [`${name}=${spellMask(field)}`];
      const lacking = full & ~field;
      return name === 'bnd' && lacking === 0n ? [] : [`${name}=all${lacking ? `-${spellMask(lacking)}` : ''}`];
    })
    .join(' ');
}
