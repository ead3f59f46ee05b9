import { Call } from '../kernel/call.js';
import { sameIds } from '../kernel/credentials.js';
import { NoReturn, Refusal, type Errno } from '../kernel/outcome.js';
import { excessAtExecve } from '../kernel/process-limit.js';
import { reasonOf, type Reason } from '../kernel/reasons/index.js';
import { threadsOf, type State, type Task } from '../kernel/state.js';
import { changesBetween, type Change } from './changes.js';
import { describeChanges } from './describe-changes.js';
import type { Entry } from './dispatch-table.js';
import { spellValue } from './spelling.js';

type Route = Pick<Entry, 'name'> & Partial<Pick<Entry, 'number' | 'returns'>>;

const NONE: readonly Result[] = Object.freeze([]);

/** What a call did. It keeps the states on both sides, and works out the rest only when asked. */
export class Result {
  readonly ok: boolean;
  readonly value: unknown;
  readonly errno: Errno | undefined;
  readonly #call: Call;
  readonly #before: State;
  readonly #route: Route;
  readonly #outcome: unknown;
  readonly #syscalls: readonly Result[];

  constructor(call: Call, before: State, route: Route, outcome: unknown, syscalls = NONE) {
    const refusal = outcome instanceof Refusal ? outcome : undefined;
    const returns = !(outcome instanceof NoReturn);
    this.ok = returns ? !refusal : !outcome.signal;
    this.value = !this.ok ? -1 : returns ? outcome : undefined;
    this.errno = refusal?.errno;
    this.#call = call;
    this.#before = before;
    this.#route = route;
    this.#outcome = outcome;
    this.#syscalls = syscalls;
  }

  /** What the handler returned, for a wrapper that hands it on. */
  static outcomeOf(result: Result): unknown {
    return result.#outcome;
  }

  get task(): string {
    return this.#call.task.name;
  }

  get call(): string {
    return this.#route.name;
  }

  get number(): number | undefined {
    return this.#route.number;
  }

  get syscalls(): readonly Result[] {
    return this.#syscalls;
  }

  get signal(): string | undefined {
    return this.#outcome instanceof NoReturn ? this.#outcome.signal : undefined;
  }

  get text(): string {
    if (this.#outcome instanceof NoReturn) return this.signal ? `? ${this.signal}` : '?';
    return this.errno ? `-1 ${this.errno}` : spellValue(this.value, this.#route.returns);
  }

  get reason(): Reason | undefined {
    const outcome = this.#outcome;
    if (outcome instanceof Refusal) return reasonOf(outcome.rule, outcome.values());
    return this.ok ? undefined : this.#recordedNotes().at(-1);
  }

  get notes(): Reason[] {
    if (this.signal) return this.#recordedNotes().filter(({ rule }) => rule === 'libc-order-matters');
    // What a call noted on its way to failing did not happen; how it read its arguments did.
    if (!this.ok)
      return this.#recordedNotes().filter(({ rule }) =>
        /^(id-truncated|access-uses-real-ids|group-not-found|libc-)/.test(rule),
      );
    const own = this.#syscalls.findLast(({ task, call }) => task === this.task && !call.endsWith('rlimit'));
    return [...(own ? own.#recordedNotes() : []), ...this.#recordedNotes(), ...this.#consequences()];
  }

  get changes(): Change[] {
    return changesBetween(this.#call.machine, this.#before, this.#call.state);
  }

  get explanation(): string[] {
    const { reason } = this;
    return [
      ...this.#syscalls.map(({ task, call, text }) => `${task} calls ${call} = ${text}`),
      ...(reason ? [reason.text] : []),
      ...describeChanges(this.changes, this.task, this.#call.machine.other?.idRoles),
      ...this.notes.map(({ text }) => text),
    ];
  }

  toJSON(): object {
    const { task, call, number, ok, value, errno, signal, text, reason, notes, changes } = this;
    const syscalls = this.#syscalls.length > 0 ? this.#syscalls : undefined;
    const plain = (_: string, item: unknown): unknown =>
      typeof item === 'bigint' ? `0x${item.toString(16)}` : item === Infinity ? 'RLIM_INFINITY' : item;
    return JSON.parse(
      JSON.stringify({ task, call, number, ok, value, errno, signal, text, reason, notes, changes, syscalls }, plain),
    ) as object;
  }

  #recordedNotes(): Reason[] {
    return this.#call.notes?.map(({ rule, values }) => reasonOf(rule, values)) ?? [];
  }

  /** What follows from the new state, whichever call led there. */
  #consequences(): Reason[] {
    const { machine, state, task: caller } = this.#call;
    const [before, after] = [this.#before.tasks.get(caller.slot), state.tasks.get(caller.slot)];
    if (!before || !after || after.isZombie || sameIdentity(before, after)) return [];
    const excess = before.account === after.account ? undefined : excessAtExecve(new Call(machine, state, after));
    const other =
      this.#syscalls.length > 0
        ? undefined
        : threadsOf(state, after).find((thread) => !thread.isZombie && !sameIdentity(thread, after));
    return [
      ...(excess ? [reasonOf('execve-doomed', excess)] : []),
      ...(other ? [reasonOf('threads-differ', { task: after.name, other: other.name })] : []),
    ];
  }
}

function sameIdentity({ credentials: a }: Task, { credentials: b }: Task): boolean {
  return sameIds(a.uid, b.uid) && sameIds(a.gid, b.gid) && String(a.groups) === String(b.groups);
}
