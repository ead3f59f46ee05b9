// Why credentials refuse a call that names no file.

import { KEEPING_CAPABILITY, LOW_PORT, MOVING_PROGRAM } from './remedies.js';
import type { ProcessAction, Symptom } from '../symptom.js';
import {
  showMount,
  SHOW_VPS_LIMIT,
  showPrivileges,
  showTaskLimit,
  showUnit,
  type Cause,
  type HintedCause,
  type Row,
} from './advice.js';
import {
  byUserNamespace,
  droppedFromRoot,
  lacking,
  NOT_IN_DEVICES_GROUP,
  NOT_IN_SOCKETS_GROUP,
  ON_A_CLAIM,
  PINGS_CAPABILITY,
} from './hinted.js';

const NOT_ROOT: HintedCause = {
  words:
    'the process is not root, and a capability that Docker or Kubernetes adds reaches root only; an entrypoint that steps down, as for PUID, loses it too',
  hints: [],
  remedies: KEEPING_CAPABILITY,
  despiteGrant: 'not-root',
};

/** Whoever calls it, sudo is to be root by its set-user-ID bit. */
const sudosChange: Row = (subject) => ({
  causes: [
    droppedFromRoot(
      'sudo gains only what the bounding set has, and CapabilityBoundingSet= or cap_drop has taken CAP_SETUID or CAP_SETGID out of that',
      'SETGID',
      'SETUID',
    ),
    'no_new_privs or a nosuid mount disarms its set-user-ID bit',
    'it is in a user namespace that does not map those IDs, or that denies setgroups',
  ],
  command: showPrivileges(subject, 'NoNewPrivileges', 'PrivateUsers'),
});

const changeOfUser: Row = (subject) =>
  /\bsudo: /.test(subject.symptom.text) ? sudosChange(subject) : ownChange(subject);

const ownChange: Row = (subject) => ({
  causes: [
    'the process is already not root, as when an entrypoint that drops privileges itself is started as another user',
    droppedFromRoot('the process is root, but CAP_SETUID or CAP_SETGID was dropped', 'SETGID', 'SETUID'),
    ...(subject.symptom.id === 0
      ? [
          {
            words:
              'the program is set-user-ID, and no_new_privs (allowPrivilegeEscalation: false) or a nosuid mount disarms that',
            hints: ['no-new-privs'] as const,
          },
        ]
      : []),
    ...(subject.symptom.action === 'setgid'
      ? []
      : ['it is in a user namespace that denies setgroups, as one with a single GID does']),
  ],
  command: showPrivileges(subject, 'PrivateUsers'),
});

/** For a call that takes a capability which engines leave out unless asked. */
const beyondTheDefault =
  (what: string, capability: string, further: Cause): Row =>
  (subject) => ({
    causes: [
      lacking(
        capability,
        `${what} takes ${capability}, which ${subject.setting === 'container' ? 'containers lack by default' : 'the process lacks'}`,
      ),
      further,
      ...(subject.setting === 'container' ? [NOT_ROOT] : []),
    ],
    command: showPrivileges(subject, 'AmbientCapabilities'),
  });

const HOSTS_ONLY = byUserNamespace('the process is in a user namespace, and the capability counts only outside one');

const ON_THE_FILE =
  'in the image, run setcap cap_net_raw=ep on the program, unless it is an interpreter; for a ping, the sysctl net.ipv4.ping_group_range may do';

/** That the engine is rootless does not point to it, since a container's own network is its namespace's. */
const inForeignNetwork = (capability: string): HintedCause => ({
  words: `the process has ${capability} in a user namespace only, and the network is not that namespace's own, but the host's, a pod's or one that the engine made outside it`,
  hints: [],
  despiteGrant: 'user-namespace',
});

