import { why } from 'credsim';
import { describe, expect, test } from 'vitest';

const symptomOf = (...lines) => why(lines.join('\n')).symptoms[0];
const adviceOf = ({ fixes, remedy, suspects }) =>
  [...fixes, remedy, ...suspects.map((each) => each.remedy)].join(' ').trim();
const unit = (...settings) => ['[Service]', 'ExecStart=/usr/bin/store', ...settings, ''].join('\n');

describe('a place that no advice opens', () => {
  test.each([
    ['store: cannot save dump in /var/spool/cron: Read-only file system', /probably right.*intruder/],
    ['store: cannot create /etc/cron.d/job: Permission denied', /probably right.*intruder/],
    ['store: cannot create /home/ann/.ssh/authorized_keys: Read-only file system', /intruder/],
    ["mkdir: cannot create directory '/usr/lib/store': Permission denied", /probably right/],
    ["mkdir: cannot create directory '/home/builder': Permission denied", /is a home/],
    ['store: cannot create /var/log/store.log: Read-only file system', /directory of its own/],
    ['store: open /etc/shadow: permission denied', /root alone/],
    ['store: open /dev/sda: permission denied', /as good as root/],
    ['dial unix /run/containerd/containerd.sock: connect: permission denied', /as good as root/],
  ])('%s', (line, caution) => {
    const symptom = symptomOf(line);
    expect([symptom.caution, adviceOf(symptom)]).toEqual([expect.stringMatching(caution), '']);
  });

  test.each(['/var/spool/cron/root', '/etc/job', '/home/ann/notes'])('nor does a fix of a unit open %s', (path) => {
    const error = `store: cannot create ${path}: Read-only file system`;
    const symptom = symptomOf(unit('ProtectSystem=strict', 'ProtectHome=read-only'), error);
    expect([symptom.reproduced, symptom.fixes, symptom.caution]).toEqual([true, [], expect.any(String)]);
  });

  test("nor one of a container the host's /etc", () => {
    const error = "touch: cannot touch '/host/a': Read-only file system";
    expect(symptomOf('docker run -v /etc:/host:ro app', error).fixes).toEqual([]);
  });

  test("a program's own directory is none", () => {
    const { caution, remedy } = symptomOf('store: cannot create /var/lib/store/dump: Read-only file system');
    expect([caution, remedy]).toEqual([undefined, expect.stringContaining('ReadWritePaths=')]);
  });
});

