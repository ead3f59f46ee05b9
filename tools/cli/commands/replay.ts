import { existsSync, readdirSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { describeCapabilities, InputError, type Ids } from '../../../syscalls/api/index.js';
import type { Facts } from '../../replay/facts.js';
import { replay, type Identity, type ReplayEvent, type ReplaySink, type ReplaySummary } from '../../replay/replay.js';
import { LineError } from '../../scenario/model.js';
import { parseDirective } from '../../scenario/parse-directive.js';
import { Scanner } from '../../scenario/scanner.js';
import { toJson } from '../../text/layout.js';
import { paint } from '../colours.js';
import { backgroundFlag, commaList, notice, numberFlag, overridesFrom, userFlag, type SystemFlags } from '../common.js';
import { displayName, EXIT, readChunks, stderr, stdout } from '../io.js';
import { colourLine } from './run.js';

interface Flags extends SystemFlags {
  readonly user?: string;
  readonly groups?: string;
  readonly file?: string[];
  readonly background?: string[];
  readonly scenario?: boolean;
  readonly json?: boolean;
}

const MAX_LISTED = 20;

export function main(paths: string[], flags: Flags): number {
  const { kernel, arch, behaviours } = overridesFrom(flags);
  const logs = paths.flatMap(expandSet).map((path) => ({ file: displayName(path), chunks: () => readChunks(path) }));
  const printer = flags.json ? jsonPrinter() : flags.scenario ? scenarioPrinter() : timelinePrinter(logs.length > 1);
  const disagreements: string[] = [];
  const summary = replay(logs, { kernel, arch, behaviours }, factsFrom(flags), {
    ...printer,
    event: (event) => {
      printer.event(event);
      const { file, line, call, logged, model, verdict } = event;
      if (verdict === 'disagrees' && disagreements.length < MAX_LISTED)
        disagreements.push(`${file}:${line}: ${call}: the log has ${logged}, the model ${model}`);
    },
  });
  printer.end(summary);
  stderr.lines(disagreements);
  return summary.agrees ? EXIT.yes : EXIT.no;
}

/** The name given to `strace -ff -o` stands for all the files that it wrote. */
function expandSet(path: string): string[] {
  if (path === '-' || existsSync(path) || !existsSync(dirname(path))) return [path];
  const members = readdirSync(dirname(path)).filter((name) => name.replace(/\.\d+$/, '') === basename(path));
  return members.length > 0 ? members.map((name) => join(dirname(path), name)) : [path];
}

function factsFrom(flags: Flags): Facts {
  const { uid, gid } = flags.user === 'root' ? { uid: 0, gid: 0 } : userFlag(flags.user);
  const declare = (text: string): object | undefined => {
    try {
      return parseDirective(new Scanner(text), 'file', 1, 1).options.files;
    } catch (error) {
      throw error instanceof LineError ? new InputError(`--file: ${error.message}`) : error;
    }
  };
  return {
    uid: uid === undefined ? undefined : [uid, uid, uid],
    gid: gid === undefined || !flags.user?.includes(':') ? undefined : [gid, gid, gid],
    groups: flags.groups === undefined ? undefined : commaList(flags.groups).map((id) => numberFlag('--groups', id)),
    files: Object.assign({}, ...(flags.file ?? []).map(declare)) as Facts['files'],
    background: backgroundFlag(flags.background),
  };
}

interface Printer extends ReplaySink {
  end(summary: ReplaySummary): void;
}

function closingLines({ credentialCalls, disagreements, open, assumptions }: ReplaySummary): string[] {
  if (credentialCalls === 0 && disagreements === 0) return ['This log has no credential call.'];
  const verdict =
    disagreements > 0
      ? `disagrees with ${disagreements} ${disagreements === 1 ? 'result' : 'results'}`
      : `agrees with every ${open > 0 ? 'other ' : ''}result`;
  const undecided = open > 0 ? `${open} cannot be judged from the log; ` : '';
  return [
    ...assumptions.map((text) => `Assumed: ${text}.`),
    `${credentialCalls} credential ${credentialCalls === 1 ? 'call' : 'calls'}; ${undecided}the model ${verdict}.`,
  ];
}

const capabilityTexts = new Map<bigint, string>();

function describeIdentity({ uid, gid, groups, namespace, permitted, effective, ambient }: Identity): string {
  const ids = (own: Ids): string =>
    own.real === own.effective && own.real === own.saved && own.real === own.fs
      ? String(own.real)
      : Object.values(own).join();
  const names = (set: bigint): string =>
    capabilityTexts.get(set) ?? (capabilityTexts.set(set, describeCapabilities(set)).get(set) as string);
  const sets = [
    `capabilities: ${names(effective)}`,
    ...(permitted === effective ? [] : [`permitted: ${names(permitted)}`]),
    ...(ambient ? [`ambient: ${names(ambient)}`] : []),
  ];
  return `uid=${ids(uid)} gid=${ids(gid)} groups=[${groups}]${namespace ? ` in user namespace ${namespace}` : ''}; ${sets.join('; ')}`;
}

function timelinePrinter(showsFiles: boolean): Printer {
  const detail = (text: string): void => stdout.line(`    ${text}`);
  return {
    start: (kernel, identity, notices) => {
      notices.forEach(notice);
      stdout.line(
        paint.dim(
          `Replaying on Linux ${kernel}. IDs are the host's; four stand for real, effective, saved and filesystem.`,
        ),
      );
      stdout.line('start');
      detail(describeIdentity(identity));
    },
    event: ({ file, line, time, pid, call, logged, model, verdict, reason, doubt, identity }: ReplayEvent) => {
      const place = [
        showsFiles ? `${file}:${line}` : `line ${line}`,
        time,
        pid === undefined ? undefined : `pid ${pid}`,
      ]
        .filter(Boolean)
        .join('  ');
      stdout.line(colourLine(`${place}  ${call} = ${verdict === 'agrees' ? model : logged}`));
      if (verdict === 'disagrees') detail(paint.red(`DISAGREES: the model gives ${model}`));
      if (verdict === 'open') detail(paint.yellow(`not judged: the model gives ${model}, but ${doubt}`));
      if (reason) detail(paint.cyan(reason));
      if (identity) detail(`now ${describeIdentity(identity)}`);
    },
    end: (summary) => stdout.lines(['', ...closingLines(summary)]),
  };
}

function scenarioPrinter(): Printer {
  return {
    start: (_kernel, _identity, notices) => notices.forEach(notice),
    line: (text) => stdout.line(colourLine(text)),
    event: () => undefined,
    end: (summary) => stdout.lines(closingLines(summary).map((text) => `# ${text}`)),
  };
}

/** One JSON object, written as the log is read. */
function jsonPrinter(): Printer {
  let separator = '';
  const compact = (value: unknown): string => toJson(value, 0);
  return {
    start: (kernel, start, notices) => stdout.write(`${compact({ kernel, notices, start }).slice(0, -1)},"events":[`),
    event: (event) => {
      stdout.write(`${separator}\n${compact(event)}`);
      separator = ',';
    },
    end: (summary) => stdout.line(`\n],${compact(summary).slice(1)}`),
  };
}
