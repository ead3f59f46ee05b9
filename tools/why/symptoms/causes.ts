// What to say of an error that no run of the model settles.

import { clueTo, type Clue, type ClueKind } from '../evidence/evidence.js';
import { caseOf, type Cause, type HintedCause, type Platform, type Row, type Standing } from './causes/advice.js';
import { closedWorkingDirectory, FAILURE_ROWS, lostTerminals, notInImage, unknownStart } from './causes/failures.js';
import { fileAdvice } from './causes/files.js';
import { withGrant } from './causes/grants.js';
import { withHelper } from './causes/helpers.js';
import { rowOfOtherRefusal } from './causes/not-for-privilege.js';
import {
  auditMessage,
  callOnNoFile,
  connectToPort,
  filteredFork,
  highPort,
  PROCESS_ROWS,
  retoldPing,
  tasksOfNewUser,
  typedProgram,
  typedProgramIn,
  unknownCall,
  unmappedId,
  unmappedLibrary,
} from './causes/process.js';
import { remedyFor } from './causes/remedies.js';
import { STATUS_ROWS, tooManyTasks } from './causes/statuses.js';
import { SUSPECTS, type Accusation } from './causes/suspects.js';
import { FIRST_OPEN_PORT } from './parts.js';
import { isRetoldPing } from './prose.js';
import { isStatus } from './statuses.js';
import type { Failure, Surroundings, Symptom } from './symptom.js';
import { changesUser, isProcessAction } from './verbs.js';

export interface LikelyCauses {
  /** What the input points to comes first, and then the commonest. */
  readonly causes: readonly string[];
  /** What points to the first. */
  readonly clue: Clue | undefined;
  /** What helps if the first is the one. */
  readonly remedy: string | undefined;
  /** The capability that the call takes, if the settings grant it. */
  readonly granted: string | undefined;
  /** The kinds of clue that the causes speak for. */
  readonly covered: readonly ClueKind[];
  /** One line for a shell, whose output tells the causes apart. */
  readonly command: string;
}

export interface Suspect extends Accusation {
  /** What in the input points to it. */
  readonly clue: Clue | undefined;
  /** What would point to it. */
  readonly kind: ClueKind | undefined;
}

/**
 * The causes by credentials. The command is for the place where the error came up: in the container, if a program in
 * one printed it. It is empty where another than Linux refused.
 */
export function likelyCauses(
  symptom: Symptom,
  setting: Surroundings,
  clues: readonly Clue[] = [],
  standing?: Standing,
): LikelyCauses {
  const subject = caseOf(symptom, setting, clues);
  const { causes, command } = withGrant(withHelper(rowFor(symptom)(subject), subject), subject, clues);
  const all = fittingErrno(causes.map(asHinted), symptom);
  const [taken] = all[0]?.lacks ?? [];
  const granted = taken !== undefined && standing?.granted.includes(taken) ? taken : undefined;
  const possible = standing ? possibleWith(standing, all, granted) : afterSpokenGrant(all, clues);
  const pointed = possible.filter((cause) => clueFor(cause, clues) && !cause.yieldsToSuspect);
  const others = possible.filter((cause) => !clueFor(cause, clues) && !cause.needsHint);
  const ranked = [...pointed, ...others];
  const [first] = ranked;
  const isPod = setting === 'container' && clues.some(({ kind }) => kind === 'kubernetes' || kind === 'openshift');
  const platform: Platform = isPod ? 'pod' : setting;
  const usualRemedy = first === all[0] ? remedyFor(symptom, platform) : undefined;
  return {
    causes: ranked.map(({ words }) => words),
    clue: first && clueFor(first, clues),
    remedy: first?.remedies ? first.remedies[platform] : usualRemedy,
    granted,
    covered: ranked.flatMap(({ hints }) => hints),
    command,
  };
}

function fittingErrno(causes: readonly HintedCause[], { errno }: Symptom): readonly HintedCause[] {
  if (errno === undefined) return causes;
  const fitting = causes.filter(({ errnos }) => errnos?.includes(errno) ?? true);
  if (fitting.length > 1 || fitting.length === causes.length) return fitting;
  const rare = asHinted(`something unusual gives ${errno} here, which the lines above it in the log may name`);
  return fitting.length === 1 ? [...fitting, rare] : [rare, ...causes.slice(0, 1)];
}

const CLEARED_SINCE: HintedCause = {
  words: 'the program or its entrypoint has changed its user, or given the capability up, since the start',
  hints: [],
};

