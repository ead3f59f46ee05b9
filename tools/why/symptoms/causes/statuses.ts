// The causes of systemd's exit statuses.

import type { Status } from '../statuses.js';
import { giving, showUnit, type Advice, type Case, type Cause, type HintedCause, type Row } from './advice.js';

const USER_UNIT = "it is a user's unit, whose manager has no privilege";
const IN_CONTAINER = giving(
  'systemd itself runs in a container that does not allow it',
  'EPERM',
  'EACCES',
  'EINVAL',
  'EROFS',
  'ENOENT',
);
const HIDING = ['protected-paths'] as const;

const unprivileged = (what: string): HintedCause => giving(`${USER_UNIT} ${what}`, 'EPERM', 'EACCES');
const missing = (words: string): HintedCause => giving(words, 'ENOENT', 'ENOTDIR');
/** The errno of a failed look-up differs with systemd's version. */
const unknownName = (words: string): HintedCause => giving(words, 'ESRCH', 'ENOENT', 'EINVAL');
const UNMAPPED: HintedCause = giving('systemd runs in a container whose user namespace does not map that ID', 'EINVAL');

const row =
  (properties: string, ...causes: Cause[]): Row =>
  (subject) => ({
    causes,
    command: [
      showUnit(subject, properties),
      ...(causes.includes(IN_CONTAINER) ? ['systemd-detect-virt -c'] : []),
      `journalctl${subject.managerFlag} -u ${subject.unit} -n 20`,
    ].join('; '),
  });

const priority = (properties: string): Row => row(properties, unprivileged('to raise a priority'), IN_CONTAINER);

const stream = (property: string): Row =>
  row(
    property,
    missing("the file's directory does not exist, and systemd does not make it"),
    giving('the file is on a read-only file system', 'EROFS'),
    unprivileged('to open that file'),
  );

const directory = (property: string): Row =>
  row(
    `${property},DynamicUser`,
    giving(
      'a file or a symbolic link is where the directory should be, as after a change of DynamicUser=',
      'EEXIST',
      'ENOTDIR',
      'ENOENT',
    ),
    giving(
      'its parent is read-only, or on a file system where root may not chown',
      'EROFS',
      'EPERM',
      'EACCES',
      'EINVAL',
    ),
  );

function execution(subject: Case): Advice {
  const { errno, path = '' } = subject.symptom;
  const closed = giving('User= may not search a directory on the way, or ProtectHome= hides it', 'EACCES');
  const ofFile =
    errno === undefined
      ? 'the program, or the interpreter in its #! line, does not exist or has no execute bit'
      : giving('the program has no execute bit for User=', 'EACCES');
  const ofContent =
    errno === undefined
      ? ['it is a script with no #! line, or one that ends in a carriage return']
      : [
          giving('the path names a directory, or a script whose interpreter User= may not run', 'EACCES'),
          giving('the program does not exist at that path', 'ENOENT', 'ENOTDIR'),
          giving(
            'its loader or the interpreter in its #! line does not exist, as when that line ends in a carriage return',
            'ENOENT',
          ),
          { ...giving('ProtectHome=, PrivateTmp= or RootDirectory= hides it', 'ENOENT'), hints: HIDING },
          giving('it is a script with no #! line, an empty file, or a program for another processor', 'ENOEXEC'),
          giving('the program has a file capability that is not in CapabilityBoundingSet=', 'EPERM'),
        ];
  const [properties, look] = errno === 'EPERM' ? ['CapabilityBoundingSet', 'getcap'] : ['ProtectHome', 'file -L'];
  return {
    causes: [...(path.startsWith('/root/') ? [closed, ofFile] : [ofFile, { ...closed, hints: HIDING }]), ...ofContent],
    command: `${showUnit(subject, 'User', properties)}; namei -l ${subject.path}; ${look} ${subject.path}`,
  };
}

/** A change of user beyond RLIMIT_NPROC succeeds, and the execve after it fails. */
export const tooManyTasks: Row = (subject) => ({
  causes: [
    {
      words:
        "User= has more processes and threads than LimitNPROC= (RLIMIT_NPROC) allows, which counts all of that user's, also outside the unit",
      hints: [],
      remedies: { service: 'raise or remove LimitNPROC=; TasksMax= limits the unit alone' },
    },
    'the machine is a container, and the same UID in other containers counts against that limit too',
  ],
  command: `${showUnit(subject, 'User', 'LimitNPROC')}; ps -L --no-headers -U "$(${showUnit(subject, 'User')} --value)" | wc -l; systemd-detect-virt -c`,
});

