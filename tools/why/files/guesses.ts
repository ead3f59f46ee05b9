// Files that nothing shows. Each guess is an unknown of the world, so a symptom can tell against it.

import { octal, type FileSpec } from '../../../syscalls/api/index.js';
import { shellWord } from '../../report/words.js';
import { clueTo } from '../evidence/evidence.js';
import type { Setup } from '../subject.js';
import { baseOf, directory, isBelow, parentOf, type Subtree } from '../subtree.js';
import type { Possibility } from '../worlds/world.js';

/** What a step suggests that one of its paths is. */
export type LikelyFile = 'file' | 'program' | 'directory' | 'socket' | 'absent';

/** Where the facts of a file are from, and how to see the real ones. */
export interface FileDoubt {
  /** As it would follow "if". */
  readonly clause: string;
  /** For a guess, the flag that states the facts. */
  readonly flag?: string;
  /** What would get an allowed step refused, as it would follow "unless". */
  readonly unless?: string;
}

/** A file to guess, with what is known around it. */
export interface UnseenFile {
  readonly path: string;
  readonly likely: LikelyFile;
  readonly subtree: Subtree;
  readonly parent: FileSpec | undefined;
  /** Its mode, if a Dockerfile gives it one. */
  readonly mode: number | undefined;
  /** The path that the step at hand names, if this file is on the way to it. */
  readonly goal: string | undefined;
  /** For a file whose place on the host is known, its path there. */
  readonly hostPathOf: (path: string) => string | undefined;
}

/** How the modes along a path may differ from the usual ones. */
type Modes = 'usual' | 'closed' | 'closed-directory' | 'sticky-directory' | 'missing';

// These stand for IDs that nothing shows. They are of no usual range, so that they meet no real one.
export const STRANGER = 58_001;
const DEVICE_GROUP = 58_002;

export const isMadeUp = (id: number): boolean => id === STRANGER || id === DEVICE_GROUP;

const CLOSED_MODES = { file: 0o600, program: 0o644, directory: 0o700, socket: 0o600 };

const CLOSED_HOME: FileSpec = { ...directory(0o750), uid: STRANGER, gid: STRANGER };

export class Guesses {
  readonly doubts = new Map<string, FileDoubt>();

  constructor(private readonly setup: Setup) {}

  /** Undefined for a file that is taken not to exist. */
  guess(file: UnseenFile): FileSpec | undefined {
    if (this.isClosedHome(file)) {
      this.noteDoubt(file, CLOSED_HOME);
      return CLOSED_HOME;
    }
    const shape = this.shapeOf(file);
    if (!shape) return undefined;
    const guessed = { ...shape, ...this.ownerOf(file, shape), mode: file.mode ?? shape.mode };
    this.noteDoubt(file, guessed);
    return guessed;
  }

  noteDoubt({ path, subtree }: Pick<UnseenFile, 'path' | 'subtree'>, { uid, gid, mode = 0, type }: FileSpec): void {
    const flag = type === 'directory' ? '--directory' : '--file';
    const facts = `belongs to ${describeOwner(uid, gid)} with mode ${octal(mode)}${subtree.adjust ? ' at first' : ''}`;
    this.doubts.set(path, { clause: `${JSON.stringify(path)} ${facts}`, flag });
  }

  /** An image that is built from scratch lacks even the usual directories. */
  isLacking(path: string): boolean {
    const name = JSON.stringify(path);
    return this.setup.world.choose({
      name: `existence of ${path}`,
      command: `ls -ldn ${shellWord(path)}`,
      calls: ['mkdir'],
      rarity: 0.1,
      possibilities: [
        { value: false, clause: `${name} exists` },
        { value: true, clause: `${name} does not exist, as in an image built from scratch` },
      ],
    });
  }

  /** Most systems close a home, which is the likeliest reason why another user's service cannot start from one. */
  private isClosedHome({ path, goal }: UnseenFile): boolean {
    const { settings, world } = this.setup;
    if (parentOf(path) !== '/home' || goal === undefined || !settings.value('ExecStart').startsWith(goal)) return false;
    const user = settings.value('User');
    const isNamedStranger = /^\D/.test(user) && user !== baseOf(path);
    if (goal === path || !(isNamedStranger || (user === '' && settings.on('DynamicUser')))) return false;
    return world.choose({
      name: `mode of ${path}`,
      command: `ls -ld ${shellWord(path)}`,
      isOfFiles: true,
      rarity: 0.5,
      possibilities: [
        { value: false, clause: `${JSON.stringify(path)} lets others pass` },
        { value: true, clause: `${JSON.stringify(path)} is closed to others` },
      ],
    });
  }

  private shapeOf(file: UnseenFile): FileSpec | undefined {
    const { path, likely, subtree, goal } = file;
    if (likely === 'absent') return undefined;
    const usual = usualShape(likely, path, subtree);
    if (goal === undefined || isUsuallyOpen(file) || (path !== goal && path !== parentOf(goal))) return usual;

    const modes = this.modesTowards(goal, file);
    if (path === goal && modes === 'missing' && likely === 'program') return undefined;
    if (path === goal) return modes === 'closed' ? { ...usual, mode: CLOSED_MODES[likely] } : usual;
    if (modes === 'closed-directory') return directory(0o700);
    return modes === 'sticky-directory' ? directory(0o1777) : usual;
  }

