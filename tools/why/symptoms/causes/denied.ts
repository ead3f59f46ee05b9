// Why a call on a file gets EACCES: the modes of the file and of the way to it.

import { isSystemPath } from '../../fixes/precious.js';
import type { Action } from '../symptom.js';
import {
  isDataPath,
  isOfImage,
  isSettingsFile,
  showPath,
  type Case,
  type Cause,
  type HintedCause,
  type Row,
} from './advice.js';
import {
  byUserNamespace,
  DESPITE_FS_GROUP,
  droppedFromRoot,
  KEEPING_ID,
  NOT_IN_DEVICES_GROUP,
  ON_A_CLAIM,
} from './hinted.js';
import { BUILDING_AS_ROOT } from './remedies.js';

export const CLOSED_ON_THE_WAY = 'a directory on the way lacks search (x) permission for the process';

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
export function showAccess(subject: Case): string {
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

export const madeByBuild = ({ symptom: { path = '' } }: Case): HintedCause => ({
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
export const anyUse = denied(
  'the mode of the file, or of the directory in which it would be made, shuts the process out',
);

const execute: Row = (subject) => ({
  causes: [
    ...(isSettingsFile(subject.symptom.path)
      ? [
          "an argument is taken for the program, as when the image has no ENTRYPOINT and the command begins with a file's name",
        ]
      : []),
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

export const DENIED: Partial<Record<Action, Row>> = {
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
