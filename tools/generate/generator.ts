import { boot, InputError, type BootOptions, type FileSpec, type Kernel } from '../../syscalls/api/index.js';
import { spellDirectives } from '../scenario/parse-directive.js';
import { parseStepLine } from '../scenario/parse-step.js';
import { MOVES, type Move, type Situation } from './moves.js';
import { Random } from './random.js';

export interface GeneratorSettings {
  readonly system: Pick<BootOptions, 'kernel' | 'arch' | 'behaviours' | 'overflowuid' | 'overflowgid'>;
  /** The libraries that libc steps may use. */
  readonly libraries: readonly string[];
  /** Steps that every scenario opens with. */
  readonly prelude: readonly string[];
  readonly hardLimit: string;
  readonly firstUser: number;
  readonly rootTasks: number;
}

export interface Generated {
  readonly directives: readonly string[];
  readonly prelude: readonly string[];
  readonly steps: readonly string[];
}

export const textOf = ({ directives, prelude, steps }: Generated): string =>
  [...directives, ...prelude, ...steps].join('\n');

type Weights = Partial<Record<keyof typeof MOVES, number>>;

const THEMES: Readonly<Record<string, Weights>> = {
  ids: {
    scatter: 8,
    strayFsId: 2,
    setId: 20,
    getId: 3,
    getGroups: 2,
    manyGroups: 1,
    sysctl: 1,
    capset: 2,
    prctl: 2,
    execve: 1,
    file: 3,
    fork: 1,
    kill: 1,
  },
  exec: {
    scatter: 1,
    become: 1,
    setId: 6,
    capset: 5,
    ambient: 5,
    prctl: 6,
    execve: 9,
    file: 3,
    fork: 2,
    thread: 1,
    container: 1,
  },
  limits: {
    crowd: 4,
    limit: 5,
    prlimit: 2,
    fork: 8,
    thread: 2,
    setId: 6,
    become: 2,
    execve: 5,
    exit: 2,
    wait: 2,
    capset: 1,
  },
  threads: {
    neighbours: 5,
    thread: 4,
    fork: 3,
    setId: 6,
    exit: 3,
    wait: 2,
    kill: 4,
    execve: 2,
    look: 3,
    unshare: 1,
    setns: 2,
    prlimit: 2,
    prctl: 2,
  },
  maps: {
    stranger: 1,
    nestedAtEdges: 1,
    container: 2,
    cloneNamespace: 4,
    unshare: 1,
    map: 9,
    oddMap: 6,
    setgroupsFile: 3,
    readMap: 4,
    become: 1,
    setId: 2,
    capset: 2,
    fork: 1,
  },
  containers: {
    container: 5,
    become: 2,
    fork: 2,
    setId: 8,
    getId: 2,
    execve: 5,
    file: 3,
    setns: 5,
    kill: 2,
    look: 2,
    prctl: 2,
    capset: 2,
    map: 2,
    cloneNamespace: 1,
    unshare: 1,
    readMap: 1,
    exit: 1,
    thread: 1,
    setgroupsFile: 1,
  },
  counts: {
    crowd: 2,
    container: 4,
    become: 2,
    limit: 5,
    prlimit: 1,
    fork: 8,
    setId: 6,
    execve: 4,
    unshare: 1,
    cloneNamespace: 2,
    setns: 2,
    exit: 2,
    wait: 1,
    map: 2,
  },
};
const NESTING: Weights = { nest: 3, fork: 1, setId: 1, readMap: 1, setns: 1 };
const LIBC: Weights = {
  libc: 12,
  splitThreads: 1,
  setId: 4,
  thread: 5,
  fork: 1,
  exit: 1,
  look: 4,
  capset: 1,
  execve: 1,
  limit: 1,
};

const STEPS = 45;
const MAX_TASKS = 12;
const CANDIDATES = 3;

function filesFor(user: number, hasFileCapabilities: boolean): Record<string, FileSpec> {
  const capable: Record<string, FileSpec> = {
    '/bin/ping': { caps: 'cap_net_raw=ep' },
    '/bin/helper': { caps: 'cap_setuid,cap_setgid=p' },
    '/bin/heir': { caps: 'cap_setuid,cap_kill=ei' },
    '/bin/both': { mode: 0o4755, caps: 'cap_kill=ep' },
    '/bin/lazy': { mode: 0o4755, caps: 'cap_kill=p' },
  };
  return {
    '/bin/true': {},
    '/bin/su': { mode: 0o4755 },
    '/bin/game': { uid: user + 1, gid: user + 1, mode: 0o6755 },
    '/bin/wall': { gid: user + 2, mode: 0o2755 },
    '/bin/locked': { uid: user, gid: user + 2, mode: 0o2745 },
    '/bin/mine': { uid: user, gid: user, mode: 0o4750 },
    '/bin/blind': { mode: 0o711 },
    '/bin/inner': { uid: 100000, gid: 100001, mode: 0o6711 },
    '/etc/shadow': { gid: user + 2, mode: 0o640 },
    '/home/notes': { uid: user, gid: user + 1, mode: 0o604 },
    ...(hasFileCapabilities ? capable : {}),
  };
}

