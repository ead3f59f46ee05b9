// What, other than credentials, may be behind an error.

import { clueTo, shellAt, type Clue, type ClueKind, type Evidence } from '../evidence/evidence.js';
import { pastUsualLinks } from '../files/usual.js';
import { isBaseImage } from '../image/user.js';
import type { ClueReport, SuspectReport } from '../report.js';
import type { Settings, VolumeSetting } from '../settings.js';
import type { Setup } from '../subject.js';
import { isBelow } from '../subtree.js';
import { suspectsFor, type Suspect } from '../symptoms/causes.js';
import { isOfImage, isRefusedByMode } from '../symptoms/causes/advice.js';
import type { Action, Surroundings, Symptom } from '../symptoms/symptom.js';
import { isProcessAction } from '../symptoms/verbs.js';

const NAMES: Partial<Record<ClueKind, string>> = {
  selinux: 'SELinux',
  apparmor: 'AppArmor',
  seccomp: 'seccomp',
  snap: "a snap's confinement",
  nfs: 'NFS',
  smb: 'an SMB share',
  'foreign-file-system': 'the file system',
  'docker-desktop': "Docker Desktop's shares",
  virtualbox: "VirtualBox's shared folders",
  nas: "a NAS's own permissions",
  noexec: 'a noexec mount',
  'closed-root': 'the mode of /',
  wsl: 'WSL',
  lxc: 'LXC',
  openshift: 'OpenShift',
  'userns-remap': 'userns-remap',
  'task-limit': "a cgroup's limit on tasks",
};

/** These reach a container's files only through a volume. */
const OF_VOLUMES: readonly ClueKind[] = [
  'selinux',
  'nfs',
  'smb',
  'foreign-file-system',
  'docker-desktop',
  'virtualbox',
  'nas',
  'wsl',
];

const WEIGHTS: Partial<Record<ClueKind, SuspectReport['weight']>> = {
  // Most errors on such a host have the same causes as anywhere.
  nas: 'faint',
  wsl: 'faint',
  lxc: 'faint',
  // The model's owners and IDs are not the real ones there.
  smb: 'strong',
  'foreign-file-system': 'strong',
  openshift: 'strong',
  'userns-remap': 'strong',
};

/** The error, with the start that was tried for it, if there was one. */
export interface Scene {
  readonly symptom: Symptom;
  readonly surroundings: Surroundings;
  readonly evidence: Evidence;
  readonly setup: Setup | undefined;
  /** Set if the model gives the error with no guess. */
  readonly isCertain?: boolean;
}

/** All that points to something which may bear on this error. */
export function cluesIn(scene: Scene): Clue[] {
  const { symptom, evidence, setup } = scene;
  const inferred = [...refusedRoot(scene), ...listedDevices(evidence), ...volumeAtFault(scene), ...guardsOfHost(scene)];
  const clues = withOneSharer([...(setup?.notes.clues ?? []), ...evidence.clues, ...inferred]);
  return clues.filter((clue) => isDenial(clue) || (!isRuledOut(clue.kind, scene) && isTelling(clue, symptom)));
}

/** A Mac's or Windows' files come through VirtualBox if the text names that and not Docker Desktop. */
function withOneSharer(clues: readonly Clue[]): Clue[] {
  const ofDesktop = clues.filter(({ kind }) => kind === 'docker-desktop');
  const isVirtualBox =
    clueTo('virtualbox', { clues }) &&
    ofDesktop.length > 0 &&
    !ofDesktop.some(({ text }) => /desktop|docker for/i.test(text));
  return clues.filter(({ kind }) => kind !== (isVirtualBox ? 'docker-desktop' : 'virtualbox'));
}

function listedDevices({ files }: Evidence): Clue[] {
  const device = files.find(({ type, path }) => type === 'character' && /(?:tty[A-Z]+|video|renderD)\d/.test(path));
  return device ? [{ kind: 'device', file: device.file, line: device.line, text: device.path }] : [];
}

/** What a host of a certain age is known to refuse, whatever the credentials. */
const GUARDS_OF_HOSTS: readonly { hint: ClueKind; kind: ClueKind; actions: readonly Action[] }[] = [
  { hint: 'new-ubuntu', kind: 'apparmor', actions: ['unshare'] },
  { hint: 'old-docker', kind: 'seccomp', actions: ['fork', 'search', 'unknown', 'use'] },
];

function guardsOfHost({ symptom, evidence }: Scene): Clue[] {
  return GUARDS_OF_HOSTS.flatMap(({ hint, kind, actions }) => {
    const clue = clueTo(hint, evidence);
    return clue && actions.includes(symptom.action) ? { ...clue, kind } : [];
  });
}

/** A read-only root does not reach into a volume, and a tmpfs is noexec unless it says otherwise. */
function volumeAtFault({ symptom, setup }: Scene): Clue[] {
  const [setting] = setup && symptom.path?.startsWith('/') ? volumesAround(symptom, setup) : [];
  if (!setting) return [];
  const { volume, file, line, text } = setting;
  if (symptom.errno === 'EROFS') return [{ kind: 'read-only-volume', file, line, text }];
  return volume.kind === 'tmpfs' && !volume.options.includes('exec') ? [{ kind: 'noexec', file, line, text }] : [];
}

