import type { Machine } from '../kernel/call.js';
import { describeCapabilities } from '../kernel/capabilities.js';
import { ID_ROLES, SECUREBITS, type Ids } from '../kernel/credentials.js';
import type { Extent } from '../kernel/ids.js';
import type { Wording } from '../kernel/reasons/wording.js';
import { octal } from '../kernel/reasons/words.js';
import { NAMESPACE_KINDS } from '../kernel/state.js';
import type { Change } from './changes.js';
import type { DescriptorInfo, FileInfo, Surroundings } from './file-inspection.js';
import { describeExtent } from './id-maps.js';
import { spellValue } from './spelling.js';

function fateOf(state: unknown, limits: string): string {
  if (state === 'running') return 'starts with a copy of the credentials of its creator';
  return state === 'zombie' ? `is a zombie now, and counts towards ${limits} until it is reaped` : 'is gone';
}

/** One line for each change; those of the caller go without its name. */
export function describeChanges(
  changes: readonly Change[],
  caller: string,
  say: Wording,
  { other, pidsMax }: Machine,
): string[] {
  const roles = other?.idRoles ?? ID_ROLES;
  const limits = pidsMax === undefined ? 'RLIMIT_NPROC' : "RLIMIT_NPROC and the cgroup's pids.max";
  return changes
    .filter(({ field }) => field !== 'nprocExceeded')
    .map((change) => {
      if (change.field === 'file')
        return describeFile(change.before as FileInfo | undefined, change.after as FileInfo | undefined, say);
      if (change.field === 'state') return `${say.task(change.subject)} ${fateOf(change.after, limits)}.`;
      return `${change.subject === caller ? '' : `${say.task(change.subject)}: `}${describeChange(change, roles, say)}`;
    });
}

function describeChange({ field, before, after }: Change, roles: readonly (keyof Ids)[], say: Wording): string {
  if (field === 'uid' || field === 'gid') {
    const [old, next] = [before, after] as [Ids, Ids];
    const history = (role: keyof Ids): string =>
      [...new Set([old[role], next[role]])].map((id) => say.hostId(field, id)).join(' -> ');
    return `${field}: ${roles.map((role) => `${role} ${history(role)}`).join(', ')}`;
  }
  if (field === 'groups') {
    const list = (groups: unknown): string => (groups as number[]).map((gid) => say.hostId('gid', gid)).join(', ');
    return `groups: [${list(before)}] -> [${list(after)}]`;
  }
  if (field === 'descriptors') {
    const listed = (list: unknown, others: unknown, verb: string): string[] =>
      (list as DescriptorInfo[])
        .filter(({ number }) => !(others as DescriptorInfo[]).some((each) => each.number === number))
        .map(({ name, number, path }) => `${name ?? number} ${verb}: ${JSON.stringify(path)}`);
    const changed = [...listed(after, before, 'is open'), ...listed(before, after, 'is closed')];
    if (changed.length > 0) return `descriptor ${changed.join(', ')}`;
    const names = (after as DescriptorInfo[]).map(({ name }) => name);
    const lost = (before as DescriptorInfo[]).find(({ name }) => !names.includes(name));
    return lost ? `descriptor ${lost.number} stays open, but is no longer called ${lost.name}` : 'a descriptor changes';
  }
  if (field === 'namespaces') {
    const [old, next] = [before, after] as [Surroundings['namespaces'], Surroundings['namespaces']];
    const moved = NAMESPACE_KINDS.filter((kind) => old[kind][0] !== next[kind][0]);
    return moved.map((kind) => `${kind} namespace: now one that user namespace ${next[kind][1]} owns`).join('; ');
  }
  if (typeof before === 'bigint' && typeof after === 'bigint')
    return `${field} capabilities: ${describeCapabilities(before)} -> ${describeCapabilities(after)}`;
  if (field === 'uidMap' || field === 'gidMap') {
    const lines = (after as Extent[]).map(describeExtent);
    return `${field.slice(0, 3)}_map: ${lines.slice(0, 5).join(', ')}${lines.length > 5 ? ` and ${lines.length - 5} more` : ''}`;
  }
  const spell = (value: unknown): string => {
    if (field === 'securebits')
      return (
        Object.entries(SECUREBITS)
          .flatMap(([name, bit]) => ((value as number) & bit ? [name] : []))
          .join('|') || 'none'
      );
    return typeof value === 'boolean'
      ? value
        ? 'yes'
        : 'no'
      : spellValue(value, field === 'umask' ? 'mode' : field === 'setgroups' ? 'task' : 'text');
  };
  const label =
    {
      limit: 'RLIMIT_NPROC',
      noNewPrivs: 'no_new_privs',
      namespace: 'user namespace',
      workingDirectory: 'working directory',
    }[field] ?? field;
  return `${label}: ${spell(before)} -> ${spell(after)}`;
}

const ownerOf = ({ uid, gid, isIdMapped }: FileInfo, say: Wording): string =>
  isIdMapped ? `${uid}:${gid} on disk` : say.hostPair(uid, gid);

function describeFile(before: FileInfo | undefined, after: FileInfo | undefined, say: Wording): string {
  const partsOf = (file: FileInfo): Record<string, string> => ({
    owner: ownerOf(file, say),
    mode: octal(file.mode),
    capabilities: file.caps ?? 'none',
    ACL: file.acl ?? 'none',
    'default ACL': file.defaultAcl ?? 'none',
  });
  const path = JSON.stringify((after ?? before)?.path);
  if (!after) return `${path} is gone.`;
  const owner = after.isIdMapped ? ownerOf(after, say) : `host ${ownerOf(after, say)}`;
  if (!before) return `${path} is new: it belongs to ${owner}, with mode ${octal(after.mode)}.`;
  if (before.path !== after.path) return `The file that was ${JSON.stringify(before.path)} goes by ${path} now.`;
  const old = partsOf(before);
  const next = partsOf(after);
  const changed = Object.keys(next).filter((part) => old[part] !== next[part]);
  return `${path}: ${changed.map((part) => `${part} ${old[part]} -> ${next[part]}`).join(', ')}`;
}
