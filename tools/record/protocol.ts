// What goes to the probe and comes back. probe/task.h has the same lists and layout.

// prettier-ignore
const OPERATIONS = [
  'begin', 'end', 'file', 'remove', 'background', 'uname',
  'syscall', 'capabilities', 'fork', 'thread', 'exec', 'exit', 'open', 'read', 'status', 'write', 'setns', 'libc',
] as const;

// prettier-ignore
export const LIBC_FUNCTIONS = [
  'setuid', 'setgid', 'seteuid', 'setegid', 'setreuid', 'setregid', 'setresuid', 'setresgid', 'setgroups',
  'setfsuid', 'setfsgid', 'getuid', 'getgid', 'geteuid', 'getegid', 'getresuid', 'getresgid', 'getgroups',
];

const FATES = ['returned', 'ended', 'aborted', 'no such task', 'stuck'] as const;

export const MAX_PROBE_TASKS = 1024;
export const MAX_DATA = 1 << 20;
const STEP_SIZE = 80;
const REPLY_SIZE = 8;

/** A number, an offset into the request's data, or the pid of its target. */
export type Argument = number | bigint | { readonly offset: number } | 'pid';

export interface Request {
  readonly operation: (typeof OPERATIONS)[number];
  readonly task?: number;
  readonly target?: number;
  readonly number?: number;
  readonly args?: readonly Argument[];
  readonly data?: Buffer;
  /** How much of the data to send back. */
  readonly replySize?: number;
  readonly mayEndTasks?: boolean;
}

export interface Reply {
  readonly fate: (typeof FATES)[number];
  readonly value: number;
  readonly errno: number | undefined;
  readonly data: Buffer;
}

export function encodeRequests(requests: readonly Request[]): Buffer {
  const bytes = Buffer.alloc(requests.reduce((size, { data }) => size + STEP_SIZE + (data?.length ?? 0), 0));
  let at = 0;
  for (const {
    operation,
    task = 0,
    target = MAX_PROBE_TASKS,
    number = 0,
    args = [],
    data,
    replySize = 0,
    mayEndTasks,
  } of requests) {
    const mask = (matches: (argument: Argument) => boolean): number =>
      args.reduce<number>((bits, each, index) => bits | (Number(matches(each)) << index), 0);
    const pointers = mask((argument) => typeof argument === 'object');
    const fields = [
      OPERATIONS.indexOf(operation),
      task,
      target,
      number,
      pointers,
      mask((argument) => argument === 'pid'),
      data?.length ?? 0,
      replySize,
      mayEndTasks ? 1 : 0,
    ];
    fields.forEach((field, index) => bytes.writeUInt32LE(field, at + 4 * index));
    args.forEach((argument, index) => {
      const value = typeof argument === 'object' ? argument.offset : argument === 'pid' ? 0 : argument;
      bytes.writeBigUInt64LE(BigInt.asUintN(64, BigInt(value)), at + 40 + 8 * index);
    });
    at += STEP_SIZE + (data?.copy(bytes, at + STEP_SIZE) ?? 0);
  }
  return bytes;
}

/** Collects replies from bytes that arrive in arbitrary pieces. */
export class ReplyReader {
  readonly replies: Reply[] = [];
  private rest: Buffer = Buffer.alloc(0);

  add(chunk: Buffer): void {
    let bytes = Buffer.concat([this.rest, chunk]);
    while (bytes.length >= REPLY_SIZE) {
      const flags = bytes.readUInt32LE(4);
      const end = REPLY_SIZE + (flags >>> 4);
      if (bytes.length < end) break;
      const errno = flags & 8 ? -bytes.readInt32LE(0) : undefined;
      this.replies.push({
        fate: FATES[flags & 7] ?? 'stuck',
        value: bytes.readUInt32LE(0),
        errno,
        data: bytes.subarray(REPLY_SIZE, end),
      });
      bytes = bytes.subarray(end);
    }
    this.rest = bytes;
  }
}
