// systemd's words for the step at which it failed to start a service.

import type { Errno } from '../../../syscalls/api/index.js';
import { errnoIn } from './errnos.js';
import { pathsIn } from './operands.js';
import type { Action, Parts } from './symptom.js';

/** The steps that credentials or sandboxing bear on, each with the message that systemd logs before the status. */
const STEPS = {
  '200/CHDIR': /Changing to the requested working directory failed/,
  '201/NICE': /Failed to set up process scheduling priority/,
  '203/EXEC': /Failed to (?:locate executable|execute) (?:\/|command:|\S+: )/,
  '205/LIMITS': /Failed to adjust resource limit/,
  '206/OOM_ADJUST': /Failed to adjust OOM setting/,
  '208/STDIN': /Failed to set up standard input/,
  '209/STDOUT': /Failed to set up standard output/,
  '210/CHROOT': /Chrooting to the requested root directory failed/,
  '211/IOPRIO': /Failed to set up IO scheduling priority/,
  '213/SECUREBITS': /Failed to set process secure bits/,
  '214/SETSCHEDULER': /Failed to set up CPU scheduling/,
  '216/GROUP': /Failed to determine (?:supplementary groups|group credentials)|Changing group credentials failed/,
  '217/USER':
    /Failed to determine (?:user credentials|credentials for user)|Failed to change UID to|Failed to set up user namespacing/,
  '218/CAPABILITIES': /Failed to (?:drop capabilities|apply ambient capabilities)/,
  '222/STDERR': /Failed to set up standard error/,
  '224/PAM': /Failed to set up PAM session/,
  '225/NETWORK': /Failed to set up network namespacing/,
  '226/NAMESPACE': /Failed to set up mount namespacing/,
  '227/NO_NEW_PRIVILEGES': /Failed to disable new privileges/,
  '228/SECCOMP': /Failed to apply system call filters/,
  '229/SELINUX_CONTEXT': /Failed to change SELinux context/,
  '231/APPARMOR': /Failed to prepare AppArmor profile change/,
  '233/RUNTIME_DIRECTORY': /special execution directory in \/run/,
  '237/KEYRING': /Failed to set up kernel keyring/,
  '238/STATE_DIRECTORY': /special execution directory in \/var\/lib/,
  '239/CACHE_DIRECTORY': /special execution directory in \/var\/cache/,
  '240/LOGS_DIRECTORY': /special execution directory in \/var\/log/,
  '241/CONFIGURATION_DIRECTORY': /special execution directory in \/etc/,
  '243/CREDENTIALS': /Failed to set up credentials/,
} as const satisfies Record<string, RegExp>;

export type Status = keyof typeof STEPS;

export const isStatus = (text: string | undefined): text is Status => Object.hasOwn(STEPS, text ?? '');

const CODE = /status=(2[0-4]\d)\b|Failed at step ([A-Z_]+) /;
/** As a person repeats it. */
const RETOLD_CODE = /(?<![\w/.])2[0-4]\d\/[a-z_]{3,30}\b/i;
const ACTIONS: Partial<Record<Status, Action>> = { '200/CHDIR': 'search', '203/EXEC': 'execute' };
const OTHER_ERRNOS: readonly (readonly [Errno, RegExp])[] = [
  ['ESRCH', /No such process/],
  ['ENOEXEC', /Exec format error/],
  ['ENOTDIR', /Not a directory/],
  ['EEXIST', /File exists/],
];

export const statusWords = (): RegExp[] => [CODE, RETOLD_CODE, ...Object.values(STEPS)];

/** `isSystemds` tells that the line's prefix names a unit; without that, another program may have the same words. */
export function inSystemdsWords(message: string, isSystemds: boolean): Parts | undefined {
  const status = statusIn(message, isSystemds);
  if (!status) return undefined;
  const errno = errnoIn(message)?.errno ?? OTHER_ERRNOS.find(([, words]) => words.test(message))?.[0];
  return { errno, action: ACTIONS[status] ?? 'start', path: pathOf(status, message), isLaunchers: true, status };
}

export function retoldStatus(message: string): Parts | undefined {
  const status = RETOLD_CODE.exec(message)?.[0].toUpperCase();
  if (!isStatus(status)) return undefined;
  return { errno: undefined, action: ACTIONS[status] ?? 'start', isLaunchers: true, status };
}

function statusIn(message: string, isSystemds: boolean): Status | undefined {
  const statuses = Object.keys(STEPS).filter(isStatus);
  const [, number, name] = CODE.exec(message) ?? [];
  if (number !== undefined) return statuses.find((status) => message.includes(`status=${status}`));
  if (name !== undefined) return statuses.find((status) => status.endsWith(`/${name}`));
  const status = statuses.find((each) => STEPS[each].test(message));
  return status === '203/EXEC' && !isSystemds && !message.includes('locate executable') ? undefined : status;
}

/** "spawning PATH" and "ExecStart=PATH" name the program, whichever step failed. */
function pathOf(status: Status, message: string): string | undefined {
  const path = pathsIn(message)[0]?.path;
  if (status === '203/EXEC') return path;
  const isMountPoint = status === '226/NAMESPACE' && !CODE.test(message);
  return isMountPoint ? path?.replace(/^\/run\/systemd\/(?:unit-root|mount-rootfs)(?=\/)/, '') : undefined;
}
