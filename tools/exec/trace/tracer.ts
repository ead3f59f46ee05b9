import { release } from 'node:os';
import { InputError } from '../../../syscalls/api/index.js';
import { compileFilter, X32_BIT, X86_64, type Rule } from './filter.js';
import { launch, type Program } from './launch.js';
import { Block, ERRNO, native, NR, O, SIGNAL, sys } from './linux.js';
import { EVENT, Ptrace, PTRACE, REGISTER, SYSCALL_STOP } from './ptrace.js';
import { PROCEED, Request, type Answer } from './request.js';
import { SignalPipe } from './signals.js';

/** What the tracer tells and asks. */
export interface Supervisor {
  onStart(pid: number): void;
  onCall(request: Request): Answer;
  /** The last answer did not arrive, and the thread will ask again. */
  onAnswerLost(): void;
  /** A traced call that was let through has failed. */
  onFailed(tid: number): void;
  onBorn(parent: number, child: number): void;
  onExecuted(tid: number, formerTid: number, stack: number): void;
  /** `isWholeProcess` if it called exit_group or a signal killed it. May come twice. */
  onEnded(tid: number, status: number, isWholeProcess: boolean): void;
  /** Whether every call of this thread is to be seen, and not only those in the filter. */
  isWatched(tid: number): boolean;
  /** Whether the call that the thread is in is one that a signal may interrupt. */
  mayBeInterrupted(tid: number): boolean;
}

export interface Patience {
  /** Milliseconds for the whole run. */
  readonly total: number;
  /** Milliseconds without a call, once the first process has ended. */
  readonly idle: number;
}

export interface Ending {
  /** The first process's status, as wait gives it; undefined if it had to be killed. */
  readonly status: number | undefined;
  /** Set if the first execve failed. */
  readonly startError?: number;
  readonly killed: number;
  /** A signal that asked credsim to end. */
  readonly interruption?: number;
}

const IOCTL = { receive: 0xc0502100, send: 0xc0182101, addDescriptor: 0x40182103, setFlags: 0x40082104 };
const [CONTINUE, SEND_AT_ONCE, SAME_PROCESSOR, READABLE, SET_MASK] = [1, 2, 1, 1, 2];
/** Places in the block: seccomp_notif, the answer, two pollfds and two signal masks. */
const [NOTICE_SIZE, ANSWER, POLLED, MASKS] = [80, 128, 192, 256];
const [RESTART_IF_ASKED, RESTART_ALWAYS] = [-512, -513];
const STOPPING: readonly number[] = [SIGNAL.SIGSTOP, SIGNAL.SIGTSTP, SIGNAL.SIGTTIN, SIGNAL.SIGTTOU];
const ENDING: readonly number[] = [SIGNAL.SIGINT, SIGNAL.SIGTERM, SIGNAL.SIGHUP, SIGNAL.SIGQUIT];

let signals: SignalPipe | undefined;

export function checkMachine(): void {
  native();
  const [major = 0, minor = 0] = release()
    .split('.')
    .map((part) => parseInt(part));
  if (major * 1000 + minor < 5014)
    throw new InputError(`exec needs Linux 5.14 or later to run on, and this is ${release()}`);
}

/** Runs a program and all that it starts, and hands their calls to a supervisor. */
export class Tracer {
  private readonly ptrace = new Ptrace();
  private readonly block = new Block(4096);
  private readonly notified = new Request(this.block, [32, 40, 48, 56, 64, 72]);
  private readonly stopped = new Request(this.ptrace.registers, REGISTER.arguments);
  private readonly live = new Set<number>();
  /** A new thread's first stop may come before its parent's report of it. */
  private readonly unannounced = new Set<number>();
  private readonly awaited = new Set<number>();
  private first = 0;
  private listener = -1;
  private hasStarted = false;
  private ending: { -readonly [Key in keyof Ending]: Ending[Key] } = { status: undefined, killed: 0 };

  constructor(
    private readonly rules: ReadonlyMap<number, Rule>,
    private readonly supervisor: Supervisor,
  ) {}

