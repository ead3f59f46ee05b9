import { type Call } from './call.js';

/** The sysctls that hold for the whole machine, with the values that Linux gives them. */
export const DEFAULT_SYSCTLS = {
  'fs.protected_hardlinks': 0,
  'fs.protected_symlinks': 0,
  'fs.protected_regular': 0,
  'fs.protected_fifos': 0,
  'fs.nr_open': 1024 * 1024,
};

export type Sysctls = Readonly<typeof DEFAULT_SYSCTLS>;

/** The level of an fs.protected_* sysctl; 0 on a kernel without it. */
export function protection(call: Call, of: 'hardlinks' | 'symlinks' | 'regular' | 'fifos'): number {
  const level = call.state.sysctls[`fs.protected_${of}`];
  return level > 0 && call.has(of.endsWith('links') ? 'protected-links' : 'protected-creation') ? level : 0;
}
