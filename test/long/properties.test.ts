import { boot, InputError, run } from 'credsim';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { isSame } from '../../kernel/state.js';
import { Table } from '../../kernel/table.js';
import { spellDirectives } from '../../tools/scenario/spell-directives.js';

const SETTINGS = { seed: 20261220, numRuns: 250 };
const FILES = { '/bin/true': {}, '/bin/su': { mode: 0o4755 }, '/bin/game': { uid: 1001, gid: 1001, mode: 0o6755 } };

const name = fc.constantFrom('a', 'b', 'c', 'd');
const id = fc.constantFrom(-1, 0, 0, 1000, 1001, 1002);
const kind = fc.constantFrom('uid', 'gid');
const capabilities = fc.constantFrom(0, 'CAP_SETUID', 'CAP_SETGID|CAP_KILL');
const call = fc.oneof(
  fc.tuple(kind, id).map(([k, a]) => [`set${k}`, a]),
  fc.tuple(kind, id).map(([k, a]) => [`setfs${k}`, a]),
  fc.tuple(kind, id, id).map(([k, ...ids]) => [`setre${k}`, ...ids]),
  fc.tuple(kind, id, id, id).map(([k, ...ids]) => [`setres${k}`, ...ids]),
  fc.array(id, { maxLength: 2 }).map((groups) => ['setgroups', groups]),
  fc.tuple(fc.constant('capset'), capabilities, capabilities, capabilities),
  fc.tuple(fc.constantFrom('fork', 'fork', 'wait', 'setns'), name),
  fc.tuple(fc.constant('clone'), name, fc.constantFrom('CLONE_THREAD', 'CLONE_NEWUSER')),
  fc.tuple(fc.constant('execve'), fc.constantFrom(...Object.keys(FILES))),
  fc.tuple(name, kind).map(([task, k]) => ['write', `/proc/${task}/${k}_map`, '0 0 2000']),
  fc.integer({ min: 0, max: 3 }).map((limit) => ['setrlimit', 'RLIMIT_NPROC', limit, limit]),
  fc.constantFrom(
    ['exit'],
    ['exit_group'],
    ['unshare', 'CLONE_NEWUSER'],
    ['status'],
    ['fail_next_allocation'],
    ['prctl', 'PR_SET_KEEPCAPS', 1],
  ),
);
const steps = fc.array(fc.tuple(fc.nat(), call), { minLength: 20, maxLength: 60 });

/** Plays the steps that can run, and shows each to the check. */
function play(version, script, check) {
  const kernel = boot({ kernel: version, files: FILES });
  for (const [choice, [callName, ...args]] of script) {
    const running = kernel.tasks.filter(({ state }) => state === 'running');
    if (running.length === 0) break;
    const task = running[choice % running.length];
    const before = kernel.branch();
    let result;
    try {
      result = task.syscall(callName, ...args);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      expect(everything(kernel)).toEqual(everything(before));
      continue;
    }
    check({ kernel, before, task, result, args });
  }
  return kernel;
}

const everything = (kernel) => [kernel.tasks.map((task) => task.inspect()), kernel.namespaces];

describe.each(['2.6.26', '3.0', '4.19', '6.18.44'])('on Linux %s', (version) => {
  const property = (title, body) => test(title, () => fc.assert(fc.property(steps, body), SETTINGS));

  property('a failed call changes no credential, and says why', (script) => {
    play(version, script, ({ kernel, before, result }) => {
      if (result.ok) return;
      expect(kernel.tasks.map((task) => task.credentials)).toEqual(before.tasks.map((task) => task.credentials));
      expect(result.explanation.join()).toMatch(/^(?!.*(undefined|NaN|object)).{20,}/);
    });
  });

  property('no task gains an ID without privilege or a set-ID execve', (script) => {
    play(version, script, ({ before, task, result, args }) => {
      const old = before.task(task.name).credentials;
      if (task.state !== 'running' || (result.call === 'execve' && args[0] !== '/bin/true')) return;
      for (const [k, bit] of [
        ['uid', 1n << 7n],
        ['gid', 1n << 6n],
      ]) {
        if (!(old.effective & bit))
          expect(Object.values(old[k])).toEqual(expect.arrayContaining(Object.values(task.credentials[k])));
      }
      if (!(old.effective & (1n << 6n))) expect(task.credentials.groups).toEqual(old.groups);
    });
  });

  property('the counts equal a recount', (script) => {
    play(version, script, ({ kernel }) => {
      const { namespaces } = kernel;
      const accounts = ({ namespace, uid }) => {
        if (version === '4.19') return [`${uid.real}`];
        const chain = [`${namespace}:${uid.real}`];
        for (
          let at = namespaces[namespace];
          version === '6.18.44' && at.parent !== undefined;
          at = namespaces[at.parent]
        )
          chain.push(`${at.parent}:${at.owner}`);
        return chain;
      };
      const all = kernel.tasks.map((task) => task.inspect());
      for (const task of all)
        expect(task.count).toBe(all.filter((other) => accounts(other).includes(accounts(task)[0])).length);
    });
  });

  property('a snapshot never changes', (script) => {
    const taken = [];
    const last = play(version, script, ({ kernel }) =>
      taken.push([kernel.snapshot(), structuredClone(everything(kernel))]),
    );
    for (const [snapshot, then] of taken) expect(everything(last.branch(snapshot))).toEqual(then);
  });

  property('a transcript runs to itself', (script) => {
    const lines = [...spellDirectives({ kernel: version, files: FILES }), 'main: getuid()'];
    const spell = (value) => (typeof value === 'string' && !/[/ ]/.test(value) ? value : JSON.stringify(value));
    play(version, script, ({ task, result, args }) => {
      if (result.reason?.rule !== 'no-such-task' && result.errno !== 'ECHILD')
        lines.push(`${task.name}: ${result.call}(${args.map(spell).join(', ')})`);
    });
    const { transcript } = run(lines.join('\n'), { explain: true });
    expect(run(transcript, { explain: true })).toMatchObject({ ok: true, transcript });
  });
});

test('a Table behaves as a Map, and its old versions stay as they were', () => {
  const key = fc.oneof(fc.nat(40), fc.nat(5000), fc.integer({ min: 2 ** 32 - 20, max: 2 ** 32 - 1 }));
  const writes = fc.array(fc.tuple(key, fc.option(fc.nat(), { nil: undefined })), { maxLength: 60 });
  const check = (list) => {
    const versions = [[Table.empty(), new Map()]];
    for (const [k, value] of list)
      versions.push([versions.at(-1)[0].with(k, value), new Map(versions.at(-1)[1]).set(k, value)]);
    for (const [table, map] of versions) {
      for (const [k] of list) expect(table.get(k)).toBe(map.get(k));
      expect(table.values()).toEqual([...map].sort(([a], [b]) => a - b).flatMap(([, value]) => value ?? []));
    }
  };
  fc.assert(fc.property(writes, check), SETTINGS);
});

// The searches merge states by their structure.
test.each([0, 15, 16, 999, 1001, 4095])('key %i leaves no trace in a Table once it is deleted', (key) => {
  const table = Table.empty().with(1000, 'kept');
  expect(isSame(table.with(key, 'passing').with(key, undefined), table)).toBe(true);
});
