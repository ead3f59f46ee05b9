import { groupBy } from '../../analyse/compare/grouping.js';
import { capitalised } from '../fixes/wording.js';
import { row, type Report, type Row } from '../../report/layout.js';
import { fixRows, groundsOf, leftOutOf, spellPlace } from '../report-words.js';
import type { ClueReport, Explanation, ProcessReport, SuspectReport, SymptomReport } from '../report.js';
import { withoutRequest } from '../symptoms/operands.js';

const MAX_QUOTED = 240;
const MAX_RIVAL_FIXES = 2;

/** Errors with one explanation, which is that of the first. */
export type SymptomGroup = readonly [SymptomReport, ...SymptomReport[]];

export function groupAlike(symptoms: readonly SymptomReport[]): SymptomGroup[] {
  const keyOf = ({ name, verdict, reproduced, reason, causes, fixes, errno, remedy, caution }: SymptomReport): string =>
    JSON.stringify([name, verdict, errno, reproduced ? reason : causes, fixes, remedy, caution]);
  return groupBy(symptoms, keyOf);
}

/** `process` is the one that the lines are taken to be from. */
export function symptomReportOf(group: SymptomGroup, process: ProcessReport | undefined, mainFile: string): Report {
  const [symptom] = group;
  const errors = group.map(({ text }, index) => row(index === 0 ? 'error' : 'likewise', shortened(text.trim())));
  const caution = symptom.caution ? [row('caution', symptom.caution)] : [];
  const [first = [], ...others] = blocksOf(symptom, mainFile).filter((rows) => rows.length > 0);
  return {
    headline: symptomHeadline(symptom, process, mainFile),
    blocks: [[...errors, ...caution, ...first], ...others],
  };
}

/** What rests on a guess comes after the commands that settle it, and what the input points to is never far down. */
function blocksOf(symptom: SymptomReport, mainFile: string): Row[][] {
  const { reproduced, otherwise, suspects, commands } = symptom;
  const clued = suspects.filter(({ clue }) => clue).map((suspect) => suspectRow(suspect, mainFile));
  const unclued = suspects.filter(({ clue }) => !clue).map((suspect) => suspectRow(suspect, mainFile));
  const checks = commands.map((command, index) => row(index === 0 ? 'to tell' : '', command));
  const rivals = otherwise.map((other) => rivalRows(other, symptom));
  const main = mainRows(symptom);
  if (reproduced)
    return leadsElsewhere(symptom)
      ? [clued, checks, main, ...rivals, unclued]
      : [checks, main, clued, ...rivals, unclued];
  const causes = causeRows(symptom, mainFile);
  const [commonest, ...rarer] = suspects;
  // Of the other errnos' suspects, none stands out.
  if (commonest && symptom.errno === 'EACCES' && causes.length + clued.length === 0)
    return [main, [suspectRow(commonest, mainFile, 'likely'), ...rarer.map((each) => suspectRow(each, mainFile))]];
  return leadsElsewhere(symptom)
    ? [clued, main, causes, checks, unclued]
    : [main, causes, checks, [...clued, ...unclued]];
}

function causeRows(symptom: SymptomReport, mainFile: string): Row[] {
  const [first, ...others] = symptom.causes.map(sentence);
  if (first === undefined) return [];
  const remedy = symptom.remedy ? ` If so: ${symptom.remedy}.` : '';
  const label = leadsElsewhere(symptom) ? 'if not' : 'likely';
  return [row(label, first + pointerTo(symptom.clue, mainFile) + remedy), ...others.map((cause) => row('or', cause))];
}

function pointerTo(clue: ClueReport | undefined, mainFile: string): string {
  if (!clue) return '';
  const words = `${JSON.stringify(clue.text)} (${spellPlace(clue, mainFile)})`;
  return clue.isSpoken ? ` The text says ${words}.` : ` ${words} points to it.`;
}

/** A long line has its author at the start, and its error at the end or before what it tells of a request. */
function shortened(whole: string): string {
  const text = whole.length > MAX_QUOTED ? withoutRequest(whole) : whole;
  return text.length > MAX_QUOTED ? `${text.slice(0, MAX_QUOTED / 3)} ... ${text.slice((-2 * MAX_QUOTED) / 3)}` : text;
}

const pointedTo = ({ suspects }: SymptomReport): string[] => [...new Set(suspects.flatMap(({ name }) => name ?? []))];

/** What the input points to comes before an explanation that takes an unusual guess. */
function leadsElsewhere({ refuted = [], verdict, suspects }: SymptomReport): boolean {
  const weights = suspects.filter(({ name }) => name !== undefined).map(({ weight }) => weight);
  if (verdict === 'reproduced-if' && weights.includes('strong')) return true;
  return weights.some((weight) => weight !== 'faint') && (refuted.length > 0 || verdict === 'open');
}

