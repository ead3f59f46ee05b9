import type { Call } from '../../kernel/call.js';
import type { IdKind, KernelId } from '../../kernel/ids.js';
import type { Outcome } from '../../kernel/outcome.js';
import {
  allThree,
  ANY_HELD,
  checkGroupCount,
  checkHeld,
  checkRoot,
  effectiveFirst,
  given,
  isRoot,
  rearrange,
  remark,
  setEffectiveAndGroups,
  setEffectiveFrom,
  setGroups,
  setIds,
  staysTainted,
} from './rules.js';
import type { OtherSystem } from './system.js';

/** The default of the sysctl kern.ngroups. */
const MAX_GROUPS = 1023;

/** Unlike on Linux, this is always a drop for good, and the saved ID is not enough to come back with it. */
function setid(call: Call, kind: IdKind, id: KernelId): Outcome {
  const refusal = checkHeld(call, kind, { new: id }, ['real', 'effective']);
  remark(call, !isRoot(call) && call.ids(kind).saved !== id, `set${kind} sets all three IDs, for anyone.`);
  return refusal ?? setIds(call, kind, allThree(id));
}

function setreid(call: Call, kind: IdKind, realArgument: KernelId, effectiveArgument: KernelId): Outcome {
  const old = call.ids(kind);
  const real = given(realArgument);
  const effective = given(effectiveArgument) ?? old.effective;
  const savedFollows = real !== undefined || effective !== old.real;
  return (
    checkHeld(call, kind, { real }, ['real', 'saved']) ??
    checkHeld(call, kind, { effective }, ANY_HELD) ??
    setIds(call, kind, { real, effective, saved: savedFollows ? effective : old.saved })
  );
}

const sorted = (groups: readonly KernelId[]): KernelId[] => groups.toSorted((a, b) => a - b);

function setgroups(call: Call, groups: readonly KernelId[]): Outcome {
  return checkGroupCount(call, groups, MAX_GROUPS) ?? checkRoot(call) ?? setGroups(call, sorted([...new Set(groups)]));
}

/** Before 15 the effective GID was the first of the groups, so setgroups set it, and an empty list left it. */
function setgroupsWithEffective(call: Call, groups: readonly KernelId[]): Outcome {
  const [effective = call.credentials.gid.effective, ...others] = groups;
  return (
    checkGroupCount(call, groups, MAX_GROUPS + 1) ??
    checkRoot(call) ??
    setEffectiveAndGroups(call, effective, sorted(others))
  );
}

export const freebsd: OtherSystem = {
  setters: { set: setid, sete: setEffectiveFrom(['real', 'saved']), setre: setreid, setres: rearrange },
  setgroups,
  isTaintedByExec: staysTainted,
  isTaintedByChange: true,
};

export const freebsdBefore15: OtherSystem = {
  ...freebsd,
  setgroups: setgroupsWithEffective,
  groupList: effectiveFirst,
};
