import {
  decodeCapabilities,
  ERRNOS,
  InputError,
  octal,
  oneOf,
  SIGNALS,
  spellMask,
  spellValue,
  type IdKind,
  type Signature,
} from '../../syscalls/api/index.js';
import { LineError, type Expectation } from './model.js';
import type { Scanner } from './scanner.js';
import { idKindOf, Vocabulary } from './textbook/vocabulary.js';

const FIELDS = ['uid', 'gid', 'groups', 'inh', 'prm', 'eff', 'bnd', 'amb', 'mode'];
const ANY_FAILURE = '-1';

export function isMet({ text, isPartial }: Expectation, actual: string): boolean {
  if (text === actual) return true;
  if (!isPartial) return text === ANY_FAILURE && actual.startsWith('-1 ');
  const fields = actual.split(' ');
  return text.split(' ').every((field) => fields.includes(field));
}

/** Reads what follows the `=` of a step. A call by number has no signature, and may return anything. */
export function parseExpectation(
  scanner: Scanner,
  signature: Signature | undefined,
  call: string,
  words: Vocabulary,
): Expectation {
  const isPartial = /^\w+\s*=/.test(scanner.rest);
  if (/(get\w*|setfs)[ug]id|getgroups/.test(call) && !scanner.peek(/E[A-Z]+\b/y))
    expectIds(scanner, idKindOf(call, 0), words);
  const text = isPartial ? parseFields(scanner, words) : parseResult(scanner, signature);
  scanner.lookUp = undefined;
  if (scanner.substitutions.splice(0).some(({ meaning }) => typeof meaning !== 'number'))
    throw new LineError(
      'an expected result can hold numbers and declared names, but not the result of a call',
      scanner.column,
    );
  // strace adds "(Operation not permitted)" and, with -T, a duration.
  scanner.match(/\([^()]*\)/y);
  scanner.match(/<[\d.]+>/y);
  return { text, isPartial };
}

/** Gives an error from the library the column of the token that caused it. */
export function at<Value>(column: number, read: () => Value): Value {
  try {
    return read();
  } catch (error) {
    throw error instanceof InputError && !(error instanceof LineError) ? new LineError(error.message, column) : error;
  }
}

function parseResult(scanner: Scanner, signature: Signature | undefined): string {
  const returnsTask = !signature || signature.returns === 'task';
  const word = (what: string, words: readonly string[]): string => {
    const { column } = scanner;
    const name = scanner.match(/\w+/y);
    return name === undefined ? '' : ` ${at(column, () => oneOf(what, name, words))}`;
  };
  if (scanner.accept('?')) return `?${word('signal', SIGNALS)}`;
  const string = scanner.string();
  if (string !== undefined) return JSON.stringify(string);
  if (scanner.accept('[')) return spellValue(scanner.list(']', () => parseNumber(scanner)));
  const mask = signature ? undefined : scanner.match(/0[0-7]{3}\b/y);
  if (mask) return mask;
  const { column } = scanner;
  const value = scanner.scalar();
  if (typeof value === 'string' && !returnsTask) {
    throw new LineError(
      `${value} is not a result${ERRNOS.includes(value) ? `; a failure is written -1 ${value}` : ''}`,
      column,
    );
  }
  if (signature?.returns === 'mode' && value !== -1) return octal(Number(value));
  return value === -1 ? `-1${word('errno', ERRNOS.filter(Boolean))}` : String(value);
}

function parseNumber(scanner: Scanner): number | bigint {
  if (scanner.match(/RLIM(64)?_INFINITY\b/y)) return Infinity;
  const { column } = scanner;
  const value = scanner.scalar();
  if (typeof value === 'string') throw new LineError(`expected a number, but found ${value}`, column);
  return value;
}

/** Lets the names of users or groups stand for the numbers that follow. */
export function expectIds(scanner: Scanner, kind: IdKind | undefined, words: Vocabulary): void {
  scanner.lookUp = kind && ((name, column) => words.id(kind, name, column));
}

function parseFields(scanner: Scanner, words: Vocabulary): string {
  const fields: string[] = [];
  for (let { column } = scanner, name; (name = scanner.match(/\w+/y)); { column } = scanner) {
    const key = at(column, oneOf.bind(null, 'field', name, FIELDS));
    if (!scanner.accept('=')) scanner.fail('"="');
    expectIds(scanner, key === 'uid' ? key : key === 'gid' || key === 'groups' ? 'gid' : undefined, words);
    fields.push(`${key}=${at(scanner.column, () => parseField(scanner, key))}`);
  }
  return fields.join(' ');
}

function parseField(scanner: Scanner, key: string): string {
  if (key === 'groups')
    return scanner.accept('[')
      ? `[${scanner.list(']', () => parseNumber(scanner)).join(',')}]`
      : scanner.fail('a list such as [4,27]');
  if (key === 'mode') return octal(parseInt(scanner.match(/[0-7]{1,5}\b/y) ?? scanner.fail('an octal mode'), 8));
  if (key !== 'uid' && key !== 'gid') return spellMask(decodeCapabilities(scanner.scalar()));
  const ids = [parseNumber(scanner)];
  while (scanner.accept(',')) ids.push(parseNumber(scanner));
  return ids.join(',');
}
