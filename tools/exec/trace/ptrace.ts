import { Block, NR, sys } from './linux.js';

// prettier-ignore
export const PTRACE = {
  CONT: 7, GETREGS: 12, SETREGS: 13, SYSCALL: 24, GETEVENTMSG: 0x4201, SEIZE: 0x4206, INTERRUPT: 0x4207, LISTEN: 0x4208,
  GET_SYSCALL_INFO: 0x420e,
} as const;

export const EVENT = { FORK: 1, VFORK: 2, CLONE: 3, EXEC: 4, EXIT: 6, SECCOMP: 7, STOP: 128 } as const;

/** Offsets in user_regs_struct. */
export const REGISTER = {
  result: 80,
  number: 120,
  instruction: 128,
  stack: 152,
  arguments: [112, 104, 96, 56, 72, 64],
} as const;

export const SYSCALL_STOP = 0x85;
const ALL_CHILDREN = 0x40000000;
const [STATUS, INFO] = [256, 264];

/** The calls of ptrace, around one buffer of registers. */
export class Ptrace {
  readonly registers = new Block(512);

  request(request: number, tid: number, data = 0): number {
    return sys(NR.ptrace, request, tid, 0, data);
  }

  /** False if the thread has been killed meanwhile. */
  load(tid: number): boolean {
    return this.request(PTRACE.GETREGS, tid, this.registers.address) === 0;
  }

  store(tid: number): void {
    this.request(PTRACE.SETREGS, tid, this.registers.address);
  }

  message(tid: number): number {
    this.request(PTRACE.GETEVENTMSG, tid, this.registers.address + INFO);
    return this.registers.word(INFO);
  }

  isAtEntry(tid: number): boolean {
    sys(NR.ptrace, PTRACE.GET_SYSCALL_INFO, tid, 8, this.registers.address + INFO);
    return this.registers.bytes[INFO] === 1;
  }

  /** The thread that has stopped or ended; 0 or less if there is none. */
  wait(tid: number, mayBlock: boolean): number {
    return sys(NR.wait4, tid, this.registers.address + STATUS, ALL_CHILDREN | Number(!mayBlock));
  }

  get status(): number {
    return this.registers.view.getInt32(STATUS, true);
  }
}
