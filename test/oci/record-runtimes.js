// Runs random configs through the installed runc and crun, and writes what they did to test/oci/*.jsonl.gz.
//   node test/oci/record-runtimes.js host COUNT          runc as root on this machine
//   node test/oci/record-runtimes.js guest COUNT KERNEL  both runtimes, rootful and rootless, under QEMU
//   node test/oci/record-runtimes.js current COUNT KERNEL ROOT  the same with the runtimes of another system's tree
// Needs root and Debian's runc, crun, uidmap, busybox-static, cpio and qemu-system-x86.
import { execFileSync, execSync } from 'node:child_process';
import { chmodSync, cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';

const [where, count, image, root = '/'] = process.argv.slice(2);
const packages = () => readFileSync(join(root, 'var/lib/dpkg/status'), 'utf8');
const versionOf = (name) => new RegExp(`^Package: ${name}$[^]*?^Version: ([\\d.]+\\d)`, 'm').exec(packages())[1];
const SUBORDINATE = '1000:100000:65536\n1000:165536:100\n';
const NAMES = [
  'CAP_CHOWN',
  'CAP_KILL',
  'CAP_SETGID',
  'CAP_SETUID',
  'CAP_SETPCAP',
  'CAP_NET_BIND_SERVICE',
  'CAP_NET_RAW',
  'CAP_SYS_ADMIN',
];
const often = (common, rare, weight = 5) => fc.oneof({ arbitrary: common, weight }, { arbitrary: rare, weight: 1 });
const one = fc.constantFrom;

const capabilities = fc
  .tuple(fc.subarray(NAMES), fc.array(fc.subarray(NAMES), { minLength: 4, maxLength: 4 }), fc.nat(14))
  .map(([bounding, sets, oddity]) => {
    const within = (index, whole) => sets[index].filter((name) => oddity === index || whole.includes(name));
    const permitted = oddity % 2 ? bounding : within(0, bounding);
    const extra = { 5: ['CAP_FLYING'], 6: ['cap_fowner'] }[oddity] ?? [];
    if (oddity === 7 || oddity === 8) return oddity === 7 ? undefined : bounding;
    return {
      bounding: [...bounding, ...extra],
      permitted,
      effective: within(1, permitted),
      inheritable: within(2, bounding),
      ambient: within(3, permitted),
    };
  });

function scenario(runtime, uid) {
  const own = uid || 300000;
  const map = often(
    one(
      [[0, own, 1]],
      [
        [0, own, 1],
        [1, 100000, 65536],
      ],
      [[0, 100000, 65536]],
      [
        [0, 100000, 1000],
        [1000, own, 1],
        [1001, 101000, 64636],
      ],
    ),
    one(
      [],
      [[1000, own, 1]],
      [[0, 100000, 70000]],
      [
        [0, 100000, 2000],
        [1000, 110000, 10],
      ],
      [[0, uid, 1]],
      [[1, 100000, 65536]],
      [[0, 100000, 0]],
    ),
    3,
  );
  const id = often(one(0, 0, 1000, 5), one(65534, 70000, 3000000000));
  return fc
    .record({
      user: fc.record({
        uid: id,
        gid: id,
        additionalGids: often(one([], [], undefined), fc.array(one(0, 10, 27, 66000), { maxLength: 3 }), uid ? 2 : 1),
      }),
      capabilities,
      noNewPrivileges: fc.boolean(),
      hasNamespace: often(one(true), one(false), uid ? 9 : 1),
      uidMap: map,
      gidMap: often(one(undefined), map),
      limit: often(
        one(undefined),
        one(
          ['RLIMIT_NPROC', 2, 2],
          ['RLIMIT_NPROC', 3, 9],
          ['RLIMIT_NPROC', 4, 9],
          ['RLIMIT_NPROC', 9, 2],
          ['RLIMIT_NOFILE', 99, 98],
          ['RLIMIT_CATS', 1, 1],
        ),
        3,
      ),
      keepsGroups: often(one(undefined), one('1', '0'), 9),
      extraNamespace: often(one([]), one(['mount'], ['cats'], ...(where === 'current' ? [['time']] : [])), 25),
    })
    .map(
      ({
        user,
        capabilities,
        noNewPrivileges,
        hasNamespace,
        uidMap,
        gidMap = uidMap,
        limit,
        keepsGroups,
        extraNamespace,
      }) => {
        const entries = (lines) => lines.map(([containerID, hostID, size]) => ({ containerID, hostID, size }));
        // Under a low limit, runc's own threads make the outcome a matter of luck unless it works as the host's root.
        const rlimits =
          limit && !(runtime === 'runc' && hasNamespace && limit[0] === 'RLIMIT_NPROC')
            ? [{ type: limit[0], soft: limit[1], hard: limit[2] }]
            : undefined;
        const config = {
          ociVersion: '1.0.2',
          process: {
            user,
            args: ['/busybox', 'cat', '/proc/self/status'],
            env: ['HOME=/'],
            cwd: '/',
            capabilities,
            noNewPrivileges,
            rlimits,
          },
          root: { path: '../../rootfs' },
          mounts: [
            { destination: '/proc', type: 'proc', source: 'proc' },
            { destination: '/dev', type: 'tmpfs', source: 'tmpfs' },
          ],
          annotations: keepsGroups && { 'run.oci.keep_original_groups': keepsGroups },
          linux: {
            namespaces: ['pid', 'mount', ...(hasNamespace ? ['user'] : []), ...extraNamespace].map((type) => ({
              type,
            })),
            uidMappings: entries(uidMap),
            gidMappings: entries(gidMap),
          },
        };
        const version = where === 'current' && versionOf(runtime);
        return {
          options: {
            runtime: version ? `${runtime}-${version}` : runtime,
            uid,
            subuid: SUBORDINATE,
            subgid: SUBORDINATE,
            background: { 5: 3 },
          },
          config,
        };
      },
    );
}

const kinds =
  where === 'host'
    ? [['runc', 0]]
    : [...(where === 'current' ? [['runc', 0]] : []), ['runc', 1000], ['crun', 0], ['crun', 1000]];
const cases = kinds.flatMap(([runtime, uid], seed) =>
  fc.sample(scenario(runtime, uid), { seed, numRuns: Number(count), unbiased: true }),
);
const folder = mkdtempSync(join(tmpdir(), 'credsim-runtimes-'));
const put = (path, text) => (
  mkdirSync(join(folder, path, '..'), { recursive: true }),
  writeFileSync(join(folder, path), text, { mode: 0o755 })
);

function script(base) {
  const runs = cases.map(({ options: { runtime: named, uid } }, index) => {
    const runtime = named.slice(0, 4);
    const flags = runtime === 'crun' ? '--cgroup-manager=disabled' : '';
    const command = `setpriv --reuid ${uid} --regid ${uid} --clear-groups ${runtime} ${flags} --root ${base}/state/${runtime}${uid} run -b ${base}/cases/${index} credsim${index}`;
    return `echo "== ${index}"; ${command} </dev/null 2>&1 | grep -vE '^(Vm|Rss|Sig|Mems|Cpus|NS|Sp)'`;
  });
  return [
    'for i in 1 2 3; do setpriv --reuid 5 sleep 9999 & pids="$pids $!"; done',
    ...runs,
    'kill $pids',
    'echo "== end"',
  ].join('\n');
}

function inGuest() {
  const programs = ['runc', 'crun', 'newuidmap', 'newgidmap', 'setpriv'].map((name) =>
    execFileSync('chroot', [root, 'sh', '-c', `command -v ${name}`])
      .toString()
      .trim(),
  );
  const libraries = execFileSync('chroot', [root, 'ldd', ...programs])
    .toString()
    .match(/(?<=\s)\/\S+(?= \()/g);
  for (const path of new Set([...programs, ...libraries]))
    cpSync(
      join(root, execFileSync('chroot', [root, 'realpath', path]).toString().trim()),
      join(folder, path.includes('bin/') ? `/usr/bin/${path.split('/').at(-1)}` : path),
      {
        dereference: true,
      },
    );
  cpSync(join(root, 'bin/busybox'), join(folder, 'bin/busybox'));
  for (const name of ['subuid', 'subgid']) put(`etc/${name}`, SUBORDINATE.replaceAll('1000:1', 'user:1'));
  put('etc/passwd', 'root:x:0:0::/:/bin/sh\nuser:x:1000:1000::/:/bin/sh\n');
  // A runtime cannot pivot away from the initial file system, so move off it first.
  put(
    'init',
    '#!/bin/busybox sh\n/bin/busybox --install -s /bin; mkdir /new; mount -t tmpfs -o mode=755 none /new; cp -a /bin /lib* /usr /etc /rootfs /cases /state /run.sh /new; exec switch_root /new /run.sh',
  );
  const prepare =
    'mkdir /proc /sys /dev /tmp /run; mount -t proc none /proc; mount -t sysfs none /sys; mount -t devtmpfs none /dev; mount -t cgroup2 none /sys/fs/cgroup';
  const real = 'export PATH=/usr/bin:/bin; chmod 4755 /usr/bin/new?idmap';
  put(
    'run.sh',
    `#!/bin/busybox sh\n${prepare}\n${real}\n${script('').replaceAll('setpriv', '/usr/bin/setpriv')}\npoweroff -f`,
  );
  execSync('find . ! -name initrd | cpio --quiet -o -H newc > initrd', { cwd: folder });
  const qemu = [
    '-nodefaults',
    '-display',
    'none',
    '-nic',
    'none',
    '-no-reboot',
    '-m',
    '1500',
    '-serial',
    'file:log',
    '-initrd',
    'initrd',
  ];
  execFileSync(
    'qemu-system-x86_64',
    [
      ...qemu,
      '-kernel',
      image,
      '-append',
      'console=ttyS0 rcupdate.rcu_expedited=1 loglevel=0 panic=-1 apparmor=0 mitigations=off',
    ],
    { cwd: folder },
  );
  return readFileSync(join(folder, 'log'), 'utf8');
}

function outcomeOf(text) {
  const field = (name) => new RegExp(`^${name}:(.*)`, 'm').exec(text)?.[1].trim().split(/\s+/).join();
  if (!field('Uid'))
    return {
      outcome: 'fails',
      message: text
        .trim()
        .replace(/time="[^"]*" |^[\d:.TZ-]+: /gm, '')
        .replaceAll(folder, ''),
    };
  const mask = (name) =>
    `${name.toLowerCase()}=${BigInt(`0x${field(`Cap${name}`)}`)
      .toString(16)
      .replace(/^(?!0$)/, '0x')}`;
  return {
    outcome: [
      `uid=${field('Uid')} gid=${field('Gid')} groups=[${field('Groups')}]`,
      ...['Inh', 'Prm', 'Eff', 'Bnd', 'Amb'].map(mask),
    ].join(' '),
  };
}

try {
  chmodSync(folder, 0o755);
  for (const name of ['rootfs/proc', 'rootfs/dev', 'state']) mkdirSync(join(folder, name), { recursive: true });
  if (where !== 'host') chmodSync(join(folder, 'state'), 0o777);
  cpSync(join(root, 'bin/busybox'), join(folder, 'rootfs/busybox'));
  cases.forEach(({ config }, index) => put(`cases/${index}/config.json`, JSON.stringify(config)));
  put('host.sh', script(folder));
  const log =
    where !== 'host'
      ? inGuest()
      : execFileSync('sh', [join(folder, 'host.sh')], { encoding: 'utf8', maxBuffer: 2 ** 28 });
  const parts = log
    .replaceAll('\r', '')
    .split(/^== \w+\n/m)
    .slice(1);
  if (parts.length !== cases.length + 1) throw new Error(`the run stopped early:\n${log.slice(-2000)}`);
  const lines = cases.map((each, index) => `${JSON.stringify({ ...each, ...outcomeOf(parts[index]) })}\n`);
  writeFileSync(`test/oci/${where}.jsonl.gz`, gzipSync(lines.join('')));
} finally {
  rmSync(folder, { recursive: true });
}
