import {
  behaviourTable,
  boot,
  capabilityNames,
  check,
  compare,
  graph,
  InputError,
  NotModelledError,
  oci,
  run,
  why,
} from 'credsim';
import { describe, expect, test } from 'vitest';
import { unprivileged } from './support/helpers.js';

describe('results', () => {
  test('a failure carries its rule, values and words', () => {
    expect(unprivileged().setreuid(1002, -1).reason).toMatchObject({
      rule: 'setre-real',
      values: { id: 1002, held: { real: 1000, effective: 1001, saved: 1002 } },
      text: '1002 is only the saved UID (real 1000, effective 1001, saved 1002). setreuid takes the real UID from the real or effective one only, and main lacks CAP_SETUID in its user namespace.',
    });
  });

  test('a reason read later still tells of the moment of the call', () => {
    const task = unprivileged();
    const refused = task.setreuid(1002, -1);
    task.setresuid(1000, 1000, 1000);
    expect(refused.reason.text).toContain('saved 1002');
  });

  test('a success carries what it changed, also as JSON', () => {
    const result = boot().main.setresuid(-1, 1000, -1);
    expect(result.changes.map(({ field }) => field)).toEqual(['uid', 'effective', 'dumpable']);
    expect(JSON.parse(JSON.stringify(result)).changes[1]).toEqual({
      subject: 'main',
      field: 'effective',
      before: '0x1ffffffffff',
      after: '0x0',
    });
  });

  const rules = (result) => result.notes.map(({ rule }) => rule);

  test('surprising successes are explained', () => {
    expect(boot({ arch: 'i386' }).main.setuid(65536).explanation).toEqual([
      'This is a 16-bit call: 65536 was cut to 0, which is root.',
    ]);
    expect(rules(boot().main.setuid(1000))).toContain('last-root-uid-gone');
    expect(rules(unprivileged().setfsuid(0))).toEqual(['setfs-ignored']);

    const threaded = boot().main;
    threaded.clone('t', 'CLONE_THREAD');
    expect(rules(threaded.setuid(1000))).toContain('threads-differ');

    const crowded = boot({ background: { 1000: 3 } }).main;
    crowded.setrlimit('RLIMIT_NPROC', 1, 1);
    expect(rules(crowded.setuid(1000))).toContain('execve-doomed');
  });

  test('a refused call does not claim the side effects of a success', () => {
    const { main } = boot();
    main.fail_next_allocation('user');
    expect(main.setuid(1000).explanation).toHaveLength(1);
  });
});

describe('the dispatch table', () => {
  test.each([
    ['x86_64', 113, 'setreuid'],
    ['aarch64', 145, 'setreuid'],
    ['i386', 70, 'setreuid'],
    ['i386', 203, 'setreuid32'],
    ['arm', 204, 'setregid32'],
  ])('on %s number %i is %s', (arch, number, call) => {
    expect(boot({ arch }).main.syscall(number, 5, 5, 'surplus')).toMatchObject({ ok: true, call, number });
  });

  test('unknown names and numbers give ENOSYS', () => {
    const { main } = boot();
    expect(
      [main.syscall(9999), main.syscall('setuid32', 0), main.syscall('constructor')].map(({ errno }) => errno),
    ).toEqual(Array(3).fill('ENOSYS'));
  });

  test('a replaced handler serves one kernel, its 16-bit shim and its C library', () => {
    const kernel = boot({ arch: 'i386' });
    const seen = [];
    kernel.install('setuid32', (call, uid) => (seen.push(uid), call.fail('EPERM', 'Not today.')));
    expect(kernel.main.setuid(65537).reason.text).toBe('Not today.');
    expect(kernel.main.libc.setuid(-1).errno).toBe('EPERM');
    expect(seen).toEqual([1, -1]);
    expect(boot({ arch: 'i386' }).main.setuid(1).ok).toBe(true);
  });

  test('an added call works by name and number, and setIds does what setuid does', () => {
    const kernel = boot();
    kernel.install({ name: 'become', number: 500, parameters: ['id'] }, (call, id) =>
      call.setIds('uid', { real: id, effective: id, saved: id, fs: id }),
    );
    expect(kernel.main.syscall(500, 7).call).toBe('become');
    expect(kernel.main.credentials).toMatchObject({ uid: { saved: 7 }, permitted: 0n });
    expect(() => kernel.install({ name: 'other', number: 105, parameters: [] }, () => 0)).toThrow(
      'number 105 belongs to setuid',
    );
  });

  test('the calls on IDs give the same whether or not someone listens to the rules, with any one behaviour off', () => {
    const outcomes = (behaviours, listens) => {
      const kernel = boot({ arch: 'i386', behaviours });
      if (listens) kernel.on('rule', () => {});
      const onIds = kernel.syscalls.filter(({ name }) => /^[gs]et.*[ug]id(32)?$/.test(name));
      return onIds.map(({ name, parameters }) => kernel.main.syscall(name, ...parameters.map(() => 0)).text);
    };
    const names = behaviourTable().flatMap(({ name, of }) => (of === 'kernel' ? [name] : []));
    const withMissingCalls = names.filter((name) => {
      const unheard = outcomes({ [name]: false }, false);
      expect(unheard, name).toEqual(outcomes({ [name]: false }, true));
      return unheard.includes('-1 ENOSYS');
    });
    expect(withMissingCalls.sort()).toEqual(['filesystem-ids', 'ids-32-bit', 'setresgid', 'setresuid']);
  });

  test('a listener hears of the checks that are sure to pass', () => {
    const kernel = boot();
    const heard = [];
    kernel.on('rule', (rule, applied) => heard.push([rule, applied]));
    kernel.main.setresuid(0, -1, -1);
    expect(heard.slice(0, 2)).toEqual([
      ['not-in-this-kernel', false],
      ['id-unmapped', false],
    ]);
  });

  test('a handler that throws leaves nothing behind', () => {
    const kernel = boot();
    kernel.install('setgid', (call, gid) => {
      call.commit((draft) => void (draft.gid.real = gid));
      throw new Error('oops');
    });
    expect(() => kernel.main.setgid(5)).toThrow('oops');
    expect(kernel.main.getgid().value).toBe(0);
  });
});

