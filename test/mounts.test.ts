import { boot, run } from 'credsim';
import { expect, test } from 'vitest';
import { recording, results } from './support/helpers.js';

const TREE = 'directory /a/d\ndirectory /b\nfile /a/f\nfile /g\n';
const TMPFS = 'mount("none", "/a", "tmpfs", 0)';
const SANDBOX = 'unshare(CLONE_NEWUSER|CLONE_NEWNS)';
const lastOf = (steps) => run(TREE + steps.join('\n')).scenarios[0].steps.at(-1).result;

test.each([
  ['EINVAL', 'mount-is-pinned', [TMPFS, SANDBOX, 'umount2("/a", MNT_DETACH)']],
  ['EINVAL', 'mount-is-pinned', [TMPFS, SANDBOX, 'pivot_root("/a", "/a")']],
  ['EBUSY', 'mount-in-use', [TMPFS, 'chdir("/a")', 'umount2("/a")']],
  ['EBUSY', 'mount-in-use', [TMPFS, 'f = creat("/a/n", 0600)', 'mount("", "/a", "", MS_REMOUNT|MS_BIND|MS_RDONLY)']],
  [
    'EBUSY',
    'mount-has-children',
    ['mount("/a", "/b", "", MS_BIND)', 'mount("/g", "/b/f", "", MS_BIND)', 'umount2("/b")'],
  ],
  ['EBUSY', 'mount-point', ['mount("/g", "/a/f", "", MS_BIND)', 'unlink("/a/f")']],
  ['EBUSY', 'pivot-within-root', ['pivot_root("/a", "/a/d")']],
  ['ENOENT', 'mount-point-gone', ['chdir("/b")', 'rmdir("/b")', 'mount("none", ".", "tmpfs", 0)']],
  ['ELOOP', 'mount-within-itself', ['mount("/a", "/b", "", MS_BIND)', 'mount("/b", "/b/d", "", MS_MOVE)']],
  ['EXDEV', 'across-mounts', ['mount("/a", "/b", "", MS_BIND)', 'link("/a/f", "/b/n")']],
  ['EXDEV', 'outside-scope', ['symlink("/g", "/l")', 'openat2(AT_FDCWD, "l", O_RDONLY, 0, RESOLVE_NO_XDEV)']],
  ['EOVERFLOW', 'id-unmapped-on-file-system', [SANDBOX, TMPFS, 'mkdir("/a/n", 0755)']],
  ['EPERM', 'mount-flags-locked', [SANDBOX, 'mount("", "/", "", MS_REMOUNT|MS_BIND|MS_NOATIME)']],
  ['EPERM', 'userns-in-chroot', ['mount("none", "/", "tmpfs", 0)', 'unshare(CLONE_NEWUSER)']],
  [
    'EPERM',
    'mount-too-revealing',
    ['umount2("/proc")', 'clone(c, CLONE_NEWUSER|CLONE_NEWNS|CLONE_NEWPID)', 'c: mount("proc", "/b", "proc", 0)'],
  ],
  [
    'ENOENT',
    'outside-this-proc',
    ['clone(c, CLONE_NEWNS|CLONE_NEWPID)', 'c: mount("proc", "/b", "proc", 0)', 'c: open("/b/main/status", O_RDONLY)'],
  ],
])('%s by %s: %j', (errno, rule, steps) => {
  expect(lastOf(steps)).toMatchObject({ errno, reason: { rule } });
});

test('a reason names a file by the mounts that led to it', () => {
  const steps = ['mount("/a", "/b", "", MS_BIND)', 'mount("", "/b", "", MS_REMOUNT|MS_BIND|MS_RDONLY)'];
  expect(lastOf([...steps, 'chmod("/b/f", 0600)']).reason.text).toContain('"/b/f" is on the mount "/b"');
  expect(lastOf([...steps, 'chmod("/a/f", 0600)']).ok).toBe(true);
});

test.each([
  ['propagation', ['mount("", "/", "", MS_SHARED)', 'clone(c, CLONE_NEWNS)', TMPFS]],
  ['under the declared mount', ['mount /a rw', 'umount2("/a")', 'stat("/a")']],
  [
    'under a declared mount',
    ['mount /a/d rw', 'mount("/a/d", "/b", "", MS_MOVE)', 'mount("none", "/b", "tmpfs", 0)', 'rmdir("/a/d")'],
  ],
  ["under the namespace's root", ['umount2("/", MNT_DETACH)']],
  ['several names', ['link("/g", "/h")', 'mount("/a/f", "/g", "", MS_BIND)', 'stat("/h")']],
  ['tmpfs option', ['mount("none", "/a", "tmpfs", 0, "huge=always")']],
])('what is not modelled says so: %s', (words, steps) => {
  expect(() => results(TREE + steps.join('\n'))).toThrow(new RegExp(`not modelled: .*${words}`));
});

test.each([
  ['5.3', true],
  ['5.4', false],
])('on %s a remount of a tmpfs passes over an unmapped uid: %s', (kernel, ok) => {
  const steps = [`kernel ${kernel}`, SANDBOX, TMPFS, 'mount("", "/a", "", MS_REMOUNT, "uid=5")'];
  expect(lastOf(steps).ok).toBe(ok);
});

test('a task lists the mounts below its root', () => {
  const { main } = boot({ files: { '/a/d': { type: 'directory' }, '/b': { type: 'directory' } } });
  main.mount('scratch', '/a/d', 'tmpfs', 'MS_NOSUID');
  main.mount('/a', '/b', '', 'MS_BIND|MS_REC');
  main.chroot('/b');
  expect(main.mounts()).toMatchObject([
    { path: '/', shows: '/a', options: 'rw,relatime', type: undefined },
    { path: '/d', shows: '/', options: 'rw,nosuid,relatime', type: 'tmpfs', source: 'scratch' },
  ]);
});

const [header, ...sections] = recording('3.0-mounts.scn.gz').split(/^(?=scenario )/m);

test.each(sections.map((section) => [section.split(/\s/)[1], section]))(
  '2.6.32 differs in %s, and so stops',
  (_, section) => {
    expect(() => results(header + section, { kernel: '2.6.32' })).toThrow(/before Linux 2\.6\.39/);
  },
);
