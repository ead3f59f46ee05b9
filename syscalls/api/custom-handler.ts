import { produce, type Draft } from 'immer';
import type { Call } from '../../kernel/call.js';
import { CAPABILITIES, type Capability } from '../../kernel/capabilities.js';
import { changeIds } from '../../kernel/change-ids.js';
import { commit } from '../../kernel/commit.js';
import {
  CAPABILITY_SETS,
  ID_ROLES,
  frozen,
  ids,
  type Credentials,
  type Ids,
  type KernelCredentials,
} from '../../kernel/credentials.js';
import { InputError, oneOf, quoted } from '../../kernel/errors.js';
import { MINUS_ONE, toKernelId, type IdKind, type KernelId, type NamespaceId } from '../../kernel/ids.js';
import { refuse, type Errno } from '../../kernel/outcome.js';
import { capable } from '../../kernel/privilege.js';
import type { Parameter } from '../arguments.js';
import { ERRNOS } from '../constants.js';
import type { Handler } from '../definition.js';

/** A failure, for a handler to return. */
export interface HandlerFailure {
  /** The error that the caller gets. */
  readonly errno: Errno;
}

/** What the kernel offers to a handler of your own. */
export interface HandlerContext {
  /** The caller's credentials, in kernel IDs. */
  readonly credentials: Credentials;
  /** Whether the caller has a capability in its user namespace. */
  capable(capability: Capability): boolean;
  /** Translates an argument to a kernel ID; undefined if the caller's namespace does not map it. */
  toKernelId(kind: IdKind, id: number): number | undefined;
  /** Translates a kernel ID for the caller; the overflow ID if it is not mapped. */
  toNamespaceId(kind: IdKind, id: number): number;
  /** Sets the four UIDs or GIDs as the set*id calls do: with capability changes, counting, and their EAGAIN. */
  setIds(kind: IdKind, ids: Ids): 0 | HandlerFailure;
  /** Edits a draft of the credentials and commits it, with no check and no change of capabilities. */
  commit(recipe: (draft: Draft<Credentials>) => void): 0;
  /** A failure, with the sentence that explains it. */
  fail(errno: Errno, why: string): HandlerFailure;
}

/** A syscall of your own. It gets its arguments checked, with `(uid_t)-1` as -1, and returns the result. */
export type SyscallHandler<Arguments extends unknown[] = number[]> = (
  call: HandlerContext,
  ...args: Arguments
) => number | readonly number[] | string | HandlerFailure;

function checkedIds(given: Ids): KernelId[] {
  return ID_ROLES.map((role) => {
    const id = given[role];
    if (id >>> 0 !== id) throw new InputError(`the handler set the ${role} ID to ${quoted(id)}, which is not an ID`);
    return id as KernelId;
  });
}

function contextOf(call: Call): HandlerContext {
  return {
    get credentials() {
      return frozen(call.credentials);
    },
    capable: (capability) => capable(call, oneOf('capability', capability, CAPABILITIES)),
    toKernelId: (kind, id) => toKernelId(call.idMap(kind), (id >>> 0) as NamespaceId),
    toNamespaceId: (kind, id) => call.shown(kind, id as KernelId),
    setIds: (kind, given) => changeIds(call, kind, ids(...(checkedIds(given) as Parameters<typeof ids>))),
    commit: (recipe) => {
      const next = produce(frozen(call.credentials) as Credentials, (draft) => void recipe(draft));
      checkedIds(next.uid);
      checkedIds(next.gid);
      if (CAPABILITY_SETS.some((set) => typeof next[set] !== 'bigint'))
        throw new InputError('a capability set must be a bigint');
      if (next.namespace !== call.credentials.namespace)
        throw new InputError('a handler cannot change the user namespace');
      return commit(call, next as KernelCredentials);
    },
    fail: (errno, why) =>
      refuse(oneOf('errno', errno, ERRNOS.filter(Boolean) as Errno[]), 'custom', { text: String(why) }),
  };
}

export function adaptHandler(
  name: string,
  parameters: readonly Parameter[],
  handler: SyscallHandler<never[]>,
): Handler {
  return (call, ...decoded: unknown[]) => {
    const friendly = decoded.map((value, index) => (parameters[index] === 'id' && value === MINUS_ONE ? -1 : value));
    const outcome = handler(contextOf(call), ...(friendly as never[]));
    if (outcome === undefined)
      throw new InputError(`the handler of ${name} returned nothing; return 0, a value or call.fail(...)`);
    return outcome;
  };
}
