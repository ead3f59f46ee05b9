import { spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { run } from 'credsim';
import { describe, expect, test } from 'vitest';
import { Generator, textOf } from '../tools/conformance/generate/generator.js';
import { encodeStep, spellReply } from '../tools/conformance/record/encode-step.js';
import { parseStepLine } from '../tools/scenario/parse-step.js';
import { shrinkAll } from '../tools/conformance/verify/shrink.js';
import { credsim } from './support/helpers.js';
import { onHost, steps } from './support/real-kernel.js';

describe('the generator', () => {
  const settings = {
    system: {},
    libraries: ['glibc'],
    prelude: [],
    hardLimit: 'RLIM_INFINITY',
    firstUser: 1000,
    rootTasks: 8,
  };
  const sample = (seed, count) => {
    const generator = new Generator(seed, settings);
    return Array.from({ length: count }, (_, index) => textOf(generator.generate(index)));
  };

  test('is repeatable', () => {
    expect(sample(7, 5)).toEqual(sample(7, 5));
    expect(sample(7, 5)).not.toEqual(sample(8, 5));
  });

  test('reaches deep states', () => {
    const all = sample(1, 300).flatMap((text) => run(text).scenarios[0].steps.map(({ result }) => result));
    const rules = new Set(all.map(({ reason }) => reason?.rule));
    expect([...rules]).toEqual(
      expect.arrayContaining([
        'execve-over-limit',
        'map-outside-parent',
        'inspect-non-dumpable',
        'proc-owned-by-root',
        'libc-threads-disagree',
      ]),
    );
    expect(all.filter(({ call, ok }) => call === 'setns' && ok).length).toBeGreaterThan(10);
  });
});

test('shrinking keeps just the steps that matter', async () => {
  const needed = ['main: setuid(3)', 'main: setuid(17)', 'main: setuid(39)'];
  const judge = async (candidates) =>
    candidates.map((each) => (needed.every((step) => each.steps.includes(step)) ? each : undefined));
  const [shrunk] = await shrinkAll(
    [{ directives: ['file /a'], prelude: [], steps: Array.from({ length: 40 }, (_, id) => `main: setuid(${id})`) }],
    judge,
  );
  expect(shrunk).toEqual({ directives: [], prelude: [], steps: needed });
});

test('on a 32-bit kernel, an ID that looks like an errno is read as an ID', () => {
  const spell = (text, errno) => {
    const step = encodeStep(parseStepLine(text), { arch: 'i386', isGuest: true, names: new Map(), slots: new Map() });
    return spellReply(step, { fate: 'returned', value: 2 ** 32 - errno, errno });
  };
  expect([spell('main: setfsuid32(0)', 1), spell('main: getuid32()', 38), spell('main: setuid32(0)', 1)]).toEqual([
    '4294967295',
    '-1 ENOSYS',
    '-1 EPERM',
  ]);
});

test('an image that is no kernel is refused', () => {
  expect(credsim(['record', '-', '--image', 'LICENSE'], 'main: getuid()')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('not an x86 kernel image'),
  });
});

const ID_MAPPED = 'mount /b idmap=u:0:100000:1,idmap=g:0:100000:1';
/** Linux can since 6.3. */
const mapsTmpfs = () => credsim(['record', '-'], `${ID_MAPPED}\nmain: getuid()`).status === 0;

describe.skipIf(!onHost)('on this machine', () => {
  test('record prints a transcript, and checks expectations', () => {
    const { status, stdout } = credsim(['record', 'docs/examples/tour.scn']);
    expect([status, steps(stdout).length]).toEqual([0, steps(readFileSync('docs/examples/tour.scn', 'utf8')).length]);
    expect(credsim(['record', '-'], 'main: getuid() = 5')).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('stdin:1'),
    });
  });

  test("a scenario's paths never reach the real file system", () => {
    const text =
      'file /etc/passwd uid=5 mode=0600\nmain: open("/etc/group", O_RDONLY) = -1 ENOENT\nmain: open("../../../../etc/group", O_RDONLY) = -1 ENOENT\nmain: setuid(5)\nmain: open("/etc/passwd", O_WRONLY) = 0';
    expect(credsim(['record', '-'], text).status).toBe(0);
  });

  test.runIf(onHost && mapsTmpfs())('an ID-mapped mount lies on its directory, with no other mount between', () => {
    const text = `${ID_MAPPED}
directory /a
main: mount("", "/", "", MS_SHARED) = 0
main: mount("/b", "/a", "", MS_MOVE) = -1 EINVAL`;
    expect([credsim(['record', '-'], text).status, run(text).ok]).toEqual([0, true]);
  });

  test('paths reach the kernel as they are written', () => {
    const text = readFileSync('test/files.scn', 'utf8').replace(/scenario no-more-user-namespaces[^]*?\n\n/, '');
    expect(credsim(['record', '-'], text)).toMatchObject({
      status: 0,
      stdout: expect.stringContaining('/nowhere/../bin/p'),
    });
  });

  test.each([
    ['main: write("/proc/sys/kernel/overflowuid", "65534")', 'use --image'],
    ['sysctl kernel.overflowuid=65534\nmain: getuid()', 'use --image'],
    ['main: open("/proc/sysrq-trigger", O_WRONLY)', 'cannot record open of'],
    ['main: fd = open("/proc/self/fd", O_RDONLY)', 'cannot record open of'],
    ['main: symlink("/proc/sys", "/s")', 'cannot record symlink of'],
    ['main: open("/dev/fd/../../sys/kernel/hostname", O_WRONLY)', 'cannot record open of'],
    ['main: fd = open("/proc/sys/fs/nr_open", O_RDONLY)', 'use --image'],
    ['main: mknod("/d", S_IFBLK, makedev(8, 0))', 'cannot record a device'],
    ['main: mount("none", "/", "proc")', 'cannot record a mount'],
    ['main: syscall(39)', 'will not run as root'],
    ['main: fail_next_allocation()', 'injected fault'],
  ])('%j is not recorded', (text, message) => {
    expect(credsim(['record', '-'], text)).toMatchObject({
      status: 2,
      stdout: '',
      stderr: expect.stringContaining(message),
    });
  });

  test("a result that the machine causes is not called the model's fault", async () => {
    const other = spawn('sleep', ['60'], { uid: 54321, gid: 54321, cwd: '/' });
    try {
      const steps = 'main: setrlimit(RLIMIT_NPROC, 2, 2)\nmain: setuid(54321)\nmain: fork(a) = a';
      const { status, stderr } = credsim(['record', '-'], `scenario one\n${steps}\nscenario two\n${steps}`);
      expect([status, stderr.match(/.*tasks already run under uid 54321.*/g)]).toEqual([
        0,
        [expect.stringMatching(/stdin:4: .*\(the first of 2 such steps/)],
      ]);
    } finally {
      other.kill();
    }
  });

  test('without a compiler it says so', () => {
    expect(credsim(['record', '-'], 'main: getuid()', { env: { PATH: '/nowhere' } })).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('needs a C compiler'),
    });
  });
});
