import {
  ABIS,
  CONSTANTS,
  decodeArguments,
  ERRNOS,
  InputError,
  normalizePath,
  SELF,
  SIGNALS,
  SIGNATURES,
  spellValue,
  taskInPath,
  type Arch,
  type Signature,
} from '../../syscalls/api/index.js';
import type { Step } from '../scenario/model.js';
import { LIBC_FUNCTIONS, MAX_DATA, MAX_PROBE_TASKS, type Argument, type Reply, type Request } from './protocol.js';

/** A step as the probe takes it, and how to spell its success. */
export interface Encoded {
  readonly request: Request;
  readonly spell?: (reply: Reply) => string;
  /** The signal that ends the caller, if it dies; empty for an exit. */
  readonly signal?: string;
  readonly returnsId?: boolean;
}

export interface Surroundings {
  readonly arch: Arch;
  readonly isGuest: boolean;
  /** The private copy that stands for each declared path. */
  readonly copies: ReadonlyMap<string, string>;
  readonly slots: Map<string, number>;
}

const constant = (name: string): number => CONSTANTS.get(name) as number;
const PRCTL_OPTIONS = [...CONSTANTS].flatMap(([name, value]) => (/^PR_(?!CAP_AMBIENT_)/.test(name) ? [value] : []));
const THREAD_FLAGS = ['VM', 'FS', 'FILES', 'SIGHAND', 'SYSVSEM', 'THREAD'].reduce(
  (flags, name) => flags | constant(`CLONE_${name}`),
  0,
);
const HARMLESS_OPEN_FLAGS = 3 | constant('O_CLOEXEC') | constant('O_NOCTTY') | constant('O_NONBLOCK');
const NEWUSER = constant('CLONE_NEWUSER');
const WNOHANG = 1;
/** No kernel has a call here, so these numbers are safe to try. */
const VACANT_NUMBERS = { from: 1000, to: 65535 };

export const cString = (text: string): Buffer => Buffer.from(`${text}\0`);

/** The probe runs as root, so it makes only calls whose effects are known to stay within its own processes. */
function refuseUnless(isSafe: boolean, what: string): void {
  if (!isSafe) throw new InputError(`cannot record ${what}`);
}

export function spellReply({ spell, signal, returnsId }: Encoded, reply: Reply): string {
  if (reply.fate === 'aborted') return '? SIGABRT';
  if (reply.fate === 'ended') return `? ${signal ?? 'SIGKILL'}`.trim();
  // On a 32-bit kernel an ID near 2^32 looks like an errno, from a call that can give none but ENOSYS.
  if (reply.errno !== undefined && !(returnsId && ERRNOS[reply.errno] !== 'ENOSYS'))
    return `-1 ${ERRNOS[reply.errno] ?? `errno ${reply.errno}`}`;
  return spell ? spell(reply) : String(reply.value);
}

export function callName({ call }: Step, arch: Arch): string | undefined {
  return typeof call === 'string'
    ? call
    : Object.entries(ABIS[arch].numbers).find(([, number]) => number === call)?.[0];
}

export function encodeStep(step: Step, around: Surroundings): Encoded {
  const { numbers, wordBits } = ABIS[around.arch];
  const name = callName(step, around.arch);
  const task = slotOf(step.task, around);
  if (name === undefined || (name.endsWith('32') && wordBits === 64)) {
    const number = name === undefined ? (step.call as number) : VACANT_NUMBERS.from;
    refuseUnless(
      number >= VACANT_NUMBERS.from && number <= VACANT_NUMBERS.to,
      `syscall ${number}, which credsim does not know and so will not run as root`,
    );
    return { request: { operation: 'syscall', task, number } };
  }
  const signature = SIGNATURES.get(name) as Signature;
  const args = decodeArguments(
    name,
    signature,
    typeof step.call === 'number' ? step.args.slice(0, signature.parameters.length) : step.args,
    wordBits,
  );
  const isLibrary = name.startsWith('libc.');
  const bare = name.replace(/^libc\.|32$/g, '');
  const encoded = /^[gs]et(\w*[ug]id|groups)$/.test(bare)
    ? encodeIdCall(bare, args, isLibrary || wordBits === 64 || name.endsWith('32') ? 4 : 2)
    : encodeOtherCall(name, args, step.task, around);
  refuseUnless((encoded.request.data?.length ?? 0) <= MAX_DATA, 'this much data in one step');
  const route = isLibrary
    ? { operation: 'libc' as const, number: LIBC_FUNCTIONS.indexOf(bare), mayEndTasks: true }
    : { number: numbers[name] };
  return { ...encoded, request: { ...encoded.request, task, ...route } };
}

