// Which of the fixes that work are given for an error, and in what order.

import { clueTo } from '../evidence/evidence.js';
import { runs } from '../fixes/fix.js';
import type { Goal, Obstacle } from '../fixes/goal.js';
import { ownIdsOf } from '../fixes/needs.js';
import { changesUser, givesMuchAway } from '../fixes/risks.js';
import { findFixes } from '../fixes/search.js';
import { describeFix, hasPlaceholders, type Offer } from '../fixes/wording.js';
import { valuesWith } from '../reasons.js';
import { isBelow, parentOf } from '../subtree.js';
import type { Symptom } from '../symptoms/symptom.js';
import { restsOnGuess } from '../tries.js';
import { CONTAINERS_LANGUAGE } from './bare-process.js';
import type { DeeperCause } from './deeper-causes.js';
import type { Finding } from './findings.js';
import { isPreparation } from './reproduce.js';
import { adviceFor, isInPlaceholder, lastAdviceFor, runsSettings, SKIPPING } from './untried-advice.js';

const MAX_FIXES = 3;

/** A refusal, and how far a fix has to get the process. */
interface Task {
  readonly obstacle: Obstacle;
  readonly goal: Goal;
  /** It also has the steps of the other errors of the same process. */
  readonly fuller: Goal | undefined;
}

export function fixesFor(symptom: Symptom, finding: Finding, task: Task, deeper: DeeperCause | undefined): string[] {
  const { obstacle } = task;
  const isBesideThePoint = isInPlaceholder(obstacle) || runsSettings(obstacle) || deeper?.replacesFixes;
  const offers = isBesideThePoint ? [] : offersFor(finding, task);
  const lasting = finding.subject.language === CONTAINERS_LANGUAGE ? offers.filter(survivesInImage) : offers;
  const usable = isOfBuild(finding) ? lasting.filter(worksInBuild) : lasting;
  const isOfUnseenEntrypoint = needsRootInVain(symptom, finding, obstacle) && !obstacle.command && symptom.id !== 0;
  // What else that entrypoint does as root is not known.
  const hedged = (offer: Offer): Offer =>
    isOfUnseenEntrypoint && offer.risk !== 'root' ? { ...offer, mayNeedRoot: true } : offer;
  const fixes = bestOf(usable, finding, obstacle).map((offer) => describeFix(hedged(offer), finding.subject.language));
  if (deeper && !offers.some(isSafe)) fixes.unshift(deeper.advice);
  if (fixes.length === 0) fixes.push(...lastAdviceFor(finding, obstacle));
  return [...(isOfUnseenEntrypoint ? [SKIPPING] : []), ...adviceFor(finding, obstacle), ...fixes];
}

const isEntrypoints = ({ step }: Obstacle): boolean => /^(chown|set)/.test(String(step.call));

/** Whether a container that does not start as root has begun to do what root does before it steps down. */
export const needsRootInVain = (symptom: Symptom, { subject }: Finding, obstacle: Obstacle): boolean =>
  isPreparation(symptom) &&
  isEntrypoints(obstacle) &&
  subject.kind === 'container' &&
  ownIdsOf(obstacle.stage).uid !== 0;

const isOfBuild = ({ subject, setup }: Finding): boolean =>
  subject.kind === 'container' && !setup.settings.last('image') && clueTo('image-build', setup.evidence) !== undefined;

const isSafe = ({ risk }: Offer): boolean => !givesMuchAway(risk);

/** No flag, mount or file of the host's reaches a step of a build. */
const worksInBuild = ({ fix }: Offer): boolean =>
  fix.edits.every((edit) =>
    edit.kind === 'change-file' ? edit.file.where === 'image' : edit.kind === 'setcap' || changesUser(edit),
  );

/** Few builders keep an ACL in a layer. */
const survivesInImage = ({ fix }: Offer): boolean => !runs('setfacl', fix);

const keepsSettings = ({ fix }: Offer): boolean => !fix.edits.some(({ kind }) => kind === 'remove');

/** One fix for all is better than several, unless it takes root, or the removal of a setting, to do for all. */
function offersFor({ subject, setup }: Finding, { obstacle, goal, fuller }: Task): Offer[] {
  const forAll = fuller ? findFixes(subject, setup, obstacle, fuller) : [];
  return forAll.some((offer) => isSafe(offer) && keepsSettings(offer))
    ? forAll
    : findFixes(subject, setup, obstacle, goal);
}

/** Whatever gives much away is for when nothing else helps. To start as root is right only for what steps down. */
function bestOf(offers: readonly Offer[], { subject }: Finding, obstacle: Obstacle): Offer[] {
  const stepsDown = isEntrypoints(obstacle);
  const hasSafeOffer = offers.some(isSafe);
  // A guess at a mode is no ground to give root.
  if (!stepsDown && !hasSafeOffer && restsOnGuess(obstacle)) return [];
  const wantsRoot = stepsDown || !hasSafeOffer;
  const fitting = offers.filter((offer) => isSafe(offer) || (wantsRoot && offer.risk === 'root'));
  const { reason } = obstacle.result;
  const refusing = valuesWith(reason, 'path', 'type');
  const directory = refusing?.type === 'directory' ? refusing : undefined;
  const rankOf = (offer: Offer): number => {
    if (!isSafe(offer)) return 3;
    if (hasPlaceholders(offer, subject.language)) return runs('setfacl', offer.fix) ? 2 : 1.5;
    // An ACL on a directory does not reach what is in it, so nobody's directory is better given away.
    return directory?.uid === 0 && runs('setfacl', offer.fix) ? 1 : 0;
  };
  const ranked = (fitting.length > 0 ? fitting : offers).toSorted((a, b) => rankOf(a) - rankOf(b));
  const holdsFile = ({ fix }: Offer): boolean =>
    fix.edits.some(
      (edit) =>
        edit.kind === 'change-file' &&
        isBelow(parentOf(refusing?.path ?? '/'), edit.file.path) &&
        edit.command.program === 'chown',
    );
  return ranked
    .slice(0, MAX_FIXES)
    .map((offer) => ({ ...offer, mayHoldFiles: directory !== undefined || holdsFile(offer) }));
}
