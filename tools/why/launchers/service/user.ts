import { quoted } from '../../../../syscalls/api/index.js';
import { decodeText, splitLines } from '../../../input/text.js';
import { shellWord } from '../../../report/words.js';
import { accountsOf, plainAccount, type AccountEntry, type AccountKind } from '../../accounts.js';
import { fixBy, type Fix } from '../../fixes/fix.js';
import type { Setting } from '../../settings.js';
import { FIRST_DYNAMIC_ID, LAST_DYNAMIC_ID } from '../../stand-ins.js';
import { StartRefusal, type Setup } from '../../subject.js';
import { STATUS } from './keys.js';
import type { ManagerOwner } from './manager.js';
import { listedWords } from './settings.js';
import { droppingComment } from './values.js';

export interface ServiceUser {
  /** Undefined where the unit leaves the manager's as it is. */
  readonly name: string | undefined;
  readonly uid: number | undefined;
  readonly gid: number | undefined;
  /** The user's own groups, which systemd takes on as soon as it has looked them up. */
  readonly ownGroups: readonly number[];
  readonly moreGroups: readonly number[];
}

const HOME_FIELD = 5;
const NAME = /^[\w.$@\\-]+$/;
const DATABASES = { user: 'passwd', group: 'group' } as const;

export function serviceUserOf(setup: Setup, owner: ManagerOwner | undefined): ServiceUser {
  const { settings } = setup;
  const accounts = accountsOf(setup, 'the host');
  const existing = (kind: AccountKind, name: string, setting: Setting): AccountEntry =>
    ownEntry(kind, name, owner) ?? existingEntry(kind, name, setting, setup);
  const named = (kind: AccountKind, key: string): AccountEntry | undefined => {
    const setting = settings.last(key);
    if (!setting?.value) return undefined;
    // Under DynamicUser=, a name need not exist.
    return settings.on('DynamicUser') ? accounts.find(kind, setting.value) : existing(kind, setting.value, setting);
  };

  const user = named('user', 'User') ?? dynamicUser(setup);
  const gid = named('group', 'Group')?.id ?? user?.gid;
  // systemd looks up no groups for a member of root's.
  const ownGroups = user && gid ? new Set([gid, ...accounts.memberships(user)]) : [];
  const more = listedWords(settings, 'SupplementaryGroups');
  const moreGroups = more.map(({ word, setting }) => existing('group', word, setting).id);
  return { name: user?.name, uid: user?.id, gid, ownGroups: [...ownGroups], moreGroups };
}

export function homeOf(name: string, { options }: Setup): string {
  const lines = splitLines(decodeText(options.passwd ?? options.host?.passwd ?? ''));
  const listed = lines.find((line) => line.startsWith(`${name}:`))?.split(':')[HOME_FIELD];
  if (listed?.startsWith('/')) return listed;
  return name === 'root' ? '/root' : `/home/${name}`;
}

function ownEntry(kind: AccountKind, text: string, owner: ManagerOwner | undefined): AccountEntry | undefined {
  if (!owner) return undefined;
  const id = kind === 'user' ? owner.uid : owner.gid;
  const isOwn = text === owner.name || text === String(id);
  return isOwn ? { ...plainAccount(owner.name, id), gid: owner.gid } : undefined;
}

function existingEntry(kind: AccountKind, name: string, setting: Setting, setup: Setup): AccountEntry {
  const accounts = accountsOf(setup, 'the host');
  const found = accounts.find(kind, name);
  if (found) return found;
  if (setup.madeAccounts?.includes(name)) return accounts.guess(kind, name);
  if (mayExist(kind, name, setup)) return accounts.require(kind, name, setting);

  const remark = NAME.test(name) ? '' : ' Quotes and a trailing comment count as part of the name.';
  throw new StartRefusal(`There is no ${kind} ${quoted(name)} in /etc/${DATABASES[kind]} of the host.${remark}`, {
    setting,
    status: kind === 'user' ? STATUS.user : STATUS.group,
    fixes: fixesForMissing(kind, name, setting, setup),
  });
}

function mayExist(kind: AccountKind, name: string, { options, evidence, settings, world }: Setup): boolean {
  const isListComplete = options[DATABASES[kind]] !== undefined;
  const isMisspelt = /^["'#;]|\s[#;]/.test(name);
  if (isListComplete || isMisspelt) return false;
  if (evidence.files.some((file) => (kind === 'user' ? file.owner : file.group) === name)) return true;
  const remark = kind === 'group' && name === settings.value('User') ? ', though it has such a user' : '';
  return world.choose({
    name: `whether the host has the ${kind} ${name}`,
    command: `getent ${DATABASES[kind]} ${shellWord(name)}`,
    possibilities: [
      { value: true, clause: `the host has the ${kind} ${name}` },
      { value: false, clause: `the host has no ${kind} ${name}${remark}` },
    ],
  });
}

/** Never to remove User=, which would make the service root. */
function fixesForMissing(kind: AccountKind, name: string, setting: Setting, { settings }: Setup): Fix[] {
  const replacing = (value: string): Fix => fixBy({ kind: 'replace', setting, value });
  if (/^["']/.test(name)) return [replacing(name.replace(/["']/g, ''))];
  if (!NAME.test(name)) return droppingComment(setting);
  const making = fixBy({ kind: 'make-account', account: kind, name });
  const isOwnGroup = setting.key === 'Group' && settings.value('User') !== '';
  return isOwnGroup ? [making, fixBy({ kind: 'remove', setting })] : [making];
}

function dynamicUser({ settings, notes }: Setup): AccountEntry | undefined {
  if (!settings.on('DynamicUser')) return undefined;
  notes.assume(`The dynamic user gets ID ${FIRST_DYNAMIC_ID}; systemd picks one from there to ${LAST_DYNAMIC_ID}.`);
  return plainAccount('', FIRST_DYNAMIC_ID);
}
