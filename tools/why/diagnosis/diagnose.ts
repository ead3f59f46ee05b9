// An error line is a fact. Its cause is found among the worlds that reproduce it.

import { clueTo, shellAt, type ClueKind } from '../evidence/evidence.js';
import type { Goal } from '../fixes/goal.js';
import { ownIdsOf } from '../fixes/needs.js';
import type { Explanation, SymptomReport } from '../report.js';
import type { Circumstances } from '../setup.js';
import type { Subject } from '../subject.js';
import { isBelow } from '../subtree.js';
import { likelyCauses, type Suspect } from '../symptoms/causes.js';
import { cautionFor } from '../symptoms/causes/guarded.js';
import { helperOf } from '../symptoms/causes/helpers.js';
import { isStream } from '../symptoms/causes/advice.js';
import { BUILDING_AS_ROOT, lastResortFor, remedyFor } from '../symptoms/causes/remedies.js';
import { readingsOf } from '../symptoms/steps.js';
import type { Failure, Surroundings, Symptom } from '../symptoms/symptom.js';
import { isProcessAction } from '../symptoms/verbs.js';
import { restsOnGuess } from '../tries.js';
import type { World } from '../worlds/world.js';
import { bareProcess, hasFacts, isOnThisMachine, isRefusedByShownFile } from './bare-process.js';
import { commandsFor, explanationOf, hidesItsVolumes } from './explanation.js';
import { inquire, type Finding, type Inquiry } from './findings.js';
import { ownCheckReport } from './own-checks.js';
import { SOME_WORKDIR } from './places.js';
import { unmodelledRivals, type Rival } from './rivals.js';
import { isStrangers, speakersOf } from './speakers.js';
import { cluesOfSettings, noNewPrivsClues, standingOf } from './standing.js';
import { clueReportOf, cluesIn, suspectReportOf, suspectsIn, type Scene } from './suspects.js';

const MAX_OTHER_WORLDS = 2;
/** A world that is rarer than the best by more than this is not worth the reader's time. */
const MAX_LEAD = 1.2;
const MAX_COMMANDS = 4;
const MAX_UNCLUED_SUSPECTS = 2;

const ENGINES_UNIT = /docker|podman|container|kube|k3s/;
const ON_THE_HOST: readonly Failure[] = ['published-port', 'mount-source', 'build-context', 'unpacking'];

export interface Diagnosis {
  readonly report: SymptomReport;
  /** The process that the line is taken to be from, and the world that explains it best. */
  readonly subject: Subject | undefined;
  readonly world: World | undefined;
}

const NO_INQUIRY: Inquiry = { findings: [], usual: undefined, isComplete: true };

export function diagnose(
  symptoms: readonly Symptom[],
  subjects: readonly Subject[],
  around: Circumstances,
): Diagnosis[] {
  const inquiries = withoutIdleGuesses(
    symptoms,
    symptoms.map((symptom) => unlessOfHelper(symptom, inquiryInto(symptom, subjects, around))),
  );
  const best = inquiries.flatMap(({ findings }) => findings.slice(0, 1));
  return symptoms.map((symptom, index) => {
    const inquiry = inquiries[index] as Inquiry;
    const [finding] = inquiry.findings;
    const surroundings = surroundingsOf(symptom, inquiry, subjects, around);
    const { setup } = finding ?? inquiry.usual ?? {};
    const scene = { symptom, surroundings, evidence: around.evidence, setup };
    const report = withCaution(reportOn(symptom, inquiry, scene, best), scene);
    return { report, subject: (finding ?? inquiry.usual)?.subject, world: finding?.setup.world };
  });
}

