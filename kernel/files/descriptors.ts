import { limitOf } from '../attributes.js';
import type { Call } from '../call.js';
import type { KernelCredentials } from '../credentials.js';
import { NotModelledError } from '../errors.js';
import { RLIMIT_NOFILE } from '../limits.js';
import { Refusal, type Outcome } from '../outcome.js';
import type { Process, State } from '../state.js';
import { inodeAt, MAY_WRITE, pathOf, seenIn, updateInode, type Inode } from './inode.js';
import { rejectProc } from './procfs.js';
import { mountIdOf } from './mounts/attachment.js';

/** A descriptor by its number or by the name that `open` gave it. */
export type Handle = number | string;

export const AT_FDCWD = -100;

/** An open file. Permission was checked once, at open, and is never checked again. */
export interface Descriptor {
  readonly number: number;
  readonly name: string | undefined;
  /** The file as it was then. */
  readonly file: Inode;
  /** MAY_READ and MAY_WRITE. */
  readonly access: number;
  readonly appends: boolean;
  /** O_PATH: it only marks a place. */
  readonly isPathOnly: boolean;
  readonly closesOnExec: boolean;
  readonly opener: KernelCredentials;
  /** The mount namespace that it was opened in. */
  readonly mounts: number;
  /** The same object in all the copies that fork and its like make of it. */
  readonly opening: object;
  /** Set if no open made it. */
  readonly isAssumed?: true;
  /** For a pidfd, the process that it names. */
  readonly process?: number;
}

/** A descriptor that the caller has just opened, with no flags and no name. */
export function describeOpening(call: Call, number: number, file: Inode, access: number): Descriptor {
  return {
    number,
    name: undefined,
    file,
    access,
    appends: false,
    isPathOnly: false,
    closesOnExec: false,
    opener: call.credentials,
    mounts: call.task.namespaces.mount,
    opening: {},
  };
}

export function fileBehind(state: State, { file, mounts }: Descriptor): Inode {
  return seenIn(state, mounts, file.id === 0 ? file : inodeAt(state, file.id), mountIdOf(file));
}

export function findDescriptor({ descriptors }: Process, handle: Handle): Descriptor | undefined {
  if (typeof handle === 'string') return descriptors.values().find(({ name }) => name === handle);
  return handle < 0 ? undefined : descriptors.get(handle);
}

/** A descriptor for a call on files. */
export function requireDescriptor(call: Call, handle: Handle): Outcome<Descriptor> {
  const descriptor = requireAnyDescriptor(call, handle);
  if (!(descriptor instanceof Refusal)) rejectUnlessUsable(descriptor);
  return descriptor;
}

/** /proc/PID/fd changes with its task, so only the right to open it is modelled. */
export function rejectUnlessUsable({ process, file, isAssumed }: Descriptor): void {
  if (process !== undefined) throw new NotModelledError('a pidfd in place of a file');
  if (file.proc?.kind === 'descriptors' && !isAssumed) rejectProc(file);
}

export function requireAnyDescriptor(call: Call, handle: Handle): Outcome<Descriptor> {
  const descriptor = findDescriptor(call.process, handle);
  return call.require(descriptor, 'EBADF', 'descriptor-not-open', () => ({ handle }));
}

/** A descriptor that is good for more than marking a place, and for this access if one is named. */
export function requireOpenFor(call: Call, handle: Handle, wanted = 0): Outcome<Descriptor> {
  const descriptor = requireDescriptor(call, handle);
  if (descriptor instanceof Refusal) return descriptor;
  const { access, isPathOnly } = descriptor;
  const isUnfit = isPathOnly || (wanted & ~access) !== 0;
  return call.refuseIf(isUnfit, 'EBADF', 'descriptor-mode', () => ({ handle, wanted, isPathOnly })) ?? descriptor;
}

export function lowestFree({ process: { descriptors } }: Call): number {
  let number = 0;
  while (descriptors.get(number)) number++;
  return number;
}

/** Even a file that is closed again at once needs a number. */
export function nextDescriptor(call: Call): Outcome<number> {
  const number = lowestFree(call);
  const limit = Number(limitOf(call, call.task, RLIMIT_NOFILE).soft);
  return call.refuseIf(number >= limit, 'EMFILE', 'too-many-descriptors', () => ({ limit })) ?? number;
}

export function checkDescriptorFree(call: Call): Refusal | undefined {
  const number = nextDescriptor(call);
  return number instanceof Refusal ? number : undefined;
}

export function keepDescriptor(call: Call, descriptor: Descriptor): void {
  const { file, access } = descriptor;
  if (access & MAY_WRITE && !file.proc && !file.hadWriter) updateInode(call, file, { hadWriter: true });
  setDescriptor(call, descriptor.number, descriptor);
}

/** The end of a call that makes a descriptor. Without a name, it is closed again at once. */
export function keepAs(call: Call, name: string | undefined, descriptor: Outcome<Descriptor>): Outcome {
  if (name !== undefined) forgetName(call, name);
  if (descriptor instanceof Refusal) return descriptor;
  if (name !== undefined) keepDescriptor(call, { ...descriptor, name });
  return 0;
}

/** As when a variable is assigned again: its old descriptor stays open. */
function forgetName(call: Call, name: string): void {
  const old = findDescriptor(call.process, name);
  if (old) setDescriptor(call, old.number, { ...old, name: undefined });
}

export function close(call: Call, handle: Handle): Outcome {
  const descriptor = requireAnyDescriptor(call, handle);
  if (descriptor instanceof Refusal) return descriptor;
  setDescriptor(call, descriptor.number, undefined);
  return 0;
}

export function closeOnExec(call: Call): void {
  const all = call.process.descriptors.values();
  for (const { number, closesOnExec } of all) if (closesOnExec) setDescriptor(call, number, undefined);
  const kept = all.filter(({ name, closesOnExec }) => name !== undefined && !closesOnExec);
  call.noteIf(kept.length > 0, 'descriptors-inherited', () => ({
    files: kept.map((each) => ({
      handle: each.name ?? each.number,
      path: pathOf(call.state, fileBehind(call.state, each)),
    })),
  }));
}

function setDescriptor(call: Call, number: number, descriptor: Descriptor | undefined): void {
  const { descriptors } = call.process;
  call.draftProcess().descriptors = descriptors.with(number, descriptor);
}

/** The descriptors of a file, in all processes. */
export function holdersOf({ processes }: State, inode: number): Descriptor[] {
  return processes.values().flatMap(({ descriptors }) => descriptors.values().filter(({ file }) => file.id === inode));
}

/** Whether any process holds the file open with this access. */
export function isHeldOpen(state: State, { id }: Inode, wanted: number): boolean {
  return holdersOf(state, id).some(({ access }) => access & wanted);
}
