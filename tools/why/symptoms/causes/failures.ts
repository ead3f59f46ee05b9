// The causes of failures that launchers and programs put in words of their own.

import type { Failure } from '../symptom.js';
import { giving, showPath, showPrivileges, type HintedCause, type Row } from './advice.js';

const IMAGES_USER = "docker image inspect -f '{{.Config.User}}' IMAGE";
const RANGES = 'grep -E "^($(id -un)|$(id -u)):" /etc/subuid /etc/subgid';

const LOST_BIT = 'the program has lost its set-user-ID bit or its owner, as after a chown -R or a chmod -R';

const onAShare = (words: string, options: string): HintedCause => {
  const remedy = `keep these files on a Linux file system, such as a named volume, or mount the share with ${options}`;
  return {
    words,
    hints: ['smb', 'foreign-file-system', 'docker-desktop', 'virtualbox', 'wsl'],
    remedies: { container: remedy, pod: remedy, service: remedy, unknown: remedy },
  };
};

export const FAILURE_ROWS: Readonly<Record<Failure, Row>> = {
  'run-as-non-root': ({ symptom }) => {
    const isRoot =
      'the pod sets runAsNonRoot, and its UID is 0: runAsUser says so, or is unset while the image has no other USER';
    const isNamed =
      "the pod sets runAsNonRoot and no runAsUser, and the image's USER is a name, which the kubelet cannot check";
    return {
      causes: symptom.text.includes('non-numeric') ? [isNamed, isRoot] : [isRoot, isNamed],
      command: IMAGES_USER,
    };
  },
  'unknown-user': () => ({
    causes: [
      "the name is looked up in the image's /etc/passwd or /etc/group, not the host's, and is not there; a number needs no entry",
      'the Dockerfile names it in USER before it makes the account, or makes it in another stage',
    ],
    command: 'docker run --rm --user 0 --entrypoint cat IMAGE /etc/passwd /etc/group',
  }),
  'published-port': () => ({
    causes: [
      "a rootless engine binds a published port as its caller, and this one is below the host's net.ipv4.ip_unprivileged_port_start",
      "a capability or a sysctl was given to the container, where it has no bearing on the host's port",
    ],
    command: 'sysctl net.ipv4.ip_unprivileged_port_start',
  }),
  'too-few-ids': () => ({
    causes: [
      'the caller has no range in /etc/subuid or /etc/subgid, so only one ID is mapped',
      'the image or the container uses an ID beyond that range',
      'the range was added later, and the engine keeps its old namespace until `podman system migrate` or a restart',
    ],
    command: `${RANGES}; podman unshare cat /proc/self/uid_map /proc/self/gid_map`,
  }),
  'id-map-helper': () => ({
    causes: [
      'newuidmap or newgidmap is missing, or has neither its set-user-ID bit nor its file capability',
      'it runs under no_new_privs, or without CAP_SETUID and CAP_SETGID in the bounding set, as in a hardened unit or container',
      "the range is not the caller's in /etc/subuid or /etc/subgid, or is not mapped in the container around it",
    ],
    command: `ls -l /usr/bin/new?idmap; getcap /usr/bin/new?idmap; ${RANGES}; grep -E 'CapBnd|NoNewPrivs' /proc/self/status; cat /proc/self/uid_map`,
  }),
  sysctl: ({ symptom }) => ({
    causes: [
      "the sysctl is not in Kubernetes' safe set, and the kubelet's allowedUnsafeSysctls does not name it",
      'it belongs to no namespace, or to one that the container shares with the host, so it can be set only on the host',
    ],
    command: /forbidden/i.test(symptom.text)
      ? 'kubectl describe pod POD'
      : "docker inspect -f '{{.HostConfig.NetworkMode}} {{.HostConfig.Sysctls}}' CONTAINER",
  }),
  'mount-source': ({ symptom, path }) => ({
    causes:
      symptom.errno === 'EACCES'
        ? [
            'the engine is rootless, and its caller, or the subordinate ID that the runtime has become, may not search a directory on the way',
            "only a supplementary group of the caller's may, which a rootless runtime drops unless podman has --group-add keep-groups",
            'the path is on a mount that shuts root out, as NFS does, and FUSE without allow_other',
          ]
        : [
            giving(
              "Docker is a snap, which sees a read-only root of its own in place of the host's, but for homes and a few other places",
              'EROFS',
            ),
            "the volume's path does not exist on the host, and the engine will not or may not make it",
            'the path is on a mount that is read-only to the engine, or that shuts root out',
          ],
    command: `id; namei -l ${path}; findmnt -T ${path}${symptom.errno === 'EROFS' ? ' || findmnt /; snap list docker' : ''}`,
  }),
  'host-path': ({ path, directory }) => ({
    causes: [
      giving(
        'the kubelet or the runtime makes a missing hostPath on the node, where that place is read-only, as on Container-Optimized OS, Talos, Flatcar and CoreOS; no securityContext helps, so check its spelling, or choose a path that the node may write, as under /var/lib',
        'EROFS',
      ),
      giving(
        'the kubelet or the runtime is itself confined, in a snap or a container, and sees that place as read-only',
        'EROFS',
      ),
      giving(
        'the kubelet or the runtime makes a missing hostPath on the node, where that place shuts root out, as NFS does, or is immutable; no securityContext helps',
        'EACCES',
        'EPERM',
      ),
      giving('the node is rootless, or SELinux confines its kubelet', 'EACCES', 'EPERM'),
    ],
    command: `namei -l ${path}; findmnt -T ${directory} || findmnt /`,
  }),
  unpacking: () => ({
    causes: [
      "the engine may not unpack the image into its storage, whose file system refuses a layer's owners, devices or attributes, as NFS, FUSE and eCryptfs may",
      'the engine is rootless or itself in a container, and its storage driver does not work there',
    ],
    command: "podman info -f '{{.Store}}' || docker info; df -T ~ /var/lib; systemd-detect-virt",
  }),
  'not-a-program': () => ({
    causes: [
      "the container's command is empty or names a directory, for which crun has this error; no permission is missing",
      'a volume has put a directory where the program was, as when its source did not exist',
    ],
    command: "podman inspect -f '{{.Config.Entrypoint}} {{.Config.Cmd}} {{.Mounts}}' CONTAINER",
  }),
  'kernel-mount': () => ({
    causes: [
      'the engine is rootless or in a container, and a user namespace may mount /proc or /sys anew only if no other mount covers a part of the one that it has',
      "the container shares the host's network or PIDs, which its user namespace does not own",
    ],
    command: "grep -E ' /(proc|sys)/' /proc/self/mounts; cat /proc/self/uid_map  # where podman or docker runs",
  }),
  'own-cgroup': () => ({
    causes: [
      'systemd in a container has to write to /sys/fs/cgroup, which Docker mounts read-only; podman run --systemd=always gives it a cgroup of its own',
      "the host's /sys/fs/cgroup is mounted in with :ro, which does for cgroup v1 but not for v2",
    ],
    command: 'grep cgroup /proc/self/mounts',
  }),
  'mount-point': () => ({
    causes: [
      giving(
        'one mount lies inside another that is read-only, and its mount point does not exist there',
        'EROFS',
        'ENOENT',
      ),
      giving(
        "the runtime may not write to the outer volume, as when the engine is rootless and the volume is not its caller's",
        'EACCES',
        'EPERM',
      ),
    ],
    command: "docker inspect -f '{{json .Mounts}}' CONTAINER",
  }),
  'missing-device': ({ path }) => ({
    causes: [
      'the host has no such device: it is unplugged, has another name, or its driver is not loaded',
      'the engine runs in a virtual machine, which does not have the device',
    ],
    command: `ls -l ${path}; docker info -f '{{.OperatingSystem}}'`,
  }),
  'build-context': ({ path }) => ({
    causes: [
      "the client packs the build's directory as its caller, who may not read something in it, often data that a container has written there",
      "the client is a snap, and the build's directory is outside the caller's home",
    ],
    command: `id; namei -l ${path}`,
  }),
  'engine-socket': ({ path }) => ({
    causes: [
      "the client is not in the socket's group; whoever is in it is as good as root on the host",
      'the user was added to that group after this session or service started',
      "the client runs in a container, whose groups do not include the number that the socket's group has on the host, until --group-add gives it",
    ],
    command: `id; ls -lLn ${path}; getent group docker`,
  }),
  'no-new-privs': (subject) => ({
    causes: [
      'the container has no-new-privileges or allowPrivilegeEscalation: false, so sudo cannot become root',
      {
        words: 'the unit has NoNewPrivileges=, or a setting that implies it, such as DynamicUser=',
        hints: ['service'],
      },
    ],
    command: showPrivileges(subject, 'NoNewPrivileges', 'DynamicUser'),
  }),
  'no-set-uid': ({ symptom }) => ({
    causes: [
      ...(symptom.text.includes('must be suid')
        ? ["the process is not root, and busybox's su, which is not set-user-ID, works for root alone"]
        : []),
      // sudo has other words for a file that lacks the bit.
      ...(symptom.text.includes('effective uid is not 0') ? [] : [LOST_BIT]),
      'its file system is mounted nosuid, or no_new_privs is set',
      'the process is in a user namespace that does not map the owner, or runs under an emulator registered without the C flag',
    ],
    command:
      'ls -lLn $(command -v sudo) $(command -v su); grep nosuid /proc/self/mounts; grep NoNewPrivs /proc/self/status',
  }),
  'not-root': (subject) => ({
    causes: [
      'the program expects to start as root, and was started as another user',
      'an earlier step has already dropped privileges',
      ...(subject.symptom.text.includes('cannot lock') ? ['/etc is read-only, or a lock file was left there'] : []),
      ...(/\bsu: /.test(subject.symptom.text)
        ? ['su asks anyone but root for a password, and got none or a wrong one']
        : []),
    ],
    command: showPrivileges(subject),
  }),
  'no-account': () => ({
    causes: [
      'the process runs as a number that /etc/passwd lacks; Linux does not mind, but this program does',
      'the account is in /etc/passwd, which the process may not read',
    ],
    command: 'id; ls -l /etc/passwd; grep ":$(id -u):" /etc/passwd',
  }),
  'wrong-owner': (subject) => ({
    causes: [
      'the program insists on who owns the file, whatever its mode, and another UID owns it',
      onAShare(
        'a user namespace, or a file system without owners, shows another owner than was set',
        "the process's uid= and gid=",
      ),
    ],
    command: showPath(subject),
  }),
  'too-open': (subject) => ({
    causes: [
      'the mode gives the group or others more than the program accepts',
      onAShare(
        "the file system keeps no modes, as on a Windows drive, an SMB share or a virtual machine's shared folder, so chmod has no effect",
        'a file_mode= and a dir_mode= that the program accepts (fmask= and dmask= on FAT and NTFS)',
      ),
      {
        words:
          "a pod's fsGroup adds the group's bits to a volume's files at each start, and a Secret's files have mode 0644 unless defaultMode says otherwise",
        hints: ['fs-group', 'kubernetes'],
        needsHint: true,
      },
    ],
    command: `ls -ldn ${subject.path}; df -T ${subject.path}`,
  }),
};

