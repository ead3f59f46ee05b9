import type { Machine } from '../kernel/call.js';
import { describeCapabilities } from '../kernel/capabilities.js';
import { CAPABILITY_SETS, ID_ROLES, SECUREBITS, type Ids } from '../kernel/credentials.js';
import type { Extent } from '../kernel/ids.js';
import type { State, Task } from '../kernel/state.js';
import { inspectNamespace, inspectTask } from './inspection.js';
import { spellValue } from './spelling.js';

/** One thing that a call changed. */
export interface Change {
  /** A task's name, `namespace N`, or `kernel` for a sysctl. */
  readonly subject: string;
  /** The name of a field of {@link TaskInfo} or {@link NamespaceInfo}, or of the sysctl. */
  readonly field: string;
  /** Its old value. */
  readonly before: unknown;
  /** Its new value. */
  readonly after: unknown;
}

const TASK_FIELDS = [
  'state',
  'namespace',
  'uid',
  'gid',
  'groups',
  ...CAPABILITY_SETS,
  'securebits',
  'noNewPrivs',
  'dumpable',
  'limit',
  'nprocExceeded',
] as const;
const NAMESPACE_FIELDS = ['uidMap', 'gidMap', 'setgroups'] as const;

function differences<Info>(
  subject: string,
  fields: readonly (keyof Info & string)[],
  before: Info,
  after: Info,
): Change[] {
  const differs = (a: unknown, b: unknown): boolean =>
    a !== b && (typeof a !== 'object' || JSON.stringify(a) !== JSON.stringify(b));
  return fields
    .filter((field) => differs(before[field], after[field]))
    .map((field) => ({ subject, field, before: before[field], after: after[field] }));
}

export function changesBetween(machine: Machine, before: State, after: State): Change[] {
  if (before === after) return [];
  const touched = new Set(after.tasks.differencesFrom(before.tasks).map(([old, next]) => ((next ?? old) as Task).slot));
  const touchedProcesses = new Set([...touched].map((slot) => after.tasks.get(slot)?.process));
  for (const [old, next] of after.processes.differencesFrom(before.processes)) {
    if (old && next && (old.limit !== next.limit || !touchedProcesses.has(next.id))) touched.add(next.leader);
  }

  const changes: Change[] = [];
  for (const slot of touched) {
    const [old, next] = [before, after].map((state) => {
      const task = state.tasks.get(slot);
      return task && inspectTask(machine, state, task);
    });
    if (old && next) changes.push(...differences(old.name, TASK_FIELDS, old, next));
    else
      changes.push({
        subject: (old ?? next)?.name ?? '',
        field: 'state',
        before: old?.state ?? 'gone',
        after: next?.state ?? 'gone',
      });
  }
  for (const [old, next] of after.namespaces.differencesFrom(before.namespaces)) {
    if (old && next)
      changes.push(
        ...differences(`namespace ${old.id}`, NAMESPACE_FIELDS, inspectNamespace(old), inspectNamespace(next)),
      );
  }
  const sysctls = ({ overflow }: State): Record<string, number> => ({
    overflowuid: overflow.uid,
    overflowgid: overflow.gid,
  });
  return [...changes, ...differences('kernel', ['overflowuid', 'overflowgid'], sysctls(before), sysctls(after))];
}

const FATES: Readonly<Record<string, string>> = {
  running: 'starts with a copy of the credentials of its creator',
  zombie: 'is a zombie now, and counts towards RLIMIT_NPROC until it is reaped',
  gone: 'is gone',
};

/** One line for each change; those of the caller go without its name. */
export function describeChanges(changes: readonly Change[], caller: string): string[] {
  return changes
    .filter(({ field }) => field !== 'nprocExceeded')
    .map((change) => {
      if (change.field === 'state') return `${change.subject} ${FATES[change.after as string]}.`;
      return `${change.subject === caller ? '' : `${change.subject}: `}${describeChange(change)}`;
    });
}

function describeChange({ field, before, after }: Change): string {
  if (field === 'uid' || field === 'gid') {
    const [old, next] = [before, after] as [Ids, Ids];
    return `${field}: ${ID_ROLES.map((role) => `${role} ${old[role] === next[role] ? next[role] : `${old[role]} -> ${next[role]}`}`).join(', ')}`;
  }
  if (typeof before === 'bigint' && typeof after === 'bigint')
    return `${field} capabilities: ${describeCapabilities(before)} -> ${describeCapabilities(after)}`;
  if (field === 'uidMap' || field === 'gidMap') {
    const lines = (after as Extent[]).map(({ inside, outside, count }) =>
      count === 1
        ? `${inside} is host ${outside}`
        : `${inside}-${inside + count - 1} are host ${outside}-${outside + count - 1}`,
    );
    return `${field.slice(0, 3)}_map: ${lines.slice(0, 5).join(', ')}${lines.length > 5 ? ` and ${lines.length - 5} more` : ''}`;
  }
  const spell = (value: unknown): string => {
    if (field === 'securebits')
      return (
        Object.entries(SECUREBITS)
          .flatMap(([name, bit]) => ((value as number) & bit ? [name] : []))
          .join('|') || 'none'
      );
    return typeof value === 'boolean' ? (value ? 'yes' : 'no') : spellValue(value, 'task');
  };
  const label = { limit: 'RLIMIT_NPROC', noNewPrivs: 'no_new_privs', namespace: 'user namespace' }[field] ?? field;
  return `${label}: ${spell(before)} -> ${spell(after)}`;
}