function slotOf(name: string, { slots }: Surroundings): number {
  if (!slots.has(name)) slots.set(name, slots.size);
  refuseUnless(slots.size <= MAX_PROBE_TASKS, `more than ${MAX_PROBE_TASKS} tasks in one scenario`);
  return slots.get(name) as number;
}

function pack(values: readonly (number | bigint)[], width: number): Buffer {
  const bytes = Buffer.alloc(values.length * width + 8);
  values.forEach((value, index) => bytes.writeBigUInt64LE(BigInt.asUintN(64, BigInt(value)), index * width));
  return bytes;
}

function unpack(data: Buffer, count: number, width: number): number[] {
  return Array.from({ length: count }, (_, index) =>
    width === 8 ? Number(data.readBigUInt64LE(index * 8)) : data.readUIntLE(index * width, width),
  );
}

const call = (args: readonly Argument[], more: Partial<Request> = {}): Request => ({
  operation: 'syscall',
  args,
  ...more,
});

function encodeIdCall(name: string, args: unknown[], width: 2 | 4): Encoded {
  if (name === 'setgroups') {
    const groups = args[0] as number[];
    return { request: call([groups.length, { offset: 0 }], { data: pack(groups, width) }) };
  }
  if (name === 'getgroups') {
    const size = args[0] as number;
    const replySize = Math.min(Math.max(size, 0), 65536) * width;
    return {
      request: call([size, { offset: 0 }], { replySize }),
      spell: ({ value, data }) => spellValue(size ? unpack(data, value, width) : value),
    };
  }
  if (!name.startsWith('getres')) return { request: call(args as number[]), returnsId: /^(get|setfs)/.test(name) };
  const pointers = [0, 1, 2].map((index) => ({ offset: index * width }));
  return { request: call(pointers, { replySize: 3 * width }), spell: ({ data }) => spellValue(unpack(data, 3, width)) };
}

function encodeOtherCall(name: string, args: unknown[], caller: string, around: Surroundings): Encoded {
  const [first, second] = args as [string | undefined, number];
  const targetOf = (): number => slotOf(first === undefined || first === SELF ? caller : first, around);
  switch (name) {
    case 'capget':
      return {
        request: {
          operation: 'capabilities',
          target: targetOf(),
          args: ['pid'],
          data: Buffer.alloc(24),
          replySize: 24,
        },
        spell: spellCapget,
      };
    case 'capset': {
      const sets = args as bigint[];
      return { request: { operation: 'capabilities', data: pack([...sets, ...sets.map((set) => set >> 32n)], 4) } };
    }
    case 'prctl':
      refuseUnless(PRCTL_OPTIONS.includes(args[0] as number), `prctl option ${first}`);
      return { request: call(args as bigint[]) };
    case 'getrlimit':
    case 'setrlimit':
      return encodeLimitCall(name, args, ABIS[around.arch].wordBits / 8);
    case 'prlimit':
      return encodeLimitCall(name, args.slice(1), 8, targetOf());
    case 'fork':
    case 'clone': {
      const isThread = (second & constant('CLONE_THREAD')) !== 0;
      const flags =
        ((second & 0xff) === constant('SIGCHLD') ? second & ~0xff : second) & ~(isThread ? THREAD_FLAGS : 0);
      refuseUnless((flags & ~NEWUSER) === 0, 'clone flags other than CLONE_THREAD and CLONE_NEWUSER');
      return {
        request: { operation: isThread ? 'thread' : 'fork', target: targetOf(), args: [flags] },
        spell: () => first as string,
      };
    }
    case 'exit':
    case 'exit_group':
      return { request: { operation: name === 'exit' ? 'exit' : 'syscall', mayEndTasks: true }, signal: '' };
    case 'wait':
      return {
        request: call(['pid', 0, WNOHANG], { target: targetOf() }),
        spell: ({ value }) => (value ? (first as string) : wouldBlock(first)),
      };
    case 'kill':
      refuseUnless(!/^SIG(STOP|TSTP|TT)/.test(SIGNALS[second - 1] ?? ''), 'a signal that stops a task');
      return {
        request: call(['pid', second], { target: targetOf(), mayEndTasks: second !== 0 }),
        signal: SIGNALS[second - 1],
      };
    case 'unshare':
      refuseUnless(((args[0] as number) & ~NEWUSER) === 0, 'unshare flags other than CLONE_NEWUSER');
      return { request: call(args as number[]) };
    case 'setns':
      return { request: { operation: 'setns', target: targetOf(), data: cString('ns/user') } };
    case 'status':
      return { request: { operation: 'status', target: targetOf(), data: cString('status') }, spell: spellStatus };
    case 'fail_next_allocation':
      throw new InputError('cannot record an injected fault');
    default:
      return encodeFileCall(name, first as string, args[1], caller, around);
  }
}

