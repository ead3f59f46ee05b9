import {
  InputError,
  normalizePath,
  NotModelledError,
  octal,
  type FileSource,
  type FileSpec,
  type SourceEntry,
} from '../../syscalls/api/index.js';
import type { Step } from '../scenario/model.js';
import type { Setting, Trial } from './subject.js';

/** A part of the tree that a process sees: its root, a volume, a directory that is made for it. */
export interface Place {
  readonly path: string;
  readonly setting?: Setting;
  /** The options of the mount, if it is one. */
  readonly mount?: string;
  /** Where its files are on the host, as the input spells it. */
  readonly host?: string;
  /** Real files, and the path among them at which the place begins. */
  readonly real?: { readonly files: FileSource; readonly path: string; readonly isWhole: boolean };
  /** What its top directory is known to be. It is then empty. */
  readonly top?: FileSpec;
  /** The best guess at its files. */
  readonly guess?: FileSpec;
  /** What the launcher does to every file in it. */
  readonly adjust?: (file: FileSpec) => FileSpec;
  readonly notModelled?: string;
}

const directory = (mode: number): FileSpec => ({ type: 'directory', mode });

const USUAL: Readonly<Record<string, FileSpec>> = {
  ...Object.fromEntries(['/tmp', '/var/tmp', '/dev/shm'].map((path) => [path, directory(0o1777)])),
  ...Object.fromEntries(['/', '/etc', '/usr', '/var', '/run', '/home', '/dev'].map((path) => [path, directory(0o755)])),
  '/root': directory(0o700),
  '/etc/shadow': { mode: 0o600 },
  '/dev/null': { type: 'character', mode: 0o666 },
  '/dev/fd': { target: '/proc/self/fd' },
  ...Object.fromEntries(['in', 'out', 'err'].map((end, fd) => [`/dev/std${end}`, { target: `/proc/self/fd/${fd}` }])),
};

export const isBelow = (path: string, top: string): boolean => top === '/' || `${path}/`.startsWith(`${top}/`);
const below = (place: Place, path: string): string => (place.path === '/' ? path : path.slice(place.path.length));

/** The files that a process sees: declared ones, else real ones, else what the step at hand suggests. */
export class FileView implements FileSource {
  /** All that the kernel has asked for and got. */
  readonly seen = new Map<string, SourceEntry>();
  /** For each path that no flag declared, a sentence on where its facts are from. */
  readonly doubts = new Map<string, string>();
  private readonly declared: Map<string, FileSpec>;
  private expected = new Map<string, 'file' | 'program' | 'directory' | 'absent'>();

  constructor(
    private readonly places: readonly Place[],
    private readonly trial: Trial,
  ) {
    const files = Object.entries(trial.options.files ?? {});
    this.declared = new Map(files.map(([path, spec]) => [this.inside(normalizePath(path)), spec]));
  }

  /** A volume's files may be declared by their paths on the host. */
  private inside(path: string): string {
    if (this.placeOf(path).path !== '/') return path;
    const place = this.places.find(({ host, path: top }) => host && top !== '/' && host !== '/' && isBelow(path, host));
    return place ? `${place.path}${path.slice(place.host?.length)}` : path;
  }

  placeOf(path: string): Place {
    const around = this.places.filter((place) => isBelow(path, place.path));
    return around.reduce((deepest, place) => (place.path.length >= deepest.path.length ? place : deepest));
  }

  hostPath(path: string): string | undefined {
    const place = this.placeOf(path);
    return place.host && (`${place.host.replace(/\/$/, '')}${below(place, path)}` || '/');
  }

