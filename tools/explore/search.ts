import type { Credentials, Kernel, Snapshot, Task } from '../../syscalls/api/index.js';
import type { Goal } from './goal.js';
import { Interner } from './interner.js';
import type { Move } from './moves.js';
import type { Repertoire } from './repertoire.js';

interface Node {
  readonly snapshot: Snapshot;
  /** The thread whose call led here, and from where. */
  readonly task: Task;
  readonly from?: { readonly node: Node; readonly move: Move };
}

export interface SearchResult {
  readonly states: number;
  readonly transitions: number;
  readonly isComplete: boolean;
  /** The shortest way to a goal, ending with a step that shows it. */
  readonly witness?: { readonly goal: Goal; readonly steps: readonly (readonly [Task, Move])[] };
}

function partsOf({
  uid,
  gid,
  groups,
  inheritable,
  permitted,
  effective,
  ambient,
  securebits,
  bounding,
  noNewPrivs,
}: Credentials): unknown[] {
  // prettier-ignore
  return [
    noNewPrivs, bounding, securebits, ambient, inheritable, permitted, effective, groups.length === 0 ? '' : groups.join(),
    uid.real, uid.effective, uid.saved, uid.fs, gid.real, gid.effective, gid.saved, gid.fs,
  ];
}

/** Breadth first, so the first witness is a shortest one. */
export function search(
  kernel: Kernel,
  threads: readonly Task[],
  repertoire: Repertoire,
  goals: readonly Goal[],
  maxStates: number,
): SearchResult {
  // A call's result depends on the caller's credentials alone, unless a limit counts tasks or a fault is armed.
  // Then threads cannot help each other, and each can be searched by itself instead of in every interleaving.
  const isCoupled =
    kernel.namespaces.some(({ creatorLimit }) => creatorLimit !== Infinity) ||
    threads
      .map((thread) => thread.inspect())
      .some(({ limit, failingAllocation }) => limit[0] !== Infinity || failingAllocation);
  const credentialNumbers = new Interner();
  const jointNumbers = new Interner();
  const numberOf = (task: Task): number => {
    if (!isCoupled) return credentialNumbers.numberOf(partsOf(task.credentials));
    return jointNumbers.numberOf(
      threads.flatMap((thread) => {
        const info = thread.state === 'running' ? thread.inspect() : undefined;
        return [info && credentialNumbers.numberOf(partsOf(info)), info?.nprocExceeded, info?.failingAllocation];
      }),
    );
  };

  const nodes: Node[] = [];
  let transitions = 0;
  const finish = (isComplete: boolean, witness?: SearchResult['witness']): SearchResult => ({
    states: nodes.length,
    transitions,
    isComplete,
    witness,
  });
  const witnessAt = (node: Node): SearchResult['witness'] => {
    const goal = goals.find((each) => each.isReached(node.task));
    if (!goal) return undefined;
    const steps: [Task, Move][] = [[node.task, goal.proof]];
    for (let at = node; at.from; at = at.from.node) steps.unshift([at.task, at.from.move]);
    return { goal, steps };
  };

  for (const task of threads) {
    const node = { snapshot: kernel.snapshot(), task };
    if (numberOf(task) === nodes.length) nodes.push(node);
    const witness = witnessAt(node);
    if (witness) return finish(true, witness);
  }
  for (const node of nodes) {
    for (const task of isCoupled ? threads : [node.task]) {
      kernel.restore(node.snapshot);
      if (task.state !== 'running') continue;
      const { credentials } = task;
      for (const move of repertoire.movesFor(credentials)) {
        kernel.restore(node.snapshot);
        const { errno } = task.syscall(move.call, ...move.args);
        transitions++;
        const mayHaveChanged = isCoupled
          ? errno !== 'EPERM' || move.call === 'execve'
          : task.credentials !== credentials;
        if (!mayHaveChanged || numberOf(task) < nodes.length) continue;
        const next = { snapshot: kernel.snapshot(), task, from: { node, move } };
        nodes.push(next);
        const witness = witnessAt(next);
        if (witness || nodes.length > maxStates) return finish(witness !== undefined, witness);
      }
    }
  }
  return finish(true);
}
