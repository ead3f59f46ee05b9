// Takes all that was given, in any order, and sorts it into processes, errors and evidence.

import { ScenarioError } from '../../input/errors.js';
import { clueTo, NO_EVIDENCE, type Clue, type Evidence } from '../evidence/evidence.js';
import { readEvidence } from '../evidence/read.js';
import { withImage } from '../image/attach.js';
import { isCutOff, lastLineOf, THE_REST, withoutLastLine } from '../paste/cut-off.js';
import { partsOf, type PastedDocument, type PastedParts } from '../paste/parts.js';
import { workaroundsIn } from '../paste/workarounds.js';
import type { WhyOptions } from '../report.js';
import { failAt, type NamedText } from '../settings.js';
import type { Subject } from '../subject.js';
import { complaintIn } from '../symptoms/complaint.js';
import { readSymptoms } from '../symptoms/read.js';
import type { Symptom } from '../symptoms/symptom.js';
import { GivenTexts } from './companions.js';
import { READERS } from './formats.js';
import { plainText, whyUnread } from './input.js';
import type { InputText, FormatReader } from './reader.js';
import { withCallersVariables } from './caller-variables.js';

const MAX_FILES = 50;
const MAX_SUBJECTS = 200;
const MAX_SETTINGS = 2000;
const MAX_SYMPTOMS = 20;

export interface Case {
  readonly subjects: readonly Subject[];
  readonly symptoms: readonly Symptom[];
  /** Words that tell of a refusal, beside processes and no error line. */
  readonly complaint?: Symptom;
  readonly evidence: Evidence;
  /** Whether its processes come from a saved report, which is seldom in the folder that it tells of. */
  readonly isReported?: boolean;
  /** Whether it is a bug report with a title, which is seldom read on the machine that it tells of. */
  readonly isFromElsewhere?: boolean;
  /** The files and documents that gave nothing, each with the reason. */
  readonly unread: readonly string[];
}

export const caseOfProcess = (subject: Subject): Case => ({
  subjects: [subject],
  symptoms: [],
  evidence: NO_EVIDENCE,
  unread: [],
});

interface GivenFile extends PastedParts, Pick<WhyOptions, 'dropIns'> {
  readonly whole: NamedText;
}

/** What adds to another document comes after it, so that the other can take it. */
const READING_ORDER: readonly PastedDocument['kind'][] = [
  'command',
  'manifest',
  'unit',
  'dockerfile',
  'status',
  'script',
];

/** Without such a word, nothing suggests that an error's path is on a volume. */
const TELLS_OF_VOLUME = /pvc|persist|volume|mount|fsgroup|storage|statefulset/i;

const COMPOSES_PODMAN = ['podman', 'podman-compose'] as const;

const hasWords = ({ text }: NamedText): boolean => /\S/.test(text);

/** A comment or root's prompt has the same mark, but no empty line below it, or it is a part of a document. */
const hasTitle = ({ loose }: GivenFile): boolean => /^#{1,3} \S+ .{1,300}\n\n/.test(loose.text);

export function readCase(source: string | Uint8Array, given: WhyOptions): Case {
  const main = { file: given.file ?? 'input', source, dropIns: given.dropIns };
  const inputs = [main, ...(given.moreInputs ?? [])];
  const top = { file: main.file, line: 1 };
  if (inputs.length > MAX_FILES) failAt(top, `more than ${MAX_FILES} files, which is the limit of why`);
  const files = inputs.map((input): GivenFile => {
    const whole = plainText(input.source, input.file);
    return { ...partsOf(whole), whole, dropIns: input.dropIns };
  });

  const worded = files.map(({ loose }) => loose).filter(hasWords);
  const symptoms = mostTelling(worded.flatMap(readSymptoms));
  try {
    const [complaint] = symptoms.length === 0 ? worded.flatMap(complaintIn) : [];
    return { ...caseOf(files, symptoms, given), complaint };
  } catch (error) {
    // Words about permissions are the last resort, since they may as well stand beside a process that is only to be probed.
    const [complaint] = error instanceof ScenarioError && symptoms.length === 0 ? worded.flatMap(complaintIn) : [];
    if (!complaint) throw error;
    return caseOf(files, [complaint], given);
  }
}

