import { run } from 'credsim';
import { expect, test } from 'vitest';
import { recording, RECORDINGS } from './support/helpers.js';

test.each(RECORDINGS)('every step of %s matches', (name) => {
  const text = recording(name);
  const { failures, transcript } = run(text, { file: name });
  expect(failures.slice(0, 3)).toEqual([]);
  const steps = (lines) => lines.split('\n').filter((line) => /^\w+: /.test(line));
  expect(steps(text).length).toBeGreaterThan(0);
  expect(steps(transcript)).toEqual(steps(text));
});

test('a recording does not match the wrong kernel', () => {
  const text = recording('3.0-x86_64.scn.gz').split('scenario a-zombie')[0];
  expect(run(text).ok).toBe(true);
  expect(run(text, { kernel: '3.1' }).ok).toBe(false);
});
