import { InputError, RESOURCES } from '../../../syscalls/api/index.js';
import { Block, errnoName, native, NR, scratch, SIGNAL, sys } from './linux.js';
import { PTRACE, REGISTER, SYSCALL_STOP, type Ptrace } from './ptrace.js';

export interface Program {
  readonly path: string;
  readonly argv: readonly string[];
  readonly env: readonly string[];
  /** credsim's descriptors that become the program's 0, 1 and 2. */
  readonly streams: readonly number[];
  readonly maxFileSize?: number;
}

/** Follow forks, execve, exits and the filter; mark syscall stops; kill every tracee when credsim ends. */
const OPTIONS = 0x1000df;
const CLONE_FILES = 0x400;
const [NEW_LISTENER, WAIT_KILLABLE] = [8, 32];
const [SET_NO_NEW_PRIVS, UNSHARE_DESCRIPTORS, SET_DESCRIPTOR_FLAGS, SET_MASK] = [38, 2, 2, 2];
const STACK = 65536;
const SECONDS_UNTRACED = 5;

function layOut({ path, argv, env }: Program, filter: Buffer): { block: Block; filterAt: number; execve: number[] } {
  const texts = [path, ...argv, ...env].map((text) => Buffer.from(`${text}\0`));
  const block = new Block(STACK + filter.length + 64 + texts.reduce((sum, { length }) => sum + length + 8, 0));
  const [filterAt, pointers] = [STACK, STACK + 16 + filter.length];
  block.setWord(filterAt, filter.length / 8);
  block.setWord(filterAt + 8, block.address + filterAt + 16);
  filter.copy(block.bytes, filterAt + 16);
  let next = pointers + 8 * (texts.length + 2);
  texts.forEach((text, index) => {
    block.setWord(pointers + 8 * (index > argv.length ? index + 1 : index), block.address + next);
    next += text.copy(block.bytes, next);
  });
  const table = block.address + pointers;
  return {
    block,
    filterAt: block.address + filterAt,
    execve: [block.word(pointers), table + 8, table + 8 * (argv.length + 2)],
  };
}

function limitFileSize(pid: number, bytes: number): void {
  const { address, view } = scratch();
  for (const offset of [0, 8]) view.setBigUint64(offset, BigInt(bytes), true);
  sys(NR.prlimit, pid, RESOURCES.indexOf('RLIMIT_FSIZE'), address, 0);
}

/**
 * Starts a traced process under the filter, and leaves it stopped at its execve. There is no compiler to build a
 * launcher, so the child is a copy of credsim that sleeps in the C library and makes the calls that ptrace gives it.
 */
export function launch(program: Program, filter: Buffer, ptrace: Ptrace): { pid: number; listener: number } {
  const { block, filterAt, execve } = layOut(program, filter);
  const libc = native().load(null);
  const clone = libc.func('int clone(void *, long, int, long)');
  const pid = clone(
    libc.symbol('sleep'),
    block.address + STACK - 64,
    CLONE_FILES | SIGNAL.SIGCHLD,
    SECONDS_UNTRACED,
  ) as number;
  if (pid < 0) throw new InputError(`cannot start a process (${errnoName(-native().errno())})`);
  const need = (result: number, problem: string): number => {
    if (result >= 0) return result;
    sys(NR.kill, pid, SIGNAL.SIGKILL);
    ptrace.wait(pid, true);
    throw new InputError(`exec cannot work here: ${problem} (${errnoName(result)})`);
  };
  need(
    ptrace.request(PTRACE.SEIZE, pid, OPTIONS),
    'tracing is forbidden, by kernel.yama.ptrace_scope, a seccomp profile or another tracer',
  );
  ptrace.request(PTRACE.INTERRUPT, pid);
  ptrace.wait(pid, true);

  const { registers } = ptrace;
  const advance = (): void => {
    do {
      need(ptrace.request(PTRACE.SYSCALL, pid), 'the new process was killed');
      ptrace.wait(pid, true);
    } while (ptrace.status >> 8 !== SYSCALL_STOP);
    ptrace.load(pid);
  };
  const prepare = (number: number, args: readonly number[]): void => {
    registers.setWord(REGISTER.number, number);
    REGISTER.arguments.forEach((offset, index) => registers.setWord(offset, args[index] ?? 0));
    ptrace.store(pid);
  };
  const inject = (number: number, ...args: number[]): number => {
    prepare(number, args);
    advance();
    const result = registers.word(REGISTER.result);
    // Back to the same two-byte instruction, for the next call.
    registers.setWord(REGISTER.instruction, registers.word(REGISTER.instruction) - 2);
    registers.setWord(REGISTER.result, NR.getpid);
    ptrace.store(pid);
    advance();
    return result;
  };

  advance();
  // Node ignores these two, which the program must not inherit. The unused stack holds zeros, which mean the default.
  for (const signal of [SIGNAL.SIGPIPE, SIGNAL.SIGXFSZ]) inject(NR.rt_sigaction, signal, block.address, 0, 8);
  inject(NR.rt_sigprocmask, SET_MASK, block.address, 0, 8);
  inject(NR.prctl, SET_NO_NEW_PRIVS, 1);
  const first = inject(NR.seccomp, 1, NEW_LISTENER | WAIT_KILLABLE, filterAt);
  const listener = need(
    first >= 0 ? first : inject(NR.seccomp, 1, NEW_LISTENER, filterAt),
    'seccomp notification is forbidden or already in use',
  );
  need(inject(NR.close_range, 2 ** 31, 2 ** 31, UNSHARE_DESCRIPTORS), 'close_range is forbidden');
  program.streams.forEach((from, to) =>
    from === to ? inject(NR.fcntl, to, SET_DESCRIPTOR_FLAGS, 0) : inject(NR.dup2, from, to),
  );
  if (program.maxFileSize) limitFileSize(pid, program.maxFileSize);
  prepare(NR.execve, execve);
  sys(NR.munmap, block.address, block.bytes.length);
  return { pid, listener };
}