function wouldBlock(child: string | undefined): never {
  throw new InputError(`wait(${child}) would block for ever, because ${child} is still running`);
}

function encodeLimitCall(name: string, [resource, ...limit]: unknown[], width: number, target?: number): Encoded {
  refuseUnless(resource === constant('RLIMIT_NPROC'), 'resource limits other than RLIMIT_NPROC');
  const data = pack([0, 0, ...(limit as bigint[])], width);
  const [old, next] = [{ offset: 0 }, limit.length > 0 ? { offset: 2 * width } : 0];
  const args: Argument[] =
    name === 'prlimit'
      ? ['pid', resource as number, next, old]
      : [resource as number, name === 'getrlimit' ? old : next];
  if (name === 'setrlimit') return { request: call(args, { data }) };
  const spell = (reply: Reply): string =>
    spellValue(unpack(reply.data, 2, width).map((value) => (value >= 2 ** (8 * width) - 1 ? Infinity : value)));
  return { request: call(args, { data, target, replySize: 2 * width }), spell };
}

/** A path of the scenario's never reaches the real file system: it becomes a private copy, or a file of a probe's task. */
function encodeFileCall(name: string, path: string, second: unknown, caller: string, around: Surroundings): Encoded {
  const procFile = /^\/proc\/[^/]+\/(uid_map|gid_map|setgroups)$/.exec(path)?.[1];
  const isSysctl = /^\/proc\/sys\/kernel\/overflow[ug]id$/.test(path);
  const isSpecial = procFile !== undefined || isSysctl;
  refuseUnless(
    name === 'open' || isSpecial === (name === 'read' || name === 'write'),
    `${name} of ${JSON.stringify(path)}`,
  );
  refuseUnless(
    !isSysctl || name !== 'write' || around.isGuest,
    'a change of a system setting on this machine; use --image',
  );
  const target = procFile ? slotOf(taskInPath(path) ?? caller, around) : undefined;
  const data = cString(procFile ?? (isSysctl ? path : copyOf(path, around)));

  if (name === 'execve') return { request: { operation: 'exec', data, mayEndTasks: true } };
  if (name === 'access') return { request: call([{ offset: 0 }, second as number], { data }) };
  if (name === 'read')
    return { request: { operation: 'read', target, data }, spell: (reply) => JSON.stringify(reply.data.toString()) };
  if (name === 'open') {
    refuseUnless(
      ((second as number) & ~HARMLESS_OPEN_FLAGS) === 0,
      'open flags other than O_RDONLY, O_WRONLY and O_RDWR',
    );
    return { request: { operation: 'open', target, data, args: [second as number] } };
  }
  const text = Buffer.from(second as string);
  return {
    request: {
      operation: 'write',
      target,
      data: Buffer.concat([data, text]),
      args: [constant('O_WRONLY'), data.length, text.length],
    },
  };
}

function copyOf(path: string, { copies }: Surroundings): string {
  const normal = normalizePath(path);
  const copy = copies.get(normal);
  if (copy) return path.endsWith('/') ? `${copy}/` : copy;
  for (const [declared, other] of copies) {
    if (normal.startsWith(`${declared}/`)) return `${other}/absent`;
    refuseUnless(!declared.startsWith(`${normal}/`), `the directory ${JSON.stringify(normal)} as a file`);
  }
  refuseUnless(path === '' || !/^\/(proc(\/|$)|$)/.test(normal), `this use of ${JSON.stringify(normal)}`);
  return 'absent';
}

function spellCapget({ data }: Reply): string {
  const set = (index: number): bigint =>
    BigInt(data.readUInt32LE(4 * index)) | (BigInt(data.readUInt32LE(12 + 4 * index)) << 32n);
  return spellValue({ inh: set(2), prm: set(1), eff: set(0) });
}

function spellStatus({ data }: Reply): string {
  const fields = [...data.toString().matchAll(/^(?:Cap)?(\w+):(.*)$/gm)].map(([line, name = '', text = '']) => [
    name.toLowerCase(),
    line.startsWith('Cap') ? BigInt(`0x${text.trim()}`) : (text.match(/\S+/g) ?? []).map(Number),
  ]);
  return spellValue(Object.fromEntries(fields));
}
