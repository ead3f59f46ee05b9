import { fromHost, type Credentials, type Task } from '../../syscalls/api/index.js';
import { readMemory, writeMemory } from './trace/memory.js';

const AT = { UID: 11, EUID: 12, GID: 13, EGID: 14, SECURE: 23 };
const PAGE = 4096;

/** Whether Linux tells the new program to distrust its environment. */
function isSecure(old: Credentials, { uid, gid, permitted, ambient }: Credentials, isRoot: boolean): boolean {
  const isSetId = uid.effective !== uid.real || gid.effective !== gid.real || uid.effective !== old.uid.effective;
  return isSetId || (!isRoot && permitted !== ambient);
}

/** Puts the simulated IDs on the stack of a program that has not begun to run. */
export function patchAuxiliaryVector(tid: number, stack: number, task: Task, old: Credentials): void {
  const own = task.credentials;
  const values = new Map([
    [AT.UID, task.getuid().value],
    [AT.EUID, task.geteuid().value],
    [AT.GID, task.getgid().value],
    [AT.EGID, task.getegid().value],
    [AT.SECURE, Number(isSecure(old, own, fromHost(task.userNamespace.uidMap, own.uid.real) === 0))],
  ]);
  let [page, start]: [Buffer, number] = [Buffer.alloc(0), 0];
  const wordAt = (address: number): number => {
    if (address >= start + page.length)
      [page, start] = [Buffer.from(readMemory(tid, address, PAGE - (address % PAGE))), address];
    return Number(page.readBigUInt64LE(address - start));
  };
  // The count of arguments, the arguments and the environment come first.
  let address = stack + 8 * (wordAt(stack) + 2);
  while (wordAt(address) !== 0) address += 8;
  for (address += 8; wordAt(address) !== 0; address += 16) {
    const value = values.get(wordAt(address));
    if (value !== undefined) writeMemory(tid, address + 8, new Uint8Array(BigUint64Array.of(BigInt(value)).buffer));
  }
}