/** Without the causes that the settings rule out. */
function possibleWith(standing: Standing, all: readonly HintedCause[], granted: string | undefined): HintedCause[] {
  const left = all.filter(({ lacks }) => !lacks?.every((name) => standing.granted.includes(name)));
  if (granted === undefined) return left;
  const fitting = left.filter(({ despiteGrant }) => despiteGrant !== 'not-root' || !standing.holdsWithoutRoot);
  const leading = standing.isInUserNamespace ? 'user-namespace' : 'not-root';
  const leads = ({ despiteGrant }: HintedCause): number => Number(despiteGrant === leading);
  return [...fitting.toSorted((a, b) => leads(b) - leads(a)), CLEARED_SINCE];
}

/** A person's word that all is granted rules nothing out, but makes the lack of a capability the last cause. */
function afterSpokenGrant(all: readonly HintedCause[], clues: readonly Clue[]): readonly HintedCause[] {
  const [first, ...others] = all;
  if (!first?.lacks || !clueTo('privileged', { clues })) return all;
  const pointed = others.map((cause): HintedCause =>
    cause.despiteGrant === 'not-root' ? { ...cause, hints: ['privileged'] } : cause,
  );
  return [...pointed, first];
}

const asHinted = (cause: Cause): HintedCause => (typeof cause === 'string' ? { words: cause, hints: [] } : cause);

function clueFor({ hints, unless }: HintedCause, clues: readonly Clue[]): Clue | undefined {
  if (clues.some(({ kind }) => kind === unless)) return undefined;
  return clues.find(({ kind }) => hints.includes(kind));
}

function rowFor(symptom: Symptom): Row {
  const { action, errno, failure, status, notKernels, path, port, isLaunchers } = symptom;
  if (failure) return FAILURE_ROWS[failure];
  if (notKernels !== undefined)
    return () => ({ causes: [`the refusal comes from ${notKernels}, not from Linux`], command: '' });
  if (isStatus(status) && errno === 'EAGAIN' && (action === 'execute' || status === '217/USER')) return tooManyTasks;
  if (isStatus(status)) return STATUS_ROWS[status];
  if (errno === 'EINVAL') return unmappedId;
  if (errno === 'EAGAIN') return changesUser(symptom.program) ? tasksOfNewUser : PROCESS_ROWS.fork;
  if (isRetoldPing(symptom.text)) return retoldPing;
  if (errno === 'ENOENT' && isLaunchers) return notInImage;
  if (errno === 'EPERM' && isLaunchers && path?.startsWith('/dev/pts/')) return lostTerminals;
  if (action === 'fork' && errno === 'EPERM') return filteredFork;
  if (isLaunchers && symptom.text.includes('chdir to cwd') && errno === 'EACCES') return closedWorkingDirectory;
  if (action === 'bind-port' && port !== undefined && port >= FIRST_OPEN_PORT) return highPort;
  if (isLaunchers && !['execute', 'search', 'set-limit'].includes(action)) return unknownStart;
  if (errno === 'EROFS') return fileAdvice;
  if (symptom.isOfNoFile) return rowOfNoFile(symptom);
  if (isProcessAction(action)) return rowOfOtherRefusal(symptom) ?? PROCESS_ROWS[action];
  if (action === 'connect' && port !== undefined) return connectToPort;
  if (action !== 'unknown' || path !== undefined) return fileAdvice;
  return typedProgramIn(symptom) ? typedProgram : unknownCall;
}

function rowOfNoFile({ text }: Symptom): Row {
  if (text.includes('map segment')) return unmappedLibrary;
  return /\baudit\b/.test(text) ? auditMessage : callOnNoFile;
}

/** The stock suspects are about a container's volumes and disks, which have no part in these. */
const FULLY_TOLD: readonly Failure[] = ['host-path', 'not-a-program', 'own-cgroup', 'unpacking'];

/** What else gives this errno for this action, those with a clue first. */
export function suspectsFor(symptom: Symptom, clues: readonly Clue[], setting: Surroundings): Suspect[] {
  if (symptom.notKernels !== undefined) return [];
  if (symptom.failure !== undefined && FULLY_TOLD.includes(symptom.failure)) return [];
  // A launcher's own check makes no call that anything else could refuse.
  if (symptom.errno === undefined && (symptom.failure !== undefined || symptom.action === 'start')) return [];
  const subject = caseOf(symptom, setting, clues);
  const suspects: Suspect[] = [];
  for (const row of SUSPECTS.filter(({ gives }) => gives(symptom))) {
    const clue = clues.find(({ kind }) => kind === row.clue);
    const isNamed = clue !== undefined && suspects.some((other) => other.clue === clue);
    if (!isNamed && (clue !== undefined || !row.needsClue))
      suspects.push({ ...row.accuse(subject), clue, kind: row.clue });
  }
  return suspects.sort((a, b) => Number(b.clue !== undefined) - Number(a.clue !== undefined));
}
