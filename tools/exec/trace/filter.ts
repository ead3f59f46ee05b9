import { ERRNO } from './linux.js';

/** How a call reaches credsim. A notification is quick; a trace stop can change arguments and see the result. */
export type Route = 'notify' | 'trace' | 'absent';

export interface Rule {
  readonly route: Route;
  /** Only these values of the first argument are of interest. */
  readonly first?: readonly number[];
}

type Instruction = readonly [code: number, ifTrue: number, ifFalse: number, value: number];

const ALLOW = 0x7fff0000;
const ACTIONS = { notify: 0x7fc00000, trace: 0x7ff00000, absent: 0x50000 | ERRNO.ENOSYS };
export const X86_64 = 0xc000003e;
export const X32_BIT = 0x40000000;
const OFFSETS = { number: 0, arch: 4, firstArgument: 16 };

const load = (offset: number): Instruction => [0x20, 0, 0, offset];
const give = (action: number): Instruction => [0x06, 0, 0, action];
const ifEqual = (value: number, then: readonly Instruction[]): Instruction[] => [
  [0x15, 0, then.length, value],
  ...then,
];

/** The seccomp program. Linux remembers the numbers that it always allows, so those calls do not even run it. */
export function compileFilter(rules: ReadonlyMap<number, Rule>): Buffer {
  const decide = ({ route, first }: Rule): Instruction[] =>
    first
      ? [load(OFFSETS.firstArgument), ...first.flatMap((value) => ifEqual(value, [give(ACTIONS[route])])), give(ALLOW)]
      : [give(ACTIONS[route])];
  const program: Instruction[] = [
    load(OFFSETS.arch),
    [0x15, 1, 0, X86_64],
    give(ACTIONS.notify),
    load(OFFSETS.number),
    // The tracer skips a call by making its number -1.
    ...ifEqual(2 ** 32 - 1, [give(ALLOW)]),
    [0x35, 0, 1, X32_BIT],
    give(ACTIONS.notify),
    ...[...rules].flatMap(([number, rule]) => ifEqual(number, decide(rule))),
    give(ALLOW),
  ];
  const bytes = Buffer.alloc(8 * program.length);
  program.forEach(([code, ifTrue, ifFalse, value], index) => {
    bytes.set([code, 0, ifTrue, ifFalse], 8 * index);
    bytes.writeUInt32LE(value, 8 * index + 4);
  });
  return bytes;
}
