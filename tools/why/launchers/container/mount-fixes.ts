// What a container's mounts and devices could do about a need.

import { pastUsualLinks, USUAL_FILES } from '../../files/usual.js';
import { adding, COST, fixBy, makingWritable, removing, together, type Fix } from '../../fixes/fix.js';
import type { Need, RefusingFile } from '../../fixes/needs.js';
import { isInHome, isSystemPath, staysReadOnly } from '../../fixes/precious.js';
import { isVolume, type Setting, type Settings, type Volume, type VolumeSetting } from '../../settings.js';
import type { Setup } from '../../subject.js';
import { baseOf, isBelow, parentOf } from '../../subtree.js';
import { stepsDownUnseen } from '../../work/own-drop.js';
import { placeOf } from './clues.js';
import type { Engine } from './engine.js';
import { itemModes, projectedMode } from './made-volumes.js';

/** What is in these is meant to be lost, so an empty mount may cover them. */
const SCRATCH = ['/run', '/tmp', '/var/cache', '/var/tmp'];
const LOGS = '/var/log';
/** The init system of many images runs its scripts from here, and Docker's tmpfs is noexec unless told. */
const S6_PROGRAMS = '/run/s6';
const STICKY = 0o1000;
const READABLE = 0o444;
const RUNNABLE = 0o555;

const isScratch = (path: string): boolean => SCRATCH.some((top) => isBelow(path, top));

export function readOnlyFixes(readOnly: Setting, need: Need, engine: Engine): Fix[] {
  if (isVolume(readOnly)) return mustStayReadOnly(readOnly.volume) ? [] : [makingWritable(readOnly)];
  const covers = directoriesToCover(need).map((path) => covering(path, need, engine, COST.narrow));
  return [...covers, removing(readOnly, COST.host)];
}

const mustStayReadOnly = ({ kind, source }: Volume): boolean =>
  kind === 'projected' || (kind === 'bind' && staysReadOnly(source));

/** A step makes its path in a directory, or names the directory itself. */
function directoriesToCover({ paths }: Need): string[] {
  const last = paths.at(-1);
  if (last === undefined) return [];
  const path = pastUsualLinks(last);
  const mayBeCovered = (each: string): boolean => isScratch(each) || each === LOGS || !isSystemPath(each, 'image');
  const candidates = baseOf(path).includes('.') ? [parentOf(path)] : [parentOf(path), path];
  return candidates.filter(mayBeCovered);
}

/** Mounts an empty directory in which the process may write. */
function covering(target: string, { self, paths }: Need, engine: Engine, cost: number): Fix {
  const isOpenToAll = ((USUAL_FILES[target]?.mode ?? 0) & STICKY) !== 0;
  const owner = isOpenToAll || self.uid === 0 ? [] : ownedBy(self, engine);
  const holdsPrograms = paths.some((path) => isBelow(pastUsualLinks(path), S6_PROGRAMS));
  const volume: Volume =
    engine.launcher.name === 'containerd'
      ? { kind: 'emptyDir', source: '', target, options: [] }
      : { kind: 'tmpfs', source: '', target, options: holdsPrograms ? [...owner, 'exec'] : owner };
  return fixBy({ kind: 'add-volume', volume, mayHoldState: !isScratch(target) }, cost);
}

/** The options that give a tmpfs to a user. podman has no uid=. */
function ownedBy({ uid }: Need['self'], { launcher }: Engine): string[] {
  return launcher.name === 'podman' ? ['U'] : [`uid=${uid}`];
}

/** For a node that the runtime has not made. A pod gets one only from a device plugin. */
export function deviceFixes({ paths, file }: Need, { launcher }: Engine): Fix[] {
  const [path = '/'] = paths;
  const isMissing = isBelow(path, '/dev') && !isBelow(path, '/dev/shm') && file?.hostGid === undefined;
  return isMissing && launcher.name !== 'containerd' ? [adding('device', path, COST.narrow)] : [];
}