describe('events', () => {
  test('come after the commit, until one unsubscribes', () => {
    const kernel = boot();
    const seen = [];
    const stop = kernel.on('change', ({ field }, { call }) =>
      seen.push([call, field, kernel.main.credentials.gid.real]),
    );
    kernel.main.setregid(5, -1);
    stop();
    kernel.main.setregid(6, -1);
    expect(seen).toEqual([['setregid', 'gid', 5]]);
  });

  test('a broadcast shows thread by thread, the caller last', () => {
    const kernel = boot();
    kernel.main.clone('a', 'CLONE_THREAD');
    kernel.main.clone('b', 'CLONE_THREAD');
    const seen = [];
    for (const event of ['syscall', 'libc']) kernel.on(event, ({ task, call }) => seen.push(`${task} ${call}`));
    kernel.main.libc.seteuid(5);
    expect(seen).toEqual(['b setresuid', 'a setresuid', 'main setresuid', 'main libc.seteuid']);
  });
});

test('branches go their own ways, and restore goes back', () => {
  const kernel = boot();
  const start = kernel.snapshot();
  const branch = kernel.branch();
  kernel.main.setuid(1);
  branch.main.fork('a');
  expect([kernel.tasks.length, branch.tasks.length, branch.main.getuid().value]).toEqual([1, 2, 0]);
  kernel.restore(start);
  expect(capabilityNames(kernel.main.credentials.effective)).toContain('CAP_SETUID');
  expect(() => boot().restore(start)).toThrow(InputError);
});

test('credentials cannot be modified from outside', () => {
  const task = unprivileged();
  task.setgroups([]);
  expect(() => (task.credentials.uid.real = 0)).toThrow(TypeError);
  expect(() => (task.credentials.permitted = 1n)).toThrow(TypeError);
  expect(() => task.credentials.groups.push(0)).toThrow(TypeError);
});

function scribbleOn(value) {
  for (const [key, part] of Object.entries(value ?? {})) {
    if (key === 'groups') Reflect.set(part, 0, 77);
    else if (key === 'real') Reflect.set(value, key, 77);
    else if (typeof part === 'object') scribbleOn(part);
  }
}

test.each([
  ['a refused kill', {}, (task) => task.kill('other', 9).reason],
  ['a refused open', { files: { '/secret': { mode: 0o600 } } }, (task) => task.open('/secret', 'O_RDONLY').reason],
  ["another system's refusal", { system: 'freebsd' }, (task) => task.setuid(0).reason],
  ['a change', {}, (task) => task.setresuid(1001, 1000, -1).changes],
  ['an inspection', {}, (task) => task.inspect()],
])('to write on %s leaves the credentials alone', (_, options, handedOutBy) => {
  const [first, second] = [scribbleOn, () => {}].map((use) => {
    const kernel = boot(options);
    kernel.main.fork('other');
    kernel.task('other').setresuid(5, 5, 5);
    kernel.main.setgroups([4, 27]);
    kernel.main.setresuid(1000, 1001, 1002);
    const handedOut = handedOutBy(kernel.main);
    expect(handedOut).toBeDefined();
    use(handedOut);
    return kernel.tasks.map((task) => task.credentials);
  });
  expect(first).toEqual(second);
});

