// The places that no advice may open, and what to say instead.

import { isEngineSocket, isHome, isSharedDirectory, isSystemPath, isWayToRoot } from '../../fixes/precious.js';
import { isBelow, parentOf } from '../../subtree.js';
import { isLikelyExecution } from '../steps.js';
import type { Action, Surroundings, Symptom } from '../symptom.js';
import { helperOf } from './helpers.js';

const CHANGES: readonly Action[] = ['write', 'create', 'mkdir', 'remove', 'rename', 'link', 'symlink'];
const VAGUE: readonly Action[] = ['use', 'open', 'unknown'];
const LOOKS: readonly Action[] = [...VAGUE, 'read'];
const WORDS_OF_WRITING = /\b(?:writ|sav|creat)(?:e|ing)\b/i;
const KERNELS_FILES = /^\/(?:dev|proc|sys)\//;
const SECRETS = /^\/etc\/(?:g?shadow|sudoers|ssh\/ssh_host_\w+_key$)/;
const WHOLE_MACHINE = /^\/dev\/(?:k?mem$|port$|[shv]d[a-z]|xvd[a-z]|nvme\d|mmcblk\d|dm-\d|mapper\/)/;

const RIGHTLY = 'so the refusal is probably right. Do not open it up: find out why the program';
const OF_AN_INTRUDER =
  'Whoever writes there can take over an account. If nobody set a server up to do so, it may be obeying an intruder: check its settings, and who can reach it.';
const ELSEWHERE = 'Point it at a directory of its own, or leave that one step to root.';
const OWN_DIRECTORY =
  'That directory is shared by the whole system, so do not open it up. Point the program at a directory of its own in it; for a unit, RuntimeDirectory=, LogsDirectory= or StateDirectory= makes one.';

/** Undefined if the line names no such place. */
export function cautionFor(symptom: Symptom, setting: Surroundings): string | undefined {
  const { path = '', action, errno } = symptom;
  const isPlainRefusal = !symptom.isLaunchers && !symptom.failure && !symptom.status && errno !== 'ENOENT';
  if (!path.startsWith('/') || !isPlainRefusal || helperOf(symptom)) return undefined;
  if (WHOLE_MACHINE.test(path) && errno === 'EACCES')
    return 'Whoever may use that device is as good as root, so find out first whether the program should.';
  if (isEngineSocket(path) && action === 'connect')
    return 'Whoever may use that socket is as good as root on the host or, if the engine is rootless, as its user. Leave its mode alone, and let only a trusted program join its group.';
  if (KERNELS_FILES.test(path)) return undefined;
  if (isChange(symptom)) return cautionForChange(symptom, path.replace(/(?<=.)\/+$/, ''), setting);
  return SECRETS.test(path) && LOOKS.includes(action) ? `That file is for root alone, ${RIGHTLY} reads it.` : undefined;
}

function isChange(symptom: Symptom): boolean {
  const { action, errno, text } = symptom;
  if (errno === 'EROFS' || CHANGES.includes(action)) return true;
  return VAGUE.includes(action) && WORDS_OF_WRITING.test(text) && !isLikelyExecution(symptom);
}

function cautionForChange({ action, errno }: Symptom, path: string, setting: Surroundings): string | undefined {
  // A directory can be made for the program, while a new file takes the directory that holds it.
  const isInTop = parentOf(path) === '/';
  const places = action === 'mkdir' || isInTop ? [path] : [path, parentOf(path)];
  const isShared = places.some(isSharedDirectory) && !isWayToRoot(path);
  // A container's /run and homes are its own.
  if (setting === 'container' && (isShared || isBelow(path, '/root'))) return undefined;
  if (isShared) return OWN_DIRECTORY;
  const isSandboxed = setting === 'service' || errno === 'EROFS';
  // A person's own ~/.ssh may well have been left to root by a sudo.
  if (!isSandboxed && /^\/home\/[^/]+\/./.test(path)) return undefined;
  const next = isWayToRoot(path) && setting !== 'container' ? OF_AN_INTRUDER : ELSEWHERE;
  if (places.some((place) => isSystemPath(place, setting === 'service' ? 'host' : 'image')))
    return `That place is the system's, ${RIGHTLY} writes there. ${next}`;
  if (setting === 'container' || !places.some(isHome)) return undefined;
  return `That place is a home. Unless it is the process's own, the refusal is probably right: find out why the program writes there, as for a wrong HOME or a fixed path. ${ELSEWHERE}`;
}
