// Why credentials refuse a call on a file.

import { isSystemPath } from '../../fixes/precious.js';
import { isLikelyExecution, mayBeExecution } from '../steps.js';
import type { Action } from '../symptom.js';
import {
  isDataPath,
  isOfImage,
  isImagesLog,
  isShell,
  isStream,
  isWebServers,
  showMount,
  showPath,
  showPrivileges,
  showUnit,
  type Advice,
  type Case,
  type Cause,
  type HintedCause,
  type Row,
} from './advice.js';
import {
  BEYOND_BOUNDING_SET,
  byUserNamespace,
  DESPITE_FS_GROUP,
  droppedFromRoot,
  KEEPING_GROUPS,
  KEEPING_ID,
  lacking,
  NOT_IN_DEVICES_GROUP,
  ON_A_CLAIM,
  passingDevice,
  PINGS_CAPABILITY,
} from './hinted.js';
import { isKernelsFile, kernelsFile } from './kernel-files.js';
import { readOnly } from './read-only.js';
import { BUILDING_AS_ROOT, PIPING_TO_ROOT, STEPPING_DOWN, WORKING_ELSEWHERE } from './remedies.js';

const CLOSED_ON_THE_WAY = 'a directory on the way lacks search (x) permission for the process';
const NOT_TO_BE_RUN = `the shell was to run the file, which has no execute bit; or ${CLOSED_ON_THE_WAY}`;

function ownersCause({ setting }: Case): string {
  if (setting === 'container')
    return "it belongs to another UID than the process has: a bind mount keeps the host's owner, and what Docker or the image's build has made is root's";
  return setting === 'service'
    ? "it belongs to another user than the unit's User=, often since root made it"
    : 'it belongs to another user, often since root made it';
}

function furtherCauses({ setting, mayStartAtRoot }: Case): Cause[] {
  const withoutOverride = droppedFromRoot(
    'the process is root without CAP_DAC_OVERRIDE, so the mode binds it like any user',
    'DAC_OVERRIDE',
  );
  if (setting === 'service')
    return [
      { words: 'ProtectHome= or InaccessiblePaths= hides it from the service', hints: ['protected-paths'] },
      // Root owns the / in which it would start.
      ...(mayStartAtRoot ? [] : [withoutOverride]),
    ];
  if (setting === 'unknown') return [];
  return [
    byUserNamespace("the engine is rootless or remaps users, so the container's UIDs are not the host's", KEEPING_ID),
    withoutOverride,
  ];
}

/** Also shows whether one of the further causes holds. */
function showAccess(subject: Case): string {
  if (subject.setting === 'service')
    return showPath(subject, 'ProtectHome', 'InaccessiblePaths', 'CapabilityBoundingSet');
  const ofNamespace = subject.setting === 'container' ? '; grep CapEff /proc/self/status; cat /proc/self/uid_map' : '';
  return showPath(subject) + ofNamespace;
}

/** A device may be handed in under any name. One of a single part is the usual choice. */
function renamedDevice({ symptom: { action, path = '' } }: Case): HintedCause[] {
  return path.lastIndexOf('/') > 0 || action === 'mkdir' ? [] : [NOT_IN_DEVICES_GROUP];
}

function causesInPod({ symptom }: Case): HintedCause[] {
  if (isDataPath(symptom.path)) return ON_A_CLAIM;
  return isOfImage(symptom) ? [] : [DESPITE_FS_GROUP];
}

const madeByBuild = ({ symptom: { path = '' } }: Case): HintedCause => ({
  words:
    "the image's build runs this step as its USER, while what COPY, an earlier RUN or an old builder's WORKDIR has made is root's",
  hints: ['image-build'],
  needsHint: true,
  remedies: {
    container: isSystemPath(path, 'image')
      ? BUILDING_AS_ROOT
      : 'use COPY --chown, and chown the directory to that user in a RUN above the USER line',
  },
});

