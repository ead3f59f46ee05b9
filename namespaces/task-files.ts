// The files under /proc/PID that tell of a task itself. Their mode is only the first hurdle.

import type { BehaviourName } from '../kernel/behaviours/index.js';
import type { Call } from '../kernel/call.js';
import { NotModelledError } from '../kernel/errors.js';
import { describeOpening, type Descriptor } from '../kernel/files/descriptors.js';
import { inodeAt, type Inode } from '../kernel/files/inode.js';
import { rootOf, workingDirectoryOf } from '../kernel/files/mounts/crossing.js';
import { rejectProc, UnmodelledProcError, type ProcNode } from '../kernel/files/procfs.js';
import { checkMayTrace, checkMayUseMemory, noteTracing, type Tracing } from '../kernel/other-tasks.js';
import type { Outcome, Refusal } from '../kernel/outcome.js';
import { capable, checkArgument, checkCapable } from '../kernel/privilege.js';
import { entry, INITIAL_NAMESPACE, type Task } from '../kernel/state.js';
import { byteLength } from '../kernel/text.js';

interface TaskFile {
  readonly mode: number;
  /** What it shows, if it takes the right to trace the task. */
  readonly guards?: 'memory' | 'all memory' | 'counters' | 'registers';
  /** The behaviour with which that is checked at open, and no longer at each read. */
  readonly opensChecked?: BehaviourName;
}

const PUBLIC: TaskFile = { mode: 0o444 };

export const TASK_FILES: ReadonlyMap<string, TaskFile> = new Map([
  ['cmdline', PUBLIC],
  ['limits', PUBLIC],
  ['stat', PUBLIC],
  ['statm', PUBLIC],
  ['oom_score_adj', { mode: 0o644 }],
  ['environ', { mode: 0o400, guards: 'memory', opensChecked: 'proc-task-files-known' }],
  ['auxv', { mode: 0o400, guards: 'memory', opensChecked: 'auxv-checked-at-open' }],
  ['maps', { mode: 0o444, guards: 'memory', opensChecked: 'maps-checked-at-open' }],
  ['smaps', { mode: 0o444, guards: 'memory', opensChecked: 'maps-checked-at-open' }],
  ['mem', { mode: 0o600, guards: 'all memory', opensChecked: 'proc-task-files-known' }],
  ['io', { mode: 0o400, guards: 'counters' }],
  ['personality', { mode: 0o400, guards: 'registers' }],
  ['syscall', { mode: 0o400, guards: 'registers' }],
]);

export const TASK_LINKS = ['cwd', 'root', 'exe'];

const MAX_OOM_ADJUSTMENT = 1000;

const rowOf = ({ name }: Inode): TaskFile => TASK_FILES.get(name) as TaskFile;

const isCheckedAtOpen = (call: Call, { opensChecked }: TaskFile): boolean =>
  opensChecked !== undefined && call.has(opensChecked);

export function checkOpenTaskFile(call: Call, file: Inode): Refusal | undefined {
  return isCheckedAtOpen(call, rowOf(file)) ? checkGuard(call, file) : undefined;
}

/** Says whether the read is allowed. What the files hold is not modelled, but for oom_score_adj. */
export function readTaskFile(call: Call, file: Inode): Outcome<string> {
  if (file.name === 'mem') rejectProc(file);
  const { oomAdjustment } = entry(call.state.processes, livingTaskOf(call, file).process);
  if (file.name === 'oom_score_adj') return `${oomAdjustment.value}\n`;
  const refusal = isCheckedAtOpen(call, rowOf(file)) ? undefined : checkGuard(call, file);
  call.noteIf(!refusal, 'contents-not-modelled', () => ({}));
  return refusal ?? '';
}

