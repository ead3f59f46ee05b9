import type { Call } from '../../kernel/call.js';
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
  remark,
  setGroups,
  setIds,
  staysTainted,
} from './rules.js';
import type { OtherSystem } from './system.js';

const MAX_GROUPS = 16;

/** Always a drop for good, and without privilege only to the real ID. */
function setid(call: Call, kind: IdKind, argument: KernelId): Outcome {
  const id = given(argument);
  const losesSaved = id !== undefined && call.ids(kind).saved !== id;
  remark(call, !isRoot(call) && losesSaved, `set${kind} sets all three IDs, for anyone.`);
  return checkHeld(call, kind, { new: id }, ['real']) ?? setIds(call, kind, allThree(id));
}

function seteid(call: Call, kind: IdKind, argument: KernelId): Outcome {
  const effective = given(argument);
  return checkHeld(call, kind, { effective }, ['real', 'saved']) ?? setIds(call, kind, { effective });
}

function setreid(call: Call, kind: IdKind, realArgument: KernelId, effectiveArgument: KernelId): Outcome {
  const old = call.ids(kind);
  const real = given(realArgument) ?? old.real;
  const effective = given(effectiveArgument) ?? old.effective;
  const saved = real === old.real ? old.saved : effective;
  remark(
    call,
    saved !== effective,
    `setre${kind} changes the saved ID only with the real one, so it is still ${saved}.`,
  );
  return (
    checkHeld(call, kind, { real }, ['real', 'effective']) ??
    checkHeld(call, kind, { effective }, ANY_HELD) ??
    setIds(call, kind, { real, effective, saved })
  );
}

export const netbsd: OtherSystem = {
  setters: { set: setid, sete: seteid, setre: setreid },
  setgroups: (call, groups) => checkGroupCount(call, groups, MAX_GROUPS) ?? checkRoot(call) ?? setGroups(call, groups),
  isTaintedByExec: staysTainted,
  isTaintedByChange: true,
};
