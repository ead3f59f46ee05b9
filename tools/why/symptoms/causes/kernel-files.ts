// Why a file in /proc or /sys is refused. No image, volume or chown has made it what it is.

import { showPrivileges, showUnit, type Advice, type Case, type Cause, type HintedCause, type Row } from './advice.js';
import { byUserNamespace } from './hinted.js';
import { PIPING_TO_ROOT } from './remedies.js';

export const isKernelsFile = (path = ''): boolean => /^\/(?:proc|sys)\/./.test(path);

const IN_SYSFS = [
  'the file is not there, and to open it with O_CREAT, as > does, gives this error to root too',
  'a udev rule opens it to a group that the process is not in, or has not run yet',
];

const NOT_DELEGATED: HintedCause = {
  words: "the cgroup is root's: a user may change only one that has been delegated to it",
  hints: [],
  remedies: {
    service: "add Delegate=yes, and keep below the service's own cgroup",
    unknown: 'start the program with `systemd-run --user --scope -p Delegate=yes`, and keep below that cgroup',
  },
};

const cgroup: Row = (subject) => ({
  causes: [
    NOT_DELEGATED,
    'the process is not in a login session, as after su or sudo, or the host has cgroup v1, so a rootless engine has no cgroup of its own',
    'the controller is not enabled there, so its files are missing, and to make one gives this error to root too',
    'to move a process also takes the right to write cgroup.procs in the cgroup that holds both its old and its new one',
  ],
  command: [
    subject.setting === 'service' ? showUnit(subject, 'User', 'Delegate') : 'id; cat /proc/self/cgroup',
    `stat -fc %T /sys/fs/cgroup; ls -ldn ${subject.directory} ${subject.path}; cat ${subject.directory}/cgroup.controllers`,
  ].join('; '),
});

const ofProcess: Row = (subject) => ({
  causes: [
    "the process is another user's, and to look into it takes CAP_SYS_PTRACE, which containers lack by default",
    "the process has changed its user, or its program is set-ID or has file capabilities, so it is not dumpable and its files are root's",
    'the file is not for that use, or its value takes a capability, as a lower oom_score_adj takes CAP_SYS_RESOURCE',
  ],
  command: `${showPrivileges(subject, 'ProtectProc')}; ls -ldn ${subject.directory} ${subject.path}`,
});

const NOT_ROOT: HintedCause = {
  words: "the file is root's, and the process is not root",
  hints: [],
  remedies: { unknown: PIPING_TO_ROOT },
};

function setting(subject: Case): Advice {
  const isInSysfs = subject.symptom.path?.startsWith('/sys/') === true;
  const causes: Cause[] = [
    NOT_ROOT,
    byUserNamespace("the process is root in a user namespace only, and the file is the host's"),
    'the kernel does not offer that use of the file, which binds root too',
    ...(isInSysfs ? IN_SYSFS : []),
  ];
  return { causes, command: `${showPrivileges(subject)}; ls -ln ${subject.path}` };
}

export function kernelsFile(subject: Case): Advice {
  const { path = '' } = subject.symptom;
  if (path.startsWith('/sys/fs/cgroup')) return cgroup(subject);
  return /^\/proc\/(?:\d+|self|thread-self)(?:\/|$)/.test(path) ? ofProcess(subject) : setting(subject);
}