describe('misuse', () => {
  test.each([NaN, 1.5, Infinity, '1000', null, undefined, 2 ** 32, -(2 ** 31) - 1, [1]])(
    'setuid refuses %s',
    (value) => {
      expect(() => boot().main.setuid(value)).toThrow(/^setuid, argument 1: /);
    },
  );

  test.each([1, 2, 3])('setresuid checks argument %i, and takes -0 there for 0', (place) => {
    const { main } = boot();
    const given = (value) => [0, 0, 0].with(place - 1, value);
    expect(() => main.setresuid(...given(undefined))).toThrow(`setresuid, argument ${place}: `);
    main.setresuid(5, 5, 0);
    main.setresuid(...given(-0));
    expect(main.credentials.uid).toEqual({ real: 0, effective: 0, saved: 0, fs: 0 });
  });

  test.each([
    [{ kernel: 3.1 }, 'as a string'],
    [{ kernel: '2.7' }, 'never a Linux 2.7'],
    [{ kernel: '0.99' }, 'older than 1.0'],
    [{ kernel: '3.0', arch: 'aarch64' }, 'did not run on aarch64, which arrived in 3.7'],
    [{ kernal: '3.0' }, 'did you mean kernel?'],
    [{ libc: 'glibc 1.0' }, 'older than 2.0'],
    [{ behaviours: { keepcap: true } }, 'did you mean keepcaps?'],
    [{ files: { 'bin/su': {} } }, 'absolute path'],
    [{ files: { '/su': { mode: 4755 } } }, 'from 0 to 4095'],
    [{ background: { 1000: 0.5 } }, 'whole number'],
    [{ overflowuid: 70000 }, 'from 0 to 65535'],
  ])('boot refuses %j', (options, message) => {
    expect(() => boot(options)).toThrow(message);
  });

  test('what is not modelled says so', () => {
    const { main } = boot({ files: { '/etc/shadow': {} } });
    for (const attempt of [
      () => main.unshare('CLONE_SIGHAND'),
      () => main.prctl(15),
      () => main.mount('none', '/etc', 'zfs'),
      () => main.read('/etc/shadow'),
      () => main.open('/proc/meminfo', 0),
    ]) {
      expect(attempt).toThrow(NotModelledError);
    }
  });

  test('a task that has ended makes no call', () => {
    const { main } = boot();
    main.exit();
    expect(() => main.getuid()).toThrow('task main has ended');
  });
});

test.each([
  ['5.15.0-91-generic', '5.15', 'backports are not known'],
  ['3.10.0-1160.el7.x86_64', '3.10', 'backports are not known'],
  ['5.15.153.1-microsoft-standard-WSL2', '5.15.153', 'backports are not known'],
  ['6.12.121+deb12-amd64', '6.12.121', 'backports are not known'],
  ['v6.8-rc1', '6.8', 'pre-release'],
  ['7.3', '7.2', 'newer than the behaviour table'],
])('%s runs as %s, with a notice', (kernel, version, notice) => {
  expect(boot({ kernel })).toMatchObject({ version, notices: [expect.stringContaining(notice)] });
});

test.each([{}, { arch: 'i386' }, { libc: 'musl' }, { system: '4.2bsd' }, { system: 'freebsd' }])(
  'seteuid and setegid work wherever %j keeps them',
  (options) => {
    const { main } = boot(options);
    expect([main.setegid(50).text, main.seteuid(1000).text]).toEqual(['0', '0']);
    expect(main.credentials).toMatchObject({ uid: { real: 0, effective: 1000 }, gid: { real: 0, effective: 50 } });
  },
);

test("on Linux seteuid is the library's, for every thread, and no syscall", () => {
  const kernel = boot();
  kernel.main.clone('worker', 'CLONE_THREAD');
  expect(kernel.main.seteuid(1000).call).toBe('libc.seteuid');
  expect(kernel.task('worker').geteuid().value).toBe(1000);
  expect(kernel.main.syscall('seteuid', 0).errno).toBe('ENOSYS');
});

test('a mistyped option is an error, and one that is foreign to why is named', () => {
  const step = 'main: getuid()';
  expect(() => run(step, { kernal: '3.0' })).toThrow('did you mean kernel?');
  expect(() => compare(step, { kernals: ['3.0'] })).toThrow('did you mean kernels?');
  expect(() => check(step, { never: 'euid=0', maxstates: 1 })).toThrow('did you mean maxStates?');
  expect(() => graph({ call: ['setuid'] })).toThrow('did you mean calls?');
  expect(() => oci('{}', { runtme: 'crun' })).toThrow('did you mean runtime?');
  expect(() => why('docker run app', { try: ['setuid(0)'] })).toThrow('did you mean tries?');
  expect(why('docker run app', { steps: [] }).unread).toEqual(['the option steps, which why does not have']);
  expect(run(step, { kernels: ['3.0'] }).ok).toBe(true);
});
