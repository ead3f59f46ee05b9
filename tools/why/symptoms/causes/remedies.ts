// What helps if the first of an error's likely causes is the one.

import { isEngineSocket, isSystemPath } from '../../fixes/precious.js';
import { parentOf } from '../../subtree.js';
import { isLikelyExecution } from '../steps.js';
import type { Symptom } from '../symptom.js';
import { isRefusedByMode, isSettingsFile, isWebServers, type Platform, type Remedies } from './advice.js';

const OWNING: Remedies = {
  container:
    "run the container as the directory's owner (--user UID:GID) unless that is root, or chown that one directory to the process's IDs: on the host for a volume that nothing else uses, and else in the Dockerfile, which must make it first",
  pod: "for a volume other than a hostPath or a share, set fsGroup in the pod's securityContext; for a directory of the image's, mount an emptyDir on it, and copy in any file that this hides",
  service:
    'let systemd make the directory (StateDirectory=, LogsDirectory=, RuntimeDirectory=), or chown that one directory to User=; either takes it from its owner, so if another uses it, add User= to its ACL instead',
  unknown:
    "add the process's user to the ACL of that one file or directory, or to its group if the mode grants the group that right; or give it to that user, if nothing else uses it",
};

export const WORKING_ELSEWHERE =
  'set WorkingDirectory= to the directory that the program is meant to work in; `StateDirectory=NAME` with `WorkingDirectory=/var/lib/NAME` makes one that it may write';

export const WRITABLE: Remedies = {
  container: 'mount a tmpfs or a volume on that one directory, and copy in any file of the image that this hides',
  pod: 'mount an emptyDir on that one directory, and copy in any file of the image that this hides',
  service:
    'name that one directory in ReadWritePaths=, unless it is a home or a system directory; or use StateDirectory=',
};

export const JOINING: Remedies = {
  container: "add that group's number with --group-add (group_add in a compose file)",
  pod: "add that group's number to supplementalGroups",
  service: 'add that group to SupplementaryGroups=',
  unknown:
    "add the user to that group, and log in again; a device that has only root's first takes a udev rule that gives it another",
};

export const LOW_PORT: Remedies = {
  container:
    "listen on a port from 1024 up and publish that, or set --sysctl net.ipv4.ip_unprivileged_port_start; with the host's network, that sysctl is the host's own",
  pod: "listen on a port from 1024 up, or set the sysctl net.ipv4.ip_unprivileged_port_start in the pod's securityContext",
  service: 'add AmbientCapabilities=CAP_NET_BIND_SERVICE',
  unknown:
    'listen on a port from 1024 up, or run setcap cap_net_bind_service=ep on the program, unless it is an interpreter',
};

export const BUILDING_AS_ROOT =
  'run that step as root: above the USER line or, if the base image has one, below a `USER root`';

export const MOVING_PROGRAM = 'keep the program on another mount, or give that one the exec option';

export const PIPING_TO_ROOT = 'for a write, pipe the value into `sudo tee FILE`, with -a in place of >>';

export const NAMING_PROGRAM =
  'that file is no program, whatever its mode. Name the program itself, and give it any such file as an argument';

const HIGHER_PORT = "publish it on a host's port from 1024 up, as in 8080:80, or lower that sysctl on the host";

const LET_IT_STEP_DOWN =
  'use a variant of the image that needs no root; or let it start as root with CHOWN, SETUID and SETGID, and step down by itself';
export const STEPPING_DOWN: Remedies = { container: LET_IT_STEP_DOWN, pod: LET_IT_STEP_DOWN };

const AS_AMBIENT =
  'put a network capability on the program with setcap in the image, unless it is an interpreter or no_new_privs is set; or start as root with SETGID and SETUID, and step down with setpriv --inh-caps and --ambient-caps, which keep it';
export const KEEPING_CAPABILITY: Remedies = { container: AS_AMBIENT, pod: AS_AMBIENT };

const OPENING_SOCKET = "have the socket's server give it mode 0660, and a group that the client's user is in";

const RUNNABLE_BEFOREHAND =
  'chmod +x that file where it is mounted or copied from, and build the image again if it is in that';

const READING = "let the process's group read that one file, with chgrp and chmod g+r";

const JOINING_FILES_GROUP = "add their group to SupplementaryGroups=, unless that is root's";

const MAY_ONLY_READ = ['use', 'open', 'read', 'list'];
const ROOTS_WORK = ['chown', 'setuid', 'setgid', 'setgroups'];
const PLAIN_USES = ['use', 'open', 'read', 'write', 'create', 'mkdir', 'list', 'remove', 'rename', 'bind-path'];

export function remedyFor(symptom: Symptom, platform: Platform): string | undefined {
  const { action, errno, path = '', failure, status } = symptom;
  if (failure === 'published-port') return HIGHER_PORT;
  if (failure === 'build-context') return 'name that directory in .dockerignore';
  if (action === 'execute' && isSettingsFile(path)) return NAMING_PROGRAM;
  if (failure !== undefined || status !== undefined) return undefined;
  if (symptom.isLaunchers) return isRefusedByMode(symptom) ? RUNNABLE_BEFOREHAND : undefined;
  if (errno === 'EROFS' || errno === 'EAGAIN' || symptom.isOfNoFile) return undefined;
  if (errno === 'EPERM' && ROOTS_WORK.includes(action) && symptom.id !== 0) return STEPPING_DOWN[platform];
  if (errno === 'EPERM' || errno === 'ENOENT' || /^\/(proc|sys|dev\/(std|fd))/.test(path)) return undefined;
  if (isEngineSocket(path)) return undefined;
  if (action === 'bind-port') return LOW_PORT[platform];
  if (action === 'execute' || isLikelyExecution(symptom)) return 'chmod +x that file';
  // A worker sets its own groups, so none that its launcher adds would last.
  if (action === 'connect' && path !== '' && isWebServers(symptom)) return OPENING_SOCKET;
  if (path.startsWith('/dev/') || (action === 'connect' && path !== '')) return JOINING[platform];
  if (path.startsWith('/etc/') && (action === 'open' || action === 'read'))
    return isSystemPath(path, 'image') && !/\.\w+$/.test(path) ? undefined : READING;
  const isSystems = isSystemPath(path, 'image') || (action !== 'mkdir' && isSystemPath(parentOf(path), 'image'));
  if (!PLAIN_USES.includes(action) || isSystems) return undefined;
  if (platform !== 'service' || !MAY_ONLY_READ.includes(action)) return OWNING[platform];
  return `to read another's files, ${JOINING_FILES_GROUP}; for its own, ${OWNING.service}`;
}

/** What is left where no change to a file or to the process's groups would do. */
export function lastResortFor(symptom: Symptom, platform: Platform): string | undefined {
  if (symptom.action === 'connect') return isEngineSocket(symptom.path ?? '') ? undefined : OPENING_SOCKET;
  return ROOTS_WORK.includes(symptom.action) ? remedyFor(symptom, platform) : undefined;
}
