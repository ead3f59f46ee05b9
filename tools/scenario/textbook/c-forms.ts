import { closingQuote, type Scanner } from '../scanner.js';
import type { Vocabulary } from './vocabulary.js';

/** Gives the scenario's spelling of a call that is written with C's buffers and pointers, if it is. */
type Form = (name: string, args: readonly string[], words: Vocabulary) => string | undefined;

const firstOf =
  (count: number, total: number): Form =>
  (name, args) =>
    args.length === total ? `${name}(${args.slice(0, count).join(', ')})` : undefined;

const FORMS: readonly (readonly [RegExp, Form])[] = [
  [
    /^exec(l|le|v|ve)$/,
    (name, args) => (args.length > 1 || name !== 'execve' ? `execve(${args[0] ?? ''})` : undefined),
  ],
  [/^_[eE]xit$/, (_, args) => `exit_group(${args.join(', ')})`],
  [/^([lf]?stat|(libc\.)?getgroups)$/, firstOf(1, 2)],
  [/^read$/, firstOf(1, 3)],
  [/^write$/, firstOf(2, 3)],
  [/^(libc\.)?setgroups(32)?$/, groupList],
  [/^syscall$/, (_, [first = '', ...rest]) => /^(SYS|__NR)_(\w+)$/.exec(first)?.[2]?.concat(`(${rest.join(', ')})`)],
];

function groupList(name: string, args: readonly string[], words: Vocabulary): string | undefined {
  const [count = '', list = ''] = args;
  if (args.length !== 2 || !/^\d+$/.test(count)) return undefined;
  const array = words.variable(list);
  const elements = Array.isArray(array)
    ? array
    : list.replace(/^&|^(\(.*\))?\s*[[{]|[\]}]$|^(NULL|0)$/g, '').split(',');
  const given = elements.map((element: string) => element.trim()).filter(Boolean);
  return Number(count) <= given.length ? `${name}([${given.slice(0, Number(count)).join(', ')}])` : undefined;
}

/** Rewrites the call at the scanner, if it has a C form. Returns the variables that its pointers name. */
export function rewriteCForm(scanner: Scanner, name: string, words: Vocabulary): readonly string[] | undefined {
  const fillsThree = /^(libc\.)?getres[ug]id(32)?$/.test(name);
  const form = FORMS.find(([names]) => names.test(name))?.[1];
  const call = (fillsThree || form) && splitArguments(scanner.text, scanner.offset + name.length);
  if (!call) return undefined;
  const arePointers = fillsThree && call.args.length === 3 && call.args.every((arg) => /^&\s*\w+$/.test(arg));
  const text = arePointers ? `${name}()` : form?.(name, call.args, words);
  if (text !== undefined) scanner.replaceUpTo(call.end, text);
  return arePointers ? call.args.map((arg) => arg.replace(/^&\s*/, '')) : undefined;
}

function splitArguments(text: string, from: number): { args: string[]; end: number } | undefined {
  const args: string[] = [];
  let start = text.indexOf('(', from) + 1;
  if (start === 0 || text.slice(from, start - 1).trim()) return undefined;
  for (let index = start, depth = 0; index < text.length; index++) {
    const character = text.charAt(index);
    if (character === '"' || character === "'") index = Math.max(index, closingQuote(text, index));
    else if ('([{'.includes(character)) depth++;
    else if (depth > 0) depth -= Number(')]}'.includes(character));
    else if (character === ',' || character === ')') {
      args.push(text.slice(start, index).trim());
      if (character === ')') return { args: args.filter(Boolean), end: index + 1 };
      start = index + 1;
    }
  }
  return undefined;
}
