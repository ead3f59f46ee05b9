import {
  boot,
  InputError,
  normalizePath,
  spellMask,
  spellValue,
  toHost,
  type BootOptions,
  type CallResult,
  type Credentials,
  type Kernel,
  type NamespaceInfo,
} from '../../syscalls/api/index.js';
import { spellDirectives, spellString } from '../scenario/spell-directives.js';
import { ANY_SUCCESS, TARGET, type Action } from './actions.js';
import { gidOf, type Conflict, type Facts } from './facts.js';

/** Stands for every program that is not declared: anyone may run it, and it grants nothing. */
const PLAIN_PROGRAM = '/credsim/program';
const ABSENT_PROGRAM = '/credsim/absent';
const MAX_NAMES = 100_000;
const MAX_ZOMBIES = 10_000;

export type System = Pick<BootOptions, 'kernel' | 'arch' | 'behaviours'>;

interface Tracee {
  readonly name: string;
  readonly parent: Tracee | undefined;
  program: string | undefined;
  /** Why the model may no longer know this task's credentials. */
  doubt: string | undefined;
}

/** What became of one action. */
export interface Replayed {
  readonly action: Action;
  readonly task: string;
  readonly result: CallResult;
  /** The call as a scenario spells it. */
  readonly text: () => string;
  /** `open` if the log does not show enough to tell. */
  readonly verdict: 'agrees' | 'disagrees' | 'open';
  readonly doubt: string | undefined;
}

export interface ReplayListener {
  /** Gets the scenario's lines, if one is wanted. */
  readonly line?: (text: string) => void;
  readonly assume?: (text: string) => void;
}

/** Plays actions on the model, with one task for each pid. */
export class Replayer {
  readonly kernel: Kernel;
  private readonly tracees = new Map<number, Tracee | undefined>();
  private readonly first: Tracee = { name: 'main', parent: undefined, program: undefined, doubt: undefined };
  private readonly zombies = new Map<number, Tracee>();
  private readonly doubtedNamespaces = new Map<number, string>();
  private readonly declared: Set<string>;
  private readonly freeNames: string[] = [];
  private nameCount = 0;

  constructor(
    system: System,
    private readonly facts: Facts,
    private readonly given: Facts,
    private readonly listener: ReplayListener = {},
  ) {
    const options = { ...system, files: { [PLAIN_PROGRAM]: {}, ...facts.files }, background: facts.background };
    this.kernel = boot(options);
    this.declared = new Set(Object.keys(options.files));
    for (const text of spellDirectives(options)) listener.line?.(text);
    this.start();
  }

  /** Brings `main` to where the log's first process stood. */
  private start(): void {
    const { uid, groups, lacking = [], limit, securebits, noNewPrivs } = this.facts;
    const wide = this.kernel.arch !== 'x86_64' && this.kernel.arch !== 'aarch64' ? '32' : '';
    const step = (call: string, ...args: unknown[]): unknown => this.perform(this.first, call, args);
    for (const name of lacking) step('prctl', 'PR_CAPBSET_DROP', name);
    step('execve', PLAIN_PROGRAM);
    if (groups) step(`setgroups${wide}`, groups);
    if (uid || this.facts.gid) step(`setresgid${wide}`, ...gidOf(this.facts));
    if (securebits) step('prctl', 'PR_SET_SECUREBITS', securebits);
    if (uid) step(`setresuid${wide}`, ...uid);
    if (uid || this.facts.gid) step('prctl', 'PR_SET_DUMPABLE', 1);
    if (limit) step('setrlimit', 'RLIMIT_NPROC', ...limit);
    if (noNewPrivs) step('prctl', 'PR_SET_NO_NEW_PRIVS', 1);
    this.listener.line?.('# The log starts here.');
  }

