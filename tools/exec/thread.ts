import type { Task } from '../../syscalls/api/index.js';

/** What the threads of one real process share, besides what the model knows. */
export interface Process {
  /** The name of its first task. */
  readonly name: string;
  pid: number;
  readonly parent: Process | undefined;
  readonly threads: Set<Thread>;
  /** The name of the task that leads it now. */
  leader: string;
  umask: number;
  /** Its simulated root, as a real path; empty for the real one. */
  root: string;
  /** Set while its working directory is under /proc, where the model cannot follow. */
  isAstray: boolean;
  /** Shared with every process in the same UTS namespace. */
  uts: { hostname?: string };
  /** Whether it may hold a file of the model's /proc open for writing. */
  isWatched: boolean;
  oomScore?: number;
  hasEnded: boolean;
}

/** A real thread and the task that stands for it. */
export interface Thread {
  tid: number;
  readonly task: Task;
  readonly process: Process;
  /** The task that a clone in progress has made, and how. */
  birth?: { readonly name: string; readonly isThread: boolean; readonly hasOwnUts: boolean };
  /** The file that an execve in progress takes its credentials from. */
  program?: string;
  /** Whether its last call was the open of a FIFO, which may wait. */
  mayBlock?: boolean;
}