/** A claim is seldom read-only, so it is no guess for that error. */
const pathOnClaim = ({ path, errno }: Symptom): string[] => (path === undefined || errno === 'EROFS' ? [] : [path]);

function caseOf(files: readonly GivenFile[], allSymptoms: readonly Symptom[], given: WhyOptions): Case {
  const top = { file: given.file ?? 'input', line: 1 };
  const looseTexts = files.map(({ loose }) => loose);
  const symptoms = allSymptoms.slice(0, MAX_SYMPTOMS);
  const evidence = looseTexts.some(hasWords) ? readEvidence(looseTexts, symptoms.length > 0) : NO_EVIDENCE;
  const reading = new DocumentReading(files, withCallersVariables(given, evidence), symptoms, evidence);
  const subjects = reading.readAll();

  if (subjects.length + symptoms.length === 0) failAt(top, whyUnread(files[0]?.whole.text ?? ''));
  if (subjects.length > MAX_SUBJECTS) failAt(top, `more than ${MAX_SUBJECTS} containers, which is credsim's limit`);
  const tooLong = subjects.find(({ settings }) => settings.length > MAX_SETTINGS);
  if (tooLong) failAt(tooLong, `more than ${MAX_SETTINGS} settings, which is credsim's limit`);

  const unread = [...reading.problems, ...reading.idleFiles(allSymptoms, evidence)];
  if (allSymptoms.length > symptoms.length) unread.push(`the errors after the first ${MAX_SYMPTOMS}`);
  const described = files.filter(({ documents }) => documents.length > 0);
  const isReported = symptoms.length > 0 && described.every(({ loose }) => hasWords(loose) && loose.file !== 'stdin');
  const clues = [...evidence.clues, ...reading.clues];
  return {
    subjects,
    symptoms,
    evidence: { ...evidence, clues },
    unread,
    isReported,
    isFromElsewhere: files.some(hasTitle),
  };
}

/** Words about an error count only where no file has the line itself. */
function mostTelling(symptoms: readonly Symptom[]): readonly Symptom[] {
  const telling = symptoms.filter(({ action, path }) => action !== 'unknown' || path !== undefined);
  return telling.length > 0 ? telling : symptoms;
}

/** Hands each document to the reader of its format. */
class DocumentReading {
  readonly problems: string[] = [];
  /** A document that is set aside still tells what starts the process. */
  readonly clues: Clue[] = [];
  private readonly texts: GivenTexts;

  constructor(
    private readonly files: readonly GivenFile[],
    private readonly options: WhyOptions,
    /** With an error to explain, a fragment that cannot be read ends nothing. */
    private readonly symptoms: readonly Symptom[],
    private readonly evidence: Evidence,
  ) {
    const texts = files.flatMap(({ documents, whole }): readonly NamedText[] =>
      documents.length > 0 ? documents : [whole],
    );
    this.texts = new GivenTexts(texts, (path) => this.fromDisk(path));
  }

  readAll(): Subject[] {
    if (this.symptoms.length > 0) this.setWorkaroundsAside();
    const subjects: Subject[] = [];
    const documents = this.files.flatMap((file) => file.documents.map((document) => ({ document, file })));
    for (const { document, file } of documents.toSorted((a, b) => rankOf(a.document) - rankOf(b.document))) {
      // Beside what starts a process, a status is only what came of that.
      const isRedundant = document.kind === 'status' && subjects.length > 0;
      if (this.texts.isUnread(document) && !isRedundant) subjects.push(...this.read(document, file));
    }
    return subjects;
  }

