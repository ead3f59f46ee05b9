import { spawnSync } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { boot, run } from 'credsim';
import { expect, onTestFinished } from 'vitest';

export const COMMAND = resolve('dist/cli/credsim.cjs');

export function credsim(args, input = '', options = {}) {
  const { status, stdout, stderr } = spawnSync(process.execPath, [COMMAND, ...args], {
    input,
    encoding: 'utf8',
    maxBuffer: 2 ** 30,
    ...options,
  });
  return { status, stdout, stderr };
}

/** A folder with these files that goes away after the test. */
export function scratch(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'credsim-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  return folder;
}

/** Runs a scenario whose expectations must all hold. */
export function holds(text, options = {}) {
  const report = run(text, options);
  expect(report.failures).toEqual([]);
  return report;
}

export const results = (text, options = {}) =>
  run(text, options).scenarios.flatMap(({ steps }) => steps.map(({ actual }) => actual));

/** A task without privilege whose UIDs and GIDs are real 1000, effective 1001, saved 1002. */
export function unprivileged(options = {}) {
  const { main } = boot(options);
  main.setresgid(1000, 1001, 1002);
  main.setresuid(1000, 1001, 1002);
  return main;
}

export const RECORDINGS = readdirSync('test/recordings').filter((name) => name.endsWith('.gz'));

export const recording = (name) => gunzipSync(readFileSync(join('test/recordings', name))).toString();
