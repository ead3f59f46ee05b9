import {
  boot,
  CAPABILITY_SETS,
  capabilityNames,
  ID_ROLES,
  NotModelledError,
  oneOf,
  wholeNumber,
  type BootOptions,
  type Capability,
  type Errno,
  type IdKind,
  type Ids,
  type Status,
} from '../../syscalls/api/index.js';
import { spellDirectives } from '../scenario/spell-directives.js';
import { parseConfig, type Config } from './config.js';
import { playCrun } from './crun.js';
import { CONTAINER, Launch, LaunchFailure, PROGRAM, type Caller } from './launch.js';
import { playRunc } from './runc.js';
import { helperPath } from './steps.js';
import { parseSubordinate, type SubordinateRange } from './subordinate.js';

/** Who starts a container, with what, and where. */
export interface OciOptions extends Pick<BootOptions, 'kernel' | 'behaviours' | 'background'> {
  /** The name that errors give the config. */
  readonly file?: string;
  /** Default `runc`. */
  readonly runtime?: 'runc' | 'crun';
  /** The calling user. Default 0; any other makes the container rootless. */
  readonly uid?: number;
  /** The calling user's group. Default: the same number as `uid`. */
  readonly gid?: number;
  /** The calling user's name, as the two files below list it. */
  readonly userName?: string;
  /** The content of /etc/subuid. */
  readonly subuid?: string | Uint8Array;
  /** The content of /etc/subgid. */
  readonly subgid?: string | Uint8Array;
}

/** A process's IDs as one user namespace sees them. */
export interface Identity {
  /** The UIDs. */
  readonly uid: Ids;
  /** The GIDs. */
  readonly gid: Ids;
  /** The supplementary groups. */
  readonly groups: readonly number[];
}

/** The container's process, once it runs its program. */
export interface ContainerProcess {
  /** As it sees itself. */
  readonly inside: Identity;
  /** As the host sees it. */
  readonly outside: Identity;
  /** Its five capability sets, by name. */
  readonly capabilities: Record<'inheritable' | 'permitted' | 'effective' | 'bounding' | 'ambient', Capability[]>;
  /** Whether no_new_privs is set. */
  readonly noNewPrivs: boolean;
  /** Its `status()` as a transcript spells it. */
  readonly status: string;
}

/** Why a container does not start. */
export interface ContainerFailure {
  /** The call that fails; undefined if the runtime or a helper refuses by itself. */
  readonly step: string | undefined;
  /** That call's error. */
  readonly errno: Errno | undefined;
  /** The cause in words. */
  readonly reason: string;
  /** The field at fault, such as `process.user.uid`. */
  readonly field: string;
  /** Its line in the config or, if it is absent, that of the object around it. */
  readonly line: number;
  /** The smallest change that gets past this failure. */
  readonly fix: string;
}

/** The outcome of {@link oci}. */
export interface OciReport {
  /** Whether the container's program would run. */
  readonly starts: boolean;
  /** The runtime and the version that is modelled. */
  readonly runtime: string;
  /** The kernel version. */
  readonly kernel: string;
  /** If it starts, as whom. */
  readonly process: ContainerProcess | undefined;
  /** If not, why. */
  readonly failure: ContainerFailure | undefined;
  /** Where it starts but not as asked, and what had to be assumed. */
  readonly warnings: string[];
  /** What could also stop a real container. */
  readonly notModelled: string;
  /** The runtime's steps as a transcript, in which the container's process is `main`. */
  readonly scenario: string;
}

const RUNTIMES = { runc: ['runc 1.1.5', playRunc], crun: ['crun 1.8.1', playCrun] } as const;
const NOT_MODELLED =
  "Mounts, seccomp, LSMs, cgroups and the image's own files (its /etc/group, set-ID bits) are not modelled.";
const MAX_ID = 2 ** 32 - 2;

