// Why a device, or a name for a standard stream, is refused.

import { isImagesLog, isStream, showPrivileges, type Advice, type Case, type HintedCause } from './advice.js';
import { showAccess } from './denied.js';
import { byUserNamespace, KEEPING_GROUPS, passingDevice } from './hinted.js';

const REOPENED_STREAM = 'the name reopens a pipe or a terminal that still belongs to the user who started the process';

const LINKED_LOG: HintedCause = {
  words: `the log is a link to /dev/stdout or /dev/stderr, and ${REOPENED_STREAM}`,
  hints: ['stream'],
  needsHint: true,
};

export function withLinkedLog(advice: Advice, { symptom, setting, path }: Case): Advice {
  if (setting !== 'container' || !isImagesLog(symptom)) return advice;
  return { causes: [...advice.causes, LINKED_LOG], command: `${advice.command}; ls -lLn ${path}` };
}

function causesOfDeviceRefusal({ symptom, setting }: Case): string[] {
  const ofCgroup =
    'the device cgroup does not allow it: a volume shows the file, but only --device, DeviceAllow=, or in a pod a device plugin or privileged, allows its use';
  if (/^\/dev\/(?:k?mem|port)$/.test(symptom.path ?? ''))
    return [
      'to open it takes CAP_SYS_RAWIO, which no group gives and which is as good as root',
      'the kernel is locked down, as under Secure Boot',
      ofCgroup,
    ];
  const ofDriver = 'its driver asks for a capability, such as CAP_SYS_RAWIO or CAP_NET_ADMIN';
  return setting === 'unknown' ? [ofDriver, ofCgroup] : [ofCgroup, ofDriver];
}

export function device(subject: Case): Advice {
  const { symptom, path } = subject;
  if (symptom.errno === 'ENOENT')
    return {
      causes: [
        {
          words: 'the device was not passed to the container, or PrivateDevices= hides it from the service',
          hints: [],
          remedies: passingDevice(path),
        },
        'the host lacks it too: it is unplugged, has another name, or its driver is not loaded',
      ],
      command: `ls -l ${path}`,
    };
  if (symptom.errno === 'EPERM')
    return {
      causes: causesOfDeviceRefusal(subject),
      command: `ls -ln ${path}; ${showPrivileges(subject, 'DevicePolicy', 'DeviceAllow')}`,
    };
  if (isStream(symptom.path ?? ''))
    return {
      causes: [REOPENED_STREAM, "the path leads to /proc/1/fd, and process 1 is another user's"],
      command: 'id; ls -lLn /proc/1/fd/',
    };
  return {
    causes: [
      "the process is not in the device's group, whose number is the host's, whatever its name in an image",
      byUserNamespace(
        "the engine is rootless, so the caller's supplementary groups do not reach the container",
        KEEPING_GROUPS,
      ),
    ],
    command: showAccess(subject),
  };
}
