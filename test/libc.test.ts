import { boot, run } from 'credsim';
import { describe, expect, test } from 'vitest';
import { holds } from './support/helpers.js';

const DISAGREEING = 'main: clone(t, CLONE_THREAD)\nmain: setuid(5)\nmain: libc.setgid(7)';

test("when RLIMIT_NPROC stops musl's second thread, it is a race which one the zombie is", () => {
  const { main } = boot({ kernel: '3.0', libc: 'musl' });
  main.clone('a', 'CLONE_THREAD');
  main.clone('b', 'CLONE_THREAD');
  main.setrlimit('RLIMIT_NPROC', 1, 1);
  expect(main.libc.setuid(5).toJSON()).toMatchObject({
    signal: 'SIGKILL',
    notes: [{ rule: 'libc-order-matters', values: { threads: ['b', 'a'] } }],
  });
});

test.each(['glibc', 'musl'])('%s cannot reach a thread of another user before 2.6.35, and the model stops', (libc) => {
  const afterDrop = (kernel) => {
    const { main } = boot({ kernel, libc });
    main.clone('t', 'CLONE_THREAD');
    main.setuid(5);
    return () => main.libc.setuid(5).text;
  };
  expect(afterDrop('2.6.24')).toThrow('may not signal all the others');
  expect(afterDrop('2.6.35')()).toBe('0');
});

test.each([
  ['glibc', '? SIGABRT', 'zombie'],
  ['glibc 2.19', '-1 EPERM', 'running'],
  ['musl', '? SIGKILL', 'zombie'],
  ['musl 1.1.5', '-1 EPERM', 'running'],
  ['linuxthreads', '-1 EPERM', 'running'],
])('when threads disagree, %s gives %s', (libc, actual, state) => {
  let kernel;
  const { scenarios } = run(DISAGREEING, { libc, setup: (booted) => (kernel = booted) });
  expect([scenarios[0].steps[2].actual, kernel.main.state]).toEqual([actual, state]);
});

test('--explain shows each thread and why the process ends', () => {
  expect(run(DISAGREEING, { explain: true }).transcript).toMatch(
    /#> t calls setgid = 0\n#> main calls setgid = -1 EPERM\n#> The threads got different results/,
  );
});

test('LinuxThreads changes the caller alone, and says so', () => {
  const { transcript } = holds(
    'libc linuxthreads\nmain: clone(t, CLONE_THREAD)\nmain: libc.setuid(5) = 0\nt: getuid() = 0',
    { explain: true },
  );
  expect(transcript).toContain('the other threads keep their IDs');
});

test.each([
  ['2.2.26', 'glibc 2.0.6', 4464],
  ['2.2.26', 'glibc 2.3.2', 'EINVAL'],
  ['2.2.26', 'glibc 2.16', 'ENOSYS'],
  ['2.4.31', 'glibc 2.1', 'EINVAL'],
  ['2.4.31', 'glibc 2.3.2', 70000],
  ['2.4.31', 'musl', 70000],
])('on i386 Linux %s, setuid(70000) of %s gives %s', (kernel, libc, expected) => {
  const { main } = boot({ kernel, libc, arch: 'i386' });
  expect(main.libc.setuid(70000).errno ?? main.credentials.uid.real).toBe(expected);
});

test('old glibc builds seteuid from setreuid where setresuid is missing', () => {
  const { main } = boot({ kernel: '2.0.40', arch: 'i386', libc: 'glibc 2.1' });
  expect(main.libc.seteuid(5).syscalls.map(({ call, text }) => `${call} ${text}`)).toEqual([
    'setresuid -1 ENOSYS',
    'setreuid 0',
  ]);
});

