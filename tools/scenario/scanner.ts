import { parseInteger, quoted } from '../../syscalls/api/index.js';
import { LineError, type Reference } from './model.js';
import type { Meaning } from './textbook/vocabulary.js';

const SPACE = /\s*(?:\/\*.*?\*\/\s*)*/y;
const CAST = /\(\s*(?:(?:__)?(?:old_)?[ug]id_t|rlim_t|unsigned(?:\s+(?:int|long))?|int|long)\s*\)/y;
const GETTER = /^(libc\.)?gete?[ug]id(32)?$/;
const TERM = /(?:[-+]\s*)?(?:1\s*<<\s*)?\w[\w.-]*/y;

/** Reads the tokens of one line, left to right. */
export class Scanner {
  offset = 0;

  /** While set, it is asked what each name among the numbers stands for. */
  lookUp: ((name: string, column: number) => Meaning | undefined) | undefined;
  /** The names and nested calls that `lookUp` has explained, with the place of each. */
  readonly substitutions: { start: number; end: number; meaning: number | Reference }[] = [];

  constructor(public text: string) {}

  /** Replaces the text from here up to an offset. */
  replaceUpTo(end: number, text: string): void {
    this.text = this.text.slice(0, this.offset) + text + this.text.slice(end);
  }

  /** The column of the next token. */
  get column(): number {
    this.skipSpace();
    return this.offset + 1;
  }

  get rest(): string {
    return this.text.slice(this.column - 1);
  }

  /** Takes the next token if it matches a sticky pattern. */
  match(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.column - 1;
    const token = pattern.exec(this.text)?.[0];
    if (token !== undefined) this.offset = pattern.lastIndex;
    return token;
  }

  /** The next token if it matches, which stays the next. */
  peek(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.column - 1;
    return pattern.exec(this.text)?.[0];
  }

  accept(character: string): boolean {
    const isThere = this.text[this.column - 1] === character;
    if (isThere) this.offset++;
    return isThere;
  }

  fail(wanted: string): never {
    throw new LineError(
      `expected ${wanted}, but ${this.rest ? `found ${quoted(this.rest)}` : 'the line ends'}`,
      this.column,
    );
  }

  /** Values separated by commas, up to a closing bracket. */
  list<Item>(close: string, item: () => Item): Item[] {
    const items: Item[] = [];
    while (!this.accept(close)) {
      if (items.length > 0 && !this.accept(',')) this.fail(`"," or "${close}"`);
      items.push(item());
    }
    return items;
  }

  /** A string, a list, a number, or names and numbers joined by `|`, which stay text for the kernel to read. */
  value(): unknown {
    if (this.accept('[')) return this.list(']', () => this.scalar());
    if (this.match(/makedev\s*\(/y)) return this.device();
    return this.string() ?? this.scalar();
  }

  private device(): number {
    const { column } = this;
    const [major, minor, surplus] = this.list(')', () => this.scalar());
    if (typeof major !== 'number' || typeof minor !== 'number' || surplus !== undefined)
      throw new LineError('makedev takes a major and a minor number', column);
    return ((major & 0xfff) << 8) | (minor & 0xff) | ((minor & ~0xff) << 12);
  }

  scalar(): number | bigint | string {
    const terms: string[] = [];
    do {
      const start = this.column - 1;
      this.match(CAST);
      const { column } = this;
      const word = (this.match(TERM) ?? this.fail('a number or a name')).replace(/\s+/g, '');
      const term = this.lookUp && /^[A-Za-z_]/.test(word) ? this.substitute(word, start, column) : word;
      if (/^[-+\d]/.test(term) && !term.includes('<<') && parseInteger(term) === undefined) {
        throw new LineError(
          `${quoted(term)} is not a whole number${/^-?0\d+$/.test(term) ? '; a leading 0 means octal' : ''}`,
          column,
        );
      }
      terms.push(term);
    } while (this.accept('|'));
    const text = terms.join('|');
    const number = parseInteger(text);
    return number === undefined ? text : Number.isSafeInteger(Number(number)) ? Number(number) : number;
  }

  /** A reference reads as 0 until its step runs. */
  private substitute(word: string, start: number, column: number): string {
    const isCall = /^\s*\(/.test(this.text.slice(this.offset));
    if (isCall && !(GETTER.test(word) && this.match(/\(\s*\)/y)))
      throw new LineError(`only getuid(), geteuid(), getgid() and getegid() can be arguments, not ${word}()`, column);
    const meaning = isCall ? { getter: word } : this.lookUp?.(word, column);
    if (meaning === undefined) return word;
    if (Array.isArray(meaning)) throw new LineError(`${word} is an array, and a number belongs here`, column);
    this.substitutions.push({ start, end: this.offset, meaning: meaning as number | Reference });
    return typeof meaning === 'number' ? String(meaning) : '0';
  }

  string(): string | undefined {
    const { column } = this;
    const quote = this.text[column - 1];
    if (quote !== '"' && quote !== "'") return undefined;
    const end = closingQuote(this.text, column - 1);
    if (end < 0) throw new LineError('this string is never closed', column);
    this.offset = end + 1;
    const body = this.text
      .slice(column, end)
      .replace(/\\.|["\t]/g, (found) => ({ '"': '\\"', '\t': '\\t', "\\'": "'" })[found] ?? found);
    try {
      return JSON.parse(`"${body}"`) as string;
    } catch {
      throw new LineError('this string has an unknown escape; use those of JSON, such as \\n and \\u0000', column);
    }
  }

  private skipSpace(): void {
    const next = this.text[this.offset];
    if (next !== ' ' && next !== '\t' && next !== '/') return;
    SPACE.lastIndex = this.offset;
    SPACE.test(this.text);
    this.offset = SPACE.lastIndex;
  }
}

export function closingQuote(text: string, opening: number): number {
  for (let index = opening + 1; index < text.length; index++) {
    if (text[index] === '\\') index++;
    else if (text[index] === text[opening]) return index;
  }
  return -1;
}
