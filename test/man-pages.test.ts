import { boot } from 'credsim';
import { describe, expect, test } from 'vitest';
import { unprivileged } from './support/helpers.js';

// The clauses of setreuid(2) and setresuid(2), each for UIDs and for GIDs.
describe.each([
  ['uid', 'CAP_SETUID', 'CAP_SETGID'],
  ['gid', 'CAP_SETGID', 'CAP_SETUID'],
])('%s', (kind, capability, otherCapability) => {
  const [setre, setres] = [`setre${kind}`, `setres${kind}`];
  const ids = (task) => Object.values(task.credentials[kind]);

  describe(setre, () => {
    test('sets the real and the effective ID', () => {
      const { main } = boot();
      expect(main[setre](5, 6).value).toBe(0);
      expect(main.credentials[kind]).toMatchObject({ real: 5, effective: 6 });
    });

    test('-1 leaves the real ID alone', () => {
      const task = unprivileged();
      task[setre](-1, 1002);
      expect(task.credentials[kind].real).toBe(1000);
    });

    test('-1 leaves the effective ID alone', () => {
      const task = unprivileged();
      task[setre](1001, -1);
      expect(task.credentials[kind].effective).toBe(1001);
    });

    test.each([1000, 1001, 1002])('without privilege the effective ID may become %i, which the task holds', (id) => {
      expect(unprivileged()[setre](-1, id).ok).toBe(true);
    });

    test('without privilege the effective ID may become nothing else', () => {
      expect(unprivileged()[setre](-1, 7)).toMatchObject({
        value: -1,
        errno: 'EPERM',
        reason: { rule: 'setre-effective' },
      });
    });

    test.each([1000, 1001])('without privilege the real ID may become %i, the real or effective one', (id) => {
      expect(unprivileged()[setre](id, -1).ok).toBe(true);
    });

    test('without privilege the real ID may not become the saved one, although POSIX allows that for groups', () => {
      expect(unprivileged()[setre](1002, -1)).toMatchObject({ errno: 'EPERM', reason: { rule: 'setre-real' } });
    });

    test('the real and effective IDs can be swapped', () => {
      const task = unprivileged();
      task[setre](1001, 1000);
      expect(ids(task)).toEqual([1001, 1000, 1000, 1000]);
    });

    test('giving the real ID, even unchanged, makes the saved ID follow the effective one', () => {
      const task = unprivileged();
      task[setre](1000, -1);
      expect(ids(task)).toEqual([1000, 1001, 1001, 1001]);
    });

    test('an effective ID other than the old real one makes the saved ID follow', () => {
      const task = unprivileged();
      task[setre](-1, 1001);
      expect(ids(task)).toEqual([1000, 1001, 1001, 1001]);
    });

    test('stepping down to the real ID keeps the saved ID', () => {
      const task = unprivileged();
      task[setre](-1, 1000);
      expect(ids(task)).toEqual([1000, 1000, 1002, 1000]);
    });

    test(`the saved ID can become effective from Linux ${kind === 'uid' ? '1.1.37' : '1.1.38'}`, () => {
      const attempt = (kernel) => {
        const { main } = boot({ kernel, arch: 'i386', files: { '/game': { uid: 7, gid: 7, mode: 0o6755 } } });
        main.setgid(1000);
        main.setuid(1000);
        main.execve('/game');
        main[setre](-1, 1000);
        return main[setre](-1, 7).text;
      };
      expect((kind === 'uid' ? ['1.1.36', '1.1.37'] : ['1.1.37', '1.1.38']).map(attempt)).toEqual(['-1 EPERM', '0']);
    });
  });

  describe(setres, () => {
    test('with privilege sets the three IDs to anything', () => {
      const { main } = boot();
      expect(main[setres](1, 2, 3).value).toBe(0);
      expect(ids(main)).toEqual([1, 2, 3, 2]);
    });

    test('without privilege each ID may become any of the three', () => {
      const held = [1000, 1001, 1002];
      for (const wanted of held.flatMap((a) => held.flatMap((b) => held.map((c) => [a, b, c])))) {
        const task = unprivileged();
        task[setres](...wanted);
        expect(ids(task).slice(0, 3)).toEqual(wanted);
      }
    });

    test.each([0, 1, 2])('without privilege a foreign ID as argument %i gives EPERM and changes nothing', (index) => {
      const task = unprivileged();
      expect(task[setres](...[1002, 1002, 1002].with(index, 7)).errno).toBe('EPERM');
      expect(ids(task)).toEqual([1000, 1001, 1002, 1001]);
    });

    test.each([0, 1, 2])('-1 as argument %i leaves that ID alone', (index) => {
      const { main } = boot();
      main[setres](...[7, 7, 7].with(index, -1));
      expect(ids(main).slice(0, 3)).toEqual([7, 7, 7].with(index, 0));
    });

    test('the filesystem ID follows the effective one, even if that is not given', () => {
      const task = unprivileged();
      task[`setfs${kind}`](1000);
      task[setres](-1, -1, 1000);
      expect(task.credentials[kind].fs).toBe(1001);
    });

    test('from Linux 6.3 a call that asks for no change keeps the filesystem ID, against the man page', () => {
      const after = (kernel) => {
        const task = unprivileged({ kernel });
        task[`setfs${kind}`](1000);
        task[setres](-1, -1, -1);
        return task.credentials[kind].fs;
      };
      expect(['6.2', '6.3'].map(after)).toEqual([1001, 1000]);
    });

    test('is available to root from Linux 2.1.44', () => {
      const on = (kernel) => boot({ kernel, arch: 'i386' }).main[setres](1, 2, 3).text;
      expect(['2.0.40', '2.1.44'].map(on)).toEqual(['-1 ENOSYS', '0']);
    });
  });

  describe.each([
    [setre, (id) => [id, id]],
    [setres, (id) => [id, id, id]],
  ])('%s', (name, all) => {
    test(`privilege means ${capability}, not UID 0`, () => {
      const { main } = boot();
      main.capset(otherCapability, [capability, otherCapability], 0);
      expect(main[name](...all(7)).errno).toBe('EPERM');
      main.capset(capability, capability, 0);
      expect(main[name](...all(7)).ok).toBe(true);
    });

    test("the capability counts in the caller's user namespace, and an unmapped ID gives EINVAL", () => {
      const kernel = boot();
      kernel.main.fork('a');
      const a = kernel.task('a');
      a.setuid(1000);
      a.unshare('CLONE_NEWUSER');
      kernel.main.write(`/proc/a/${kind}_map`, '0 100000 10');
      expect(a[name](...all(10))).toMatchObject({ errno: 'EINVAL', reason: { rule: 'id-unmapped' } });
      expect(a[name](...all(9)).ok).toBe(true);
      expect(a.credentials[kind].real).toBe(100009);
    });

    test('the original call has 16-bit IDs, and Linux 2.4 has a 32-bit one', () => {
      const real = (kernel, call) => {
        const { main } = boot({ kernel, arch: 'i386' });
        return main.syscall(call, ...all(70000)).errno ?? main.credentials[kind].real;
      };
      expect([real('2.4.0', name), real('2.4.0', `${name}32`), real('2.2.26', `${name}32`)]).toEqual([
        4464,
        70000,
        'ENOSYS',
      ]);
    });

    test('glibc picks the form that the kernel has', () => {
      const used = (kernel) =>
        boot({ kernel, arch: 'i386', libc: 'glibc 2.3.2' })
          .main.libc[name](...all(7))
          .syscalls.at(-1);
      expect(used('2.4.0')).toMatchObject({ call: `${name}32`, ok: true });
      expect(used('2.2.26')).toMatchObject({ call: name, ok: true });
    });

    test('the syscall changes one thread, the NPTL wrapper all', () => {
      const kernel = boot();
      kernel.main.clone('t', 'CLONE_THREAD');
      kernel.main[name](...all(0).with(0, 7));
      expect(kernel.task('t').credentials[kind].real).toBe(0);
      kernel.main.libc[name](...all(8));
      expect(kernel.tasks.map((task) => task.credentials[kind].real)).toEqual([8, 8]);
    });
  });
});