const CLOSED_STORAGE =
  "the container's root is a subordinate ID, as under keep-id, and may not search a directory on the way to the engine's storage, such as a home of mode 0700";

const STRANGERS_DIRECTORY =
  'the engine is rootless, and a directory on the way belongs to another user than its caller';

function causesByPath(path: string): string[] {
  if (path.startsWith('/run/user/'))
    return ["XDG_RUNTIME_DIR names another user's directory, or one that no login has made, as after su or sudo -u"];
  if (path.includes('/storage/')) return [CLOSED_STORAGE, STRANGERS_DIRECTORY];
  return path.startsWith('/') ? [STRANGERS_DIRECTORY] : [];
}

/** The runtime enters it before any program runs, so no shell can be started there. */
export const closedWorkingDirectory: Row = ({ path }) => ({
  causes: [
    "the working directory is closed to all but the image's own user, as a home often is, and --user or runAsUser names another",
    "it is a volume that shuts the container's user out or, on NFS, the runtime's root",
  ],
  command: `docker image inspect -f '{{.Config.User}} {{.Config.WorkingDir}}' IMAGE; docker run --rm -w / --entrypoint ls IMAGE -ldn ${path}`,
});

/** For a runtime's or an engine's error that names no call. */
export const unknownStart: Row = ({ symptom, path }) => ({
  causes: [
    ...(symptom.errno === 'EACCES' ? causesByPath(symptom.path ?? '') : []),
    ...(symptom.errno === 'EROFS'
      ? [
          "the runtime has to make or change a file on a read-only mount: the container's root, a volume, or the host's own",
        ]
      : []),
    ...(/apply caps|capset/.test(symptom.text)
      ? [
          'the settings ask for a capability that the runtime itself lacks, as "privileged" does where its bounding set is cut down',
        ]
      : []),
    'the engine is rootless, or itself in a container, and lacks a privilege that the settings take',
    "the runtime may not reach a volume's path on the host, or the engine's own storage",
  ],
  command: `id; cat /proc/self/uid_map; docker info | grep -i root${symptom.path === undefined ? '' : `; namei -l ${path}`}`,
});

export const lostTerminals: Row = () => ({
  causes: [
    'runc 1.1.3 leaves terminals out of the device rules that it gives systemd, so they are lost at `systemctl daemon-reload`',
    "the container's device rules leave out terminals",
  ],
  command: 'runc --version',
});

export const notInImage: Row = ({ symptom, path }) => ({
  causes: [
    'the file is not in the image, or a volume covers it',
    symptom.action === 'search'
      ? 'the working directory is a symbolic link that leads nowhere'
      : 'it is a program whose #! interpreter or loader is missing, as when that line ends in a carriage return',
  ],
  command: `docker run --rm --entrypoint ls IMAGE -l ${path}`,
});
