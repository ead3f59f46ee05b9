import { closeSync, openSync } from 'node:fs';
import { capabilityNames, type Credentials } from '../../../syscalls/api/index.js';
import { spellStep } from '../journal.js';
import { runProgram, spellStatus, type ExecOptions, type Run } from '../run.js';
import type { Checkpoint, Observer, Step } from '../simulation.js';
import type { Process, Thread } from '../thread.js';
import { ERRNO } from '../trace/linux.js';
import { callSiteOf, sourceLineOf, type CallSite } from './call-site.js';

/** What happened when one call that gives up privilege was made to fail. */
export interface Trial {
  readonly task: string;
  readonly call: string;
  readonly errno: string;
  /** `FILE:LINE`, where the program has debugging information. */
  readonly source: string | undefined;
  /** `unsettled` if the run never came to the call, or had to be killed. */
  readonly verdict: 'carries on' | 'safe' | 'unsettled';
  readonly outcome: string;
  /** What it still held then. */
  readonly holding: readonly string[];
}

const DROPS = /^(set(re|res)?[ug]id|setgroups|capset|chroot|prctl)$/;
const MAX_TRIALS = 200;
const SHORTEST_LIMIT = 5000;

/** All that a thread has and could give up, in words. */
function holdingsOf(
  { uid, gid, groups, permitted, effective, bounding, ambient, noNewPrivs }: Credentials,
  root: string,
): Set<string> {
  const ids = Object.entries({ uid, gid }).flatMap(([kind, each]) =>
    (['real', 'effective', 'saved'] as const).map((role) => `${role} ${kind} ${each[role]}`),
  );
  const sets = Object.entries({ permitted, effective, bounding, ambient }).flatMap(([set, names]) =>
    capabilityNames(names).map((name) => `${set} ${name}`),
  );
  return new Set([
    ...ids,
    ...groups.map((id) => `group ${id}`),
    ...sets,
    ...(noNewPrivs ? [] : ['the right to gain privileges']),
    `the root ${root || '/'}`,
  ]);
}

/** Going back to an ID that was put aside gives up nothing. */
function isRegain({ call, before, thread }: Step): boolean {
  const kind = call.endsWith('gid') ? 'gid' : 'uid';
  const [old, now] = [before[kind], thread.task.credentials[kind]];
  return (
    call.endsWith('id') &&
    now.real === old.real &&
    now.saved === old.saved &&
    (now.effective === 0 || (now.effective !== old.real && old.effective === old.real && old.real !== 0))
  );
}

/** Gives the same call the same key in every run. A C library repeats one call in each thread, and those count as one. */
class Numbering {
  private readonly latest = new Map<Process, { text: string; key: string; callers: Set<Thread> }>();
  private readonly counts = new Map<string, number>();

  keyOf(thread: Thread, text: string): string {
    let group = this.latest.get(thread.process);
    if (group?.text !== text || group.callers.has(thread)) {
      const name = `${thread.process.name}: ${text}`;
      this.counts.set(name, (this.counts.get(name) ?? 0) + 1);
      this.latest.set(thread.process, (group = { text, key: `${name} ${this.counts.get(name)}`, callers: new Set() }));
    }
    group.callers.add(thread);
    return group.key;
  }
}

interface Drop {
  readonly task: string;
  readonly name: string;
  readonly text: string;
  readonly lost: readonly string[];
  readonly sites: CallSite[];
}

interface Moment {
  /** The process and its ancestors. */
  readonly lineage: readonly string[];
  readonly text: string;
  readonly held: ReadonlySet<string>;
}

/** Watches one run: notes its drops or fails one of them, and notes what is held wherever it carries on. */
class Watcher implements Observer {
  readonly drops = new Map<string, Drop>();
  readonly moments: Moment[] = [];
  hasFailed = false;
  private readonly numbering = new Numbering();
  private key = '';

  constructor(private readonly victim?: { readonly key: string; readonly errno: number }) {}

