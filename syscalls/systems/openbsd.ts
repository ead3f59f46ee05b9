import type { Call } from '../../kernel/call.js';
import { SET_GID, SET_UID, type Inode } from '../../kernel/files/inode.js';
import type { IdKind, KernelId } from '../../kernel/ids.js';
import type { Outcome } from '../../kernel/outcome.js';
import {
  allThree,
  ANY_HELD,
  checkGroupCount,
  checkHeld,
  checkRoot,
  given,
  isRoot,
  rearrange,
  remark,
  setEffectiveFrom,
  setGroups,
  setIds,
} from './rules.js';
import type { OtherSystem } from './system.js';

const MAX_GROUPS = 16;

/** Asking for the ID that is effective already is a drop for good, even without privilege. */
function setid(call: Call, kind: IdKind, id: KernelId): Outcome {
  const { effective, saved } = call.ids(kind);
  const setsAll = isRoot(call) || id === effective;
  const rule = `set${kind} sets all three IDs for root, or if the ID is the effective one already`;
  remark(call, saved !== id, setsAll ? `${rule}.` : `${rule}. Here the saved one is still ${saved}.`);
  return checkHeld(call, kind, { new: id }, ANY_HELD) ?? setIds(call, kind, setsAll ? allThree(id) : { effective: id });
}

/** Here the saved ID follows the real one, where other systems have it follow the effective one. */
function setreid(call: Call, kind: IdKind, realArgument: KernelId, effectiveArgument: KernelId): Outcome {
  const old = call.ids(kind);
  const real = given(realArgument);
  const effective = given(effectiveArgument) ?? old.effective;
  const saved = real !== old.real || effective !== old.saved ? real : undefined;
  remark(call, saved !== undefined && saved !== old.saved, `setre${kind} copies the real ID to the saved one.`);
  return checkHeld(call, kind, { real, effective }, ANY_HELD) ?? setIds(call, kind, { real, effective, saved });
}

/** Only execve decides, so the answer never changes while a program runs. */
function isTaintedByExec({ credentials: { uid, gid } }: Call, file: Inode): boolean {
  const isMixed = [uid, gid].some(({ real, effective, saved }) => real !== effective || saved !== effective);
  return isMixed || (file.mode & (SET_UID | SET_GID)) !== 0;
}

export const openbsd: OtherSystem = {
  setters: { set: setid, sete: setEffectiveFrom(ANY_HELD), setre: setreid, setres: rearrange },
  setgroups: (call, groups) => checkRoot(call) ?? checkGroupCount(call, groups, MAX_GROUPS) ?? setGroups(call, groups),
  isTaintedByExec,
};
