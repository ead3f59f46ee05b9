import type { Action } from './actions.js';
import { guessesFor, type Conflict, type Facts } from './facts.js';
import { Replayer, type System } from './replayer.js';

const MAX_GUESSES = 80;

export interface Calibration {
  readonly facts: Facts;
  readonly assumptions: string[];
  readonly isConsistent: boolean;
}

interface Obstacle {
  readonly index: number;
  readonly conflict: Conflict;
}

function firstObstacle(actions: readonly Action[], system: System, facts: Facts, given: Facts): Obstacle | undefined {
  const replayer = new Replayer(system, facts, given);
  for (const [index, action] of actions.entries()) {
    const replayed = replayer.play(action);
    if (!replayed || replayed.verdict === 'agrees') continue;
    const conflict = replayer.conflictAt(replayed);
    if (replayed.verdict === 'disagrees' || (action.logged === '-1 EAGAIN' && conflict.softLimit !== Infinity))
      return { index, conflict };
  }
  return undefined;
}

/** Fills in what the log does not show. A guess is kept only if the log then agrees for longer. */
export function calibrate(actions: readonly Action[], system: System, given: Facts): Calibration {
  let facts = given;
  const assumptions = new Map<string, string>();
  let obstacle = firstObstacle(actions, system, facts, given);
  for (let round = 0; obstacle && round < MAX_GUESSES; round++) {
    const { index, conflict } = obstacle;
    let next: Obstacle | undefined;
    const guess = guessesFor(conflict, facts, given).find(
      (each) => ((next = firstObstacle(actions, system, each.facts, given))?.index ?? Infinity) > index,
    );
    if (!guess) break;
    assumptions.set(guess.subject, guess.text);
    [facts, obstacle] = [guess.facts, next];
  }
  return { facts, assumptions: [...assumptions.values()], isConsistent: !obstacle };
}
