import { check, compare, run, why } from 'credsim';
import { expect, test } from 'vitest';
import { credsim, holds, results } from './support/helpers.js';

const BOOK = `#define OTHER 1001
/* A set-user-ID tool,
 * as a book has it. */
user alice 1000
group staff 50
file /bin/tool uid=root gid=staff mode=4755 // the program
gid_t list[] = {staff, 27};
setgroups(2, list);
setgid(alice); setuid(alice);
execl("/bin/tool", "tool", NULL);
uid_t ruid, euid, suid;
getresuid(&ruid, &euid, &suid);
uid_t uid = getuid();
seteuid(uid);
setuid(OTHER) = -1 EPERM
(void) seteuid(euid);
setuid((uid_t) getuid() /* for good */);
getuid() = alice
`;

test('textbook C gives a canonical transcript, which gives itself', () => {
  const { transcript } = holds(BOOK);
  expect(transcript).toBe(`#define OTHER 1001
# A set-user-ID tool,
# as a book has it.
user alice 1000
group staff 50
# the program
file /bin/tool uid=0 gid=50 mode=4755
main: setgroups([50, 27]) = 0
main: setgid(1000) = 0
main: setuid(1000) = 0
main: execve("/bin/tool") = 0
main: getresuid() = [1000, 0, 0]
main: getuid() = 1000
main: libc.seteuid(1000) = 0
main: setuid(1001) = -1 EPERM
main: libc.seteuid(0) = 0
main: setuid(1000) = 0
main: getuid() = 1000
`);
  expect(holds(transcript).transcript).toBe(transcript);
});

test('explanations name the declared users and groups', () => {
  const { transcript } = run(BOOK, { explain: true });
  expect(transcript).toContain('#> groups: [] -> [27, staff (50)]');
  expect(transcript).toContain('(real alice (1000), effective alice (1000), saved root (0))');
});

test("a number from inside a user namespace is not given a host user's name", () => {
  const { transcript } = run('user alice 1000\nunshare(CLONE_NEWUSER)\nsetuid(1000)', { explain: true });
  expect(transcript).toContain('#> UID 1000 does not exist');
});

test('a variable keeps the value that it was given, and a nested call is made afresh', () => {
  expect(results('uid = geteuid()\nseteuid(5)\nsetreuid(geteuid(), uid)\ngetresuid()').at(-1)).toBe('[5, 0, 0]');
});

test('variables take their values from each kernel that is compared', () => {
  const text =
    'background 7 5\nsetrlimit(RLIMIT_NPROC, 1, 1)\nfork(a)\na: setuid(7)\na: uid = getuid()\nsetfsuid(uid)\nsetfsuid(-1)';
  const [{ ranges }] = compare(text, { kernels: ['3.0', '3.1'] }).scenarios;
  expect(ranges.map((range) => range.results.at(-1))).toEqual(['0', '7']);
});

test('slashes in paths, strings and names stay what they are', () => {
  const { scenarios } = holds('file //bin/*a\nscenario a // b\nexecve("//bin/*a") = 0');
  expect(scenarios[0].name).toBe('a // b');
});

test.each([
  ['if (setuid(0) < 0) {', /without "if".*credsim exec/],
  ['int main(void) {', /without functions.*credsim exec/],
  ['main: while (1) fork(a)', /without "while".*credsim exec/],
  ['pid = fork();', /fork\(child\).*credsim exec/],
  ['clone3(0)', /not modelled: clone3/],
  ['printf("%d", getuid());', /not modelled: printf/],
  ['prctl(PR_SET_NAME, 0)', /not modelled: PR_SET_NAME/],
  ['user alice 5\nsetuid(alcie)', /2:8: no user or variable is named alcie; did you mean alice\?/],
  ['setgid(staff)', /declare it first, as in "group staff 1000"/],
  ['ids = getresuid()\nsetuid(ids)', /2:1: ids, from line 1, holds no number/],
  ['getuid()\n  /* open', /2:3: this comment is never closed/],
])('%j is refused with its cause', (text, message) => expect(() => run(text)).toThrow(message));

test('a file too long to keep parsed runs like a short one', () => {
  const text = `user a 5\nscenario one\n${'/* x */ uid = getuid();\n'.repeat(50_000)}setuid(a)\nscenario two\nsetuid(getuid())\n`;
  const { stdout, status } = credsim(['run', '-'], text);
  expect([status, ...stdout.split('\n').slice(-4)]).toEqual([
    0,
    'main: setuid(5) = 0',
    'scenario two',
    'main: setuid(0) = 0',
    '',
  ]);
});

test('a goal can name a user, and a try cannot hide a call', () => {
  const verdicts = ['root', 'alice'].map(
    (name) => check('user alice 7\nsetuid(alice)', { never: `euid=${name}` }).holds,
  );
  expect(verdicts).toEqual([true, false]);
  expect(() => why('docker run app', { tries: ['setuid(getuid())'] })).toThrow('give the number itself');
});