  run(program: Program, patience: Patience): Ending {
    ({ pid: this.first, listener: this.listener } = launch(program, compileFilter(this.rules), this.ptrace));
    this.live.add(this.first);
    // The supervisor creates files for the program, with modes that it has masked already.
    const umask = sys(NR.umask, 0);
    try {
      sys(NR.ioctl, this.listener, IOCTL.setFlags, SAME_PROCESSOR);
      this.supervisor.onStart(this.first);
      (signals ??= new SignalPipe()).during(() => this.serve(signals as SignalPipe, patience));
    } finally {
      this.killAll();
      sys(NR.umask, umask);
      sys(NR.close, this.listener);
    }
    return this.ending;
  }

  /** Makes a thread that is waiting for an answer stop afterwards, so that watching it can begin. */
  interrupt(tid: number): void {
    this.ptrace.request(PTRACE.INTERRUPT, tid);
  }

  private serve(pipe: SignalPipe, { total, idle }: Patience): void {
    const { view, address } = this.block;
    [this.listener, pipe.descriptor].forEach((descriptor, index) => {
      view.setInt32(POLLED + 8 * index, descriptor, true);
      view.setInt16(POLLED + 8 * index + 4, READABLE, true);
    });
    const deadline = Date.now() + total;
    this.resume(this.first);
    while (this.live.size > 0 && this.ending.startError === undefined) {
      const left = total === Infinity ? total : deadline - Date.now();
      const wait = this.ending.status === undefined ? left : Math.min(left, idle);
      const ready = wait <= 0 ? 0 : sys(NR.poll, address + POLLED, 2, wait === Infinity ? -1 : Math.min(wait, 2 ** 30));
      if (ready === 0) return;
      if (ready < 0) continue;
      if (view.getInt16(POLLED + 6, true) & READABLE) this.answerNotification();
      if (view.getInt16(POLLED + 14, true) === 0) continue;
      for (const { signal, sender } of pipe.drain()) {
        if (sender !== undefined && this.live.has(sender)) continue;
        if (ENDING.includes(signal)) this.ending.interruption = signal;
        if (this.ending.status !== undefined && ENDING.includes(signal)) return;
        // The terminal signals the program too.
        if (sender !== undefined && this.ending.status === undefined) sys(NR.kill, this.first, signal);
      }
      for (let tid; (tid = this.ptrace.wait(-1, false)) > 0;) this.onStatus(tid, this.ptrace.status);
    }
  }

  private killAll(): void {
    this.ending.killed = this.live.size;
    for (const tid of [...this.live, ...this.unannounced]) sys(NR.kill, tid, SIGNAL.SIGKILL);
    for (let tid; (tid = this.ptrace.wait(-1, true)) > 0;) {
      if ((this.ptrace.status & 0xff) !== 0x7f) continue;
      sys(NR.kill, tid, SIGNAL.SIGKILL);
      this.ptrace.request(PTRACE.CONT, tid);
    }
  }

  private answerNotification(): void {
    const { block, listener, notified } = this;
    const { view, address } = block;
    for (let offset = 0; offset < NOTICE_SIZE; offset += 4) view.setInt32(offset, 0);
    if (sys(NR.ioctl, listener, IOCTL.receive, address) < 0) return;
    const number = view.getUint32(16, true);
    notified.tid = view.getInt32(8, true);
    notified.number = view.getUint32(20, true) === X86_64 && number < X32_BIT ? number : -1;
    let answer = this.supervisor.onCall(notified);
    view.setInt32(ANSWER, view.getInt32(0));
    view.setInt32(ANSWER + 4, view.getInt32(4));
    if (typeof answer === 'object') {
      const { descriptor, closesOnExec } = answer;
      [SEND_AT_ONCE, descriptor, 0, closesOnExec ? O.CLOEXEC : 0].forEach((value, index) =>
        view.setUint32(ANSWER + 8 + 4 * index, value, true),
      );
      // If a signal interrupted this, Linux would let the program's open return 0.
      block.setWord(MASKS, -1);
      sys(NR.rt_sigprocmask, SET_MASK, address + MASKS, address + MASKS + 8, 8);
      answer = sys(NR.ioctl, listener, IOCTL.addDescriptor, address + ANSWER);
      sys(NR.rt_sigprocmask, SET_MASK, address + MASKS + 8, 0, 8);
      sys(NR.close, descriptor);
      if (answer >= 0) return;
    }
    block.setWord(ANSWER + 8, answer === PROCEED ? 0 : Math.max(answer, 0));
    view.setInt32(ANSWER + 16, answer === PROCEED ? 0 : Math.min(answer, 0), true);
    view.setUint32(ANSWER + 20, answer === PROCEED ? CONTINUE : 0, true);
    if (sys(NR.ioctl, listener, IOCTL.send, address + ANSWER) === -ERRNO.ENOENT) this.supervisor.onAnswerLost();
  }