/** If something other than credentials refuses a process one call, no guess is needed to explain the like of it. */
function withoutIdleGuesses(symptoms: readonly Symptom[], inquiries: readonly Inquiry[]): Inquiry[] {
  const unexplained = symptoms.flatMap((symptom, index) => {
    const inquiry = inquiries[index] as Inquiry;
    const isBeyond = inquiry.findings.length === 0 && verdictOf(symptom, inquiry) === 'not-credentials';
    return isBeyond ? { errno: symptom.errno, subject: inquiry.usual?.subject } : [];
  });
  return inquiries.map((inquiry, index) => {
    const { usual, findings } = inquiry;
    const hasTwin = unexplained.some(
      ({ errno, subject }) => subject === usual?.subject && errno === symptoms[index]?.errno,
    );
    return hasTwin && usual?.tried?.result.ok && findings.length > 0
      ? { ...inquiry, findings: [], isOutweighed: true }
      : inquiry;
  });
}

/** The model makes the call without the helper's set-ID bit, so its answer would be for another process. */
function unlessOfHelper(symptom: Symptom, inquiry: Inquiry): Inquiry {
  const helper = helperOf(symptom);
  if (!helper || helper.isSeldomDisarmed) return inquiry;
  return { findings: [], usual: inquiry.usual && { ...inquiry.usual, tried: undefined }, isComplete: false };
}

/** Stock advice knows nothing of the place, so it gives way. The model's own fixes have been checked. */
function withCaution(report: SymptomReport, { symptom, surroundings, evidence, setup }: Scene): SymptomReport {
  const isContainers = surroundings === 'container';
  const caution = cautionFor(symptom, surroundings);
  // A volume is the container's own wherever it is mounted, and so is a directory that is made for it.
  const isInVolume = setup?.settings.volumes.some(({ volume }) => isBelow(symptom.path ?? '', volume.target));
  const isItsOwn = isContainers && report.fixes.length > 0 && (isInVolume === true || symptom.action === 'mkdir');
  if (caution === undefined || isItsOwn) return report;
  const isOfBuild = isContainers && clueTo('image-build', evidence) !== undefined;
  return {
    ...report,
    caution,
    remedy: isOfBuild ? BUILDING_AS_ROOT : undefined,
    suspects: report.suspects.map((suspect) => ({ ...suspect, remedy: undefined })),
  };
}

function inquiryInto(symptom: Symptom, subjects: readonly Subject[], around: Circumstances): Inquiry {
  if (symptom.notKernels !== undefined || isStrangers(symptom, subjects)) return NO_INQUIRY;
  const isOnHost = shellAt(symptom, around.evidence)?.side === 'host';
  if (subjects.length > 0 && !isOnHost) return inquire(symptom, speakersOf(symptom, subjects), around);
  const usesRealFiles = isOnThisMachine(symptom, around);
  if (symptom.isLaunchers || !(usesRealFiles || hasFacts(around))) return NO_INQUIRY;
  // The owners that a listing shows on one side of an unknown map are not those of the other.
  if (clueTo('rootless', around.evidence) && clueTo('container', around.evidence) && !usesRealFiles) return NO_INQUIRY;
  // With neither the process nor its files known, some guess would reproduce any error.
  const surroundings = surroundingsOf(symptom, NO_INQUIRY, [], around);
  const { findings } = inquire(symptom, [bareProcess(symptom, usesRealFiles, surroundings)], around);
  const isKnown = around.start.process.uid !== undefined || around.evidence.identities.length > 0;
  const isFounded = ({ reproduction }: Finding): boolean => {
    if (!('obstacle' in reproduction) || restsOnGuess(reproduction.obstacle)) return false;
    return isKnown || isRefusedByShownFile(reproduction.obstacle, around.evidence);
  };
  return { ...NO_INQUIRY, findings: findings.filter(isFounded).slice(0, 1) };
}

function surroundingsOf(
  symptom: Symptom,
  { usual }: Inquiry,
  subjects: readonly Subject[],
  { evidence }: Circumstances,
): Surroundings {
  if (shellAt(symptom, evidence)?.side === 'host') return 'unknown';
  const kind = (usual?.subject ?? subjects[0])?.kind;
  if (kind === 'container' || kind === 'service') return kind;
  if (symptom.speaker?.endsWith('.service')) return 'service';
  const pointsTo = (kinds: readonly ClueKind[]): boolean => kinds.some((each) => clueTo(each, evidence));
  // A program's line says more than a person's passing word of a container.
  const isUnitsProgram = clueTo('service', evidence)?.text === `${symptom.program}.service`;
  if (isUnitsProgram && !symptom.isLaunchers && !ENGINES_UNIT.test(symptom.program ?? '')) return 'service';
  if (pointsTo(['container', 'kubernetes'])) return 'container';
  if (pointsTo(['service', 'protect-system', 'protected-paths'])) return 'service';
  return pointsTo(['openshift', 'image-build', 'read-only-root', 'read-only-volume']) ? 'container' : 'unknown';
}

