import {
  ARCHES,
  attributesOf,
  BEHAVIOUR_NAMES,
  declaredPath,
  didYouMean,
  FILE_ATTRIBUTES,
  FILE_TYPES,
  InputError,
  libraryOf,
  MAX_BACKGROUND,
  oneOf,
  parseAcl,
  parseFileCapabilities,
  parseKernelRelease,
  parseMountOptions,
  parseSysctl,
  quoted,
  SIGNATURES,
  SYSCTLS,
  wholeNumber,
  type BootOptions,
  type FileSpec,
} from '../../syscalls/api/index.js';
import { at } from './expectation.js';
import { LineError, type Directive } from './model.js';
import type { Scanner } from './scanner.js';
import { spellDirectives } from './spell-directives.js';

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
  file: (scanner) => parseFile(scanner, {}),
  directory: (scanner) => parseFile(scanner, { type: 'directory' }),
  symlink: (scanner) => parseFile(scanner, { type: 'symlink' }),
  mount: (scanner) => {
    const path = at(scanner.column, () => declaredPath(word(scanner, 'a path'), true));
    const options = scanner.rest ? at(scanner.column, () => checkedOptions(scanner.match(/.+/y) as string)) : 'rw';
    return [path, { mounts: { [path]: options } }];
  },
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
    const name = choice(scanner, 'sysctl', Object.keys(SYSCTLS));
    scanner.accept('=');
    if (name.startsWith('kernel.')) return [name, { [name.replace('kernel.', '')]: number(scanner, name, 65535) }];
    const values = at(scanner.column, () =>
      parseSysctl(name, scanner.string() ?? scanner.match(/.+/y) ?? scanner.fail('a value')),
    );
    return [name, { sysctls: { [name]: values.length > 1 ? values.join(' ') : (values[0] as number) } }];
  },
};

export const DIRECTIVE_NAMES = ['scenario', ...Object.keys(DIRECTIVES)];

export function parseDirective(scanner: Scanner, given: string, line: number, column: number): Directive {
  const keyword = given === 'behavior' ? 'behaviour' : given;
  const parse = Object.hasOwn(DIRECTIVES, keyword) && !scanner.rest.startsWith('(') ? DIRECTIVES[keyword] : undefined;
  if (!parse) {
    const isStep = SIGNATURES.has(keyword) || /^[\w.\s=]*\(/.test(scanner.rest);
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
  return { kind: 'directive', line, column, key: `${options.files ? 'file' : keyword} ${name}`.trim(), text, options };
}

function checkedOptions(text: string): string {
  const options = text
    .split(/[\s,]+/)
    .filter(Boolean)
    .join(',');
  parseMountOptions(options);
  return options;
}

function parseFile(scanner: Scanner, spec: { -readonly [Key in keyof FileSpec]: FileSpec[Key] }): Setting {
  const start = scanner.column;
  const path = at(start, () => declaredPath(word(scanner, 'a path'), spec.type === 'directory'));
  while (scanner.rest) {
    const { column } = scanner;
    const key = choice(scanner, 'file attribute', FILE_ATTRIBUTES);
    if (key in spec) throw new LineError(`${key} is given twice`, column);
    if (!scanner.accept('=')) scanner.fail(`"=" after ${key}`);
    if (key === 'caps') spec.caps = at(scanner.column, () => parseCapsAttribute(scanner));
    else if (key === 'mode') spec.mode = at(scanner.column, () => parseMode(word(scanner, 'an octal mode')));
    else if (key === 'acl') spec.acl = checkedWord(scanner, 'entries such as u:1000:rw', parseAcl);
    else if (key === 'type') spec.type = choice(scanner, 'file type', FILE_TYPES);
    else if (key === 'target') spec.target = word(scanner, 'a path');
    else spec[key] = number(scanner, key, MAX_ID);
  }
  at(start, () => attributesOf(path, spec));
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
