/** The system call interfaces that are modelled. `arm` is the 32-bit one, with EABI numbers. */
export type Arch = 'x86_64' | 'i386' | 'arm' | 'aarch64';

export interface Abi {
  readonly wordBits: 32 | 64;
  /** The first kernel that had it. */
  readonly since: string;
  readonly numbers: Readonly<Record<string, number>>;
}

// `wait` is wait4 and `prlimit` is prlimit64. On 32-bit ABIs `getrlimit` is ugetrlimit, the one that can say "no limit".

// prettier-ignore
const x86_64 = {
  setuid: 105, setreuid: 113, setresuid: 117, setfsuid: 122, getuid: 102, geteuid: 107, getresuid: 118,
  setgid: 106, setregid: 114, setresgid: 119, setfsgid: 123, getgid: 104, getegid: 108, getresgid: 120,
  getgroups: 115, setgroups: 116, capget: 125, capset: 126, prctl: 157, getrlimit: 97, setrlimit: 160, prlimit: 302,
  fork: 57, clone: 56, execve: 59, exit: 60, exit_group: 231, wait: 61, kill: 62, unshare: 272, setns: 308,
  open: 2, access: 21, read: 0, write: 1,
};

// prettier-ignore
const i386 = {
  setuid: 23, setreuid: 70, setresuid: 164, setfsuid: 138, getuid: 24, geteuid: 49, getresuid: 165,
  setgid: 46, setregid: 71, setresgid: 170, setfsgid: 139, getgid: 47, getegid: 50, getresgid: 171,
  setuid32: 213, setreuid32: 203, setresuid32: 208, setfsuid32: 215, getuid32: 199, geteuid32: 201, getresuid32: 209,
  setgid32: 214, setregid32: 204, setresgid32: 210, setfsgid32: 216, getgid32: 200, getegid32: 202, getresgid32: 211,
  getgroups: 80, setgroups: 81, getgroups32: 205, setgroups32: 206,
  capget: 184, capset: 185, prctl: 172, getrlimit: 191, setrlimit: 75, prlimit: 340,
  fork: 2, clone: 120, execve: 11, exit: 1, exit_group: 252, wait: 114, kill: 37, unshare: 310, setns: 346,
  open: 5, access: 33, read: 3, write: 4,
};

const arm = { ...i386, exit_group: 248, unshare: 337, prlimit: 369, setns: 375 };

// Here `open` is openat and `access` is faccessat. There is no fork; by name it stands for a plain clone.
// prettier-ignore
const aarch64 = {
  setuid: 146, setreuid: 145, setresuid: 147, setfsuid: 151, getuid: 174, geteuid: 175, getresuid: 148,
  setgid: 144, setregid: 143, setresgid: 149, setfsgid: 152, getgid: 176, getegid: 177, getresgid: 150,
  getgroups: 158, setgroups: 159, capget: 90, capset: 91, prctl: 167, getrlimit: 163, setrlimit: 164, prlimit: 261,
  clone: 220, execve: 221, exit: 93, exit_group: 94, wait: 260, kill: 129, unshare: 97, setns: 268,
  open: 56, access: 48, read: 63, write: 64,
};

export const ABIS: Readonly<Record<Arch, Abi>> = {
  x86_64: { wordBits: 64, since: '2.5.5', numbers: x86_64 },
  i386: { wordBits: 32, since: '1.0', numbers: i386 },
  arm: { wordBits: 32, since: '2.1.80', numbers: arm },
  aarch64: { wordBits: 64, since: '3.7', numbers: aarch64 },
};

export const ARCHES = Object.keys(ABIS) as Arch[];
