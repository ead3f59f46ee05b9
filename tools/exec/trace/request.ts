import type { Block } from './linux.js';
import { readMemory, readText, writeMemory } from './memory.js';

/** The real kernel is to make the call. */
export const PROCEED = Symbol('proceed');

/** One of credsim's own descriptors, which the program gets as the result. */
export interface Handover {
  readonly descriptor: number;
  readonly closesOnExec: boolean;
}

/** A result or a negative errno, or else what is to happen. */
export type Answer = number | typeof PROCEED | Handover;

/** A system call at which a thread is waiting. */
export class Request {
  tid = 0;
  /** -1 for a call of another ABI. */
  number = 0;

  constructor(
    private readonly block: Block,
    private readonly offsets: readonly number[],
  ) {}

  int(index: number): number {
    return this.block.view.getInt32(this.offsets[index] as number, true);
  }

  word(index: number): number {
    return this.block.word(this.offsets[index] as number);
  }

  big(index: number): bigint {
    return this.block.view.getBigUint64(this.offsets[index] as number, true);
  }

  /** Has an effect only on a traced call. */
  setWord(index: number, value: number): void {
    this.block.setWord(this.offsets[index] as number, value);
  }

  text(index: number): string {
    return readText(this.tid, this.word(index));
  }

  read(index: number, length: number): Buffer {
    return readMemory(this.tid, this.word(index), length);
  }

  write(index: number, bytes: Uint8Array): void {
    writeMemory(this.tid, this.word(index), bytes);
  }
}
