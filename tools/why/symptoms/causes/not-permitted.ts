// Why a call on a file gets EPERM: it is for the owner, or takes a capability.

import type { Action } from '../symptom.js';
import { isOfImage, isShell, showPrivileges, type Advice, type Case, type HintedCause, type Row } from './advice.js';
import { madeByBuild } from './denied.js';
import {
  BEYOND_BOUNDING_SET,
  byUserNamespace,
  droppedFromRoot,
  lacking,
  passingDevice,
  PINGS_CAPABILITY,
} from './hinted.js';
import { STEPPING_DOWN } from './remedies.js';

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

export const NOT_PERMITTED: Partial<Record<Action, Row>> = {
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

export const unknownOwnersCall = notOwner(
  'the call, which the line does not name, is one that takes root, as a chown does, or the owner, as a chmod or a removal from a sticky directory does',
  'CHOWN',
  'FOWNER',
);
