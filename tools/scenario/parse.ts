import { didYouMean, InputError } from '../../syscalls/api/index.js';
import { LineError, ScenarioError, stepsOf, type Line, type Scenario, type Step } from './model.js';
import { parseDirective } from './parse-directive.js';
import { descriptorsOf, parseStep } from './parse-step.js';
import { commentStart, Scanner } from './scanner.js';
import { decodeText, plainCharacters, splitLines } from './text.js';

/** Starts the comments that credsim writes. They are dropped on reading, so they never go stale or pile up. */
export const EXPLANATION = '#> ';

const MAX_ERRORS = 20;
const MAX_LINE_LENGTH = 1024 * 1024;

export interface Parsed {
  readonly scenarios: Scenario[];
  readonly errors: ScenarioError[];
}

/** Reads a scenario file, or throws its first error. */
export function parseScenarios(source: string | Uint8Array, file = 'scenario'): Scenario[] {
  const { scenarios, errors } = parseAll(source, file);
  if (errors[0]) throw errors[0];
  return scenarios;
}

/** Reads a scenario file and collects its errors. */
export function parseAll(source: string | Uint8Array, file: string): Parsed {
  const errors: ScenarioError[] = [];
  const sections: { name: string | undefined; lines: Line[] }[] = [{ name: undefined, lines: [] }];
  const texts = splitLines(readable(source, file));
  if (texts.at(-1) === '') texts.pop();

  for (let index = 0; index < texts.length && errors.length < MAX_ERRORS; index++) {
    try {
      const name = parseLine(texts[index] as string, index + 1, sections.at(-1)?.lines as Line[]);
      if (name !== undefined) sections.push({ name, lines: [] });
    } catch (error) {
      if (!(error instanceof LineError)) throw error;
      errors.push(new ScenarioError(file, { line: index + 1, column: error.column }, error.message));
    }
  }

  const top = sections[0]?.lines ?? [];
  const isNameless = sections.length === 1 || top.some(({ kind }) => kind === 'step');
  const header = isNameless ? top.filter(({ kind }) => kind === 'directive') : top;
  const scenarios = sections
    .slice(isNameless ? 0 : 1)
    .map(({ name, lines }) => ({ file, name, lines, header: name === undefined ? [] : header }));
  if (errors.length === 0) {
    errors.push(...sections.flatMap(({ lines }) => findConflicts(file, lines)), ...scenarios.flatMap(findUnknownNames));
    if (!scenarios.some(({ lines }) => lines.some(({ kind }) => kind === 'step'))) {
      errors.push(
        new ScenarioError(file, { line: 1, column: 1 }, 'there is no step; a step looks like "main: setuid(1000)"'),
      );
    }
  }
  return { scenarios, errors: errors.slice(0, MAX_ERRORS) };
}

function readable(source: string | Uint8Array, file: string): string {
  try {
    return decodeText(source);
  } catch (error) {
    throw error instanceof InputError ? new ScenarioError(file, { line: 1, column: 1 }, error.message) : error;
  }
}

/** Adds one line to a section, or returns the name of the scenario that it starts. */
function parseLine(raw: string, line: number, lines: Line[]): string | undefined {
  if (raw.length > MAX_LINE_LENGTH)
    throw new LineError(`this line is longer than ${MAX_LINE_LENGTH} characters, which is credsim's limit`, 1);
  const text = plainCharacters(raw);
  const end = commentStart(text);
  const comment = text.slice(end).trimEnd();
  const code = text.slice(0, end).trimEnd();
  if (comment ? !comment.startsWith(EXPLANATION.trim()) : !code) lines.push({ kind: 'remark', text: comment });
  const scanner = new Scanner(code.endsWith(';') ? code.slice(0, -1).trimEnd() : code);
  if (!scanner.rest) return undefined;

  const { column } = scanner;
  const first =
    scanner.match(/[A-Za-z_][\w.-]*/y) ?? scanner.fail('a step such as "main: setuid(0)", a directive or a # comment');
  if (scanner.accept(':')) lines.push(parseStep(scanner, first, line, column));
  else if (first === 'scenario') return scanner.rest.replace(/\s+/g, ' ') || scanner.fail('a name');
  else lines.push(parseDirective(scanner, first, line, column));
  return undefined;
}

function findConflicts(file: string, lines: readonly Line[]): ScenarioError[] {
  const seen = new Map<string, { text: string; line: number }>();
  return lines.flatMap((line) => {
    // Background tasks add up; anything else can be said only once.
    if (line.kind !== 'directive' || line.options.background) return [];
    const earlier = seen.get(line.key);
    seen.set(line.key, line);
    return earlier && earlier.text !== line.text
      ? [new ScenarioError(file, line, `${line.key} is already set on line ${earlier.line}`)]
      : [];
  });
}

export const CREATING_CALLS = ['fork', 'vfork', 'clone'];

/** The name of the task that a step may create. */
export function childOf({ call, args: [first] }: Step): string | undefined {
  return typeof first === 'string' && (typeof call === 'number' || CREATING_CALLS.includes(call)) ? first : undefined;
}

function findUnknownNames(scenario: Scenario): ScenarioError[] {
  const known = new Set(['main']);
  const kept = new Set<string>();
  const errors: ScenarioError[] = [];
  for (const step of stepsOf(scenario)) {
    for (const { name, column } of step.uses) {
      if (known.has(name) || errors.length >= MAX_ERRORS) continue;
      const hint = didYouMean(name, known) || `; create it first, with fork(${name})`;
      errors.push(new ScenarioError(scenario.file, { line: step.line, column }, `unknown task ${name}${hint}`));
    }
    for (const name of descriptorsOf(step, 'uses')) {
      if (kept.has(name) || errors.length >= MAX_ERRORS) continue;
      const hint = didYouMean(name, kept) || `; open it first, with ${name} = open(...)`;
      errors.push(
        new ScenarioError(
          scenario.file,
          { line: step.line, column: step.argumentColumns[step.args.indexOf(name)] ?? 1 },
          `unknown descriptor ${name}${hint}`,
        ),
      );
    }
    for (const name of descriptorsOf(step, 'keeps')) kept.add(name);
    const child = childOf(step);
    if (child) known.add(child);
  }
  return errors;
}
