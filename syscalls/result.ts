import { Call } from '../kernel/call.js';
import { sameIds } from '../kernel/credentials.js';
import { NoReturn, Refusal, type Errno } from '../kernel/outcome.js';
import { excessAtExecve } from '../kernel/process-limit.js';
import { describeReason, isRule, reasonOf, type Reason, type RuleName } from '../kernel/reasons/index.js';
import { Wording, type ReaderNames } from '../kernel/reasons/wording.js';
import { threadsOf, type State, type Task } from '../kernel/state.js';
import { changesBetween, type Change } from './changes.js';
import { describeChanges } from './describe-changes.js';
import type { Entry } from './dispatch-table.js';
import { asJsonValue, spellValue } from './spelling.js';

type Route = Pick<Entry, 'name'> & Partial<Pick<Entry, 'number' | 'returns'>>;

const NONE: readonly Result[] = Object.freeze([]);

/** What a call noted on its way to failing did not happen; how it read its arguments and met its threads did. */
const TRUE_OF_FAILURES: readonly RuleName[] = [
  'mount-options-unchecked',
  'id-truncated',
  'access-uses-real-ids',
  'moved-directory-is-written',
  'connecting-is-writing',
  'touching-is-writing',
  'lease-not-broken',
  'proc-owned-by-root',
  'library-says-eacces',
  'group-not-found',
  'libc-rejects-minus-one',
  'libc-id-too-large',
  'libc-threads-disagree',
  'libc-order-matters',
  'libc-no-broadcast',
  'libc-ignores-threads',
];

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
    if (this.signal) return this.#recordedNotes().filter((note) => isRule(note, 'libc-order-matters'));
    if (!this.ok) return this.#recordedNotes().filter((note) => isRule(note, ...TRUE_OF_FAILURES));
    const own = this.#syscalls.findLast(({ task, call }) => task === this.task && !call.endsWith('rlimit'));
    return [...(own ? own.#recordedNotes() : []), ...this.#recordedNotes(), ...this.#consequences()];
  }

  get changes(): Change[] {
    return changesBetween(this.#call.machine, this.#before, this.#call.state);
  }

  get explanation(): string[] {
    return this.explain({});
  }

  explain(names: ReaderNames): string[] {
    const { reason } = this;
    const say = new Wording(names);
    return [
      ...this.#syscalls.map(({ task, call, text }) => `${say.task(task)} calls ${call} = ${text}`),
      ...(reason ? [describeReason(reason, names)] : []),
      ...describeChanges(this.changes, this.task, say, this.#call.machine),
      ...this.notes.map((note) => describeReason(note, names)),
    ];
  }

  toJSON(): object {
    const { task, call, number, ok, value, errno, signal, text, reason, notes, changes } = this;
    const syscalls = this.#syscalls.length > 0 ? this.#syscalls : undefined;
    return JSON.parse(
      JSON.stringify(
        { task, call, number, ok, value, errno, signal, text, reason, notes, changes, syscalls },
        asJsonValue,
      ),
    ) as object;
  }

  #recordedNotes(): Reason[] {
    return this.#call.notes?.map(({ rule, values }) => reasonOf(rule, values)) ?? [];
  }

  /** What follows from the new state, whichever call led there. */
  #consequences(): Reason[] {
    const { machine, state, task: caller } = this.#call;
    const before = this.#before.tasks.get(caller.slot);
    const after = state.tasks.get(caller.slot);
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