function reportOn(symptom: Symptom, inquiry: Inquiry, scene: Scene, allBest: readonly Finding[]): SymptomReport {
  const [finding] = inquiry.findings;
  if (finding) return reproducedReport(finding, inquiry, scene, allBest);
  return ownCheckReport(symptom, inquiry) ?? openReport(inquiry, scene);
}

function openReport(inquiry: Inquiry, scene: Scene): SymptomReport {
  const { symptom, surroundings } = scene;
  const { file, line, text, errno } = symptom;
  const verdict = verdictOf(symptom, inquiry);
  const clues = [...noNewPrivsClues(inquiry), ...cluesOfSettings(inquiry), ...cluesIn(scene)];
  // A program's own check has causes of its own.
  const hasAdvice = verdict === 'open' || symptom.failure !== undefined;
  const advice = hasAdvice ? likelyCauses(symptom, surroundings, clues, standingOf(inquiry)) : undefined;
  const causes = [...(advice?.causes ?? [])];
  const clue = advice?.clue;
  const suspects = suspectsIn(scene, MAX_UNCLUED_SUSPECTS, advice?.covered);
  return {
    file,
    line,
    text,
    errno,
    verdict,
    reproduced: false,
    ...withoutFinding(symptom, inquiry, causes, advice?.granted),
    otherwise: [],
    causes,
    clue: clue && clueReportOf(clue),
    suspects: suspects.map((suspect) => suspectReportOf(suspect, scene)),
    remedy: clue || (verdict === 'open' && (!inquiry.usual?.tried || errno === 'EPERM')) ? advice?.remedy : undefined,
    commands: advice?.command ? [placed(withProbes(advice.command, scene, suspects), scene)] : [],
  };
}

function reproducedReport(
  finding: Finding,
  inquiry: Inquiry,
  scene: Scene,
  allBest: readonly Finding[],
): SymptomReport {
  const { symptom, surroundings, evidence } = scene;
  const { file, line, text, errno } = symptom;
  const isClose = ({ rarity }: Finding): boolean => rarity <= finding.rarity + MAX_LEAD;
  const others = inquiry.findings.slice(1).filter(isClose).slice(0, MAX_OTHER_WORLDS);
  const rivals = unmodelledRivals(symptom, finding);
  const explanation = explanationOf(symptom, finding, goalForAll(finding, allBest));
  const assumptions = [
    ...explanation.assumptions,
    ...rivals.map(({ denial }) => denial),
    ...assumptionsOfEngine(inquiry, scene),
  ];
  const isCertain = assumptions.length === 0;
  const isPod = surroundings === 'container' && clueTo('kubernetes', evidence) !== undefined;
  const needsPodsWords = (isPod && finding.subject.kind === 'process') || hidesItsVolumes(finding);
  const hasNoFix = finding.subject.kind === 'process' && explanation.fixes.length === 0;
  const lastResort = hasNoFix ? lastResortFor(symptom, surroundings) : undefined;
  const isFarGuess = finding.rarity > 0 || finding.subject.kind === 'process';
  const wantsSuspect = isFarGuess && !isCertain && (errno !== 'EPERM' || others.length === 0);
  return {
    file,
    line,
    text,
    errno: errno ?? errnoOf(finding),
    verdict: isCertain ? 'reproduced' : 'reproduced-if',
    reproduced: true,
    ...explanation,
    assumptions,
    refuted: refutedBy(finding, inquiry),
    otherwise: [
      ...others.map((other) => explanationOf(symptom, other)),
      ...rivals.map((rival) => explanationOfRival(rival, finding)),
    ],
    causes: [],
    remedy: needsPodsWords ? remedyFor(symptom, 'pod') : lastResort,
    suspects: suspectsIn({ ...scene, isCertain }, wantsSuspect ? 1 : 0).map((each) => suspectReportOf(each, scene)),
    commands: isCertain ? [] : settlingCommands([finding, ...others], rivals, scene),
  };
}