  /** Lets a step's own arguments say what its paths are likely to be. */
  expect({ call, args, text }: Pick<Step, 'call' | 'args' | 'text'>, from = '/'): string[] {
    const paths = args.filter((arg) => typeof arg === 'string' && (/[/.]/.test(arg) || text.includes(`"${arg}"`)));
    const whole = (paths as string[]).map((path) => normalizePath(path.startsWith('/') ? path : `${from}/${path}`));
    const name = String(call);
    const creates = /^(creat|mkdir|mknod|symlink|link|rename)/.test(name) || text.includes('O_CREAT');
    const isDirectory = /^(chdir|chroot|rmdir|mount)/.test(name) || /O_DIRECTORY|O_TMPFILE|AT_REMOVEDIR|\/"/.test(text);
    const kind = isDirectory ? 'directory' : name === 'execve' ? 'program' : 'file';
    this.expected = new Map(
      whole.map((path, index) => [path, creates && index === whole.length - 1 ? 'absent' : kind]),
    );
    return whole;
  }

  /** A file as it is before the launcher touches it. */
  unadjusted(path: string): SourceEntry | undefined {
    const found = this.declared.get(path) ?? this.find(this.placeOf(path), path);
    return found && { uid: 0, gid: 0, mode: 0o755, ...found, ...this.trial.edits[path] };
  }

  lookup(path: string): SourceEntry | undefined {
    const place = this.placeOf(path);
    if (place.notModelled) throw new NotModelledError(place.notModelled);
    const file = this.unadjusted(path);
    if (!file) return undefined;
    const mount = this.trial.options.mounts?.[path] ?? (place.path === path ? place.mount : undefined);
    const entry = { ...file, ...place.adjust?.(file), ...(mount && { mount }) };
    this.seen.set(path, entry);
    return entry;
  }

  /** What is declared or really there for a service's program. Anything else is an ordinary one. */
  programAt(path: string): FileSpec {
    const real = path.startsWith('/') ? this.trial.options.host?.files.lookup(path, path) : undefined;
    const { uid, gid, mode, caps, acl } = this.declared.get(path) ?? (real?.type === 'file' ? real : {});
    return { uid, gid, mode, caps, acl };
  }

  list(path: string): readonly string[] {
    const place = this.placeOf(path);
    try {
      return place.real?.files.list(`${place.real.path}${below(place, path)}`, path) ?? [];
    } catch {
      if (place.real?.isWhole) throw new InputError(`cannot list ${JSON.stringify(path)}; run this as root`);
      return [];
    }
  }

  private find(place: Place, path: string): SourceEntry | undefined {
    const isOnTheWay = [...this.places.map((each) => each.path), ...this.declared.keys()].some(
      (other) => other !== path && isBelow(other, path),
    );
    if (place.top) return path === place.path ? place.top : isOnTheWay ? directory(0o755) : undefined;
    const parent = normalizePath(`${path}/..`);
    if (place.real) {
      const there = normalizePath(`${place.real.path}/${below(place, path)}`);
      const real = place.real.files.lookup(there, there);
      if (real && !place.real.isWhole) this.doubts.set(path, `${JSON.stringify(path)} is as on this machine`);
      if (real || (place.real.isWhole && !isOnTheWay && !this.declared.has(parent))) return real;
    }
    const leadsOn = isOnTheWay || [...this.expected.keys()].some((other) => other !== path && isBelow(other, path));
    const kind = leadsOn || path === place.path ? 'directory' : (this.expected.get(path) ?? 'directory');
    const usual = place.setting?.volume ? undefined : USUAL[path];
    if (kind === 'absent' && !usual) return undefined;
    // What lies in a directory most often has its owner.
    const { uid = 0, gid = 0 } = (path !== place.path && this.seen.get(parent)) || place.guess || {};
    const mode = kind === 'file' ? (place.guess?.mode ?? 0o644) : 0o755;
    const guess = { uid, gid, ...(usual ?? (kind === 'directory' ? directory(mode) : { mode })) };
    const flag = guess.type === 'directory' ? '--directory' : '--file';
    if (!usual || path === '/etc/shadow') {
      const facts = `belongs to host ${uid}:${gid} with mode ${octal(guess.mode as number)}`;
      this.doubts.set(path, `${JSON.stringify(path)} ${facts}${place.adjust ? ' at first' : ''} (${flag} states it)`);
    }
    return guess;
  }
}