describe('a line without an errno', () => {
  test.each([
    ['Then I see this: **Fatal: could not open log file /data/a.log for appending.**', '/data/a.log'],
    ['[gpu] Failed to open /dev/dri/card1 as a render node.', '/dev/dri/card1'],
    ['Error saving /data/state.json', '/data/state.json'],
  ])('%s', (line, path) =>
    expect(symptomOf('docker run -u 5 -v /srv/d:/data --device /dev/dri app', line).step).toContain(path),
  );

  test("SQLite's ENOENT is of its second try, and the database is in a writable volume", () => {
    const command = 'docker run -u 5 -v /srv/films:/films:ro -v state:/state app';
    const { step, errno } = symptomOf(command, 'fatal: unable to open database file: no such file or directory');
    expect([step, errno]).toEqual([expect.stringMatching(/^open\("\/state\/.*O_CREAT/), 'EACCES']);
  });
});

describe('likely causes heed the settings', () => {
  const ROUTE = 'RTNETLINK answers: Operation not permitted';

  test('a capability that is missing leads, with its remedy', () => {
    expect(symptomOf('docker run app', ROUTE).remedy).toContain('--cap-add NET_ADMIN');
  });

  test.each([
    ['docker run -u 5 --cap-add NET_ADMIN app', /not root/],
    ['docker run -u 5 --privileged app', /not root/],
    ['podman run --userns=keep-id --cap-add NET_ADMIN app', /user namespace only/],
  ])('one that is granted is not said to be missing: %s', (command, first) => {
    const { causes } = symptomOf(command, ROUTE);
    expect(causes[0]).toMatch(first);
    expect(causes.join()).not.toContain('lack by default');
  });

  test('a grant that is only spoken of puts its lack last', () => {
    const { causes } = symptomOf('This happens even with --privileged in docker.', ROUTE);
    expect([causes[0], causes.at(-1)]).toEqual([expect.stringMatching(/not root/), expect.stringMatching(/lack by/)]);
  });

  test('a device is handed in, and not made', () => {
    const { remedy } = symptomOf('podman run --cap-add MKNOD app', 'mknod: /dev/net/tun: Operation not permitted');
    expect(remedy).toContain('--device /dev/net/tun');
  });
});

describe('a set-ID helper', () => {
  const MAIL = 'postdrop: warning: cannot create file maildrop/1.2: Permission denied';

  test.each([MAIL, 'crontabs/ann/: fopen: Permission denied'])('may be disarmed: %s', (line) => {
    expect(symptomOf(line).causes[0]).toMatch(/set-group-ID bit, which does nothing under no_new_privs/);
  });

  test('is not answered for as the process that calls it', () => {
    const { verdict, clue, fixes } = symptomOf(unit('DynamicUser=yes'), MAIL);
    expect([verdict, clue.text, fixes]).toEqual(['open', 'DynamicUser=yes', []]);
  });

  test('is not one that fails to be run', () => {
    expect(symptomOf('sh: 1: /usr/bin/crontab: Permission denied').causes.join()).not.toContain('no_new_privs');
  });
});

describe('what the text points to', () => {
  const MKDIR = "mkdir: cannot create directory '/var/lib/queue/data': Permission denied";

  test('a claim points to fsGroup', () => {
    expect(symptomOf('On Kubernetes, the pod has a PVC.', MKDIR).remedy).toContain('fsGroup');
  });

  test('an address points to nothing', () => {
    expect(adviceOf(symptomOf('Fetched https://example.org/kubernetes-tools/x', MKDIR))).not.toContain('fsGroup');
  });

  test('a share leads for a mode that a program rejects', () => {
    const { causes } = symptomOf('The volume is on CIFS.', 'Key /data/k must be accessible by owner only');
    expect([causes[0], causes.join().includes('fsGroup')]).toEqual([expect.stringContaining('keeps no modes'), false]);
  });

  test("a chown to a host's account tells the owner, and data is not only read", () => {
    const command = 'podman run -v /srv/pg:/var/lib/pg app';
    const error = "ls: cannot open directory '/var/lib/pg': Permission denied";
    const { assumptions, fixes } = symptomOf('It is rootless.', 'sudo chown postgres /srv/pg', command, error);
    expect(assumptions.join()).toContain('some other user');
    expect(fixes.join()).toContain(':rwx /srv/pg');
  });
});

test('a capability in lower case gets a warning, and counts', () => {
  const process = why('securityContext:\n  capabilities: {add: [net_admin]}');
  expect(JSON.stringify(process)).toMatch(/should be NET_ADMIN/);
  expect(JSON.stringify(process)).toContain('CAP_NET_ADMIN');
});

test('a combined fix has no needless part', () => {
  const listings = ['/home/ann', '/home/ann/.ssh'].map((path) => `drwx------ 2 7 7 4096 Mar  3 10:00 ${path}`);
  const { tries } = why([unit('User=5'), ...listings].join('\n'), { tries: ['mkdir("/home/ann/.ssh/c", 0755)'] });
  expect(tries[0].fixes).toEqual(['Add `AmbientCapabilities=CAP_DAC_OVERRIDE` (this is as good as root)']);
});

describe('a program that steps down from root', () => {
  const SOCKET = '-v /var/run/docker.sock:/var/run/docker.sock';
  const ERROR = 'app-1 | dial unix /var/run/docker.sock: connect: permission denied';

  test('gets other IDs by its variables, and keeps its start as root', () => {
    const { fixes } = symptomOf(`docker run -e PUID=1000 -e PGID=1000 ${SOCKET} app`, ERROR);
    expect(fixes).toEqual([expect.stringMatching(/^Set the container's variable `PGID=GID`/)]);
  });

  test('is not said to work as another user for sure', () => {
    const listing = '$ ls -ldn /srv/d\ndrwxrwxr-x 2 1500 1500 4096 Jan  2 10:00 /srv/d';
    const { fixes, otherwise } = symptomOf(
      'docker run -v /srv/d:/data app',
      listing,
      'touch: /data/x: Permission denied',
    );
    expect(fixes).toContain('Add `--user 1500:1500`');
    expect(otherwise[0].fixes).toContain(
      'Add `--user 1500:1500` (this works only if the image can start without root)',
    );
  });

  test('is told that it needs SETGID and SETUID for that, if they are dropped', () => {
    const fixFor = (flags) =>
      symptomOf(`docker run -u 5 ${flags} --cap-add NET_RAW app sh run`, 'ping: permission denied (are you root?)')
        .fixes[0];
    expect(fixFor('--cap-drop ALL')).toMatch(/^Start as root with SETGID and SETUID added, and/);
    expect(fixFor('')).toMatch(/^Start as root, and/);
  });
});

describe("a service in root's home", () => {
  const service = (directory) =>
    `[Service]\nUser=web\nWorkingDirectory=${directory}\nExecStart=/root/shop/venv/bin/serve\n`;

  test('loses the comment that spoils its directory', () => {
    const { failure, warnings } = why(service('/root/shop  # the code'));
    expect(warnings).toContainEqual(expect.stringContaining('a comment needs a line of its own'));
    expect(failure.fix).toMatch(/with `WorkingDirectory=\/root\/shop`, .*`BindReadOnlyPaths=\/root\/shop`$/);
  });

  test("is shown the whole of its program's environment", () =>
    expect(why(service('/')).failure.fix).toMatch(/`BindReadOnlyPaths=\/root\/shop\/venv`$/));
});

test('a file in a sticky directory may be closed to root too', () => {
  const { causes, commands } = symptomOf('tee: /tmp/install.log: Permission denied');
  expect([causes[1], commands[0]]).toEqual(Array(2).fill(expect.stringContaining('protected_regular')));
  expect(symptomOf('tee: /tmp/app/install.log: Permission denied').causes.join()).not.toContain('protected_regular');
});

test('values that show no storage may have a volume where the error is', () => {
  const { fixes } = symptomOf(
    'podSecurityContext:\n  runAsUser: 1000\n  fsGroup: 1000\n',
    'chown: /db: Operation not permitted',
  );
  expect(fixes.join()).toContain('In a container that mounts the volume');
  expect(fixes.join()).not.toContain('In the image');
});

describe('what the line does not say', () => {
  const LISTING = '$ ls -ld /media/films\ndrwxr-xr-x 2 ann ann 4096 Jan  2 10:00 /media/films';

  test('is that a directory is to be written', () => {
    const { assumptions } = symptomOf(LISTING, 'server: /media/films: Permission denied');
    expect(assumptions).toContain('the program is to write there, which the line does not say');
  });

  test('is that a mount is FUSE, which its name tells', () => {
    const [suspect] = symptomOf(
      'I use gocryptfs.',
      LISTING,
      'error: "/media/films" not accessible [Permission denied]',
    ).suspects;
    expect([suspect.check, suspect.remedy]).toEqual([
      'findmnt -T /media/films',
      expect.stringContaining('allow_other'),
    ]);
  });

  test('is that chown reads a directory to change it, for which no ACL helps', () => {
    const fixesFor = (program) =>
      symptomOf(
        'podman run -v /srv/d:/d app',
        'It is rootless.',
        '$ ls -ldn /srv/d\ndrwx------ 2 27 27 4096 Jan  2 10:00 /srv/d',
        `${program}: cannot read directory '/d': Permission denied`,
      ).fixes.join();
    expect(fixesFor('du')).toContain('setfacl');
    expect(fixesFor('chown')).not.toContain('setfacl');
  });

  test('is that root steps down after it has given its volume away', () =>
    expect(
      symptomOf('docker run --cap-drop ALL -v d:/data app', 'chown: /data: Operation not permitted').fixes[0],
    ).toMatch(/CHOWN.*SETGID.*SETUID/));

  test('is where the working directory is, so a command names none', () =>
    expect(symptomOf('docker run -u 5 app', 'open ./conf/a.log: permission denied').commands.join()).toMatch(
      / \.\/conf\/a\.log/,
    ));
});

test('a step of a build is on no share', () => {
  const error = "chmod: changing permissions of '/a.sh': Operation not permitted";
  const { suspects, remedy } = symptomOf('I use Docker for Windows.', 'Step 3/4 : RUN chmod +x /a.sh', error);
  expect([suspects.filter(({ clue }) => clue), remedy]).toEqual([[], expect.stringContaining('COPY --chown')]);
});

test('"with systemd" tells of a service', () =>
  expect(symptomOf('It fails with systemd.', 'FATAL: path cache mkdir cache: permission denied').remedy).toContain(
    'WorkingDirectory=',
  ));

test("the home of a system's account is not given to it", () => {
  const { fixes } = symptomOf(unit('User=34'), 'store: mkdir /var/backups/.local: permission denied');
  expect(fixes).toEqual([
    expect.stringContaining('Environment=HOME='),
    expect.stringMatching(/install -d .* \/var\/backups\/\.local`/),
  ]);
});

test('sudo that cannot change its IDs points to the bounding set', () => {
  const { causes, commands } = symptomOf('sudo: unable to change to root gid: Operation not permitted');
  expect([causes[0], commands[0]]).toEqual([
    expect.stringContaining('bounding set'),
    expect.stringContaining('its PID in place of self'),
  ]);
});

test("outside a container, any cgroup may have refused a fork, or a VPS's host", () =>
  expect(symptomOf('sh: 5: Cannot fork').commands[0]).toMatch(/-rvx --include=pids.events.*numproc/));

test("aa-log's lines point to AppArmor", () => {
  const log = 'DENIED  borg open /mnt/b/ comm=borg requested_mask=r denied_mask=r';
  expect(symptomOf('open /mnt/b: permission denied', log).suspects[0].name).toBe('AppArmor');
});

test('a command that the paste cuts off does not cost the one above it', () => {
  const { reproduced } = symptomOf(
    '```',
    '$ podman run -u 5 app',
    'touch: /srv/x: Permission denied',
    '$ podman run --annotati',
  );
  expect(reproduced).toBe(true);
});

describe("root's service", () => {
  test('is not handed a directory that its daemon may own', () => {
    const { fixes } = symptomOf(
      unit('ProtectSystem=strict'),
      'store: cannot create /var/lib/store/a: Read-only file system',
    );
    expect(fixes).toEqual(['Add `ReadWritePaths=/var/lib/store`']);
  });

  test('does not take one from its owner', () => {
    const listing = '$ ls -ldn /var/lib/store\ndrwxr-xr-x 2 105 105 4096 Jan  2 10:00 /var/lib/store';
    const error = 'store: cannot create /var/lib/store/a: Permission denied';
    const { fixes } = symptomOf(unit('CapabilityBoundingSet=CAP_SETUID'), listing, error);
    expect(fixes).toEqual([expect.stringContaining('setfacl'), expect.stringContaining('CAP_DAC_OVERRIDE')]);
  });

  test('may have stepped down, if it can', () => {
    const doubtsWith = (capability) =>
      symptomOf(unit(`CapabilityBoundingSet=${capability}`), 'store: cannot create /var/lib/store/a: Permission denied')
        .assumptions;
    expect(doubtsWith('CAP_SETUID')).toContain('the daemon stays root');
    expect(doubtsWith('CAP_KILL')).not.toContain('the daemon stays root');
  });
});

test('a build that fails gets no flag of docker run alone', () => {
  const recipe = ['```', 'FROM app', 'USER 5', 'RUN make', '```', 'Step 3/3 : RUN make'];
  expect(symptomOf(...recipe, 'touch: /var/cache/a.log: Permission denied').fixes.join()).not.toContain('--tmpfs');
  expect(symptomOf(...recipe, 'chown: /etc/hosts: Operation not permitted').fixes.join()).toContain(
    '`USER 0:0` above that step',
  );
});

test('keep-id keeps the start as root for a program that steps down', () => {
  const command = 'podman run -e PUID=1000 -v /home/ann/films:/data app';
  const { fixes } = symptomOf(command, 'It is rootless.', 'touch: /data/x: Permission denied');
  expect(fixes[0]).toBe('Add `--userns=keep-id`, and add `--user 0:0`');
});

describe("a service that works in another's home", () => {
  const failing = (verb, name) => `store: cannot ${verb} '/home/ann/.config/store/${name}.json': Permission denied`;
  const { fixes, assumptions } = symptomOf(
    unit('User=store'),
    failing('read', 'settings'),
    failing('create', 'groups'),
  );

  test('is told that a chown of the directory has to reach the file', () =>
    expect(fixes.filter((fix) => fix.includes('chown'))).toEqual([expect.stringContaining('-R')]));

  test('and that the home may be closed', () => expect(assumptions).toContain('/home/ann lets others pass'));
});

test('no shell is guessed to lack its execute bit', () => {
  const isReproducedFor = (program) =>
    symptomOf(
      `[Service]\nExecStart=${program}\n`,
      `a.service: Failed at step EXEC spawning ${program}: Permission denied`,
    ).reproduced;
  expect(['/bin/bash', '/bin/store'].map(isReproducedFor)).toEqual([false, true]);
});

describe('a report from a cluster', () => {
  const POD = '```\nsecurityContext:\n  allowPrivilegeEscalation: false\n```';
  const ERROR = "chroot: cannot change root directory to '/': Operation not permitted";

  test('that names CRI-O gets its capabilities', () => {
    const { assumptions, fixes } = symptomOf('The nodes have CRI-O.', POD, ERROR);
    expect([assumptions, fixes[0]]).toEqual([
      [expect.stringContaining('runs CRI-O')],
      expect.stringContaining('add: [SYS_CHROOT]'),
    ]);
  });

  test('that disowns OpenShift does not point to it', () => {
    const namesFor = (more) =>
      symptomOf(`Another issue is for OpenShift clusters. ${more}`, ERROR).suspects.map(({ name }) => name);
    expect(namesFor('')).toContain('OpenShift');
    expect(namesFor("I'm not using OpenShift.")).not.toContain('OpenShift');
  });
});

test.each([
  ['Adding the following flag fixes the issue:', false],
  ['This is remedied by another user:', false],
  ['I would want to get it to work with this:', true],
])('below "%s" a command is the failing one: %s', (caption, isFailing) =>
  expect(
    symptomOf('touch: /srv/x: Permission denied', '', caption, '', '```', 'docker run -u 5 app', '```').reproduced,
  ).toBe(isFailing),
);

test("a report with a title is not about this machine's files", () => {
  const host = {
    files: { lookup: (path) => (/^\/(srv(\/app)?)?$/.test(path) ? { type: 'directory', mode: 0o755 } : undefined) },
  };
  const isReproducedBelow = (opening) =>
    why(`${opening}touch: /srv/app/x: Permission denied`, { host, uid: 5 }).symptoms[0].assumptions.join();
  expect(isReproducedBelow('')).toContain('as on this machine');
  expect(isReproducedBelow('# It does not start\n\n')).not.toContain('as on this machine');
});

test('a message in a sentence is read, and a user unit makes podman rootless', () => {
  const { symptoms, launcher } = why(
    [
      'When I start it with systemctl --user, it fails with `unable to open database file`',
      '```',
      'podman run -u 5 -v /srv/d:/data app',
      '```',
    ].join('\n'),
  );
  expect([symptoms[0].reproduced, launcher]).toEqual([true, expect.stringContaining('rootless')]);
});

test('a shell that may not be run under no_new_privs points to AppArmor', () => {
  const { causes } = symptomOf(
    'docker run --security-opt no-new-privileges app',
    'exec /bin/sh: operation not permitted',
  );
  expect(causes[0]).toContain('AppArmor');
});

test("a socket in /run/user is that user's, and so is podman", () => {
  const { reason, fixes } = symptomOf(
    'podman run -v /run/user/1000/podman/podman.sock:/run/podman.sock app',
    'app-1 | dial unix /run/podman.sock: connect: permission denied',
  );
  expect([reason, fixes.join()]).toEqual([
    expect.stringContaining('host 1000:1000'),
    expect.stringContaining('keep-id'),
  ]);
});

test("an image's own pair of variables names its user", () =>
  expect(
    symptomOf('docker run -e SHOP_UID=99 -e SHOP_GID=100 -v /srv/d:/data app', 'touch: /data/x: Permission denied')
      .fixes[0],
  ).toContain('chown 99:100'));

test('a chown for an entrypoint that is not root may not be all that it needs', () => {
  const { fixes } = symptomOf('docker run -u 5 -v /srv/d:/data app', 'chown: /data: Operation not permitted');
  expect(fixes.find((fix) => fix.includes('`chown'))).toContain('only if the image can start without root');
});

test('a device that is mounted is no directory', () =>
  expect(
    symptomOf('docker run -v /dev/fuse:/dev/fuse app', 'open /dev/fuse: operation not permitted').outcome,
  ).not.toContain('EISDIR'));

test('an fsGroup that should have helped may not reach the pod', () => {
  const values = 'podSecurityContext:\n  runAsUser: 5\n  fsGroup: 2000\n';
  expect(symptomOf(values, 'open /alerts/state.1: permission denied').causes[0]).toContain('a chart drops it');
});

test("a build is not told to take the package manager's files", () =>
  expect(
    symptomOf('Step 2 : RUN apt-get update', 'E: Could not open /var/lib/dpkg/lock - open (13: Permission denied)')
      .remedy,
  ).toMatch(/^run that step as root/));

describe('an EACCES that no capability would mend', () => {
  test.each([
    ['RTNETLINK answers: Permission denied', /IPv6/],
    ['mount error(13): Permission denied', /^the server/],
    ['mount: mounting tmpfs on /mnt failed: Permission denied', /^AppArmor/],
  ])('%s', (error, first) => {
    const { causes, remedy = '' } = symptomOf('docker run app', error);
    expect(causes[0]).toMatch(first);
    expect(causes.join() + remedy).not.toMatch(/CAP_|cap-add/);
  });

  test.each([
    'iptables v1.8.9 (legacy): Permission denied (you must be root)',
    'mount: permission denied (are you root?)',
  ])('is not what a program calls an EPERM: %s', (error) => {
    expect(symptomOf('It is in docker.', error).causes[0]).toMatch(/CAP_(NET|SYS)_ADMIN/);
  });
});

test.each([
  ['cat: /proc/1/environ: Permission denied', /CAP_SYS_PTRACE/],
  ['sh: /proc/sys/net/ipv4/ip_forward: Permission denied', /is not root/],
  ['mkdir /sys/fs/cgroup/app: permission denied', /delegated/],
])("the kernel's own files are no volume: %s", (error, first) => {
  const { causes, suspects } = symptomOf('It is in docker.', error);
  expect(causes[0]).toMatch(first);
  expect(JSON.stringify([causes, suspects])).not.toMatch(/bind mount|add :z/);
});

test("a spawn that fails with EAGAIN may have met a cgroup's limit", () => {
  const [first] = symptomOf('    Tasks: 22 (limit: 22)', 'Error: spawn /usr/bin/node EAGAIN').suspects;
  expect(first.remedy).toContain('TasksMax=');
});

test('denials of SELinux that a person speaks of are a reason to check it', () => {
  const [first] = symptomOf('I get SELinux denials in podman.', 'cat: /data/x: Permission denied').suspects;
  expect(first.name).toBe('SELinux');
});

test('a tmpfs for s6 lets programs run, and a directory in a read-only image is no fix', () => {
  const { fixes } = symptomOf('docker run --read-only app', 's6-mkdir: unable to mkdir /run/s6: Read-only file system');
  expect(fixes[0]).toBe('Add `--tmpfs /run:exec`');
  expect(fixes.join()).not.toContain('install -d');
});

test('an EPERM from a look at a file is not that of a chown', () => {
  const { causes, suspects } = symptomOf('It is in docker.', "ls: cannot access '/srv': Operation not permitted");
  expect(causes.join()).not.toContain('chown');
  expect(suspects[0].remedy).toContain('update the engine');
});

test('in a container, a fix is for the image or the host, where it lasts', () => {
  const listing = 'drwxrwx--- 2 root root 4096 Aug 30 07:45 /app/etc';
  const { fixes } = symptomOf('After helm upgrade:', 'touch: /app/etc/x: Permission denied', listing);
  expect(fixes).toEqual([expect.stringMatching(/^In the Dockerfile or, for a volume, on the host: `chown/)]);
});

test('an account of a directory service is not made again', () => {
  const failure = 'store.service: Main process exited, code=exited, status=217/USER';
  const { fixes } = symptomOf('The user is in LDAP.', '', unit('User=store'), failure);
  expect(fixes).toEqual([expect.stringContaining('After=nss-user-lookup.target')]);
});

test("a runtime's refusal of a program is its mode's, though the host may have SELinux", () => {
  const failure =
    'OCI runtime create failed: starting container process caused "exec: \\"run.sh\\": permission denied"';
  const { remedy, suspects } = symptomOf('On CentOS 7:', failure);
  expect([remedy, suspects[0].weight]).toEqual([expect.stringContaining('chmod +x'), 'faint']);
});

test("a user's prompt shows that podman is rootless", () => {
  const { causes } = symptomOf('ann@pi:~ $ podman exec app touch /data/x', 'touch: /data/x: Permission denied');
  expect(causes[0]).toContain('rootless');
});

test.each([
  ['attach: Operation not permitted', /ptrace_scope/],
  ['/opt/a.so: failed to map segment from shared object: Operation not permitted', /grep noexec/],
])('the command that settles %s', (error, command) => expect(symptomOf(error).commands[0]).toMatch(command));

describe('a redirection after sudo', () => {
  const REFUSED = 'bash: /srv/app/list: Permission denied';

  test("is the caller's own", () => {
    const { causes, remedy } = symptomOf('$ sudo echo x >> /srv/app/list', REFUSED);
    expect([causes[0], remedy]).toEqual([expect.stringContaining('own shell'), expect.stringContaining('sudo tee')]);
  });

  test.each(["$ sudo sh -c 'echo x > /srv/app/list'", '$ sudo ls 2> /dev/null', '$ echo x > /srv/app/list'])(
    'is not named after %s',
    (command) => expect(symptomOf(command, REFUSED).causes.join()).not.toContain('own shell'),
  );
});

test('no claim is guessed for a path that is read-only', () => {
  const values = 'securityContext:\n  runAsUser: 1000\n  readOnlyRootFilesystem: true\n';
  const error = "chmod: changing permissions of '/scripts/run.sh': Read-only file system";
  const symptom = symptomOf('My helm values:', '```yaml', values, '```', error);
  expect(symptom.reproduced).toBe(true);
  expect(JSON.stringify(symptom)).not.toContain('the volume at');
});

test("conmon's usual complaint gives way to the runtime's error", () => {
  const { symptoms } = why(
    [
      '[conmon:d]: failed to write to /proc/self/oom_score_adj: Permission denied',
      "Error: creating file '/srv/storage/overlay/0d16/merged/run/.containerenv': Permission denied: OCI runtime error",
    ].join('\n'),
  );
  expect(symptoms.map(({ causes }) => causes[0])).toEqual([expect.stringContaining('the outer volume')]);
});

test.each([
  ['QThread::start: Thread creation error (Operation not permitted)', /Seccomp/],
  ['app.service: Main process exited, code=exited, status=226/NAMESPACE', /systemd-detect-virt/],
])('the command that tells the causes of %s apart', (error, command) => {
  expect(symptomOf(error).commands[0]).toMatch(command);
});

test.each([
  ['In a pod: Error: Failed to mkdir /lib-modules: mkdir /lib-modules: read-only file system', /missing hostPath/],
  ["OSError: [Errno 1] Operation not permitted: '/dev/mem'", /^to open it takes CAP_SYS_RAWIO/],
  ['In podman: sudo: unable to send audit message: Operation not permitted', /CAP_AUDIT_WRITE, which Docker gives/],
])('the first cause of %s', (error, cause) => expect(symptomOf(error).causes[0]).toMatch(cause));

test("a service that may only read is not first given another's directory", () => {
  const { causes, remedy } = symptomOf('In count.service:', 'open /var/log/web/access.log: permission denied');
  expect(remedy).toMatch(/^to read another's files, add their group/);
  expect(causes.join()).toContain('root without CAP_DAC_OVERRIDE');
});

test('podman-compose runs the compose file that its report shows', () => {
  const report =
    'I start it with podman-compose.\n```\nservices:\n  app:\n    image: app\n```\nchown: /x: Operation not permitted';
  expect(why(report).launcher).toContain('podman');
});

test("a command's name is not put in a volume", () => {
  const symptom = symptomOf(
    'podman run -v /srv/proxy:/data app',
    's6-supervise: unable to exec run: Permission denied',
  );
  expect(JSON.stringify(symptom)).not.toContain('/data/run');
});

test('a guess at a mode is no ground to give root', () => {
  const { reproduced, fixes } = symptomOf('docker run -v /usr/shop:/conf app', 'cat: /conf/a.xml: Permission denied');
  expect([reproduced, fixes.join()]).toEqual([true, expect.not.stringContaining('root')]);
});

test.each([
  ['On RedHat linux 8.10, in podman:', 'cat: /data/x: Permission denied', 'SELinux'],
  ['A clean kubuntu 24.04.', 'bwrap: setting up uid map: Permission denied', 'AppArmor'],
  ['Docker version 19.03.5', 'what():  Operation not permitted', 'seccomp'],
  ['A clean kubuntu 24.04.', 'cat: /srv/x: Permission denied', undefined],
  ['Docker version 20.10.24', 'what():  Operation not permitted', undefined],
])('what %j points to for %s', (host, error, name) => expect(symptomOf(host, error).suspects[0].name).toBe(name));

test("a volume's source that cannot be made may be outside a snap's reach", () => {
  const { causes, commands } = symptomOf(
    "Error response from daemon: error while creating mount source path '/var/shop': mkdir /var/shop: read-only file system",
  );
  expect([causes[0], commands[0]]).toEqual([expect.stringContaining('snap'), expect.stringContaining('snap list')]);
});

test('a unit file is not made a program', () => {
  const unitFile = '[Service]\nExecStart=/etc/systemd/system/app.service\n';
  const { fixes } = symptomOf(unitFile, 'app.service: Main process exited, code=exited, status=203/EXEC');
  expect(fixes).toEqual([expect.stringContaining('is no program')]);
});

test("a person's next sentence does not name the call", () => {
  const error = 'make: /bin/sh: Operation not permitted for docker. i have to create a user';
  const { caution, suspects } = symptomOf(error, 'Docker version:  19.03.15');
  expect([caution, suspects[0].name]).toEqual([undefined, 'seccomp']);
});

test.each([
  ['df: /run/user/1000/doc: Operation not permitted', /FUSE/],
  ["unlinking failed: [Errno 1] Operation not permitted: '/swapfile'", /swapoff/],
  ["# [db] chown: changing ownership of '/opt/db/etc': Read-only file system\n\nIt is a ConfigMap.", /ConfigMap/],
])('the causes of %s', (error, cause) => expect(symptomOf(error).causes.slice(0, 2).join()).toMatch(cause));

test("the kernel's line about pids.max is an error", () => {
  const { suspects } = symptomOf('kernel: cgroup: fork rejected by pids controller in /user.slice/user-1000.slice');
  expect(suspects[0].name).toBe("a cgroup's limit on tasks");
});

test.each([
  ['/root/shop', true],
  ['/root', false],
  ['/root/.config', false],
  ['/root/bin', false],
  ['/root/backup/.ssh', false],
])('whether a volume at %s may be given to the container', (source, isGiven) => {
  const { fixes } = symptomOf(`docker run -u 5:5 -v ${source}:/data app`, 'touch: /data/x: Permission denied');
  expect(/chown|setfacl/.test(fixes.join())).toBe(isGiven);
});

test('a log of the image is not guessed at where the text points to a stream', () => {
  const { symptoms } = why(
    [
      'podman run -it app bash',
      '(13)Permission denied: AH00091: apache2: could not open error log file /var/log/apache2/error.log.',
      'bash: /dev/stdout: Permission denied',
    ].join('\n'),
  );
  expect(symptoms[0]).toMatchObject({ verdict: 'open', fixes: [] });
  expect(symptoms[0].causes[0]).toContain('link to /dev/stdout');
  expect(symptoms[1].verdict).not.toBe('not-credentials');
});

test.each([
  ['Attach process error: Operation not permitted', /CAP_SYS_PTRACE/],
  ['Creating Server TCP listening socket 127.0.0.1:26379: bind: Permission denied', /takes no privilege/],
  ['OCI runtime create failed: chdir to cwd ("/home/app") set in config.json failed: permission denied', /runAsUser/],
])('what leads for %s', (error, cause) => expect(symptomOf(error).causes[0]).toMatch(cause));

test('a chmod of the root directory is pointed to', () => {
  expect(symptomOf('sudo chmod 751 /', 'crun: open `/`: Permission denied').suspects[0].name).toBe('the mode of /');
});

test.each([
  ['', 'OCI runtime create failed: exec: "/conf.yml": permission denied: unknown'],
  ['docker run app /conf.yml', 'OCI runtime create failed: exec: "/conf.yml": permission denied: unknown'],
  ['', 'app.service: Failed to execute /etc/app.conf: Permission denied'],
])('a settings file is not made executable: %s %s', (command, error) => {
  const advice = adviceOf(symptomOf(command, error));
  expect(advice).toContain('is no program');
  expect(advice).not.toContain('chmod +x');
});

test("a status that a person repeats counts, and another's home is the first guess", () => {
  const unitFile = '[Service]\nUser=web\nExecStart=/home/ann/apps/web/run\n';
  const { reason, fixes } = symptomOf('It fails with code 203/exec.', '', unitFile);
  expect(reason).toContain('"/home/ann" belongs to');
  expect(fixes.join()).not.toContain('chown');
});

test("a stack in a logger's field is not part of the error", () => {
  const line = 'level=error err="making /wal: mkdir /wal: permission denied\\nerror in module\\n\\t/src/modules.go:78"';
  expect(symptomOf(line).step).toContain('mkdir("/wal"');
});

test('a bare spawn is an execve', () => {
  expect(symptomOf('Monitor 11: Failing: spawn EPERM | Type: ping').causes[0]).toContain('file capability');
});

test("no file is given to a dynamic user's number", () => {
  const listing = 'drwx------ 2 root root 4096 Jan 1 10:00 /srv/store';
  const { reproduced, fixes } = symptomOf(
    unit('DynamicUser=yes'),
    'cat: /srv/store/a.conf: Permission denied',
    listing,
  );
  expect([reproduced, fixes.join()]).toEqual([true, expect.not.stringContaining('61184')]);
});
