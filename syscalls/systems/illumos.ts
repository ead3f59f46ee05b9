// The rules for a process that leaves its privilege sets alone, and so has PRIV_PROC_SETID when its effective UID is 0.

import type { Call } from '../../kernel/call.js';
import type { IdKind, KernelId } from '../../kernel/ids.js';
import { refuse, type Outcome, type Refusal } from '../../kernel/outcome.js';
import {
  ANY_HELD,
  checkGroupCount,
  checkHeld,
  checkRoot,
  given,
  setAllIfRoot,
  setEffectiveFrom,
  setGroups,
  setIds,
  titleOf,
} from './rules.js';
import type { OtherSystem } from './system.js';

/** The default of the tunable ngroups_max. */
const MAX_GROUPS = 16;
/** Higher numbers are for identities from Windows, of which a scenario has none. */
const MAX_ID = 2 ** 31 - 1;

function checkValid(call: Call, ...ids: (KernelId | undefined)[]): Refusal | undefined {
  const id = ids.find((each) => each !== undefined && each > MAX_ID);
  return id === undefined
    ? undefined
    : refuse('EINVAL', 'id-out-of-range', { system: titleOf(call), id, last: MAX_ID });
}

function setreid(call: Call, kind: IdKind, realArgument: KernelId, effectiveArgument: KernelId): Outcome {
  const old = call.ids(kind);
  const real = given(realArgument);
  const effective = given(effectiveArgument);
  const savedFollows = real !== undefined || (effective !== undefined && effective !== old.real);
  return (
    checkValid(call, real, effective) ??
    checkHeld(call, kind, { real }, kind === 'uid' ? ['real', 'effective'] : ANY_HELD) ??
    checkHeld(call, kind, { effective }, ANY_HELD) ??
    setIds(call, kind, { real, effective, saved: savedFollows ? (effective ?? old.effective) : old.saved })
  );
}

function setgroups(call: Call, groups: readonly KernelId[]): Outcome {
  return (
    checkGroupCount(call, groups, MAX_GROUPS) ??
    checkValid(call, ...groups) ??
    checkRoot(call) ??
    setGroups(
      call,
      groups.toSorted((a, b) => a - b),
    )
  );
}

export const illumos: OtherSystem = {
  setters: {
    set: (call, kind, id) => checkValid(call, id) ?? setAllIfRoot(call, kind, id),
    sete: (call, kind, id) => checkValid(call, id) ?? setEffectiveFrom(ANY_HELD)(call, kind, id),
    setre: setreid,
  },
  setgroups,
  isTaintedByExec: (_call, _file, { uid, gid, groups }) =>
    uid.real !== uid.effective || (gid.real !== gid.effective && !groups.includes(gid.effective)),
  // The manual promises that a child inherits it, but fork leaves that flag out of those that it copies.
  isTaintAfterForkUnknown: true,
};
