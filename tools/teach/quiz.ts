import type { BootOptions } from '../../syscalls/api/index.js';
import { Random } from '../generate/random.js';
import { EXPLANATION } from '../scenario/parse.js';
import { run, type StepReport } from '../scenario/run.js';
import { spellDirectives } from '../scenario/spell-directives.js';

interface Draft {
  readonly directives?: BootOptions;
  readonly given: readonly string[];
  readonly asked: readonly string[];
}

export interface Question {
  /** Directives, and steps with their results. */
  readonly given: string[];
  readonly asked: { step: string; answer: string; explanation: readonly string[] }[];
}

const USERS = [1000, 1001, 1002];
const main = (...calls: string[]): string[] => calls.map((call) => `main: ${call}`);

function setter(random: Random, ids: readonly number[]): string {
  const [name, count] = random.pick([
    ['setuid', 1],
    ['setreuid', 2],
    ['setreuid', 2],
    ['setresuid', 3],
  ] as const);
  return `${name}(${random.times(count, () => random.pick(count > 1 ? [...ids, -1] : ids)).join(', ')})`;
}

/** One for each kind of question. */
const TOPICS: readonly ((random: Random) => Draft)[] = [
  (random) => ({ given: main('setresuid(1000, 1001, 1002)'), asked: main(setter(random, USERS), 'getresuid()') }),
  (random) => ({
    given: main('setreuid(1000, 0)', setter(random, [1000, 1000, 0])),
    asked: main('setuid(0)', 'getresuid()'),
  }),
  (random) => ({
    directives: {
      files: { '/bin/game': { uid: 1001, gid: 1001, mode: random.pick([0o4755, 0o4755, 0o2755, 0o4750]) } },
    },
    given: main('setuid(1000)', ...random.some(['prctl(PR_SET_NO_NEW_PRIVS, 1)'], 0.3)),
    asked: main('execve("/bin/game")', 'getresuid()'),
  }),
  (random) => ({
    given: main('clone(worker, CLONE_THREAD)', `${random.pick(['', 'libc.'])}${setter(random, [1000, 1001])}`),
    asked: [...main('getresuid()'), 'worker: getresuid()'],
  }),
  (random) => ({
    directives: { arch: 'i386' },
    given: [],
    asked: main(
      `setuid${random.pick(['', '', '32'])}(${random.pick([65536, 66536, 70000, 131072])})`,
      'getuid32()',
      'getuid()',
    ),
  }),
  (random) => ({
    directives: {
      kernel: random.pick(['3.0', '3.1']),
      background: { 1000: 1 + random.below(3) },
      files: { '/bin/true': {} },
    },
    given: main('setrlimit(RLIMIT_NPROC, 2, 2)'),
    asked: main('setuid(1000)', 'execve("/bin/true")', 'getuid()'),
  }),
  (random) => ({
    given: main(
      'clone(box, CLONE_NEWUSER)',
      `write("/proc/box/uid_map", "${random.pick([0, 0, 1000])} 100000 ${random.pick([1, 1000, 65536])}")`,
    ),
    asked: ['box: getuid()', `box: setuid(${random.pick([0, 1000, 65536])})`, 'box: getuid()'],
  }),
  (random) => ({
    given: main(
      ...random.some(['prctl(PR_SET_KEEPCAPS, 1)']),
      random.pick(['setuid(1000)', 'setresuid(1000, 1000, 0)']),
    ),
    asked: main('capset(CAP_SETGID, CAP_SETGID, 0)', 'setgid(50)'),
  }),
];

/** Questions that go through the topics in turn. The answers come from the model. */
export function makeQuiz(seed: number, count: number): Question[] {
  return Array.from({ length: count }, (_, index) => {
    const {
      directives = {},
      given,
      asked,
    } = (TOPICS[index % TOPICS.length] as (typeof TOPICS)[0])(new Random(seed, index));
    const header = spellDirectives(directives);
    const steps = run([...header, ...given, ...asked].join('\n')).scenarios[0]?.steps as StepReport[];
    return {
      given: [...header, ...steps.slice(0, given.length).map(({ step, actual }) => `${step} = ${actual}`)],
      asked: steps
        .slice(given.length)
        .map(({ step, actual, result }) => ({ step, answer: actual, explanation: result.explanation })),
    };
  });
}

/** The quiz as a scenario file, so that running it gives the answers. */
export function spellQuiz(seed: number, questions: readonly Question[], showsAnswers: boolean): string[] {
  const asked = ({ asked: steps }: Question): string[] =>
    steps.flatMap(({ step, answer, explanation }) =>
      showsAnswers ? [`${step} = ${answer}`, ...explanation.map((text) => EXPLANATION + text)] : [step],
    );
  return [
    `# Quiz ${seed}. Each question starts afresh, with main as root. Predict the missing results.`,
    ...questions.flatMap((question, index) => [
      '',
      `scenario question-${index + 1}`,
      ...question.given,
      '# What do these give?',
      ...asked(question),
    ]),
  ];
}
