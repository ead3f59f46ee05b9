import type { Stat } from '../handlers/paths.js';
import type { CallResult } from './call-result.js';
import type { Flags } from './flags.js';

/** A descriptor by its number, by the name that `open` gave it, or `'AT_FDCWD'`. */
export type Descriptor = number | string;

/** The calls on files. */
export interface FileCalls {
  /** Opens a file. With a name it stays open as that descriptor; without, it is closed again. */
  open(path: string, flags: Flags, mode?: Flags, name?: string): CallResult<0>;
  /** As open, from a directory. */
  openat(from: Descriptor, path: string, flags: Flags, mode?: Flags, name?: string): CallResult<0>;
  /** As openat, with limits on where the path may lead, such as `RESOLVE_IN_ROOT`. */
  openat2(from: Descriptor, path: string, flags: Flags, mode: Flags, resolve: Flags, name?: string): CallResult<0>;
  /** As open with `O_CREAT|O_WRONLY|O_TRUNC`. */
  creat(path: string, mode: Flags, name?: string): CallResult<0>;
  /** Closes a descriptor. */
  close(descriptor: Descriptor): CallResult<0>;
  /** Reads a descriptor, or a path such as `/proc/self/uid_map`. An ordinary file gives no text. */
  read(file: Descriptor): CallResult<string>;
  /** Writes to a descriptor, or once to a path, and returns the number of bytes. */
  write(file: Descriptor, text: string): CallResult<number>;
  /** Cuts a file, which can clear its set-ID bits. */
  truncate(path: string, length: Flags): CallResult<0>;
  /** As truncate. */
  ftruncate(descriptor: Descriptor, length: Flags): CallResult<0>;
  /** Tests a file's permissions with the real IDs. */
  access(path: string, mode: Flags): CallResult<0>;
  /** As access, from a directory. */
  faccessat(from: Descriptor, path: string, mode: Flags): CallResult<0>;
  /** As faccessat; with `AT_EACCESS`, with the IDs that open uses. */
  faccessat2(from: Descriptor, path: string, mode: Flags, flags: Flags): CallResult<0>;
  /** A file's owner, group and mode. */
  stat(path: string): CallResult<Stat>;
  /** As stat, without following a last link. */
  lstat(path: string): CallResult<Stat>;
  /** As stat. */
  fstat(descriptor: Descriptor): CallResult<Stat>;
  /** As stat, from a directory. */
  fstatat(from: Descriptor, path: string, flags?: Flags): CallResult<Stat>;
  /** As fstatat, and for a device also its numbers. */
  statx(from: Descriptor, path: string, flags?: Flags): CallResult<Stat>;
  /** Where a symbolic link points. */
  readlink(path: string): CallResult<string>;
  /** As readlink, from a directory. */
  readlinkat(from: Descriptor, path: string): CallResult<string>;
  /** Sets owner and group; -1 leaves one alone. */
  chown(path: string, uid: number, gid: number): CallResult<0>;
  /** As chown, without following a last link. */
  lchown(path: string, uid: number, gid: number): CallResult<0>;
  /** As chown. */
  fchown(descriptor: Descriptor, uid: number, gid: number): CallResult<0>;
  /** As chown, from a directory. */
  fchownat(from: Descriptor, path: string, uid: number, gid: number, flags?: Flags): CallResult<0>;
  /** Sets the mode. */
  chmod(path: string, mode: Flags): CallResult<0>;
  /** As chmod. */
  fchmod(descriptor: Descriptor, mode: Flags): CallResult<0>;
  /** As chmod, from a directory. */
  fchmodat(from: Descriptor, path: string, mode: Flags): CallResult<0>;
  /**
   * Sets `security.capability` in the words of setcap, `system.posix_acl_access` or `_default` in those of
   * `setfacl --set`, or a `user.` or `trusted.` attribute to any text.
   */
  setxattr(path: string, name: string, value: string): CallResult<0>;
  /** As setxattr. */
  fsetxattr(descriptor: Descriptor, name: string, value: string): CallResult<0>;
  /** Reads one of those. */
  getxattr(path: string, name: string): CallResult<string>;
  /** As getxattr. */
  fgetxattr(descriptor: Descriptor, name: string): CallResult<string>;
  /** Removes one of those. */
  removexattr(path: string, name: string): CallResult<0>;
  /** As removexattr. */
  fremovexattr(descriptor: Descriptor, name: string): CallResult<0>;
  /** As setxattr, without following a last link. */
  lsetxattr(path: string, name: string, value: string): CallResult<0>;
  /** As getxattr, likewise. */
  lgetxattr(path: string, name: string): CallResult<string>;
  /** As removexattr, likewise. */
  lremovexattr(path: string, name: string): CallResult<0>;
  /** The names of the attributes that the caller may know of, sorted and with commas between. */
  listxattr(path: string): CallResult<string>;
  /** As listxattr, without following a last link. */
  llistxattr(path: string): CallResult<string>;
  /** As listxattr. */
  flistxattr(descriptor: Descriptor): CallResult<string>;
  /** Whether the caller may set a file's times: to the present, or to these seconds. */
  utimes(path: string, ...times: [] | [accessed: number, modified: number]): CallResult<0>;
  /** As utimes, from a directory. A time may be `UTIME_NOW` or `UTIME_OMIT`. */
  utimensat(from: Descriptor, path: string, accessed: Flags, modified: Flags, flags?: Flags): CallResult<0>;
  /** With `F_SETLEASE`: takes a lease, `F_RDLCK` or `F_WRLCK`. A later call that would break it goes on, with a note that says so. */
  fcntl(descriptor: Descriptor, command: Flags, argument: Flags): CallResult<0>;
  /** Whether the caller may watch a file for events such as `IN_MODIFY`. */
  inotify_add_watch(path: string, mask: Flags): CallResult<0>;
  /** Makes a directory. */
  mkdir(path: string, mode: Flags): CallResult<0>;
  /** As mkdir, from a directory. */
  mkdirat(from: Descriptor, path: string, mode: Flags): CallResult<0>;
  /** Makes a device, a FIFO or a socket. */
  mknod(path: string, mode: Flags, device?: Flags): CallResult<0>;
  /** As mknod, from a directory. */
  mknodat(from: Descriptor, path: string, mode: Flags, device?: Flags): CallResult<0>;
  /** Makes a symbolic link. */
  symlink(target: string, path: string): CallResult<0>;
  /** As symlink, from a directory. */
  symlinkat(target: string, from: Descriptor, path: string): CallResult<0>;
  /** Gives a file another name. */
  link(path: string, newPath: string): CallResult<0>;
  /** As link, from two directories. */
  linkat(from: Descriptor, path: string, to: Descriptor, newPath: string, flags?: Flags): CallResult<0>;
  /** Removes a name. */
  unlink(path: string): CallResult<0>;
  /** As unlink or, with `AT_REMOVEDIR`, rmdir. */
  unlinkat(from: Descriptor, path: string, flags?: Flags): CallResult<0>;
  /** Removes an empty directory. */
  rmdir(path: string): CallResult<0>;
  /** Moves a name. */
  rename(path: string, newPath: string): CallResult<0>;
  /** As rename, from two directories. */
  renameat(from: Descriptor, path: string, to: Descriptor, newPath: string): CallResult<0>;
  /** As renameat, with `RENAME_NOREPLACE`, `RENAME_EXCHANGE` or 0. */
  renameat2(from: Descriptor, path: string, to: Descriptor, newPath: string, flags: Flags): CallResult<0>;
  /** Sets the bits that new files do not get, and returns the old ones. */
  umask(mask: Flags): CallResult<number>;
  /** Sets the working directory. */
  chdir(path: string): CallResult<0>;
  /** As chdir. */
  fchdir(descriptor: Descriptor): CallResult<0>;
  /** Sets the root directory. */
  chroot(path: string): CallResult<0>;
}
