import type { Errno } from '../../../../syscalls/api/index.js';
import { shellWord } from '../../../report/words.js';
import { clueTo, type Clue, type ClueKind } from '../../evidence/evidence.js';
import type { Surroundings, Symptom } from '../symptom.js';

/** A pod has other words for a container's settings. */
export type Platform = Surroundings | 'pod';

export type Remedies = Partial<Record<Platform, string>>;

/** A cause that moves to the top where the input points to it, and so brings a remedy of its own. */
export interface HintedCause {
  readonly words: string;
  readonly hints: readonly ClueKind[];
  /** The only errors that it gives. Default: any. */
  readonly errnos?: readonly Errno[];
  /** What keeps it in its place all the same. */
  readonly unless?: ClueKind;
  /** Too rare to be named without a hint. */
  readonly needsHint?: boolean;
  /** Set if a hint makes a suspect of it, which says more. */
  readonly yieldsToSuspect?: boolean;
  readonly remedies?: Remedies;
  /** The capabilities of which it says that the process lacks one. */
  readonly lacks?: readonly string[];
  /** Set if it tells why a capability that is granted does not count. */
  readonly despiteGrant?: 'not-root' | 'user-namespace';
}

/** What the settings that were read give the process. */
export interface Standing {
  readonly granted: readonly string[];
  /** As with podman's --cap-add, and with AmbientCapabilities=. */
  readonly holdsWithoutRoot: boolean;
  readonly isInUserNamespace: boolean;
}

export type Cause = string | HintedCause;

export const giving = (words: string, ...errnos: Errno[]): HintedCause => ({ words, hints: [], errnos });

export interface Advice {
  /** Likeliest first. */
  readonly causes: readonly Cause[];
  /** One line for a shell, whose output tells the causes apart. */
  readonly command: string;
}

/** What a table's row may put in its words. */
export interface Case {
  readonly symptom: Symptom;
  readonly setting: Surroundings;
  /** As one word of a shell command; `PATH` if the line names none. */
  readonly path: string;
  /** Likewise, the directory that holds it. */
  readonly directory: string;
  /** Likewise, the service; `UNIT` if the line names none. */
  readonly unit: string;
  /** What makes systemctl and journalctl ask a user's manager, or nothing. */
  readonly managerFlag: string;
  /** Whether the path is relative, in a system's service that is not shown to have a working directory. */
  readonly mayStartAtRoot: boolean;
}

export type Row = (subject: Case) => Advice;

export function caseOf(symptom: Symptom, setting: Surroundings, clues: readonly Clue[]): Case {
  const { path, speaker } = symptom;
  const unit = [speaker, clueTo('service', { clues })?.text].find((name) => /[^@]\.service$/.test(name ?? ''));
  return {
    symptom,
    setting,
    path: path === undefined ? 'PATH' : operand(path),
    directory: path === undefined ? 'DIRECTORY' : operand(directoryOf(path)),
    unit: unit === undefined ? 'UNIT' : operand(unit),
    managerFlag: clueTo('user-unit', { clues }) ? ' --user' : '',
    mayStartAtRoot:
      setting === 'service' &&
      isRelative(path) &&
      !clues.some(({ kind }) => kind === 'working-directory' || kind === 'user-unit'),
  };
}

export const isRelative = (path: string | undefined): path is string => path !== undefined && !/^[/~$%]/.test(path);

function operand(text: string): string {
  if (text.startsWith('~/')) return `~/${shellWord(text.slice(2) || '.')}`;
  return shellWord(text.startsWith('-') ? `./${text}` : text);
}

function directoryOf(path: string): string {
  const slash = path.lastIndexOf('/', path.length - 2);
  return slash < 0 ? '.' : path.slice(0, slash) || '/';
}

export const showUnit = ({ unit, managerFlag }: Case, ...properties: string[]): string =>
  `systemctl${managerFlag} show ${unit} -p ${properties.join(',')}`;

