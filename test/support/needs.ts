import { existsSync, writeSync } from 'node:fs';
import { delimiter, join } from 'node:path';

export const findProgram = (name) =>
  (process.env.PATH ?? '')
    .split(delimiter)
    .map((folder) => join(folder, name))
    .find(existsSync);

export const hasProgram = (name) => findProgram(name) !== undefined;

/** Whether some tests can run here. If not, it says why; where nothing may be skipped, it fails. */
export function needs(tests, requirements) {
  const missing = Object.keys(requirements).filter((name) => !requirements[name]);
  if (missing.length === 0) return true;
  const message = `Skipping ${tests}: they need ${missing.join(' and ')}.`;
  if (process.env.CREDSIM_SKIP_NOTHING) throw new Error(message);
  writeSync(2, `${message}\n`);
  return false;
}
