// What other than credentials gives an errno.

import { isLikelyExecution, mayBeExecution } from '../steps.js';
import type { Errno } from '../../../../syscalls/api/index.js';
import type { ClueKind } from '../../evidence/evidence.js';
import type { Action, Symptom } from '../symptom.js';
import { isProcessAction } from '../verbs.js';
import { isShell, showMount, showTaskLimit, showUnit, type Case } from './advice.js';
import { isKernelsFile } from './kernel-files.js';
import { MOVING_PROGRAM } from './remedies.js';

export interface Accusation {
  readonly cause: string;
  /** A shell command. */
  readonly check: string;
  /** What shows it where the error came up, to go with the command for the likely causes. */
  readonly probe?: string;
  readonly remedy?: string;
}

export interface SuspectRow {
  readonly clue?: ClueKind;
  /** Too rare to be named without its clue. */
  readonly needsClue?: boolean;
  readonly gives: (symptom: Symptom) => boolean;
  readonly accuse: (subject: Case) => Accusation;
}

const has = ({ errno }: Symptom, ...errnos: (Errno | undefined)[]): boolean => errnos.includes(errno);
const does = ({ action }: Symptom, ...actions: Action[]): boolean => actions.includes(action);

/** "Is not writable" counts, since it mostly stands for EACCES. */
const isDenied = (symptom: Symptom): boolean =>
  has(symptom, 'EACCES', undefined) && !does(symptom, 'fork', 'gain-root');
const isDevice = ({ path = '' }: Symptom): boolean => /^\/dev\/(?!shm\b|std|fd\/|pts\/)/.test(path);
const isSocket = (symptom: Symptom): boolean => does(symptom, 'connect') || /\.sock$/.test(symptom.path ?? '');
const changesOwnerOrMode = (symptom: Symptom): boolean => does(symptom, 'chown', 'chmod', 'set-times', 'use');

function isOnStorage(symptom: Symptom): boolean {
  const isKernels = isKernelsFile(symptom.path) || symptom.path?.startsWith('/dev/');
  return !isProcessAction(symptom.action) && !isKernels && !does(symptom, 'connect');
}

/** A relabelling of these would lock the host's own services out. */
const SYSTEM_PATH = /^\/(?:(?:etc|usr|var|home|root|run|tmp|boot|lib|bin|sbin|var\/(?:log|lib|run)|home\/[^/]+)\/?)?$/;

function selinux({ symptom, setting, path, directory }: Case): Accusation {
  const audit = 'getenforce; sudo ausearch -m avc -ts recent';
  if (symptom.port !== undefined)
    return { cause: "SELinux does not let the process's domain use that port", check: audit };
  if (isProcessAction(symptom.action))
    return { cause: "SELinux does not allow the call to the process's domain", check: audit };
  const cause = "SELinux does not let the process's domain use a file with that label";
  const remedy =
    setting === 'container'
      ? '--security-opt label=disable turns SELinux off for the container, and :z would not do'
      : undefined;
  if (isSocket(symptom) || isDevice(symptom) || isKernelsFile(symptom.path)) return { cause, check: audit, remedy };
  if (setting !== 'container')
    return {
      cause,
      check: `ls -dZ ${directory} ${path}; ${audit}`,
      remedy:
        'give the file the label that the policy has for such use, with semanage fcontext and restorecon; a file that was moved keeps its old label',
    };
  if (SYSTEM_PATH.test(symptom.path ?? '')) return { cause, check: audit };
  return {
    cause: "SELinux keeps containers from a host's files that are not labelled for them",
    check: audit,
    remedy:
      'add :z to the volume, or :Z if no other container uses it; never on a home or a system directory, since it relabels the files; for those, --security-opt label=disable turns SELinux off for the container',
  };
}

/** A container has no getenforce, but knows its own label. */
const showLabels = ({ setting, path, directory }: Case): string =>
  `ls -dZ ${directory} ${path}; ${setting === 'container' ? 'cat /proc/self/attr/current' : 'getenforce'}`;

