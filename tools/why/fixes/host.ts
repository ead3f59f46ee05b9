// What could be done on the host, or in the image, whatever the launcher.

import {
  isRule,
  MAY_EXECUTE,
  MAY_WRITE,
  normalizePath,
  type FileSpec,
  type Reason,
  type ReasonFor,
} from '../../../syscalls/api/index.js';
import { valuesWith } from '../reasons.js';
import { FIRST_DYNAMIC_ID, LAST_DYNAMIC_ID } from '../stand-ins.js';
import type { Setup, StartedKernel } from '../subject.js';
import { directory, isBelow } from '../subtree.js';
import { COST, fixBy, type FileCommand, type FileLocation, type Fix } from './fix.js';
import type { Need, RefusedStep } from './needs.js';
import { isHome, isInHome, isPersonal, isRootsProject, isSystemPath, mayBeHostServices } from './precious.js';
import { spellPermissions } from './wording.js';

const OWNER_SHIFT = 6;
const GROUP_SHIFT = 3;
const ALL_RIGHTS = 0o7;
export const EXECUTE_BITS = 0o111;

type Denial = ReasonFor<'file-mode'>['values'];

/** A file that refuses, and the process that it refuses. */
interface Target {
  readonly file: FileLocation;
  readonly need: Need;
  readonly stage: StartedKernel;
  readonly setup: Setup;
}

export function hostFixes(refused: RefusedStep, need: Need, setup: Setup): Fix[] {
  return [...sysctlFixes(need, refused.stage), ...fileFixes(refused, need, setup)];
}

function sysctlFixes({ sysctl }: Need, { transcript }: StartedKernel): Fix[] {
  if (!sysctl) return [];
  const [network] = transcript.kernel.main.surroundings().namespaces.network;
  const isHostsNetwork = network === 0;
  return isHostsNetwork ? [fixBy({ kind: 'host-sysctl', name: sysctl.name, value: sysctl.hostValue }, COST.host)] : [];
}

function fileFixes({ step, result, stage, paths }: RefusedStep, need: Need, setup: Setup): Fix[] {
  const { reason } = result;
  const file = need.file && !need.file.isSocket ? locationOf(need.file.path, stage, setup) : undefined;
  if (!file) return [];
  const target = { file, need, stage, setup };
  if (step.call === 'execve' && isNoProgram(reason)) return [makingExecutable(target, reason)];
  // A program makes a directory to write in it, which a read-only mount would refuse next.
  const isWorthMaking = step.call === 'mkdir' && result.errno !== 'EROFS';
  if (isSystems(file)) return isWorthMaking ? makingBeforehand(paths[0] ?? '/', target) : [];
  if (isRule(reason, 'file-mode', 'directory-not-searchable')) return modeFixes(reason.values, target);
  const isForOwner = isRule(
    reason,
    'not-the-owner',
    'sticky-directory',
    'chown-needs-privilege',
    'chgrp-needs-membership',
    'protected-hardlink',
    'nfs-goes-by-ids',
    'nfs-squashes-root',
  );
  return isForOwner ? chowning(target) : [];
}

/** Undefined for a file that the launcher makes anew. */
function locationOf(path: string, { view }: StartedKernel, setup: Setup): FileLocation | undefined {
  const subtree = view.subtreeOf(path);
  const hostPath = view.hostPath(path);
  const kind = subtree.setting?.volume?.kind;
  if (kind === 'projected' || (subtree.top && kind !== 'bind' && kind !== 'named')) return undefined;
  if (subtree.setting?.volume?.stated?.owner) return undefined;
  if (view.isOnNfs(path)) return { path, where: 'server', pathThere: hostPath ?? path };
  if (hostPath) return { path, where: 'host', pathThere: hostPath, isBound: kind === 'bind' };
  return {
    path,
    where: kind ? 'volume' : 'image',
    pathThere: path,
    isResetIfEmpty: kind === 'named' && path === subtree.path,
    volumeLine: kind ? undefined : volumeLineOver(path, setup),
  };
}

