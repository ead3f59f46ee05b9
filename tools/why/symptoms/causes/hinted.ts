// Causes that several tables have, with what points to each and what helps.

import type { HintedCause, Remedies } from './advice.js';
import { JOINING } from './remedies.js';

/** `capabilities` are named without `CAP_`. */
export function droppedFromRoot(words: string, ...capabilities: string[]): HintedCause {
  const names = capabilities.join(', ');
  return {
    words,
    hints: ['dropped-capabilities'],
    unless: 'other-user',
    lacks: capabilities.map((name) => `CAP_${name}`),
    remedies: {
      container: `give back ${names} with --cap-add (cap_add in a compose file)`,
      pod: `give back ${names} in capabilities.add`,
      service: `add ${capabilities.map((name) => `CAP_${name}`).join(' ')} to CapabilityBoundingSet=`,
    },
  };
}

export const byUserNamespace = (words: string, remedies?: Remedies): HintedCause => ({
  words,
  hints: ['rootless', 'userns-remap'],
  despiteGrant: 'user-namespace',
  remedies,
});

/** To grant one of these is as good as to give root on the host, or its clock. */
const TOO_POWERFUL = ['CAP_SYS_ADMIN', 'CAP_SYS_PTRACE', 'CAP_SYS_TIME', 'CAP_SYS_RESOURCE'];

export function lacking(capability: string, words: string, remedies = granting(capability)): HintedCause {
  return { words, hints: [], lacks: [capability], remedies };
}

function granting(capability: string): Remedies {
  if (TOO_POWERFUL.includes(capability)) return {};
  const name = capability.slice('CAP_'.length);
  return {
    container: `add --cap-add ${name} (cap_add in a compose file)`,
    pod: `add ${name} to capabilities.add`,
    service: `add AmbientCapabilities=${capability}`,
  };
}

/** What it takes to use a device, once it is there. */
export const BESIDE_DEVICE: Readonly<Partial<Record<string, string>>> = {
  '/dev/fuse':
    'CAP_SYS_ADMIN for the mount (--cap-add SYS_ADMIN), which is as good as root, and an AppArmor profile that allows it',
  '/dev/net/tun': 'CAP_NET_ADMIN to make an interface (--cap-add NET_ADMIN)',
};

export function passingDevice(path: string): Remedies {
  const further = BESIDE_DEVICE[path] ? `; to use it also takes ${BESIDE_DEVICE[path]}` : '';
  return { container: `hand in the host's device with --device ${path} (devices in a compose file)${further}` };
}

const ON_A_NEW_CLAIM: HintedCause = {
  words: "the volume of a claim is root's at first, and the pod runs as another user with no fsGroup",
  hints: ['claim'],
  unless: 'fs-group',
  needsHint: true,
  remedies: {
    pod: "set fsGroup in the pod's securityContext; an operator's resource or a chart has a field for that",
  },
};

const ON_A_HOST_PATH: HintedCause = {
  words:
    'a hostPath volume keeps its owner on the node, which is root if the kubelet made it; fsGroup does not apply to it',
  hints: ['host-path'],
  needsHint: true,
  remedies: {
    pod: "if that directory is for this pod alone, give it to the pod's user on the node; else use another kind of volume",
  },
};

export const DESPITE_FS_GROUP: HintedCause = {
  words:
    'the volume is of a kind that fsGroup does not change, such as hostPath, NFS, or that of some CSI drivers; or fsGroup does not reach the pod, as when a chart drops it, and id then lacks that group',
  hints: ['fs-group'],
  needsHint: true,
  remedies: {},
};

export const ON_A_CLAIM = [ON_A_HOST_PATH, ON_A_NEW_CLAIM, DESPITE_FS_GROUP];

export const KEEPING_ID: Remedies = {
  container:
    "under rootless podman, add --userns=keep-id:uid=UID,gid=GID with the process's IDs, and --user 0 if it steps down from root; else give the directory to the host's ID that uid_map shows for it",
};

export const KEEPING_GROUPS: Remedies = { container: 'under podman with crun, add --group-add keep-groups' };

export const NOT_IN_DEVICES_GROUP: HintedCause = {
  words: "it is a device, and the process is not root, nor in a group to which the device's mode opens it",
  hints: ['device'],
  needsHint: true,
  remedies: JOINING,
};

export const NOT_IN_SOCKETS_GROUP: HintedCause = {
  words:
    "the client, on the host or in a container, is not in the group of the engine's socket, whose members are as good as root; a rootless engine has a socket of its own in XDG_RUNTIME_DIR",
  hints: ['engine-socket'],
  needsHint: true,
  remedies: {},
};

const OR_REMOVING = ', unless one is as good as root, as SYS_ADMIN is; or take them off the file with setcap -r';

const ADDING_FILES_CAPABILITY: Remedies = {
  container: `add the capabilities that getcap shows with --cap-add (cap_add in a compose file)${OR_REMOVING}`,
  pod: `add the capabilities that getcap shows to capabilities.add${OR_REMOVING}`,
  service: `add the capabilities that getcap shows to CapabilityBoundingSet=${OR_REMOVING}`,
};

export const BEYOND_BOUNDING_SET: HintedCause = {
  words: 'the program has a file capability that is not in the bounding set, so Linux refuses to run it',
  hints: [],
  remedies: ADDING_FILES_CAPABILITY,
};

export const PINGS_CAPABILITY: HintedCause = {
  ...BEYOND_BOUNDING_SET,
  words: `${BEYOND_BOUNDING_SET.words}; ping often has CAP_NET_RAW, which Docker's set holds and Podman's and CRI-O's do not`,
};
