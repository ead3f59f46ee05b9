import { statSync } from 'node:fs';
import { join } from 'node:path';
import { InputError, oneOf, type Ids } from '../../../syscalls/api/index.js';
import { oci, type ContainerFailure, type ContainerProcess } from '../../oci/oci.js';
import { ScenarioError } from '../../scenario/model.js';
import { alignColumns, wrap } from '../../text/layout.js';
import { paint } from '../colours.js';
import { backgroundFlag, overridesFrom, userFlag, type SystemFlags } from '../common.js';
import { displayName, EXIT, readInput, stderr, stdout } from '../io.js';
import { writeJson } from '../json.js';
import { colourLine } from './run.js';

interface Flags extends SystemFlags {
  readonly runtime: string;
  readonly user?: string;
  readonly userName?: string;
  readonly subuid?: string;
  readonly subgid?: string;
  readonly background?: string[];
  readonly scenario?: boolean;
  readonly json?: boolean;
}

export function main(given: string, flags: Flags): number {
  const path =
    given !== '-' && statSync(given, { throwIfNoEntry: false })?.isDirectory() ? join(given, 'config.json') : given;
  const file = displayName(path);
  const { kernel, behaviours } = overridesFrom(flags);
  const [subuid, subgid] = [flags.subuid, flags.subgid].map((name) =>
    name === undefined ? undefined : readInput(name),
  );
  const options = {
    file,
    kernel,
    behaviours,
    subuid,
    subgid,
    ...userFlag(flags.user),
    userName: flags.userName,
    background: backgroundFlag(flags.background),
  };
  const report = withRealNames(flags, () =>
    oci(readInput(path), { ...options, runtime: oneOf('runtime', flags.runtime, ['runc', 'crun'] as const) }),
  );

  const { process, failure } = report;
  const verdict = `${report.runtime} on Linux ${report.kernel}: the container ${report.starts ? 'starts' : 'does not start'}`;
  const details = [
    ...(process ? describeProcess(process) : describeFailure(failure as ContainerFailure, file)),
    ...report.warnings.map((text) => ['warning', text]),
  ];
  const summary = [paint.bold(verdict), '', ...labelled(details), '', report.notModelled];
  if (flags.json) writeJson(report);
  else if (!flags.scenario) stdout.lines(summary);
  else {
    stdout.lines(report.scenario.trimEnd().split('\n').map(colourLine));
    if (failure || report.warnings.length > 0) stderr.lines(summary);
  }
  return report.starts ? EXIT.yes : EXIT.no;
}

/** The library knows the two files only as subuid and subgid. */
function withRealNames<Value>(flags: Flags, work: () => Value): Value {
  try {
    return work();
  } catch (error) {
    const path = error instanceof ScenarioError ? flags[error.file as 'subuid' | 'subgid'] : undefined;
    throw typeof path === 'string' ? new InputError((error as Error).message.replace(/^\w+/, () => path)) : error;
  }
}

function labelled(rows: readonly string[][]): string[] {
  return alignColumns(
    rows.flatMap(([label = '', text = '']) =>
      wrap(text, stdout.width - 14).map((line, index) => [index === 0 ? label : '', line]),
    ),
  );
}

function describeProcess({ inside, outside, capabilities, noNewPrivs }: ContainerProcess): string[][] {
  const spell = (ids: Ids): string => [...new Set(Object.values(ids))].join(',');
  const both = (own: string, host: string): string => `${own} inside, ${host} on the host`;
  return [
    ['uid', both(spell(inside.uid), spell(outside.uid))],
    ['gid', both(spell(inside.gid), spell(outside.gid))],
    ['groups', inside.groups.length > 0 ? both(inside.groups.join(','), outside.groups.join(',')) : 'none'],
    ...Object.entries(capabilities).map(([set, names]) => [set, names.join(', ') || 'none']),
    ['no_new_privs', noNewPrivs ? 'yes' : 'no'],
  ];
}

function describeFailure({ step, errno, reason, field, line, fix }: ContainerFailure, file: string): string[][] {
  return [
    ...(step ? [['step', `${step} = -1 ${errno}`]] : []),
    ['cause', reason],
    ['field', `${field} (${file}:${line})`],
    ['fix', fix],
  ];
}
