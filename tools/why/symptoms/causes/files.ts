// Chooses the causes for a call on a file, and adds those that its path or its line suggests.

import { isLikelyExecution, mayBeExecution } from '../steps.js';
import {
  isStream,
  isWebServers,
  showMount,
  showUnit,
  type Advice,
  type Case,
  type Cause,
  type HintedCause,
} from './advice.js';
import { anyUse, CLOSED_ON_THE_WAY, DENIED } from './denied.js';
import { device, withLinkedLog } from './devices.js';
import { isKernelsFile, kernelsFile } from './kernel-files.js';
import { NOT_PERMITTED, unknownOwnersCall } from './not-permitted.js';
import { readOnly } from './read-only.js';
import { PIPING_TO_ROOT, WORKING_ELSEWHERE } from './remedies.js';

const NOT_TO_BE_RUN = `the shell was to run the file, which has no execute bit; or ${CLOSED_ON_THE_WAY}`;

const MOVING = 'move the files out of it';
export const LETTING_PASS = `let that user pass with setfacl -m u:USER:x on the home, or ${MOVING}`;

const CLOSED_HOME: HintedCause = {
  words: 'the path leads through a home, whose mode is often 0700 or 0750, and the daemon is another user',
  hints: [],
  remedies: { service: LETTING_PASS, unknown: LETTING_PASS },
};

const isOfClosedWay = (cause: Cause): boolean => typeof cause === 'string' && cause.startsWith(CLOSED_ON_THE_WAY);

function isDaemonInHome({ symptom, setting }: Case): boolean {
  const { errno, path = '' } = symptom;
  const isDaemon = setting === 'service' || (setting === 'unknown' && isWebServers(symptom));
  return isDaemon && errno === 'EACCES' && /^\/(?:home\/[^/]+|root)\/./.test(path);
}

const STARTED_AT_ROOT: HintedCause = {
  words: 'the path is relative, and a service with no WorkingDirectory= starts in /, where it may not write',
  hints: [],
  remedies: { service: WORKING_ELSEWHERE },
};

const IN_STICKY_DIRECTORY = /^\/(?:tmp|var\/tmp|dev\/shm|(?:run|var)\/lock)\/[^/]+$/;

const ANOTHERS_FILE =
  "the file is another user's in a sticky directory, where fs.protected_regular keeps even root from opening it with O_CREAT, as > and >> do";

function withStickyDirectory(advice: Advice, { symptom: { errno, action, path = '' } }: Case): Advice {
  const mayCreate = errno === 'EACCES' && ['unknown', 'use', 'open', 'write', 'create'].includes(action);
  if (!mayCreate || !IN_STICKY_DIRECTORY.test(path)) return advice;
  return {
    causes: advice.causes.toSpliced(1, 0, ANOTHERS_FILE),
    command: `${advice.command}; cat /proc/sys/fs/protected_regular`,
  };
}

const OPENED_BY_SHELL: HintedCause = {
  words: "in `sudo COMMAND > FILE` it is the caller's own shell that opens the file, before sudo runs",
  hints: ['redirected-sudo'],
  needsHint: true,
  remedies: { unknown: PIPING_TO_ROOT },
};

function withRedirection(advice: Advice, { symptom: { errno, text } }: Case): Advice {
  const isShells = errno === 'EACCES' && /(?<![\w/])-?(?:ba|z|da)?sh: /.test(text);
  return isShells ? { ...advice, causes: [...advice.causes, OPENED_BY_SHELL] } : advice;
}

export function fileAdvice(subject: Case): Advice {
  const additions = [withStickyDirectory, withRedirection, withLinkedLog];
  const advice = additions.reduce((sofar, add) => add(sofar, subject), adviceByCall(subject));
  const { errno, action } = subject.symptom;
  const mayBeWrite = errno !== 'EPERM' && !['read', 'list', 'search', 'execute', 'connect'].includes(action);
  if (!subject.mayStartAtRoot || !mayBeWrite) return advice;
  const entering = `cd "/$(${showUnit(subject, 'WorkingDirectory')} --value)" && pwd`;
  return { causes: [STARTED_AT_ROOT, ...advice.causes], command: `${entering}; ${advice.command}` };
}

function adviceByCall(subject: Case): Advice {
  const { errno, path = '' } = subject.symptom;
  const action = isLikelyExecution(subject.symptom) ? 'execute' : subject.symptom.action;
  if (errno === 'EROFS') return readOnly(subject);
  const isOpen = ['unknown', 'use', 'open', 'read', 'list', 'write', 'create'].includes(action);
  if ((/^\/dev\/(?!shm\b)/.test(path) || isStream(path)) && (isOpen || errno === 'ENOENT')) return device(subject);
  if (isKernelsFile(path) && action !== 'execute') return kernelsFile(subject);
  const row = errno === 'EPERM' ? (NOT_PERMITTED[action] ?? unknownOwnersCall) : (DENIED[action] ?? anyUse);
  const { causes, command } = row(subject);
  // Not even a way through root's home is given.
  const closedHome = path.startsWith('/root/')
    ? { ...CLOSED_HOME, remedies: { service: MOVING, unknown: MOVING } }
    : CLOSED_HOME;
  if (isDaemonInHome(subject))
    return { causes: [closedHome, ...causes.filter((cause) => !isOfClosedWay(cause))], command };
  if (action === 'use' && mayBeExecution(subject.symptom))
    return {
      causes: causes.map((cause) => (cause === CLOSED_ON_THE_WAY ? NOT_TO_BE_RUN : cause)),
      command,
    };
  if (errno !== undefined) return { causes, command };
  const unseen = 'the directory does not exist, or is on a read-only mount: the line does not give the errno';
  return {
    causes: [...causes.filter((cause) => cause !== CLOSED_ON_THE_WAY), unseen],
    command: `${command}; ${showMount(subject, subject.directory)}`,
  };
}
