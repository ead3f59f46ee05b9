// One world that reproduces an error, in words: what must be so, why it is refused, and what fixes that.

import type { ReaderNames } from '../../../syscalls/api/index.js';
import { shellAt } from '../evidence/evidence.js';
import { describeStartRefusal } from '../failure.js';
import { isMadeUp } from '../files/guesses.js';
import { NO_HOME } from '../files/usual.js';
import type { Goal, Obstacle } from '../fixes/goal.js';
import { needOf, ownIdsOf, PING_GROUPS } from '../fixes/needs.js';
import type { Explanation } from '../report.js';
import { SOME_ID } from '../symptoms/steps.js';
import type { Symptom } from '../symptoms/symptom.js';
import { causeOf, fileDoubtsOf, NEW_NAME, restsOnGuess } from '../tries.js';
import { IMAGE_USER } from '../image/user.js';
import { baseOf, isBelow } from '../subtree.js';
import { BESIDE_DEVICE } from '../symptoms/causes/hinted.js';
import type { Unknown } from '../worlds/world.js';
import { fixesFor, needsRootInVain } from './chosen-fixes.js';
import { deeperCauseOf } from './deeper-causes.js';
import type { Finding } from './findings.js';
import { SOME_WORKDIR } from './places.js';
import { adviceForStart, isInPlaceholder } from './untried-advice.js';

const UNKNOWN_ACCOUNTS = { uid: 'OWNER', gid: 'GROUP' };

const ONLY_ROOT_PREPARES =
  'The container does not start as root, and only root can give files away or step down to another user.';
const HAS_NO_HOME = `${NO_HOME} is the home of an account that has none, as from adduser --system, and is meant not to exist.`;

/** `fuller` also has the steps of the other errors of the same process, so that one fix may do for all. */
export function explanationOf(symptom: Symptom, finding: Finding, fuller?: Goal): Explanation {
  const { subject, setup, reproduction } = finding;
  if ('refusal' in reproduction) {
    const { step, reason, field, line, fix } = describeStartRefusal(subject, setup, reproduction.refusal);
    const { refused } = reproduction.refusal.details;
    const fixes = [adviceForStart(finding, reproduction.refusal) ?? fix];
    const cause = `${reason} It comes of ${field} (line ${line}).`;
    return { name: subject.name, step, reason: cause, assumptions: assumptionsOf(finding, refused), fixes };
  }
  const { obstacle, goal } = reproduction;
  const deeper = deeperCauseOf(symptom, finding, obstacle);
  return {
    name: subject.name,
    step: obstacle.step.text,
    reason: [
      originOf(obstacle),
      causeOf(obstacle.result, namesIn(finding)),
      deeper?.reason,
      needsRootInVain(symptom, finding, obstacle) && ONLY_ROOT_PREPARES,
      ownStandInOf(finding, obstacle),
      standInOf(symptom, obstacle),
      furtherNeedOf(obstacle),
      isInPlaceholder(obstacle) && HAS_NO_HOME,
    ]
      .filter(Boolean)
      .join(' '),
    assumptions: [
      ...assumptionsOf(finding, obstacle),
      ...(reproduction.isSecondReading ? [] : assumptionsOfCall(symptom, obstacle)),
      ...assumptionsOfRoot(symptom, finding, obstacle),
      ...assumptionsOfPing(finding, obstacle),
      ...(deeper?.assumptions ?? []),
    ],
    fixes: fixesFor(symptom, finding, { obstacle, goal, fuller }, deeper),
  };
}

function originOf(obstacle: Obstacle): string | undefined {
  const { command } = obstacle;
  return command && command.line > 0 ? `It is ${command.text} (${command.file}:${command.line}).` : undefined;
}

function furtherNeedOf({ paths: [path = ''] }: Obstacle): string | undefined {
  const need = BESIDE_DEVICE[path];
  return need && `To use that device also takes ${need}.`;
}

function ownStandInOf({ setup }: Finding, { stage }: Obstacle): string | undefined {
  const { uid } = ownIdsOf(stage);
  const standIn = setup.notes.standIns.get(uid);
  return standIn && !standIn.hostName ? `Here ${uid} stands for the IDs of ${standIn.whose}.` : undefined;
}

/** A pod that is pasted without any volume has most likely been cut down. */
export function hidesItsVolumes({ subject, setup, reproduction }: Finding): boolean {
  const isPods = subject.kind === 'container' && setup.settings.all('runAsUser', 'runAsNonRoot', 'fsGroup').length > 0;
  return (
    isPods && setup.settings.volumes.length === 0 && 'obstacle' in reproduction && restsOnGuess(reproduction.obstacle)
  );
}

function standInOf({ id }: Symptom, { step, command }: Obstacle): string | undefined {
  if (step.call === 'mount' && !command) return "This mount stands for the program's own.";
  if (id !== undefined || command) return undefined;
  const standIn = [SOME_ID, SOME_ID - 1].find((each) => step.args.flat().includes(each));
  return standIn === undefined ? undefined : `The line names no ID, so ${standIn} stands for it.`;
}

