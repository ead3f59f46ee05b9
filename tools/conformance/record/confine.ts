// What keeps a scenario's calls on files away from the machine.
// Its root is a private tmpfs, but /proc holds the machine's own settings. The only ways there are through the names
// `proc` and `fd`, so a path with either must be one of the few that are known here.

import {
  FILE_FORMATS,
  isKnownAttribute,
  isPath,
  isPlainDevice,
  SYSCTLS,
  TASK_FILES,
  taskInPath,
} from '../../../syscalls/api/index.js';
import {
  checkDescriptorNumber,
  flagsLike,
  nameNumber,
  refuseUnless,
  slotOf,
  type CallToEncode,
  type ProbeContext,
} from './encoding.js';
import { NAME_MARK, PID_MARK } from './protocol.js';

const TASK_FILE_NAMES = ['uid_map', 'gid_map', 'setgroups', 'status', ...TASK_FILES.keys()];
const TASK_FILE = new RegExp(`^/proc/[A-Za-z_][\\w-]*/(?:${TASK_FILE_NAMES.join('|')})$`);
/** The links to a task's directories, with whatever follows, and to its program. */
const TASK_LINK = /^\/proc\/[A-Za-z_][\w-]*\/(?:exe|(?:cwd|root)(\/.*)?)$/;
const DESCRIPTOR_LINK = /^(?:\/proc\/[A-Za-z_][\w-]*|\/dev)\/fd\/(\w{1,64})$/;
const DESCRIPTOR_LIST = /^\/proc\/[A-Za-z_][\w-]*\/fd$/;
const CALLS_ON_CONTENT = /^(open|read|write|access|l?stat|readlink)$/;
/** These would give another name to whatever the link leads to. */
const CALLS_THAT_ALIAS = /^(symlink|u?mount|chroot|pivot_root)/;
const CHANGES_EXISTING_MOUNT = flagsLike(/^MS_(BIND|MOVE|REMOUNT|PRIVATE|SLAVE|SHARED|UNBINDABLE)$/);
const OWNER_OPTIONS = /^((mode|uid|gid)=\d+(,|$))+$/;
const S_IFMT = 0o170000;
const DIGIT_ZERO = 0x30;

/** The links that every scenario has in /dev. */
const DEV_LINK = /^\/dev\/(fd|std\w+)$/;

export interface ConfinedPath {
  /** As it was written, with marks where only the real kernel knows the number. */
  readonly text: string;
  readonly hasMarks: boolean;
  /** The task that it names. */
  readonly target?: number;
}

export const mentionsProc = (path: string): boolean => /(^|\/)(proc|fd)(\/|$)/.test(path);

export const sysctlPath = (name: string): string => `/proc/sys/${name.replaceAll('.', '/')}`;

const sysctlAt = (path: unknown): string | undefined => Object.keys(SYSCTLS).find((name) => path === sysctlPath(name));

/** A guest is thrown away, and on this machine the probe has a network namespace of its own. */
export const mayChangeSysctl = (name: string, { isGuest }: ProbeContext): boolean => isGuest || name.startsWith('net.');

export function confinePath(path: string, call: CallToEncode): ConfinedPath {
  const { name, context } = call;
  if (!mentionsProc(path)) return { text: path, hasMarks: false };
  const owner = /^\/proc\/([\w-]+)$/.exec(path)?.[1] ?? '';
  if (name === 'stat' && owner === 'self') return { text: path, hasMarks: false };
  if (name === 'stat' && context.slots.has(owner))
    return { text: `/proc/${PID_MARK}`, hasMarks: true, target: slotOf(owner, context) };
  const descriptor = DESCRIPTOR_LINK.exec(path)?.[1];
  const link = TASK_LINK.exec(path);
  const staysInside = link !== null && !mentionsProc(link[1] ?? '');
  // A descriptor of that directory, if it were kept, would lead up to the rest of /proc.
  const isList = DESCRIPTOR_LIST.test(path) && (name === 'stat' || name === 'open') && !keepsOpen(call);
  const isKnownFile = TASK_FILE.test(path) || isList || staysInside || sysctlAt(path) !== undefined;
  const isSafe = descriptor === undefined ? isKnownFile && CALLS_ON_CONTENT.test(name) : !CALLS_THAT_ALIAS.test(name);
  refuseUnless(isSafe, `${name} of ${JSON.stringify(path)}`);

  const task = taskInPath(path);
  let text = task === undefined ? path : path.replace(`/proc/${task}/`, `/proc/${PID_MARK}/`);
  if (descriptor !== undefined) text = text.slice(0, -descriptor.length) + markedDescriptor(descriptor, context);
  return { text, hasMarks: text !== path, target: task === undefined ? undefined : slotOf(task, context) };
}

function markedDescriptor(descriptor: string, context: ProbeContext): string {
  const isName = !/^\d/.test(descriptor);
  if (isName) return NAME_MARK + String.fromCharCode(DIGIT_ZERO + nameNumber(descriptor, context));
  checkDescriptorNumber(parseInt(descriptor));
  return descriptor;
}

export function checkDeclaredLink(path: string, target: string): void {
  const usualTarget = path === '/dev/fd' ? /^\/proc\/self\/fd$/ : /^\/proc\/self\/fd\/[012]$/;
  const isUsual = DEV_LINK.test(path) && usualTarget.test(target);
  refuseUnless(isUsual || !mentionsProc(target), `a link to ${JSON.stringify(target)}`);
}

/** Refuses a call on files that could reach the machine, whatever its paths are. */
export function checkStaysInside(call: CallToEncode): void {
  const { name, args } = call;
  if (name === 'write' || keepsOpen(call)) checkSysctl(call);
  if (name === 'read') checkRead(args[0]);
  if (/(set|get|remove)xattr$/.test(name)) refuseUnless(isKnownAttribute(args[1] as string), 'this extended attribute');
  if (name === 'mknod') checkDevice(args.slice(1) as number[]);
  if (name === 'mknodat') checkDevice(args.slice(2) as number[]);
  if (name === 'mount') checkMount(args);
}

/** An open's fourth argument is the name under which its descriptor is kept. */
const keepsOpen = ({ name, args }: CallToEncode): boolean => name === 'open' && args[3] !== undefined;

function checkSysctl({ args: [path], context }: CallToEncode): void {
  const sysctl = sysctlAt(path);
  if (sysctl)
    refuseUnless(mayChangeSysctl(sysctl, context), 'a change of a system setting on this machine; use --image');
}

function checkRead(file: unknown): void {
  if (isPath(file))
    refuseUnless(TASK_FILE.test(file) || sysctlAt(file) !== undefined, `read of ${JSON.stringify(file)}`);
}

export function checkDevice([mode = 0, device = 0]: readonly number[]): void {
  const isPlain = (mode & S_IFMT) === FILE_FORMATS.character && isPlainDevice('character', device);
  refuseUnless(device === 0 || isPlain, 'a device other than 0:0, null, zero, full, random and urandom');
}

function checkMount([, , type, flags = 0, options]: readonly unknown[]): void {
  const isNew = ((flags as number) & CHANGES_EXISTING_MOUNT) === 0;
  refuseUnless(!isNew || type === 'tmpfs' || type === 'ramfs', 'a mount of anything but tmpfs and ramfs');
  refuseUnless(!options || (isNew && OWNER_OPTIONS.test(options as string)), 'mount options but mode, uid and gid');
}