const denied =
  (what: string): Row =>
  (subject) => ({
    causes: [
      `${what}, because ${ownersCause(subject)}`,
      CLOSED_ON_THE_WAY,
      ...furtherCauses(subject),
      ...renamedDevice(subject),
      madeByBuild(subject),
      ...causesInPod(subject),
    ],
    command: showAccess(subject),
  });

const changeOfDirectory = denied('the process may not write to the directory');
const anyUse = denied('the mode of the file, or of the directory in which it would be made, shuts the process out');

const execute: Row = (subject) => ({
  causes: [
    subject.setting === 'container'
      ? 'the file has no execute bit for the process; COPY and bind mounts keep the mode that it has on the host'
      : 'the file has no execute bit for the process',
    CLOSED_ON_THE_WAY,
    'the path names a directory, or a script whose #! interpreter the process may not run',
  ],
  command: `${showPath(subject)}; grep -I -m1 '^#!' ${subject.path}`,
});

const connect: Row = (subject) => ({
  causes: [
    'to connect takes write permission on the socket, and the process is not its owner nor in its group',
    CLOSED_ON_THE_WAY,
  ],
  command: showPath(subject),
});

const search: Row = (subject) => ({
  causes: [
    `${CLOSED_ON_THE_WAY}, because ${ownersCause(subject)}`,
    'a symbolic link on the way leads through such a directory',
    ...furtherCauses(subject),
  ],
  command: showAccess(subject),
});

const DENIED: Partial<Record<Action, Row>> = {
  read: denied('the process may not read it'),
  list: denied('the process may not read the directory'),
  write: denied('the process may not write to it, or to its directory'),
  search,
  // These ask nothing of the file's mode, so their EACCES comes from the way to it.
  chown: search,
  chmod: search,
  create: changeOfDirectory,
  mkdir: changeOfDirectory,
  remove: changeOfDirectory,
  rename: changeOfDirectory,
  link: changeOfDirectory,
  symlink: changeOfDirectory,
  mknod: changeOfDirectory,
  'bind-path': changeOfDirectory,
  execute,
  connect,
};

const UNMAPPED_OWNER =
  "the file's owner or group is not mapped in the process's user namespace, where it shows as 65534 or nobody";

const showOwners = (subject: Case): string =>
  `${subject.setting === 'service' ? '' : 'id; '}${showPrivileges(subject)}; ls -ldn ${subject.directory} ${subject.path}; df -T ${subject.path} ${subject.directory}`;

const ON_A_SHARE: HintedCause = {
  words:
    'the file is on NFS, which by default takes root for nobody, or on a file system that keeps no owners, such as SMB or exFAT',
  hints: ['nfs', 'smb', 'foreign-file-system'],
  yieldsToSuspect: true,
  remedies: {
    container: 'set the owner on the server or by the mount options, and start the container as that user (--user)',
    pod: 'set the owner on the server or by the mount options, and make that user the runAsUser',
  },
};

const notOwner =
  (first: string, ...capabilities: string[]): Row =>
  (subject) => ({
    causes: [
      first,
      droppedFromRoot(`the process is root, but CAP_${capabilities.join(' or CAP_')} was dropped`, ...capabilities),
      byUserNamespace(UNMAPPED_OWNER),
      ON_A_SHARE,
      madeByBuild(subject),
    ],
    command: showOwners(subject),
  });

const sticky = notOwner('the directory is sticky, and the process owns neither it nor the file', 'FOWNER');
const ownerOnly = notOwner('only the owner may do that, and the process is not the owner', 'FOWNER');

/** An entrypoint that gives its data away was written for root, and is root unless someone has said otherwise. */
function chown(subject: Case): Advice {
  const notRoot: HintedCause = {
    words:
      'the process is not root, and to give a file to another user, or to a group that one is not in, takes CAP_CHOWN',
    hints: ['other-user', 'openshift'],
    remedies: STEPPING_DOWN,
  };
  const isOfData = subject.setting === 'container' && !isOfImage(subject.symptom);
  return {
    causes: [
      ...(isOfData ? [ON_A_SHARE, notRoot] : [notRoot, ON_A_SHARE]),
      droppedFromRoot('the process is root, but CAP_CHOWN was dropped', 'CHOWN', 'SETGID', 'SETUID'),
      byUserNamespace(UNMAPPED_OWNER),
    ],
    command: showOwners(subject),
  };
}

