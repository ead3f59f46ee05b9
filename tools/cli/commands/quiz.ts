import { makeQuiz, spellQuiz } from '../../teach/quiz.js';
import { numberFlag } from '../common.js';
import { EXIT, stdout } from '../io.js';
import { writeJson } from '../json.js';
import { colourLine } from './run.js';

interface Flags {
  readonly seed: string;
  readonly count: string;
  readonly answers?: boolean;
  readonly json?: boolean;
}

export function main(flags: Flags): number {
  const seed = numberFlag('--seed', flags.seed);
  const questions = makeQuiz(seed, numberFlag('--count', flags.count, 1, 1000));
  const withoutAnswers = questions.map(({ given, asked }) => ({ given, asked: asked.map(({ step }) => ({ step })) }));
  if (flags.json) writeJson({ seed, questions: flags.answers ? questions : withoutAnswers });
  else stdout.lines(spellQuiz(seed, questions, flags.answers ?? false).map(colourLine));
  return EXIT.yes;
}
