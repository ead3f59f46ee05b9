import { readFileSync } from 'node:fs';
import {
  CAPABILITIES,
  capabilityBit,
  fromHost,
  SYSCTLS,
  type NamespaceKind,
  type Status,
  type Task,
} from '../../../syscalls/api/index.js';
import { openDescriptors, standInBehind } from '../locate.js';
import type { Owner } from '../real-tree.js';
import type { Simulation } from '../simulation.js';
import type { Thread } from '../thread.js';
import { cString, ERRNO, NR, O, scratch, sys } from '../trace/linux.js';
import { CallError, readMemory } from '../trace/memory.js';
import { PROCEED, type Answer, type Request } from '../trace/request.js';

// The files of /proc that show credentials are made up. The program gets a sealed memory file with their text.

const TASK_FILE = /^\/proc\/(\d+)(?:\/task\/(\d+))?(?:\/(.*))?$/;
const [SEALABLE, ADD_SEALS, ALL_SEALS] = [3, 1033, 15];
/** The inode numbers of the initial namespaces count down from that of the user namespace. */
const FIRST_NAMESPACE = 4026531837;

// prettier-ignore
export const NAMESPACE_FILES: Readonly<Record<string, readonly [NamespaceKind | 'user', string]>> = {
  user: ['user', 'CLONE_NEWUSER'], mnt: ['mount', 'CLONE_NEWNS'], uts: ['uts', 'CLONE_NEWUTS'],
};

function standIn(label: string, text: string, flags: number): Answer {
  const descriptor = sys(NR.memfd_create, cString(`credsim ${label}`), SEALABLE);
  if (descriptor < 0) return descriptor;
  sys(NR.pwrite, descriptor, scratch().address, scratch().bytes.write(text, 'latin1'), 0);
  sys(NR.fcntl, descriptor, ADD_SEALS, ALL_SEALS);
  return { descriptor, closesOnExec: (flags & O.CLOEXEC) !== 0 };
}

function taskFileOf(thread: Thread, simulation: Simulation, path: string): { task?: string; file: string } {
  const [, pid, tid = pid, file = ''] = TASK_FILE.exec(path) ?? [];
  return { task: tid && Number(tid) > 0 ? simulation.taskFor(Number(tid), thread) : undefined, file };
}

export function openInProc(thread: Thread, simulation: Simulation, path: string, flags: number): Answer {
  const { task, file } = taskFileOf(thread, simulation, path);
  const sysctl = path.replace('/proc/sys/', '').replaceAll('/', '.');
  const writes = (flags & 3) !== 0;
  if (flags & O.PATH) return PROCEED;
  if (task && /^(uid_map|gid_map|setgroups)$/.test(file))
    return openModelled(thread, simulation, `/proc/${task}/${file}`, flags);
  if (Object.hasOwn(SYSCTLS, sysctl)) return openModelled(thread, simulation, path, flags);
  if (writes && path.startsWith('/proc/sys/')) simulation.cannot(`writing ${path}`, ERRNO.EACCES);
  if (task && file === 'oom_score_adj') return openScore(thread, simulation, task, path, flags);
  if (writes) return PROCEED;
  if (task && file === 'status') return standIn('text status', statusText(thread, simulation, task, path), flags);
  if (task && Object.hasOwn(NAMESPACE_FILES, file.replace('ns/', '')))
    return openNamespace(thread, simulation, task, file.slice(3), flags);
  if (sysctl === 'kernel.osrelease') return standIn('text release', `${releaseOf(simulation)}\n`, flags);
  if (sysctl !== 'kernel.cap_last_cap') return PROCEED;
  const probe = simulation.kernel.branch().task(thread.task.name);
  const last = CAPABILITIES.findLastIndex((name) => probe.prctl('PR_CAPBSET_READ', name).ok);
  return last < 0 ? -ERRNO.ENOENT : standIn('text last', `${last}\n`, flags);
}

export const releaseOf = ({ kernel: { version } }: Simulation): string =>
  /\..*\./.test(version) ? version : `${version}.0`;

function openNamespace(thread: Thread, simulation: Simulation, task: string, file: string, flags: number): Answer {
  const [kind, flag] = NAMESPACE_FILES[file] as (typeof NAMESPACE_FILES)[string];
  // The first half of the model's setns is this open.
  const { errno } = simulation.kernel.branch().task(thread.task.name).setns(task, flag);
  if (errno === 'EACCES' || errno === 'ENOENT') simulation.require(thread, 'setns', task, flag);
  return standIn(`${file} ${namespaceOf(simulation.kernel.task(task), kind)}`, '', flags);
}

export const namespaceOf = (task: Task, kind: NamespaceKind | 'user'): number =>
  kind === 'user' ? task.credentials.namespace : task.surroundings().namespaces[kind][0];

/** Like the host name, the OOM score adjustment is a value that credsim keeps for the program. */
function openScore(thread: Thread, simulation: Simulation, task: string, path: string, flags: number): Answer {
  const score = [...simulation.threads.values()].find((each) => each.task.name === task)?.process.oomScore;
  if ((flags & 3) === 0) return score === undefined ? PROCEED : standIn('text score', `${score}\n`, flags);
  watch(thread, simulation);
  return standIn(`model ${path}`, '', flags);
}