function namesIn({ setup }: Finding): ReaderNames {
  const { standIns } = setup.notes;
  return {
    task: () => 'the process',
    account: (kind, id) => (isMadeUp(id) ? UNKNOWN_ACCOUNTS[kind] : standIns.get(id)?.hostName),
    isStandIn: (_kind, id) => isMadeUp(id) || standIns.get(id)?.hostName !== undefined,
  };
}

const isSquashed = ({ paths, stage }: Obstacle): boolean =>
  ownIdsOf(stage).uid === 0 && paths.some((path) => stage.view.isOnNfs(path));

/** Even the usual guess at a share decides what its server makes of root. */
function isBehindServersRefusal({ share }: Unknown<unknown>, obstacle: Obstacle | undefined): boolean {
  if (share === undefined || !obstacle) return false;
  return isSquashed(obstacle) && obstacle.paths.some((path) => isBelow(path, share));
}

/** That root is squashed explains nothing if the image has another user. A prompt settles that. */
function assumptionsOfRoot(symptom: Symptom, { setup }: Finding, obstacle: Obstacle): string[] {
  if (!isSquashed(obstacle) || shellAt(symptom, setup.evidence)) return [];
  const usual = setup.world.choices.filter(({ index, unknown }) => index === 0 && unknown.name === IMAGE_USER);
  return usual.map(({ clause }) => clause);
}

const turnsOnPingGroups = (obstacle: Obstacle): boolean => needOf(obstacle).sysctl?.name === PING_GROUPS;

/** Distributions and engines differ in this sysctl. */
function assumptionsOfPing({ setup }: Finding, obstacle: Obstacle): string[] {
  const isStated = setup.settings.values('sysctl').some((value) => value.startsWith(PING_GROUPS));
  return turnsOnPingGroups(obstacle) && !isStated ? [`${PING_GROUPS} is as below`] : [];
}

/** What must be so for this world to be the real one. */
function assumptionsOf(finding: Finding, obstacle: Obstacle | undefined): string[] {
  const { subject, setup, reproduction } = finding;
  const ofFiles = obstacle ? fileDoubtsOf(obstacle).map(({ clause }) => clause) : [];
  const isToldByFiles = obstacle !== undefined && restsOnGuess(obstacle);
  const telling = setup.world.choices.filter(({ index, unknown }) => {
    if (isBehindServersRefusal(unknown, obstacle)) return true;
    if (unknown.isOfFiles) return index > 0 && !isToldByFiles;
    return index > 0 || unknown.isOpen || unknown.isAlwaysGuessed;
  });
  const isUnlikely = 'obstacle' in reproduction && reproduction.isSecondReading;
  const ofReading = isUnlikely ? [`the call is ${reproduction.obstacle.step.text}`] : [];
  const ofVolumes = hidesItsVolumes(finding) ? ['no volume is mounted there'] : [];
  const ofProcess = subject.kind === 'process' ? setup.notes.conditions : [];
  return [...ofProcess, ...ofReading, ...ofVolumes, ...telling.map(({ clause }) => clause), ...ofFiles];
}

/** What must be so of the call, where the line itself does not say. */
function assumptionsOfCall({ action, errno, path }: Symptom, { step, command, paths }: Obstacle): string[] {
  const namesNoCall = !command && (action === 'use' || action === 'unknown');
  if (!namesNoCall) return [];
  if (step.call === 'mkdir') return [`${paths[0]} is a directory that the program is to make`];
  const isWriteInside = errno === 'EACCES' && path !== undefined && baseOf(paths[0] ?? '') === NEW_NAME;
  if (isWriteInside) return ['the program is to write there, which the line does not say'];
  return /^(?:chown|chmod|unlink|utimes)$/.test(String(step.call)) ? [`the call is ${step.call}`] : [];
}

/** The commands that show whether a world is the real one. */
export function commandsFor({ setup, reproduction }: Finding): string[] {
  const obstacle = 'obstacle' in reproduction ? reproduction.obstacle : reproduction.refusal.details.refused;
  const telling = setup.world.choices.filter(
    ({ index, unknown }) =>
      index > 0 || unknown.isOpen || unknown.isAlwaysGuessed || isBehindServersRefusal(unknown, obstacle),
  );
  const commands = telling.map(({ unknown }) => unknown.command);
  if (obstacle && turnsOnPingGroups(obstacle))
    commands.unshift('cat /proc/sys/net/ipv4/ping_group_range  # where the error came up');
  const [path] = obstacle?.paths ?? [];
  if (obstacle && path !== undefined && restsOnGuess(obstacle)) commands.push(obstacle.stage.view.commandFor(path));
  // A shell in the container starts in that directory.
  return commands.filter(Boolean).map((command) => command.replaceAll(` ${SOME_WORKDIR}`, ' .'));
}