export const PROCESS_ROWS: Readonly<Record<ProcessAction, Row>> = {
  setuid: changeOfUser,
  setgid: changeOfUser,
  setgroups: changeOfUser,
  'bind-port': (subject) => ({
    causes: [
      'the port is below net.ipv4.ip_unprivileged_port_start, and the process is not root and lacks CAP_NET_BIND_SERVICE',
      droppedFromRoot('the process is root, but CAP_NET_BIND_SERVICE was dropped', 'NET_BIND_SERVICE'),
      "it has the capability in a user namespace only, and uses the host's network",
    ],
    command: `cat /proc/sys/net/ipv4/ip_unprivileged_port_start; ${showPrivileges(subject, 'AmbientCapabilities', 'PrivateUsers')}`,
  }),
  'set-capabilities': (subject) => ({
    causes: [
      'the program asks for a capability that it does not have, or that is not in its bounding set',
      'to change the bounding set or the securebits takes CAP_SETPCAP, which the process lacks',
    ],
    command: showPrivileges(subject, 'AmbientCapabilities'),
  }),
  'gain-root': (subject) => ({
    causes: [
      'no_new_privs is set, so a set-user-ID bit has no effect',
      'the program is on a nosuid mount, or has lost its set-user-ID bit',
    ],
    command: `${showPrivileges(subject, 'NoNewPrivileges')}; ls -lL PROGRAM; ${showMount(subject, 'PROGRAM')}`,
  }),
  'raw-socket': (subject) => ({
    causes: [
      lacking(
        'CAP_NET_RAW',
        'a raw socket takes CAP_NET_RAW, which Docker gives to root by default, and Podman and CRI-O do not',
      ),
      'for ping, none of the groups of the process is in net.ipv4.ping_group_range',
      { ...NOT_ROOT, remedies: { container: ON_THE_FILE, pod: ON_THE_FILE } },
      inForeignNetwork('CAP_NET_RAW'),
    ],
    command: `cat /proc/sys/net/ipv4/ping_group_range; ${showPrivileges(subject, 'AmbientCapabilities')}`,
  }),
  'set-limit': (subject) => ({
    causes: [
      lacking(
        'CAP_SYS_RESOURCE',
        'to raise a hard limit or lower oom_score_adj takes CAP_SYS_RESOURCE, which containers lack by default',
      ),
      HOSTS_ONLY,
      'the limit on open files is above fs.nr_open, which binds root too',
    ],
    command: `ulimit -Ha; cat /proc/sys/fs/nr_open; ${showPrivileges(subject, 'LimitNOFILE', 'LimitMEMLOCK')}`,
  }),
  'set-priority': beyondTheDefault('a priority beyond RLIMIT_NICE or RLIMIT_RTPRIO', 'CAP_SYS_NICE', HOSTS_ONLY),
  chroot: (subject) => ({
    causes: [
      'chroot takes CAP_SYS_CHROOT, and the process is not root',
      droppedFromRoot('the process is root, but CAP_SYS_CHROOT was dropped, as CRI-O does by default', 'SYS_CHROOT'),
    ],
    command: showPrivileges(subject),
  }),
  mount: beyondTheDefault(
    'to mount',
    'CAP_SYS_ADMIN',
    byUserNamespace(
      'the process is in a user namespace, which may mount tmpfs and a few others, but no disk, NFS or SMB',
    ),
  ),
  unshare: (subject) => ({
    causes: [
      lacking(
        'CAP_SYS_ADMIN',
        'any namespace but a user namespace takes CAP_SYS_ADMIN, which containers lack by default',
      ),
      'the host allows no unprivileged user namespaces, or the process is in a chroot',
      'to map any ID but its own, a process needs CAP_SETUID or newuidmap',
    ],
    command: `grep -s . /proc/sys/kernel/*userns* /proc/sys/user/max_user_namespaces; ${showPrivileges(subject, 'RestrictNamespaces')}`,
  }),
  'set-hostname': beyondTheDefault(
    'to set the host name',
    'CAP_SYS_ADMIN',
    "the process has it in a user namespace only, and shares the host's name",
  ),
  fork: (subject) => ({
    causes: [
      'the real UID has as many processes and threads as RLIMIT_NPROC allows',
      'other containers or services run as the same UID, and count against that limit too',
      ...(subject.setting === 'container' ? [] : ['the machine is a VPS or a container, whose host limits its tasks']),
    ],
    command:
      subject.setting === 'service'
        ? `${showUnit(subject, 'LimitNPROC', 'TasksMax', 'TasksCurrent')}; ${SHOW_VPS_LIMIT}`
        : `grep processes /proc/self/limits; ${showTaskLimit(subject)}`,
  }),
  signal: (subject) => ({
    causes: [
      'the target runs as another user, and the sender is not root',
      droppedFromRoot('the sender is root, but CAP_KILL was dropped', 'KILL'),
    ],
    command: `ps -eo pid,ruid,suid,comm; ${showPrivileges(subject)}`,
  }),
  trace: (subject) => ({
    causes: [
      lacking(
        'CAP_SYS_PTRACE',
        "to trace another user's process, or one that changed its user, takes CAP_SYS_PTRACE, which containers lack by default",
      ),
      'kernel.yama.ptrace_scope is 1, so without that capability a process may trace only its descendants',
      'the target is already being traced',
    ],
    command: `cat /proc/sys/kernel/yama/ptrace_scope; ${showPrivileges(subject)}`,
  }),
  'lock-memory': beyondTheDefault('to lock more memory than RLIMIT_MEMLOCK', 'CAP_IPC_LOCK', HOSTS_ONLY),
  'configure-network': (subject) => ({
    causes: [
      lacking(
        'CAP_NET_ADMIN',
        'to change interfaces, routes or the firewall takes CAP_NET_ADMIN, which containers lack by default',
      ),
      NOT_ROOT,
      inForeignNetwork('CAP_NET_ADMIN'),
    ],
    command: showPrivileges(subject, 'AmbientCapabilities'),
  }),
  'set-clock': beyondTheDefault("to set the clock, which is the host's,", 'CAP_SYS_TIME', HOSTS_ONLY),
};

