import { checkScenarios, type ScenarioCheck } from '../../explore/check.js';
import { loadScenarios, notice, numberFlag, overridesFrom, type SystemFlags } from '../common.js';
import { EXIT, stderr, stdout } from '../io.js';
import { writeJson } from '../json.js';
import { colourLine } from './run.js';

interface Flags extends SystemFlags {
  readonly never: string[];
  readonly task: string;
  readonly maxStates?: string;
  readonly execve: boolean;
  readonly json?: boolean;
}

export function main(path: string, flags: Flags): number {
  const maxStates = flags.maxStates === undefined ? undefined : numberFlag('--max-states', flags.maxStates, 1);
  const report = checkScenarios(loadScenarios(path), {
    ...overridesFrom(flags),
    never: flags.never,
    task: flags.task,
    execve: flags.execve,
    maxStates,
  });
  report.notices.forEach(notice);
  const has = (verdict: string): boolean => report.scenarios.some((each) => each.verdict === verdict);

  if (flags.json) writeJson(report);
  for (const result of flags.json ? [] : report.scenarios) {
    // Beside a witness, standard output must stay a scenario.
    const output = result.verdict === 'holds' && !has('violated') ? stdout : stderr;
    output.lines(describe(result, flags.never.join(' or ')));
    if (result.witness) stdout.lines(result.witness.trimEnd().split('\n').map(colourLine));
  }
  return has('violated') ? EXIT.no : has('incomplete') ? EXIT.badInput : EXIT.yes;
}

function describe({ name, verdict, goal, states, transitions, searched }: ScenarioCheck, never: string): string[] {
  const prefix = name === undefined ? '' : `${name}: `;
  if (verdict === 'violated') return [`${prefix}violated: ${goal} can be reached`];
  if (verdict === 'incomplete')
    return [
      `${prefix}no verdict: the search was cut short after ${states - 1} states and ${transitions} calls; raise --max-states`,
    ];
  return [
    `${prefix}holds: ${never} cannot be reached (${states} ${states === 1 ? 'state' : 'states'}, ${transitions} calls tried)`,
    `  threads: ${searched.threads.join(', ')}`,
    `  calls:   ${searched.calls.join(', ')}`,
    `  uids:    ${searched.uids.join(', ')}`,
    `  gids:    ${searched.gids.join(', ')} (setgroups: none, each one, all)`,
    `  execve:  ${searched.files.map((file) => JSON.stringify(file)).join(', ') || 'none'}`,
    '  not searched: fork, exit, prctl, user namespaces, other processes, programs that it writes itself',
  ];
}