/** Plays the credential steps that a runtime takes for a config.json. */
export function oci(source: string | Uint8Array, options: OciOptions = {}): OciReport {
  const [runtime, play] = RUNTIMES[oneOf('runtime', options.runtime ?? 'runc', ['runc', 'crun'])];
  const config = parseConfig(source, options.file ?? 'config.json');
  const warnings: string[] = [];
  const caller = callerOf(options, warnings);
  noteAssumptions(config, caller, warnings);

  const helpers =
    caller.uid === 0 ? {} : { [helperPath('uid')]: { mode: 0o4755 }, [helperPath('gid')]: { mode: 0o4755 } };
  const { kernel: version, behaviours, background } = options;
  const system = {
    kernel: version,
    behaviours,
    background,
    files: { '/usr/bin/runtime': {}, ...helpers, [PROGRAM]: {} },
  };
  const kernel = boot(system);
  warnings.push(...kernel.notices);
  if (!kernel.behaviours.includes('prlimit')) throw new NotModelledError('container runtimes on kernels before 2.6.36');
  const launch = new Launch(kernel, config, caller, warnings);
  let failure: LaunchFailure | undefined;
  try {
    launch.heading(`The calling user starts ${runtime}.`);
    if (caller.gid !== 0) launch.require(CONTAINER, `setgid(${caller.gid})`);
    if (caller.uid !== 0) launch.require(CONTAINER, `setuid(${caller.uid})`);
    launch.require(CONTAINER, 'execve("/usr/bin/runtime")');
    play(launch);
  } catch (error) {
    if (!(error instanceof LaunchFailure)) throw error;
    failure = error;
    if (!failure.call) launch.heading(`Refused: ${failure.why}`);
    // After a helper's failure, its exit is of no interest.
    else launch.lines.length = launch.lines.lastIndexOf(`${failure.call.step} = ${failure.call.result.text}`) + 1;
  }

  const process = failure ? undefined : describeProcess(launch);
  return {
    ...{ starts: !failure, runtime, kernel: kernel.version, process },
    failure: failure && {
      ...{ step: failure.call?.step, errno: failure.call?.result.errno, reason: failure.why },
      ...{ field: failure.blame.field.path, line: failure.blame.field.position.line, fix: failure.blame.fix },
    },
    warnings,
    notModelled: NOT_MODELLED,
    scenario: `${[...spellDirectives(system), '', ...launch.lines].join('\n')}\n`,
  };
}

function callerOf(options: OciOptions, warnings: string[]): Caller {
  const uid = wholeNumber('the calling uid', options.uid ?? 0, MAX_ID);
  const ranges = (kind: IdKind): SubordinateRange[] =>
    parseSubordinate(options[`sub${kind}`] ?? '', `sub${kind}`, uid, options.userName, (text) => warnings.push(text));
  return {
    uid,
    gid: wholeNumber('the calling gid', options.gid ?? uid, MAX_ID),
    subordinate: { uid: ranges('uid'), gid: ranges('gid') },
  };
}

function noteAssumptions({ namespaces, mappings }: Config, caller: Caller, warnings: string[]): void {
  const user = namespaces.find(({ type }) => type === 'user');
  const hasMappings = mappings.uid.extents.length + mappings.gid.extents.length > 0;
  if (!user && hasMappings && caller.uid === 0)
    warnings.push('The mappings are ignored, because linux.namespaces has no user namespace.');
  if (!user?.path) return;
  const joined = `joining the user namespace at ${JSON.stringify(user.path)}`;
  if (!hasMappings) {
    throw new NotModelledError(
      `${joined} (${user.field.path}, line ${user.field.position.line}): its maps cannot be known from the config; copy them into linux.uidMappings and linux.gidMappings`,
    );
  }
  warnings.push(
    `The owner and setgroups setting behind ${joined} cannot be known. It is played as a new namespace with the config's mappings.`,
  );
}

function describeProcess(launch: Launch): ContainerProcess {
  const { value, text } = launch.attempt(CONTAINER, 'status()');
  const seen = value as Status;
  const own = launch.kernel.main.credentials;
  const byRole = (ids: number[]): Ids =>
    Object.fromEntries(ID_ROLES.map((role, index) => [role, ids[index]])) as unknown as Ids;
  const capabilities = Object.fromEntries(
    CAPABILITY_SETS.map((set) => [set, capabilityNames(own[set])]),
  ) as ContainerProcess['capabilities'];

  const asked = launch.config.sets.permitted.map((name) => name.toUpperCase());
  const lost = launch.knownCapabilities.filter(
    (name) => asked.includes(name) && !capabilities.permitted.includes(name as Capability),
  );
  const gained = capabilities.permitted.filter((name) => !asked.includes(name));
  const cure =
    seen.uid[0] === 0
      ? 'root keeps only the bounding and inheritable sets'
      : 'a user other than root keeps only what is ambient, which must be inheritable too';
  if (lost.length > 0) launch.warnings.push(`Lost at execve, since ${cure}: ${lost.join(', ')}.`);
  if (gained.length > 0)
    launch.warnings.push(`Gained at execve, since root gets the whole bounding set: ${gained.join(', ')}.`);
  return {
    inside: { uid: byRole(seen.uid), gid: byRole(seen.gid), groups: seen.groups ?? [] },
    outside: { uid: own.uid, gid: own.gid, groups: own.groups },
    ...{ capabilities, noNewPrivs: own.noNewPrivs, status: text },
  };
}
