import { describe, expect, test } from 'vitest';
import { holds, results } from './support/helpers.js';

describe('fault injection', () => {
  test.each([
    ['2.2.26', 'any', '0'],
    ['2.4.31', 'any', '-1 EAGAIN'],
    ['2.6.28', 'credentials', '0'],
    ['2.6.29', 'any', '-1 ENOMEM'],
    ['6.18', 'user', '-1 EAGAIN'],
    ['5.13', 'counts', '0'],
    ['6.18', 'counts', '-1 EAGAIN'],
  ])('on %s a failed allocation of %s makes setuid give %s', (kernel, allocation, expected) => {
    const [, result, uid] = results(`main: fail_next_allocation(${allocation})\nmain: setuid(1000)\nmain: getuid()`, {
      kernel,
      arch: 'i386',
    });
    expect([result, uid]).toEqual([expected, expected === '0' ? '1000' : '0']);
  });

  test('a user who already runs a task needs no new record', () => {
    holds('background 1000 1\nmain: fail_next_allocation(user)\nmain: setuid(1000) = 0\nmain: getuid() = 1000');
  });

  test('ENOMEM comes before EPERM, but for setresuid from 6.3', () => {
    const text = (call) => `main: setuid(5)\nmain: fail_next_allocation()\nmain: ${call}`;
    const last = (call, kernel) => results(text(call), { kernel }).at(-1);
    expect([
      last('setreuid(0, 0)', '6.3'),
      last('setresuid(0, 0, 0)', '6.2'),
      last('setresuid(0, 0, 0)', '6.3'),
    ]).toEqual(['-1 ENOMEM', '-1 ENOMEM', '-1 EPERM']);
  });

  test('other allocations', () => {
    holds(`
      main: fail_next_allocation(groups)
      main: setgroups([1]) = -1 ENOMEM
      main: fail_next_allocation(task)
      main: fork(a) = -1 ENOMEM
      main: fail_next_allocation(namespace)
      main: unshare(CLONE_NEWUSER) = -1 ENOMEM
      main: fail_next_allocation()
      main: setfsuid(5) = 0
      main: status() = uid=0,0,0,0 groups=[]`);
  });
});

test('the overflow IDs can be set at boot and by writing the sysctl', () => {
  holds(`
    sysctl kernel.overflowuid = 99
    arch i386
    main: setresuid32(70000, 0, 0)
    main: getuid() = 99
    main: write("/proc/sys/kernel/overflowgid", "98\\n") = 3
    main: unshare(CLONE_NEWUSER)
    main: status() = uid=99,99,99,99 gid=98,98,98,98
    scenario only-root
    main: setuid(5)
    main: write("/proc/sys/kernel/overflowuid", "1") = -1 EACCES`);
});

test('a process lives until its last thread ends, and init reaps orphans', () => {
  holds(`
    main: fork(a)
    a: clone(t, CLONE_THREAD)
    a: fork(b)
    b: exit() = ?
    a: exit() = ?
    main: kill(b, 0) = 0
    main: wait(t) = -1 ECHILD
    t: exit() = ?
    main: kill(b, 0) = -1 ESRCH
    main: wait(a) = a
    main: status(a) = -1 ENOENT
    main: fork(a) = a
    main: kill(a, SIGKILL) = 0
    main: wait(a) = a`);
});

test('file capabilities are read as setcap reads them', () => {
  holds(`
    file /a caps="cap_kill,cap_chown+p cap_chown-p"
    file /b caps=CAP_KILL=ep
    main: setuid(5)
    main: execve("/a")
    main: capget() = prm=CAP_KILL eff=0
    main: execve("/b")
    main: capget() = prm=CAP_KILL eff=CAP_KILL`);
});

test('paths are resolved', () => {
  holds(`
    file /etc/passwd mode=644
    main: open("//etc/./passwd", O_RDONLY|O_CLOEXEC) = 0
    main: open("/etc/passwd/x", O_RDONLY) = -1 ENOTDIR
    main: open("/etc/group", O_RDONLY) = -1 ENOENT
    main: execve("/etc/passwd") = -1 EACCES`);
});
