import {
  ARCHES,
  BEHAVIOUR_NAMES,
  InputError,
  libraryOf,
  MAX_BACKGROUND,
  oneOf,
  parseKernelRelease,
} from '../../syscalls/api/index.js';
import type { Scenario } from '../scenario/model.js';
import { parseAll } from '../scenario/parse.js';
import type { Overrides } from '../scenario/play.js';
import { firstGuessedLine } from '../scenario/text.js';
import { paintError } from './colours.js';
import { displayName, readInput, stderr } from './io.js';

/** The flags that choose a system. */
export interface SystemFlags {
  readonly kernel?: string;
  readonly arch?: string;
  readonly libc?: string;
  readonly behaviour?: readonly string[];
}

/** Checks the flags at once, so that an error blames the flag and not a line of the file. */
export function overridesFrom({ kernel, arch, libc, behaviour }: SystemFlags): Overrides {
  if (kernel !== undefined) parseKernelRelease(kernel);
  if (libc !== undefined) libraryOf(libc, {});
  const switches = behaviour?.flatMap(commaList).map((text) => {
    const [name, setting = 'on'] = text.split('=');
    return [oneOf('behaviour', name, BEHAVIOUR_NAMES), oneOf('setting', setting, ['on', 'off']) === 'on'] as const;
  });
  return {
    kernel: kernel?.trim(),
    arch: arch === undefined ? undefined : oneOf('arch', arch, ARCHES),
    libc: libc?.trim(),
    behaviours: switches && Object.fromEntries(switches),
  };
}

export function commaList(text: string): string[] {
  return text
    .split(',')
    .map((item) => item.trim())
    .filter(Boolean);
}

export function numberFlag(flag: string, text: string, min = 0, max = 2 ** 32 - 2): number {
  const value = /^\d[\d_]*$/.test(text.trim()) ? Number(text.replaceAll('_', '')) : NaN;
  if (value >= min && value <= max) return value;
  throw new InputError(`${flag} takes a whole number from ${min} to ${max}, not ${JSON.stringify(text)}`);
}

export function loadScenarios(path: string): Scenario[] {
  const bytes = readInput(path);
  const { scenarios, errors } = parseAll(bytes, displayName(path));
  if (errors.length > 0) throw new InputError(errors.map(({ message }) => message).join('\n'));
  const guessed = firstGuessedLine(bytes);
  if (guessed)
    notice(
      `${displayName(path)}:${guessed}: not UTF-8, so the file was read as Windows-1252; save it as UTF-8 if its text looks wrong`,
    );
  return scenarios;
}

const noticed = new Set<string>();

export function notice(message: string): void {
  if (!noticed.has(message)) stderr.line(`${paintError.yellow('notice:')} ${message}`);
  noticed.add(message);
}

/** Reads `UID` or `UID:GID`. */
export function userFlag(text: string | undefined): { uid?: number; gid?: number } {
  if (text === undefined || text === 'root') return {};
  const [uid = '', gid = uid] = text.split(/:(.*)/);
  return { uid: numberFlag('--user', uid), gid: numberFlag('--user', gid) };
}

/** Reads a repeated `UID=COUNT`. */
export function backgroundFlag(texts: readonly string[] | undefined): Record<number, number> | undefined {
  const pairs = texts?.flatMap(commaList).map((text) => {
    const [uid = '', count] = text.split(/[=:](.*)/);
    if (count === undefined) throw new InputError(`--background takes UID=COUNT, not ${JSON.stringify(text)}`);
    return [numberFlag('--background', uid), numberFlag('--background', count, 0, MAX_BACKGROUND)] as const;
  });
  return pairs && Object.fromEntries(pairs);
}
