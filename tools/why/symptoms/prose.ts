// Tells a person's sentence about an error from the error.

import type { NamedErrno } from './errnos.js';

const HEADING = /^(?:#{1,6} |\/\/ |title:|subject:|\[(?:bug|question|help)\]|(?:if|except|raise|case)\b)/i;
const JOINED_BEFORE =
  /(?:[:：(=,{]|\d\)|\]| -|-1|\bcode|\bError|\bfailed|\bwith error|\bspawn(?: \S+)?|\b(?:listen|connect|bind)) {0,2}["'[]?$/;
const JOINED_AFTER = /^(?:[:,] | \((?:os error|\d+\))| @ | - (?:\/|\w+\(2\))|[)\]]? ?$)/;
const SENTENCE_GOES_ON =
  /^["'`]? (?:errors?|issues?|problems?|messages?|when|whenever|after|if|but|and|with|using|since|because|even)\b/i;
/** Some programs make a sentence of the call, and another of its errno. */
const SENTENCE_WITH_PATH = /\/\S{1,200}(?: \w{1,20}){0,3}\. (?:[A-Z]\w{1,20} )?$/;
const FIRST_PERSON = /\b(?:I|I'm|I've|[Ww]e|[Mm]y|[Oo]ur)\b(?![/:])/;

/** A program sets its errno off with punctuation; a person runs it into a sentence. */
export function isProse(message: string, { start, end, isEveryday }: NamedErrno): boolean {
  const before = message.slice(Math.max(0, start - 200), start);
  const after = message.slice(end);
  if (HEADING.test(message)) return true;
  if (!isEveryday) return FIRST_PERSON.test(message) && !/Exception|Error/.test(message);
  const followsOperand = /[/.]\S{0,200}: $/.test(before);
  if (SENTENCE_GOES_ON.test(after) && !followsOperand) return true;
  if (JOINED_BEFORE.test(before)) return false;
  if (SENTENCE_WITH_PATH.test(before) && /^\.?$/.test(after) && !FIRST_PERSON.test(before)) return false;
  return (
    !JOINED_AFTER.test(after) ||
    FIRST_PERSON.test(before) ||
    /\b(?:gets?|getting|got|with|an?|the) ["'`]?$/i.test(before)
  );
}

export const isHeading = (message: string): boolean => /^#{1,6} /.test(message);

export const isAboutAnError = (message: string): boolean => HEADING.test(message) || FIRST_PERSON.test(message);

const OF_A_REPORT = /^(?:```|#{1,6} \w|[A-Z][a-z']*(?:,? [a-z']+){3})/m;

/** The index of the line that is a report's title, or -1. A title need not be marked as one. */
export function titleIndexOf(text: string): number {
  const lines = text.split('\n', 10);
  const index = lines.findIndex((line) => line.trim() !== '');
  const first = lines[index] ?? '';
  if (HEADING.test(first)) return index;
  const standsAlone = lines[index + 1]?.trim() === '' && !first.startsWith('```');
  return standsAlone && OF_A_REPORT.test(text.slice(text.indexOf(first) + first.length)) ? index : -1;
}

/** No ping has these words alone, so they do not tell whether its socket or its execve was refused. */
export const isRetoldPing = (text: string): boolean =>
  /(?<!sh: |\d: |\/)\bping6?: (?:permission denied|operation not permitted)(?! \(are you root)/i.test(text);
