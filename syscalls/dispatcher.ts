import { Call, type Machine, type RuleObserver } from '../kernel/call.js';
import { InputError } from '../kernel/errors.js';
import { suspendedBy } from '../kernel/fork.js';
import { refuse } from '../kernel/outcome.js';
import { type State, type Task, entry } from '../kernel/state.js';
import { missingCall } from './systems/table.js';
import { ABIS, type Arch } from './abis.js';
import { arePlainIds, decodeArguments } from './arguments.js';
import type { Handler } from './definition.js';
import type { DispatchTable, Entry } from './dispatch-table.js';
import { Result } from './result.js';

/** A running kernel: its current state, and the one way in. */
export class Dispatcher {
  readonly wordBits: number;
  private readonly isArm: boolean;
  onRule: RuleObserver | undefined;
  onResult: ((result: Result) => void) | undefined;

  constructor(
    readonly machine: Machine,
    readonly arch: Arch,
    public table: DispatchTable,
    public state: State,
  ) {
    this.wordBits = ABIS[arch].wordBits;
    this.isArm = arch === 'arm' || arch === 'aarch64';
  }

  /**
   * Makes one system call. If a handler throws, its half-built state is dropped with it.
   * As long as `given` is only handed on as `...given`, V8 builds no array for it.
   */
  dispatch(slot: number, nameOrNumber: string | number, ...given: unknown[]): Result {
    const call = this.enter(slot);
    const entry = this.table.find(nameOrNumber);
    const outcome = entry ? this.run(call, entry, ...given) : this.unknown(call, nameOrNumber);
    const result = new Result(call, this.state, entry ?? { name: String(nameOrNumber) }, outcome);
    this.state = call.state;
    this.onResult?.(result);
    return result;
  }

  enter(slot: number): Call {
    const task = this.state.tasks.get(slot);
    if (!task || task.isZombie) throw this.hasEnded(slot);
    if (task.vforkChild !== undefined) this.rejectIfSuspended(task);
    return new Call(this.machine, this.state, task, this.onRule);
  }

  private hasEnded(slot: number): InputError {
    const [name] = [...this.machine.slots].find(([, used]) => used === slot) ?? [];
    return new InputError(`task ${name} has ended, so it cannot make a call`);
  }

  private rejectIfSuspended(task: Task): void {
    const child = suspendedBy(this.state, task);
    if (!child) return;
    const { name } = entry(this.state.tasks, child.leader);
    throw new InputError(`${task.name} sleeps in vfork until ${name} calls execve or ends, so it cannot make a call`);
  }

  /** The commonest calls have nothing to decode and are sure to exist, so they go straight to their handler. */
  private run(call: Call, entry: Entry, ...given: unknown[]): unknown {
    const isPlain = given.length === entry.idCount && arePlainIds(...given);
    const needsNoCheck = !this.machine.profile.mayBeEarly && !call.isObserved;
    return isPlain && needsNoCheck
      ? entry.handler(call, ...(given as never[]))
      : this.decodeAndRun(call, entry, ...given);
  }

  private decodeAndRun(call: Call, entry: Entry, ...given: unknown[]): unknown {
    const decoded = decodeArguments(entry.name, entry, given, this.wordBits, this.isArm) as never[];
    return (
      (entry.needs && call.refuseWithout(entry.needs, 'ENOSYS', entry.name)) ?? invoke(entry.handler, call, decoded)
    );
  }

  private unknown(call: Call, nameOrNumber: string | number): unknown {
    if (this.machine.other) return missingCall(call, nameOrNumber);
    const isNumber = typeof nameOrNumber === 'number';
    return refuse('ENOSYS', 'not-in-table', {
      what: isNumber ? `number ${nameOrNumber}` : nameOrNumber,
      arch: this.arch,
      isNumber,
    });
  }
}

/** To spread the arguments would take a sixth of a short call's time, so the usual counts are spelled out. */
function invoke(handler: Handler, call: Call, decoded: readonly never[]): unknown {
  switch (decoded.length) {
    case 0:
      return handler(call);
    case 1:
      return handler(call, decoded[0] as never);
    case 2:
      return handler(call, decoded[0] as never, decoded[1] as never);
    case 3:
      return handler(call, decoded[0] as never, decoded[1] as never, decoded[2] as never);
    default:
      return handler(call, ...decoded);
  }
}
