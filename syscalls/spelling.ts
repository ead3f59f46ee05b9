import { spellMask } from '../kernel/capabilities.js';
import type { Signature } from './arguments.js';

/** A call's value as a transcript spells it. */
export function spellValue(value: unknown, returns?: Signature['returns']): string {
  if (typeof value === 'string') return returns === 'task' ? value : JSON.stringify(value);
  if (Array.isArray(value))
    return `[${value.map((item) => (item === Infinity ? 'RLIM_INFINITY' : String(item))).join(', ')}]`;
  if (typeof value !== 'object' || value === null) return String(value);
  return Object.entries(value as Record<string, bigint | number[]>)
    .map(
      ([key, field]) =>
        `${key}=${typeof field === 'bigint' ? spellMask(field) : key === 'groups' ? `[${field.join(',')}]` : field.join(',')}`,
    )
    .join(' ');
}
