// From the manual alone. What that leaves open is refused as not modelled.

import type { Call } from '../../kernel/call.js';
import { holds } from '../../kernel/credentials.js';
import { NotModelledError } from '../../kernel/errors.js';
import { ROOT, type IdKind, type KernelId } from '../../kernel/ids.js';
import { refuse, type Outcome } from '../../kernel/outcome.js';
import {
  ANY_HELD,
  checkHeld,
  checkRoot,
  given,
  isRoot,
  rearrange,
  remark,
  setAllIfRoot,
  setGroups,
  setIds,
  titleOf,
} from './rules.js';
import type { OtherSystem } from './system.js';

/** The manual names no limit; no release had a lower one. */
const SURELY_ALLOWED_GROUPS = 16;

function leftOpen(call: Call, what: string): never {
  throw new NotModelledError(`${what}, which the manual leaves open`, titleOf(call));
}

function setid(call: Call, kind: IdKind, id: KernelId): Outcome {
  const { real, effective, saved } = call.ids(kind);
  if (given(id) === undefined) leftOpen(call, `set${kind}(-1)`);
  if (!isRoot(call) && id === effective && id !== real)
    leftOpen(call, `set${kind} to the effective ID without PRIV_SETRUGID`);
  if (isRoot(call) && kind === 'gid' && id !== saved) leftOpen(call, "what root's setgid does to the saved GID");
  return setAllIfRoot(call, kind, id);
}

function setreuid(call: Call, kind: IdKind, realArgument: KernelId, effectiveArgument: KernelId): Outcome {
  const old = call.ids(kind);
  const real = given(realArgument) ?? old.real;
  const effective = given(effectiveArgument) ?? old.effective;
  const refusal = checkHeld(call, kind, { real, effective }, ANY_HELD);
  if (refusal) return refusal;
  if (!isRoot(call) && real !== old.real) leftOpen(call, 'whether setreuid may change the real UID without privilege');
  if (effective !== old.saved) leftOpen(call, 'what setreuid does to the saved UID');
  return setIds(call, kind, { real, effective });
}

/** Here UID 0 is privilege in any of the three places. */
function setresid(call: Call, kind: IdKind, real: KernelId, effective: KernelId, saved: KernelId): Outcome {
  if (!holds(call.credentials.uid, ROOT)) return rearrange(call, kind, real, effective, saved);
  remark(call, !isRoot(call), `a real or saved UID of 0 is privilege enough for setres${kind}.`);
  return setIds(call, kind, { real: given(real), effective: given(effective), saved: given(saved) });
}

/** Anyone may give up groups. */
function setgroups(call: Call, groups: readonly KernelId[]): Outcome {
  if (groups.length === 0)
    return refuse('EINVAL', 'system-remark', { system: titleOf(call), text: 'the list cannot be empty.' });
  if (groups.length > SURELY_ALLOWED_GROUPS) leftOpen(call, `more than ${SURELY_ALLOWED_GROUPS} groups`);
  const addsOne = groups.some((id) => !call.credentials.groups.includes(id));
  return (addsOne ? checkRoot(call) : undefined) ?? setGroups(call, groups);
}

export const hpUx: OtherSystem = {
  setters: { set: setid, setre: setreuid, setres: setresid },
  setgroups,
  unknownCalls: ['seteuid', 'setegid', 'setregid', 'issetugid'],
  lastModelledId: 2 ** 31 - 2,
};
