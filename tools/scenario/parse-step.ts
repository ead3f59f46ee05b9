import {
  ArgumentError,
  decodeArguments,
  didYouMean,
  InputError,
  SELF,
  SIGNATURES,
  taskInPath,
  type Signature,
} from '../../syscalls/api/index.js';
import { parseExpectation } from './expectation.js';
import { LineError, type Step } from './model.js';
import { Scanner } from './scanner.js';

const WIDEST_WORD = 64;

/** Reads `CALL(ARGS) = RESULT`, the part of a step after its task. */
export function parseStep(scanner: Scanner, task: string, line: number, column: number): Step {
  const callColumn = scanner.column;
  const name = scanner.match(/[A-Za-z_][\w.]*/y) ?? scanner.fail('a call such as setuid(1000)');
  const signature = SIGNATURES.get(name);
  if (!signature && name !== 'syscall') throw new LineError(`unknown call ${name}${suggestCall(name)}`, callColumn);
  if (!scanner.accept('(')) scanner.fail(`"(" after ${name}`);

  const argumentColumns: number[] = [];
  const args = scanner.list(')', () => (argumentColumns.push(scanner.column), scanner.value()));
  const text = scanner.text
    .slice(callColumn - 1, scanner.offset)
    .replace(/"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|\s+/g, (found) => found.trim() || ' ');
  scanner.accept(';');
  const expectation = scanner.accept('=')
    ? parseExpectation(scanner, !signature || signature.returns === 'task')
    : undefined;
  scanner.accept(';');
  if (scanner.rest) scanner.fail(expectation ? 'the end of the line' : '"= RESULT" or the end of the line');

  const call = signature ? name : args.shift();
  if (!signature) {
    if (typeof call !== 'number')
      throw new LineError('syscall takes the number of a call first', argumentColumns[0] ?? callColumn);
    argumentColumns.shift();
  }
  const target = taskNamedBy(signature, args[0]);
  const uses = [{ name: task, column }, ...(target ? [{ name: target, column: argumentColumns[0] as number }] : [])];
  const step: Step = {
    kind: 'step',
    line,
    column,
    task,
    text,
    call: call as string | number,
    args,
    callColumn,
    argumentColumns,
    uses,
    expectation,
  };
  try {
    // What a number stands for depends on the ABI, so those arguments are checked when they run.
    if (signature) decodeArguments(name, signature, args, WIDEST_WORD);
  } catch (error) {
    throw error instanceof InputError ? new LineError(error.message, columnOf(step, error)) : error;
  }
  return step;
}

/** Reads `TASK: CALL(ARGS)` from text that a program wrote. */
export function parseStepLine(text: string): Step {
  const scanner = new Scanner(text);
  const task = scanner.match(/[\w-]+/y);
  return parseStep(scanner, task && scanner.accept(':') ? task : scanner.fail('a task and a colon'), 1, 1);
}

function taskNamedBy(signature: Signature | undefined, first: unknown): string | undefined {
  if (typeof first !== 'string' || first === SELF) return undefined;
  return signature?.parameters[0] === 'task'
    ? first
    : signature?.parameters[0] === 'string'
      ? taskInPath(first)
      : undefined;
}

export function columnOf(step: Step, error: InputError): number {
  return (error instanceof ArgumentError ? step.argumentColumns[error.index] : undefined) ?? step.callColumn;
}

function suggestCall(name: string): string {
  return SIGNATURES.has(`libc.${name}`)
    ? `; it is no syscall, did you mean libc.${name}?`
    : didYouMean(name, [...SIGNATURES.keys(), 'syscall']);
}
