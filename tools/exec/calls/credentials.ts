import { ABIS, CONSTANTS, type Status } from '../../../syscalls/api/index.js';
import { ERRNO } from '../trace/linux.js';
import { CallError, uint32s } from '../trace/memory.js';
import { PROCEED, type Request } from '../trace/request.js';
import type { Handler, Handlers } from './handler.js';

const { numbers } = ABIS.x86_64;
const MAX_GROUPS = 65536;
const VERSIONS = { narrow: 0x19980330, withdrawn: 0x20071026, wide: 0x20080522 };

const setter =
  (name: string, count: number): Handler =>
  (request, thread, simulation) => {
    simulation.reapZombies();
    const ids = [request.int(0), request.int(1), request.int(2)];
    ids.length = count;
    return simulation.require(thread, name, ...ids);
  };

const getter =
  (name: string): Handler =>
  (_, thread, simulation) =>
    simulation.require(thread, name);

const tripleGetter =
  (name: string): Handler =>
  (request, thread, simulation) => {
    simulation.require<number[]>(thread, name).forEach((id, index) => request.write(index, uint32s([id])));
    return 0;
  };

const getgroups: Handler = (request, thread, simulation) => {
  const groups = simulation.require<number | number[]>(thread, 'getgroups', request.int(0));
  if (typeof groups === 'number') return groups;
  request.write(1, uint32s(groups));
  return groups.length;
};

const setgroups: Handler = (request, thread, simulation) => {
  const count = request.int(0) >>> 0;
  let groups: number[];
  try {
    const bytes = request.read(1, count > MAX_GROUPS ? 0 : 4 * count);
    groups = Array.from({ length: Math.min(count, MAX_GROUPS + 1) }, (_, index) =>
      count > MAX_GROUPS ? 0 : bytes.readUInt32LE(4 * index),
    );
  } catch (error) {
    // Linux asks for the privilege before it reads the list.
    if (simulation.kernel.branch().task(thread.task.name).setgroups([]).ok) throw error;
    groups = [];
  }
  return simulation.require(thread, 'setgroups', groups);
};

/** Returns how many 32-bit words each set has. An unknown version is answered with the one that Linux prefers. */
function wordsOf(request: Request): number | undefined {
  const version = request.read(0, 4).readUInt32LE();
  if (Object.values(VERSIONS).includes(version)) return version === VERSIONS.narrow ? 1 : 2;
  request.write(0, uint32s([VERSIONS.wide]));
  return undefined;
}

const capget: Handler = (request, thread, simulation) => {
  const words = wordsOf(request);
  if (request.word(1) === 0) return 0;
  const pid = request.read(0, 8).readInt32LE(4);
  if (!words || pid < 0) return -ERRNO.EINVAL;
  const target = simulation.taskFor(pid, thread);
  if (!target) return PROCEED;
  const {
    eff = 0n,
    prm = 0n,
    inh = 0n,
  } = simulation.require<Status>(thread, 'capget', ...(target === thread.task.name ? [] : [target]));
  const halves = [0n, 32n]
    .slice(0, words)
    .flatMap((shift) => [eff, prm, inh].map((set) => Number(BigInt.asUintN(32, set >> shift))));
  request.write(1, uint32s(halves));
  return 0;
};

const capset: Handler = (request, thread, simulation) => {
  const words = wordsOf(request);
  if (!words) return -ERRNO.EINVAL;
  if (![0, thread.tid].includes(request.read(0, 8).readInt32LE(4))) throw new CallError(ERRNO.EPERM);
  const bytes = request.read(1, 12 * words);
  const half = (index: number): bigint => (index < 3 * words ? BigInt(bytes.readUInt32LE(4 * index)) : 0n);
  return simulation.require(thread, 'capset', ...[0, 1, 2].map((set) => half(set) | (half(set + 3) << 32n)));
};

const OPTIONS = new Map(
  [...CONSTANTS].flatMap(([name, value]) => (/^PR_(?!CAP_AMBIENT_)/.test(name) ? [[value, name] as const] : [])),
);

const prctl: Handler = (request, thread, simulation) => {
  const option = OPTIONS.get(request.int(0)) as string;
  const words = [1, 2, 3, 4].map((index) => request.big(index));
  // The other options ignore what lies in the unused registers.
  const count = /NO_NEW_PRIVS|AMBIENT/.test(option)
    ? words.findLastIndex(Boolean) + 1
    : Number(!option.includes('GET'));
  return simulation.require(
    thread,
    'prctl',
    option,
    ...words.slice(0, count).map((word) => (word < 2 ** 31 ? Number(word) : word)),
  );
};

function idCalls(kind: string): [string, Handler][] {
  return [
    ...Object.entries({ set: 1, setre: 2, setres: 3, setfs: 1 }).map(([stem, count]): [string, Handler] => [
      stem + kind,
      setter(stem + kind, count),
    ]),
    ...['get', 'gete'].map((stem): [string, Handler] => [stem + kind, getter(stem + kind)]),
    [`getres${kind}`, tripleGetter(`getres${kind}`)],
  ];
}

export const CREDENTIAL_CALLS: Handlers = {
  ...Object.fromEntries(
    [...idCalls('uid'), ...idCalls('gid'), ...Object.entries({ getgroups, setgroups, capget, capset })].map(
      ([name, handler]) => [numbers[name], handler],
    ),
  ),
  [numbers.prctl as number]: { route: 'notify', first: [...OPTIONS.keys()], handler: prctl },
};
