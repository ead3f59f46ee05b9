import {
  ArgumentError,
  decodeArguments,
  DEFAULT_FILE_MODE,
  didYouMean,
  InputError,
  isPath,
  SELF,
  SIGNATURES,
  taskInPath,
  type Parameter,
  type Signature,
} from '../../syscalls/api/index.js';
import { parseExpectation } from './expectation.js';
import { LineError, type Step } from './model.js';
import { Scanner } from './scanner.js';

const WIDEST_WORD = 64;

/** Reads `[NAME =] CALL(ARGS) [= RESULT]`, the part of a step after its task. */
export function parseStep(scanner: Scanner, task: string, line: number, column: number): Step {
  const start = scanner.column;
  const variable = scanner.match(/(?:int\s+)?[A-Za-z_]\w*\s*=/y)?.replace(/^int\s+|\s*=$/g, '');
  const callColumn = scanner.column;
  const name = scanner.match(/[A-Za-z_][\w.]*/y) ?? scanner.fail('a call such as setuid(1000)');
  const signature = SIGNATURES.get(name);
  if (!signature && name !== 'syscall') throw new LineError(`unknown call ${name}${suggestCall(name)}`, callColumn);
  if (!scanner.accept('(')) scanner.fail(`"(" after ${name}`);

  const argumentColumns: number[] = [];
  const args = scanner.list(')', () => (argumentColumns.push(scanner.column), scanner.value()));
  const text = scanner.text
    .slice(start - 1, scanner.offset)
    .replace(/"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|\s+/g, (found) => found.trim() || ' ');
  scanner.accept(';');
  const expectation = scanner.accept('=') ? parseExpectation(scanner, signature) : undefined;
  scanner.accept(';');
  if (scanner.rest) scanner.fail(expectation ? 'the end of the line' : '"= RESULT" or the end of the line');

  const call = signature ? name : args.shift();
  if (!signature) {
    if (typeof call !== 'number')
      throw new LineError('syscall takes the number of a call first', argumentColumns[0] ?? callColumn);
    argumentColumns.shift();
  }
  if (variable !== undefined) keepAs(variable, args, signature, start);
  const uses = [{ name: task, column }];
  for (const [index, parameter] of signature?.parameters.slice(0, args.length).entries() ?? []) {
    const [value, place] = [args[index], argumentColumns[index] as number];
    // The kernel takes a bare word for a descriptor, so a path in quotes must not look like one.
    if (parameter === 'file' && !isPath(value) && /["']/.test(scanner.text.charAt(place - 1)))
      args[index] = `./${String(value)}`;
    if (parameter !== 'task' && value === 'NULL' && name === 'mount') args[index] = '';
    const target = taskNamedBy(parameter, value);
    if (target) uses.push({ name: target, column: place });
  }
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

/** `fd = open(...)` gives the kernel the name as a last argument. */
function keepAs(variable: string, args: unknown[], signature: Signature | undefined, column: number): void {
  const place = signature?.parameters.indexOf('name') ?? -1;
  if (place < 0) throw new LineError('only open, openat and creat give a descriptor to keep', column);
  if (args.length === place - 1 && signature?.counts?.includes(args.length)) args.push(DEFAULT_FILE_MODE);
  if (args.length !== place) throw new LineError(`this call does not take ${args.length} arguments`, column);
  args.push(variable);
}

function taskNamedBy(parameter: Parameter, value: unknown): string | undefined {
  if (typeof value !== 'string' || value === SELF) return undefined;
  return parameter === 'task' ? value : parameter === 'path' || parameter === 'file' ? taskInPath(value) : undefined;
}

/** The descriptors that a step names: those that it uses, or the one that it keeps. */
export function descriptorsOf({ call, args }: Step, role: 'uses' | 'keeps'): string[] {
  const roles = role === 'keeps' ? ['name'] : ['descriptor', 'file'];
  const parameters = SIGNATURES.get(String(call))?.parameters ?? [];
  return args.filter(
    (value, index): value is string =>
      typeof value === 'string' && roles.includes(parameters[index] ?? '') && !isPath(value) && value !== 'AT_FDCWD',
  );
}

export function columnOf(step: Step, error: InputError): number {
  return (error instanceof ArgumentError ? step.argumentColumns[error.index] : undefined) ?? step.callColumn;
}

function suggestCall(name: string): string {
  return SIGNATURES.has(`libc.${name}`)
    ? `; it is no syscall, did you mean libc.${name}?`
    : didYouMean(name, [...SIGNATURES.keys(), 'syscall']);
}