/** Writes random scenarios. It tries a few moves on the model and keeps the one that reaches the rarest rule. */
export class Generator {
  private readonly seen = new Map<string, number>();
  private readonly hasFileCapabilities: boolean;

  constructor(
    private readonly seed: number,
    private readonly settings: GeneratorSettings,
  ) {
    // The probe's files are on tmpfs, which could not hold capabilities before 3.0, as it happens with CAP_WAKE_ALARM.
    this.hasFileCapabilities = boot(settings.system).behaviours.includes('cap-wake-alarm');
  }

  generate(index: number): Generated {
    const random = new Random(this.seed, index);
    const { system, libraries, prelude, hardLimit, firstUser, rootTasks } = this.settings;
    const libc = libraries.length > 0 && random.chance(0.1) ? random.pick(libraries) : undefined;
    const weights = libc ? LIBC : random.chance(0.02) ? NESTING : random.pick(Object.values(THEMES));
    const moves = Object.entries(weights).flatMap(([name, weight]) =>
      Array<Move>(weight).fill(MOVES[name as keyof Weights]),
    );
    const users = [firstUser, firstUser + 1, firstUser + 2];
    const background = {
      0: rootTasks,
      ...(weights.limit && random.chance(0.3) ? { [firstUser]: 1 + random.below(2) } : {}),
    };
    const files = filesFor(firstUser, this.hasFileCapabilities);
    const kernel = boot({ ...system, libc, files, background });
    for (const step of prelude) perform(kernel, step);

    const steps: string[] = [];
    const names = ['main'];
    for (let attempts = 0; steps.length < STEPS && attempts < 3 * STEPS; attempts++) {
      const running = kernel.tasks.filter(({ state }) => state === 'running');
      const situation = (): Situation => {
        const task = random.chance(0.4) ? (running.at(-1) ?? kernel.main) : random.pick(running);
        return {
          random,
          kernel,
          task,
          users,
          files: Object.keys(files),
          hardLimit,
          names,
          newName: `t${steps.length}`,
        };
      };
      const proposals = random.times(random.chance(0.5) ? CANDIDATES : 1, () =>
        propose(random.pick(moves), situation()),
      );
      const chosen = this.rarest(kernel, proposals) ?? [];
      for (const step of chosen) perform(kernel, step);
      steps.push(...chosen, ...observations(kernel, chosen.at(-1), random));
      for (const { name } of kernel.tasks) if (!names.includes(name)) names.push(name);
    }
    return { directives: spellDirectives({ arch: system.arch, libc, files, background }), prelude, steps };
  }

  private rarest(kernel: Kernel, proposals: readonly string[][]): string[] | undefined {
    const start = kernel.snapshot();
    let best: { steps: string[]; rules: string[]; score: number } | undefined;
    for (const steps of proposals) {
      const rules: string[] = [];
      const stop = kernel.on('rule', (rule, applied) => rules.push(`${applied} ${rule}`));
      const isValid =
        steps.every((step, index) => perform(kernel, step, index === steps.length - 1)) &&
        !rules.includes('true libc-order-matters') &&
        !couldHangMusl(kernel) &&
        kernel.tasks.length <= MAX_TASKS &&
        kernel.tasks.some(({ state }) => state === 'running');
      stop();
      kernel.restore(start);
      const score = Math.min(...rules.map((rule) => this.seen.get(rule) ?? 0));
      if (isValid && (!best || score < best.score)) best = { steps, rules, score };
    }
    for (const rule of best?.rules ?? []) this.seen.set(rule, (this.seen.get(rule) ?? 0) + 1);
    return best?.steps;
  }
}

/** The probe makes threads through the library, and musl's stay locked once the first thread of a forked process exits. */
function couldHangMusl(kernel: Kernel): boolean {
  if (!kernel.libc.startsWith('musl')) return false;
  const tasks = kernel.tasks.map((task) => task.inspect());
  return tasks.some(
    ({ name, state, process }) =>
      state === 'zombie' &&
      name !== 'main' &&
      tasks.some((other) => other.process === process && other.state === 'running'),
  );
}

function propose(move: Move, situation: Situation): string[] {
  return [move(situation)].flat().map((text) => (/^\w+: /.test(text) ? text : `${situation.task.name}: ${text}`));
}

/** A wrong change shows only if something looks at it. */
function observations(kernel: Kernel, last: string | undefined, random: Random): string[] {
  const [, name = 'main', call = ''] = /^(\w+): (.*)/.exec(last ?? '') ?? [];
  if (!/^(set[^r]|setre|libc|capset|prctl|exec|unshare)/.test(call) || kernel.task(name).state !== 'running') return [];
  return [...random.some([`${name}: status()`], 0.6), ...random.some([`${name}: prctl(PR_GET_DUMPABLE)`], 0.2)];
}

/** Whether the step could run at all. */
function perform(kernel: Kernel, text: string, isLast = true): boolean {
  try {
    const { task, call, args } = parseStepLine(text);
    const result = kernel.task(task).syscall(call, ...args);
    // A move that goes on to use a task makes no sense if the task was refused.
    return isLast || result.ok || (call !== 'clone' && call !== 'fork');
  } catch (error) {
    if (error instanceof InputError) return false;
    throw error;
  }
}
