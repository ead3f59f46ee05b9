import { ALLOCATIONS } from '../kernel/allocation.js';
import { didYouMean, InputError, NotModelledError, oneOf, quoted } from '../kernel/errors.js';
import { MAX_SIGNED_ID } from '../kernel/ids.js';
import type { Handle } from '../kernel/files/descriptors.js';
import { UNLIMITED } from '../kernel/state.js';
import { asCString } from '../kernel/text.js';
import { CONSTANTS } from './constants.js';
import { isOtherConstant } from './other-constants.js';

// prettier-ignore
export const PARAMETERS = [
  'id', 'ids', 'int', 'word', 'capabilities', 'limit', 'task', 'child', 'string', 'allocation',
  'path', 'descriptor', 'file', 'name', 'open flags', 'length', 'assumption', 'socket', 'address', 'end',
] as const;

/**
 * What an argument means, which decides how it is checked and how wide it is. A `file` is a path or a descriptor;
 * a `name` is what a new descriptor is to be called, and an `end` what one of a pair is. A `socket` is a
 * descriptor or a port, and an `address` a path that only a descriptor comes with.
 */
export type Parameter = (typeof PARAMETERS)[number];

export interface Signature {
  readonly parameters: readonly Parameter[];
  /** The numbers of arguments that are allowed, if not just one for each parameter. */
  readonly counts?: readonly number[];
  /** How a result is spelled, where its type does not tell. */
  readonly returns?: 'task' | 'text' | 'limit' | 'mode';
}

/** An error that one argument is to blame for, so that a scenario can point at it. */
export class ArgumentError extends InputError {
  constructor(
    message: string,
    readonly index: number,
  ) {
    super(message);
  }
}

const TASK_NAME = /^[A-Za-z_][\w-]{0,63}$/;
const DESCRIPTOR_NAME = /^[A-Za-z_]\w{0,63}$/;
export const SELF = 'self';

/** Reads a C integer: decimal, hex, or octal with a leading 0. */
export function parseInteger(text: string): bigint | undefined {
  const match = /^([-+]?)(0x[\da-f]{1,32}|0b[01]{1,64}|0o?[0-7]{0,32}|[1-9]\d{0,31})(?:u?l{0,2}|l{1,2}u)$/i.exec(text);
  if (!match?.[2]) return undefined;
  const size = BigInt(/^0\d/.test(match[2]) ? `0o${match[2]}` : match[2].replace(/^0o$/i, '0'));
  return match[1] === '-' ? -size : size;
}

/** Checks a call's arguments and brings them to the form that handlers take. */
export function decodeArguments(
  name: string,
  signature: Signature,
  given: readonly unknown[],
  wordBits: number,
  isArm = false,
): unknown[] {
  const { parameters, counts } = signature;
  if (counts ? !counts.includes(given.length) : given.length !== parameters.length) {
    const wanted =
      counts && counts.length > 2 ? `${counts[0]} to ${counts.at(-1)}` : (counts?.join(' or ') ?? parameters.length);
    throw new InputError(`${name} takes ${wanted} argument${wanted === 1 ? '' : 's'}, not ${given.length}`);
  }
  const decoded = new Array<unknown>(given.length);
  for (let index = 0; index < given.length; index++) {
    try {
      decoded[index] = decodeArgument(parameters[index] as Parameter, given[index], wordBits, isArm);
    } catch (error) {
      throw error instanceof InputError && !(error instanceof NotModelledError)
        ? new ArgumentError(`${name}, argument ${index + 1}: ${error.message}`, index)
        : error;
    }
  }
  return decoded;
}

/** Whether up to three IDs are as a handler takes them already. A loop would have V8 build the array. */
export function arePlainIds(...given: unknown[]): boolean {
  return (
    (given.length < 1 || isPlainId(given[0])) &&
    (given.length < 2 || isPlainId(given[1])) &&
    (given.length < 3 || isPlainId(given[2]))
  );
}

function isPlainId(value: unknown): boolean {
  return typeof value === 'number' && (value & MAX_SIGNED_ID) === value && !Object.is(value, -0);
}

function decodeArgument(parameter: Parameter, value: unknown, wordBits: number, isArm: boolean): unknown {
  switch (parameter) {
    case 'id':
      return decodeId(value);
    case 'ids':
      if (!Array.isArray(value)) throw new InputError(`expected a list such as [4, 27], not ${quoted(value)}`);
      return Array.from(value, decodeId);
    case 'int':
      return decodeInt(value);
    case 'open flags':
      return isArm && typeof value !== 'string' ? fromArm(decodeInt(value)) : decodeInt(value);
    case 'length':
      return BigInt.asIntN(wordBits, fitted(evaluate(value), wordBits));
    case 'path':
      return asCString(decodeArgument('string', value, wordBits, isArm) as string);
    case 'file':
      return isPath(value) ? asCString(value) : decodeHandle(value);
    case 'descriptor':
      return decodeHandle(value);
    case 'socket':
      return isPath(value) ? decodeInt(value) : decodeHandle(value);
    case 'address':
      return typeof value === 'string' ? asCString(value) : undefined;
    case 'end':
      return decodeDescriptorName(value);
    case 'name':
      // A call by number may carry anything in a register that Linux does not read.
      return typeof value === 'string' ? decodeDescriptorName(value) : undefined;
    case 'word':
      return fitted(evaluate(value), wordBits);
    case 'capabilities':
      return decodeCapabilities(value);
    case 'limit': {
      const limit = fitted(value === Infinity ? -1n : evaluate(value), wordBits);
      return limit === BigInt.asUintN(wordBits, -1n) ? UNLIMITED : limit;
    }
    case 'task':
      return value === 0 || value === SELF ? SELF : decodeTaskName(value);
    case 'child':
      return decodeTaskName(value);
    case 'string':
      if (typeof value !== 'string') throw new InputError(`expected a string, not ${quoted(value)}`);
      return value;
    case 'assumption':
      return typeof value === 'object' && value !== null && !Array.isArray(value)
        ? value
        : decodeArgument('string', value, wordBits, isArm);
    case 'allocation':
      return oneOf('allocation', value, ALLOCATIONS);
  }
}

