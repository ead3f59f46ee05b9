import type { Call } from '../../../kernel/call.js';
import { rejectEarlyRemount } from '../../../kernel/departed/mounts.js';
import { NotModelledError } from '../../../kernel/errors.js';
import { factsOf } from '../../../kernel/files/inode.js';
import type { Attachment, FileSystem, Reached } from '../../../kernel/files/mounts/attachment.js';
import { livingNamespaces, tableOf, updateMount } from '../../../kernel/files/mounts/table.js';
import { checkNothingToWrite, checkNoWriters } from '../../../kernel/files/mounts/users.js';
import { Refusal, type Outcome } from '../../../kernel/outcome.js';
import { checkCapable } from '../../../kernel/privilege.js';
import { INITIAL_NAMESPACE } from '../../../kernel/state.js';
import { MOUNT } from '../../constants.js';
import { checkIsMounted, checkIsMountPoint } from './places.js';
import { changedSettings, liftedLocks } from './settings.js';
import { checkMayLimit, limitsForRemount } from './tmpfs.js';

/** With MS_BIND it changes this one mount. Without, it changes the file system too, wherever that is mounted. */
export function remount(call: Call, target: Reached, flags: number, options: string): Outcome {
  const { mount } = target;
  const settings = changedSettings(call, mount.settings, flags);
  const lifted = liftedLocks(mount.settings, settings);
  const unfit =
    checkIsMounted(call, mount) ??
    checkIsMountPoint(call, target) ??
    call.refuseIf(lifted.length > 0, 'EPERM', 'mount-flags-locked', () => ({
      ...factsOf(call, target),
      flags: lifted.join(),
    }));
  if (unfit) return unfit;
  rejectEarlyRemount(call, mount);

  const isReadOnly = settings.restrictions.includes('ro');
  const isOfMountOnly = (flags & MOUNT.MS_BIND) !== 0;
  if (isOfMountOnly && isReadOnly && !call.has('read-only-mounts-known'))
    throw new NotModelledError('a read-only bind mount before Linux 2.6.26');
  const refusal = isOfMountOnly
    ? checkMayRestrict(call, mount, isReadOnly)
    : remountWithOptions(call, mount, isReadOnly, options);
  if (!refusal) updateMount(call, mount, { settings });
  return refusal ?? 0;
}

function checkMayRestrict(call: Call, mount: Attachment, isReadOnly: boolean): Refusal | undefined {
  return isReadOnly ? checkNoWriters(call, mount) : undefined;
}

function remountWithOptions(call: Call, mount: Attachment, isReadOnly: boolean, options: string): Refusal | undefined {
  const what = 'Remounting without MS_BIND';
  const { tmpfs } = mount.system;
  call.noteIf(!tmpfs && options !== '', 'mount-options-unchecked', () => ({ options }));
  if (!tmpfs || options === '') return remountSystem(call, mount, isReadOnly, what);

  const limits = limitsForRemount(call, tmpfs, options);
  if (limits instanceof Refusal) return limits;
  const refusal =
    checkMayRemount(call, mount, isReadOnly, what) ??
    checkMayLimit(call, tmpfs, limits) ??
    remountSystem(call, mount, isReadOnly, what);
  if (!refusal) updateSystem(call, mount.system, { tmpfs: { ...tmpfs, ...limits } });
  return refusal;
}

function checkMayRemount(call: Call, mount: Attachment, isReadOnly: boolean, what: string): Refusal | undefined {
  return checkRulesSystem(call, mount, what) ?? (isReadOnly ? checkNothingToWrite(call, mount) : undefined);
}

export function checkRulesSystem(call: Call, { system }: Attachment, what: string): Refusal | undefined {
  const owner = call.has('owner-remounts') ? system.owner : INITIAL_NAMESPACE;
  return checkCapable(call, 'CAP_SYS_ADMIN', owner, what, 'that file system');
}

/** Linux's reconfigure_super. */
export function remountSystem(call: Call, mount: Attachment, isReadOnly: boolean, what: string): Refusal | undefined {
  const refusal = checkMayRemount(call, mount, isReadOnly, what);
  if (refusal || isReadOnly === mount.system.isReadOnly) return refusal;
  const { type, stored } = mount.system;
  if (type === 'proc' || stored.bind || stored.nfs)
    throw new NotModelledError('making proc, NFS or the file system of a declared bind mount read-only');
  updateSystem(call, mount.system, { isReadOnly });
  return undefined;
}

function updateSystem(call: Call, { top }: FileSystem, fields: Partial<FileSystem>): void {
  const everywhere = livingNamespaces(call.state).flatMap((namespace) => tableOf(call, namespace));
  for (const each of everywhere) {
    if (each.system.top === top) updateMount(call, each, { system: { ...each.system, ...fields } });
  }
}
