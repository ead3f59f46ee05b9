import type { BehaviourName } from '../kernel/behaviours/index.js';
import type { Call } from '../kernel/call.js';
import { NotModelledError } from '../kernel/errors.js';
import { MAY_EXECUTE, MAY_WRITE, type Inode } from '../kernel/files/inode.js';
import { checkMode } from '../kernel/files/permission.js';
import { rejectProc, type ProcNode } from '../kernel/files/procfs.js';
import { ROOT, toKernelId, type IdKind, type KernelId, type NamespaceId } from '../kernel/ids.js';
import { Refusal, type Errno, type Outcome } from '../kernel/outcome.js';
import { putOwnedNamespace } from '../kernel/pid-namespaces.js';
import { checkCapable, requireMapped } from '../kernel/privilege.js';
import { entry, INITIAL_NAMESPACE, type OwnedNamespace } from '../kernel/state.js';
import type { Sysctls } from '../kernel/sysctls.js';
import { byteLength } from '../kernel/text.js';
import { putNamespace } from './enter.js';

export const MAX_OVERFLOW_ID = 65535;
export const FIRST_OPEN_PORT = 1024;
export const NO_PING_GROUPS = [1, 0] as [KernelId, KernelId];
const MAX_INT = 2 ** 31 - 1;

export interface Sysctl {
  readonly needs: BehaviourName;
  /** The kind of namespace of which each has its own. */
  readonly scope?: 'user' | 'network';
  /** The least and the greatest value that is modelled. */
  readonly range: readonly [number, number];
  /** How many numbers it holds, if not one. */
  readonly count?: number;
  get(call: Call, namespace: number): readonly number[];
  set(call: Call, namespace: number, values: readonly number[]): void;
}

const overflow = (kind: IdKind): Sysctl => ({
  needs: 'ids-32-bit',
  range: [0, MAX_OVERFLOW_ID],
  get: ({ state }) => [state.overflow[kind]],
  set: (call, _, [id]) => void (call.draft().overflow = { ...call.state.overflow, [kind]: id }),
});

const machineWide = (
  name: keyof Sysctls,
  needs: BehaviourName,
  ...range: [number, number]
): Record<string, Sysctl> => ({
  [name]: {
    needs,
    range,
    get: ({ state }) => [state.sysctls[name]],
    set: (call, _, [value]) => void (call.draft().sysctls = { ...call.state.sysctls, [name]: value }),
  },
});

const network = (call: Call, id: number): OwnedNamespace => entry(call.state.ownedNamespaces, id);

export const SYSCTLS: Readonly<Record<string, Sysctl>> = {
  'kernel.overflowuid': overflow('uid'),
  'kernel.overflowgid': overflow('gid'),
  ...machineWide('fs.protected_hardlinks', 'protected-links', 0, 1),
  ...machineWide('fs.protected_symlinks', 'protected-links', 0, 1),
  ...machineWide('fs.protected_regular', 'protected-creation', 0, 2),
  ...machineWide('fs.protected_fifos', 'protected-creation', 0, 2),
  ...machineWide('fs.nr_open', 'sixteen-limits', 64, MAX_INT - 63),
  'user.max_user_namespaces': {
    needs: 'max-user-namespaces',
    scope: 'user',
    range: [0, MAX_INT],
    get: (call, id) => {
      const { maxNamespaces } = call.namespaceAt(id);
      if (maxNamespaces === undefined && id === INITIAL_NAMESPACE)
        throw new NotModelledError("the default of user.max_user_namespaces, which depends on the machine's memory");
      return [maxNamespaces ?? MAX_INT];
    },
    set: (call, id, [maxNamespaces]) => putNamespace(call, { ...call.namespaceAt(id), maxNamespaces }),
  },
  'net.ipv4.ip_unprivileged_port_start': {
    needs: 'unprivileged-port-start',
    scope: 'network',
    // It must not reach the range of local ports.
    range: [0, 32768],
    get: (call, id) => [network(call, id).firstOpenPort ?? FIRST_OPEN_PORT],
    set: (call, id, [firstOpenPort]) => putOwnedNamespace(call, { ...network(call, id), firstOpenPort }),
  },
  'net.ipv4.ping_group_range': {
    needs: 'ping-sockets',
    scope: 'network',
    range: [0, MAX_INT],
    count: 2,
    get: (call, id) => (network(call, id).pingGroups ?? NO_PING_GROUPS).map((gid) => call.shown('gid', gid)),
    set: (call, id, values) => {
      const [first, last] = values.map((gid) => toKernelId(call.namespace.gid, gid as NamespaceId));
      const isEmpty = first === undefined || last === undefined || last < first || (values[1] ?? 0) < (values[0] ?? 0);
      putOwnedNamespace(call, { ...network(call, id), pingGroups: isEmpty ? undefined : [first, last] });
    },
  },
};

/** The numbers in a sysctl's text, if they are what it takes. */
export function sysctlValues({ range: [least, greatest], count = 1 }: Sysctl, text: string): number[] | undefined {
  const words = text.replace(/\n$/, '').split(/[ \t]+/);
  const isValid =
    words.length === count && words.every((word) => /^(0|[1-9]\d*)$/.test(word) && +word >= least && +word <= greatest);
  return isValid ? words.map(Number) : undefined;
}

export const describeValues = ({ range: [least, greatest], count }: Sysctl): string =>
  `${count ? 'two whole numbers' : 'a whole number'} from ${least} to ${greatest}`;

export const sysctlAt = (path: string): string => path.slice('/proc/sys/'.length).replaceAll('/', '.');

/** Linux's sysctl_perm. Capabilities count only for a sysctl of a namespace; the rest ask for the host's root by UID. */
export function checkSysctl(call: Call, inode: Inode, wanted: number, errno: Errno = 'EACCES'): Refusal | undefined {
  const { path, namespace = 0 } = inode.proc as ProcNode;
  if (wanted & MAY_EXECUTE) rejectProc(inode);
  if ((inode.mode & wanted) === wanted) return undefined;
  const { scope } = SYSCTLS[sysctlAt(path)] as Sysctl;
  const what = `Writing ${JSON.stringify(path)}`;
  const isRoot = call.credentials.uid.effective === ROOT;
  if (scope === 'user') return checkCapable(call, 'CAP_SYS_RESOURCE', namespace, what, 'that sysctl', errno);
  if (scope && !isRoot)
    return checkCapable(call, 'CAP_NET_ADMIN', network(call, namespace).owner, what, 'its network namespace', errno);
  if (errno === 'EACCES' && call.has('sysctl-opens-like-a-file')) return checkMode(call, inode, wanted);
  return call.refuseIf(!isRoot, errno, 'sysctl-needs-root', () => ({ path }));
}

export function writeSysctl(call: Call, inode: Inode, text: string): Outcome<number> {
  const { path, namespace = 0 } = inode.proc as ProcNode;
  const sysctl = SYSCTLS[sysctlAt(path)] as Sysctl;
  const refusal = checkSysctl(call, inode, MAY_WRITE, 'EPERM');
  if (refusal) return refusal;
  const values = sysctlValues(sysctl, text);
  if (!values) throw new NotModelledError(`writing anything but ${describeValues(sysctl)} to ${path}`);
  for (const gid of sysctl.count && call.has('ping-groups-must-be-mapped') ? values : []) {
    const mapped = requireMapped(call, 'gid', gid as NamespaceId);
    if (mapped instanceof Refusal) return mapped;
  }
  sysctl.set(call, namespace, values);
  return byteLength(text);
}
