import {
  ARCHES,
  BEHAVIOUR_NAMES,
  didYouMean,
  fileOf,
  InputError,
  libraryOf,
  MAX_BACKGROUND,
  oneOf,
  parseFileCapabilities,
  parseKernelRelease,
  quoted,
  SIGNATURES,
  wholeNumber,
  type BootOptions,
  type FileSpec,
} from '../../syscalls/api/index.js';
import { at } from './expectation.js';
import { LineError, type Directive } from './model.js';
import type { Scanner } from './scanner.js';

const MAX_ID = 2 ** 32 - 2;

/** What a directive sets: its name among those of its keyword, and the boot options. */
type Setting = [name: string, options: BootOptions];

const word = (scanner: Scanner, what: string): string =>
  scanner.string() ?? scanner.match(/\S+/y) ?? scanner.fail(what);

function checkedWord(scanner: Scanner, what: string, check: (text: string) => unknown, pattern = /\S+/y): string {
  return at(scanner.column, () => {
    const text = scanner.string() ?? scanner.match(pattern) ?? scanner.fail(what);
    check(text);
    return text;
  });
}

const choice = <Word extends string>(scanner: Scanner, what: string, words: readonly Word[]): Word =>
  checkedWord(scanner, `the ${what}`, (text) => oneOf(what, text, words), /[^\s=]+/y) as Word;

const number = (scanner: Scanner, what: string, max: number): number =>
  at(scanner.column, () => wholeNumber(what, scanner.scalar(), max));

const DIRECTIVES: Readonly<Record<string, (scanner: Scanner) => Setting>> = {
  kernel: (scanner) => ['', { kernel: checkedWord(scanner, 'a version', parseKernelRelease) }],
  arch: (scanner) => ['', { arch: choice(scanner, 'arch', ARCHES) }],
  libc: (scanner) => [
    '',
    { libc: checkedWord(scanner, 'a C library', (text) => libraryOf(text, {}), /.+/y).replace(/\s+/g, ' ') },
  ],
  file: parseFile,
  background: (scanner) => {
    const uid = number(scanner, 'the uid', MAX_ID);
    return [String(uid), { background: { [uid]: number(scanner, 'the number of tasks', MAX_BACKGROUND) } }];
  },
  behaviour: (scanner) => {
    const name = choice(scanner, 'behaviour', BEHAVIOUR_NAMES);
    scanner.accept('=');
    return [name, { behaviours: { [name]: choice(scanner, 'setting', ['on', 'off']) === 'on' } }];
  },
  sysctl: (scanner) => {
    const name = choice(scanner, 'sysctl', ['kernel.overflowuid', 'kernel.overflowgid']);
    scanner.accept('=');
    return [name, { [name.replace('kernel.', '')]: number(scanner, name, 65535) }];
  },
};

export const DIRECTIVE_NAMES = ['scenario', ...Object.keys(DIRECTIVES)];

export function parseDirective(scanner: Scanner, given: string, line: number, column: number): Directive {
  const keyword = given === 'behavior' ? 'behaviour' : given;
  const parse = Object.hasOwn(DIRECTIVES, keyword) ? DIRECTIVES[keyword] : undefined;
  if (!parse) {
    const isStep = SIGNATURES.has(keyword) || /^[\w.\s]*\(/.test(scanner.rest);
    throw new LineError(
      isStep
        ? 'a step starts with its task and a colon, as in "main: setuid(0)"'
        : `unknown directive ${quoted(keyword)}${didYouMean(keyword, DIRECTIVE_NAMES)}`,
      column,
    );
  }
  const [name, options] = parse(scanner);
  if (scanner.rest) scanner.fail('the end of the line');
  const text = spellDirectives(options)[0] as string;
  return { kind: 'directive', line, column, key: `${keyword} ${name}`.trim(), text, options };
}

function parseFile(scanner: Scanner): Setting {
  const { path } = at(scanner.column, () => fileOf(word(scanner, 'a path'), {}, 0));
  const spec: { -readonly [Key in keyof FileSpec]: FileSpec[Key] } = {};
  while (scanner.rest) {
    const { column } = scanner;
    const key = choice(scanner, 'file attribute', ['uid', 'gid', 'mode', 'caps']);
    if (key in spec) throw new LineError(`${key} is given twice`, column);
    if (!scanner.accept('=')) scanner.fail(`"=" after ${key}`);
    if (key === 'caps') spec.caps = at(scanner.column, () => parseCapsAttribute(scanner));
    else if (key === 'mode') spec.mode = at(scanner.column, () => parseMode(word(scanner, 'an octal mode')));
    else spec[key] = number(scanner, key, MAX_ID);
  }
  return [path, { files: { [path]: spec } }];
}

function parseCapsAttribute(scanner: Scanner): string {
  const spaced = scanner.string() ?? scanner.match(/[\w,\s]*?[=+-]\s*[eip=+-]*(?=\s|$)/y)?.replace(/\s+/g, '');
  const text = spaced ?? word(scanner, 'capabilities such as cap_kill=ep');
  parseFileCapabilities(text);
  return text;
}

function parseMode(text: string): number {
  if (!/^(0o|0)?[0-7]{1,4}$/.test(text)) throw new InputError(`${quoted(text)} is not an octal mode such as 4755`);
  return parseInt(text.replace('0o', ''), 8);
}

/** The directives that stand for these options. */
export function spellDirectives({
  kernel,
  arch,
  libc,
  behaviours,
  files,
  background,
  overflowuid,
  overflowgid,
}: BootOptions): string[] {
  const bare = (text: string): string => (/^[\w/.,=+@:-]+$/.test(text) ? text : spellString(text));
  const given = (prefix: string, value: string | number | undefined): string[] =>
    value === undefined ? [] : [`${prefix}${value}`];
  return [
    ...given('kernel ', kernel && bare(kernel)),
    ...given('arch ', arch),
    ...given('libc ', libc),
    ...Object.entries(behaviours ?? {}).map(([name, isOn]) => `behaviour ${name} ${isOn ? 'on' : 'off'}`),
    ...given('sysctl kernel.overflowuid=', overflowuid),
    ...given('sysctl kernel.overflowgid=', overflowgid),
    ...Object.entries(files ?? {}).map(([path, { uid = 0, gid = 0, mode = 0o755, caps }]) =>
      [
        `file ${bare(path)} uid=${uid} gid=${gid} mode=${mode.toString(8).padStart(4, '0')}`,
        ...given('caps=', caps && bare(caps)),
      ].join(' '),
    ),
    ...Object.entries(background ?? {}).map(([uid, count]) => `background ${uid} ${count}`),
  ];
}

/** A string literal that reads back exactly, whatever characters it has. */
export function spellString(text: string): string {
  return JSON.stringify(text).replace(
    /[^ -~]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}
