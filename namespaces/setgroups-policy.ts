import type { Call } from '../kernel/call.js';
import type { Outcome, Refusal } from '../kernel/outcome.js';
import type { UserNamespace } from '../kernel/state.js';
import { asCString, byteLength } from '../kernel/text.js';
import { putNamespace } from './enter.js';

// A group can be used to deny access. Dropping one must therefore stay a privilege, also in a namespace of one's own.

const MAX_BYTES = 7;

export function readSetgroups(namespace: UserNamespace): string {
  return namespace.allowsSetgroups ? 'allow\n' : 'deny\n';
}

/** Linux's proc_setgroups_write. */
export function writeSetgroups(call: Call, namespace: UserNamespace, text: string): Outcome<number> {
  const bytes = byteLength(text);
  const word = /^(allow|deny)[ \t\n\v\f\r]*$/.exec(asCString(text))?.[1];
  const refusal =
    call.refuseIf(word === undefined || bytes > MAX_BYTES, 'EINVAL', 'setgroups-file-syntax', () => ({ text })) ??
    call.refuseIf(word === 'allow' && !namespace.allowsSetgroups, 'EPERM', 'setgroups-deny-is-final', () => ({})) ??
    call.refuseIf(word === 'deny' && namespace.gid.length > 0, 'EPERM', 'setgroups-deny-too-late', () => ({}));
  if (refusal) return refusal;
  putNamespace(call, { ...namespace, allowsSetgroups: word === 'allow' });
  return bytes;
}

/** Linux's userns_may_setgroups. */
export function checkNamespaceAllowsSetgroups(call: Call): Refusal | undefined {
  const { allowsSetgroups, gid, parent } = call.namespace;
  if (parent === undefined || !call.has('setgroups-file')) return undefined;
  return (
    call.refuseIf(!allowsSetgroups, 'EPERM', 'setgroups-denied', () => ({})) ??
    call.refuseIf(gid.length === 0, 'EPERM', 'setgroups-before-gid-map', () => ({}))
  );
}
