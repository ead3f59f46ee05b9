import { accountFor, charge } from '../../kernel/accounting.js';
import { setDumpable, setLimit } from '../../kernel/attributes.js';
import type { Call } from '../../kernel/call.js';
import { putCredentials } from '../../kernel/commit.js';
import { CAPABILITY_SETS, ids, type KernelCredentials } from '../../kernel/credentials.js';
import { InputError, oneOf } from '../../kernel/errors.js';
import { findDescriptor, keepDescriptor, lowestFree } from '../../kernel/files/descriptors.js';
import { lookup } from '../../kernel/files/directory.js';
import { inodeAt, isWithin, ROOT_DIRECTORY, seenThrough, updateInode, type Inode } from '../../kernel/files/inode.js';
import { attachmentAt } from '../../kernel/files/mounts/attachment.js';
import { keptInProc } from '../../kernel/files/mounts/proc-points.js';
import { OPEN } from '../../kernel/files/open-flags.js';
import { ACCESS } from '../../kernel/files/open.js';
import { rejectProc } from '../../kernel/files/procfs.js';
import { requireEntry } from '../../kernel/files/walk.js';
import { changeDirectories } from '../../kernel/files/working-directory.js';
import type { KernelId } from '../../kernel/ids.js';
import { RESOURCES } from '../../kernel/limits.js';
import { Refusal, type Outcome } from '../../kernel/outcome.js';
import { INITIAL_NAMESPACE, UNLIMITED } from '../../kernel/state.js';
import { putNamespace } from '../../namespaces/enter.js';
import { parseAssumption, type Assumption } from '../assumption.js';

/** Not a Linux call: makes the caller what an input says it is, with no check and no consequence. */
export function assume(call: Call, given: string | Assumption): 0 {
  const assumption = typeof given === 'string' ? parseAssumption(given) : given;
  const { dumpable, execveInside, inChroot, nice, limits, background } = assumption;
  const old = call.credentials;
  const { uid = old.uid, gid = old.gid, groups, securebits = old.securebits, noNewPrivs = old.noNewPrivs } = assumption;
  const set = (name: (typeof CAPABILITY_SETS)[number]): bigint =>
    (assumption[name] ?? old[name]) & call.machine.profile.storableCapabilities;
  const next = {
    uid: { ...uid },
    gid: { ...gid },
    groups: groups ? Object.freeze(groups.toSorted((a, b) => a - b)) : old.groups,
    inheritable: set('inheritable'),
    permitted: set('permitted'),
    effective: set('effective'),
    bounding: set('bounding'),
    ambient: set('ambient'),
    securebits,
    noNewPrivs,
    namespace: assumeNamespace(call, assumption),
  } as KernelCredentials;
  putCredentials(call, next);

  if (dumpable !== undefined) setDumpable(call, dumpable, 'unknown');
  if (execveInside !== undefined)
    call.draftProcess(call.task.process).memoryNamespace = execveInside ? next.namespace : INITIAL_NAMESPACE;
  if (inChroot !== undefined) changeDirectories(call, { isInChroot: inChroot });
  if (nice !== undefined) call.draftTask().nice = nice;
  for (const name in limits) {
    const [soft = 0n, hard = 0n] =
      limits[name]?.map((limit) => (limit > Number.MAX_SAFE_INTEGER ? UNLIMITED : BigInt(limit))) ?? [];
    setLimit(call, call.task, RESOURCES.indexOf(oneOf('limit', name, RESOURCES)), { soft, hard });
  }
  if (background) {
    const [user, count] = background as readonly [KernelId, number];
    charge(call, accountFor(call, { ...next, uid: ids(user, user, user, user) }), count);
  }
  return 0;
}

function assumeNamespace(call: Call, { namespaceOwner, uidMap, gidMap, setgroups }: Assumption): number {
  let namespace = call.namespace;
  if (namespaceOwner !== undefined) {
    const place = { id: ++call.draft().lastNamespace, parent: namespace.id, depth: namespace.depth + 1 };
    const owner = namespaceOwner as KernelId;
    namespace = {
      ...place,
      owner,
      uid: [],
      gid: [],
      allowsSetgroups: namespace.allowsSetgroups,
      creatorHadSetfcap: true,
      creatorLimit: UNLIMITED,
    };
  } else if (!uidMap && !gidMap && !setgroups) return namespace.id;
  if (namespace.id === INITIAL_NAMESPACE)
    throw new InputError('the initial user namespace is fixed; give userns_owner to assume another');
  const allowsSetgroups = setgroups ? setgroups === 'allow' : namespace.allowsSetgroups;
  putNamespace(call, { ...namespace, uid: uidMap ?? namespace.uid, gid: gidMap ?? namespace.gid, allowsSetgroups });
  return namespace.id;
}

/** The file at a path from the machine's root that is free of links, whatever calls have mounted. */
export function findStored(call: Call, path: string): Outcome<Inode> {
  let file = inodeAt(call.state, ROOT_DIRECTORY);
  for (const part of path.split('/')) {
    if (part === '') continue;
    const place = { directory: file, name: part, hasSlash: false };
    const isToKeep = file.proc?.kind === 'root' && call.machine.source?.isLive === true;
    const found = isToKeep ? keptInProc(call, file, part) : lookup(call, file, part);
    const next = found instanceof Refusal ? found : requireEntry(call, place, found);
    if (next instanceof Refusal) return next;
    file = next;
  }
  if (file.id === 0) rejectProc(file);
  return file;
}

function throughIfShown({ state, task }: Call, file: Inode, id: number): Inode {
  const mount = attachmentAt(state, task.namespaces.mount, id);
  return mount && isWithin(state, file, inodeAt(state, mount.root)) ? seenThrough(mount, file) : file;
}

/**
 * Not a Linux call: gives the caller a descriptor without any check, in place of the one with this name. The path is
 * from the machine's root and free of links. Whatever was written to the file, it counts as a program again. With
 * the number of a mount that shows the file, it was reached through that.
 */
export function assumeOpen(call: Call, path: string, flags: number, name: string, mount?: number): Outcome {
  let file = findStored(call, path);
  if (file instanceof Refusal) return file;
  if (file.type === 'file' && file.contents !== 'program') file = updateInode(call, file, { contents: 'program' });
  const isPathOnly = (flags & OPEN.O_PATH) !== 0;
  const number = findDescriptor(call.process, name)?.number ?? lowestFree(call);
  keepDescriptor(call, {
    number,
    name,
    file: mount === undefined ? file : throughIfShown(call, file, mount),
    isPathOnly,
    opener: call.credentials,
    opening: {},
    isAssumed: true,
    mounts: call.task.namespaces.mount,
    access: isPathOnly ? 0 : (ACCESS[flags & 3] ?? 0),
    appends: (flags & OPEN.O_APPEND) !== 0,
    closesOnExec: (flags & OPEN.O_CLOEXEC) !== 0,
  });
  return 0;
}
