import { InputError, type Kernel } from '../../syscalls/api/index.js';
import { checkScenarios } from '../explore/check.js';
import { isMet } from '../scenario/expectation.js';
import { ScenarioError, stepsOf, stepText, type Scenario, type Step } from '../scenario/model.js';
import { parseStepLine } from '../scenario/parse-step.js';
import { bootFor, Player } from '../scenario/play.js';
import type { Lab, LabCheck, Verdict } from './lab.js';

const ONLY_LOOKS = /^(libc\.)?(get|status|capget|open|access|read)/;

const meaning = ({ task, call, args }: Step): string => `${task} ${call} ${args.map((arg) => String(arg)).join()}`;

/** Grades by what the steps achieve on the starter's machine. The answer's own directives and expectations play no part. */
export function gradeScenario(lab: Lab, starter: Scenario, answers: readonly Scenario[]): Verdict[] {
  const [answer] = answers;
  if (!answer || answers.length > 1)
    throw new InputError(`${answer?.file}: an answer is one scenario, and this file has ${answers.length}`);
  const [given, steps] = [stepsOf(starter), stepsOf(answer)];
  const own = steps.slice(given.length);
  const changed = given.find((step, index) => !steps[index] || meaning(steps[index]) !== meaning(step));
  const isAllowed = (list: readonly string[], name: string): boolean => list.length === 0 || list.includes(name);
  const barred = own.find(
    ({ task, call }) =>
      !ONLY_LOOKS.test(String(call)) && !(isAllowed(lab.calls, String(call)) && isAllowed(lab.tasks, task)),
  );
  const rules = [
    lab.calls.length > 0 && `Use only ${lab.calls.join(', ')}.`,
    lab.tasks.length > 0 && `Only ${lab.tasks.join(', ')} may act.`,
  ]
    .filter(Boolean)
    .join(' ');
  const breach = changed
    ? {
        detail: `the given step ${stepText(changed)} is missing or changed`,
        hint: "Keep the starter's steps, and add yours below them.",
      }
    : barred && { detail: `line ${barred.line}: ${stepText(barred)}`, hint: rules };
  if (breach) return [{ title: "The answer keeps to the lab's rules", passed: false, ...breach }];

  const scenario: Scenario = {
    ...answer,
    header: [...starter.header, ...starter.lines].filter(({ kind }) => kind === 'directive'),
    lines: steps,
  };
  let milestone = given.length;
  return lab.checks.map((check) => {
    const { detail, reachedAt = milestone } = judge(check, scenario, milestone);
    milestone = reachedAt;
    return detail === undefined
      ? { title: check.title, passed: true }
      : { title: check.title, passed: false, hint: check.hint, detail };
  });
}

function judge(
  { kernel, onTheWay, atEnd, never }: LabCheck,
  scenario: Scenario,
  milestone: number,
): { detail?: string; reachedAt?: number } {
  const player = new Player(bootFor(scenario, { kernel }), scenario.file);
  let reachedAt: number | undefined;
  try {
    stepsOf(scenario).forEach((step, index) => {
      player.play(step);
      if (onTheWay.length > 0 && index >= milestone && firstUnmet(player.kernel, onTheWay) === undefined)
        reachedAt ??= index + 1;
    });
  } catch (error) {
    if (error instanceof ScenarioError) return { detail: `line ${error.line}: ${error.problem}` };
    throw error;
  }
  if (onTheWay.length > 0 && reachedAt === undefined)
    return { detail: `after none of your steps, in this order: ${onTheWay.join('; ')}` };
  return { reachedAt, detail: firstUnmet(player.kernel, atEnd) ?? findWayBack(player.kernel, scenario, kernel, never) };
}

function firstUnmet(kernel: Kernel, probes: readonly string[]): string | undefined {
  const branch = kernel.branch();
  for (const step of probes.map(parseStepLine)) {
    const task = branch.tasks.find(({ name, state }) => name === step.task && state === 'running');
    const actual = task?.syscall(step.call, ...step.args).text;
    if (actual === undefined) return `${step.task} is not running`;
    if (step.expectation && !isMet(step.expectation, actual))
      return `${stepText(step)} gives ${actual.replace(/ inh=.*/, '')}, not ${step.expectation.text}`;
  }
  return undefined;
}

function findWayBack(
  { main }: Kernel,
  scenario: Scenario,
  kernel: string | undefined,
  never: readonly string[],
): string | undefined {
  if (never.length === 0) return undefined;
  if (main.state !== 'running') return 'main is not running';
  const [result] = checkScenarios([scenario], { kernel, never }).scenarios;
  if (result?.verdict !== 'violated')
    return result?.verdict === 'holds' ? undefined : 'there are too many states to search';
  return result.calls?.length ? `${result.goal} after ${result.calls.join('; ')}` : `${result.goal} is still true`;
}