function checkGuard(call: Call, file: Inode): Refusal | undefined {
  const { guards } = rowOf(file);
  if (!guards) return undefined;
  const target = livingTaskOf(call, file);
  const errno = guards === 'registers' ? 'EPERM' : 'EACCES';
  const tracing: Tracing = { what: `Using the ${file.name} file of a task`, by: 'fs', errno };
  if (guards === 'memory' && mayProfile(call)) return undefined;
  const isOfMemory = guards === 'memory' || guards === 'all memory';
  const refusal = (isOfMemory ? checkMayUseMemory : checkMayTrace)(call, target, tracing);
  const isLikeAttaching = guards === 'all memory' || guards === 'registers';
  if (!refusal && isLikeAttaching) noteTracing(call, target);
  return refusal;
}

/** Linux's perfmon_capable: a profiler must know what lies where in every task. */
function mayProfile(call: Call): boolean {
  if (!call.has('perfmon-reads-memory-files')) return false;
  return capable(call, 'CAP_PERFMON', INITIAL_NAMESPACE) || capable(call, 'CAP_SYS_ADMIN', INITIAL_NAMESPACE);
}

/** A thread that calls execve takes over the PID of its process, and the directory that it had is gone. */
export function pidInProc({ state }: Call, task: Task): number {
  return entry(state.processes, task.process).leader === task.slot ? task.process : task.pid;
}

/** Versions differ widely on these files once a task has ended, and a name may have passed to another task. */
function livingTaskOf(call: Call, file: Inode): Task {
  const { task: name = '', pid, path } = file.proc as ProcNode;
  const task = call.findTask(name);
  if (!task || task.isZombie) throw new UnmodelledProcError(`${path} of a task that has ended`);
  if (pidInProc(call, task) !== pid)
    throw new UnmodelledProcError(`${path} of a task that has ended or changed its PID`);
  return task;
}

/** Linux's __set_oom_adj. Anyone may make a task a likelier victim, and go back as far as privilege last went. */
export function writeTaskFile(call: Call, file: Inode, text: string): Outcome<number> {
  if (file.name !== 'oom_score_adj' || !/^(0|-?[1-9]\d{0,8})\n?$/.test(text)) rejectProc(file);
  const { id, sharedMemory, oomAdjustment } = entry(call.state.processes, livingTaskOf(call, file).process);
  if (sharedMemory !== undefined) throw new NotModelledError('oom_score_adj of processes that have shared memory');
  const value = Number(text);
  const { floor } = oomAdjustment;
  const what = `An oom_score_adj below ${floor}`;
  const refusal =
    checkArgument(call, Math.abs(value) <= MAX_OOM_ADJUSTMENT, 'oom_score_adj runs from -1000 to 1000') ??
    (value < floor
      ? checkCapable(call, 'CAP_SYS_RESOURCE', INITIAL_NAMESPACE, what, 'the memory', 'EACCES')
      : undefined);
  if (refusal) return refusal;
  const movesFloor = capable(call, 'CAP_SYS_RESOURCE', INITIAL_NAMESPACE);
  call.draftProcess(id).oomAdjustment = { value, floor: movesFloor ? value : floor };
  return byteLength(text);
}

/** Where cwd, root or exe leads, as if a descriptor marked the place. */
export function followTaskLink(call: Call, task: Task, name: string): Outcome<Descriptor> {
  const ended = call.refuseIf(task.isZombie, 'ENOENT', 'only-a-zombie', () => ({ target: task.name }));
  if (ended) return ended;
  const { program } = entry(call.state.processes, task.process);
  const file =
    name === 'exe' ? programAt(call, program) : (name === 'root' ? rootOf : workingDirectoryOf)(call.state, task);
  return { ...describeOpening(call, -1, file, 0), mounts: task.namespaces.mount };
}

function programAt({ state }: Call, id: number | undefined): Inode {
  if (id === undefined) throw new UnmodelledProcError('the program that main started with');
  if (state.lastOwnedNamespace > 0 || state.files.hasMountTables)
    throw new UnmodelledProcError('the link exe once other namespaces or mounts have been made');
  return inodeAt(state, id);
}