export const retoldPing: Row = (subject) => ({
  causes: [
    'ping may not open a raw socket, which takes CAP_NET_RAW; Docker gives that to root by default, and Podman and CRI-O do not',
    PINGS_CAPABILITY,
    'ping may not open an ICMP socket, since none of its groups is in net.ipv4.ping_group_range',
  ],
  command: `getcap "$(command -v ping)"; cat /proc/sys/net/ipv4/ping_group_range; ${showPrivileges(subject)}`,
});

/** The limit that counts is the new user's, and not that of the shell in which one looks. */
export const tasksOfNewUser: Row = () => ({
  causes: [
    'the new user has more processes and threads than RLIMIT_NPROC allows, which pam_limits sets from nproc in /etc/security/limits.conf and limits.d',
    'other containers or services run as the same UID, and count against that limit too',
    'the cgroup has as many tasks as its pids.max allows (--pids-limit, TasksMax=)',
  ],
  command:
    'ps -L -U USER | wc -l; ulimit -u; grep -rs nproc /etc/security/limits.*; cat "/sys/fs/cgroup$(sed -n s/^0:://p /proc/self/cgroup)"/pids.max',
});

/** For EINVAL from chown or a change of user. */
export const unmappedId: Row = (subject) => ({
  causes: [
    "the ID is beyond those that the user namespace maps, which for a rootless engine are the caller's ranges in /etc/subuid and /etc/subgid",
    'the namespace maps a single ID or two, as with no such range or with PrivateUsers=',
  ],
  command:
    subject.setting === 'service' ? showUnit(subject, 'PrivateUsers') : 'cat /proc/self/uid_map /proc/self/gid_map',
});

/** For a line that tells the errno and no more. */
export const TRACING = 'strace -f -Z COMMAND 2>&1 | grep -E "EACCES|EPERM|EROFS"';

const ON_A_LOW_PORT: HintedCause = {
  words: 'the process binds a port below 1024 without CAP_NET_BIND_SERVICE',
  hints: ['low-port'],
  remedies: LOW_PORT,
};

