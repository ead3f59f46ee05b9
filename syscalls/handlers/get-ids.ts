import type { Call } from '../../kernel/call.js';
import type { Ids, KernelIds } from '../../kernel/credentials.js';
import { toNamespaceId, type IdKind, type KernelId } from '../../kernel/ids.js';

/** Hands an ID to user space, as the overflow ID if the caller's namespace has no number for it. */
export function reportId(call: Call, kind: IdKind, id: KernelId): number {
  const mapped = toNamespaceId(call.idMap(kind), id);
  const shown = mapped ?? call.state.overflow[kind];
  if (!call.notes) call.noteIf(mapped === undefined, 'id-shown-as-overflow', () => ({ kind, id, shown }));
  return shown;
}

export function getresid(call: Call, kind: IdKind): number[] {
  const { real, effective, saved } = call.ids(kind);
  return [reportId(call, kind, real), reportId(call, kind, effective), reportId(call, kind, saved)];
}

export function shownIds(call: Call, kind: IdKind, { real, effective, saved, fs }: KernelIds): Ids {
  return {
    real: call.shown(kind, real),
    effective: call.shown(kind, effective),
    saved: call.shown(kind, saved),
    fs: call.shown(kind, fs),
  };
}