const specialFile: Row = ({ directory }) => ({
  causes: [
    "no credential gives this error here, so the file system lacks such files, as do FAT, SMB and a virtual machine's shared folders",
    'the directory is immutable',
  ],
  command: `df -T ${directory}; lsattr -d ${directory}`,
});

const swapFile: Row = ({ path }) => ({
  causes: ['it is in use as swap, which binds root too until swapoff', 'it is immutable'],
  command: `swapon --show; lsattr ${path}`,
});

const lookAtFile: Row = ({ path }) => ({
  causes: [
    'no credential gives this error to a look at a file, so it may be a seccomp filter, as an old one that refuses statx',
    'the file system refuses it, as a FUSE daemon or a share from macOS can',
  ],
  command: `grep Seccomp /proc/self/status; df -T ${path}`,
});

function noChangeOfProfile({ setting, symptom }: Case): HintedCause[] {
  const words =
    "under no_new_privs AppArmor refuses the change to the container's profile, as it does for a Docker that is a snap (`snap list docker` on the host tells)";
  return setting === 'container' ? [{ words, hints: isShell(symptom) ? ['snap', 'no-new-privs'] : ['snap'] }] : [];
}

function mknod(subject: Case): Advice {
  const remedies = subject.symptom.path?.startsWith('/dev/') ? passingDevice(subject.path) : {};
  return {
    causes: [
      lacking(
        'CAP_MKNOD',
        'to make a device takes CAP_MKNOD, which Docker gives to root by default and Podman does not',
        remedies,
      ),
      byUserNamespace(
        'the process is in a user namespace, as under a rootless engine, where no capability allows it',
        remedies,
      ),
      'the process is not root, or the device cgroup does not allow that device',
    ],
    command: showPrivileges(subject, 'PrivateDevices'),
  };
}

/** A shell looks a bare name up in PATH. */
function programOf({ symptom, path }: Case): string {
  if (symptom.path === undefined) return 'PROGRAM';
  return symptom.path.includes('/') ? path : `"$(command -v ${path})"`;
}

const NOT_PERMITTED: Partial<Record<Action, Row>> = {
  chown,
  chmod: ownerOnly,
  'set-times': ownerOnly,
  'set-attribute': (subject) => ({
    causes: [
      'only the owner may set an ACL, and file capabilities take CAP_SETFCAP',
      'trusted.* and other security.* attributes take CAP_SYS_ADMIN, which containers lack by default',
    ],
    command: `${showPrivileges(subject)}; ls -ldn ${subject.path}`,
  }),
  search: lookAtFile,
  'bind-path': specialFile,
  symlink: specialFile,
  remove: (subject) => (/swap/i.test(subject.symptom.path ?? '') ? swapFile(subject) : sticky(subject)),
  rename: sticky,
  link: notOwner(
    "fs.protected_hardlinks forbids a link to another user's file that the process may not both read and write",
    'FOWNER',
  ),
  mknod,
  execute: (subject) => ({
    causes: [
      subject.symptom.text.includes('ping') ? PINGS_CAPABILITY : BEYOND_BOUNDING_SET,
      'the program is a script whose interpreter has such a capability',
      ...noChangeOfProfile(subject),
    ],
    command: `getcap ${programOf(subject)}; ${showPrivileges(subject)}`,
  }),
  open: (subject) => ({
    causes: [
      'the file is a device that the device cgroup does not allow, as when a container gets it by -v and not by --device',
      'the file is immutable or append-only',
      'the call has O_NOATIME, which takes the owner or CAP_FOWNER',
    ],
    command: `ls -ln ${subject.path}; lsattr ${subject.path}`,
  }),
};