const SOCKET_CAUSES = [
  "it is a local socket, and its owner and mode, or its directory's, shut the process out",
  ON_A_LOW_PORT,
  NOT_IN_SOCKETS_GROUP,
];

export const unknownCall: Row = (subject) => ({
  causes:
    subject.symptom.errno === 'EPERM'
      ? [
          'the call takes a capability that the process lacks',
          'the call is for the owner of a file or a process, and the caller is another user',
          'the call is an execve of a program with a file capability that is not in the bounding set',
        ]
      : [
          "a file's owner and mode shut the process out",
          'a directory on the way lacks search (x) permission',
          ON_A_LOW_PORT,
          NOT_IN_DEVICES_GROUP,
          NOT_IN_SOCKETS_GROUP,
          ...ON_A_CLAIM,
        ],
  command: TRACING,
});

/** A person may tell what they typed, and not what it printed. */
export const typedProgramIn = ({ errno, text }: Symptom): string | undefined =>
  errno === 'EACCES' ? /(?<![\w./])\.\/[\w./-]{0,200}\w/.exec(text)?.[0] : undefined;

export const typedProgram: Row = ({ symptom }) => ({
  causes: [
    'the file that was to be run has no execute bit, or is on a noexec mount',
    "it does run, and a file's owner and mode shut it out",
  ],
  command: `ls -l ${typedProgramIn(symptom)}; findmnt -T .; ${TRACING}`,
});

const ON_NOEXEC: HintedCause = {
  words: 'the file that is to be mapped is on a noexec mount',
  hints: ['noexec'],
  remedies: { container: MOVING_PROGRAM, pod: MOVING_PROGRAM, service: MOVING_PROGRAM, unknown: MOVING_PROGRAM },
};

/** The loader's words for a library that it may read and not run. */
export const unmappedLibrary: Row = () => ({
  causes: [ON_NOEXEC, 'SELinux or AppArmor does not let the process run that file'],
  command: 'grep noexec /proc/self/mounts',
});

export const auditMessage: Row = (subject) => ({
  causes: [
    lacking(
      'CAP_AUDIT_WRITE',
      'to write to the audit log takes CAP_AUDIT_WRITE, which Docker gives by default, and Podman and CRI-O do not',
    ),
    HOSTS_ONLY,
  ],
  command: showPrivileges(subject),
});

export const callOnNoFile: Row = ({ symptom }) => ({
  causes: [
    ...(symptom.errno === 'EACCES' && /socket/i.test(symptom.text) ? SOCKET_CAUSES : []),
    ...(/mmap/.test(symptom.text) ? [ON_NOEXEC.words] : []),
    'the call takes a capability that the process lacks, such as CAP_NET_RAW for a raw socket or CAP_NET_ADMIN to set up a network',
    'the process holds that capability only in a user namespace, where it does not count for this',
    ...(/send|write (?:udp|ip)/i.test(symptom.text) ? ['a firewall rule drops the packet, which binds root too'] : []),
  ],
  command: TRACING,
});

export const highPort: Row = () => ({
  causes: [
    'such a port takes no privilege, so this is a security module, such as SELinux, or a filter such as SocketBindDeny=',
    'net.ipv4.ip_unprivileged_port_start has been raised above it',
    'the host is Windows, which reserves ranges of ports',
  ],
  command: 'getenforce; sudo ausearch -m avc -ts recent; cat /proc/sys/net/ipv4/ip_unprivileged_port_start',
});

export const connectToPort: Row = () => ({
  causes: [
    'no credential is needed to connect to a port, so this is a security module, such as SELinux',
    'a firewall rule or a route of type prohibit refuses the address',
  ],
  command: 'getenforce; sudo ausearch -m avc -ts recent',
});

export const filteredFork: Row = () => ({
  causes: [
    'no credential is needed for a plain fork, so if it is one, this is a seccomp filter, likely an old one that refuses clone3',
    'the call asks for a new namespace or a real-time priority, and the process lacks the capability',
  ],
  command: "grep -E '^(Seccomp|CapEff)' /proc/self/status",
});
