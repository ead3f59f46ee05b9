import { InputError, type Failure } from '../../../syscalls/api/index.js';
import type { Step } from '../../scenario/model.js';
import type { Setting, StartRefusal, Subject, Trial } from '../subject.js';
import { attempt, type Attempt, type Machine } from '../tries.js';
import { applied, together, type Change } from './change.js';
import { removal } from './container.js';
import { hostChanges, needOf } from './needs.js';

const MAX_FIXES = 4;
/** Each start takes a millisecond or two. */
const MAX_STARTS = 60;
const MAX_CHANGES = 3;

export const sentence = (text: string): string => `${text.charAt(0).toUpperCase()}${text.slice(1)}`;

/** Undefined if the process does not start, or the change leads beyond the model. */
function startWith(subject: Subject, trial: Trial): Machine | undefined {
  try {
    const { refusal, machine } = subject.start(trial);
    return refusal ? undefined : machine;
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}

/** Whether a change replaces a setting that an earlier one has only just made. */
const undoes = ({ add = [], remove = [] }: Change, earlier: Change): boolean =>
  remove.some(({ line }) => line === 0) ||
  add.some(([key]) => /^(user|runAsUser)$/.test(key) && earlier.add?.some(([other]) => other === key));

/** The cheapest changes with which a refused step succeeds, and those in `kept` still do. */
export function findFixes(
  subject: Subject,
  trial: Trial,
  step: Step,
  refused: Attempt,
  machine: Machine,
  kept: readonly Step[],
): string[] {
  const offers = (state: Trial, { result, task, paths }: Attempt, { view }: Machine): Change[] => {
    const need = { ...needOf(step, result as Failure, task, view), paths };
    return [...subject.changesFor(need, state), ...hostChanges(result as Failure, need, task, view)];
  };
  const obstacle = ({ result }: Attempt): string => `${result.reason?.rule} ${result.reason?.values.path}`;
  const queue = offers(trial, refused, machine).map((change) => ({ change, passed: [obstacle(refused)] }));
  const found: Change[] = [];
  const parts = ({ text }: Change): string[] => text.split(', and ');
  for (let starts = 0; queue.length > 0 && found.length < MAX_FIXES && starts < MAX_STARTS;) {
    const { change, passed } = queue.sort((a, b) => a.change.cost - b.change.cost).shift() as (typeof queue)[number];
    if (found.some((smaller) => parts(smaller).every((part) => parts(change).includes(part)))) continue;
    starts++;
    const state = applied(trial, change);
    const changed = startWith(subject, state);
    if (!changed) continue;
    const outcome = attempt(step, changed);
    if (outcome.result.ok) {
      if (kept.every((other) => attempt(other, changed).result.ok)) found.push(change);
    } else if (passed.length < MAX_CHANGES && !passed.includes(obstacle(outcome))) {
      // The change got past one rule and met the next.
      for (const next of offers(state, outcome, changed).filter((each) => !undoes(each, change)))
        queue.push({ change: together(change, next), passed: [...passed, obstacle(outcome)] });
    }
  }
  return found.map(({ text }) => sentence(text));
}

/** A change with which the process starts, and the setting at fault. Where none is known, each is left out in turn. */
export function findStartFix(
  subject: Subject,
  trial: Trial,
  { detail }: StartRefusal,
): { fix?: string; setting?: Setting } {
  const suspects = detail.setting
    ? [detail.setting]
    : trial.settings.list.filter(({ key }) => !/^(env|name|entrypoint|ExecStart)$/.test(key)).reverse();
  const starts = (change: Change): boolean => startWith(subject, applied(trial, change)) !== undefined;
  const setting = detail.setting ?? suspects.slice(0, MAX_STARTS).find((each) => starts(removal(each, 0)));
  const fixes = (detail.changes ?? []).filter(starts);
  if (fixes.length === 0 && setting && setting.key !== 'ExecStart' && starts(removal(setting, 0)))
    fixes.push(removal(setting, 0));
  return { setting, fix: fixes.length > 0 ? sentence(fixes.map(({ text }) => text).join('; or ')) : undefined };
}
