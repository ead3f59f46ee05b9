// Finds the error lines in logs, transcripts and prose.

import type { NamedText } from '../settings.js';
import { searchErrno } from './errnos.js';
import { readLogLine, withoutColours, type LogLine } from './log-line.js';
import { OTHER_REFUSALS, otherRefuser } from './other-refusals.js';
import { WORDINGS } from './own-words.js';
import { CANNOT_BIND, FAILED_WRITE, readMessage, VAGUE_REFUSAL, type ReadMessage } from './parts.js';
import { isHeading, isRetoldPing, titleIndexOf } from './prose.js';
import { Floods, withoutRepeats } from './repeats.js';
import { statusWords } from './statuses.js';
import type { Symptom } from './symptom.js';

const MOST_SYMPTOMS = 20;
/** Error lines that are taken apart, not counting those of a flood. */
const MOST_READ = 1000;
/** How much of a long line is read on each side of its errno, which bounds the work for one line. */
const REACH = 700;

export function readSymptoms({ file, text, whole = text }: NamedText & { readonly whole?: string }): Symptom[] {
  const lines = text.split('\n');
  const logLines = new Map<number, LogLine>();
  const logLineAt = (index: number): LogLine => {
    const logLine = logLines.get(index) ?? readLogLine(excerpt(lines[index] ?? ''));
    logLines.set(index, logLine);
    return logLine;
  };

  const floods = new Floods();
  const found: Record<ReadMessage['kind'], Symptom[]> = { error: [], hint: [], mention: [] };
  for (const [index, line] of lines.entries()) {
    if (found.error.length === MOST_READ) break;
    if (line.length < 'EPERM'.length) continue;
    if (searchCue(line) < 0 || floods.absorb(excerpt(line))) continue;
    const shown = withoutColours(excerpt(line)).trim();
    const logLine = logLineAt(index);
    const read = asOtherRefusal(shown) ?? readMessage(logLine, (distance) => logLineAt(index + distance).message);
    if (!read) continue;
    const program = read.kind === 'mention' ? undefined : logLine.program;
    const symptom = { ...read.parts, file, line: index + 1, text: shown, program, speaker: logLine.speaker };
    found[read.kind].push(symptom);
  }
  const hasKernels = found.error.some(({ notKernels }) => notKernels === undefined);
  const errors = withoutParaphrases(
    hasKernels ? found.error : [...found.error, ...found.hint],
    titleIndexOf(whole) + 1,
  );
  // Of repeats the first is kept, and a title only quotes the real line.
  errors.sort((a, b) => Number(isHeading(a.text)) - Number(isHeading(b.text)));
  return errors.length > 0 ? mostTelling(withoutRepeats(errors)) : found.mention.slice(0, 1);
}

/** Rootless podman's debug log has this line whether or not the start fails. */
const AT_EVERY_START = /\bconmon\b.{0,40}failed to write to \/proc\/self\/oom_score_adj/;

/** A title that names no operand is a person's summary of the real line, if there is one. */
function withoutParaphrases(symptoms: readonly Symptom[], titleLine: number): Symptom[] {
  const isParaphrase = ({ line, text, path, port }: Symptom): boolean =>
    isRetoldPing(text) || (line === titleLine && path === undefined && port === undefined);
  const real = symptoms.filter((symptom) => !isParaphrase(symptom) && !AT_EVERY_START.test(symptom.text));
  const isTelling = ({ action, notKernels }: Symptom): boolean => notKernels === undefined && action !== 'unknown';
  return real.some(isTelling) ? real : [...symptoms];
}

/** The kernel's refusals are kept first. */
function mostTelling(symptoms: readonly Symptom[]): Symptom[] {
  const ranked = symptoms.toSorted((a, b) => Number(Boolean(a.notKernels)) - Number(Boolean(b.notKernels)));
  return ranked.slice(0, MOST_SYMPTOMS).sort((a, b) => a.line - b.line);
}

function asOtherRefusal(line: string): ReadMessage | undefined {
  const notKernels = otherRefuser(line);
  if (notKernels === undefined) return undefined;
  return { parts: { errno: undefined, action: 'unknown', notKernels }, kind: 'error' };
}

let ownWords: RegExp | undefined;

/** Where a line has words that an error may have, or -1. */
function searchCue(line: string): number {
  const atErrno = searchErrno(line);
  if (atErrno >= 0) return atErrno;
  ownWords ??= anyOf([
    ...WORDINGS.map(({ words }) => words),
    ...OTHER_REFUSALS,
    ...statusWords(),
    FAILED_WRITE,
    VAGUE_REFUSAL,
    CANNOT_BIND,
  ]);
  return line.search(ownWords);
}

/** The patterns are for messages, so in a line their start may come after a prefix. */
function anyOf(patterns: readonly RegExp[]): RegExp {
  const sources = patterns.map(({ source }) => source.replace(/(?<=^|\|)\^/g, '(?<!\\S)'));
  return new RegExp(sources.join('|'), 'i');
}

function excerpt(line: string): string {
  if (line.length <= 2 * REACH) return line;
  const start = Math.max(0, searchCue(line) - REACH);
  // A word that is cut might pass for another path.
  const piece = line.slice(start, start + 2 * REACH).replace(/(?<=\s)\S{1,400}$/, '');
  return start === 0 ? piece : piece.replace(/^\S{1,400}/, '');
}
