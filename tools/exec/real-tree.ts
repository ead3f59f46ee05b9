import { readdirSync } from 'node:fs';
import {
  ACL_ATTRIBUTE,
  CAPABILITY_ATTRIBUTE,
  FILE_FORMATS,
  FILE_TYPES,
  type FileSource,
  type FileSpec,
  type SourceEntry,
} from '../../syscalls/api/index.js';
import { attributeText } from '../host/attribute-bytes.js';
import { AT, bytesOf, cString, exists, NR, readLink, scratch, sys } from './trace/linux.js';

/** Offsets in struct stat. */
export const STAT = {
  size: 144,
  device: 0,
  inode: 8,
  links: 16,
  mode: 24,
  uid: 28,
  gid: 32,
  length: 48,
  changed: 88,
} as const;

/** Where the model keeps what has no name: pipes, sockets, removed files. */
export const NAMELESS = '/.nameless';

export interface Owner {
  readonly uid: number;
  readonly gid: number;
}

export interface RealFile extends Required<Pick<FileSpec, 'type' | 'uid' | 'gid' | 'mode'>> {
  readonly identity: string;
  readonly links: number;
}

export function statReal(path: string, flags: number = AT.NOFOLLOW): RealFile | undefined {
  const block = scratch();
  if (sys(NR.fstatat, AT.FDCWD, cString(path), block.address, flags) < 0) return undefined;
  const field = (offset: number): number => block.view.getUint32(offset, true);
  return {
    type: FILE_TYPES.find((type) => FILE_FORMATS[type] === (field(STAT.mode) & 0o170000)) ?? 'file',
    uid: field(STAT.uid),
    gid: field(STAT.gid),
    mode: field(STAT.mode) & 0o7777,
    identity: `${block.word(STAT.device)}-${block.view.getBigUint64(STAT.inode, true)}`,
    links: field(STAT.links),
  };
}

/** The real files, as the model first meets them. Those of the user who runs credsim belong to the simulated first user. */
export class RealTree implements FileSource {
  readonly isLive = true;
  readonly invoker: Owner = { uid: process.geteuid?.() ?? 0, gid: process.getegid?.() ?? 0 };
  /** By their first paths, for a scenario. */
  readonly learned = new Map<string, FileSpec>();
  /** While set, the model checks that what it holds is still there. */
  isInDoubt = false;
  private readonly nameless = new Map<string, FileSpec>();

  constructor(
    private readonly firstUser: Owner,
    private readonly declared: ReadonlyMap<string, FileSpec>,
    private readonly keepsRecord: boolean,
  ) {}

  ownerOf({ uid, gid }: Owner): Owner {
    // Root's files are the system's, even when root runs credsim.
    const isMine = uid === this.invoker.uid && uid !== 0;
    return {
      uid: isMine ? this.firstUser.uid : uid,
      gid: gid === this.invoker.gid && gid !== 0 ? this.firstUser.gid : gid,
    };
  }

  /** The path under which the model holds a file without a name. */
  adopt({ type, mode, identity }: RealFile, owner: Owner): string {
    const path = `${NAMELESS}/${identity}`;
    if (!this.nameless.has(path)) this.nameless.set(path, { type: type === 'symlink' ? 'file' : type, mode, ...owner });
    return path;
  }

  lookup(path: string, current: string): SourceEntry | undefined {
    const found =
      current === NAMELESS
        ? ({ type: 'directory', mode: 0o700 } as const)
        : (this.nameless.get(current) ?? this.read(current));
    if (found && this.keepsRecord && !this.learned.has(path)) this.learned.set(path, found);
    return found;
  }

  private read(path: string): SourceEntry | undefined {
    const real = statReal(path);
    if (!real) return undefined;
    const { type, mode, links, identity } = real;
    if (type === 'symlink') return { ...this.ownerOf(real), target: readLink(path) ?? '.' };
    return {
      ...{ type, mode, ...this.ownerOf(real), identity: links > 1 && type !== 'directory' ? identity : undefined },
      acl: attributeOf(path, ACL_ATTRIBUTE),
      caps: type === 'file' && mode & 0o111 ? attributeOf(path, CAPABILITY_ATTRIBUTE) : undefined,
      ...this.declared.get(path),
    };
  }

  list(_: string, current: string): readonly string[] {
    try {
      return readdirSync(bytesOf(current));
    } catch {
      return [];
    }
  }

  hasLost(path: () => string): boolean {
    return this.isInDoubt && !/^\/(proc|\.nameless)(\/|$)/.test(path()) && !exists(path());
  }
}

function attributeOf(path: string, name: string): string | undefined {
  const size = sys(NR.lgetxattr, cString(path), cString(name), scratch().address, 4096);
  return size > 0 ? attributeText(name, scratch().bytes.subarray(0, size)) : undefined;
}
