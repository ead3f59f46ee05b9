import { why } from 'credsim';
import { describe, expect, test } from 'vitest';
import { reportsOf } from '../tools/why/render.js';

const reportOf = (...lines) => why(lines.join('\n'));
const symptomOf = (...lines) => reportOf(...lines).symptoms[0];
const fenced = (...lines) => ['```', ...lines, '```'].join('\n');

describe("a report's title", () => {
  const RUN = 'docker run --user 1000 --network host tools';

  test.each(['ping: permission denied', 'ping: socket: Permission denied', 'Title: mount: permission denied'])(
    '%s gives way to the real line',
    (title) => {
      const { symptoms } = reportOf(title, '', fenced(RUN, 'sh: /bin/ping: Operation not permitted'));
      expect(symptoms.map(({ line }) => line)).toEqual([5]);
      expect(symptoms[0].causes[0]).toContain('file capability');
      expect(symptoms[0].outcome).toContain('took the program to have no file capabilities');
    },
  );

  test('is not the first line of a log', () => {
    expect(
      reportOf('su-exec: setgroups: Operation not permitted', '', 'mkdir /a: permission denied').symptoms,
    ).toHaveLength(2);
  });

  test('is not reproduced if no ping has its words', () => {
    const { verdict, commands } = symptomOf('ping: permission denied', '', fenced(RUN));
    expect(verdict).toBe('open');
    expect(commands[0]).toMatch(/getcap.*ping_group_range/);
  });

  test('an unseen sysctl and another engine are conditions', () => {
    const { verdict, assumptions } = symptomOf('It fails in podman.', fenced(RUN, 'ping: socket: Permission denied'));
    expect(verdict).toBe('reproduced-if');
    expect(assumptions.join()).toMatch(/ping_group_range.*speaks of podman/);
  });
});

test.each([
  ['su: cannot open session: Resource temporarily unavailable', /RLIMIT_NPROC/],
  ['runuser: /bin/sh: Resource temporarily unavailable', /RLIMIT_NPROC/],
  ['su: failed to execute /bin/sh: Resource temporarily unavailable', /RLIMIT_NPROC/],
  ['MountVolume.SetUp failed for volume "v" : mkdir /opt/v: read-only file system', /hostPath on the node/],
  ['failed to generate spec: failed to mkdir "/v": mkdir /v: permission denied', /hostPath on the node/],
  ['Error: crun: open executable: Operation not permitted', /names a directory/],
  ['runc create failed: eaccess /tool: permission denied', /execute bit/],
  ['Error processing tar file(exit status 1): operation not permitted', /unpack/],
  ['crun: mount `proc` to `/proc`: Operation not permitted', /covers a part/],
  ['Failed to create /init.scope control group: Read-only file system', /sys\/fs\/cgroup/],
])('%s has its own cause, and no stock remedy', (line, cause) => {
  const { causes, remedy } = symptomOf(line);
  expect(causes[0]).toMatch(cause);
  expect(remedy).toBeUndefined();
});

describe('words of a refusal with no error line', () => {
  test.each(['It says that its permissions are insufficient.', 'Something is wrong with the ownership.'])(
    '%s is the headline',
    (words) => {
      const report = reportOf(words, fenced('docker run app'));
      expect(report.ok).toBe(false);
      expect(reportsOf(report, 'input')[0].headline).toContain('tells of a refusal (line 1)');
    },
  );

  test('other words are none', () => {
    expect(reportOf('This is how I run it.', fenced('docker run app')).ok).toBe(true);
  });
});

describe('a relative path in a service', () => {
  const unit = (...more) => fenced('[Service]', 'ExecStart=/opt/app/run', ...more);

  test.each([
    ['User=app', 'open app.log: permission denied'],
    ['User=app', 'open /app.log: permission denied'],
    ['DynamicUser=yes', 'mkdir ./data: read-only file system'],
  ])('with %s, %s wants a working directory and nothing opened', (setting, line) => {
    const { reason, fixes } = symptomOf(unit(setting), line);
    expect(reason).toContain('no WorkingDirectory=');
    expect(fixes).toEqual([expect.stringMatching(/^Set WorkingDirectory=/)]);
  });

  test('is not blamed on a working directory that is set', () => {
    const { reason } = symptomOf(unit('User=app', 'WorkingDirectory=/opt/app'), 'open app.log: permission denied');
    expect(reason).not.toContain('no WorkingDirectory=');
  });

  test('leads the causes where the unit is not shown', () => {
    expect(symptomOf('app.service: mkdir logs: permission denied').causes[0]).toContain('starts in /');
  });
});

describe('an added capability that the program does not hold', () => {
  const RUN = 'docker run --cap-add NET_RAW -e PUID=1000 --security-opt no-new-privileges app';

  test('is named with the way to keep it', () => {
    const { reason, fixes } = symptomOf(RUN, 'listen ip4:icmp 0.0.0.0: socket: operation not permitted');
    expect(reason).toMatch(/adds CAP_NET_RAW, but to no effect.*no_new_privs/);
    expect(fixes[0]).toContain('--ambient-caps +net_raw');
  });

  test('leads the causes of a call that is not named', () => {
    const { causes, commands } = symptomOf(RUN, 'socket: operation not permitted');
    expect(causes.slice(0, 2).join()).toMatch(/steps down.*no_new_privs/);
    expect(commands[0]).toContain('/proc/[0-9]*/status');
  });
});

describe("a unit's program", () => {
  const LINE = 'a.service: Failed at step EXEC spawning /opt/a/run: Permission denied';

  test('is read with a tab before the equals sign', () => {
    expect(symptomOf(fenced('[Service]', 'User\t= a', 'ExecStart\t= /opt/a/run'), LINE).step).toContain('/opt/a/run');
  });

  test('is never a stand-in that gets the blame', () => {
    expect(symptomOf(fenced('[Service]', 'User=a'), LINE).verdict).toBe('open');
  });
});

test('a Mac with no container is not laid to Docker Desktop', () => {
  const [suspect] = symptomOf('It fails on my MacBook.', 'touch: /usr/bin/a: Operation not permitted').suspects;
  expect(suspect.name).toBe('macOS or Windows');
  expect(suspect.remedy).toBeUndefined();
});

test('a sentence that names what was typed points to its execute bit', () => {
  const { causes, commands } = symptomOf('I type ./setup.sh and get a permission denied error.');
  expect(causes[0]).toContain('no execute bit');
  expect(commands[0]).toMatch(/^ls -l \.\/setup\.sh;/);
});