/** A line with a variable may name any path. */
function volumeLineOver(path: string, { image }: Setup): number | undefined {
  const covers = (word: string): boolean => word.includes('$') || isBelow(path, normalizePath(word));
  return image?.volumes.find(({ rest }) => rest.match(/[/$][^\s",\]]*/g)?.some(covers))?.line;
}

/** A volume is the container's own, wherever it is mounted. */
function isSystems({ where, pathThere, isBound }: FileLocation): boolean {
  if (isBound && isRootsProject(pathThere)) return false;
  return (where === 'host' || where === 'image') && isSystemPath(pathThere, where);
}

function isNoProgram(reason: Reason): boolean {
  if (isRule(reason, 'no-execute-bit')) return true;
  const facts = valuesWith(reason, 'type', 'mode');
  return facts?.type === 'file' && (facts.mode & EXECUTE_BITS) === 0;
}

function makingExecutable({ file }: Target, reason: Reason): Fix {
  const mode = (valuesWith(reason, 'mode')?.mode ?? 0) | EXECUTE_BITS;
  return changing(file, { program: 'chmod', who: '', bits: MAY_EXECUTE }, { mode }, COST.narrow);
}

/** The directory that a program may not make in one of the system's can be made for it. */
function makingBeforehand(path: string, target: Target): Fix[] {
  const file = locationOf(path, target.stage, target.setup);
  if (!file || isSystems(file) || (file.where === 'host' && isHome(file.pathThere))) return [];
  const { onHost, there } = ownersFor({ ...target, file });
  return [changing(file, { program: 'install', ...there }, { ...directory(0o755), ...onHost }, COST.share)];
}

function modeFixes(denial: Denial, target: Target): Fix[] {
  const { file, stage } = target;
  // No right to a directory is of use without that to search it.
  const bits = denial.type === 'directory' ? denial.wanted | MAY_EXECUTE : denial.wanted;
  const chmod = (who: 'u' | 'g' | 'o', shift: number, cost: number): Fix =>
    changing(file, { program: 'chmod', who, bits }, { mode: denial.mode | (bits << shift) }, cost);
  if (denial.as === 'owner') return [chmod('u', OWNER_SHIFT, COST.share)];

  const onlyPasses = denial.type === 'directory' && bits === MAY_EXECUTE;
  if (file.where === 'host' && isHome(file.pathThere) && !onlyPasses) return [];
  const hasAcl = Boolean(stage.view.seen.get(file.path)?.acl);
  const fixes: Fix[] = [];
  if (denial.as === 'group' && !hasAcl) fixes.push(chmod('g', GROUP_SHIFT, COST.groupMode));
  if (denial.as === 'other' && onlyPasses) fixes.push(chmod('o', 0, COST.groupMode));
  if (file.where === 'host' && !hasUnknownHostId(target) && !hasPassingId(target))
    fixes.push(addingToAcl(denial, bits, target));
  // To look at the host's files, nobody needs to own them.
  const mayOwn = file.where !== 'host' || (bits & MAY_WRITE) !== 0;
  return mayOwn ? [...fixes, ...chowning(target)] : fixes;
}

/** An entry of its own takes the place of all that the process may do now, so it has to keep that. */
function addingToAcl(denial: Denial, wanted: number, { file, stage }: Target): Fix {
  const { checkedUid: uid } = denial;
  const bits = wanted | presentRights(denial);
  // Without a mask of its own, the list gets one that lets every entry count, as from setfacl.
  const entries = stage.view.seen.get(file.path)?.acl?.split(',') ?? [];
  const kept = entries.filter((entry) => !entry.startsWith('m') && !entry.startsWith(`u:${uid}:`));
  const acl = [...kept, `u:${uid}:${spellPermissions(bits)}`].join();
  return changing(file, { program: 'setfacl', uid, bits }, { acl }, COST.share);
}

function presentRights({ as, mode, entries }: Denial): number {
  const ofGroup = (mode >> GROUP_SHIFT) & ALL_RIGHTS;
  if (as === 'acl') return entries.reduce((bits, entry) => bits | entry.bits, 0) & ofGroup;
  return as === 'group' ? ofGroup : mode & ALL_RIGHTS;
}

/** Whether the process's ID is a stand-in, and the host knows it by yet another number. */
function hasUnknownHostId({ need, stage, setup }: Target): boolean {
  return setup.notes.standIns.has(need.self.uid) && stage.transcript.kernel.main.credentials.uid.fs !== need.self.uid;
}

/** A dynamic user's ID may be another service's at the next start. */
const hasPassingId = ({ need, setup }: Target): boolean =>
  setup.settings.on('DynamicUser') !== undefined &&
  need.self.uid >= FIRST_DYNAMIC_ID &&
  need.self.uid <= LAST_DYNAMIC_ID;

function chowning(target: Target): Fix[] {
  const { need, stage } = target;
  if (hasPassingId(target) || (target.file.where === 'host' && isSomeonesOwn(target))) return [];
  // The container's own root can give the file away by the IDs that the image knows.
  const goesInside = target.file.where !== 'image' && hasUnknownHostId(target);
  if (goesInside && need.file?.uid === undefined) return [];
  const { path } = target.file;
  const file: FileLocation = goesInside ? { path, where: 'volume', pathThere: path } : target.file;
  // The words of such a chown would not show whose directory it is.
  if (goesInside && target.file.isBound && mayBeHostServices(target.file.pathThere)) return [];
  const { onHost, there } = ownersFor({ ...target, file });
  const isRoots = stage.transcript.kernel.main.credentials.uid.fs === 0;
  // The owner of a file that a service of root's uses may be the user that its daemon steps down to.
  if (isRoots && file.where === 'host' && !file.isBound) return [];
  return [changing(file, { program: 'chown', ...there }, onHost, isRoots ? COST.host : COST.chown)];
}

/** Whether a chown would lock a person out of their own files. */
function isSomeonesOwn({ file, stage }: Target): boolean {
  const isVolume = stage.view.isInVolume(file.path);
  const isWorkingFiles = isInHome(file.pathThere) || !file.pathThere.startsWith('/');
  const owner = stage.view.seen.get(file.path)?.uid;
  if (isPersonal(file.pathThere)) return true;
  if (!isWorkingFiles || owner === 0) return false;
  if (!isVolume) return true;
  const { uid } = stage.transcript.kernel.main.credentials;
  const isInNamespace = stage.transcript.kernel.main.userNamespace.uidMap.some(
    ({ inside, outside }) => inside !== outside,
  );
  return isInNamespace && owner !== uid.fs;
}

type Owner = Need['self'];

function ownersFor({ file, need, stage }: Target): { onHost: Owner; there: Owner } {
  const { uid, gid } = stage.transcript.kernel.main.credentials;
  const onHost = { uid: uid.fs, gid: gid.fs };
  return { onHost, there: file.where === 'host' || file.where === 'server' ? onHost : need.self };
}

function changing(file: FileLocation, command: FileCommand, result: FileSpec, cost: number): Fix {
  return fixBy({ kind: 'change-file', file, command, result }, cost);
}