/** Shows the IDs and capabilities of the process. A service's are those that its unit asks for. */
export function showPrivileges(subject: Case, ...properties: string[]): string {
  if (subject.setting === 'service') return showUnit(subject, 'User', 'CapabilityBoundingSet', ...properties);
  return "grep -E '^(Uid|CapEff|CapBnd|NoNewPrivs)' /proc/self/status; cat /proc/self/uid_map";
}

/** Shows who the process is, and every directory on the way to the path. */
export function showPath(subject: Case, ...properties: string[]): string {
  const { setting, path, directory, symptom } = subject;
  if (setting === 'service')
    return `${showUnit(subject, 'User', 'Group', 'SupplementaryGroups', ...properties)}; namei -l ${path}`;
  // Many images lack namei.
  const above = directoriesAbove(symptom.path).map(operand).join(' ') || directory;
  const who = isWebServers(symptom) ? 'ps -eo user,group,args' : 'id';
  return setting === 'container' ? `${who}; ls -ldn ${above} ${path}` : `${who}; namei -l ${path}`;
}

/** Shows the options of the mount that holds a path. Many images lack findmnt. */
export const showMount = ({ setting }: Case, path: string): string =>
  `findmnt -T ${path}${setting === 'container' ? ' || cat /proc/self/mounts' : ''}`;

export const SHOW_VPS_LIMIT = 'sudo grep -s numproc /proc/user_beancounters';

/** Outside a container the cgroup at fault may be any above the process's own. Each counts the forks that it has refused. */
export const showTaskLimit = ({ setting }: Case): string =>
  setting === 'container'
    ? 'cat /sys/fs/cgroup/pids.max /sys/fs/cgroup/pids.current /sys/fs/cgroup/pids.events'
    : `grep -rvx --include=pids.events 'max 0' /sys/fs/cgroup; ${SHOW_VPS_LIMIT}`;

/** nginx and Apache put the errno's number in brackets. Their workers are not the user that starts them. */
export const isWebServers = ({ text }: Symptom): boolean => /\(13(?:: |\))Permission denied/.test(text);

/** In these words a runtime tells of its own look at a program's mode, which comes before anything else can refuse it. */
export const isRefusedByMode = ({ isLaunchers, errno, text }: Symptom): boolean =>
  isLaunchers === true && errno === 'EACCES' && /\bexec: /.test(text);

/** No shell has a file capability, and make looks at its shell with a call that old seccomp profiles refuse. */
export const isShell = ({ path = '' }: Symptom): boolean => /\/(?:ba|da|a)?sh$/.test(path);

export const isSettingsFile = (path = ''): boolean =>
  /\.(?:service|socket|timer|conf|cfg|ini|ya?ml|toml|json|xml|txt|log)$/.test(path);

export const isStream = (path: string): boolean => /^\/dev\/(?:std|fd\/)|^\/proc\/\w+\/fd\//.test(path);

/** Images of web servers link these to the standard streams. */
export const isImagesLog = ({ path = '', errno }: Symptom): boolean =>
  errno === 'EACCES' && /^\/var\/log\/.+[._]log$/.test(path);

/** Programs keep their own files here, and seldom a volume. */
export const isOfImage = ({ path = '' }: Symptom): boolean =>
  /^\/(?:usr\/(?:local\/)?s?bin|s?bin|tmp|run|var\/(?:run|cache|tmp))(?:\/|$)/.test(path);

/** Where programs keep what has to last, so most likely a volume that they write. */
export const isDataPath = (path = ''): boolean =>
  /^\/(?:var\/lib|bitnami|mnt)\/.|[/._-](?:data|storage|db)(?:\/|$)/.test(path);

const MOST_DIRECTORIES = 8;

function directoriesAbove(path: string | undefined): string[] {
  const above: string[] = [];
  for (let at = directoryOf(path ?? ''); above.length < MOST_DIRECTORIES; at = directoryOf(at)) {
    if (at === '/' || at === '.' || at === '~') break;
    above.unshift(at);
  }
  return above;
}
