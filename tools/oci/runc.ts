import type { IdKind } from '../../syscalls/api/index.js';
import { addMapping, blameGroups, blameMap, blameSetId, isUnmapped } from './blame.js';
import { mapText } from './config.js';
import { CONTAINER, RUNTIME, type Launch } from './launch.js';
import {
  DENY_SETGROUPS,
  dropBounding,
  execute,
  runHelper,
  setCapabilities,
  setLimits,
  setNoNewPrivs,
  startRuntime,
  unshare,
  writeMap,
} from './steps.js';

const KINDS = ['uid', 'gid'] as const;
/** About how many threads runc's own Go code may want before it executes the program. */
const GO_THREADS = 16;

export function playRunc(launch: Launch): void {
  const { config, isRootless } = launch;
  const hasNamespace = config.namespaces.some(({ type }) => type === 'user');
  validate(launch, hasNamespace);
  startRuntime(launch);
  if (hasNamespace) enterNamespace(launch);
  else if (!isRootless) launch.require(CONTAINER, 'setgroups([])');

  setNoNewPrivs(launch);
  setLimits(launch, RUNTIME, (limits) => `prlimit(${CONTAINER}, ${limits})`);
  if (hasNamespace && config.rlimits.some(({ type, soft }) => type === 'RLIMIT_NPROC' && soft < GO_THREADS)) {
    launch.warnings.push(
      "runc's own threads count against this low RLIMIT_NPROC and are not modelled; it may fail at random.",
    );
  }
  const sets = launch.capabilitySets((name) => name);
  dropBounding(launch, sets.bounding);
  becomeUser(launch, hasNamespace);
  launch.require(CONTAINER, 'prctl(PR_SET_KEEPCAPS, 0)');
  setCapabilities(launch, sets);
  if (!config.capabilities.isPresent)
    launch.warnings.push(
      'Without process.capabilities this runc empties all five sets; runc 1.5 leaves them untouched.',
    );
  execute(launch);
}

function validate(launch: Launch, hasNamespace: boolean): void {
  const { config, isRootless } = launch;
  const { process, capabilities } = config;
  launch.refuseIf(
    capabilities.isList,
    'This is the flat list of capabilities from before OCI 1.0, which runc cannot read.',
    capabilities,
    'Make it an object, with that list as bounding, effective and permitted.',
  );
  launch.refuseIf(!process.isPresent, 'There is no process.', process, 'Add one, with args and cwd.');
  launch.refuseIf(
    !process.get('cwd').string().startsWith('/'),
    'The working directory is not an absolute path.',
    process.get('cwd'),
    'Set it to "/".',
  );
  launch.refuseIf(
    process.get('args').items().length === 0,
    'There is no program to run.',
    process.get('args'),
    'Name one.',
  );
  launch.refuseIf(
    !config.root.get('root').isPresent,
    'There is no root file system.',
    config.root.get('root'),
    'Add "root": {"path": "rootfs"}.',
  );
  launch.checkNamespaces(true);
  if (config.namespaces.some(({ type }) => type === 'time'))
    launch.warnings.push('A time namespace needs runc 1.2 or later; 1.1.5 itself refuses this config.');
  for (const kind of hasNamespace ? KINDS : []) {
    launch.refuseIf(
      isUnmapped(launch, kind, 0),
      `runc sets the container up as ${kind} 0, which is not mapped.`,
      config.mappings[kind].field,
      `Use crun, or ${addMapping(launch, kind, 0)}.`,
    );
  }
  const namespaces = config.root.get('linux').get('namespaces');
  launch.refuseIf(
    isRootless && !hasNamespace,
    'A rootless container needs a user namespace.',
    namespaces,
    'Add {"type": "user"} and mappings, as `runc spec --rootless` does.',
  );
  for (const option of isRootless
    ? config.root
        .get('mounts')
        .items()
        .flatMap((mount) => mount.get('options').items())
    : []) {
    const [, kind, id] = /^([ug]id)=(\d+)$/.exec(option.string()) ?? [];
    launch.refuseIf(
      kind !== undefined && isUnmapped(launch, kind as IdKind, Number(id)),
      `A rootless mount names ${kind} ${id}, which is not mapped.`,
      option,
      'Remove the option.',
    );
  }
  launch.checkRlimitNames();
  for (const kind of isRootless ? KINDS : []) {
    const { field, extents } = config.mappings[kind];
    const index = extents.findIndex(({ inside }) => inside === 0);
    const own = launch.caller[kind];
    const why = `runc must chown its pipes to the container's root, which without privilege gives EPERM unless that is the caller's own ${kind} ${own}.`;
    launch.refuseIf(
      extents[index]?.outside !== own,
      why,
      field.items()[index] ?? field,
      `Map containerID 0 to hostID ${own}, or use crun.`,
    );
  }
}

function enterNamespace(launch: Launch): void {
  const { config, caller, isRootless } = launch;
  const mapsOnlyOwnGid = mapText(config.mappings.gid.extents) === `0 ${caller.gid} 1\n`;
  unshare(launch);
  if (isRootless && mapsOnlyOwnGid) launch.attempt(RUNTIME, DENY_SETGROUPS);
  for (const kind of KINDS) {
    const { extents } = config.mappings[kind];
    const result = launch.attempt(RUNTIME, writeMap(kind, extents));
    if (result.ok) continue;
    if (result.errno !== 'EPERM' || !isRootless)
      launch.failWith(RUNTIME, writeMap(kind, extents), result, blameMap(launch, kind));
    const failure = runHelper(launch, kind, extents);
    if (failure) throw failure;
  }
  launch.heading("The runtime works as the container's root.");
  for (const call of ['setresuid(0, 0, 0)', 'setgid(0)']) launch.require(CONTAINER, call);
  if (!isRootless && !mapsOnlyOwnGid) launch.require(CONTAINER, 'setgroups([])');
}

function becomeUser(launch: Launch, hasNamespace: boolean): void {
  const { config, isRootless } = launch;
  const setId = (kind: IdKind): void =>
    launch.require(CONTAINER, `set${kind}(${config[kind]})`, blameSetId(launch, kind));
  // runc looks these two up in the maps before any call. The call stands in for that, since it fails for the same reason.
  for (const kind of KINDS) if (hasNamespace && isUnmapped(launch, kind, config[kind])) setId(kind);
  for (const [id, field] of [
    ...KINDS.map((kind) => [config[kind], config.user.get(kind)] as const),
    ...config.additionalGids.map((gid) => [gid, config.user.get('additionalGids')] as const),
  ]) {
    launch.refuseIf(
      id >= 2 ** 31,
      `runc takes IDs up to ${2 ** 31 - 1}, and this is ${id}.`,
      field,
      'Use a smaller ID.',
    );
  }
  const groups = config.user.get('additionalGids');
  launch.refuseIf(
    isRootless && config.additionalGids.length > 0,
    'runc sets no additional groups in a rootless container.',
    groups,
    'Remove them, or use crun.',
  );
  if (!isRootless)
    launch.require(CONTAINER, `setgroups([${[...new Set(config.additionalGids)].join(', ')}])`, blameGroups(launch));
  setId('gid');
  setId('uid');
}