/** A report on podman often shows the docker command that works. */
function assumptionsOfEngine({ usual }: Inquiry, { evidence }: Scene): string[] {
  const clue = clueTo('podman', evidence);
  const isDocker = usual?.started?.by?.startsWith('docker') === true;
  return clue && isDocker ? [`it is docker that fails, though line ${clue.line} speaks of podman`] : [];
}

function explanationOfRival({ assumption, reason, fixes }: Rival, { subject }: Finding): Explanation {
  return { name: subject.name, step: undefined, assumptions: [assumption], reason, fixes };
}

/** Never none, and one for each explanation before any has a second. */
function settlingCommands(findings: readonly Finding[], rivals: readonly Rival[], scene: Scene): string[] {
  const lists = [...findings.map(commandsFor), ...rivals.map(({ command }) => [command])];
  const chosen = new Set<string>();
  for (const list of lists) {
    const own = list.find((command) => !chosen.has(command));
    if (own !== undefined) chosen.add(own);
  }
  const all = [...new Set(lists.flat())];
  for (const command of all) if (chosen.size < MAX_COMMANDS) chosen.add(command);
  if (chosen.size > 0) return all.filter((command) => chosen.has(command));
  return [placed(likelyCauses(scene.symptom, scene.surroundings, cluesIn(scene)).command, scene)];
}

/** So that the one command also shows a label or a mount that is suspected. */
function withProbes(command: string, { symptom }: Scene, suspects: readonly Suspect[]): string {
  if (symptom.path === undefined || symptom.failure !== undefined || command.includes('  # ')) return command;
  const probes = new Set(suspects.flatMap(({ probe }) => probe ?? []));
  return [command, ...[...probes].filter((probe) => !command.includes(probe))].join('; ');
}

function placed(command: string, { symptom, surroundings, evidence }: Scene): string {
  if (symptom.failure === 'host-path') return `${command}  # on the node`;
  if (symptom.failure && ON_THE_HOST.includes(symptom.failure)) return `${command}  # on the host`;
  const isHosts = surroundings !== 'container' || /\b(docker|podman|kubectl|sudo|getent|subuid)\b/.test(command);
  if (surroundings === 'unknown' && command.includes('/proc/self/') && !command.includes('  # '))
    return `${command}  # where the error came up; for a daemon, with its PID in place of self`;
  if (isHosts) return command;
  if (clueTo('image-build', evidence)) return `${command}  # in a RUN just above the step that fails`;
  return `${command}  # in the container; if it exits at once, start it with a shell as its entrypoint`;
}

function errnoOf({ reproduction }: Finding): SymptomReport['errno'] {
  return 'obstacle' in reproduction ? reproduction.obstacle.result.errno : reproduction.refusal.details.errno;
}

function verdictOf(symptom: Symptom, { usual, isComplete }: Inquiry): SymptomReport['verdict'] {
  if (symptom.notKernels !== undefined) return 'not-the-kernel';
  if (!usual?.tried?.result.ok || usual.gap || !isComplete) return 'open';
  // What is left out may be the very cause. So may a mount, a limit or an interpreter that no input shows.
  const isPlainFileCall =
    symptom.errno !== 'EROFS' && usual.tried.step.call !== 'execve' && !isProcessAction(symptom.action);
  if (usual.setup.notes.leftOut.size > 0 || !isPlainFileCall) return 'open';
  // Runtimes have differed in whom they give the standard streams to.
  if (isStream(symptom.path ?? '')) return 'open';
  // Root's daemon may have stepped down by itself.
  const mayBeAnother = usual.subject.kind === 'service' && ownIdsOf(usual.tried.stage).uid === 0;
  return mayBeAnother ? 'open' : 'not-credentials';
}

