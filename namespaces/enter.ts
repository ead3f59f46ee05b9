import { produce } from 'immer';
import { allocate, allocateCredentials } from '../kernel/allocation.js';
import { limitOf, sharersOfMemory } from '../kernel/attributes.js';
import type { Call } from '../kernel/call.js';
import { capabilityBit, type Capability } from '../kernel/capabilities.js';
import { commit } from '../kernel/commit.js';
import { EXEC_SECUREBITS, ids, type KernelCredentials } from '../kernel/credentials.js';
import { factsOf } from '../kernel/files/inode.js';
import { isSamePlace, rootOf } from '../kernel/files/mounts/crossing.js';
import { rootOfNamespace } from '../kernel/files/mounts/table.js';
import { ROOT, toNamespaceId, type IdKind } from '../kernel/ids.js';
import { Refusal, type Outcome } from '../kernel/outcome.js';
import { capable, lack } from '../kernel/privilege.js';
import { INITIAL_NAMESPACE, UNLIMITED, type UserNamespace } from '../kernel/state.js';
import { checkNamespaceCount } from './count.js';

const MAX_DEPTH = 33;

/** Old kernels kept user namespaces to root. */
export function checkMayCreate(call: Call): Refusal | undefined {
  if (call.has('unprivileged-userns')) return undefined;
  const needed: Capability[] = call.has('userns-by-clone-only')
    ? ['CAP_SYS_ADMIN', 'CAP_SETUID', 'CAP_SETGID']
    : ['CAP_SYS_ADMIN'];
  const missing = needed.find((capability) => !capable(call, capability, INITIAL_NAMESPACE));
  return call.refuseIf(missing !== undefined, 'EPERM', 'userns-needs-privilege', () => ({
    lack: lack(call, missing as Capability, INITIAL_NAMESPACE),
  }));
}

/** Linux's create_user_ns. Returns the credentials of the namespace's first task. */
export function createUserNamespace(call: Call): Outcome<KernelCredentials> {
  const { credentials, namespace: parent } = call;
  const isTooDeep = call.has('userns-depth-limit') && parent.depth >= MAX_DEPTH;
  const refusal =
    call.refuseIf(isTooDeep, call.has('userns-depth-enospc') ? 'ENOSPC' : 'EUSERS', 'userns-too-deep', () => ({
      depth: parent.depth,
    })) ??
    checkNamespaceCount(call) ??
    checkNotInChroot(call) ??
    checkCreatorIsMapped(call, 'uid') ??
    checkCreatorIsMapped(call, 'gid') ??
    allocate(call, 'namespace');
  if (refusal) return refusal;

  const hasMaps = call.has('id-maps');
  const isHostRoot = credentials.uid.real === ROOT && parent.id === INITIAL_NAMESPACE;
  const namespace: UserNamespace = {
    id: call.state.lastNamespace + 1,
    parent: parent.id,
    depth: parent.depth + 1,
    owner: hasMaps ? credentials.uid.effective : credentials.uid.real,
    uid: hasMaps ? [] : parent.uid,
    gid: hasMaps ? [] : parent.gid,
    allowsSetgroups: parent.allowsSetgroups,
    creatorHadSetfcap: (credentials.effective & capabilityBit.CAP_SETFCAP) !== 0n,
    creatorLimit: isHostRoot && call.has('root-namespaces-uncapped') ? UNLIMITED : limitOf(call).soft,
  };
  call.draft().lastNamespace = namespace.id;
  putNamespace(call, namespace);
  return credentialsInside(call, namespace.id);
}

function checkNotInChroot(call: Call): Refusal | undefined {
  const { state, task } = call;
  const root = rootOf(state, task);
  const isInChroot = !isSamePlace(root, rootOfNamespace(state, task.namespaces.mount)) || task.directories.isInChroot;
  const isConfined = isInChroot && call.has('no-userns-in-chroot');
  return call.refuseIf(isConfined, 'EPERM', 'userns-in-chroot', () => factsOf(call, root));
}

export function putNamespace(call: Call, namespace: UserNamespace): void {
  call.draft().namespaces = call.state.namespaces.with(namespace.id, namespace);
}

function checkCreatorIsMapped(call: Call, kind: IdKind): Refusal | undefined {
  const id = call.ids(kind).effective;
  return call.refuseIf(toNamespaceId(call.idMap(kind), id) === undefined, 'EPERM', 'userns-creator-unmapped', () => ({
    kind,
    id,
  }));
}

function keptSecurebits(call: Call): number {
  const restrictions = call.credentials.securebits & EXEC_SECUREBITS;
  return restrictions && call.has('userns-keeps-exec-securebits') ? restrictions : 0;
}

/** Linux's set_cred_user_ns. */
function credentialsInside(call: Call, namespace: number): KernelCredentials {
  return produce(call.credentials, (draft) => {
    draft.namespace = namespace;
    if (call.has('id-maps')) {
      draft.permitted = draft.effective = draft.bounding = call.machine.profile.storableCapabilities;
      draft.inheritable = draft.ambient = 0n;
      draft.securebits = keptSecurebits(call);
    } else if (call.has('userns-by-clone-only')) {
      draft.uid = draft.gid = ids(ROOT, ROOT, ROOT, ROOT);
      draft.groups = [];
    }
  });
}

/** Threads share memory, so they must not differ in what rules them. */
function checkSingleThreaded(call: Call, isUnshare = false): Refusal | undefined {
  const { task, process } = call;
  const countsThreads =
    call.has('zombie-leader-blocks-userns') || (isUnshare && call.has('zombie-leader-blocks-unshare'));
  const isThreaded = countsThreads
    ? task.nextThread !== task.slot
    : process.liveThreads > 1 || sharersOfMemory(call).length > 1;
  return call.refuseIf(isThreaded && call.has('id-maps'), 'EINVAL', 'userns-threaded', () => ({ task: task.name }));
}

/** Returns the credentials that the caller is to have. */
export function unshareUserNamespace(call: Call): Outcome<KernelCredentials> {
  const next =
    checkSingleThreaded(call, true) ?? checkMayCreate(call) ?? allocateCredentials(call) ?? createUserNamespace(call);
  call.noteIf(call.has('id-maps'), 'userns-has-no-maps-yet', () => ({ task: call.task.name }));
  return next;
}

/** Linux's userns_install. */
export function joinUserNamespace(call: Call, namespace: number): Outcome {
  return (
    allocateCredentials(call) ??
    call.refuseIf(namespace === call.credentials.namespace, 'EINVAL', 'setns-same-namespace', () => ({})) ??
    checkSingleThreaded(call) ??
    call.refuseIf(!capable(call, 'CAP_SYS_ADMIN', namespace), 'EPERM', 'setns-needs-admin', () => ({
      lack: lack(call, 'CAP_SYS_ADMIN', namespace),
    })) ??
    commit(call, credentialsInside(call, namespace))
  );
}
