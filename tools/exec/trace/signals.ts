import { Block, native, NR, O, SIGNAL, sys } from './linux.js';

const FORWARDED = [
  SIGNAL.SIGHUP,
  SIGNAL.SIGINT,
  SIGNAL.SIGQUIT,
  SIGNAL.SIGTERM,
  SIGNAL.SIGUSR1,
  SIGNAL.SIGUSR2,
  SIGNAL.SIGALRM,
];
const RECORD = 32;
const ACTION_SIZE = 256;
const [SA_SIGINFO, SA_RESTART] = [4, 0x10000000];

export interface Arrival {
  readonly signal: number;
  /** Undefined if it came from the terminal or the kernel. */
  readonly sender: number | undefined;
}

/**
 * Turns signals into records in a pipe, so that one poll waits for them and for seccomp. Any of Node's threads may
 * get a signal, and JavaScript cannot run there, so the handler is five machine instructions.
 */
export class SignalPipe {
  readonly descriptor: number;
  private readonly block = new Block(8192);
  private readonly sigaction = native().load(null).func('int sigaction(int, long, long)');
  private readonly signals = [SIGNAL.SIGCHLD, ...FORWARDED];

  constructor() {
    const [code, { address, view }] = [new Block(4096), this.block];
    sys(NR.pipe2, address, O.CLOEXEC | O.NONBLOCK);
    this.descriptor = view.getInt32(0, true);
    const int = (value: number): number[] => [value & 255, (value >> 8) & 255, value >> 16, 0];
    // prettier-ignore
    code.bytes.set([
      0xbf, ...int(view.getInt32(4, true)), // mov edi, the pipe; rsi points at the siginfo already
      0xba, ...int(RECORD),                 // mov edx, the length
      0xb8, ...int(NR.write),               // mov eax, write
      0x0f, 0x05,                           // syscall
      0xc3,                                 // ret
    ]);
    const readAndExecute = 5;
    sys(NR.mprotect, code.address, 4096, readAndExecute);
    this.block.setWord(0, code.address);
    view.setInt32(136, SA_SIGINFO | SA_RESTART, true);
  }

  /** Catches the signals while the work runs. */
  during<Value>(work: () => Value): Value {
    const { address } = this.block;
    this.signals.forEach((signal, index) => this.sigaction(signal, address, address + (index + 1) * ACTION_SIZE));
    try {
      return work();
    } finally {
      this.signals.forEach((signal, index) => this.sigaction(signal, address + (index + 1) * ACTION_SIZE, 0));
    }
  }

  /** Those other than SIGCHLD that have come since the last time. */
  drain(): Arrival[] {
    const [{ address, view }, start] = [this.block, 4096];
    const arrivals: Arrival[] = [];
    const end = start + sys(NR.read, this.descriptor, address + start, 4096);
    for (let at = start; at < end; at += RECORD) {
      const [signal, code] = [view.getInt32(at, true), view.getInt32(at + 8, true)];
      if (signal !== SIGNAL.SIGCHLD)
        arrivals.push({ signal, sender: code <= 0 ? view.getInt32(at + 16, true) : undefined });
    }
    return arrivals;
  }
}

/** Ends credsim as the program ended, so that a shell sees the same. */
export function dieOf(signal: number): void {
  const [defaultAction, setDumpable] = [new Block(4096), 4];
  sys(NR.prctl, setDumpable, 0);
  sys(NR.rt_sigaction, signal, defaultAction.address, 0, 8);
  sys(NR.kill, process.pid, signal);
}
