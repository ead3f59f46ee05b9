// Phrases that the report on a process and that on an error both use.

import { row, type Row } from '../report/layout.js';
import { counted, listed } from '../report/words.js';
import type { ProcessReport } from './report.js';
import type { SourceLine } from './settings.js';

const MAX_LEFT_OUT = 3;

/** Lines of the main input go by their number alone. */
export const spellPlace = ({ file, line }: SourceLine, mainFile: string): string =>
  file === mainFile ? `line ${line}` : `${file}:${line}`;

export function leftOutOf({ notModelled }: ProcessReport): string | undefined {
  if (notModelled.length === 0) return undefined;
  const texts = notModelled.map(({ text }) => text);
  return `Not modelled, and may change this: ${listed(texts, MAX_LEFT_OUT)}.`;
}

export function groundsOf({ assumptions, tries, commands = [], evidence }: ProcessReport): string | undefined {
  const doubts = new Set([...assumptions, ...[...tries, ...commands].flatMap((each) => each.assumptions)]);
  const grounds: string[] = [];
  if (doubts.size > 0) grounds.push(counted(doubts.size, 'assumption'));
  if (evidence === 'source') grounds.push("the launcher's source alone");
  return grounds.length > 0 ? `This rests on ${grounds.join(' and ')}.` : undefined;
}

export function fixRows(fixes: readonly string[]): Row[] {
  if (fixes.length === 0) return [row('fix', 'None of the changes that credsim would advise makes it succeed.')];
  return fixes.map((fix, index) => row(index === 0 ? 'fix' : 'or', fix));
}
