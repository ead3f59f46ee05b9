import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import * as api from 'credsim';
import { describe, expect, test } from 'vitest';
import { markdownTable } from '../tools/text/layout.js';
import { renderMarkdown, rowsInOrder } from '../tools/versions/render.js';
import { credsim, holds } from './support/helpers.js';

const PAGES = [
  'README.md',
  ...readdirSync('docs', { recursive: true })
    .filter((name) => name.endsWith('.md') && !name.startsWith('api'))
    .map((name) => join('docs', name)),
];
const read = (path) => readFileSync(path, 'utf8');
const blocks = (page, language) =>
  [...read(page).matchAll(new RegExp(`^\`\`\`${language}\\n([^]*?)^\`\`\``, 'gm'))].map(([, code]) => code);

for (const page of PAGES) {
  describe(page, async () => {
    test('its links lead somewhere', () => {
      const targets = [...read(page).matchAll(/\]\((?!https?:|#)([^)#]+)/g)].map(([, target]) =>
        join(dirname(page), target),
      );
      expect(targets.filter((target) => !existsSync(target))).toEqual([]);
    });

    blocks(page, 'scn').forEach((code, index) => test(`scenario ${index + 1} holds`, () => void holds(code)));

    for (const code of blocks(page, 'console')) {
      const [command, ...output] = code.split('\n');
      test(command, () => expect(credsim(command.split(' ').slice(2)).stdout).toBe(output.join('\n')));
    }

    // Each is a vitest file of its own, and adds its tests to this group.
    for (const [index, code] of blocks(page, 'js').entries()) {
      const local = resolve('test/.examples', `${page.replaceAll(/\W/g, '-')}-${index}.js`);
      mkdirSync(dirname(local), { recursive: true });
      writeFileSync(local, code);
      await import(local);
    }
  });
}

describe.each(readdirSync('docs/examples').filter((name) => name.endsWith('.scn')))('the example %s', (name) => {
  const text = read(`docs/examples/${name}`);

  test('holds, and expects something of every step', () => {
    expect(
      holds(text).scenarios.flatMap(({ steps }) => steps.filter(({ expected }) => expected === undefined)),
    ).toEqual([]);
  });

  test('is in the catalogue', () => {
    expect(read('docs/examples/README.md')).toContain(`(${name})`);
  });
});

/** The part of a page below the marker comes from the code. `npx vitest run docs -u` rewrites it. */
function expectGenerated(page, lines) {
  const marker = '<!-- Generated from the code by test/docs.test.ts. -->';
  return expect(`${read(page).split(marker)[0]}${marker}\n\n${lines.join('\n')}\n`).toMatchFileSnapshot(resolve(page));
}

test('the versions page has the behaviour table', () =>
  expectGenerated('docs/versions.md', renderMarkdown(rowsInOrder())));

test('the syscalls page has the dispatch tables', () => {
  const arches = ['x86_64', 'i386', 'arm', 'aarch64'];
  const tables = arches.map((arch) => api.boot({ arch }).syscalls);
  const cell = (table, name) =>
    table
      .filter((call) => call.name === name || call.name === `${name}32`)
      .map(({ number }) => number ?? '-')
      .join(', ');
  return expectGenerated(
    'docs/syscalls.md',
    markdownTable([
      ['Call', ...arches],
      ...tables[0].map(({ name }) => [name, ...tables.map((table) => cell(table, name))]),
    ]),
  );
});

test('the exports are those that are promised', () => {
  expect(Object.keys(api).sort().join(' ')).toBe(
    'InputError NotModelledError ScenarioError behaviourTable boot capabilityNames check compare graph graphToDot oci run',
  );
});