export function volumeFixes(need: Need, setup: Setup, engine: Engine): Fix[] {
  const { settings } = setup;
  const { file, self } = need;
  if (!file) return [];
  const { setting } = file;
  if (!isVolume(setting)) {
    if (setting?.key === 'device' || isBelow(file.path, '/dev')) return keepingGroups(file, engine);
    return file.isDirectory && isScratch(file.path) ? [covering(file.path, need, engine, COST.group)] : [];
  }
  if (engine.launcher.name === 'containerd') return podFixes(setting, file, need, settings);
  if (setting.volume.kind === 'tmpfs') return self.uid === 0 ? [] : [givingTmpfs(setting, need, engine)];
  if (engine.launcher.name !== 'podman') return [];
  return [...keepingId(need, setup, engine), ...keepingGroups(file, engine), ...chowning(setting, file, settings)];
}

function givingTmpfs(setting: VolumeSetting, { self }: Need, engine: Engine): Fix {
  const kept = setting.volume.options.filter((option) => option !== '' && !option.startsWith('uid='));
  return fixBy({ kind: 'remount', setting, options: [...kept, ...ownedBy(self, engine)] }, COST.narrow);
}

function keepingId({ self }: Need, { settings, world }: Setup, { caller }: Engine): Fix[] {
  if (caller.uid === 0 || settings.last('userns') || settings.last('uidmap')) return [];
  const isPlain = self.uid === 0 || self.uid === caller.uid;
  const keeping = adding('userns', isPlain ? 'keep-id' : `keep-id:uid=${self.uid},gid=${self.gid}`, COST.narrow);
  // keep-id also starts the container as that user.
  return [stepsDownUnseen(world) ? together(keeping, adding('user', '0:0')) : keeping];
}

/** A group of the host's has no number in a rootless container, and can only be kept. */
function keepingGroups({ gid }: RefusingFile, { launcher, caller }: Engine): Fix[] {
  const mayHelp = launcher.name === 'podman' && caller.uid !== 0 && gid === undefined;
  return mayHelp ? [adding('group-add', 'keep-groups', COST.group)] : [];
}

/** The option U changes every file of the source, so it is only for one that is the container's alone. */
function chowning(setting: VolumeSetting, { isSocket }: RefusingFile, settings: Settings): Fix[] {
  const { kind, source, options } = setting.volume;
  const isPrecious = !source.startsWith('/') || isInHome(source) || isSystemPath(source, 'host');
  if (isSocket || options.includes('U') || (kind === 'bind' && isPrecious) || placeOf(setting, settings)) return [];
  return [fixBy({ kind: 'remount', setting, options: [...options, 'U'] }, COST.chownVolume)];
}

function podFixes(setting: VolumeSetting, file: RefusingFile, { self, capability }: Need, settings: Settings): Fix[] {
  const fixes = settings.last('fsGroup') ? [] : [adding('fsGroup', self.gid || self.uid, COST.narrow)];
  if (setting.volume.kind !== 'projected' || file.isDirectory) return fixes;
  const bits = capability === 'CAP_DAC_READ_SEARCH' ? READABLE : RUNNABLE;
  return [...fixes, widening(setting, file.path, bits)];
}

/** Changes the item's mode if the file has one, and else the volume's. */
function widening(setting: VolumeSetting, path: string, bits: number): Fix {
  const { volume } = setting;
  const mode = (projectedMode(volume, path) | bits).toString(8).padStart(4, '0');
  const isItem = itemModes(volume).get(path) !== undefined;
  const start = isItem ? `item=${path.slice(pastUsualLinks(volume.target).length + 1)}:` : 'mode=';
  const others = volume.options.filter((option) => !option.startsWith(start));
  return fixBy({ kind: 'remount', setting, options: [...others, `${start}${mode}`] }, COST.share);
}