/** Root passes any mode, and no engine labels a bind mount unasked. */
function refusedRoot({ symptom, evidence, setup }: Scene): Clue[] {
  const bind = setup && volumesAround(symptom, setup).find(({ volume }) => volume.kind === 'bind');
  if (!setup || !bind || setup.settings.last('cap-drop') || clueTo('no-selinux', evidence)) return [];
  const shell = shellAt(symptom, evidence);
  const isRoot = shell ? shell.isRoots : isBaseImage(setup) && setup.settings.all('user', 'userns').length === 0;
  const hasOtherLead = [...setup.notes.clues, ...evidence.clues].some(({ kind }) => NAMES[kind] !== undefined);
  if (!isRoot || hasOtherLead) return [];
  return [{ kind: 'selinux', file: bind.file, line: bind.line, text: bind.text }];
}

/** All that the input points to, and others up to a number in all, but for the kinds that are named elsewhere. */
export function suspectsIn(scene: Scene, wanted: number, named: readonly ClueKind[] = []): Suspect[] {
  const isWorthNaming = (kind: ClueKind): boolean =>
    !named.includes(kind) && !isRuledOut(kind, scene) && !isRare(kind, scene);
  const all = suspectsFor(scene.symptom, cluesIn(scene), scene.surroundings);
  const clued = all.filter(({ clue }) => clue);
  const unclued = all.filter(({ clue, kind }) => !clue && (kind === undefined || isWorthNaming(kind)));
  return [...clued, ...unclued.slice(0, Math.max(0, wanted - clued.length))];
}

export function suspectReportOf({ cause, check, remedy, clue, kind }: Suspect, scene: Scene): SuspectReport {
  return {
    cause,
    check,
    remedy: kind === 'selinux' && !takesLabelOption(scene) ? undefined : remedy,
    clue: clue && clueReportOf(clue),
    name: clue && nameOf(clue, scene),
    weight: clue && weightOf(clue, scene),
  };
}

function weightOf({ kind, isOfHost, isSpoken }: Clue, { symptom, setup }: Scene): SuspectReport['weight'] {
  const isOfMode = kind === 'selinux' && isSpoken && isRefusedByMode(symptom);
  return isOfMode || (isOfHost && !setup) ? 'faint' : WEIGHTS[kind];
}

/** A Mac needs no Docker to refuse something. */
const nameOf = ({ kind }: Clue, { surroundings }: Scene): string | undefined =>
  kind === 'docker-desktop' && surroundings !== 'container' ? 'macOS or Windows' : NAMES[kind];

export const clueReportOf = ({ file, line, text, isSpoken }: Clue): ClueReport => ({ file, line, text, isSpoken });

const isDenial = ({ text }: Clue): boolean => /denied/i.test(text);

/** That a host has SELinux says little of an EPERM, which SELinux seldom gives, or of the engine, which it lets be. */
function isTelling({ kind }: Clue, { errno, failure }: Symptom): boolean {
  return kind !== 'selinux' || (errno !== 'EPERM' && failure !== 'mount-source');
}

/** Whether it takes a clue to be worth a thought. */
function isRare(kind: ClueKind, scene: Scene): boolean {
  const { symptom, surroundings } = scene;
  if (kind === 'selinux' && clueTo('no-selinux', scene.evidence)) return true;
  if (surroundings !== 'container' || isProcessAction(symptom.action)) return false;
  // The engines' own profiles leave a container's files alone.
  if (kind === 'apparmor' || symptom.failure === 'mount-source' || symptom.failure === 'build-context') return true;
  if (!OF_VOLUMES.includes(kind) || symptom.action === 'connect') return false;
  if (clueTo('image-build', scene.evidence)) return true;
  return scene.setup ? kind !== 'selinux' && volumesAround(symptom, scene.setup).length === 0 : isOfImage(symptom);
}

/** `:z` is docker's and podman's, and only for the host's own directories: an engine labels its volumes itself. */
function takesLabelOption({ surroundings, evidence, setup }: Scene): boolean {
  if (surroundings !== 'container') return true;
  if (!setup) return clueTo('kubernetes', evidence) === undefined;
  return setup.settings.volumes.some(({ volume, text }) => volume.kind === 'bind' && text.includes(':/'));
}

function volumesAround({ path }: Symptom, { settings }: Setup): VolumeSetting[] {
  return settings.volumes.filter(
    ({ volume }) => !path?.startsWith('/') || isBelow(pastUsualLinks(path), pastUsualLinks(volume.target)),
  );
}

function isRuledOut(kind: ClueKind, { symptom, surroundings, evidence, setup, isCertain }: Scene): boolean {
  const { path, isLaunchers } = symptom;
  // With its flag, that is modelled.
  if (kind === 'userns-remap') return setup?.options.usernsRemap === true;
  if (surroundings !== 'container' || !OF_VOLUMES.includes(kind)) return false;
  // A step of a build has no volumes.
  if (!setup) return kind !== 'selinux' && !symptom.failure && clueTo('image-build', evidence) !== undefined;
  const { settings } = setup;
  if (kind === 'selinux' && isUnlabelled(settings)) return true;
  if (isLaunchers) return false;
  if (path?.startsWith('/dev/') || symptom.action === 'connect' || isProcessAction(symptom.action)) return false;
  const around = volumesAround(symptom, setup);
  // A link in the image may lead into any volume, and a paste may have left the volume out.
  if (kind !== 'selinux')
    return around.length === 0 && (isCertain === true || isOfImage(symptom) || WEIGHTS[kind] === 'faint');
  const reached = around.length > 0 ? around : settings.volumes;
  return reached.every(({ volume }) => volume.options.some((option) => /^z$/i.test(option)));
}

function isUnlabelled(settings: Settings): boolean {
  return (
    settings.on('privileged') !== undefined ||
    settings.values('security-opt').some((option) => /^label[:=]disable/.test(option))
  );
}
