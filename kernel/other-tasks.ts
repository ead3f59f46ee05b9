import { dumpableLossOf, isDumpable, sharersOfMemory } from './attributes.js';
import type { Call } from './call.js';
import { isSubset } from './capabilities.js';
import type { KernelCredentials, KernelIds } from './credentials.js';
import { toNamespaceId, type IdKind, type KernelId } from './ids.js';
import type { Errno, Refusal } from './outcome.js';
import { capable, isAtOrBelow, lack } from './privilege.js';
import type { IdMismatch } from './reasons/other-tasks.js';
import { entry, INITIAL_NAMESPACE, type Task } from './state.js';

// Who may signal, limit, schedule or trace whom.

/** What the right to trace is wanted for. A call is judged by the real IDs, and a file by the filesystem ones. */
export interface Tracing {
  readonly what?: string;
  readonly by: 'real' | 'fs';
  readonly errno: Errno;
}

/** Between 2.6.39 and ID maps, equal numbers in two namespaces were different users. */
function idsAreComparable(call: Call, target: KernelCredentials): boolean {
  return target.namespace === call.credentials.namespace || call.has('id-maps') || !call.has('namespaced-capabilities');
}

function allAre(ids: KernelIds, id: KernelId): boolean {
  return ids.real === id && ids.effective === id && ids.saved === id;
}

function uidsAllowKill(call: Call, sender: KernelIds, target: KernelIds): boolean {
  if (!call.has('kill-euid-matches-real')) return sender.effective === target.effective || sender.real === target.real;
  const accepted = [target.real, call.has('kill-matches-saved') ? target.saved : target.effective];
  return accepted.includes(sender.effective) || (call.has('kill-by-real-uid') && accepted.includes(sender.real));
}

/** Linux's check_kill_permission. */
export function checkMaySignal(call: Call, target: Task): Refusal | undefined {
  const theirs = target.credentials;
  const isAllowed =
    (target.process === call.task.process && call.has('kill-own-threads')) ||
    (idsAreComparable(call, theirs) && uidsAllowKill(call, call.credentials.uid, theirs.uid)) ||
    capable(call, 'CAP_KILL', theirs.namespace);
  return call.refuseIf(!isAllowed, 'EPERM', 'kill-other-user', () => ({
    target: target.name,
    senderUids: { ...call.credentials.uid },
    targetUids: { ...theirs.uid },
    isModernRule: call.has('kill-matches-saved'),
    lack: lack(call, 'CAP_KILL', theirs.namespace),
  }));
}

/** Linux's check_prlimit_permission. */
export function checkMayLimit(call: Call, target: Task): Refusal | undefined {
  const { uid, gid } = call.credentials;
  const theirs = target.credentials;
  const isAllowed =
    target.slot === call.task.slot ||
    (idsAreComparable(call, theirs) && allAre(theirs.uid, uid.real) && allAre(theirs.gid, gid.real)) ||
    capable(call, 'CAP_SYS_RESOURCE', theirs.namespace);
  return call.refuseIf(!isAllowed, 'EPERM', 'prlimit-other-user', () => ({
    target: target.name,
    lack: lack(call, 'CAP_SYS_RESOURCE', theirs.namespace),
  }));
}

/** Linux's check_same_owner, or else CAP_SYS_NICE in this namespace. */
export function checkSameOwner(call: Call, target: Task, namespace: number): Refusal | undefined {
  const { effective } = call.credentials.uid;
  const theirs = target.credentials.uid;
  const isAllowed =
    effective === theirs.real || effective === theirs.effective || capable(call, 'CAP_SYS_NICE', namespace);
  return call.refuseIf(!isAllowed, 'EPERM', 'priority-other-user', () => ({
    target: target.name,
    lack: lack(call, 'CAP_SYS_NICE', namespace),
  }));
}

/** Linux's cap_safe_nice: nobody may slow down a task that holds more than they do. It came with file capabilities. */
export function checkNoStronger(call: Call, target: Task): Refusal | undefined {
  if (!call.has('file-capabilities')) return undefined;
  const mine = call.credentials;
  const theirs = target.credentials;
  const isOutOfReach = !isAtOrBelow(call, theirs.namespace, mine.namespace) && call.has('priority-minds-namespaces');
  const isStronger = !isSubset(theirs.permitted, isOutOfReach ? 0n : mine.permitted);
  const home = call.has('priority-in-userns') ? theirs.namespace : INITIAL_NAMESPACE;
  return call.refuseIf(isStronger && !capable(call, 'CAP_SYS_NICE', home), 'EPERM', 'priority-stronger-task', () => ({
    target: target.name,
    lack: lack(call, 'CAP_SYS_NICE', home),
  }));
}

