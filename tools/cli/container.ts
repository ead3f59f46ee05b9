import { decodeCapabilities, describeCapabilities, InputError, type Ids } from '../../syscalls/api/index.js';
import type { ContainerFailure, OciOptions } from '../oci/oci.js';
import type { ContainerProcess } from '../oci/process.js';
import { ScenarioError } from '../scenario/model.js';
import { alignColumns, wrap } from '../text/layout.js';
import {
  backgroundFlag,
  directivesFrom,
  limitsFlag,
  numberFlag,
  overridesFrom,
  userFlag,
  type SystemFlags,
} from './common.js';
import { readInput, stdout } from './io.js';

/** The flags that say who calls a runtime or a launcher, and on what machine. */
export interface CallerFlags extends SystemFlags {
  readonly user?: string;
  readonly userName?: string;
  readonly subuid?: string;
  readonly subgid?: string;
  readonly background?: string[];
  readonly limit?: string[];
  readonly sysctl?: string[];
  readonly threads?: string;
}

export function callerOptions(flags: CallerFlags): OciOptions {
  const { kernel, behaviours } = overridesFrom(flags);
  const [subuid, subgid] = [flags.subuid, flags.subgid].map((name) =>
    name === undefined ? undefined : readInput(name),
  );
  return {
    ...{ kernel, behaviours, subuid, subgid, ...userFlag(flags.user), userName: flags.userName },
    background: backgroundFlag(flags.background),
    sysctls: directivesFrom({ sysctl: flags.sysctl }).sysctls,
    limits: Object.fromEntries(Object.entries(limitsFlag(flags.limit) ?? {}).map(([name, [, hard]]) => [name, hard])),
    threads: flags.threads === undefined ? undefined : numberFlag('--threads', flags.threads, 1, 1000),
  };
}

/** A verdict with its conditions, which belong in the headline. */
export function spellVerdict(starts: boolean, conditions: readonly string[]): string {
  if (conditions.length === 0) return starts ? 'starts' : 'does not start';
  return `${starts ? 'starts if' : 'does not start unless'} ${conditions.join(', and ')}`;
}

/** The library knows the two files only as subuid and subgid. */
export function withRealNames<Value>(flags: CallerFlags, work: () => Value): Value {
  try {
    return work();
  } catch (error) {
    const path = error instanceof ScenarioError ? flags[error.file as 'subuid' | 'subgid'] : undefined;
    throw typeof path === 'string' ? new InputError((error as Error).message.replace(/^\w+/, () => path)) : error;
  }
}

export function labelled(rows: readonly string[][]): string[] {
  return alignColumns(
    rows.flatMap(([label = '', text = '']) =>
      wrap(text, stdout.width - 14).map((line, index) => [index === 0 ? label : '', line]),
    ),
  );
}

export function processRows({ inside, outside, capabilities, noNewPrivs }: ContainerProcess): string[][] {
  const spell = (ids: Ids): string => [...new Set(Object.values(ids))].join(',');
  const both = (own: string, host: string): string => `${own} inside, ${host} on the host`;
  return [
    ['uid', both(spell(inside.uid), spell(outside.uid))],
    ['gid', both(spell(inside.gid), spell(outside.gid))],
    ['groups', inside.groups.length > 0 ? both(inside.groups.join(','), outside.groups.join(',')) : 'none'],
    ...Object.entries(capabilities).map(([set, names]) => [
      set,
      names.length > 20 ? describeCapabilities(decodeCapabilities(names)) : names.join(', ') || 'none',
    ]),
    ['no_new_privs', noNewPrivs ? 'yes' : 'no'],
  ];
}

export function failureRows({ step, errno, reason, field, line, fix }: ContainerFailure, file: string): string[][] {
  return [
    ...(step ? [['step', `${step} = -1 ${errno}`]] : []),
    ['cause', reason],
    ['field', `${field} (${file}:${line})`],
    ['fix', fix],
  ];
}
