// The process behind an error line, where the input does not say what starts it.

import { boot } from '../../../syscalls/api/index.js';
import { forCommand } from '../../report/front-end.js';
import { loginOf, type Login } from '../../scenario/start/start.js';
import { Transcriber } from '../../scenario/transcriber.js';
import { clueTo, type Evidence } from '../evidence/evidence.js';
import { USUAL_FILES } from '../files/usual.js';
import { adding, COST, type Fix } from '../fixes/fix.js';
import type { Obstacle } from '../fixes/goal.js';
import type { Need } from '../fixes/needs.js';
import { code, type InputLanguage } from '../fixes/wording.js';
import { Notes } from '../notes.js';
import { valuesWith } from '../reasons.js';
import { bareMachine } from '../runtimes/options.js';
import type { Circumstances } from '../setup.js';
import { NAMELESS_ID } from '../stand-ins.js';
import type { Setup, StartResult, Subject } from '../subject.js';
import { parentOf, unknownStreams } from '../subtree.js';
import type { Surroundings, Symptom } from '../symptoms/symptom.js';
import { VisibleFiles } from '../visible-files.js';
import { SOME_WORKDIR } from './places.js';

const LANGUAGE: InputLanguage = {
  host: 'as root, where the error came up',
  add: (_key, group) =>
    `start it in the group ${group}, by ${code(`usermod -aG ${group} USER`)} and a new login or, in a container, --group-add`,
};

/** What root changes in a container is gone at its next start, if it runs at all. */
export const CONTAINERS_LANGUAGE: InputLanguage = {
  ...LANGUAGE,
  host: 'in the Dockerfile or, for a volume, on the host',
};

export function bareProcess({ file, line }: Symptom, usesRealFiles: boolean, surroundings: Surroundings): Subject {
  return {
    kind: 'process',
    name: 'that wrote the error',
    file,
    line,
    settings: [],
    notes: new Notes(),
    language: surroundings === 'container' ? CONTAINERS_LANGUAGE : LANGUAGE,
    origins: {},
    play: (setup) => play(setup, usesRealFiles),
    fixesFor,
  };
}

/** A file's directory on this machine is worth reading if it is not one that every machine has. */
export function isOnThisMachine({ path }: Symptom, { options, evidence }: Circumstances): boolean {
  if (!path?.startsWith('/') || clueTo('container', evidence) || clueTo('kubernetes', evidence)) return false;
  return [path, parentOf(path)].some((each) => !USUAL_FILES[each] && options.host?.files.lookup(each, each));
}

/** Whether anything at all is known of the process or its files. */
export function hasFacts({ start, evidence }: Circumstances): boolean {
  const isDeclared = start.process.uid !== undefined || Object.keys({ ...start.files, ...start.mounts }).length > 0;
  return isDeclared || evidence.identities.length + evidence.files.length + evidence.mounts.length > 0;
}

/** That every machine has a `/` of root's tells nothing of this one. */
export function isRefusedByShownFile({ paths, result }: Obstacle, { files }: Evidence): boolean {
  const refusing = valuesWith(result.reason, 'path')?.path ?? '';
  return paths.length > 0 && (!USUAL_FILES[refusing] || files.some(({ path }) => path === refusing));
}

function play(setup: Setup, usesRealFiles: boolean): StartResult {
  const { host } = setup.options;
  const real = host && usesRealFiles ? { files: host.files, path: '/', isWhole: false } : undefined;
  const view = new VisibleFiles(
    [{ path: '/', host: '/', real }, { path: SOME_WORKDIR, host: '.' }, ...unknownStreams()],
    setup,
  );
  const system = bareMachine(setup.start);
  const transcript = new Transcriber(boot({ ...system, source: view }), system);
  const { uid, gid, groups = [] } = loginFor(setup, usesRealFiles);
  transcript.heading('The process, as after a login');
  transcript.attempt('main', ['setgroups', [...groups, ...setup.settings.values('Group').map(Number)]]);
  transcript.attempt('main', ['setgid', gid]);
  transcript.attempt('main', ['setuid', uid]);
  return { by: 'nobody', stage: { transcript, view } };
}

function loginFor({ start, evidence, options, notes }: Setup, usesRealFiles: boolean): Login {
  if (start.process.uid) return loginOf(start.process);
  const shown = evidence.identities.find(({ side }) => side === 'container') ?? evidence.identities[0];
  if (shown) {
    notes.conditions.add(`the process is the user that id shows on line ${shown.line}`);
    return shown;
  }
  const caller = usesRealFiles ? options.host?.caller : undefined;
  if (caller && caller.uid !== 0) {
    notes.conditions.add('the process is yours');
    return caller;
  }
  notes.conditions.add('the process is not root, and neither owns these files nor is in their group');
  notes.assume(`${NAMELESS_ID} stands for the IDs of the process${forCommand(' (--user states them)')}.`);
  notes.standIns.set(NAMELESS_ID, { whose: 'the process', command: 'ps -eo uid,gid,pid,args' });
  return { uid: NAMELESS_ID, gid: NAMELESS_ID, groups: [] };
}

function fixesFor({ file }: Need): Fix[] {
  if (file?.hostGid === undefined) return [];
  return [adding('Group', file.hostGid, file.hostGid === 0 ? COST.capability : COST.group)];
}