const unknownOwnersCall = notOwner(
  'the call, which the line does not name, is one that takes root, as a chown does, or the owner, as a chmod or a removal from a sticky directory does',
  'CHOWN',
  'FOWNER',
);

const REOPENED_STREAM = 'the name reopens a pipe or a terminal that still belongs to the user who started the process';

const LINKED_LOG: HintedCause = {
  words: `the log is a link to /dev/stdout or /dev/stderr, and ${REOPENED_STREAM}`,
  hints: ['stream'],
  needsHint: true,
};

function withLinkedLog(advice: Advice, { symptom, setting, path }: Case): Advice {
  if (setting !== 'container' || !isImagesLog(symptom)) return advice;
  return { causes: [...advice.causes, LINKED_LOG], command: `${advice.command}; ls -lLn ${path}` };
}

function causesOfDeviceRefusal({ symptom, setting }: Case): string[] {
  const ofCgroup =
    'the device cgroup does not allow it: a volume shows the file, but only --device, DeviceAllow=, or in a pod a device plugin or privileged, allows its use';
  if (/^\/dev\/(?:k?mem|port)$/.test(symptom.path ?? ''))
    return [
      'to open it takes CAP_SYS_RAWIO, which no group gives and which is as good as root',
      'the kernel is locked down, as under Secure Boot',
      ofCgroup,
    ];
  const ofDriver = 'its driver asks for a capability, such as CAP_SYS_RAWIO or CAP_NET_ADMIN';
  return setting === 'unknown' ? [ofDriver, ofCgroup] : [ofCgroup, ofDriver];
}

function device(subject: Case): Advice {
  const { symptom, path } = subject;
  if (symptom.errno === 'ENOENT')
    return {
      causes: [
        {
          words: 'the device was not passed to the container, or PrivateDevices= hides it from the service',
          hints: [],
          remedies: passingDevice(path),
        },
        'the host lacks it too: it is unplugged, has another name, or its driver is not loaded',
      ],
      command: `ls -l ${path}`,
    };
  if (symptom.errno === 'EPERM')
    return {
      causes: causesOfDeviceRefusal(subject),
      command: `ls -ln ${path}; ${showPrivileges(subject, 'DevicePolicy', 'DeviceAllow')}`,
    };
  if (isStream(symptom.path ?? ''))
    return {
      causes: [REOPENED_STREAM, "the path leads to /proc/1/fd, and process 1 is another user's"],
      command: 'id; ls -lLn /proc/1/fd/',
    };
  return {
    causes: [
      "the process is not in the device's group, whose number is the host's, whatever its name in an image",
      byUserNamespace(
        "the engine is rootless, so the caller's supplementary groups do not reach the container",
        KEEPING_GROUPS,
      ),
    ],
    command: showAccess(subject),
  };
}

const MOVING = 'move the files out of it';
export const LETTING_PASS = `let that user pass with setfacl -m u:USER:x on the home, or ${MOVING}`;

const CLOSED_HOME: HintedCause = {
  words: 'the path leads through a home, whose mode is often 0700 or 0750, and the daemon is another user',
  hints: [],
  remedies: { service: LETTING_PASS, unknown: LETTING_PASS },
};

const isOfClosedWay = (cause: Cause): boolean => typeof cause === 'string' && cause.startsWith(CLOSED_ON_THE_WAY);

function isDaemonInHome({ symptom, setting }: Case): boolean {
  const { errno, path = '' } = symptom;
  const isDaemon = setting === 'service' || (setting === 'unknown' && isWebServers(symptom));
  return isDaemon && errno === 'EACCES' && /^\/(?:home\/[^/]+|root)\/./.test(path);
}

const STARTED_AT_ROOT: HintedCause = {
  words: 'the path is relative, and a service with no WorkingDirectory= starts in /, where it may not write',
  hints: [],
  remedies: { service: WORKING_ELSEWHERE },
};