describe('what the scheduler decides is called a race', () => {
  const THREADS = 'main: clone(a, CLONE_THREAD)\nmain: clone(b, CLONE_THREAD)\n';
  const notices = (libc, steps, kernel) => run(THREADS + steps, { libc, kernel }).notices.join();

  test.each([
    ['musl', 'a: setuid(5)\nmain: libc.setgid(7)'],
    ['musl', 'b: setuid(5)\nmain: libc.setgid(7)'],
    ['glibc', 'main: setrlimit(RLIMIT_NPROC, 1, 1)\nmain: clone(c, CLONE_THREAD)\nmain: libc.setuid(5)'],
    ['musl', 'main: setrlimit(RLIMIT_NPROC, 1, 1)\nmain: clone(c, CLONE_THREAD)\nmain: libc.setuid(5)'],
    ['glibc 2.19', 'main: setrlimit(RLIMIT_NPROC, 1, 1)\nmain: libc.setuid(5)', '3.0'],
    ['glibc', 'main: clone(c, CLONE_THREAD)\na: setuid(5)\nc: libc.setgid(7)'],
    ['musl', 'b: setuid(5)\nb: libc.setgid(7)'],
  ])('%s: %j', (libc, steps, kernel) => {
    expect(notices(libc, steps, kernel)).toMatch(/:\d: This is a race: .* which of \w+ and \w+/);
  });

  test.each([
    ['musl', 'main: setuid(5)\nmain: libc.setgid(7)'],
    ['musl', 'main: libc.setuid(5)\nmain: libc.setgid(7)'],
    ['glibc', 'a: setuid(5)\nmain: libc.setgid(7)'],
    ['glibc', 'a: setuid(5)\nb: libc.setgid(7)'],
    ['glibc', 'main: setrlimit(RLIMIT_NPROC, 1, 1)\nmain: libc.setuid(5)', '3.0'],
  ])('but not %s: %j', (libc, steps, kernel) => {
    expect(notices(libc, steps, kernel)).toBe('');
  });
});

test('the caller keeps its IDs if the other threads make glibc abort before its turn, as on Linux 6.1', () => {
  holds(`main: fork(watcher)
    main: clone(a, CLONE_THREAD)
    main: clone(b, CLONE_THREAD)
    b: setuid(1001)
    main: libc.setresgid(1000, -1, 0) = ? SIGABRT
    watcher: status(main) = gid=0,0,0,0`);
});

test('a case in which Linux 6.18 ran the threads in another order than the model', () => {
  const { notices } = run(`main: clone(t3, CLONE_THREAD)
    t3: clone(t7, CLONE_THREAD)
    t7: clone(t9, CLONE_THREAD)
    t9: setrlimit(RLIMIT_NPROC, 1, 1)
    t3: libc.setuid(1001)`);
  expect(notices).toEqual([expect.stringContaining('which of t9 and main makes the call first')]);
});

test('musl hangs once the first thread of a forked process has exited, so the model gives no result', () => {
  const text = (between) =>
    `libc musl\nfile /bin/true\nmain: fork(a)\n${between}\na: clone(t, CLONE_THREAD)\na: exit()\nt: libc.setgroups([]) = 0`;
  expect(() => run(text(''))).toThrow('1.1.22 to 1.2.4 hang');
  holds(text('a: execve("/bin/true")'));
});

describe('portability', () => {
  const remarks = (text) => run(text, { posix: true }).scenarios[0].steps.at(-1).posix;
  const start = 'main: setresgid(1, 2, 3)\nmain: setresuid(1, 2, 3)\n';

  test.each([
    ['main: libc.setresuid(1, 2, 3)', ['setresuid is not in POSIX']],
    [`${start}main: setreuid(2, 1)`, ['change the real UID without privilege', 'to the saved ID']],
    ['main: setreuid(5, 5)', ['to the saved ID']],
    [`${start}main: setregid(2, 3)`, ['only from the saved one']],
    [`${start}main: setregid(3, -1)`, ['Linux refuses']],
    [`${start}main: setregid(9, -1)`, []],
    [`${start}main: setresuid(9, 9, 9)`, []],
    [`${start}main: setreuid(-1, 1)`, []],
    ['main: setuid(5)', []],
  ])('%j', (text, expected) => {
    expect(remarks(text)).toEqual(expected.map((part) => expect.stringContaining(part)));
  });
});
