import { capabilityBit, type Arch, type CallResult, type Kernel } from '../../syscalls/api/index.js';
import { ScenarioError, stepText, type Scenario } from './model.js';
import { EXPLANATION, parseScenarios } from './parse.js';
import { bootFor, Player, type Overrides, type PlayedStep } from './play.js';
import { portabilityRemarks } from './posix.js';
import { TranscriptFrame } from './transcript.js';

/** What is common to everything that takes a scenario. */
export interface ScenarioOptions {
  /** The name that errors give the text. */
  readonly file?: string;
  /** Overrides the `kernel` directive. */
  readonly kernel?: string;
  /** Overrides the `arch` directive. */
  readonly arch?: Arch;
  /** Overrides the `libc` directive. */
  readonly libc?: string;
  /** Switches behaviours by name, over any `behaviour` directive. */
  readonly behaviours?: Readonly<Record<string, boolean>>;
}

/** How to run scenarios. */
export interface RunOptions extends ScenarioOptions {
  /** Adds each step's explanation to the transcript. */
  readonly explain?: boolean;
  /** Marks calls that are not portable. */
  readonly posix?: boolean;
  /** Called with each freshly booted kernel, for instance to install handlers or listeners. */
  readonly setup?: (kernel: Kernel) => void;
}

/** One step and what came of it. */
export interface StepReport {
  /** Its line in the file. */
  readonly line: number;
  /** The task and the call, as typed. */
  readonly step: string;
  /** What the file expected, if anything. */
  readonly expected: string | undefined;
  /** The result, spelled as in a transcript. */
  readonly actual: string;
  /** False if an expectation failed. */
  readonly ok: boolean;
  /** With the `posix` option, how the call is not portable. */
  readonly posix: readonly string[] | undefined;
  /** The result with its reason and changes. */
  readonly result: CallResult;
}

/** One scenario's run. */
export interface ScenarioReport {
  /** The name of its file. */
  readonly file: string;
  /** The name on its `scenario` line. */
  readonly name: string | undefined;
  /** The version that it ran on. */
  readonly kernel: string;
  /** The ABI. */
  readonly arch: string;
  /** The C library. */
  readonly libc: string;
  /** The steps that ran. */
  readonly steps: StepReport[];
}

/** The outcome of {@link run}. */
export interface RunReport {
  /** Whether every expectation held. */
  readonly ok: boolean;
  /** The scenario again, with every result filled in. */
  readonly transcript: string;
  /** For each failed expectation a message with its place, both values and the reason. */
  readonly failures: string[];
  /** What you should know about how versions were read. */
  readonly notices: string[];
  /** Every scenario, step by step. */
  readonly scenarios: ScenarioReport[];
}

/** Where a run's output goes, as it is made. */
export interface RunSink {
  line(text: string): void;
  failure(message: string): void;
  notice(message: string): void;
  /** Called to end a scenario that cannot go on. If it returns, the next scenario runs. */
  error(error: ScenarioError): void;
  /** If given, it gets each scenario's report, whose steps then fill up. */
  scenario?(report: ScenarioReport): void;
}

/** Runs the scenarios in a text. Throws a {@link ScenarioError} if it is not a valid scenario. */
export function run(source: string | Uint8Array, options: RunOptions = {}): RunReport {
  const lines: string[] = [];
  const failures: string[] = [];
  const notices = new Set<string>();
  const scenarios: ScenarioReport[] = [];
  runScenarios([parseScenarios(source, options.file)], options, {
    line: (text) => lines.push(`${text}\n`),
    failure: (message) => failures.push(message),
    notice: (message) => notices.add(message),
    scenario: (report) => scenarios.push(report),
    error: (error) => {
      throw error;
    },
  });
  return { ok: failures.length === 0, transcript: lines.join(''), failures, notices: [...notices], scenarios };
}

export function overridesOf({ kernel, arch, libc, behaviours }: ScenarioOptions): Overrides {
  return { kernel, arch, libc, behaviours };
}

export function runScenarios(files: readonly (readonly Scenario[])[], options: RunOptions, sink: RunSink): void {
  const frame = new TranscriptFrame(overridesOf(options), files.length === 1);
  for (const scenario of files.flat()) {
    try {
      runScenario(scenario, frame, options, sink);
    } catch (error) {
      if (!(error instanceof ScenarioError)) throw error;
      sink.error(error);
    }
  }
}

function runScenario(scenario: Scenario, frame: TranscriptFrame, options: RunOptions, sink: RunSink): void {
  const { file, name } = scenario;
  const kernel = bootFor(scenario, overridesOf(options));
  options.setup?.(kernel);
  for (const notice of kernel.notices) sink.notice(notice);
  for (const text of frame.opening(scenario)) sink.line(text);
  const steps: StepReport[] = [];
  sink.scenario?.({ file, name, kernel: kernel.version, arch: kernel.arch, libc: kernel.libc, steps });

  const player = new Player(kernel, file);
  let hasFailed = false;
  for (const line of scenario.lines) {
    if (line.kind !== 'step') {
      for (const text of frame.other(line)) sink.line(text);
      continue;
    }
    // After a failed expectation, a missing task is a consequence and not a fault of the file.
    const missing = hasFailed ? player.missingTask(line) : undefined;
    if (missing) {
      sink.line(`# not run: ${stepText(line)}`);
      sink.failure(`${file}:${line.line}: ${stepText(line)}\n  not run: ${missing.problem}`);
      continue;
    }
    const played = player.play(line);
    const report = reportOf(played, options.posix ? kernel : undefined);
    if (sink.scenario) steps.push(report);
    writeStep(report, options, sink);
    const race =
      played.result.syscalls.length > 0 && played.result.notes.find(({ rule }) => rule === 'libc-order-matters');
    if (race) sink.notice(`${file}:${line.line}: ${race.text}`);
    if (!report.ok) sink.failure(describeMismatch(file, report));
    hasFailed ||= !report.ok;
  }
}

function reportOf(played: PlayedStep, posixKernel: Kernel | undefined): StepReport {
  const { step, result, before, isAsExpected } = played;
  const wasPrivileged = (kind: 'uid' | 'gid'): boolean =>
    posixKernel?.behaviours.includes('capabilities')
      ? (before.effective & capabilityBit[kind === 'uid' ? 'CAP_SETUID' : 'CAP_SETGID']) !== 0n
      : before.uid.effective === 0;
  const posix = posixKernel && portabilityRemarks(played, wasPrivileged);
  return {
    line: step.line,
    step: stepText(step),
    expected: step.expectation?.text,
    actual: result.text,
    ok: isAsExpected,
    posix,
    result,
  };
}

function writeStep({ step, actual, result, posix }: StepReport, { explain }: RunOptions, sink: RunSink): void {
  sink.line(`${step} = ${actual}`);
  if (explain) for (const text of result.explanation) sink.line(EXPLANATION + text);
  for (const text of posix ?? []) sink.line(`${EXPLANATION}not portable: ${text}`);
  if (result.errno === 'ENOSYS' && result.reason.rule === 'not-in-table') sink.notice(result.reason.text);
}

function describeMismatch(file: string, { line, step, expected, actual, result }: StepReport): string {
  const { explanation } = result;
  const why =
    explanation.length > 0
      ? explanation
      : ['The call succeeded and changed nothing; --explain shows what the earlier steps did.'];
  return [
    `${file}:${line}: ${step}`,
    `  expected: ${expected}`,
    `  actual:   ${actual}`,
    `  reason:   ${why.join('\n            ')}`,
  ].join('\n');
}