describe.each([
  ['setreuid', [1000, 1000], [-1, 1000]],
  ['setresuid', [1000, 1000, 1000], [-1, 1000, -1]],
])('EAGAIN from %s', (name, changingReal, keepingReal) => {
  test('an allocation can fail when the real UID changes, even for root', () => {
    const { main } = boot();
    const before = main.credentials;
    main.fail_next_allocation('user');
    expect(main[name](...changingReal).errno).toBe('EAGAIN');
    expect(main.credentials).toBe(before);
    expect(main[name](...changingReal).ok).toBe(true);
  });

  test('that allocation is not made while the real UID stays', () => {
    const { main } = boot();
    main.fail_next_allocation('user');
    expect(main[name](...keepingReal).ok).toBe(true);
  });

  const atTheLimit = (kernel) => {
    const { main } = boot({ kernel, background: { 1000: 2 }, files: { '/bin/true': {} } });
    main.setrlimit('RLIMIT_NPROC', 2, 2);
    return main;
  };

  test('before Linux 3.1 it fails if the new real UID has reached RLIMIT_NPROC', () => {
    expect(atTheLimit('3.0')[name](...changingReal).errno).toBe('EAGAIN');
  });

  test('the limit does not concern the effective UID', () => {
    expect(atTheLimit('3.0')[name](...keepingReal).ok).toBe(true);
  });

  test('from Linux 3.1 execve fails instead', () => {
    const task = atTheLimit('3.1');
    expect(task[name](...changingReal).ok).toBe(true);
    expect(task.execve('/bin/true').errno).toBe('EAGAIN');
  });
});