  play(action: Action): Replayed | undefined {
    const { call, pid, gap, line } = action;
    if (this.tracees.size === 0 && this.nameCount === 0) this.tracees.set(pid, this.first);
    if (call === 'exit' || call === 'exit_group') return this.end(pid, call);
    const tracee = this.tracees.has(pid) ? this.tracees.get(pid) : this.adopt(action);
    const isClone = call === 'fork' || call === 'clone';
    if (!tracee || this.kernel.task(tracee.name).state !== 'running')
      return void (isClone && action.target !== undefined && this.tracees.set(action.target, undefined));
    if (call === 'wait') return this.reap(action.target as number);
    if (gap) this.listener.assume?.(`line ${line}: ${gap}`);
    if (call === '+lost') return void (tracee.doubt = `line ${line}: ${gap}`);
    const name = isClone
      ? this.newName(action.target)
      : action.target === undefined
        ? ''
        : this.tracees.get(action.target)?.name;
    if (name === undefined)
      return void this.listener.assume?.(`line ${line} concerns a process outside the log, and is passed over`);

    const before = this.kernel.snapshot();
    const args =
      call === 'execve'
        ? [this.programFor(action)]
        : action.args.map((arg, index) => (index === 0 && typeof arg === 'string' ? arg.replace(TARGET, name) : arg));
    let result: CallResult;
    try {
      result = this.kernel
        .task(tracee.name)
        .syscall(
          call,
          ...(call === 'execve' && !this.facts.files?.[args[0] as string] && args[0] !== ABSENT_PROGRAM
            ? [PLAIN_PROGRAM]
            : args),
        );
    } catch (error) {
      throw error instanceof InputError ? new InputError(`${action.file}:${line}: ${error.message}`) : error;
    }

    const logged = action.logged?.replace(TARGET, name);
    const isOtherFailure = args[0] === ABSENT_PROGRAM && result.errno === 'ENOENT';
    const agrees =
      logged === undefined
        ? !gap || result.ok
        : isOtherFailure || logged === result.text || (logged === ANY_SUCCESS && result.ok);
    // A fork has many ways to fail that have nothing to do with credentials.
    const doubt =
      gap ??
      (isClone && result.ok && logged !== '-1 EPERM'
        ? 'a fork can fail for reasons that are not modelled'
        : undefined) ??
      this.doubtOf(tracee);
    const verdict = agrees ? 'agrees' : doubt ? 'open' : 'disagrees';
    if (gap && call === 'write' && !logged)
      this.doubtedNamespaces.set(this.kernel.task(name).credentials.namespace, `line ${line}: ${gap}`);

    const text = (): string => spellCall(call, args);
    if (verdict === 'open' && logged?.startsWith('-1')) this.kernel.restore(before);
    else if (!isOtherFailure)
      this.listener.line?.(
        `${tracee.name}: ${text()} = ${verdict === 'disagrees' && logged !== ANY_SUCCESS ? logged : result.text}`,
      );
    if (isClone && action.target !== undefined)
      this.tracees.set(action.target, result.ok ? { ...tracee, name, parent: tracee } : undefined);
    if (call === 'execve' && result.ok)
      tracee.program =
        this.given.files?.[args[0] as string] || args[0] === PLAIN_PROGRAM ? undefined : (args[0] as string);
    return isOtherFailure ? undefined : { action, task: tracee.name, result, text, verdict, doubt };
  }

  credentialsOf(pid: number | undefined): Credentials | undefined {
    const tracee = this.tracees.size === 0 ? this.first : this.tracees.get(pid as number);
    const task = tracee && this.kernel.task(tracee.name);
    return task?.state === 'running' ? task.credentials : undefined;
  }

  /** From here on, disagreements in this task prove nothing. */
  doubt(pid: number, why: string): void {
    const tracee = this.tracees.get(pid);
    if (tracee) tracee.doubt ??= why;
  }

  conflictAt({ action, task: name, result }: Replayed): Conflict {
    const task = this.kernel.task(name).inspect();
    const namespace = this.kernel.namespaces[task.namespace] as NamespaceInfo;
    return {
      action,
      model: result.text,
      program: this.tracees.get(action.pid)?.program,
      realUid: task.uid.real,
      softLimit: task.limit[0],
      toHost: (kind, id) => toHost(namespace[`${kind}Map`], id),
    };
  }

  private doubtOf({ name, doubt }: Tracee): string | undefined {
    return (
      doubt ??
      (this.doubtedNamespaces.size > 0
        ? this.doubtedNamespaces.get(this.kernel.task(name).credentials.namespace)
        : undefined)
    );
  }

