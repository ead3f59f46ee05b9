import type { ScenarioError } from '../../scenario/model.js';
import { EXPLANATION } from '../../scenario/parse.js';
import { runScenarios, type ScenarioReport } from '../../scenario/run.js';
import { paint, paintError } from '../colours.js';
import { loadScenarios, notice, overridesFrom, type SystemFlags } from '../common.js';
import { EXIT, stderr, stdout } from '../io.js';
import { writeJson } from '../json.js';

interface Flags extends SystemFlags {
  readonly explain?: boolean;
  readonly posix?: boolean;
  readonly json?: boolean;
}

export function colourLine(text: string): string {
  if (!paint.isOn) return text;
  if (text.startsWith('#')) return text.startsWith(EXPLANATION) ? paint.cyan(text) : paint.dim(text);
  return text.startsWith('scenario ')
    ? paint.bold(text)
    : text.replace(/(?<=\) = )(-1 E\w+|\? SIG\w+)$/, (failure) => paint.red(failure));
}

export function main(paths: string[], flags: Flags): number {
  const options = { ...overridesFrom(flags), explain: flags.explain && !flags.json, posix: flags.posix };
  const scenarios: ScenarioReport[] = [];
  const errors: ScenarioError[] = [];
  const notices = new Set<string>();
  let failures = 0;
  runScenarios(paths.map(loadScenarios), options, {
    line: (text) => flags.json || stdout.line(colourLine(text)),
    scenario: flags.json ? (report) => scenarios.push(report) : undefined,
    notice: (message) => notices.add(message) && notice(message),
    failure: (message) => {
      failures++;
      stderr.line(message.replace(/^.*/, (place) => paintError.red(place)));
    },
    error: (error) => {
      errors.push(error);
      stderr.line(error.message);
    },
  });

  if (failures > 0) stderr.line(`${failures} ${failures === 1 ? 'expectation' : 'expectations'} failed`);
  if (flags.json) {
    const faults = errors.map(({ file, line, column, problem }) => ({ file, line, column, problem }));
    writeJson({ ok: failures + errors.length === 0, notices: [...notices], errors: faults, scenarios });
  }
  return errors.length > 0 ? EXIT.badInput : failures > 0 ? EXIT.no : EXIT.yes;
}
