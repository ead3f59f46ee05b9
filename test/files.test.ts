import { readFileSync } from 'node:fs';
import { boot, check, compare, InputError, run } from 'credsim';
import { describe, expect, test } from 'vitest';
import { Names } from '../kernel/files/names.js';
import { Generator, textOf } from '../tools/conformance/generate/generator.js';
import { stepsOf } from '../tools/scenario/model.js';
import { parseScenarios } from '../tools/scenario/parse.js';
import { bootFor } from '../tools/scenario/options.js';
import { holds, results } from './support/helpers.js';

test('paths, descriptors and mounts give what Linux 6.18 does', () => void holds(readFileSync('test/files.scn')));

test('before 3.15, rename objects to moving a directory into itself before it looks at the new name', () => {
  const text = `directory /a\nrename("/a", "/a/${'x'.repeat(256)}")`;
  expect(results(text, { kernel: '2.6.32' })).toEqual(['-1 EINVAL']);
  expect(results(text)).toEqual(['-1 ENAMETOOLONG']);
});

test("Debian's 3.2 objects to a protected hard link before it does to a read-only mount", () => {
  const text = 'sysctl fs.protected_hardlinks=1\nmount /b ro,bind\nsetuid(1)\nlink("/b", "/b/l")';
  expect(results(text, { kernel: '3.2.41', behaviours: { 'protected-links': true } }).at(-1)).toBe('-1 EPERM');
  expect(results(text).at(-1)).toBe('-1 EROFS');
});

test('a file above a file is a directory, with a notice', () => {
  const { notices } = holds('file /src uid=2 mode=0\nfile /src/a\nmain: setuid(1)\nmain: stat("/src/a") = -1 EACCES');
  expect(notices).toEqual([expect.stringContaining('"/src" is taken as a directory')]);
});

const CONTAINER = `directory /data uid=1000 gid=0 mode=0750
file /data/db mode=0666
main: clone(c, CLONE_NEWUSER)
main: write("/proc/c/uid_map", "0 100000 65536")
main: write("/proc/c/gid_map", "0 100000 65536")
c: setgid(0)
c: setuid(0)
`;

