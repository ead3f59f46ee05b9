import type { BehaviourName } from './behaviours/index.js';
import { copyProcess, copyState, copyTask, type Mutable } from './copy.js';
import type { Ids, KernelCredentials, KernelIds } from './credentials.js';
import type { Source } from './files/directory.js';
import type { ProcFs } from './files/procfs.js';
import { toNamespaceId, type IdKind, type IdMap, type KernelId, type NamespaceId } from './ids.js';
import { Refusal, refuse, type Errno, type Note, type Outcome } from './outcome.js';
import type { Profile } from './profile.js';
import type { RuleName, RuleValues } from './reasons/index.js';
import { entry, type Process, type State, type Task, type UserNamespace } from './state.js';

/** What stays the same for as long as a kernel runs. */
export interface Machine {
  readonly profile: Profile;
  readonly proc: ProcFs;
  readonly source: Source | undefined;
  /** The tasks that ran before the scenario began, by real UID. */
  readonly background: ReadonlyMap<number, number>;
  /** The pids.max of the cgroup that all the other tasks are in. */
  readonly pidsMax?: number;
  /** The slot of every task name used so far. It only grows, so branches of a kernel can share it. */
  readonly slots: Map<string, number>;
  /** Set if the system is not Linux. No handler of Linux's looks at it. */
  readonly other?: {
    readonly title: string;
    readonly idRoles: readonly (keyof Ids)[];
    readonly rules: object;
  };
}

export type RuleObserver = (rule: RuleName, applied: boolean) => void;

/** One system call in progress: who makes it, and the state that it is building. */
export class Call {
  notes: Note[] | undefined = undefined;

  constructor(
    readonly machine: Machine,
    public state: State,
    /** The caller: Linux's `current`. */
    public task: Task,
    private readonly observer?: RuleObserver,
  ) {}

  get credentials(): KernelCredentials {
    return this.task.credentials;
  }

  get process(): Process {
    return entry(this.state.processes, this.task.process);
  }

  get namespace(): UserNamespace {
    return entry(this.state.namespaces, this.task.credentials.namespace);
  }

  /** Whether someone wants to hear of every check. If not, one that is sure to pass can be left out. */
  get isObserved(): boolean {
    return this.observer !== undefined;
  }

  namespaceAt(id: number): UserNamespace {
    return entry(this.state.namespaces, id);
  }

  /** `credentials[kind]`. V8 looks a computed key up slowly, and the commonest calls do little else. */
  ids(kind: IdKind): KernelIds {
    return kind === 'uid' ? this.credentials.uid : this.credentials.gid;
  }

  /** Likewise `namespace[kind]`. */
  idMap(kind: IdKind): IdMap {
    return kind === 'uid' ? this.namespace.uid : this.namespace.gid;
  }

  has(behaviour: BehaviourName): boolean {
    return this.machine.profile.behaviours.has(behaviour);
  }

  findTask(name: string): Task | undefined {
    const slot = this.machine.slots.get(name);
    return slot === undefined ? undefined : this.state.tasks.get(slot);
  }

  /** An ID as the caller sees it: Linux's from_kuid_munged. */
  shown(kind: IdKind, id: KernelId): NamespaceId {
    return toNamespaceId(this.idMap(kind), id) ?? (this.state.overflow[kind] as NamespaceId);
  }

  /** Replaces the state by a copy, and returns the copy to be changed. */
  draft(): Mutable<State> {
    return (this.state = copyState(this.state));
  }

  /** The same for one task, by default the caller. */
  draftTask(slot: number = this.task.slot): Mutable<Task> {
    const task = copyTask(entry(this.state.tasks, slot));
    this.putTask(task);
    return task;
  }

  draftProcess(id: number = this.task.process): Mutable<Process> {
    const process = copyProcess(entry(this.state.processes, id));
    this.draft().processes = this.state.processes.with(id, process);
    return process;
  }

  putTask(task: Task): void {
    this.draft().tasks = this.state.tasks.with(task.slot, task);
    if (task.slot === this.task.slot) this.task = task;
  }

  /** Linux's override_creds: does some work, which must not change the caller, under other credentials. */
  actingAs<Value>(credentials: KernelCredentials, work: () => Outcome<Value>): Outcome<Value> {
    const { task } = this;
    this.task = { ...task, credentials };
    const outcome = work();
    const values = outcome instanceof Refusal && outcome.values();
    this.task = task;
    return values ? new Refusal(outcome.errno, outcome.rule, () => values) : outcome;
  }

  /** One check. Chain checks with `??`: their order decides which errno wins. */
  refuseIf<Rule extends RuleName>(
    isBroken: boolean,
    errno: Errno,
    rule: Rule,
    values: () => RuleValues<Rule>,
  ): Refusal | undefined {
    this.observer?.(rule, isBroken);
    return isBroken ? new Refusal(errno, rule, values) : undefined;
  }

  /** A refusal whose check the caller has made. */
  refuse<Rule extends RuleName>(errno: Errno, rule: Rule, values: () => RuleValues<Rule>): Refusal {
    this.observer?.(rule, true);
    return new Refusal(errno, rule, values);
  }

  /** A check that something was found. Returns it, or the refusal. */
  require<Found, Rule extends RuleName>(
    found: Found | undefined,
    errno: Errno,
    rule: Rule,
    values: () => RuleValues<Rule>,
  ): Found | Refusal {
    this.observer?.(rule, found === undefined);
    return found === undefined ? new Refusal(errno, rule, values) : found;
  }

  /** A check for which any finding is a fault. The finding gives the reason its values. */
  refuseFor<Rule extends RuleName>(fault: RuleValues<Rule> | undefined, errno: Errno, rule: Rule): Refusal | undefined {
    this.observer?.(rule, fault !== undefined);
    return fault && refuse(errno, rule, fault);
  }

  /** A check that this kernel has a behaviour. */
  refuseWithout(behaviour: BehaviourName, errno: Errno, what: string): Refusal | undefined {
    return this.refuseFor(this.has(behaviour) ? undefined : { what, behaviour }, errno, 'not-in-this-kernel');
  }

  /** Records something about a success that the caller may not expect. */
  noteIf<Rule extends RuleName>(applies: boolean, rule: Rule, values: () => RuleValues<Rule>): void {
    this.observer?.(rule, applies);
    if (!applies) return;
    const note = { rule, values: values() };
    // Most calls have one note at most, and a first push would make room for seventeen.
    if (this.notes) this.notes.push(note);
    else this.notes = [note];
  }
}
