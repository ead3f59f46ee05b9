import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { InputError, oneOf, type SyscallHandler } from '../../../syscalls/api/index.js';
import type { Scenario } from '../../scenario/model.js';
import { decodeText } from '../../scenario/text.js';
import { gradeHandler } from '../../teach/grade-handler.js';
import { gradeScenario } from '../../teach/grade-scenario.js';
import { parseLab, type Lab, type Verdict } from '../../teach/lab.js';
import { alignColumns } from '../../text/layout.js';
import { paint } from '../colours.js';
import { loadScenarios } from '../common.js';
import { describeFileError, EXIT, readInput, stdout } from '../io.js';
import { writeJson } from '../json.js';

/** The launcher's `import`, which code in the bundle does not have. */
declare const importModule: (url: string) => Promise<{ default?: unknown }>;

const SHIPPED = join(__dirname, '../../docs/labs');

interface Found {
  readonly name: string;
  readonly folder: string;
  readonly lab: Lab;
  readonly extension: string;
}

const shippedNames = (): string[] =>
  readdirSync(SHIPPED)
    .filter((name) => existsSync(join(SHIPPED, name, 'lab.json')))
    .sort();

/** A shipped lab by its name, number or name without number; or any folder with a lab.json. */
function find(given: string): Found {
  const shipped = (): string =>
    shippedNames().find((name) => name.split(/-(.*)/).includes(given)) ?? oneOf('lab', given, shippedNames());
  const folder = existsSync(join(given, 'lab.json')) ? given : join(SHIPPED, shipped());
  const lab = parseLab(readInput(join(folder, 'lab.json')), join(folder, 'lab.json'));
  return { name: basename(resolve(folder)), folder, lab, extension: lab.handler ? '.mjs' : '.scn' };
}

export async function main(
  action: string | undefined,
  name: string | undefined,
  file: string | undefined,
  flags: { json?: boolean },
): Promise<number> {
  const verb = oneOf('action', action ?? 'list', ['list', 'show', 'start', 'grade']);
  if (verb === 'list') return list(flags.json);
  if (name === undefined) throw new InputError(`which lab? For example: credsim lab ${verb} ${shippedNames()[0]}`);
  const found = find(name);
  const path = file ?? found.name + found.extension;
  if (verb === 'grade') return grade(found, path, flags.json);
  if (verb === 'start') start(found, path);
  else stdout.write(decodeText(readInput(join(found.folder, 'README.md'))));
  return EXIT.yes;
}

function list(isJson: boolean | undefined): number {
  const labs = shippedNames().map((name) => ({ name, title: find(join(SHIPPED, name)).lab.title }));
  if (isJson) writeJson({ labs });
  else
    stdout.lines([
      ...alignColumns(labs.map(({ name, title }) => [name, title])),
      '',
      'Next: credsim lab show NAME, credsim lab start NAME, credsim lab grade NAME',
    ]);
  return EXIT.yes;
}

function start({ folder, extension }: Found, path: string): void {
  const starter = readInput(join(folder, `starter${extension}`));
  try {
    writeFileSync(path, starter, { flag: 'wx' });
  } catch (error) {
    const isThere = (error as NodeJS.ErrnoException).code === 'EEXIST';
    throw new InputError(
      `${path}: ${isThere ? 'exists already, and was left as it is; give another file name for a fresh copy' : describeFileError(error)}`,
    );
  }
  stdout.line(`Wrote ${path}.`);
}

async function loadHandler(path: string): Promise<SyscallHandler> {
  // From its text, so that the file's ending and the package around it do not matter.
  const url = `data:text/javascript,${encodeURIComponent(decodeText(readInput(path)))}`;
  const loaded = await importModule(url).catch((error: Error) => {
    throw new InputError(
      `${path}: ${error.name}: ${error.message.replace(url, path)}; node --check shows where a syntax error is`,
    );
  });
  if (typeof loaded.default !== 'function')
    throw new InputError(`${path}: it must export the handler, with "export default function"`);
  return loaded.default as SyscallHandler;
}

async function grade({ name, folder, lab }: Found, path: string, isJson: boolean | undefined): Promise<number> {
  let checks: Verdict[];
  try {
    checks = lab.handler
      ? gradeHandler(lab.handler, await loadHandler(path))
      : gradeScenario(lab, loadScenarios(join(folder, 'starter.scn'))[0] as Scenario, loadScenarios(path));
  } catch (error) {
    // An autograder needs a result even for an answer that cannot be read.
    if (isJson && error instanceof InputError)
      writeJson({ lab: name, passed: false, score: 0, checks: [], error: error.message });
    throw error;
  }
  const count = checks.filter(({ passed }) => passed).length;
  const passed = count === checks.length;
  if (isJson) writeJson({ lab: name, passed, score: count / checks.length, checks });
  else
    stdout.lines([
      paint.bold(lab.title),
      ...checks.flatMap(describe),
      passed ? 'Solved.' : `${count} of ${checks.length} checks pass.`,
    ]);
  return passed ? EXIT.yes : EXIT.no;
}

function describe({ title, passed, hint, detail }: Verdict): string[] {
  return passed
    ? [`${paint.green('pass')}  ${title}`]
    : [`${paint.red('FAIL')}  ${title}`, `      ${detail}`, ...(hint ? [`      Hint: ${hint}`] : [])];
}