function seccomp(subject: Case): Accusation {
  if (subject.setting === 'service')
    return {
      cause:
        'a seccomp filter refuses the call: SystemCallFilter=, or a setting such as RestrictNamespaces= or RestrictSUIDSGID=',
      check: showUnit(subject, 'SystemCallFilter', 'SystemCallErrorNumber', 'RestrictNamespaces', 'RestrictSUIDSGID'),
    };
  if (does(subject.symptom, 'unshare', 'mount', 'set-hostname', 'set-clock'))
    return {
      cause: "a seccomp profile refuses the call, as Docker's does without the call's capability",
      check: 'grep Seccomp /proc/self/status',
    };
  return {
    cause: `${subject.setting === 'container' ? '' : 'in a container, '}an old seccomp profile answers EPERM to calls that it does not know, such as statx, clone3, faccessat2 and fchmodat2, which a newer image's C library makes`,
    check: 'docker version; runc --version',
    remedy: 'update the engine, its runtime and libseccomp on the host',
  };
}

function showFileSystem({ symptom, setting, path, directory }: Case): Pick<Accusation, 'check' | 'probe'> {
  const place = setting === 'container' && !symptom.isLaunchers ? '  # in the container' : '';
  const probe = `df -T ${path} ${directory}`;
  return { check: probe + place, probe };
}

function desktop(subject: Case): Accusation {
  const shared =
    "the file may be shared from macOS or Windows into Docker Desktop's virtual machine, where owners and modes are emulated and the host has the last word";
  if (subject.setting === 'container')
    return { cause: shared, ...showFileSystem(subject), remedy: 'keep this data in a named volume' };
  return {
    cause: `the refusal may be that of macOS or Windows itself, whose rules are not modelled, such as System Integrity Protection; in a container, ${shared}`,
    check: 'uname -s',
  };
}

/** A library's "spawn" names the program, though it is the fork that failed. */
function mayBeRefusedFork(symptom: Symptom): boolean {
  if (does(symptom, 'fork')) return has(symptom, 'EAGAIN', undefined);
  return has(symptom, 'EAGAIN') && /\bspawn/i.test(symptom.text) && symptom.status === undefined;
}

const isRefusedOnStorage = (symptom: Symptom): boolean =>
  isOnStorage(symptom) && (isDenied(symptom) || has(symptom, 'EPERM'));