  sabotage(thread: Thread, call: string, args: readonly unknown[]): number | undefined {
    if (!DROPS.test(call)) return undefined;
    this.key = this.numbering.keyOf(thread, spellStep({ call, args }));
    if (this.key !== this.victim?.key) return undefined;
    this.hasFailed = true;
    return this.victim.errno;
  }

  onStep(step: Step): void {
    const { thread, call, result, before } = step;
    if (this.victim || !result.ok || !DROPS.test(call) || isRegain(step)) return;
    const kept = holdingsOf(thread.task.credentials, thread.task.surroundings().root.replace(/^\/$/, ''));
    const lost = [...holdingsOf(before, thread.process.root)].filter((each) => !kept.has(each));
    if (lost.length === 0) return;
    const drop = this.drops.get(this.key) ?? {
      task: thread.process.name,
      name: call,
      text: spellStep(step),
      lost,
      sites: [],
    };
    drop.sites.unshift(...[callSiteOf(thread.tid) ?? []].flat());
    this.drops.set(this.key, drop);
  }

  onCheckpoint({ thread, program, status }: Checkpoint): void {
    if (status || (this.victim && !this.hasFailed)) return;
    const lineage: string[] = [];
    for (let each: Process | undefined = thread.process; each; each = each.parent) lineage.push(each.name);
    const held = [...thread.process.threads].flatMap(({ task }) =>
      task.state === 'running' ? [...holdingsOf(task.credentials, thread.process.root)] : [],
    );
    this.moments.push({
      lineage,
      text: `${thread.process.name} ${program ? `executes ${program}` : spellStatus(status)}`,
      held: new Set(held),
    });
  }
}

/** Runs a program as it is, and then once for each call that gave up privilege, with that call failing. */
export function failEach(
  argv: readonly string[],
  options: ExecOptions,
): { first: Run; trials: Trial[]; untried: number } {
  const usual = new Watcher();
  const began = Date.now();
  const first = runProgram(argv, { ...options, observers: [...(options.observers ?? []), usual] });
  const timeout = options.timeout ?? Math.max(SHORTEST_LIMIT, 10 * (Date.now() - began));
  const nothing = openSync('/dev/null', 'r+');
  const trials: Trial[] = [];
  try {
    for (const [key, drop] of first.interruption ? [] : [...usual.drops].slice(0, MAX_TRIALS)) {
      const errno = drop.name.endsWith('uid') ? 'EAGAIN' : 'EPERM';
      const watcher = new Watcher({ key, errno: ERRNO[errno] });
      const run = runProgram(argv, { ...options, timeout, streams: [nothing, nothing, nothing], observers: [watcher] });
      if (run.interruption) break;
      trials.push({
        task: drop.task,
        call: drop.text,
        errno,
        source: sourceLineOf(drop.sites, drop.name),
        ...judge(drop, usual, watcher, run),
      });
    }
  } finally {
    closeSync(nothing);
  }
  return { first, trials, untried: usual.drops.size - trials.length };
}

function judge(
  { task, lost }: Drop,
  usual: Watcher,
  watcher: Watcher,
  run: Run,
): Pick<Trial, 'verdict' | 'outcome' | 'holding'> {
  if (!watcher.hasFailed) return { verdict: 'unsettled', outcome: 'this run did not come to the call', holding: [] };
  for (const { text, held } of watcher.moments.filter(({ lineage }) => lineage.includes(task))) {
    // What the program has at that point even when all goes well, it did not mean to give up.
    const anyway = usual.moments.findLast((each) => each.text === text)?.held;
    const holding = lost.filter((each) => held.has(each) && !anyway?.has(each));
    if (holding.length > 0) return { verdict: 'carries on', outcome: text, holding };
  }
  const isCut = run.status === undefined || run.killed > 0;
  return {
    verdict: isCut ? 'unsettled' : 'safe',
    outcome: isCut ? 'it was still running, and was killed' : `the program ${spellStatus(run.status)}`,
    holding: [],
  };
}
