import { InputError, type BootOptions } from '../../syscalls/api/index.js';

export interface Position {
  readonly line: number;
  readonly column: number;
}

/** A fault in a scenario. Its message starts with file, line and column. */
export class ScenarioError extends InputError {
  /** @internal */
  override name = 'ScenarioError';
  /** The name that the file was given. */
  readonly file: string;
  /** Counted from 1. */
  readonly line: number;
  /** Counted from 1. */
  readonly column: number;
  /** The message without the place. */
  readonly problem: string;

  /** @internal */
  constructor(file: string, { line, column }: Position, problem: string, options?: ErrorOptions) {
    super(`${file}:${line}:${column}: ${problem}`, options);
    [this.file, this.line, this.column, this.problem] = [file, line, column, problem];
  }
}

/** A fault at one column of the line being read. */
export class LineError extends InputError {
  constructor(
    message: string,
    readonly column: number,
  ) {
    super(message);
  }
}

export interface Expectation {
  /** Spelled as a transcript would. */
  readonly text: string;
  /** Whether it names fields of `status`, of which it may leave some out. */
  readonly isPartial: boolean;
}

export interface Step extends Position {
  readonly kind: 'step';
  readonly task: string;
  /** The call as it was typed. */
  readonly text: string;
  readonly call: string | number;
  readonly args: readonly unknown[];
  readonly callColumn: number;
  readonly argumentColumns: readonly number[];
  /** The tasks that must exist: the caller, then any that an argument names. */
  readonly uses: readonly { readonly name: string; readonly column: number }[];
  readonly expectation: Expectation | undefined;
}

export interface Directive extends Position {
  readonly kind: 'directive';
  /** What it sets, such as `kernel` or `file /bin/su`. */
  readonly key: string;
  readonly text: string;
  readonly options: BootOptions;
}

/** A comment or an empty line. */
export interface Remark {
  readonly kind: 'remark';
  readonly text: string;
}

export type Line = Step | Directive | Remark;

export interface Scenario {
  readonly file: string;
  readonly name: string | undefined;
  /** The lines above the first `scenario` line, which hold for all. */
  readonly header: readonly Line[];
  readonly lines: readonly Line[];
}

export function stepsOf(scenario: Scenario): Step[] {
  return scenario.lines.filter((line) => line.kind === 'step');
}

export function directivesOf(scenario: Scenario): Directive[] {
  return [...scenario.header, ...scenario.lines].filter((line) => line.kind === 'directive');
}

export function stepText(step: Step): string {
  return `${step.task}: ${step.text}`;
}
