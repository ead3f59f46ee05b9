import { boot, type BootOptions, type Kernel, type RuleName } from '../../../syscalls/api/index.js';
import { descriptorsOf } from '../../scenario/operands.js';
import { parseStepLine } from '../../scenario/parse-step.js';
import { spellDirectives } from '../../scenario/spell-directives.js';
import { Random } from './random.js';
import { canGoOn, observationsAfter, rehearse } from './rehearsal.js';
import type { Proposer, Situation } from './situation.js';
import { randomTheme, type Theme } from './themes.js';
import { hasAttributes, randomSysctls, randomTree, usualFiles } from './trees.js';

export interface GeneratorSettings {
  readonly system: Pick<BootOptions, 'kernel' | 'arch' | 'behaviours' | 'overflowuid' | 'overflowgid'>;
  /** The libraries that libc steps may use. */
  readonly libraries: readonly string[];
  /** Steps that every scenario opens with. */
  readonly prelude: readonly string[];
  readonly hardLimit: string;
  readonly firstUser: number;
  readonly rootTasks: number;
  /** The sysctls that the machine has, and whether a scenario may choose others. */
  readonly sysctls?: BootOptions['sysctls'];
  readonly maySetSysctls?: boolean;
  readonly mayUseCgroups?: boolean;
  readonly mayUseNfs?: boolean;
  /** The rules of calls that the machine refuses for reasons of its own. */
  readonly avoids?: readonly RuleName[];
}

export interface Generated {
  readonly directives: readonly string[];
  readonly prelude: readonly string[];
  readonly steps: readonly string[];
}

export const textOf = ({ directives, prelude, steps }: Generated): string =>
  [...directives, ...prelude, ...steps].join('\n');

/** Whether steps could need a directive. A declared file costs time on a real kernel. */
export function isMentioned(directive: string, steps: string): boolean {
  const name = /^file \S*\/(\S+)/.exec(directive)?.[1];
  return name === undefined || new RegExp(`[/"]${name}\\b`).test(steps);
}

/** Where this applies, the real result depends on which thread runs first. */
export const RACE: RuleName = 'libc-order-matters';

/** The probe gives each lease up at once, so agreement with it on such a step would prove nothing. */
const BREAKS_LEASE: RuleName = 'lease-not-broken';

const STEPS = 45;
const MAX_ATTEMPTS = 3 * STEPS;
const CANDIDATES = 3;

/** The steps of a move, and each rule that they reach, with the way that it went. */
interface Proposal {
  readonly steps: readonly string[];
  readonly branches: readonly string[];
}

const branchOf = (rule: string, applied: boolean): string => `${applied} ${rule}`;

/** Writes random scenarios. It tries a few moves on the model and keeps the one that reaches the rarest rule. */
export class Generator {
  private readonly timesReached = new Map<string, number>();
  /** Only asked what this version has. */
  private readonly specimen: Kernel;
  private readonly users: Situation['users'];

  constructor(
    private readonly seed: number,
    private readonly settings: GeneratorSettings,
  ) {
    const { system, firstUser } = settings;
    this.specimen = boot(system);
    this.users = [firstUser, firstUser + 1, firstUser + 2];
  }

  generate(index: number): Generated {
    const { system, libraries, prelude } = this.settings;
    const random = new Random(this.seed, index);
    const theme = randomTheme(random, libraries);
    const machine = this.randomMachine(random, theme);
    const kernel = boot({ ...system, ...machine });
    for (const step of prelude) rehearse(kernel, [step]);
    const steps = this.randomSteps(random, theme, kernel, Object.keys(machine.files ?? {}));

    const used = [...prelude, ...steps].join();
    const directives = spellDirectives({ arch: system.arch, ...machine });
    return { directives: directives.filter((text) => theme.isAboutFiles || isMentioned(text, used)), prelude, steps };
  }

