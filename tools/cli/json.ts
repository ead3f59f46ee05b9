import { toJson } from '../text/layout.js';
import { stdout } from './io.js';

const LONG_LIST = 1000;

/** Prints JSON piece by piece, since a long run can exceed the longest string that JavaScript allows. */
export function writeJson(value: unknown): void {
  writeValue(value, '\n');
  stdout.line();
}

function isLarge(value: unknown): value is object {
  if (typeof value !== 'object' || value === null || 'toJSON' in value) return false;
  const items = Object.values(value);
  return items.length >= LONG_LIST || items.some(isLarge);
}

function writeValue(value: unknown, newline: string): void {
  if (!isLarge(value)) return stdout.write(toJson(value).replaceAll('\n', newline));
  const isList = Array.isArray(value);
  let separator = isList ? '[' : '{';
  for (const [key, item] of Object.entries(value)) {
    if (item === undefined) continue;
    stdout.write(`${separator}${newline}  ${isList ? '' : `${JSON.stringify(key)}: `}`);
    writeValue(item, `${newline}  `);
    separator = ',';
  }
  stdout.write(newline + (isList ? ']' : '}'));
}
