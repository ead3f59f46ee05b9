import { CAPABILITIES, capabilityBit } from '../../kernel/capabilities.js';
import { InputError, oneOf, quoted } from '../../kernel/errors.js';
import { normalizePath } from '../../kernel/files.js';
import { MINUS_ONE, type KernelId } from '../../kernel/ids.js';
import type { File, FileCapabilities } from '../../kernel/state.js';

/** A file of the simulated machine. Its directories are open to all. */
export interface FileSpec {
  /** The owner, as the initial namespace sees it. Default 0. */
  readonly uid?: number;
  /** The group. Default 0. */
  readonly gid?: number;
  /** The permission and set-ID bits, such as `0o4755`. Default `0o755`. */
  readonly mode?: number;
  /** File capabilities as `setcap` spells them, such as `'cap_kill,cap_setuid=ep'`. */
  readonly caps?: string;
}

export function wholeNumber(what: string, value: unknown, max: number): number {
  if (Number.isInteger(value) && (value as number) >= 0 && (value as number) <= max) return value as number;
  throw new InputError(`${what} must be a whole number from 0 to ${max}, not ${quoted(value)}`);
}

export function fileOf(path: string, spec: FileSpec, inode: number, maxId = MINUS_ONE - 1): File {
  const normal = normalizePath(path);
  if (!path.startsWith('/') || normal === '/' || path.includes('\0'))
    throw new InputError(`${quoted(path)} is not the absolute path of a file`);
  if (`${normal}/`.startsWith('/proc/'))
    throw new InputError(`${quoted(path)} cannot be declared: the kernel provides /proc`);
  for (const key of Object.keys(spec)) oneOf('file attribute', key, ['uid', 'gid', 'mode', 'caps']);
  return {
    path: normal,
    inode,
    uid: wholeNumber(`the uid of ${quoted(path)}`, spec.uid ?? 0, maxId) as KernelId,
    gid: wholeNumber(`the gid of ${quoted(path)}`, spec.gid ?? 0, maxId) as KernelId,
    mode: wholeNumber(`the mode of ${quoted(path)}`, spec.mode ?? 0o755, 0o7777),
    capabilities: spec.caps === undefined ? undefined : parseFileCapabilities(String(spec.caps)),
  };
}

const SETCAP_NAMES = CAPABILITIES.map((name) => name.toLowerCase());

/** Reads clauses such as `cap_kill,cap_setuid=ep cap_chown+i`. */
export function parseFileCapabilities(text: string): FileCapabilities {
  const sets = { e: 0n, i: 0n, p: 0n };
  for (const clause of text.trim().toLowerCase().split(/\s+/)) {
    const [, list, actions] = /^([\w,]*)((?:[=+-][eip]*)+)$/.exec(clause) ?? [];
    if (list === undefined || !actions)
      throw new InputError(
        `${quoted(clause)} is not a list of file capabilities; write it like cap_kill,cap_setuid=ep`,
      );
    const names =
      list === '' || list === 'all'
        ? SETCAP_NAMES
        : list.split(',').map((name) => oneOf('capability', name, SETCAP_NAMES));
    const bits = names.reduce((set, name) => set | capabilityBit[name.toUpperCase() as keyof typeof capabilityBit], 0n);
    for (const [, operator, flags = ''] of actions.matchAll(/([=+-])([eip]*)/g)) {
      for (const flag of ['e', 'i', 'p'] as const) {
        if (flags.includes(flag) && operator !== '-') sets[flag] |= bits;
        else if (flags.includes(flag) || operator === '=') sets[flag] &= ~bits;
      }
    }
  }
  if (sets.e !== 0n && ((sets.p | sets.i) & ~sets.e) !== 0n) {
    throw new InputError(
      `in ${quoted(text)} only some capabilities are effective, but a file has one effective flag for all`,
    );
  }
  return { permitted: sets.p, inheritable: sets.i, effective: sets.e !== 0n };
}