export function isPath(value: unknown): value is string {
  return typeof value === 'string' && !DESCRIPTOR_NAME.test(value);
}

function decodeDescriptorName(value: unknown): string {
  if (typeof value === 'string' && !isPath(value) && !CONSTANTS.has(value)) return value;
  throw new InputError(`${quoted(value)} cannot name a descriptor; use a name such as fd`);
}

function decodeHandle(value: unknown): Handle {
  if (isPath(value)) throw new InputError(`expected a descriptor, not ${quoted(value)}; get one with fd = open(...)`);
  return typeof value === 'string' && value !== 'AT_FDCWD' ? value : decodeInt(value);
}

const MAX_REMEMBERED = 1000;
/** Reading `O_RDONLY|O_CLOEXEC` would take longer than the open. */
const remembered = new Map<unknown, number>();

function decodeInt(value: unknown): number {
  if (typeof value === 'number' && (value | 0) === value) return value | 0;
  let number = remembered.get(value);
  if (number === undefined) {
    if (remembered.size >= MAX_REMEMBERED) remembered.clear();
    remembered.set(value, (number = Number(BigInt.asIntN(32, fitted(evaluate(value), 32)))));
  }
  return number;
}

/** arm has O_DIRECTORY and O_NOFOLLOW where x86 has O_DIRECT and O_LARGEFILE, and the other way round. */
function fromArm(flags: number): number {
  return (flags & ~0o740000) | ((flags & 0o140000) << 2) | ((flags & 0o600000) >> 2);
}

function decodeId(value: unknown): number {
  if (typeof value === 'number' && (value | 0) === value) return value >>> 0;
  if (typeof value !== 'number' && typeof value !== 'bigint')
    throw new InputError(`expected a numeric ID, not ${quoted(value)}`);
  return Number(fitted(value === UNLIMITED ? -1n : evaluate(value), 32));
}

function decodeTaskName(value: unknown): string {
  if (typeof value === 'string' && TASK_NAME.test(value) && value !== SELF && value !== 'thread-self') return value;
  if (typeof value === 'object') throw new InputError("expected the name of a task, such as 'main' or task.name");
  throw new InputError(
    `${quoted(value)} cannot name a task; use up to 64 letters, digits, _ and -, starting with a letter, and not "self"`,
  );
}

/** Takes a mask, `'CAP_KILL|CAP_SETUID'`, or a list of names. */
export function decodeCapabilities(value: unknown): bigint {
  if (Array.isArray(value)) return value.reduce((set: bigint, name) => set | decodeCapabilities(name), 0n);
  if (typeof value !== 'string') return fitted(evaluate(value), 64);
  return terms(value).reduce((set, term) => {
    if (term.startsWith('CAP_')) return set | (1n << constant(term));
    const number = parseInteger(term);
    if (number !== undefined) return set | fitted(number, 64);
    const name = term.replace(/^1\s*<<\s*/, '');
    if (!name.startsWith('CAP_') && CONSTANTS.has(name)) throw new InputError(`${name} is not a capability`);
    return set | (1n << constant(name));
  }, 0n);
}

const terms = (expression: string): string[] => expression.split('|').map((term) => term.trim());

function evaluate(value: unknown): bigint {
  if (typeof value === 'bigint') return value;
  if (typeof value === 'string' && CONSTANTS.has(value)) return constant(value);
  if (typeof value === 'string')
    return terms(value).reduce((bits, term) => bits | (parseInteger(term) ?? constant(term)), 0n);
  if (Number.isSafeInteger(value)) return BigInt(value as number);
  throw new InputError(`expected a whole number, not ${quoted(value)}`);
}

function constant(name: string): bigint {
  const value = CONSTANTS.get(name);
  if (value === undefined && isOtherConstant(name)) throw new NotModelledError(`${name}, although Linux has it`);
  if (value === undefined)
    throw new InputError(`unknown constant ${quoted(name)}${didYouMean(name, CONSTANTS.keys())}`);
  return BigInt(value);
}

/** As an unsigned number of this width. Negative numbers wrap as in C; anything wider is a mistake. */
function fitted(value: bigint, bits: number): bigint {
  const unsigned = BigInt.asUintN(bits, value);
  if (value !== unsigned && value !== BigInt.asIntN(bits, value))
    throw new InputError(`${value} does not fit in ${bits} bits`);
  return unsigned;
}
