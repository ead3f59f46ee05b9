import { CONSTANTS, decodeCapabilities, parseInteger } from '../../syscalls/api/index.js';

// strace's ways of writing arguments.

const ESCAPES: Readonly<Record<string, string>> = { n: '\n', t: '\t', r: '\r', v: '\v', f: '\f' };
const DUMPABLE: Readonly<Record<string, number>> = { SUID_DUMP_DISABLE: 0, SUID_DUMP_USER: 1, SUID_DUMP_ROOT: 2 };

export const withoutComments = (text: string): string => text.replace(/\s*\/\*.*?\*\//g, '');

/** The first string in the text, and whether strace cut it off. */
export function firstString(text: string): { value: string; isCut: boolean } | undefined {
  const match = /"((?:[^"\\]|\\.)*)"(\.\.\.)?/.exec(text);
  const unescape = (_: string, code: string): string =>
    /^[x\d]/.test(code)
      ? String.fromCharCode(code.startsWith('x') ? parseInt(code.slice(1), 16) : parseInt(code, 8))
      : (ESCAPES[code] ?? code);
  return match
    ? { value: (match[1] ?? '').replace(/\\(x[\da-f]{2}|[0-7]{1,3}|.)/g, unescape), isCut: match[2] !== undefined }
    : undefined;
}

export const numbersIn = (text: string): number[] => (text.match(/-?\b(?:0x[\da-f]+|\d+)/g) ?? []).map(Number);

/** A prctl argument as a scenario spells it; undefined if it has a name that credsim does not know. */
export function word(text: string): string | undefined {
  const trimmed = text.trim();
  if (trimmed in DUMPABLE) return String(DUMPABLE[trimmed]);
  return trimmed.split('|').every((term) => CONSTANTS.has(term) || parseInteger(term) !== undefined)
    ? trimmed
    : undefined;
}

const masks = new Map<string, bigint>();

/** One field of `{effective=1<<CAP_KILL|..., permitted=0, inheritable=0}`, or of the older `{CAP_KILL, 0, 0}`. */
export function capabilitySets(text: string): [effective: bigint, permitted: bigint, inheritable: bigint] | undefined {
  const fields = /\{([^{}]*)\}$/.exec(text.trim())?.[1]?.split(',');
  if (fields?.length !== 3 || text.includes('...')) return undefined;
  return fields.map((field) => {
    const terms = withoutComments(field).replace(/^\s*(\w+=)?/, '');
    let mask = masks.get(terms);
    if (mask === undefined) {
      if (masks.size > 1000) masks.clear();
      masks.set(terms, (mask = decodeCapabilities(terms)));
    }
    return mask;
  }) as [bigint, bigint, bigint];
}

/** Each `{rlim_cur=8*1024, rlim_max=RLIM64_INFINITY}` or `NULL` after the resource. */
export function limitsIn(text: string): ([number, number] | undefined)[] {
  const value = (spelled = ''): number => {
    const number = spelled.includes('INFINITY')
      ? Infinity
      : spelled.split('*').reduce((product, factor) => product * Number(factor), 1);
    return number > Number.MAX_SAFE_INTEGER ? Infinity : number;
  };
  return [...text.matchAll(/\{rlim_cur=([^,]+), rlim_max=([^}]+)\}|NULL|0x[\da-f]+/g)].map(([, soft, hard]) =>
    soft ? [value(soft), value(hard)] : undefined,
  );
}