function symptomHeadline(symptom: SymptomReport, process: ProcessReport | undefined, mainFile: string): string {
  const { reproduced, verdict, assumptions } = symptom;
  const error = `The error ${placeOf(symptom, mainFile)}`;
  const suspects = pointedTo(symptom).join(' or ');
  const isHearsay = symptom.suspects.every(({ name, clue, weight }) => !name || clue?.isSpoken || weight === 'faint');
  const also = reproduced ? 'also ' : '';
  const pointer = isHearsay
    ? `Given what the text says, ${also}check ${suspects}.`
    : `The input ${also}points to ${suspects}.`;
  const ground = isHearsay ? 'given what the text says' : 'to which the input points';
  const opening =
    reproduced && leadsElsewhere(symptom)
      ? [
          `${error} may well come from ${suspects}, ${ground}. Credentials would explain it if ${assumptions.join(', and ')}.`,
        ]
      : [verdictOf(symptom, error), suspects && pointer];
  const sentences = [...opening, process && leftOutOf(process), process && verdict !== 'open' && groundsOf(process)];
  return sentences.filter(Boolean).join(' ');
}

function placeOf({ file, line }: SymptomReport, mainFile: string): string {
  return file === mainFile ? `on line ${line}` : `at ${file}:${line}`;
}

function verdictOf({ verdict, assumptions, otherwise, commands }: SymptomReport, error: string): string {
  switch (verdict) {
    case 'reproduced':
      return `${error} is reproduced.`;
    case 'reproduced-if':
      return `${error} is reproduced if ${assumptions.join(', and ')}${otherwise.length > 0 ? '; it has other possible causes too' : ''}.`;
    case 'not-credentials':
      return `${error} is not explained by credentials, as the input has them.`;
    case 'not-the-kernel':
      return `${error} is no refusal of Linux's.`;
    case 'open':
      return `${error} has likely causes, but no proven one${commands.length > 0 ? '; one command tells them apart' : ''}.`;
  }
}

const sentence = (clause: string): string => `${capitalised(clause)}.`;

function mainRows(symptom: SymptomReport): Row[] {
  const { reproduced, step, errno, reason, refuted = [], fixes, outcome, remedy } = symptom;
  if (!reproduced) return outcome ? [row('model', outcome)] : [];
  const reading = symptom.verdict === 'reproduced-if' ? ', as credsim reads the line' : '';
  const rows = step ? [row('refused', `${step} = -1 ${errno}${reading}`)] : [];
  if (refuted.length > 0 && !leadsElsewhere(symptom))
    rows.push(row('doubted', `The usual guess, that ${refuted.join(', and ')}, does not give this error.`));
  const condition = symptom.verdict === 'reproduced-if' ? 'If the guesses hold: ' : '';
  const advice = remedy ? [sentence(remedy)] : [];
  return [...rows, row('cause', condition + reason), ...fixRowsOf([...fixes, ...advice], symptom)];
}

/** A fix for a world that is only assumed says so. */
function fixRowsOf(fixes: readonly string[], { verdict }: SymptomReport): Row[] {
  if (verdict !== 'reproduced-if' || fixes.length === 0) return fixRows(fixes);
  return fixes.map((fix, index) => row(index === 0 ? 'then fix' : 'or', fix));
}

function rivalRows({ name, assumptions, reason, fixes }: Explanation, first: Explanation): Row[] {
  // What both rest on has been said.
  const own = assumptions.filter((each) => !first.assumptions.includes(each));
  const conditions = own.length > 0 ? own : [...assumptions];
  if (name !== first.name) conditions.unshift(`the line is from ${name}`);
  const rows = [row('or if', sentence(conditions.join(', and ')))];
  if (reason !== first.reason) rows.push(row('cause', reason));
  const isSameFix = fixes.length > 0 && first.fixes.every((fix) => fixes.includes(fix)) && fixes[0] === first.fixes[0];
  return [
    ...rows,
    ...(isSameFix
      ? [row('fix', 'As for the first.')]
      : fixRows(fixes.slice(0, reason === first.reason ? 1 : MAX_RIVAL_FIXES))),
  ];
}

function suspectRow({ cause, check, remedy, clue }: SuspectReport, mainFile: string, label?: string): Row {
  const words = `${sentence(cause)}${pointerTo(clue, mainFile)} Check: \`${check}\`.`;
  return row(label ?? (clue ? 'suspect' : 'or else'), remedy ? `${words} If so: ${remedy}.` : words);
}