function withoutFinding(
  symptom: Symptom,
  inquiry: Inquiry,
  causes: readonly string[],
  granted: string | undefined,
): Explanation & Pick<SymptomReport, 'outcome'> {
  const { usual } = inquiry;
  const [reading] = symptom.path?.startsWith('/') === false ? [] : readingsOf(symptom, symptom.path);
  const grant = granted && `The call takes ${granted}, and the settings grant it.`;
  const ofModel =
    [grant, outcomeOf(inquiry), isOfUnseenCapabilities(symptom, inquiry) && NO_FILE_CAPABILITIES]
      .filter(Boolean)
      .join(' ') || undefined;
  const outcome = symptom.notKernels === undefined ? ofModel : `The refusal comes from ${symptom.notKernels}.`;
  const likely = causes.length > 0 ? `Likely causes: ${causes.join('; ')}.` : undefined;
  return {
    name: usual?.subject.name,
    step: usual?.tried?.step.text ?? reading?.step,
    outcome,
    reason: [outcome, likely].filter(Boolean).join(' '),
    assumptions: [],
    fixes: [],
  };
}

const NO_FILE_CAPABILITIES = 'But credsim took the program to have no file capabilities.';

/** The model's programs have no file capabilities unless the input shows them, so that it runs one tells nothing. */
const isOfUnseenCapabilities = ({ errno }: Symptom, { usual }: Inquiry): boolean =>
  errno === 'EPERM' && usual?.tried?.step.call === 'execve' && usual.tried.result.ok;

function outcomeOf({ usual, isOutweighed }: Inquiry): string | undefined {
  if (usual?.gap) return `The model has no answer: ${usual.gap}.`;
  const refusal = usual?.started?.refusal;
  if (refusal) return `As the input has it, the start fails in another way. ${refusal.why}`;
  if (!usual?.tried) return undefined;
  const { step, result } = usual.tried;
  // The program may have made the directory first, as for /dev/net/tun.
  if (step.call === 'mknod' && result.errno === 'ENOENT') return undefined;
  if (result.errno === 'EEXIST') return undefined;
  const outcome = result.ok ? `credentials allow ${step.text}` : `${step.text} gives ${result.errno}`;
  const guesses = usual.setup.world.choices.filter(({ unknown }) => unknown.isAlwaysGuessed);
  const condition = guesses.map(({ clause }) => ` and if ${clause},`).join('');
  const opening = `As far as the input shows and credsim reads it,${condition} ${outcome}`;
  if (isOutweighed) return `${opening}, and whatever refuses its other call most likely refuses this too.`;
  const doubt = result.ok ? '' : ' So these may not be the settings that failed.';
  return `${opening}, and no guess that credsim tried gives this error.${doubt}`;
}

/** The usual guesses that cannot all be right, since the call would then have been allowed. */
function refutedBy({ setup, subject, reproduction }: Finding, { usual }: Inquiry): string[] {
  if (usual?.subject !== subject) return [];
  const isAllowed = 'refusal' in reproduction ? usual.started && !usual.started.refusal : usual.tried?.result.ok;
  if (!isAllowed) return [];
  const departed = setup.world.choices.filter(({ index, unknown }) => index > 0 && !unknown.isOpen);
  const usualChoices = departed.filter(({ unknown }) => !usual.setup.world.departures.has(unknown.name));
  return usualChoices.map(({ unknown }) => unknown.possibilities[0].clause);
}

const isPlaceMadeUp = ({ reproduction }: Finding): boolean =>
  'obstacle' in reproduction && reproduction.obstacle.paths.some((path) => isBelow(path, SOME_WORKDIR));

function goalForAll(finding: Finding, all: readonly Finding[]): Goal | undefined {
  const alike = all.filter((each) => each.subject === finding.subject && (each === finding || !isPlaceMadeUp(each)));
  const goals = alike.flatMap(({ reproduction }) => ('goal' in reproduction ? reproduction.goal : []));
  if (goals.length < 2) return undefined;
  return { steps: goals.flatMap(({ steps }) => steps), earlySteps: goals.flatMap(({ earlySteps = [] }) => earlySteps) };
}