  /** Only EAGAIN comes before the file is looked at; any other failure of an undeclared file is none of the model's business. */
  private programFor({ args: [given], logged }: Action): string {
    const path = normalizePath(given as string);
    if (this.facts.files?.[path]) return path;
    if (logged !== '0' && logged !== '-1 EAGAIN') return ABSENT_PROGRAM;
    if (path === '/' || `${path}/`.startsWith('/proc/') || path.includes('\0')) return PLAIN_PROGRAM;
    if (this.listener.line && !this.declared.has(path))
      this.listener.line(spellDirectives({ files: { [path]: {} } })[0] as string);
    if (this.listener.line) this.declared.add(path);
    return path;
  }

  private perform({ name }: Tracee, call: string, args: readonly unknown[]): CallResult {
    const result = this.kernel.task(name).syscall(call, ...args);
    this.listener.line?.(`${name}: ${spellCall(call, args)} = ${result.text}`);
    return result;
  }

  /** A task's name shows its pid. A huge log reuses old names instead, since the kernel remembers each. */
  private newName(pid: number | undefined): string {
    if (pid !== undefined && this.zombies.has(pid)) this.reap(pid);
    const reused = ++this.nameCount > MAX_NAMES ? this.freeNames.pop() : undefined;
    return reused ?? (pid !== undefined && pid > 0 && !this.tracees.has(pid) ? `p${pid}` : `child${this.nameCount}`);
  }

  private adopt({ pid, line }: Action): Tracee | undefined {
    const parent = [...this.tracees.values()].find((each) => each && this.kernel.task(each.name).state === 'running');
    const name = this.newName(pid);
    const doubt = `the log does not show where pid ${pid} came from`;
    this.listener.assume?.(
      `line ${line}: ${doubt}, so it starts as a child of the oldest process; trace clone, clone3, fork and vfork too`,
    );
    const tracee = parent && this.perform(parent, 'fork', [name]).ok ? { ...parent, name, parent, doubt } : undefined;
    this.tracees.set(pid, tracee);
    return tracee;
  }

  private end(pid: number, call: string): undefined {
    const tracee = this.tracees.get(pid);
    if (!tracee) return void this.tracees.delete(pid);
    const task = this.kernel.task(tracee.name);
    // A kernel too old for exit_group ends its threads one by one.
    if (task.state === 'running' && !this.perform(tracee, call, []).ok) this.perform(tracee, 'exit', []);
    if (task.state === 'gone') return this.forget(pid, tracee);
    this.zombies.set(pid, tracee);
    // A log that leaves out wait would otherwise fill the memory with zombies.
    if (this.zombies.size > MAX_ZOMBIES) this.reap(this.zombies.keys().next().value as number);
  }

  private reap(pid: number): undefined {
    const child = this.tracees.get(pid);
    if (!child?.parent) return void this.zombies.delete(pid);
    const task = this.kernel.task(child.name);
    if (task.state === 'running') this.perform(child, 'exit_group', []);
    try {
      if (task.state === 'zombie' && this.kernel.task(child.parent.name).state === 'running')
        this.perform(child.parent, 'wait', [child.name]);
    } catch (error) {
      // Its other threads run on in the model, because the log never showed them end.
      if (!(error instanceof InputError)) throw error;
    }
    this.forget(pid, child);
  }

  private forget(pid: number, { name }: Tracee): undefined {
    this.zombies.delete(pid);
    if (this.kernel.task(name).state !== 'gone') return void this.tracees.set(pid, undefined);
    this.tracees.delete(pid);
    if (this.freeNames.length < MAX_NAMES) this.freeNames.push(name);
  }
}

function spellCall(call: string, args: readonly unknown[]): string {
  const isText = (index: number): boolean =>
    call === 'write' || (index === 0 && (call === 'open' || call === 'execve'));
  const spell = (arg: unknown, index: number): string =>
    isText(index)
      ? spellString(arg as string)
      : typeof arg === 'bigint'
        ? spellMask(arg)
        : arg === Infinity
          ? 'RLIM_INFINITY'
          : spellValue(arg, 'task');
  return `${call}(${args.map(spell).join(', ')})`;
}
