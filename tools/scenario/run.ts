import { isRule, type CallResult, type Kernel } from '../../syscalls/api/index.js';
import { ScenarioError } from '../input/errors.js';
import { checkOptionNames } from '../input/options.js';
import { EXPLANATION, questionsAbout, stepText, type Scenario, type Step } from './model.js';
import { SCENARIO_OPTIONS, bootFor, overridesOf, type ScenarioOptions } from './options.js';
import { parseScenarios } from './parse.js';
import { Player, type PlayedStep } from './play.js';
import { parseEdition, portabilityRemarks, type PosixEdition } from './posix.js';
import { explain, idNamesOf, type IdNames } from './textbook/named-ids.js';
import { TranscriptFrame } from './transcript.js';

/** How to run scenarios. */
export interface RunOptions extends ScenarioOptions {
  /** Adds each step's explanation to the transcript. */
  readonly explain?: boolean;
  /** Marks calls that are not portable: by POSIX.1-2001 for `true`, or by the edition of that year. */
  readonly posix?: boolean | 2001 | 2024;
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
  /** The operating system. */
  readonly system: string;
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
  /** A failed expectation: its place and step, and then indented lines. */
  failure(heading: string, details: readonly string[]): void;
  notice(message: string): void;
  /** Called to end a scenario that cannot go on. If it returns, the next scenario runs. */
  error(error: ScenarioError): void;
  /** Called as each scenario starts, with a report that has no steps yet. */
  scenario?(report: ScenarioReport): void;
  step?(report: StepReport): void;
}

/** Runs the scenarios in a text. Throws a {@link ScenarioError} if it is not a valid scenario. */
export function run(source: string | Uint8Array, options: RunOptions = {}): RunReport {
  checkOptionNames(options, [...SCENARIO_OPTIONS, 'explain', 'posix', 'setup']);
  const lines: string[] = [];
  const failures: string[] = [];
  const notices = new Set<string>();
  const scenarios: ScenarioReport[] = [];
  runScenarios([parseScenarios(source, options.file)], options, {
    line: (text) => lines.push(`${text}\n`),
    failure: (heading, details) => failures.push([heading, ...details].join('\n')),
    notice: (message) => notices.add(message),
    scenario: (report) => scenarios.push(report),
    step: (report) => scenarios.at(-1)?.steps.push(report),
    error: (error) => {
      throw error;
    },
  });
  return { ok: failures.length === 0, transcript: lines.join(''), failures, notices: [...notices], scenarios };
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
  const kernel = bootFor(scenario, overridesOf(options));
  options.setup?.(kernel);
  for (const notice of [...kernel.notices, ...questionsAbout(scenario)]) sink.notice(notice);
  for (const text of frame.opening(scenario)) sink.line(text);
  sink.scenario?.({
    file: scenario.file,
    name: scenario.name,
    system: kernel.system,
    kernel: kernel.version,
    arch: kernel.system === 'linux' ? kernel.arch : 'native',
    libc: kernel.libc,
    steps: [],
  });

  const runner = new StepRunner(scenario, kernel, options, sink);
  for (const line of scenario.lines) {
    if (line.kind === 'step') runner.run(line);
    else for (const text of frame.other(line)) sink.line(text);
  }
}

/** Plays the steps of one scenario, and tells a sink what came of each. */
class StepRunner {
  private readonly file: string;
  private readonly player: Player;
  private readonly names: IdNames | undefined;
  private readonly explains: boolean;
  private readonly edition: PosixEdition | undefined;
  private hasFailed = false;
  private mayHoldLease = false;

  constructor(
    scenario: Scenario,
    kernel: Kernel,
    options: RunOptions,
    private readonly sink: RunSink,
  ) {
    this.file = scenario.file;
    this.player = new Player(kernel, scenario.file);
    this.names = idNamesOf(scenario);
    this.explains = options.explain ?? false;
    const year = options.posix === true ? 2001 : options.posix;
    this.edition = year ? parseEdition(String(year)) : undefined;
  }

  run(step: Step): void {
    // After a failed expectation, a missing task is a consequence and not a fault of the file.
    const missing = this.hasFailed ? this.player.missingTask(step) : undefined;
    if (missing) return this.skip(step, missing.problem);

    const played = this.player.play(step);
    const remarks = this.edition && portabilityRemarks(played, this.player.kernel, this.edition);
    this.sink.step?.(reportOf(played, remarks));
    this.transcribe(played, remarks);
    this.giveNotices(played);
    if (!played.isAsExpected) this.fail(played);
  }

  private skip(step: Step, problem: string): void {
    this.sink.line(`# not run: ${stepText(step)}`);
    this.sink.failure(`${this.file}:${step.line}: ${stepText(step)}`, [`  not run: ${problem}`]);
  }

  private transcribe(played: PlayedStep, remarks: readonly string[] | undefined): void {
    const { sink } = this;
    sink.line(`${stepText(played.step)} = ${played.actual}`);
    if (this.explains) for (const text of explain(played, this.names)) sink.line(EXPLANATION + text);
    if (remarks) for (const text of remarks) sink.line(`${EXPLANATION}not portable: ${text}`);
  }

  private giveNotices({ step, result }: PlayedStep): void {
    if (result.errno === 'ENOSYS' && isRule(result.reason, 'not-in-table', 'not-on-this-system'))
      this.sink.notice(result.reason.text);
    // Notes take time to work out. Only a library function can race, and only fcntl takes a lease.
    this.mayHoldLease ||= result.call === 'fcntl';
    if (result.syscalls.length === 0 && !this.mayHoldLease) return;
    const doubt = result.notes.find((note) => isRule(note, 'libc-order-matters', 'lease-not-broken'));
    if (doubt) this.sink.notice(`${this.file}:${step.line}: ${doubt.text}`);
  }

  private fail(played: PlayedStep): void {
    this.hasFailed = true;
    const { step, actual } = played;
    const reason =
      explain(played, this.names).join('\n            ') ||
      'The call succeeded and changed nothing; --explain shows what the earlier steps did.';
    this.sink.failure(`${this.file}:${step.line}: ${stepText(step)}`, [
      `  expected: ${step.expectation?.text}`,
      `  actual:   ${actual}`,
      `  reason:   ${reason}`,
    ]);
  }
}

function reportOf({ step, result, actual, isAsExpected }: PlayedStep, posix: string[] | undefined): StepReport {
  return {
    line: step.line,
    step: stepText(step),
    expected: step.expectation?.text,
    actual,
    ok: isAsExpected,
    posix,
    result,
  };
}
