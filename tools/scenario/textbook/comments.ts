import { closingQuote } from '../scanner.js';

export interface SplitLine {
  /** The line with blanks for its comments, so that columns stay. */
  readonly code: string;
  /** Each comment as a transcript spells it, with a `#`. */
  readonly comments: readonly string[];
}

const NONE: readonly string[] = [];
/** Where two slashes are the start of a path or part of a name. */
const BEFORE_TEXT = /^\s*(?:(?:file|directory|symlink|mount)\s+$|scenario\s)/;

/** Separates code from comments of all three kinds, line by line. */
export class Comments {
  /** Where the block comment began that is still open. */
  opened: { line: number; column: number } | undefined;

  split(text: string, line: number): SplitLine {
    if (!this.opened && !/#|\/[/*]/.test(text)) return { code: text, comments: NONE };
    const comments: string[] = [];
    const keep = (words: string): unknown => words.trim() && comments.push(`# ${words.trim()}`);
    let code = '';
    let depth = 0;
    for (let index = 0; index < text.length; index = code.length) {
      const [character, pair] = [text.charAt(index), text.slice(index, index + 2)];
      const mayStart = character === '/' && /^$|[\s;(),[\]]/.test(text.charAt(index - 1));
      if (this.opened) {
        const end = text.indexOf('*/', index);
        // strace puts remarks among the arguments, which would mean nothing on a line of their own.
        if (depth === 0) keep(text.slice(index, end < 0 ? undefined : end).replace(/^\s*\*+/, ''));
        code = code.padEnd(end < 0 ? text.length : end + 2);
        if (end >= 0) this.opened = undefined;
      } else if (character === '#') {
        return { code, comments: [...comments, text.slice(index).trimEnd()] };
      } else if (pair === '//' && mayStart && !BEFORE_TEXT.test(code)) {
        keep(text.slice(index).replace(/^\/+/, ''));
        break;
      } else if (pair === '/*' && (mayStart || depth > 0) && !BEFORE_TEXT.test(code)) {
        this.opened = { line, column: index + 1 };
        code += '  ';
      } else {
        const isQuote = character === '"' || (character === "'" && !/\w/.test(text.charAt(index - 1)));
        depth += character === '(' ? 1 : character === ')' ? -1 : 0;
        code += text.slice(index, 1 + Math.max(index, isQuote ? closingQuote(text, index) : -1));
      }
    }
    return { code, comments };
  }
}
