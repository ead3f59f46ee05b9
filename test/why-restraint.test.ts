import { why } from 'credsim';
import { describe, expect, test } from 'vitest';
import { reportsOf } from '../tools/why/render.js';

const symptomOf = (...lines) => why(lines.join('\n')).symptoms[0];
const RUN = 'docker run -u 5:5 --cap-drop ALL -v /srv/d:/data app';
const TOUCH = "touch: cannot touch '/data/a': Permission denied";

describe('the marks around an error line', () => {
  const LINES = [
    'ping: socket: Operation not permitted',
    TOUCH,
    'listen tcp :80: bind: permission denied',
    'sh: 1: /data/tool: Permission denied',
    'cat: notes: Permission denied',
  ];
  const readingOf = (text) => {
    const { verdict, step, errno, fixes, causes } = symptomOf(RUN, '', text);
    return { verdict, step, errno, fixes, causes };
  };

  const PLAIN = LINES.map(readingOf);

  test.each([
    '`@`',
    '``@``',
    '```@```',
    '"@"',
    '**@**',
    '_@_',
    '> @',
    '> `@`',
    '- @',
    '1. `@`',
    '| @ |',
    '<code>@</code>',
    '    @\r',
    'Then I see `@` and it stops.',
    'app-1  | 2026-01-02T03:04:05.678Z @',
    '`app-1  | @`',
    '{"log":"@\\n","stream":"stderr","time":"2026-01-02T03:04:05Z"}',
    '{"level":"error","msg":"@"}',
    'time="2026-01-02T03:04:05Z" level=error msg="@"',
    '[12:00:01] @',
  ])('change nothing: %j', (form) => {
    expect(LINES.map((line) => readingOf(form.replace('@', line)))).toEqual(PLAIN);
  });
});

describe('a line about no file', () => {
  test.each([
    'probe: socket: Operation not permitted',
    'cannot create socket: Permission denied',
    'write udp 10.0.0.2:5353->10.0.0.1:53: sendto: operation not permitted',
    'failed to load BPF program: permission denied',
    'ioctl on /data/disk.img: Operation not permitted',
    'failed to query the accelerator: permission denied',
    'cannot load account: permission denied',
    'date: cannot read the clock: Operation not permitted',
    'frobnicate: Operation not permitted',
    'Error: Operation not permitted (os error 1)',
    'I get permission denied when it opens its socket',
  ])('is not reproduced on a volume: %s', (line) => {
    const { verdict, fixes, remedy, commands } = symptomOf(RUN, line);
    expect([verdict, fixes, remedy, commands.length]).toEqual(['open', [], undefined, 1]);
  });

  test.each([
    ['libx.so.2: failed to map segment from shared object: Operation not permitted', /exec option/],
    ['sudo: unable to send audit message: Operation not permitted', /--cap-add AUDIT_WRITE/],
  ])("has a remedy of its own, and none for a volume's owner: %s", (line, remedy) => {
    expect(symptomOf(RUN, line)).toMatchObject({ verdict: 'open', fixes: [], remedy: expect.stringMatching(remedy) });
  });

  test('is told from one whose path has such a word', () => {
    expect(symptomOf(RUN, "touch: cannot touch '/data/ioctl': Permission denied").step).toContain('/data/ioctl');
  });
});

test.each([
  'Cannot create container for service web: chown /mnt/store/web: operation not permitted',
  'lchown /var/lib/docker/volumes/web/_data: operation not permitted',
])("the engine's own error is not put down to the container: %s", (line) => {
  expect(symptomOf(RUN, line).verdict).toBe('open');
});

describe('a fix on the host', () => {
  test("warns where systemd would take over what may be another service's", () => {
    const fixFor = (name) =>
      symptomOf('[Service]', 'User=shop', 'ExecStart=/bin/till', '', `open /var/lib/${name}/a.db: permission denied`)
        .fixes[0];
    expect(fixFor('pgsql')).toMatch(/StateDirectory=pgsql.*no other service/);
    expect(fixFor('shop')).toBe('Add `StateDirectory=shop`');
  });

  test.each(['/var/lib/pgsql', '/var/log/httpd', '/etc/shop', '/var/www', '/run/shop'])(
    'warns of a service in %s',
    (source) => {
      for (const engine of ['docker', 'sudo podman']) {
        const { fixes } = symptomOf(`${engine} run -u 5:5 -v ${source}:/data app`, TOUCH);
        const onHost = fixes.filter((fix) => fix.includes(source));
        expect(onHost.length).toBeGreaterThan(0);
        for (const fix of onHost) expect(fix).toContain("the host's own services");
      }
    },
  );

  test('has no such warning elsewhere, but limits -R', () => {
    expect(symptomOf(RUN, TOUCH).fixes[0]).toMatch(/with -R if it holds files that nothing else uses$/);
  });

  test('names both who loses and who gains by a chown', () => {
    const { fixes } = symptomOf(RUN, TOUCH, 'drwx---r-x 2 7 8 4096 Mar  3 10:00 /srv/d');
    expect(fixes.find((fix) => fix.includes('chown'))).toMatch(/loses its rights.*lets that group in/);
  });

  test('says whom a chmod lets in', () => {
    const { fixes } = symptomOf(RUN, TOUCH, 'drwxr-xr-x 2 7 5 4096 Mar  3 10:00 /srv/d');
    expect(fixes.find((fix) => fix.includes('chmod g'))).toContain('everybody in its group');
  });
});

describe('what the text states outranks a guess', () => {
  const DENIED = 'The pod logs permission denied errors on its persistent volume';

  test('fsGroup is not advised to one who has set it', () => {
    const { causes, remedy } = symptomOf(`${DENIED}, although I set the fsgroup. It runs in Kubernetes.`);
    expect(causes[0]).toContain('that fsGroup does not change');
    expect(remedy).toBeUndefined();
  });

  test('nor for a hostPath', () => {
    expect(symptomOf(`${DENIED}, which is a hostPath.`).causes[0]).toContain('fsGroup does not apply');
  });

  test('NFS leads where a start is refused only by a guess', () => {
    const unit = ['[Service]', 'User=ann', 'WorkingDirectory=/home/ann', 'ExecStart=/bin/app', ''];
    const error = 'a.service: Failed at step CHDIR spawning /bin/app: Permission denied';
    const [{ headline, blocks }] = reportsOf(why(['The homes are on NFS.', '', ...unit, error].join('\n')), 'input');
    expect(headline).toContain('may well come from NFS');
    expect(JSON.stringify(blocks[0])).toContain('while still root');
  });

  test('/nonexistent is neither taken to exist nor made', () => {
    const { step, reason, fixes } = symptomOf(RUN, 'mkdir /nonexistent/.config/tool: permission denied');
    expect(step).toBe('mkdir("/nonexistent", 0755)');
    expect(reason).toContain('an account that has none');
    expect(fixes.join()).not.toContain('/nonexistent');
  });
});