  private modesTowards(goal: string, file: UnseenFile): Modes {
    const name = JSON.stringify(goal);
    return this.setup.world.choose<Modes>({
      name: `modes towards ${goal}`,
      command: inspecting(goal, file),
      isOfFiles: true,
      possibilities: [
        { value: 'usual', clause: `${name} and its directory have the usual modes` },
        // Of all guesses, that of a mode is the likeliest to be wrong.
        { value: 'closed', clause: `the mode of ${name} shuts others out`, rarity: 0.95 },
        { value: 'closed-directory', clause: `a directory above ${name} is closed to others`, rarity: 1.2 },
        { value: 'sticky-directory', clause: `${name} is in a sticky directory` },
        { value: 'missing', clause: `${name} does not exist` },
      ],
    });
  }

  private ownerOf(file: UnseenFile, { type }: FileSpec): Pick<FileSpec, 'uid' | 'gid'> {
    const { path, subtree, parent } = file;
    const { standIns } = this.setup.notes;
    const shown = JSON.stringify(path);
    const user = userOfRuntimeFile(file.hostPathOf(path) ?? path);
    if (user !== undefined) return { uid: user, gid: user };
    // Sockets and devices are nearly always root's, and open to a group of their own.
    if (type === 'socket' || type === 'character') {
      standIns.set(DEVICE_GROUP, { whose: shown, command: statOf('%g', path, file) });
      return { uid: 0, gid: DEVICE_GROUP };
    }
    // What lies in a directory most often has its owner.
    const { uid = 0, gid = 0 } = parent ?? subtree.guess ?? {};
    if (isUsuallyOpen(file)) return { uid, gid };
    const place = subtree.path === '/' ? `the files towards ${JSON.stringify(file.goal ?? path)}` : undefined;
    const files = place ?? `the files in ${JSON.stringify(subtree.path)}`;
    const usual: Possibility<boolean> = { value: false, clause: `${files} have their usual owner` };
    const isStrangers = this.setup.world.choose({
      name: `owner in ${subtree.path}`,
      command: inspecting(file.goal ?? path, file),
      isOfFiles: true,
      possibilities: [
        usual,
        {
          value: true,
          clause: `${files} belong to some other user`,
          rarity: this.isGivenAway(subtree) ? 0 : undefined,
        },
      ],
    });
    if (!isStrangers) return { uid, gid };
    if (!standIns.has(STRANGER)) standIns.set(STRANGER, { whose: shown, command: statOf('%u:%g', path, file) });
    return { uid: STRANGER, gid: STRANGER };
  }

  /** Whether the text has a chown of a volume's source to one of the host's accounts. */
  private isGivenAway({ setting }: Subtree): boolean {
    const operand = clueTo('given-away', this.setup.evidence)?.text.split(' ').at(-1);
    return (
      operand !== undefined && setting?.volume?.kind === 'bind' && baseOf(operand) === baseOf(setting.volume.source)
    );
  }
}

/** All in /run/user/1000 is that user's. */
export function userOfRuntimeFile(path: string): number | undefined {
  const [, uid] = /^(?:\/var)?\/run\/user\/(\d{1,9})(?:\/|$)/.exec(path) ?? [];
  return uid === undefined ? undefined : Number(uid);
}

/** Some systems lack these, but none closes them. */
const ALWAYS_OPEN = /^\/(opt|srv|mnt|media|usr\/(local|share|src|lib|sbin)|(usr\/)?bin\/(sh|bash|dash|env))$/;

const isUsuallyOpen = ({ path, subtree }: UnseenFile): boolean => !subtree.setting?.volume && ALWAYS_OPEN.test(path);

function usualShape(likely: Exclude<LikelyFile, 'absent'>, path: string, subtree: Subtree): FileSpec {
  switch (likely) {
    case 'file':
      return isBelow(path, '/dev') ? { type: 'character', mode: 0o660 } : { mode: subtree.guess?.mode ?? 0o644 };
    case 'program':
      return { mode: 0o755 };
    case 'directory':
      return directory(0o755);
    case 'socket':
      return { type: 'socket', mode: 0o660 };
  }
}

function describeOwner(uid = 0, gid = 0): string {
  if (uid === STRANGER) return 'some other user';
  return gid === DEVICE_GROUP ? 'root and a group of its own' : `host ${uid}:${gid}`;
}

/** Quotes would keep the shell from expanding a leading `~` or `$HOME`. */
export const pathWord = (path: string): string => (/^[~$][~$\w./-]*$/.test(path) ? path : shellWord(path));

function statOf(format: string, path: string, { hostPathOf }: Pick<UnseenFile, 'hostPathOf'>): string {
  return `stat -c ${format} ${pathWord(hostPathOf(path) ?? path)}`;
}

/** The command that shows the owners and modes on the way to a path. */
export function inspecting(path: string, { hostPathOf }: Pick<UnseenFile, 'hostPathOf'>): string {
  const onHost = hostPathOf(path);
  if (onHost === undefined) return `ls -ldn ${[parentOf(path), path].map(shellWord).join(' ')}  # in the container`;
  return `namei -l ${pathWord(onHost)}`;
}
