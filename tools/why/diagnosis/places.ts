// Where the path of an error line is, among the files that a process sees.

import { clueTo, shellAt } from '../evidence/evidence.js';
import { NO_HOME, pastUsualLinks } from '../files/usual.js';
import type { Setup, StartedKernel, Subject } from '../subject.js';
import { baseOf, isBelow, parentOf, resolvePath } from '../subtree.js';
import { isImagesLog } from '../symptoms/causes/advice.js';
import type { Action, Symptom } from '../symptoms/symptom.js';
import { isProcessAction } from '../symptoms/verbs.js';
import type { Possibility } from '../worlds/world.js';

const MAX_PLACES = 4;
const OPENING: readonly Action[] = ['unknown', 'use', 'open', 'read', 'write'];
const TELLS_WHAT_FAILED = /\b(?:(?:failed|unable) to|can ?not|can't|could not|couldn't) \w|\w(?<!\bread) failed\b/i;
const OF_FILES =
  /file|director|\b(?:dir|folder|path|data(?:base)?|db|sqlite|logs?|config\w*|settings|cache|stor(?:e|age)|disk|volume|mount\w*|device|serial|lock|key|cert\w*|I\/?O|os error)\b/i;
/** Stands for an image's own working directory. */
export const SOME_WORKDIR = '/WORKDIR';

/** Undefined if the line is about no file, or nothing suggests which. */
export function placeOf(symptom: Symptom, subject: Subject, setup: Setup, stage: StartedKernel): string | undefined {
  const { path, action } = symptom;
  if (isProcessAction(action)) return undefined;
  if (action === 'mkdir' && path !== undefined && isBelow(path, NO_HOME)) return NO_HOME;
  if (mayBeLinkedLog(symptom, subject, setup)) return undefined;
  if (path?.startsWith('/')) return resolvePath('/', path);
  const volumes = volumesOf(subject, setup, symptom);
  if (path === undefined) {
    if (!mayBeOfUnnamedFile(symptom)) return undefined;
    const devices = OPENING.includes(action) ? devicesOf(subject, setup) : [];
    return chosenPlace(symptom, setup, [...devices, ...volumes.filter((volume) => suits(symptom, volume))]);
  }
  if (isInSearchPath(symptom)) return undefined;
  const typedIn = shellAt(symptom, setup.evidence)?.directory;
  const directory = typedIn?.startsWith('/') ? typedIn : workingDirectoryOf(subject, setup, stage);
  if (directory !== undefined) return resolvePath(directory, path);

  // A program most often works in a volume, or in the directory that holds the volume which the path begins with.
  const [first] = path.split('/').filter((name) => name !== '.');
  const above = volumes.filter((volume) => baseOf(volume) === first).map(parentOf);
  const directories = above.length > 0 ? above : [...volumes, SOME_WORKDIR];
  const places = directories.map((each) => resolvePath(each, path));
  return chosenPlace(symptom, setup, places);
}

/** No guess at a file is worth making where the text suggests that it is a link to a stream. */
function mayBeLinkedLog(symptom: Symptom, subject: Subject, setup: Setup): boolean {
  if (subject.kind !== 'container' || !isImagesLog(symptom) || !clueTo('stream', setup.evidence)) return false;
  return !isGivenTo(subject, setup, symptom.path ?? '');
}

/** A command's name says nothing of its place. One such as start.sh is likely the user's own, but gives no EPERM by its mode. */
const isInSearchPath = ({ action, errno, path = '' }: Symptom): boolean =>
  action === 'execute' && !path.includes('/') && (errno === 'EPERM' || !path.includes('.'));

/** A file is guessed only for a line that speaks of one, or of nothing at all. */
function mayBeOfUnnamedFile({ action, errno, isOfNoFile, text }: Symptom): boolean {
  if (isOfNoFile || (action === 'execute' && errno === 'EPERM')) return false;
  if (action !== 'unknown' && action !== 'read') return true;
  // Most calls that give EPERM are on no file, so with that errno a call and its file are never both guessed.
  if (errno === 'EPERM') return false;
  return errno !== 'EACCES' || OF_FILES.test(text) || !TELLS_WHAT_FAILED.test(text);
}

function volumesOf(subject: Subject, { settings }: Setup, { errno, action }: Symptom): string[] {
  const belongings = subject.belongings?.(settings) ?? [];
  const all = belongings.flatMap((each) => (each.kind === 'volume' ? each : []));
  // Any write to a read-only volume would fit a line that gives no errno.
  const isAnyWrite = errno === undefined && action !== 'read' && all.some(({ isReadOnly }) => !isReadOnly);
  const volumes = all.filter(({ isReadOnly }) => !isReadOnly || !isAnyWrite);
  return volumes.toSorted((a, b) => Number(a.isReadOnly) - Number(b.isReadOnly)).map(({ path }) => path);
}

function devicesOf(subject: Subject, { settings }: Setup): string[] {
  return (subject.belongings?.(settings) ?? []).flatMap((each) => (each.kind === 'device' ? each.path : []));
}

export const looksLikeSocket = (path: string): boolean => /[.-]sock(et)?$/.test(path);

const suits = ({ action }: Symptom, volume: string): boolean =>
  (action === 'connect') === looksLikeSocket(volume) && !isBelow(volume, '/etc/localtime');

function workingDirectoryOf({ kind }: Subject, { settings, image }: Setup, stage: StartedKernel): string | undefined {
  const present = stage.transcript.kernel.main.surroundings().workingDirectory ?? '/';
  if (present !== '/' || kind === 'service') return present;
  return [settings.value('workdir'), image?.workdir].find((each) => each?.startsWith('/'));
}

function chosenPlace({ path, line }: Symptom, { world }: Setup, places: readonly string[]): string | undefined {
  const subject = path === undefined ? 'the error is about' : `${JSON.stringify(path)} is`;
  const [first, ...others] = [...new Set(places)]
    .slice(0, MAX_PLACES)
    .map((value): Possibility<string> => ({ value, clause: `${subject} ${describePlace(value)}` }));
  if (!first) return undefined;
  return world.choose({
    name: `the path on line ${line}`,
    possibilities: [first, ...others],
    command: '',
    rarity: 0.8,
    isAlwaysGuessed: true,
  });
}

const describePlace = (path: string): string =>
  isBelow(path, SOME_WORKDIR) ? `in its working directory, called ${SOME_WORKDIR} here` : JSON.stringify(path);

/** Whether an absolute path lies in something that the input gives the process. */
export function isGivenTo(subject: Subject, setup: Pick<Setup, 'settings'>, path: string): boolean {
  const belongings = subject.belongings?.(setup.settings) ?? [];
  return belongings.some((each) => 'path' in each && isBelow(pastUsualLinks(path), pastUsualLinks(each.path)));
}