test.each([
  ['bind(80)', 'c holds CAP_NET_BIND_SERVICE, but in user namespace 1, which does not own its network namespace'],
  ['open("/data/db", O_RDONLY)', /"\/data" belongs to host 1000:0 \(unmapped:unmapped .* 100000:100000 \(0:0 in this/],
  ['chown("/data", 0, 0)', 'holds CAP_CHOWN, but in a user namespace that does not own this file'],
  ['mknod("/dev/x", S_IFBLK, makedev(8, 0))', '"/dev" belongs to host 0:0'],
])('the refusal of %s names the thing, the rule and both sets of IDs', (call, words) => {
  expect(run(`${CONTAINER}c: ${call}`).scenarios[0].steps.at(-1).result.reason.text).toMatch(words);
});

test('files and descriptors are part of snapshots and events', () => {
  const kernel = boot({ files: { '/bin/su': { mode: 0o4755 } } });
  const [start, changes] = [kernel.snapshot(), []];
  kernel.on('change', ({ subject, field }) => changes.push(`${subject} ${field}`));
  kernel.main.open('/bin/su', 'O_RDONLY', 0, 'fd');
  kernel.main.fchown('fd', 5, -1);
  expect([changes, kernel.main.fstat(3).value]).toEqual([
    ['main descriptors', '/bin/su file'],
    { uid: 5, gid: 0, mode: 0o755 },
  ]);
  kernel.restore(start);
  expect([kernel.main.stat('/bin/su').text, kernel.main.close('fd').errno]).toEqual(['uid=0 gid=0 mode=4755', 'EBADF']);
});

test('the walk asks a source for what it lacks, once, and keeps its own changes', () => {
  const real = {
    '/': { type: 'directory' },
    '/d': { type: 'directory' },
    '/d/a': { uid: 7, identity: '1' },
    '/d/b': { uid: 7, identity: '1' },
  };
  const asked = [];
  const source = { lookup: (path) => (asked.push(path), real[path]), list: () => ['a', 'b'] };
  const { main } = boot({ source });
  main.chown('/d/a', 8, -1);
  main.rename('/d', '/e');
  main.unlink('/e/a');
  expect([main.stat('/e/a').errno, main.stat('/e/b').value.uid, main.rmdir('/e').errno]).toEqual([
    'ENOENT',
    8,
    'ENOTEMPTY',
  ]);
  expect(asked).toEqual(['/', '/d', '/d/a', '/e', '/d/b']);
});

test('calls by number follow the ABI', () => {
  holds('file /f\nmain: syscall(257, AT_FDCWD, "/f", O_RDONLY) = 0\nmain: syscall(95, 0) = 0022');
  holds(
    'arch aarch64\nfile /f\nmain: syscall(56, "/f", 0) = 0\nmain: syscall(56, AT_FDCWD, "/f", 040000) = -1 ENOTDIR',
  );
  holds('arch i386\nfile /f uid=5\nmain: syscall(182, "/f", 65535, 65537) = 0\nmain: stat("/f") = uid=5 gid=1');
});

test('compare finds a change in the rules for files, and leaves out versions whose rules are not known', () => {
  const [{ ranges, folded }] = compare(
    'file /f gid=7 mode=2666\nmain: setuid(5)\nmain: truncate("/f", 0)\nmain: stat("/f")',
  ).scenarios;
  expect(ranges.map(({ label, results }) => `${label}: ${results}`)).toEqual([
    '2.6.12 to 6.1: mode=2666',
    '6.2 to 7.2: mode=0666',
  ]);
  expect(folded.at(-1).why).toContain('not modelled: truncating a set-ID file before Linux 2.6.12');
});

test.each([
  ['main: vfork(c)\nmain: getuid()', 'main sleeps in vfork until c calls execve or ends'],
  ['main: close(fd)', '1:13: unknown descriptor fd; open it first'],
  ['mount /m idmap\nmain: getuid()', '1:10: idmap takes the first ID on disk'],
  ['directory /m\nmain: mount("none", "/m", "ext4")\nmain: stat("/m")', 'not modelled: what mount put at "/m"'],
  ['file /f acl=u:x:r\nmain: getuid()', '1:13: "u:x:r" is not an ACL entry'],
  ['sysctl fs.protected_regular=3\nmain: getuid()', 'must be a whole number from 0 to 2'],
])('%j is refused', (text, message) => {
  expect(() => results(text)).toThrow(message);
});

describe('in generated scenarios', () => {
  const settings = {
    system: {},
    libraries: [],
    prelude: [],
    hardLimit: 'RLIM_INFINITY',
    firstUser: 1000,
    rootTasks: 8,
    maySetSysctls: true,
  };
  const generator = new Generator(11, settings);
  const scenarios = Array.from({ length: 200 }, (_, index) => textOf(generator.generate(index))).filter((text) =>
    text.includes('directory /a'),
  );

  function afterEachStep(look) {
    for (const [scenario] of scenarios.map((text) => parseScenarios(text))) {
      const kernel = bootFor(scenario);
      for (const { task, call, args } of stepsOf(scenario)) {
        const before = kernel.files;
        look(kernel, kernel.task(task), kernel.task(task).syscall(call, ...args), before);
      }
    }
  }

  test('a refused call changes no file, and says why', () => {
    let refusals = 0;
    afterEachStep((kernel, _, result, before) => {
      if (!result.errno) return;
      refusals++;
      expect(kernel.files).toEqual(before);
      expect(result.explanation.join()).toMatch(/^(?!.*(undefined|NaN|object)).{15,}/);
    });
    expect(refusals).toBeGreaterThan(1000);
  });

  // Written apart from the kernel, and more generous than it: any entry that could speak for the task counts.
  function couldAllow({ uid, gid, mode, acl }, credentials, { uidMap }, letter) {
    const bit = { r: 4, x: 1 }[letter];
    const groups = [credentials.gid.fs, ...credentials.groups];
    const named = [...(acl ?? '').matchAll(/([ug]):(\d+):(...)/g)].filter(([, tag, id]) =>
      (tag === 'u' ? [credentials.uid.fs] : groups).includes(+id),
    );
    const isMapped = uidMap.some(({ outside, count }) => uid >= outside && uid < outside + count);
    if (credentials.effective & 6n && isMapped) return true;
    if (uid === credentials.uid.fs) return (mode >> 6) & bit;
    if (groups.includes(gid) && named.length === 0) return (mode >> 3) & bit;
    return (
      ((mode >> 3) & bit && (groups.includes(gid) || named.some((entry) => entry[3].includes(letter)))) || mode & bit
    );
  }

  test('nobody reads a file that no mode, ACL, capability or descriptor allows', () => {
    const seen = { opened: 0, refused: 0 };
    afterEachStep((kernel, task) => {
      if (task.state !== 'running' || task.surroundings().root !== '/') return;
      const { files } = kernel;
      // The rule above knows only the owners on disk.
      if (files.some(({ mount }) => mount?.includes('idmap'))) return;
      const trial = kernel.branch().task(task.name);
      const allows = (file, letter) =>
        couldAllow(file, task.credentials, kernel.namespaces[task.credentials.namespace], letter);
      try {
        for (const file of files.filter(({ type }) => type === 'file')) {
          const { ok } = trial.open(file.path, 'O_RDONLY');
          const above = files.filter(({ path }) => path === '/' || file.path.startsWith(`${path}/`));
          seen[ok ? 'opened' : 'refused']++;
          if (ok && !(allows(file, 'r') && above.every((directory) => allows(directory, 'x'))))
            expect.fail(`${task.name} read ${file.path}`);
        }
        const { descriptors } = task.surroundings();
        for (const number of [3, 4, 5])
          expect(trial.read(number).ok && !descriptors.find((each) => each.number === number).reads).toBe(false);
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
      }
    });
    expect(Math.min(seen.opened, seen.refused)).toBeGreaterThan(1000);
  });
});

test('Names behaves as a Map as it grows, and its old versions stay', () => {
  const versions = [Names.empty()];
  for (let index = 0; index < 3000; index++) versions.push(versions.at(-1).with(`n${index % 2000}`, index));
  expect([
    versions.at(-1).get('n5'),
    versions[1000].get('n5'),
    versions[1000].get('n1000'),
    versions.at(-1).entries().length,
  ]).toEqual([2005, 5, undefined, 2000]);
});

describe('check covers files', () => {
  const DROP = 'main: setgid(5)\nmain: setuid(5)';
  const keeping = (capability) => `main: prctl(PR_SET_KEEPCAPS, 1)\n${DROP}\nmain: capset(0, ${capability}, 0)`;
  const SECRET = 'directory /etc/d mode=0700\nfile /etc/d/secret mode=0644\n';

  test.each([
    ['a descriptor that was opened as root', `main: fd = open("/etc/d/secret", O_RDONLY)\n${DROP}`, 'open', 'read(fd)'],
    ['one that can be opened anew', `main: fd = open("/etc/d/secret", O_WRONLY)\n${DROP}`, 'open', '/proc/self/fd/fd'],
    ['another name', `main: link("/etc/d/secret", "/copy")\n${DROP}`, 'open', '"/copy"'],
    ['CAP_FOWNER', keeping('CAP_FOWNER'), 'open', 'chmod('],
    ['CAP_CHOWN', keeping('CAP_CHOWN'), 'write', 'chown('],
    ['a directory above that is open', `directory /etc mode=0777\n${DROP}`, 'write', 'rename("/etc/d", "/etc/d.old")'],
    [
      'a working directory outside the chroot',
      `directory /jail\nmain: chmod("/etc/d", 0711)\nmain: chroot("/jail")\n${DROP}`,
      'open',
      './etc/d/secret',
    ],
  ])('%s', (_, steps, goal, move) => {
    const [{ verdict, witness }] = check(SECRET + steps, { never: `${goal}=/etc/d/secret`, execve: false }).scenarios;
    expect([verdict, witness.split('\n# ')[1], run(witness).ok]).toEqual([
      'violated',
      expect.stringContaining(move),
      true,
    ]);
  });

  test('a closed descriptor is no leak, and a bare open draws a notice', () => {
    const never = 'open=/etc/d/secret';
    expect(
      check(`${SECRET}main: fd = open("/etc/d/secret", O_RDONLY)\nmain: close(fd)\n${DROP}`, { never }),
    ).toMatchObject({ holds: true, notices: [] });
    expect(check(`${SECRET}main: open("/etc/d/secret", O_RDONLY)\n${DROP}`, { never }).notices).toEqual([
      expect.stringContaining(':3: a bare open'),
    ]);
  });

  test.each(['CAP_FOWNER', 'CAP_SETFCAP'])('%s turns a program into a way to root', (capability) => {
    const text = `file /bin/sh\n${keeping(capability)}`;
    const [{ witness }] = check(text, { never: 'euid=0' }).scenarios;
    expect([run(witness).ok, check(text, { never: 'euid=0', execve: false }).holds]).toEqual([true, true]);
  });
});

test.each([
  ['7.2.13', 'file /a/g\nrename("/a/g", "/a/") = -1 ENOTEMPTY'],
  ['6.18.44', 'file /a/g\nrename("/a/g", "/a/") = -1 ENOTDIR'],
  ['5.10.223', 'setfsuid(1000)\nsetresuid(-1, -1, -1)\nstatus() = uid=0,0,0,1000'],
  ['4.9.6', 'unshare(CLONE_NEWUSER)\nwrite("/proc/sys/net/ipv4/ping_group_range", "0 1") = 3'],
  ['3.16.56', 'open("/dev/stdin", O_RDONLY|O_NOFOLLOW|O_DIRECTORY) = -1 ELOOP'],
])('what verify saw on Linux %s: %j', (kernel, text) => void holds(text, { kernel }));

test('a bind that may reveal what an earlier mount call covered is refused', () => {
  const text = `directory /a/d\ndirectory /b\nmount("none", "/a/d", "tmpfs", 0)\nunshare(CLONE_NEWUSER|CLONE_NEWNS)\n`;
  holds(`${text}mount("/a", "/b", "", MS_BIND|MS_REC) = 0`);
  holds(`${text}mount("/a", "/b", "", MS_BIND) = -1 EINVAL`);
});

test('a file with two names goes by the one that a call uses', () => {
  const { main } = boot({ files: { '/old': { mode: 0o600 } } });
  expect(main.link('/old', '/new').changes).toEqual([]);
  main.setuid(5);
  for (const path of ['/old', '/new']) expect(main.open(path, 'O_RDONLY').reason.text).toContain(`"${path}"`);
});

test('a refusal of access says how the real user differs from the caller', () => {
  const { main } = boot({ files: { '/f': { mode: 0o600 } } });
  const ids = { real: 5, effective: 5, saved: 5, fs: 5 };
  const readSearch = 1n << 2n;
  main.assume({ uid: ids, permitted: readSearch, effective: readSearch });
  expect(main.open('/f', 'O_RDONLY').ok).toBe(true);
  expect(main.access('/f', 'R_OK').reason.text).toContain(
    "access answers for the real IDs, and sets aside the caller's CAP_DAC_READ_SEARCH because its real UID is not root",
  );
  expect(main.access('/f', 'W_OK').reason.text).not.toContain('real IDs');
  main.assume({ uid: { ...ids, effective: 0, fs: 0 }, effective: 0n });
  expect(main.access('/f', 'W_OK').reason.text).toMatch(
    /access answers for the real IDs, so the call itself may be allowed.$/,
  );
});

test.each([
  [['d = open("/", O_RDONLY)', 'open("/proc/self/fd/d", O_RDONLY|O_CREAT, 0644)'], '-1 EISDIR'],
  [['linkat(3, "..", AT_FDCWD, "", 0)'], '-1 EBADF'],
  [['renameat(3, "f", AT_FDCWD, "")'], '-1 EBADF'],
])('2.6 answers %j otherwise than later kernels, so the model stops there', (steps, later) => {
  expect(() => results(steps.join('\n'), { kernel: '2.6.24' })).toThrow('before Linux 3.1');
  expect(results(steps.join('\n')).at(-1)).toBe(later);
});