  private resume(tid: number, signal = 0): void {
    this.ptrace.request(
      this.awaited.has(tid) || this.supervisor.isWatched(tid) ? PTRACE.SYSCALL : PTRACE.CONT,
      tid,
      signal,
    );
  }

  private onStatus(tid: number, status: number): void {
    const { ptrace, supervisor } = this;
    if ((status & 0xff) !== 0x7f) {
      this.unannounced.delete(tid);
      this.awaited.delete(tid);
      if (this.live.delete(tid)) supervisor.onEnded(tid, status, true);
      if (tid === this.first) this.ending.status ??= status;
      return;
    }
    const [signal, event] = [(status >> 8) & 0xff, status >> 16];
    if (!this.live.has(tid) && event === EVENT.STOP) return void this.unannounced.add(tid);
    if (event === EVENT.STOP && STOPPING.includes(signal)) return void ptrace.request(PTRACE.LISTEN, tid);
    if (event === EVENT.SECCOMP) this.onTracedCall(tid);
    else if (event >= EVENT.FORK && event <= EVENT.CLONE) this.onBirth(tid, ptrace.message(tid));
    else if (event === EVENT.EXEC) this.onExecution(tid, ptrace.message(tid));
    else if (event === EVENT.EXIT && ptrace.load(tid)) {
      const code = ptrace.message(tid);
      supervisor.onEnded(tid, code, (code & 0x7f) !== 0 || ptrace.registers.word(REGISTER.number) === NR.exit_group);
    } else if (signal === SYSCALL_STOP) this.onSyscallStop(tid);
    else if (event === 0) this.keepFromInterrupting(tid);
    this.resume(tid, event === 0 && signal !== SYSCALL_STOP ? signal : 0);
  }

  private onBirth(parent: number, child: number): void {
    this.awaited.delete(parent);
    this.live.add(child);
    this.supervisor.onBorn(parent, child);
    if (this.unannounced.delete(child)) this.resume(child);
  }

  private onExecution(tid: number, formerTid: number): void {
    this.hasStarted = true;
    this.awaited.delete(formerTid);
    this.live.delete(formerTid);
    this.live.add(tid);
    if (this.ptrace.load(tid)) this.supervisor.onExecuted(tid, formerTid, this.ptrace.registers.word(REGISTER.stack));
  }

  private onTracedCall(tid: number): void {
    if (this.ptrace.load(tid) && this.ask(tid) === PROCEED) this.awaited.add(tid);
  }

  private ask(tid: number): Answer {
    const { ptrace, stopped } = this;
    [stopped.tid, stopped.number] = [tid, ptrace.registers.word(REGISTER.number)];
    const answer = this.supervisor.onCall(stopped);
    if (typeof answer === 'number') {
      ptrace.registers.setWord(REGISTER.number, -1);
      ptrace.registers.setWord(REGISTER.result, answer);
      if (!this.hasStarted) this.ending.startError = answer;
    }
    ptrace.store(tid);
    return answer;
  }

  private onSyscallStop(tid: number): void {
    const { ptrace } = this;
    if (!ptrace.load(tid)) return;
    if (this.awaited.delete(tid)) {
      this.supervisor.onFailed(tid);
      if (!this.hasStarted) this.ending.startError = ptrace.registers.word(REGISTER.result);
    } else if (ptrace.isAtEntry(tid) && !this.rules.has(ptrace.registers.word(REGISTER.number))) this.ask(tid);
  }

  /** A signal interrupts the wait for credsim's answer, but no program expects EINTR from getuid. */
  private keepFromInterrupting(tid: number): void {
    const { ptrace } = this;
    if (!ptrace.load(tid) || ptrace.registers.word(REGISTER.result) !== RESTART_IF_ASKED) return;
    if (
      this.rules.get(ptrace.registers.word(REGISTER.number))?.route !== 'notify' ||
      this.supervisor.mayBeInterrupted(tid)
    )
      return;
    ptrace.registers.setWord(REGISTER.result, RESTART_ALWAYS);
    ptrace.store(tid);
  }
}
