import { Block, ERRNO, NR, sys, textOf } from './linux.js';

/** Thrown to end a call with an error that no rule of the model gives, such as EFAULT. */
export class CallError {
  constructor(readonly errno: number) {}
}

const PAGE = 4096;
const DATA = 64;
const SIZE = 2 ** 19;
let block: Block | undefined;

function transfer(number: number, tid: number, from: number, address: number, length: number): boolean {
  block ??= new Block(DATA + SIZE);
  block.setWord(0, from);
  block.setWord(8, length);
  block.setWord(16, address);
  block.setWord(24, length);
  return length === 0 || sys(number, tid, block.address, 1, block.address + 16, 1) === length;
}

/** The bytes are good until the next read. */
export function readMemory(tid: number, address: number, length: number, offset = 0): Buffer {
  block ??= new Block(DATA + SIZE);
  if (offset + length > SIZE || !transfer(NR.process_vm_readv, tid, block.address + DATA + offset, address, length))
    throw new CallError(ERRNO.EFAULT);
  return block.bytes.subarray(DATA, DATA + offset + length);
}

export function readText(tid: number, address: number): string {
  for (let length = 0; length < PAGE;) {
    // The next page may not exist.
    const more = Math.min(length === 0 ? 256 : PAGE - length, PAGE - ((address + length) % PAGE));
    const bytes = readMemory(tid, address + length, more, length);
    const end = bytes.indexOf(0, length);
    if (end >= 0) return textOf(bytes, 0, end);
    length += more;
  }
  throw new CallError(ERRNO.ENAMETOOLONG);
}

export function writeMemory(tid: number, address: number, bytes: Uint8Array): void {
  block ??= new Block(DATA + SIZE);
  block.bytes.set(bytes, DATA);
  if (!transfer(NR.process_vm_writev, tid, block.address + DATA, address, bytes.length))
    throw new CallError(ERRNO.EFAULT);
}

export const uint32s = (values: readonly number[]): Uint8Array => new Uint8Array(Uint32Array.from(values).buffer);
