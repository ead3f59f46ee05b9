import type { CallResult, Ids } from '../../syscalls/api/index.js';
import type { PlayedStep } from './play.js';

/** Where a call that sets IDs leaves what POSIX.1-2001 promises, or Linux falls short of it. */
export function portabilityRemarks(
  { step, result, before }: PlayedStep,
  wasPrivileged: (kind: 'uid' | 'gid') => boolean,
): string[] {
  const name = result.call.replace(/^libc\.|32$/g, '');
  if (!result.ok) return name === 'setregid' ? refusedSavedGid(result, step.args[1]) : [];
  if (/^set(res|fs)[ug]id$|^setgroups$/.test(name)) return [`${name} is not in POSIX.1-2001 at all.`];
  if (name !== 'setreuid' && name !== 'setregid') return [];

  const kind = name === 'setreuid' ? 'uid' : 'gid';
  const old = before[kind];
  const next =
    (result.changes.find(({ subject, field }) => subject === step.task && field === kind)?.after as Ids | undefined) ??
    old;
  const remarks: string[] = [];
  if (next.real !== old.real && !wasPrivileged(kind)) {
    if (kind === 'uid')
      remarks.push('POSIX.1-2001 leaves open whether setreuid may change the real UID without privilege.');
    else if (next.real !== old.saved)
      remarks.push('POSIX.1-2001 lets an unprivileged setregid take the real GID only from the saved one.');
  }
  if (next.saved !== old.saved) {
    remarks.push(
      `POSIX.1-2001 does not say what ${name} does to the saved ID; elsewhere it may still be ${old.saved}.`,
    );
  }
  return remarks;
}

function refusedSavedGid({ reason }: CallResult, effective: unknown): string[] {
  if (reason?.rule !== 'setre-real') return [];
  const { id, held } = reason.values as { id: number; held: Ids };
  const isRestAllowed = [-1, held.real, held.effective, held.saved].some(
    (allowed) => allowed >>> 0 === Number(effective) >>> 0,
  );
  return id === held.saved && isRestAllowed
    ? ['POSIX.1-2001 lets setregid make the saved GID the real one; Linux refuses.']
    : [];
}
