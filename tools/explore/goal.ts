import {
  CAPABILITIES,
  capabilityBit,
  ID_ROLES,
  InputError,
  normalizePath,
  oneOf,
  parseInteger,
  quoted,
  type IdKind,
  type Task,
} from '../../syscalls/api/index.js';
import { move, type Move } from './moves.js';

/** Something that must never become true of a thread. */
export interface Goal {
  readonly text: string;
  /** A host ID that the search should try. */
  readonly id?: readonly [IdKind, number];
  /** A step that shows the goal to be reached. */
  readonly proof: Move;
  isReached(task: Task): boolean;
}

const ID_FIELDS = ['uid', 'gid'].flatMap((kind) => ['', 'r', 'e', 's', 'fs'].map((role) => role + kind));
const ALIASES: Readonly<Record<string, string>> = { caps: 'cap', capability: 'cap', groups: 'group', read: 'open' };

/** Reads `euid=0`, `group=42`, `cap=CAP_SETUID`, `open=/etc/shadow` or `write=/etc/passwd`. */
export function parseGoal(given: string, files: readonly string[]): Goal {
  const text = String(given).trim();
  const [, word, value] = /^(\w+)\s*=+\s*(.+)$/.exec(/^cap_/i.test(text) ? `cap=${text}` : text) ?? [];
  if (!word || !value)
    throw new InputError(`${quoted(text)} is not a goal; write it like euid=0, cap=CAP_SETUID or open=/etc/shadow`);
  const field = oneOf('goal', ALIASES[word] ?? word, [...ID_FIELDS, 'group', 'cap', 'open', 'write']);
  const proof = move('status');

  if (field === 'cap') {
    const bit = capabilityBit[oneOf('capability', value.toUpperCase().replace(/^(?!CAP_)/, 'CAP_'), CAPABILITIES)];
    return { text, proof, isReached: ({ credentials }) => (credentials.permitted & bit) !== 0n };
  }
  if (field === 'open' || field === 'write') {
    const path = oneOf('declared file', normalizePath(value), files);
    const flags = field === 'open' ? 'O_RDONLY' : 'O_WRONLY';
    // ETXTBSY comes after the permission check, and lasts only while the file runs.
    const isReached = (task: Task): boolean => task.open(path, flags).errno !== 'EACCES';
    return {
      text,
      proof: { call: 'open', args: [path, flags], text: `open(${JSON.stringify(path)}, ${flags})` },
      isReached,
    };
  }

  const id = Number(parseInteger(value) ?? NaN);
  if (id >>> 0 !== id) throw new InputError(`the goal ${field} needs a numeric ID, not ${quoted(value)}`);
  if (field === 'group')
    return { text, proof, id: ['gid', id], isReached: ({ credentials }) => credentials.groups.includes(id) };
  const kind = field.slice(-3) as IdKind;
  const roles = ID_ROLES.filter((role) => role.startsWith(field.slice(0, -3)));
  return {
    text,
    proof,
    id: [kind, id],
    isReached: ({ credentials }) => roles.some((role) => credentials[kind][role] === id),
  };
}
