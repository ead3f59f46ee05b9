import { spellValue, type Extent, type IdKind } from '../../syscalls/api/index.js';
import { blameCapset, blameLimit, blameMap } from './blame.js';
import { mapText, type SetName } from './config.js';
import { CONTAINER, LaunchFailure, PROGRAM, RUNTIME, type Launch } from './launch.js';
import { isOwnId, mayDelegate } from './subordinate.js';

// The steps that runc and crun have in common.

export const helperPath = (kind: IdKind): string => `/usr/bin/new${kind}map`;

export const writeMap = (kind: IdKind, extents: readonly Extent[]): string =>
  `write("/proc/${CONTAINER}/${kind}_map", ${JSON.stringify(mapText(extents))})`;

export const DENY_SETGROUPS = `write("/proc/${CONTAINER}/setgroups", "deny")`;

export function startRuntime(launch: Launch): void {
  launch.heading(`${CONTAINER} becomes the container's process; ${RUNTIME} is the process that stays outside.`);
  launch.require(CONTAINER, `fork(${RUNTIME})`, blameLimit(launch));
}

export function unshare(launch: Launch): void {
  const field = launch.config.namespaces.find(({ type }) => type === 'user')?.field ?? launch.config.root.get('linux');
  launch.heading('The user namespace and its maps');
  launch.require(CONTAINER, 'unshare(CLONE_NEWUSER)', () => ({ field, fix: 'Do without a user namespace.' }));
}

/** Plays newuidmap or newgidmap, which are set-user-ID root. Returns why it failed, if it did. */
export function runHelper(launch: Launch, kind: IdKind, extents: readonly Extent[]): LaunchFailure | undefined {
  const [name, own, ranges] = [`new${kind}map`, launch.caller[kind], launch.caller.subordinate[kind]];
  const { field } = launch.config.mappings[kind];
  const index = extents.findIndex((extent) => !mayDelegate(extent, own, ranges));
  const refused = extents[index];
  if (refused) {
    const has =
      ranges.map(({ first, count }) => `${first}-${first + count - 1}`).join(', ') ||
      `none; --sub${kind} names the file`;
    launch.heading(`${name} refuses the map.`);
    return new LaunchFailure(
      `${name} refuses host IDs ${refused.outside}-${refused.outside + refused.count - 1}: they are neither the caller's own ID ${own} nor within its subordinate ranges (${has}).`,
      {
        field: field.items()[index] ?? field,
        fix: `Add the line ${launch.caller.uid}:${refused.outside}:${refused.count} to /etc/sub${kind}, or map IDs that are there.`,
      },
    );
  }
  try {
    launch.require(RUNTIME, `fork(${name})`, blameLimit(launch));
    launch.require(name, `execve("${helperPath(kind)}")`);
    if (kind === 'gid' && extents.every((extent) => isOwnId(extent, own))) launch.attempt(name, DENY_SETGROUPS);
    launch.require(name, writeMap(kind, extents), blameMap(launch, kind));
    return undefined;
  } catch (error) {
    if (error instanceof LaunchFailure) return error;
    throw error;
  } finally {
    if (launch.kernel.tasks.some((task) => task.name === name)) {
      launch.attempt(name, 'exit()');
      launch.attempt(RUNTIME, `wait(${name})`);
    }
  }
}

/** Only RLIMIT_NPROC goes to the kernel; of the others, the model knows just that soft cannot exceed hard. */
export function setLimits(launch: Launch, task: string, call: (limits: string) => string): void {
  for (const { field, type, soft, hard } of launch.config.rlimits) {
    if (type === 'RLIMIT_NPROC')
      launch.require(task, call(`${type}, ${spellValue([soft, hard]).slice(1, -1)}`), blameLimit(launch));
    else
      launch.refuseIf(
        soft > hard,
        `The soft ${type} is above the hard one, which gives EINVAL.`,
        field,
        'Lower the soft limit to the hard one.',
      );
  }
}

export function setNoNewPrivs(launch: Launch): void {
  const field = launch.config.process.get('noNewPrivileges');
  if (launch.config.noNewPrivileges)
    launch.require(CONTAINER, 'prctl(PR_SET_NO_NEW_PRIVS, 1)', () => ({ field, fix: 'Set it to false.' }));
}

export function dropBounding(launch: Launch, bounding: readonly string[]): void {
  launch.heading('The bounding set');
  for (const name of launch.knownCapabilities)
    if (!bounding.includes(name)) launch.require(CONTAINER, `prctl(PR_CAPBSET_DROP, ${name})`);
  launch.heading('The user, with capabilities kept across the change');
  launch.require(CONTAINER, 'prctl(PR_SET_KEEPCAPS, 1)');
}

export function setCapabilities(launch: Launch, sets: Record<SetName, string[]>): void {
  launch.heading('The capabilities');
  const spelled = [sets.effective, sets.permitted, sets.inheritable].map((names) => names.join('|') || '0');
  launch.require(CONTAINER, `capset(${spelled.join(', ')})`, blameCapset(launch));
  const refused = new Map<string, string[]>();
  for (const name of sets.ambient) {
    const { reason } = launch.attempt(CONTAINER, `prctl(PR_CAP_AMBIENT, PR_CAP_AMBIENT_RAISE, ${name})`);
    const why = reason?.values.set
      ? `missing from process.capabilities.${reason.values.set}`
      : 'this kernel has no ambient set';
    if (reason) refused.set(why, [...(refused.get(why) ?? []), name]);
  }
  for (const [why, names] of refused)
    launch.warnings.push(`Not made ambient, and the runtime goes on without an error: ${names.join(', ')} (${why}).`);
}

export function execute(launch: Launch): void {
  launch.heading("The container's program");
  launch.require(CONTAINER, `execve("${PROGRAM}")`, blameLimit(launch));
}
