// The cases of advice.js, config-fixes.js and the two files of remedies, and what `why` advises for each.
import { why } from 'credsim';
import { ADVICE } from './advice.js';
import { INPUT_FILES } from './cases.js';
import { CONFIG_FIXES } from './config-fixes.js';
import { HOST_REMEDIES } from './host-remedies.js';
import { caseOf } from './inputs.js';
import { REMEDIES } from './remedies.js';

export const ADVISED = Object.entries({ ...ADVICE, ...CONFIG_FIXES, ...REMEDIES, ...HOST_REMEDIES }).map(
  ([name, [parts, ways]]) => caseOf(name, [...parts, { ways }]),
);

/** Every fix and remedy that a user gets who pastes what the launch printed. Only a config's case has `options`. */
export function adviceFor({ format, input, said, also = '', cutAt, options }, printed) {
  const unfinished = cutAt ? `\n\`\`\`\n${input.slice(0, input.indexOf(cutAt))}` : '';
  const report = `${said ?? also}\n\n${printed}\n${unfinished}`;
  const moreInputs = said === undefined && !cutAt ? [{ file: INPUT_FILES[format], source: input }] : [];
  const { symptoms = [], failure } = why(report, { file: 'report.md', moreInputs, ...options });
  return symptoms
    .flatMap(({ fixes, otherwise, remedy, suspects }) => [
      ...fixes,
      ...otherwise.flatMap((other) => other.fixes),
      remedy,
      ...suspects.map((suspect) => suspect.remedy),
    ])
    .concat(failure?.fix)
    .filter(Boolean);
}