  /** The files from which nothing at all was taken. */
  idleFiles(symptoms: readonly Symptom[], { files, accounts, identities, mounts, clues }: Evidence): string[] {
    const used = new Set([symptoms, files, accounts, identities, mounts, clues].flat().map(({ file }) => file));
    const idle = this.files.filter(({ documents, whole }) => {
      const parts = documents.length > 0 ? documents : [whole];
      return !used.has(whole.file) && parts.every((part) => this.texts.isUnread(part));
    });
    return idle.map(({ whole }) => `${whole.file}, in which credsim found nothing that it knows`);
  }

  private setWorkaroundsAside(): void {
    for (const { document, line } of this.files.flatMap(workaroundsIn)) {
      this.texts.take(document);
      this.problems.push(`${document.file}:${line} (the text gives it as what helps)`);
      this.clues.push({ file: document.file, line, kind: launcherOf(document), text: document.kind });
    }
  }

  private read(document: PastedDocument, { whole, dropIns }: GivenFile): Subject[] {
    const reader = READERS.findLast((each) => each.recognises(document.text));
    if (!reader || document.kind === 'script') return [];
    this.texts.take(document);
    const { file, text } = document;
    const input: InputText = {
      file,
      text,
      options: { ...this.options, dropIns },
      companions: this.texts.companionsOf(document),
      errorPaths: TELLS_OF_VOLUME.test(whole.text) ? this.symptoms.flatMap(pathOnClaim) : [],
      isDockerPodman: clueTo('podman-as-docker', this.evidence) !== undefined,
      isComposePodman: COMPOSES_PODMAN.some((kind) => clueTo(kind, this.evidence)),
    };
    if (text === whole.text || this.symptoms.length === 0) return subjectsOf(reader, input);

    const line = lastLineOf(text);
    let subjects = unlessBroken(reader, input);
    const isManifest = document.kind === 'manifest';
    // The commands above one that the paste cuts off are whole.
    const mayBeCut = isManifest || (document.kind === 'command' && line === lastLineOf(whole.text));
    const breaksAtEnd = subjects instanceof ScenarioError && mayBeCut && subjects.line >= line;
    if (subjects instanceof ScenarioError)
      this.problems.push(`${file}:${Math.min(subjects.line, line)} (${subjects.problem})`);
    if (breaksAtEnd) subjects = unlessBroken(reader, { ...input, text: withoutLastLine(text) });
    if (subjects instanceof ScenarioError || (breaksAtEnd && subjects.length === 0)) {
      this.clues.push({ file, line, kind: launcherOf(document), text: document.kind });
      return [];
    }
    // Only the last of its containers can have lost settings.
    if ((breaksAtEnd && isManifest) || isCutOff(document, whole.text))
      subjects.at(-1)?.notes.leaveOut({ text: THE_REST, line }, 'is cut off, and may set a user or a volume.');
    return subjects;
  }

  private fromDisk(path: string): NamedText | undefined {
    const source = this.options.readFile?.(path);
    return source === undefined ? undefined : plainText(source, path);
  }
}

function subjectsOf(reader: FormatReader, input: InputText): Subject[] {
  const subjects = reader.read(input);
  return subjects.map((subject) => withImage(subject, input, subjects));
}

function unlessBroken(reader: FormatReader, input: InputText): Subject[] | ScenarioError {
  try {
    return subjectsOf(reader, input);
  } catch (error) {
    if (error instanceof ScenarioError) return error;
    throw error;
  }
}

function launcherOf({ kind, text }: PastedDocument): Clue['kind'] {
  if (kind === 'unit' && !text.includes('[Container]')) return 'service';
  return /securityContext/i.test(text) ? 'kubernetes' : 'container';
}

function rankOf({ kind, file }: PastedDocument): number {
  return READING_ORDER.indexOf(kind) + (/[.-]override\./.test(file) ? 0.5 : 0);
}
