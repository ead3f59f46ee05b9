import type { Call } from '../../kernel/call.js';
import { NotModelledError } from '../../kernel/errors.js';
import { getAcl, getCapabilities, setAcl, setCapabilities } from '../../kernel/files/extended.js';
import type { Inode } from '../../kernel/files/inode.js';
import { rejectProc } from '../../kernel/files/procfs.js';
import { Refusal, type Outcome } from '../../kernel/outcome.js';
import { parseAcl, parseFileCapabilities, spellAcl, spellFileCapabilities } from '../attribute-text.js';

export const CAPABILITY_ATTRIBUTE = 'security.capability';
export const ACL_ATTRIBUTE = 'system.posix_acl_access';

function isAboutCapabilities(inode: Inode, name: string): boolean {
  rejectProc(inode);
  if (inode.parent === 0) throw new NotModelledError('extended attributes of a pipe');
  if (name === CAPABILITY_ATTRIBUTE || name === ACL_ATTRIBUTE) return name === CAPABILITY_ATTRIBUTE;
  throw new NotModelledError(`extended attributes other than ${CAPABILITY_ATTRIBUTE} and ${ACL_ATTRIBUTE}`);
}

/** Without a value, it removes the attribute. */
export function setxattr(call: Call, inode: Inode, name: string, value?: string): Outcome {
  return isAboutCapabilities(inode, name)
    ? setCapabilities(call, inode, value === undefined ? undefined : parseFileCapabilities(value))
    : setAcl(call, inode, value === undefined ? undefined : parseAcl(value));
}

export function getxattr(call: Call, inode: Inode, name: string): Outcome<string> {
  const value = isAboutCapabilities(inode, name) ? getCapabilities(call, inode) : getAcl(call, inode);
  return value instanceof Refusal ? value : 'named' in value ? spellAcl(value) : spellFileCapabilities(value);
}
