// Failures that launchers and a few programs put in words of their own.

import { nearestTo, type NamedErrno } from './errnos.js';
import { idsIn, NO_IDS, pathsIn, portIn } from './operands.js';
import type { Parts } from './symptom.js';

interface Wording extends Partial<Parts> {
  readonly words: RegExp;
  /** Whether a path in the line is the one that was refused. */
  readonly hasPath?: boolean;
  /** The words also lead errors that are no refusals, such as "not a directory". */
  readonly needsErrno?: boolean;
}

export const WORDINGS: readonly Wording[] = [
  {
    words: /has runAsNonRoot and image|runAsUser breaks non-root policy/,
    failure: 'run-as-non-root',
    isLaunchers: true,
  },
  {
    words: /no matching entries in (?:passwd|group) file|mount callback failed .{0,200}no users found/,
    failure: 'unknown-user',
    isLaunchers: true,
  },
  {
    words: /cannot expose privileged port|Failed to bind port \d+ \(Permission denied\) for option/,
    failure: 'published-port',
    isLaunchers: true,
    action: 'bind-port',
    errno: 'EACCES',
  },
  {
    words:
      /insufficient UIDs or GIDs|not be enough IDs available|no subuid ranges found|cannot find UID\/GID for user|cannot set[ug]id to unmapped|cannot be mapped to a host ID/,
    failure: 'too-few-ids',
    isLaunchers: true,
  },
  {
    words:
      /new[ug]idmap\b.{0,200}(?:fail|not allowed|not found|exit status)|(?:cannot|failed|error).{0,60}new[ug]idmap/,
    failure: 'id-map-helper',
    isLaunchers: true,
  },
  {
    words:
      /SysctlForbidden|forbidden sysctl|sysctl .{1,80} (?:is not in a separate kernel namespace|not allowed in host)/,
    failure: 'sysctl',
    isLaunchers: true,
  },
  {
    words:
      /MountVolume\.SetUp failed for volume \S{1,100} ?: (?:mkdir|open) (?!\/var\/lib\/kubelet\/)|(?:generate spec|Error): [Ff]ailed to mkdir "?\//,
    failure: 'host-path',
    needsErrno: true,
    isLaunchers: true,
    hasPath: true,
  },
  { words: /processing tar file ?\(.{0,200}\): operation not permitted/, failure: 'unpacking', isLaunchers: true },
  // crun's own check gives this errno, before any execve.
  { words: /open executable: [Oo]peration not permitted/, failure: 'not-a-program', isLaunchers: true },
  {
    words: /(?:mounting "(?:sysfs|proc)" to rootfs|mount [`'](?:sysfs|proc)[`'] to ).{0,300}[Oo]peration not permitted/,
    failure: 'kernel-mount',
    isLaunchers: true,
  },
  {
    words: /Failed to (?:create \S{1,200} control group|allocate manager object): Read-only file system/,
    failure: 'own-cgroup',
  },
  {
    words: /error while creating mount source path|Error: statfs /,
    failure: 'mount-source',
    needsErrno: true,
    isLaunchers: true,
    hasPath: true,
  },
  {
    words: /(?:create|make) mount ?point|mounting .{1,600} mkdir |creating file \W{1,2}\S{1,400}\/merged\/\S/,
    failure: 'mount-point',
    needsErrno: true,
    isLaunchers: true,
    hasPath: true,
  },
  { words: /error gathering device information/, failure: 'missing-device', isLaunchers: true, hasPath: true },
  {
    words: /[Ee]rror checking context|error from sender: .{0,400}permission denied|no permission to read from '/,
    failure: 'build-context',
    errno: 'EACCES',
    isLaunchers: true,
    hasPath: true,
  },
  { words: /chdir to cwd/, needsErrno: true, action: 'search', isLaunchers: true, hasPath: true },
  { words: /exec user process caused|standard_init_linux\.go/, needsErrno: true, action: 'execute', isLaunchers: true },
  {
    words: /permission denied while trying to connect to the docker|fetching server API version.{0,80}Permission/i,
    failure: 'engine-socket',
    action: 'connect',
    errno: 'EACCES',
    path: '/var/run/docker.sock',
    hasPath: true,
  },
  { words: /no new privileges\\?" flag is set/, failure: 'no-new-privs', action: 'gain-root' },
  {
    words:
      /effective uid is not 0, is |must be owned by uid 0 and have the setuid bit|must be suid to work properly|sudo: must be setuid root|unable to gain root privileges/,
    failure: 'no-set-uid',
    action: 'gain-root',
  },
  {
    words:
      /^(?:su|runuser): (?:Authentication failure|must be run from a terminal|may not be used by non-root|incorrect password)/,
    failure: 'not-root',
    action: 'setuid',
  },
  { words: /^(?:user|group)(?:add|mod): (?:Permission denied|cannot lock \/etc\/)/, failure: 'not-root' },
  { words: /drop privilege as nonroot user/, failure: 'not-root', action: 'setuid' },
  // mount(8) has these words for EPERM.
  {
    words: /must be superuser to (?:use )?mount|^mount: (?:\S{1,400}: )?permission denied/,
    action: 'mount',
    errno: 'EPERM',
  },
  { words: /cgroup: fork rejected by pids controller/, action: 'fork', errno: 'EAGAIN' },
  { words: /\bfuse:? device not found/, action: 'open', errno: 'ENOENT', path: '/dev/fuse' },
  { words: /must be root to change the host name/, action: 'set-hostname', errno: 'EPERM' },
  { words: /^ping6?: permission denied \(are you root/, action: 'raw-socket', errno: 'EPERM' },
  { words: /Permission denied \(you must be root\)/, action: 'configure-network', errno: 'EPERM' },
  { words: /No permissions? to creat\w+ (?:a )?new namespace/, action: 'unshare', errno: 'EPERM' },
  {
    words:
      /^(?:[\w./-]{1,60}: |\[?\w{1,8}\]?:? )?(?:This (?:script|program|command|container) |You )?(?:must|needs? to|has to) be (?:run as |started as )?(?:root|superuser)\b|^\w+: [Oo]nly root (?:may|can) |requires superuser privilege/i,
    failure: 'not-root',
    action: 'unknown',
  },
  {
    words:
      /cannot find name for user ID|No user exists for uid|getpwuid\(\): uid not found|you do not exist in the passwd database|could not look up effective user ID|whoami: unknown uid|unknown userid \d/,
    failure: 'no-account',
    notKernels: "the program's own look-up of its user",
  },
  {
    words:
      /detected dubious ownership|unsafe repository \(|has wrong ownership|must be owned by (?:the database user|the user identifier)|Bad owner or permissions on|is owned by uid \d+, should be/,
    failure: 'wrong-owner',
    notKernels: "the program's own check of the owner",
    hasPath: true,
  },
  {
    words:
      /(?:[Pp]ermissions?|[Mm]ode) .{0,300}(?:are|is) too (?:open|permissive)|(?:has|have) (?:insecure|unsafe|too open) permissions|bad ownership or modes for|is (?:group or others|group\/world|world)[- ](?:accessible|readable|writable)|must not be (?:accessible|readable|writable) by (?:others|group|other users)|has (?:group or world access|invalid permissions)|World-writable config file|must be accessible by owner only|can only be writable by the owner/,
    failure: 'too-open',
    notKernels: "the program's own check of the mode",
    hasPath: true,
  },
];

/** How engines, runtimes and the kubelet begin their errors. */
export const LAUNCHERS_WORDS =
  /OCI runtime|OCI permission denied|Error response from daemon|Cannot (?:create|start) (?:container|service) |failed to copy file info for |\b(?:runc|crun)(?: create| run)?(?: failed)?:|(?:start|starting) container process|failed to create (?:shim|containerd) task|(?:Create|Run)Container\w*Error|^exec \S+: [a-z]|\/\.local\/share\/containers\/storage\/|\/run\/user\/\d+\/(?:libpod|containers)\b/;

export function inOwnWords(message: string, named: NamedErrno | undefined): Parts | undefined {
  const wording = WORDINGS.find(({ words }) => words.test(message));
  if (!wording || (wording.needsErrno && !named)) return undefined;
  const { failure, isLaunchers, notKernels } = wording;
  const errno = wording.errno ?? named?.errno;
  const action = wording.action ?? (isLaunchers ? 'start' : 'unknown');
  const nearest = wording.hasPath ? nearestTo(named ?? { start: 0, end: 0 }, pathsIn(message)) : undefined;
  const port = action === 'bind-port' ? portIn(message) : undefined;
  const { id, gid } = failure === 'too-few-ids' || failure === 'no-account' ? idsIn(message) : NO_IDS;
  return { errno, action, path: nearest?.path ?? wording.path, port, id, gid, failure, isLaunchers, notKernels };
}