function writeScore(thread: Thread, simulation: Simulation, path: string, text: string): Answer {
  const { task } = taskFileOf(thread, simulation, path);
  const target = [...simulation.threads.values()].find((each) => each.task.name === task)?.process;
  const { effective, namespace } = thread.task.credentials;
  const score = /^\s*[-+]?\d+\s*$/.test(text) ? Number(text) : NaN;
  if (!target || !(Math.abs(score) <= 1000)) return target ? -ERRNO.EINVAL : -ERRNO.ESRCH;
  if (score < Math.min(target.oomScore ?? 0, 0) && (namespace !== 0 || !(effective & capabilityBit.CAP_SYS_RESOURCE)))
    return -ERRNO.EACCES;
  target.oomScore = score;
  return text.length;
}

/** The filter lets every write pass, so a process is stopped at each call for as long as it holds a made-up file to write. */
function watch({ process }: Thread, simulation: Simulation): void {
  if (!process.isWatched) for (const { tid } of process.threads) simulation.interrupt(tid);
  process.isWatched = true;
}

function openModelled(thread: Thread, simulation: Simulation, path: string, flags: number): Answer {
  const name = `proc${++simulation.procFiles}`;
  simulation.require(thread, 'open', path, flags & (3 | O.CLOEXEC), 0, name);
  const text = (flags & 3) === O.WRONLY ? '' : simulation.require<string>(thread, 'read', name);
  if ((flags & 3) === 0) simulation.call(thread, 'close', name);
  else watch(thread, simulation);
  return standIn(`${flags & 3 ? 'model' : 'text'} ${name}`, text, flags);
}

const [WRITE, PWRITE, WRITEV] = [1, 18, 20];

/** Any call of a watched process that the filter does not know. */
export function watchedCall(request: Request, thread: Thread, simulation: Simulation): Answer {
  const [kind, name] = [WRITE, PWRITE, WRITEV].includes(request.number) ? standInBehind(thread, request.int(0)) : [];
  if (kind === 'model' && name?.startsWith('/')) return writeScore(thread, simulation, name, writtenText(request));
  if (kind === 'model') return simulation.require(thread, 'write', name, writtenText(request));
  if (openDescriptors(thread).some((descriptor) => standInBehind(thread, descriptor)[0] === 'model')) return PROCEED;
  thread.process.isWatched = false;
  for (const each of thread.task.surroundings().descriptors)
    if (each.name?.startsWith('proc')) simulation.call(thread, 'close', each.name);
  return PROCEED;
}

function writtenText(request: Request): string {
  const most = 8192;
  if (request.number !== WRITEV) return request.read(1, Math.min(request.word(2), most)).toString('latin1');
  const vector = Buffer.from(request.read(1, 16 * Math.min(request.int(2), 64)));
  const field = (offset: number): number => Number(vector.readBigUInt64LE(offset));
  return Array.from({ length: vector.length / 16 }, (_, index) =>
    readMemory(request.tid, field(16 * index), Math.min(field(16 * index + 8), most)).toString('latin1'),
  ).join('');
}

function statusText(thread: Thread, simulation: Simulation, task: string, path: string): string {
  const status = simulation.require<Status>(thread, 'status', task);
  const mask = (set: bigint | undefined): string | undefined => set?.toString(16).padStart(16, '0');
  const lines: Record<string, string | undefined> = {
    ...{
      Uid: status.uid.join('\t'),
      Gid: status.gid.join('\t'),
      Groups: status.groups && `${status.groups.join(' ')} `,
    },
    ...{
      CapInh: mask(status.inh),
      CapPrm: mask(status.prm),
      CapEff: mask(status.eff),
      CapBnd: mask(status.bnd),
      CapAmb: mask(status.amb),
    },
    ...{ NoNewPrivs: String(Number(simulation.kernel.task(task).credentials.noNewPrivs)), TracerPid: '0' },
  };
  let text: string;
  try {
    text = readFileSync(path, 'latin1');
  } catch {
    throw new CallError(ERRNO.ENOENT);
  }
  const filters = Number(/^Seccomp_filters:\t(\d+)/m.exec(text)?.[1] ?? 1) - 1;
  Object.assign(lines, { Seccomp: filters > 0 ? '2' : '0', Seccomp_filters: String(filters) });
  return text.replace(/^(\w+):.*\n/gm, (line, key: string) =>
    !Object.hasOwn(lines, key) ? line : lines[key] === undefined ? '' : `${key}:\t${lines[key]}\n`,
  );
}

/** The number that tells a simulated namespace from others, if the path is the link to one. */
export function namespaceAt(
  thread: Thread,
  simulation: Simulation,
  path: string,
): { file: string; inode: number } | undefined {
  const { task, file } = taskFileOf(thread, simulation, path);
  const [kind] = (file.startsWith('ns/') && NAMESPACE_FILES[file.slice(3)]) || [];
  if (!task || !kind) return undefined;
  const id = namespaceOf(simulation.kernel.task(task), kind);
  return id === 0
    ? undefined
    : { file: file.slice(3), inode: FIRST_NAMESPACE + 100_000 + 2 * id + Number(kind === 'user') };
}

/** Whom a file under /proc belongs to, as the caller sees it. */
export function ownerInProc(thread: Thread, simulation: Simulation, path: string, real: Owner): Owner {
  const { task } = taskFileOf(thread, simulation, path);
  const own = task ? simulation.kernel.task(task).credentials : undefined;
  const { uid, gid } = own ? { uid: own.uid.effective, gid: own.gid.effective } : simulation.tree.ownerOf(real);
  const { uidMap, gidMap } = thread.task.userNamespace;
  return { uid: fromHost(uidMap, uid) ?? 65534, gid: fromHost(gidMap, gid) ?? 65534 };
}
