import { parseInteger, quoted } from '../../syscalls/api/index.js';
import { LineError } from './model.js';

const SPACE = /\s*(?:\/\*.*?\*\/\s*)*/y;
const CAST = /\(\s*(?:(?:__)?(?:old_)?[ug]id_t|rlim_t|unsigned(?:\s+(?:int|long))?|int|long)\s*\)/y;
const TERM = /(?:[-+]\s*)?(?:1\s*<<\s*)?\w[\w.-]*/y;

/** Reads the tokens of one line, left to right. */
export class Scanner {
  offset = 0;

  constructor(readonly text: string) {}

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
      this.match(CAST);
      const { column } = this;
      const term = (this.match(TERM) ?? this.fail('a number or a name')).replace(/\s+/g, '');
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

function closingQuote(text: string, opening: number): number {
  for (let index = opening + 1; index < text.length; index++) {
    if (text[index] === '\\') index++;
    else if (text[index] === text[opening]) return index;
  }
  return -1;
}

/** Where the `#` comment starts, or the length of the line. */
export function commentStart(text: string): number {
  if (!text.includes('#')) return text.length;
  for (let index = 0; index < text.length; index++) {
    if (text[index] === '#') return index;
    if (text[index] === '"' || (text[index] === "'" && !/\w/.test(text[index - 1] ?? '')))
      index = Math.max(index, closingQuote(text, index));
  }
  return text.length;
}