/** What it takes to follow a link under /proc/PID. */
export function checkMayInspect(call: Call, target: Task): Refusal | undefined {
  return checkMayTrace(call, target, { by: 'fs', errno: 'EACCES' });
}

/** Linux's mm_access. */
export function checkMayUseMemory(call: Call, target: Task, tracing: Tracing): Refusal | undefined {
  const isOwnMemory = sharersOfMemory(call).some(({ id }) => id === target.process);
  return isOwnMemory ? undefined : checkMayTrace(call, target, tracing);
}

/** For what amounts to attaching, and not just to looking. */
export function noteTracing(call: Call, target: Task, attaches = false): void {
  call.noteIf(target.process !== call.task.process, 'tracing-only-permitted', () => (attaches ? { attaches } : {}));
}

/** Linux's ptrace_may_access. */
export function checkMayTrace(call: Call, target: Task, { what, by, errno }: Tracing): Refusal | undefined {
  if (call.has('ptrace-own-threads') ? target.process === call.task.process : target.slot === call.task.slot)
    return undefined;
  const mine = call.credentials;
  const theirs = target.credentials;
  const role = call.has('proc-ns-checks-fs-ids') ? by : 'real';
  const isSameUser = allAre(theirs.uid, mine.uid[role]) && allAre(theirs.gid, mine.gid[role]);
  const isNeighbour = theirs.namespace === mine.namespace;
  const surplus = isNeighbour ? theirs.permitted & ~(role === 'fs' ? mine.effective : mine.permitted) : undefined;
  const isNoStronger = surplus === 0n;
  const mayTrace = capable(call, 'CAP_SYS_PTRACE', theirs.namespace);
  const home = namespaceGuardingIds(call, theirs);
  const guard = namespaceGuardingMemory(call, target, home);
  const purpose = what === undefined ? undefined : ({ what, by: role } as const);
  const values = (namespace: number) => () => ({
    ...purpose,
    target: target.name,
    lack: lack(call, 'CAP_SYS_PTRACE', namespace),
  });
  const isStranger = !isSameUser && !capable(call, 'CAP_SYS_PTRACE', home);
  const isGuarded = guard !== undefined && !capable(call, 'CAP_SYS_PTRACE', guard);
  return (
    call.refuseIf(isStranger, errno, 'inspect-other-user', () => ({
      ...values(home)(),
      mismatch: firstMismatch(mine, theirs, role),
    })) ??
    call.refuseIf(isGuarded, errno, 'inspect-non-dumpable', () => ({
      ...values(guard ?? 0)(),
      loss: dumpableLossOf(call, target),
    })) ??
    call.refuseIf(!isNoStronger && !mayTrace, errno, 'inspect-stronger-task', () => ({
      ...values(theirs.namespace)(),
      surplus,
    }))
  );
}

function firstMismatch(mine: KernelCredentials, theirs: KernelCredentials, by: Tracing['by']): IdMismatch | undefined {
  const isOnHost = mine.namespace !== INITIAL_NAMESPACE || theirs.namespace !== INITIAL_NAMESPACE;
  for (const kind of ['uid', 'gid'] as const) {
    const role = (['real', 'effective', 'saved'] as const).find((each) => theirs[kind][each] !== mine[kind][by]);
    if (role) return { kind, role, theirs: theirs[kind][role], mine: mine[kind][by], isOnHost };
  }
  return undefined;
}

/** Where CAP_SYS_PTRACE is needed to make up for other IDs. */
function namespaceGuardingIds(call: Call, target: KernelCredentials): number {
  let namespace = call.namespaceAt(target.namespace);
  const maps = (kind: IdKind): boolean =>
    [target[kind].real, target[kind].effective, target[kind].saved].every(
      (id) => toNamespaceId(namespace[kind], id) !== undefined,
    );
  while (call.has('ptrace-needs-mapped-ids') && namespace.parent !== undefined && !(maps('uid') && maps('gid'))) {
    namespace = call.namespaceAt(namespace.parent);
  }
  return namespace.id;
}

/** Where CAP_SYS_PTRACE is needed because the target is not dumpable, if anywhere. */
function namespaceGuardingMemory(call: Call, target: Task, home: number): number | undefined {
  const dumpable = isDumpable(call, target);
  if (!call.has('memory-has-a-namespace')) return dumpable && !target.isZombie ? undefined : home;
  if (dumpable) return undefined;
  if (target.isZombie && !call.has('zombie-keeps-memory-state'))
    return call.has('zombie-remembers-dumpable') ? INITIAL_NAMESPACE : undefined;
  return entry(call.state.processes, target.process).memoryNamespace;
}