  private randomMachine(random: Random, { libc, isAboutFiles, isAboutLimits }: Theme): BootOptions {
    const { firstUser, rootTasks, sysctls, maySetSysctls, mayUseCgroups, mayUseNfs } = this.settings;
    const background: Record<number, number> = { 0: rootTasks };
    if (isAboutLimits && random.chance(0.3)) background[firstUser] = 1 + random.below(2);
    const pidsMax = isAboutLimits && mayUseCgroups && random.chance(0.25) ? 1 + random.below(6) : undefined;
    if (!isAboutFiles) return { libc, background, pidsMax, files: usualFiles(firstUser, hasAttributes(this.specimen)) };

    const tree = randomTree(random, this.users, this.specimen, mayUseNfs);
    const chosen = maySetSysctls ? randomSysctls(random, this.specimen) : {};
    return { ...tree, background, sysctls: { ...sysctls, ...chosen } };
  }

  private randomSteps(random: Random, theme: Theme, kernel: Kernel, files: readonly string[]): string[] {
    const { hardLimit, maySetSysctls = false } = this.settings;
    const steps: string[] = [];
    const names = ['main'];
    const kept: string[] = [];
    const common = { random, kernel, users: this.users, files, hardLimit, maySetSysctls, names, kept };

    for (let attempts = 0; steps.length < STEPS && attempts < MAX_ATTEMPTS; attempts++) {
      const candidates = random.times(random.chance(0.5) ? CANDIDATES : 1, () =>
        propose(random.pick(theme.moves), { ...common, newName: `t${steps.length}` }),
      );
      const chosen = this.rarest(kernel, candidates);
      rehearse(kernel, chosen);
      steps.push(...chosen, ...observationsAfter(chosen.at(-1) ?? '', kernel, random));
      kept.push(...chosen.flatMap(descriptorKeptBy));
      for (const { name } of kernel.tasks) if (!names.includes(name)) names.push(name);
    }
    return steps;
  }

  /** No steps, if none of the candidates can run. */
  private rarest(kernel: Kernel, candidates: readonly string[][]): readonly string[] {
    let best: Proposal | undefined;
    for (const steps of candidates) {
      const proposal = tryOut(kernel, steps, [RACE, BREAKS_LEASE, ...(this.settings.avoids ?? [])]);
      if (proposal && (!best || this.commonness(proposal) < this.commonness(best))) best = proposal;
    }
    if (!best) return [];
    for (const branch of best.branches) this.timesReached.set(branch, (this.timesReached.get(branch) ?? 0) + 1);
    return best.steps;
  }

  private commonness({ branches }: Proposal): number {
    return Math.min(...branches.map((branch) => this.timesReached.get(branch) ?? 0));
  }
}

/** Has a move propose steps for a running task; often the newest, so that one step builds on another. */
function propose(move: Proposer, situation: Omit<Situation, 'task'>): string[] {
  const { random, kernel } = situation;
  const running = kernel.tasks.filter(({ state }) => state === 'running');
  const task = random.chance(0.4) ? (running.at(-1) ?? kernel.main) : random.pick(running);
  const calls = [move({ ...situation, task })].flat();
  return calls.map((text) => (/^\w+: /.test(text) ? text : `${task.name}: ${text}`));
}

/** Leaves the kernel as it was. */
function tryOut(kernel: Kernel, steps: readonly string[], unwanted: readonly RuleName[]): Proposal | undefined {
  const start = kernel.snapshot();
  const branches: string[] = [];
  const stopListening = kernel.on('rule', (rule, applied) => branches.push(branchOf(rule, applied)));
  const isUsable =
    rehearse(kernel, steps) && !unwanted.some((rule) => branches.includes(branchOf(rule, true))) && canGoOn(kernel);
  stopListening();
  kernel.restore(start);
  return isUsable ? { steps, branches } : undefined;
}

const descriptorKeptBy = (step: string): string[] => descriptorsOf(parseStepLine(step), 'keeps');