/** Commonest first. */
export const SUSPECTS: readonly SuspectRow[] = [
  {
    clue: 'task-limit',
    gives: mayBeRefusedFork,
    accuse: (subject) => ({
      cause: 'the cgroup has as many processes and threads as its pids.max allows, which binds root too',
      check: subject.setting === 'service' ? showUnit(subject, 'TasksMax', 'TasksCurrent') : showTaskLimit(subject),
      remedy:
        "raise --pids-limit, TasksMax= or the kubelet's podPidsLimit, unless the program leaks threads or zombies",
    }),
  },
  {
    gives: (symptom) =>
      has(symptom, 'EPERM') && isDevice(symptom) && does(symptom, 'use', 'open', 'read', 'write', 'create'),
    accuse: (subject) => ({
      cause: 'the device cgroup does not allow that device, though its file is there',
      check:
        subject.setting === 'service'
          ? showUnit(subject, 'DevicePolicy', 'DeviceAllow')
          : "docker inspect -f '{{.HostConfig.Devices}} {{.HostConfig.DeviceCgroupRules}}' CONTAINER",
      remedy: 'pass it with --device and not as a volume, or name it in DeviceAllow=',
    }),
  },
  {
    clue: 'noexec',
    gives: (symptom) => has(symptom, 'EACCES') && mayBeExecution(symptom),
    accuse: (subject) => ({
      probe: showMount(subject, subject.path),
      cause: `the program may be on a noexec mount${subject.setting === 'container' ? ', as a tmpfs of Docker is by default' : ''}`,
      check: 'grep noexec /proc/self/mounts',
      remedy: MOVING_PROGRAM,
    }),
  },
  { clue: 'selinux', gives: isDenied, accuse: (subject) => ({ ...selinux(subject), probe: showLabels(subject) }) },
  {
    clue: 'apparmor',
    gives: (symptom) => isDenied(symptom) || (has(symptom, 'EPERM') && does(symptom, 'unshare')),
    accuse: ({ symptom }) => ({
      cause: does(symptom, 'unshare')
        ? 'AppArmor restricts unprivileged user namespaces, as Ubuntu does by default from 24.04'
        : "the process's AppArmor profile does not allow it",
      check: 'sudo journalctl -k -g apparmor=',
      remedy: "add a rule for just that to the program's profile",
    }),
  },
  {
    clue: 'closed-root',
    needsClue: true,
    gives: isDenied,
    accuse: () => ({
      cause: 'others may not read the root directory, which systemd and the runtimes open; its usual mode is 0755',
      check: 'ls -ld /',
    }),
  },
  {
    clue: 'snap',
    needsClue: true,
    gives: (symptom) => isDenied(symptom) || has(symptom, 'EROFS', 'EPERM'),
    accuse: () => ({
      cause:
        "the program or the engine may be a snap, which has a read-only root of its own, and reaches few of the host's files beyond the unhidden ones in a home",
      check: 'snap list; snap connections',
      remedy: "keep the files in a home or in the snap's own directory, or connect the interface that covers them",
    }),
  },
  {
    clue: 'nfs',
    needsClue: true,
    gives: ({ status, errno }) => status === '200/CHDIR' && errno !== 'ENOENT',
    accuse: (subject) => ({
      cause:
        'the working directory may be on NFS, whose server takes root for nobody; an old systemd, such as 239, enters it while still root',
      ...showFileSystem(subject),
      remedy: 'leave out WorkingDirectory= and let the command change its directory, or use a newer systemd',
    }),
  },
  {
    clue: 'nfs',
    gives: (symptom) =>
      isOnStorage(symptom) && (isDenied(symptom) || (has(symptom, 'EPERM', 'EINVAL') && changesOwnerOrMode(symptom))),
    accuse: (subject) => ({
      cause: has(subject.symptom, 'EINVAL')
        ? 'the file may be on NFS 4, whose server cannot map that owner'
        : 'the file may be on NFS, whose server decides: it ignores capabilities, and by default takes root for nobody',
      ...showFileSystem(subject),
      remedy: `set the owner on the server, and run the process as that UID with no chown of its own${subject.setting === 'container' ? " or of an init container's" : ''}`,
    }),
  },
  {
    clue: 'smb',
    needsClue: true,
    gives: isRefusedOnStorage,
    accuse: (subject) => ({
      probe: showMount(subject, subject.directory),
      cause:
        "the file may be on an SMB share, where the mount's options set owners and modes, and the server judges the account that mounted it",
      check: "grep -E ' (cifs|smb3) ' /proc/self/mounts",
      remedy: "mount it with the process's uid= and gid=, and with the file_mode= and dir_mode= that it needs",
    }),
  },
  {
    clue: 'foreign-file-system',
    gives: (symptom) =>
      isOnStorage(symptom) &&
      has(symptom, 'EPERM') &&
      (changesOwnerOrMode(symptom) || does(symptom, 'symlink', 'link', 'mknod', 'bind-path')),
    accuse: (subject) => ({
      cause:
        'the file system may have no Unix owners, modes or special files, as with FAT, exFAT and many shares and FUSE mounts',
      ...showFileSystem(subject),
      remedy: "set the owner with the mount's uid= and gid=, or keep this data on a Linux file system",
    }),
  },
  {
    clue: 'foreign-file-system',
    needsClue: true,
    gives: (symptom) => isOnStorage(symptom) && isDenied(symptom),
    accuse: (subject) => ({
      cause:
        "the mount's options set who may use the file system, and FUSE admits only the user who mounted it unless it has allow_other",
      check: `findmnt -T ${subject.path}`,
      probe: showMount(subject, subject.path),
      remedy: "mount it with the process's uid= and gid= or, if it is FUSE, first with allow_other",
    }),
  },
  {
    clue: 'docker-desktop',
    needsClue: true,
    gives: isRefusedOnStorage,
    accuse: desktop,
  },
  {
    clue: 'virtualbox',
    needsClue: true,
    gives: isRefusedOnStorage,
    accuse: (subject) => ({
      cause:
        "the file may be in a folder that VirtualBox shares (vboxsf), whose owner and mode are the mount's, whatever chown and chmod say",
      ...showFileSystem(subject),
      remedy: "keep this data in a named volume, or run the process as the share's owner",
    }),
  },
  {
    clue: 'wsl',
    needsClue: true,
    gives: isRefusedOnStorage,
    accuse: (subject) => ({
      cause:
        "the file may be on a Windows drive (9p or drvfs), whose owners and modes are the mount's and Windows' own",
      ...showFileSystem(subject),
      remedy: "keep this data in WSL's own file system, or in a named volume",
    }),
  },
  {
    clue: 'nas',
    needsClue: true,
    gives: (symptom) => isRefusedOnStorage(symptom) && !does(symptom, 'execute'),
    accuse: () => ({
      cause: 'the NAS may keep an ACL of its own on the shared folder, which overrules the mode that a container sees',
      check: 'ls -ld FOLDER  # on the NAS; a + marks an ACL',
      remedy: "give the process's user or group that folder in the NAS's own permissions",
    }),
  },
  {
    clue: 'lxc',
    needsClue: true,
    gives: (symptom) => isDenied(symptom) || has(symptom, 'EPERM', 'EINVAL'),
    accuse: ({ symptom }) => ({
      cause:
        isOnStorage(symptom) && !symptom.isLaunchers
          ? "the machine may be an unprivileged LXC container, whose IDs are not the host's: what is mounted in from there shows as nobody's"
          : 'the machine may be an LXC container, whose root lacks privileges that the host has',
      check: 'systemd-detect-virt; cat /proc/self/uid_map',
    }),
  },
  {
    clue: 'userns-remap',
    needsClue: true,
    gives: isRefusedOnStorage,
    accuse: () => ({
      cause:
        "under userns-remap the container's IDs are shifted on the host, so even its root is a stranger to the host's files",
      check: 'cat /proc/self/uid_map  # in the container',
      remedy: "give the directory to the host's ID that this shows for the process",
    }),
  },
  {
    clue: 'openshift',
    needsClue: true,
    gives: (symptom) => !symptom.isLaunchers && (isDenied(symptom) || has(symptom, 'EPERM')),
    accuse: ({ symptom }) => ({
      cause:
        "OpenShift by default runs a pod under a UID of its own choice, in group 0 and with no capabilities, whatever the image's USER",
      check: 'oc get pod POD -o yaml | grep -E "scc|runAsUser|fsGroup"',
      remedy:
        isOnStorage(symptom) && isDenied(symptom)
          ? 'open it to group 0 in the image (chgrp 0 and chmod g=u), or mount an emptyDir on that directory if the image has nothing there that is needed'
          : 'use a variant of the image that needs no root',
    }),
  },
  {
    gives: (symptom) =>
      has(symptom, 'EPERM') &&
      isOnStorage(symptom) &&
      !does(symptom, 'open', 'read', 'list', 'search', 'execute', 'start', 'unknown') &&
      !isLikelyExecution(symptom),
    accuse: ({ path, directory }) => ({
      cause: 'the file or its directory is immutable or append-only, which binds root too',
      check: `lsattr -d ${directory} ${path}`,
      probe: `lsattr -d ${directory} ${path}`,
    }),
  },
  {
    clue: 'seccomp',
    gives: (symptom) =>
      (has(symptom, 'EPERM') &&
        does(symptom, 'fork', 'unshare', 'mount', 'set-hostname', 'set-clock', 'chmod', 'search', 'unknown')) ||
      (has(symptom, 'EPERM') && does(symptom, 'use') && isShell(symptom)) ||
      (has(symptom, undefined) && does(symptom, 'fork')),
    accuse: seccomp,
  },
  {
    clue: 'seccomp',
    needsClue: true,
    gives: (symptom) => has(symptom, 'EPERM'),
    accuse: () => ({
      cause: 'a seccomp filter refuses the call',
      check: 'grep Seccomp /proc/self/status',
      remedy: 'allow that one call in the filter',
    }),
  },
  {
    clue: 'apparmor',
    needsClue: true,
    gives: (symptom) => has(symptom, 'EPERM'),
    accuse: () => ({
      cause: "the process's AppArmor profile withholds the capability that the call takes",
      check: 'sudo journalctl -k -g apparmor=',
    }),
  },
  {
    clue: 'selinux',
    needsClue: true,
    gives: (symptom) => has(symptom, 'EPERM'),
    accuse: () => ({
      cause: "SELinux withholds from the process's domain the capability that the call takes",
      check: 'getenforce; sudo ausearch -m avc -ts recent',
    }),
  },
  {
    gives: (symptom) => has(symptom, 'EROFS') && isOnStorage(symptom),
    accuse: () => ({
      cause: 'Linux made the file system read-only after an error on its disk',
      check: "sudo journalctl -k -g 'read-only|I/O error'",
    }),
  },
];
