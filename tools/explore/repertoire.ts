import {
  fromHost,
  ID_ROLES,
  type BootOptions,
  type Credentials,
  type Extent,
  type IdKind,
  type Kernel,
  type NamespaceInfo,
  type Task,
} from '../../syscalls/api/index.js';
import type { Goal } from './goal.js';
import { idMoves, move, widest, type Move } from './moves.js';

/** Exactly what a search tried. */
export interface Searched {
  /** The threads that made calls. */
  readonly threads: string[];
  /** The names of the calls. */
  readonly calls: string[];
  /** The arguments of the UID calls, as the process sees them. */
  readonly uids: number[];
  /** The arguments of the GID calls. setgroups got none of them, each one, and all. */
  readonly gids: number[];
  /** The files given to execve. */
  readonly files: string[];
}

const FRESH_ID = 4242;

/** The calls open to the threads of a process. */
export class Repertoire {
  readonly searched: Searched;
  private readonly fixed: Move[];
  private readonly hasCapabilities: boolean;

  constructor(
    kernel: Kernel,
    threads: readonly Task[],
    files: NonNullable<BootOptions['files']>,
    goals: readonly Goal[],
  ) {
    const namespace = kernel.namespaces[threads[0]?.credentials.namespace ?? 0] as NamespaceInfo;
    const inPlay = (kind: IdKind): number[] => [
      ...threads.flatMap(({ credentials }) => [
        ...ID_ROLES.map((role) => credentials[kind][role]),
        ...(kind === 'gid' ? credentials.groups : []),
      ]),
      ...Object.values(files).map((file) => file[kind] ?? 0),
      ...goals.flatMap(({ id }) => (id?.[0] === kind ? [id[1]] : [])),
    ];
    const [uids, gids] = [poolOf(namespace.uidMap, inPlay('uid')), poolOf(namespace.gidMap, inPlay('gid'))];
    const groups = gids.filter((id) => id !== -1);
    const all = [
      ...['set', 'setre', 'setres', 'setfs'].flatMap((stem) => [
        ...idMoves(kernel, `${stem}uid`, uids),
        ...idMoves(kernel, `${stem}gid`, gids),
      ]),
      ...[[], ...groups.map((id) => [id]), groups].map((list) => move(widest(kernel, 'setgroups'), list)),
      ...Object.keys(files).map((path) => move('execve', path)),
    ];
    const exists = (name: string): boolean => {
      const { call, args } = all.find((each) => each.call === name) as Move;
      return (
        name === 'execve' ||
        kernel
          .branch()
          .task(threads[0]?.name ?? '')
          .syscall(call, ...args).errno !== 'ENOSYS'
      );
    };
    const calls = [...new Set(all.map(({ call }) => call))].filter(exists);
    this.fixed = all.filter(({ call }) => calls.includes(call));
    this.hasCapabilities = kernel.behaviours.includes('capabilities');
    this.searched = {
      threads: threads.map(({ name }) => name),
      calls: [...calls, ...(this.hasCapabilities ? ['capset'] : [])],
      uids,
      gids,
      files: Object.keys(files),
    };
  }

  /** Raising is all that capset is tried for: make the permitted set effective, and as much as possible inheritable. */
  movesFor({ permitted, effective, inheritable, bounding }: Credentials): readonly Move[] {
    if (permitted === 0n || !this.hasCapabilities) return this.fixed;
    const choices = new Set([inheritable, inheritable | (permitted & bounding), inheritable | bounding]);
    if (effective === permitted) choices.delete(inheritable);
    return [...this.fixed, ...[...choices].map((raised) => move('capset', permitted, permitted, raised))];
  }
}

/** The IDs in play as the namespace numbers them, with 0, -1 and one that is mapped but plays no part. */
function poolOf(map: readonly Extent[], hostIds: readonly number[]): number[] {
  const inside = hostIds.flatMap((id) => fromHost(map, id) ?? []);
  const pool = new Set([0, ...inside]);
  const candidates = map.flatMap(({ inside: first, count }) =>
    Array.from(
      { length: Math.min(count, pool.size + 1) },
      (_, index) => first + index + (count > FRESH_ID + pool.size ? FRESH_ID : 0),
    ),
  );
  return [...[...pool].sort((a, b) => a - b), ...candidates.filter((id) => !pool.has(id)).slice(0, 1), -1];
}