const IN_STICKY_DIRECTORY = /^\/(?:tmp|var\/tmp|dev\/shm|(?:run|var)\/lock)\/[^/]+$/;

const ANOTHERS_FILE =
  "the file is another user's in a sticky directory, where fs.protected_regular keeps even root from opening it with O_CREAT, as > and >> do";

function withStickyDirectory(advice: Advice, { symptom: { errno, action, path = '' } }: Case): Advice {
  const mayCreate = errno === 'EACCES' && ['unknown', 'use', 'open', 'write', 'create'].includes(action);
  if (!mayCreate || !IN_STICKY_DIRECTORY.test(path)) return advice;
  return {
    causes: advice.causes.toSpliced(1, 0, ANOTHERS_FILE),
    command: `${advice.command}; cat /proc/sys/fs/protected_regular`,
  };
}

const OPENED_BY_SHELL: HintedCause = {
  words: "in `sudo COMMAND > FILE` it is the caller's own shell that opens the file, before sudo runs",
  hints: ['redirected-sudo'],
  needsHint: true,
  remedies: { unknown: PIPING_TO_ROOT },
};

function withRedirection(advice: Advice, { symptom: { errno, text } }: Case): Advice {
  const isShells = errno === 'EACCES' && /(?<![\w/])-?(?:ba|z|da)?sh: /.test(text);
  return isShells ? { ...advice, causes: [...advice.causes, OPENED_BY_SHELL] } : advice;
}

export function fileAdvice(subject: Case): Advice {
  const additions = [withStickyDirectory, withRedirection, withLinkedLog];
  const advice = additions.reduce((sofar, add) => add(sofar, subject), adviceByCall(subject));
  const { errno, action } = subject.symptom;
  const mayBeWrite = errno !== 'EPERM' && !['read', 'list', 'search', 'execute', 'connect'].includes(action);
  if (!subject.mayStartAtRoot || !mayBeWrite) return advice;
  const entering = `cd "/$(${showUnit(subject, 'WorkingDirectory')} --value)" && pwd`;
  return { causes: [STARTED_AT_ROOT, ...advice.causes], command: `${entering}; ${advice.command}` };
}

function adviceByCall(subject: Case): Advice {
  const { errno, path = '' } = subject.symptom;
  const action = isLikelyExecution(subject.symptom) ? 'execute' : subject.symptom.action;
  if (errno === 'EROFS') return readOnly(subject);
  const isOpen = ['unknown', 'use', 'open', 'read', 'list', 'write', 'create'].includes(action);
  if ((/^\/dev\/(?!shm\b)/.test(path) || isStream(path)) && (isOpen || errno === 'ENOENT')) return device(subject);
  if (isKernelsFile(path) && action !== 'execute') return kernelsFile(subject);
  const row = errno === 'EPERM' ? (NOT_PERMITTED[action] ?? unknownOwnersCall) : (DENIED[action] ?? anyUse);
  const { causes, command } = row(subject);
  // Not even a way through root's home is given.
  const closedHome = path.startsWith('/root/')
    ? { ...CLOSED_HOME, remedies: { service: MOVING, unknown: MOVING } }
    : CLOSED_HOME;
  if (isDaemonInHome(subject))
    return { causes: [closedHome, ...causes.filter((cause) => !isOfClosedWay(cause))], command };
  if (action === 'use' && mayBeExecution(subject.symptom))
    return {
      causes: causes.map((cause) => (cause === CLOSED_ON_THE_WAY ? NOT_TO_BE_RUN : cause)),
      command,
    };
  if (errno !== undefined) return { causes, command };
  const unseen = 'the directory does not exist, or is on a read-only mount: the line does not give the errno';
  return {
    causes: [...causes.filter((cause) => cause !== CLOSED_ON_THE_WAY), unseen],
    command: `${command}; ${showMount(subject, subject.directory)}`,
  };
}
