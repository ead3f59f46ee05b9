import { Call } from '../../kernel/call.js';
import type { Capability } from '../../kernel/capabilities.js';
import { frozen, type Credentials } from '../../kernel/credentials.js';
import { didYouMean, InputError, quoted } from '../../kernel/errors.js';
import { AT_FDCWD } from '../../kernel/files/descriptors.js';
import { inodeAt, updateInode } from '../../kernel/files/inode.js';
import { followSourceMode } from '../../kernel/files/source-modes.js';
import { survey, surveyWithin, type LastLink } from '../../kernel/files/survey.js';
import type { IdKind, KernelId } from '../../kernel/ids.js';
import { capable } from '../../kernel/privilege.js';
import {
  type Memberships,
  type NamespaceKind,
  type Task as TaskRecord,
  entry,
  INITIAL_NAMESPACE,
} from '../../kernel/state.js';
import { namespaceOf } from '../../namespaces/owned.js';
import { ownerInProc } from '../../namespaces/proc-files.js';
import { callOtherLibrary } from '../systems/library.js';
import type { Signature } from '../arguments.js';
import { CALL_NAMES } from '../calls.js';
import type { Dispatcher } from '../dispatcher.js';
import { surroundingsOf, type Surroundings } from '../file-inspection.js';
import { inspectNamespace, inspectTask, type NamespaceInfo, type TaskInfo, type TaskState } from '../inspection.js';
import type { Library } from '../libc/library.js';
import { callLibrary, LIBC_CALLS, planBroadcast, type Broadcast } from '../libc/wrappers.js';
import { hasMountTable, hasOwnView, Sighting } from '../sighting.js';
import { listMounts, type MountInfo } from '../mount-inspection.js';
import type { CallResult } from './call-result.js';
import type { LibcCalls, Syscalls } from './calls.js';

/** A thread of the simulated kernel. It stands for a name, so it stays valid across `restore`. */
export interface Task extends Syscalls {
  /** The name that it was created with. */
  readonly name: string;
  /** Whether it still runs. */
  readonly state: TaskState;
  /** Its credentials, with IDs as the initial namespace sees them. */
  readonly credentials: Credentials;
  /** The user namespace that it is in. */
  readonly userNamespace: NamespaceInfo;
  /** The C library's functions, called from this thread. */
  readonly libc: LibcCalls;
  /** Its credentials, and how it stands towards RLIMIT_NPROC. */
  inspect(): TaskInfo;
  /** Its directories, descriptors, limits and other namespaces. */
  surroundings(): Surroundings;
  /** The mounts at and below its root. */
  mounts(): MountInfo[];
  /** @internal A host ID as this task is shown it. */
  shownId(kind: IdKind, id: number): number;
  /** @internal Whether it has a capability over the initial user namespace. */
  isCapableOnHost(capability: Capability): boolean;
  /** @internal Likewise over one of its other namespaces. */
  isCapableOver(capability: Capability, kind: NamespaceKind): boolean;
  /** @internal The host IDs that own its files in /proc. */
  procOwner(isPublicDirectory: boolean): Record<IdKind, number>;
  /** @internal Whether its paths may lead elsewhere than they do in the source. */
  readonly hasOwnView: boolean;
  /** @internal Whether calls have changed the mounts that it has. */
  readonly hasMountTable: boolean;
  /** @internal The numbers of its other namespaces; 0 for an initial one. */
  readonly memberships: Memberships;
  /** @internal Where a path leads; undefined if nowhere. What the walk learns from the source is kept. */
  survey(path: string, last: LastLink): Sighting | undefined;
  /** @internal Likewise with openat2's limits, from a named descriptor or `AT_FDCWD`. */
  surveyWithin(from: string, path: string, resolve: number, last: LastLink): Sighting | undefined;
  /** @internal How a set*id function of the C library would reach the other threads. It changes nothing. */
  broadcastOf(name: string, ...args: unknown[]): Broadcast | undefined;
  /** @internal A file has this mode in the source now. If that is someone else's doing, the model's mode follows. */
  noteSourceMode(inode: number, mode: number, by: 'model' | 'outside'): void;
  /**
   * Makes any call by name (`'setreuid32'`, `'libc.seteuid'`) or by number, as a scenario does.
   * By number, surplus arguments are ignored. A call that the table lacks gives ENOSYS.
   */
  syscall(nameOrNumber: string | number, ...args: unknown[]): CallResult;
}

const LIBC_PREFIX = 'libc.';

class TaskHandle {
  readonly #kernel: Dispatcher;
  readonly #library: Library;
  readonly #slot: number;

  constructor(
    kernel: Dispatcher,
    library: Library,
    slot: number,
    readonly name: string,
  ) {
    this.#kernel = kernel;
    this.#library = library;
    this.#slot = slot;
  }

  static {
    // V8 would reshape a prototype for each method that is added, so this becomes one only when it is complete.
    const calls = Object.create(null) as object;
    for (const name of [...CALL_NAMES, 'issetugid']) {
      const method = function (this: TaskHandle, ...given: unknown[]): unknown {
        return this.#kernel.dispatch(this.#slot, name, ...given);
      };
      Object.defineProperty(calls, name, { value: method, writable: true, configurable: true });
    }
    Object.setPrototypeOf(this.prototype, Object.setPrototypeOf(calls, Object.prototype) as object);
  }

