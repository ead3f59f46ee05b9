// Raw system calls of the real kernel, on x86-64.

import { constants } from 'node:os';
import { InputError } from '../../../syscalls/api/index.js';
import { koffi } from '../../host/native.js';

// prettier-ignore
export const NR = {
  read: 0, write: 1, close: 3, poll: 7, mmap: 9, mprotect: 10, munmap: 11, rt_sigaction: 13, rt_sigprocmask: 14, ioctl: 16,
  pwrite: 18, dup2: 33, getpid: 39, execve: 59, wait4: 61, kill: 62, uname: 63, fcntl: 72, truncate: 76, chdir: 80, rename: 82,
  mkdir: 83, rmdir: 84, unlink: 87, symlink: 88, readlink: 89, chmod: 90, umask: 95, ptrace: 101, getpgid: 121, mknod: 133,
  setpriority: 141, prctl: 157, lgetxattr: 192, exit_group: 231, openat: 257, fstatat: 262, linkat: 265, faccessat: 269, pipe2: 293,
  prlimit: 302, process_vm_readv: 310, process_vm_writev: 311, renameat2: 316, seccomp: 317, memfd_create: 319, statx: 332,
  close_range: 436,
} as const;

// prettier-ignore
export const O = {
  WRONLY: 1, CREAT: 0o100, EXCL: 0o200, NOCTTY: 0o400, TRUNC: 0o1000, NONBLOCK: 0o4000, NOFOLLOW: 0o400000, CLOEXEC: 0o2000000,
  PATH: 0o10000000, TMPFILE: 0o20000000,
} as const;

export const AT = { FDCWD: -100, NOFOLLOW: 0x100, REMOVEDIR: 0x200, FOLLOW: 0x400, EMPTY_PATH: 0x1000 } as const;

export const ERRNO = constants.errno as unknown as Readonly<Record<`E${string}`, number>> & typeof constants.errno;
export const SIGNAL = constants.signals;

export const errnoName = (result: number): string =>
  Object.keys(ERRNO).find((name) => ERRNO[name as 'EPERM'] === -result) ?? `error ${-result}`;

type Word = number | bigint;

/** Memory that does not move, so that its address can stand in a structure. */
export class Block {
  readonly address: number;
  readonly bytes: Buffer;
  readonly view: DataView;

  constructor(size: number) {
    const [readWrite, privateAnonymous] = [3, 0x22];
    this.address = sys(NR.mmap, 0, size, readWrite, privateAnonymous, -1);
    const memory = native().view(BigInt(this.address), size);
    [this.bytes, this.view] = [Buffer.from(memory), new DataView(memory)];
  }

  word(offset: number): number {
    return this.view.getInt32(offset + 4, true) * 2 ** 32 + this.view.getUint32(offset, true);
  }

  setWord(offset: number, value: number): void {
    this.view.setUint32(offset, value >>> 0, true);
    this.view.setInt32(offset + 4, Math.floor(value / 2 ** 32), true);
  }
}

export function native(): NonNullable<ReturnType<typeof koffi>> {
  if (process.platform !== 'linux' || process.arch !== 'x64')
    throw new InputError(`exec needs Linux on x86-64, and this is ${process.platform} on ${process.arch}`);
  const library = koffi();
  if (!library)
    throw new InputError('exec needs the optional package koffi; install credsim again without --omit=optional');
  return library;
}

let raw: ((...words: Word[]) => number) | undefined;
let lastErrno: () => number;

/** Makes a system call. A failure is the negative errno. */
export function sys(
  number: number,
  a: Word = 0,
  b: Word = 0,
  c: Word = 0,
  d: Word = 0,
  e: Word = 0,
  f: Word = 0,
): number {
  if (!raw)
    [raw, lastErrno] = [native().load(null).func('syscall', 'long', Array<string>(7).fill('long')), native().errno];
  const result = raw(number, a, b, c, d, e, f);
  return result === -1 ? -lastErrno() : result;
}

const STRAY_BYTE = /(?<![\ud800-\udbff])[\udc80-\udcff]/;

/** A name need not be UTF-8. Then its high bytes become lone surrogates, which `bytesOf` turns back. */
export function textOf(bytes: Buffer, start: number, end: number): string {
  const text = bytes.toString('utf8', start, end);
  if (!text.includes('\ufffd')) return text;
  const escape = (name: string): string => {
    const decoded = Buffer.from(name, 'latin1').toString();
    return decoded.includes('\ufffd')
      ? name.replace(/[\x80-\xff]/g, (byte) => String.fromCharCode(0xdc00 + byte.charCodeAt(0)))
      : decoded;
  };
  return bytes.toString('latin1', start, end).split('/').map(escape).join('/');
}

export function bytesOf(text: string): Buffer {
  return Buffer.concat(
    [...text].map((character) =>
      STRAY_BYTE.test(character) ? Buffer.of(character.charCodeAt(0)) : Buffer.from(character),
    ),
  );
}

const TEXT_SIZE = 16384;
let texts: Block | undefined;
let nextText = 0;

/** The address of a C string, which stays good for the next three. */
export function cString(text: string): number {
  texts ??= new Block(4 * TEXT_SIZE);
  const offset = (nextText++ % 4) * TEXT_SIZE;
  const length = STRAY_BYTE.test(text)
    ? bytesOf(text).copy(texts.bytes, offset, 0, TEXT_SIZE - 1)
    : texts.bytes.write(text, offset, TEXT_SIZE - 1);
  texts.bytes[offset + length] = 0;
  return texts.address + offset;
}

let shared: Block | undefined;

/** Where real calls put their results. The next call overwrites it. */
export const scratch = (): Block => (shared ??= new Block(2 ** 19));

export function readLink(path: string): string | undefined {
  const length = sys(NR.readlink, cString(path), scratch().address, 4096);
  return length < 0 ? undefined : textOf(scratch().bytes, 0, length);
}

export const exists = (path: string): boolean =>
  sys(NR.fstatat, AT.FDCWD, cString(path), scratch().address, AT.NOFOLLOW) === 0;
