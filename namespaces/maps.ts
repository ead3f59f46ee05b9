import type { Call } from '../kernel/call.js';
import type { KernelCredentials } from '../kernel/credentials.js';
import {
  MINUS_ONE,
  toKernelId,
  toNamespaceId,
  type Extent,
  type IdKind,
  type KernelId,
  type NamespaceId,
} from '../kernel/ids.js';
import { Refusal, type Outcome } from '../kernel/outcome.js';
import { capable, lack } from '../kernel/privilege.js';
import type { OwnId } from '../kernel/reasons/namespaces.js';
import { INITIAL_NAMESPACE, type UserNamespace } from '../kernel/state.js';
import { byteLength } from '../kernel/text.js';
import { putNamespace } from './enter.js';
import { parseMap, SMALL_MAP_LINES } from './parse-map.js';

const PAGE_SIZE = 4096;

export const SETID_CAPABILITY = { uid: 'CAP_SETUID', gid: 'CAP_SETGID' } as const;

/** The second column is in the reader's IDs, or in the parent's for a reader inside the namespace. */
export function readMap(call: Call, namespace: UserNamespace, kind: IdKind): string {
  const viewer =
    namespace.id === call.namespace.id ? call.namespaceAt(namespace.parent ?? namespace.id) : call.namespace;
  const line = ({ inside, outside, count }: Extent): string =>
    [inside, toNamespaceId(viewer[kind], outside as KernelId) ?? MINUS_ONE, count]
      .map((n) => String(n).padStart(10))
      .join(' ');
  return namespace[kind].map((extent) => `${line(extent)}\n`).join('');
}

/** Linux's map_write. The caller is whoever opened the file, and need not be the one who now writes. */
export function writeMap(
  call: Call,
  namespace: UserNamespace,
  kind: IdKind,
  text: string,
  writer: KernelCredentials,
): Outcome<number> {
  const bytes = byteLength(text);
  const writersNamespace = call.credentials.namespace;
  const isNearby = writersNamespace === namespace.id || writersNamespace === namespace.parent;
  const needed = call.has('unprivileged-userns') ? 'CAP_SYS_ADMIN' : SETID_CAPABILITY[kind];
  const checkLength = (): Refusal | undefined =>
    call.refuseIf(bytes >= PAGE_SIZE, 'EINVAL', 'map-too-long', () => ({ bytes }));
  const asked =
    call.refuseIf(namespace.id === INITIAL_NAMESPACE, 'EPERM', 'map-of-initial-namespace', () => ({ kind })) ??
    call.refuseIf(!isNearby, 'EPERM', 'map-writer-too-far', () => ({ task: call.task.name })) ??
    (call.has('map-length-checked-first') ? checkLength() : undefined) ??
    call.refuseIf(namespace[kind].length > 0, 'EPERM', 'map-already-written', () => ({ kind })) ??
    call.refuseIf(!capable(call, needed, namespace.id), 'EPERM', 'map-needs-admin', () => ({
      lack: lack(call, needed, namespace.id),
    })) ??
    checkLength() ??
    parseMap(call, text);
  if (asked instanceof Refusal) return asked;

  const parent = call.namespaceAt(namespace.parent ?? INITIAL_NAMESPACE);
  const map =
    checkRootMapping(call, namespace, kind, asked) ??
    checkMayMap(call, namespace, parent, kind, asked, writer) ??
    translate(call, parent, kind, asked);
  if (map instanceof Refusal) return map;
  if (map.length > SMALL_MAP_LINES) map.sort((a, b) => a.inside - b.inside);
  putNamespace(call, { ...namespace, [kind]: map });
  return bytes;
}

/** Linux's verify_root_map: whoever is root outside could write file capabilities that count outside. */
function checkRootMapping(
  call: Call,
  namespace: UserNamespace,
  kind: IdKind,
  asked: readonly Extent[],
): Refusal | undefined {
  if (kind !== 'uid' || !call.has('mapping-root-needs-setfcap') || !asked.some(({ outside }) => outside === 0))
    return undefined;
  const isInside = call.credentials.namespace === namespace.id;
  const isAllowed = isInside ? namespace.creatorHadSetfcap : capable(call, 'CAP_SETFCAP');
  return call.refuseIf(!isAllowed, 'EPERM', 'map-root-needs-setfcap', () => ({
    isInside,
    lack: lack(call, 'CAP_SETFCAP'),
  }));
}

/** Linux's new_idmap_permitted: without privilege in the parent, one may map one's own ID and no more. */
function checkMayMap(
  call: Call,
  namespace: UserNamespace,
  parent: UserNamespace,
  kind: IdKind,
  asked: readonly Extent[],
  writer: KernelCredentials,
): Refusal | undefined {
  const isPrivileged = [call.credentials, writer].every((each) =>
    capable(call, SETID_CAPABILITY[kind], parent.id, each),
  );
  const isStrict = call.has('setgroups-file');
  const ownId = toNamespaceId(parent[kind], call.ids(kind)[isStrict ? 'effective' : 'fs']);
  const mapsOwnId =
    call.has('unprivileged-userns') && asked.length === 1 && asked[0]?.count === 1 && asked[0].outside === ownId;
  const isOwner = namespace.owner === call.credentials.uid.effective;
  const values = (): OwnId => ({ kind, ownId, lack: lack(call, SETID_CAPABILITY[kind], parent.id) });
  const refusal = call.refuseIf(!isPrivileged && !mapsOwnId, 'EPERM', 'map-beyond-own-id', values);
  if (refusal || isPrivileged || !isStrict) return refusal;
  return (
    call.refuseIf(!isOwner, 'EPERM', 'map-writer-not-owner', values) ??
    call.refuseIf(kind === 'gid' && namespace.allowsSetgroups, 'EPERM', 'gid-map-needs-deny', values)
  );
}

/** Maps are stored in kernel IDs, so a lookup takes one step however deep the namespace is. */
function translate(call: Call, parent: UserNamespace, kind: IdKind, asked: readonly Extent[]): Outcome<Extent[]> {
  const map: Extent[] = [];
  for (const { inside, outside: first, count } of asked) {
    const outside = toKernelId(parent[kind], first as NamespaceId, count);
    const refusal = call.refuseIf(outside === undefined, 'EPERM', 'map-outside-parent', () => ({
      kind,
      first,
      count,
      map: parent[kind],
    }));
    if (refusal) return refusal;
    map.push(Object.freeze({ inside, outside: outside as KernelId, count }));
  }
  return map;
}