  seteuid(...given: unknown[]): unknown {
    return this.#syscallOrLibrary('seteuid', given);
  }

  setegid(...given: unknown[]): unknown {
    return this.#syscallOrLibrary('setegid', given);
  }

  get state(): TaskState {
    const task = this.#kernel.state.tasks.get(this.#slot);
    return !task ? 'gone' : task.isZombie ? 'zombie' : 'running';
  }

  get credentials(): Credentials {
    return frozen(this.#record().credentials);
  }

  get userNamespace(): NamespaceInfo {
    return inspectNamespace(entry(this.#kernel.state.namespaces, this.#record().credentials.namespace));
  }

  get libc(): LibcCalls {
    const methods = Object.keys(LIBC_CALLS).map((name) => [
      name,
      (...given: unknown[]) => this.#callLibrary(name, given),
    ]);
    return Object.fromEntries(methods) as LibcCalls;
  }

  inspect(): TaskInfo {
    return inspectTask(this.#kernel.machine, this.#kernel.state, this.#record());
  }

  surroundings(): Surroundings {
    return surroundingsOf(this.#kernel.machine, this.#kernel.state, this.#record());
  }

  mounts(): MountInfo[] {
    return listMounts(this.#asCaller());
  }

  shownId(kind: IdKind, id: number): number {
    return this.#asCaller().shown(kind, id as KernelId);
  }

  isCapableOnHost(capability: Capability): boolean {
    return capable(this.#asCaller(), capability, INITIAL_NAMESPACE);
  }

  isCapableOver(capability: Capability, kind: NamespaceKind): boolean {
    const call = this.#asCaller();
    return capable(call, capability, namespaceOf(call, kind).owner);
  }

  procOwner(isPublicDirectory: boolean): Record<IdKind, number> {
    return ownerInProc(this.#asCaller(), this.#record(), isPublicDirectory);
  }

  get memberships(): Memberships {
    return this.#record().namespaces;
  }

  get hasMountTable(): boolean {
    return hasMountTable(this.#kernel.state, this.#record());
  }

  get hasOwnView(): boolean {
    return hasOwnView(this.#kernel.state, this.#record());
  }

  surveyWithin(from: string, path: string, resolve: number, last: LastLink): Sighting | undefined {
    const call = this.#asCaller();
    const found = surveyWithin(call, { from: from === 'AT_FDCWD' ? AT_FDCWD : from, path, resolve }, last);
    this.#kernel.state = call.state;
    return found && new Sighting(call.state, call.task, found.end, found.top);
  }

  survey(path: string, last: LastLink): Sighting | undefined {
    const call = this.#asCaller();
    const end = survey(call, path, last);
    this.#kernel.state = call.state;
    return end && new Sighting(call.state, call.task, end);
  }

  broadcastOf(name: string, ...given: unknown[]): Broadcast | undefined {
    return this.#kernel.machine.other ? undefined : planBroadcast(this.#kernel, this.#library, this.#slot, name, given);
  }

  noteSourceMode(inode: number, sourceMode: number, by: 'model' | 'outside'): void {
    const call = this.#asCaller();
    const file = inodeAt(call.state, inode);
    if (by === 'outside') followSourceMode(call, file, sourceMode);
    else updateInode(call, file, { sourceMode });
    this.#kernel.state = call.state;
  }

  syscall(nameOrNumber: string | number, ...given: unknown[]): unknown {
    if (typeof nameOrNumber === 'string') {
      if (nameOrNumber.startsWith(LIBC_PREFIX)) return this.#callLibrary(nameOrNumber.slice(LIBC_PREFIX.length), given);
      return this.#kernel.dispatch(this.#slot, nameOrNumber, ...given);
    }
    if (!Number.isSafeInteger(nameOrNumber))
      throw new InputError(`a call needs a name or a whole number, not ${quoted(nameOrNumber)}`);
    const entry = this.#kernel.table.findByNumber(nameOrNumber, given[0]);
    return this.#kernel.dispatch(this.#slot, entry?.name ?? nameOrNumber, ...given.slice(0, entry?.parameters.length));
  }

  /** A C program gets the call wherever the system keeps it. */
  #syscallOrLibrary(name: string, given: readonly unknown[]): unknown {
    return this.#kernel.table.find(name)
      ? this.#kernel.dispatch(this.#slot, name, ...given)
      : this.#callLibrary(name, given);
  }

  #callLibrary(name: string, given: readonly unknown[]): unknown {
    if (!Object.hasOwn(LIBC_CALLS, name))
      throw new InputError(`unknown library function ${quoted(name)}${didYouMean(name, Object.keys(LIBC_CALLS))}`);
    const result = this.#kernel.machine.other
      ? callOtherLibrary(this.#kernel, this.#slot, name, LIBC_CALLS[name] as Signature, given)
      : callLibrary(this.#kernel, this.#library, this.#slot, name, given);
    this.#kernel.onResult?.(result);
    return result;
  }

  #asCaller(): Call {
    return new Call(this.#kernel.machine, this.#kernel.state, this.#record());
  }

  #record(): TaskRecord {
    const task = this.#kernel.state.tasks.get(this.#slot);
    if (!task) throw new InputError(`task ${this.name} is gone`);
    return task;
  }
}

export function taskHandle(kernel: Dispatcher, library: Library, slot: number, name: string): Task {
  return new TaskHandle(kernel, library, slot, name) as unknown as Task;
}
