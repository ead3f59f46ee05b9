import { limitOf, setLimit } from '../../kernel/attributes.js';
import type { Call } from '../../kernel/call.js';
import { InputError, NotModelledError } from '../../kernel/errors.js';
import { checkMayLimit } from '../../kernel/other-tasks.js';
import { Refusal, type Outcome } from '../../kernel/outcome.js';
import { capable, lack } from '../../kernel/privilege.js';
import { INITIAL_NAMESPACE, UNLIMITED, type Limit, type Task } from '../../kernel/state.js';
import { RLIMIT_NPROC } from '../constants.js';
import { targetOf } from './target.js';

/** `[soft, hard]`, with `Infinity` for no limit. */
export type LimitPair = [soft: number, hard: number];

export function limitPair({ soft, hard }: Limit): LimitPair {
  return [soft === UNLIMITED ? Infinity : Number(soft), hard === UNLIMITED ? Infinity : Number(hard)];
}

export function getrlimit(call: Call, resource: number): Outcome<LimitPair> {
  return checkResource(call, resource) ?? limitPair(limitOf(call));
}

export function setrlimit(call: Call, resource: number, soft: bigint, hard: bigint): Outcome {
  return checkResource(call, resource) ?? changeLimit(call, call.task, { soft, hard }) ?? 0;
}

/** Returns the limits as they were. */
export function prlimit(call: Call, name: string, resource: number, soft?: bigint, hard?: bigint): Outcome<LimitPair> {
  const target = targetOf(call, name, 'ESRCH');
  if (target instanceof Refusal) return target;
  const old = limitOf(call, target);
  return (
    checkMayLimit(call, target) ??
    checkResource(call, resource) ??
    (soft === undefined || hard === undefined ? undefined : changeLimit(call, target, { soft, hard })) ??
    limitPair(old)
  );
}

function checkResource(call: Call, resource: number): Refusal | undefined {
  if (resource !== RLIMIT_NPROC) throw new NotModelledError('resource limits other than RLIMIT_NPROC');
  return call.refuseWithout('rlimit-nproc', 'EINVAL', 'RLIMIT_NPROC');
}

const spell = (limit: bigint): string => (limit === UNLIMITED ? 'RLIM_INFINITY' : String(limit));

function changeLimit(call: Call, task: Task, { soft, hard }: Limit): Refusal | undefined {
  if ([soft, hard].some((limit) => limit !== UNLIMITED && limit > Number.MAX_SAFE_INTEGER)) {
    throw new InputError(`credsim takes limits up to ${Number.MAX_SAFE_INTEGER}; write RLIM_INFINITY for none`);
  }
  const old = limitOf(call, task);
  // Limits protect the whole machine, so the root of a user namespace cannot raise them.
  const mayGoThere = (soft <= old.hard && hard <= old.hard) || capable(call, 'CAP_SYS_RESOURCE', INITIAL_NAMESPACE);
  const refusal =
    call.refuseIf(soft > hard && call.has('soft-limit-within-hard'), 'EINVAL', 'soft-limit-above-hard', () => ({
      soft: spell(soft),
      hard: spell(hard),
    })) ??
    call.refuseIf(!mayGoThere, 'EPERM', 'raising-hard-limit', () => ({
      hard: spell(old.hard),
      lack: lack(call, 'CAP_SYS_RESOURCE', INITIAL_NAMESPACE),
    }));
  if (!refusal) setLimit(call, task, { soft, hard });
  return refusal;
}
