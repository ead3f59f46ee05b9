// Moves that signal, trace and schedule other tasks.

import { TASK_FILES, TASK_LINKS } from '../../../../syscalls/api/index.js';
import { someDescriptor } from '../file-arguments.js';
import { someId, someTask, stepsBy, type Situation } from '../situation.js';

const POLICIES = ['SCHED_OTHER, 0', 'SCHED_BATCH, 0', 'SCHED_IDLE, 0', 'SCHED_FIFO, 1', 'SCHED_RR, 5', 'SCHED_FIFO, 9'];
const BAD_POLICIES = ['SCHED_OTHER, 1', 'SCHED_FIFO, 0'];
const OOM_ADJUSTMENTS = [-1000, -5, 0, 0, 5, 500, 1001];

const someSignal = ({ random }: Situation): string | number =>
  random.pick([0, 0, 0, 0, 0, 0, 'SIGCONT', 'SIGURG', 'SIGTERM', 99]);

export function signal(s: Situation): string {
  const { random } = s;
  const to = `${someTask(s)}, ${someSignal(s)}`;
  const code = random.pick(['SI_QUEUE', 'SI_QUEUE', 'SI_USER', 'SI_TKILL', 'SI_KERNEL']);
  return random.pick([`tkill(${to})`, `tgkill(${to})`, `rt_sigqueueinfo(${to}, ${code})`]);
}

export function pidfd(s: Situation): string[] {
  const { random, kept } = s;
  const opens = !kept.includes('p') || random.chance(0.4);
  const use = random.pick([
    `pidfd_send_signal(p, ${someSignal(s)})`,
    `pidfd_send_signal(${someDescriptor(s)}, 0)`,
    `pidfd_getfd(p, ${someDescriptor(s)})`,
    `x = pidfd_getfd(p, ${someDescriptor(s)})`,
  ]);
  return opens ? [`p = pidfd_open(${someTask(s)}, 0)`, use] : [use];
}

export function trace(s: Situation): string {
  const task = someTask(s);
  return s.random.pick([`ptrace(PTRACE_ATTACH, ${task})`, `process_vm_readv(${task})`, `process_vm_writev(${task})`]);
}

export function taskFile(s: Situation): string {
  const { random } = s;
  const directory = `/proc/${random.chance(0.2) ? 'self' : someTask(s)}`;
  const file = `"${directory}/${random.pick([...TASK_FILES.keys()])}"`;
  const link = `${directory}/${random.pick(TASK_LINKS)}`;
  return random.pick([
    `open(${file}, ${random.pick(['O_RDONLY', 'O_RDONLY', 'O_RDWR'])})`,
    `read(${file})`,
    `read(${file})`,
    `stat(${file})`,
    `stat("${directory}")`,
    `stat("${directory}/fd")`,
    `open("${directory}/fd", ${random.pick(['O_RDONLY', 'O_RDONLY|O_DIRECTORY', 'O_RDWR', 'O_RDONLY|O_NOATIME'])})`,
    `y = open(${file}, O_RDONLY)`,
    `read(${someDescriptor(s)})`,
    `write("${directory}/oom_score_adj", "${random.pick(OOM_ADJUSTMENTS)}")`,
    `readlink("${link}")`,
    `readlink("${directory}/fd/${someDescriptor(s)}")`,
    `open("${link}", O_RDONLY)`,
    `open("${directory}/root/bin/true", O_RDONLY)`,
  ]);
}

export function schedule(s: Situation): string[] {
  const { random } = s;
  const who = random.chance(0.4) ? '0' : someTask(s);
  const policy = random.pick(random.chance(0.1) ? BAD_POLICIES : POLICIES);
  const ioClass = `IOPRIO_CLASS_${random.pick(['RT', 'BE', 'IDLE'])}`;
  const change = random.pick([
    [`sched_setscheduler(${who}, ${policy})`, `sched_getscheduler(${who})`],
    [`sched_setscheduler(${who}, ${policy})`],
    [`sched_setaffinity(${who})`],
    [`ioprio_set(IOPRIO_WHO_PROCESS, ${who}, ${ioClass}, 4)`],
  ]);
  return [...random.maybe(`setrlimit(RLIMIT_RTPRIO, ${random.pick([0, 1, 5])}, 5)`, 0.2), ...change];
}

export function deathSignal({ random }: Situation): string {
  const asked = random.pick(['SIGKILL', 'SIGKILL', 'SIGTERM', 'SIGURG', 0, 65]);
  return random.chance(0.6) ? `prctl(PR_SET_PDEATHSIG, ${asked})` : 'prctl(PR_GET_PDEATHSIG)';
}

/** A child that asks for the signal, does something that may clear it, and looks. */
export function dependant(s: Situation): string[] {
  const { random, newName, files } = s;
  const deed = random.pick([
    `setresuid(${someId(s, 'uid')}, ${someId(s, 'uid')}, ${someId(s, 'uid')})`,
    `setfsgid(${someId(s, 'gid')})`,
    `execve("${random.pick(files)}")`,
    'unshare(CLONE_NEWUSER)',
  ]);
  const calls = ['prctl(PR_SET_PDEATHSIG, SIGKILL)', deed];
  const ordered = random.chance(0.5) ? calls : calls.toReversed();
  return [`fork(${newName})`, ...stepsBy(newName, [...ordered, 'prctl(PR_GET_PDEATHSIG)'])];
}