export const STATUS_ROWS: Readonly<Record<Status, Row>> = {
  '200/CHDIR': (subject) => ({
    causes: [
      missing('WorkingDirectory= does not exist'),
      giving('User= may not search it or a directory on the way, such as a home of mode 0700 or 0750', 'EACCES'),
      giving('ProtectHome=, PrivateTmp= or RootDirectory= hides it', 'ENOENT', 'EACCES'),
    ],
    command: `${showUnit(subject, 'User', 'ProtectHome')}; namei -l "$(${showUnit(subject, 'WorkingDirectory')} --value)"`,
  }),
  '201/NICE': priority('Nice'),
  '203/EXEC': execution,
  '205/LIMITS': row('LimitNOFILE,LimitMEMLOCK,LimitNPROC', unprivileged('to raise a hard limit'), IN_CONTAINER),
  '206/OOM_ADJUST': row('OOMScoreAdjust', unprivileged('to lower the score'), IN_CONTAINER),
  '208/STDIN': row(
    'StandardInput,TTYPath',
    missing('the file or the terminal does not exist'),
    unprivileged('to open it'),
  ),
  '209/STDOUT': stream('StandardOutput'),
  '210/CHROOT': row('RootDirectory', missing('RootDirectory= does not exist'), unprivileged('to call chroot')),
  '211/IOPRIO': priority('IOSchedulingClass'),
  '213/SECUREBITS': row('SecureBits', unprivileged('to set securebits'), IN_CONTAINER),
  '214/SETSCHEDULER': row(
    'CPUSchedulingPolicy',
    unprivileged('to use a real-time policy'),
    "the unit's cgroup has no real-time budget",
    IN_CONTAINER,
  ),
  '216/GROUP': row(
    'User,Group,SupplementaryGroups',
    unknownName('a name in Group= or SupplementaryGroups= is no group on this machine'),
    {
      words: "it is a user's unit with User= or Group=, and its manager may not set groups",
      errnos: ['EPERM'],
      hints: ['user-unit'],
      remedies: { service: 'remove those two, since it runs as its user anyway' },
    },
    UNMAPPED,
  ),
  '217/USER': row(
    'User,PrivateUsers',
    {
      ...unknownName('User= names no account on this machine, or one in a directory service that is not up yet'),
      remedies: {
        service: "if the name is right and is no directory service's, make the account with useradd --system",
      },
    },
    unknownName('a comment follows the name on its line, and is read as part of it'),
    unprivileged('to change user, or the host forbids the namespace that PrivateUsers= takes'),
    UNMAPPED,
  ),
  '218/CAPABILITIES': row(
    'AmbientCapabilities,CapabilityBoundingSet',
    unprivileged('to give or drop capabilities, as PrivateDevices= and ProtectKernelModules= do too'),
    'systemd runs in a container that lacks a capability in AmbientCapabilities=',
  ),
  '222/STDERR': stream('StandardError'),
  '224/PAM': row(
    'PAMName,User',
    'the account is expired, or a PAM module refuses it',
    'a PAM module needs a privilege that systemd lacks in a container',
  ),
  '225/NETWORK': row(
    'PrivateNetwork,NetworkNamespacePath',
    IN_CONTAINER,
    missing('NetworkNamespacePath= does not exist'),
  ),
  '226/NAMESPACE': (subject) =>
    row(
      'ReadWritePaths,ReadOnlyPaths,InaccessiblePaths,BindPaths',
      ...(subject.symptom.errno === 'EROFS'
        ? [
            'a directory that systemd has to make for the sandbox, as in /tmp or /var/tmp, is on a read-only file system',
          ]
        : []),
      {
        ...missing('a path in ReadWritePaths= or its like does not exist, and has no - in front'),
        remedies: { service: 'make that path or, if the service can do without it, put a - in front' },
      },
      IN_CONTAINER,
      unprivileged('to make a mount namespace, and it cannot make a user namespace first'),
    )(subject),
  '227/NO_NEW_PRIVILEGES': row(
    'NoNewPrivileges',
    'a seccomp filter around systemd refuses the prctl',
    'the kernel is older than 3.5',
  ),
  '228/SECCOMP': row('SystemCallFilter', 'the kernel, or an emulator, has no seccomp filters', IN_CONTAINER),
  '229/SELINUX_CONTEXT': row(
    'SELinuxContext',
    'the policy does not know that context',
    'the policy does not allow the change to it',
  ),
  '231/APPARMOR': row('AppArmorProfile', 'the profile is not loaded', IN_CONTAINER),
  '233/RUNTIME_DIRECTORY': directory('RuntimeDirectory'),
  '237/KEYRING': row('KeyringMode', IN_CONTAINER, "the user's quota of keys is used up"),
  '238/STATE_DIRECTORY': directory('StateDirectory'),
  '239/CACHE_DIRECTORY': directory('CacheDirectory'),
  '240/LOGS_DIRECTORY': directory('LogsDirectory'),
  '241/CONFIGURATION_DIRECTORY': directory('ConfigurationDirectory'),
  '243/CREDENTIALS': row(
    'FragmentPath',
    giving('a file in LoadCredential= does not exist or cannot be decrypted', 'ENOENT', 'ENOTDIR', 'EINVAL'),
    IN_CONTAINER,
  ),
};
