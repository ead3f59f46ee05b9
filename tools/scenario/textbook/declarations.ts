import { parseInteger, quoted } from '../../../syscalls/api/index.js';
import { LineError } from '../model.js';
import type { Scanner } from '../scanner.js';
import type { Vocabulary } from './vocabulary.js';

const TYPE = /(?:(?:const|static|unsigned|int|long|[a-z]+_t)\s+)+(?=[A-Za-z_])/y;
const CONTROL_FLOW =
  /(?:if|else|for|while|do|switch|case|goto|return|break|continue)\b|[{}]|(?:static\s+)?(?:int|void)\s+\w+\s*\(/y;

export const USE_EXEC = 'compile the program, and run it with credsim exec';

/** A scenario is one straight path, so C that decides or repeats something cannot be part of it. */
export function rejectControlFlow(scanner: Scanner): void {
  const { column } = scanner;
  const found = scanner.match(CONTROL_FLOW);
  if (!found) return;
  const what = found.endsWith('(') ? 'functions' : quoted(found);
  throw new LineError(`a scenario is a plain list of calls, without ${what}; ${USE_EXEC}`, column);
}

/** Takes `#define NAME 1000` to heart. */
export function readDefinition(comment: string, words: Vocabulary): void {
  const [, name, text = ''] = /^#\s*define\s+([A-Za-z_]\w*)\s+\(?(-?\w+)\)?\s*(?:$|\/[/*])/.exec(comment) ?? [];
  const value = parseInteger(text);
  if (name && value !== undefined) words.define(name, Number(value));
}

/**
 * Reads a declaration or an assignment that makes no call, and says whether it did. Of `uid_t uid = getuid()` it takes
 * the type alone.
 */
export function readDeclaration(scanner: Scanner, words: Vocabulary, isDeclaring: boolean): boolean {
  scanner.match(/\(\s*void\s*\)/y);
  const hasType = scanner.match(TYPE) !== undefined || isDeclaring;
  const { column, rest } = scanner;
  if (!/^\w+\s*(\[\w*\]\s*)?(=(?!\s*[\w.]+\s*\()|[,;]|$)/.test(rest) || !(hasType || rest.includes('='))) return false;
  const name = scanner.match(/\w+/y) as string;
  scanner.match(/\[\w*\]/y);
  if (!scanner.accept('=')) return true;
  if (scanner.accept('{')) {
    words.define(
      name,
      scanner.list('}', () => String(scanner.scalar())),
    );
    return true;
  }
  const value = scanner.scalar();
  const meaning =
    typeof value === 'string' ? words.id(/gid|group/i.test(name) ? 'gid' : 'uid', value, column) : Number(value);
  if (meaning === undefined)
    throw new LineError(`${name} can hold a number or the result of a call, not ${value}`, column);
  words.define(name, meaning);
  return true;
}
