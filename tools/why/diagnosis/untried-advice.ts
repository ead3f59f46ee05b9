// Advice that the model cannot try. Most of it helps by keeping the program from making the call at all.

import { clueTo } from '../evidence/evidence.js';
import { NO_HOME, USUAL_FILES } from '../files/usual.js';
import type { Obstacle } from '../fixes/goal.js';
import { needOf, ownIdsOf } from '../fixes/needs.js';
import { isInHome } from '../fixes/precious.js';
import { capitalised } from '../fixes/wording.js';
import type { StartRefusal } from '../subject.js';
import { baseOf, isBelow } from '../subtree.js';
import { isDataPath, isSettingsFile } from '../symptoms/causes/advice.js';
import { NAMING_PROGRAM } from '../symptoms/causes/remedies.js';
import type { Finding } from './findings.js';

export const SKIPPING =
  'Have the entrypoint leave out its chown and its change of user when it does not start as root, if the image has a switch for that or is yours';

const OWNING_ON_SERVER =
  'Give the files their owner where they are served or mounted, and start the container as that user, so that it has no chown to make';
const WORKING_AS_OWNER =
  'Run it as a user other than root, and give that user the directory where it is served or mounted';
const ANOTHER_DIRECTORY = 'Give it a working directory that it may enter, with -w, working_dir, workingDir or WORKDIR';
const SUPPLYING = 'Mount a tmpfs on that directory or, in a pod, an emptyDir';
const MOUNTING_OUTSIDE =
  'Have the engine make that mount, with the options that the program wants: a volume, or a tmpfs such as --tmpfs DIRECTORY:exec';
const TAKING_BACK =
  "If that directory is for this container alone, chown it on the host to the ID that is root in the container (a rootless engine's caller), so that the entrypoint can hand it on";
const ANOTHER_HOME =
  'If the program takes this path from HOME, set HOME to a directory that it can write, such as a volume or /tmp';
const SERVICES_HOME =
  'If the program takes this path from HOME, give it one of its own: `StateDirectory=NAME` with `Environment=HOME=/var/lib/NAME`';
const JOINING_ON_HOST =
  "Under rootless podman with crun: be in the device's group on the host, which takes a new login, and add --group-add keep-groups";
const REAL_HOME = 'Give the account a home where it is made, with adduser --home DIRECTORY or useradd --create-home';

const WAITING_FOR_ACCOUNTS =
  "Check that name against the directory service's, with getent; if it is there, add `After=nss-user-lookup.target` to [Unit], so that the service waits for it";

/** Where a program keeps its dot files if its user has no home: `/`, or root's. */
const HOMELESS = /^\/(root\/)?\.\w/;

export const isInPlaceholder = ({ paths: [path = ''] }: Obstacle): boolean => isBelow(path, NO_HOME);

export const runsSettings = ({ step, paths: [path] }: Obstacle): boolean =>
  step.call === 'execve' && isSettingsFile(path);

export function adviceFor({ subject }: Finding, obstacle: Obstacle): string[] {
  const { step, paths, stage } = obstacle;
  const [path = ''] = paths;
  const isImagesDirectory = subject.kind === 'container' && !stage.view.isInVolume(path);
  if (runsSettings(obstacle)) return [capitalised(NAMING_PROGRAM)];
  if (isInPlaceholder(obstacle)) return [ANOTHER_HOME, REAL_HOME];
  if (step.call === 'mount' && subject.kind === 'container') return [MOUNTING_OUTSIDE];
  if (step.call === 'chdir' && isImagesDirectory) return [ANOTHER_DIRECTORY];
  if (step.call === 'mkdir' && isImagesDirectory && USUAL_FILES[path]) return [SUPPLYING];
  if (step.call === 'chown' && stage.view.isOnNfs(path)) return [OWNING_ON_SERVER];
  if (stage.view.isOnNfs(path) && ownIdsOf(stage).uid === 0) return [WORKING_AS_OWNER];
  const { file } = needOf(obstacle);
  const isStrangersData =
    file?.isDirectory && file.uid === undefined && stage.view.isInVolume(file.path) && isDataPath(file.path);
  if (isStrangersData && ownIdsOf(stage).uid === 0) return [TAKING_BACK];
  const isOfSystemAccount = step.call === 'mkdir' && baseOf(path).startsWith('.') && !isInHome(path);
  if (subject.kind === 'service' && isOfSystemAccount && ownIdsOf(stage).uid !== 0) return [SERVICES_HOME];
  const isInNoHome = HOMELESS.test(path) && !stage.view.isInVolume(path) && ownIdsOf(stage).uid !== 0;
  return isInNoHome && subject.kind !== 'process' && step.call !== 'execve' ? [ANOTHER_HOME] : [];
}

/** In place of a fix that would let the model start, and would not help. */
export function adviceForStart({ setup }: Finding, { details }: StartRefusal): string | undefined {
  if (details.refused && runsSettings(details.refused)) return capitalised(NAMING_PROGRAM);
  // A local account would hide one of the same name in LDAP or its like.
  const makesAccount = details.fixes?.some(({ edits }) => edits.some(({ kind }) => kind === 'make-account'));
  return makesAccount && clueTo('directory-service', setup.evidence) ? WAITING_FOR_ACCOUNTS : undefined;
}

/** For where the model has found no fix. It does not change the groups of whoever runs the engine. */
export function lastAdviceFor({ subject }: Finding, obstacle: Obstacle): string[] {
  const { file } = needOf(obstacle);
  const isHostsDevice =
    file !== undefined && isBelow(file.path, '/dev') && file.gid === undefined && Boolean(file.hostGid);
  return subject.kind === 'container' && isHostsDevice ? [JOINING_ON_HOST] : [];
}
