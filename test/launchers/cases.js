// Random commands and units, for record-launchers.js.
import fc from 'fast-check';

export const TRIES = [
  'bind(80)',
  'setuid(5)',
  'setgroups([])',
  'chroot("/")',
  'setpriority(PRIO_PROCESS, 0, -5)',
  'socket(AF_INET, SOCK_RAW, IPPROTO_ICMP)',
  'socket(AF_INET, SOCK_DGRAM, IPPROTO_ICMP)',
  'open("/data/f", O_WRONLY)',
  'chown("/data/f", -1, 0)',
];
export const SUBORDINATE = '2001:100000:65536\n';
export const PASSWD =
  'root:x:0:0::/root:/bin/sh\nu2001:x:2001:2001::/home/u2001:/bin/sh\nu2002:x:2002:2002::/:/bin/sh\n';
export const GROUP = 'root:x:0:\nu2001:x:2001:\nu2002:x:2002:\ng3001:x:3001:u2002\ng3002:x:3002:\n';

const one = fc.constantFrom;
const sometimes = (weight, ...choices) =>
  fc.oneof({ arbitrary: one(''), weight: 10 - weight }, { arbitrary: one(...choices), weight });
const NAMES = [
  'NET_BIND_SERVICE',
  'SETUID',
  'SETGID',
  'SYS_NICE',
  'NET_RAW',
  'SYS_CHROOT',
  'CHOWN',
  'DAC_OVERRIDE',
  'SYS_ADMIN',
];
const data = fc.record({
  uid: one(0, 1000, 2001, 100999),
  gid: one(0, 1000, 2001, 3001),
  mode: one(0o644, 0o664, 0o666, 0o600),
});

function command(tool, isRootless) {
  const capability = fc.oneof(
    { arbitrary: one(...NAMES), weight: 6 },
    { arbitrary: one('ALL', 'ALL', 'cap_kill', 'net_raw'), weight: 2 },
  );
  const flags = (flag) =>
    fc.array(capability, { maxLength: 2 }).map((names) => names.map((name) => `${flag} ${name}`).join(' '));
  const maps = isRootless
    ? [
        '--userns=keep-id',
        '--userns=keep-id',
        '--userns=keep-id:uid=1000,gid=1000',
        '--userns=host',
        '--uidmap 0:1:2000',
        '--uidmap 0:0:1 --uidmap 1:1:999 --gidmap 0:0:2000',
        '--userns=nomap',
      ]
    : tool === 'podman'
      ? ['--uidmap 0:100000:65536', '--uidmap 0:100000:1000 --gidmap 0:100000:2000', '--userns=host']
      : ['--userns=host'];
  return fc
    .tuple(
      sometimes(
        6,
        '-u 1000',
        '--user 1000:1000',
        '--user=0:3001',
        '-u root',
        '-u 2001:2001',
        '-u 70000',
        '-u 0',
        '-u 1000:0',
      ),
      sometimes(
        3,
        '--group-add 3001',
        '--group-add=1000 --group-add 4',
        '--group-add root',
        ...(isRootless ? ['--group-add keep-groups'] : []),
      ),
      flags('--cap-add'),
      flags('--cap-drop'),
      sometimes(1, '--privileged'),
      sometimes(2, '--security-opt no-new-privileges', '--security-opt=no-new-privileges:true'),
      sometimes(isRootless ? 6 : 3, ...maps),
      one('--network none', '--network none', '--net=host'),
      sometimes(
        2,
        '--sysctl net.ipv4.ip_unprivileged_port_start=80',
        '--sysctl net.ipv4.ip_unprivileged_port_start=1024',
        '--sysctl "net.ipv4.ping_group_range=0 1000"',
      ),
      sometimes(2, '--ulimit nice=30', '--ulimit nofile=100:50', '--ulimit nofile=2048', '--ulimit nproc=300:600'),
      one('-v /data:/data', '-v /data:/data', '-v /data:/data:ro', '--mount type=bind,source=/data,target=/data'),
    )
    .map((parts) => `${tool} run --rm ${parts.filter(Boolean).join(' ')} app /bin/probe`);
}

function unit() {
  const set = fc
    .tuple(one('', '', '~'), fc.subarray(NAMES))
    .map(([sign, names]) => sign + names.map((name) => `CAP_${name}`).join(' '));
  const sets = (key, chance) =>
    fc
      .tuple(fc.nat(9), fc.array(set, { minLength: 1, maxLength: 2 }))
      .map(([dice, all]) => (dice < chance ? all.map((text) => `${key}=${text}`).join('\n') : ''));
  const hardening = [
    'NoNewPrivileges=yes',
    'PrivateNetwork=yes',
    'PrivateDevices=yes',
    'ProtectKernelModules=yes',
    'ProtectKernelLogs=yes',
    'ProtectClock=yes',
    'ProtectKernelTunables=yes',
    'ProtectHostname=yes',
    'RestrictSUIDSGID=yes',
    'LockPersonality=yes',
    'RestrictRealtime=yes',
    'PrivateTmp=yes',
    'SystemCallArchitectures=native',
    'RestrictNamespaces=yes',
    'ProtectSystem=strict',
    'ReadOnlyPaths=/data',
    'ReadWritePaths=/data',
    'LimitNICE=30',
    'LimitNICE=-10',
    'Nice=-7',
    'MemoryDenyWriteExecute=yes',
    'ProtectControlGroups=yes',
  ];
  return fc
    .tuple(
      sometimes(7, 'User=2001', 'User=u2002', 'User=u2001', 'User=root', 'DynamicUser=yes'),
      sometimes(3, 'Group=3001', 'Group=g3002', 'Group=0'),
      sometimes(3, 'SupplementaryGroups=3002', 'SupplementaryGroups=g3001 2002'),
      sets('CapabilityBoundingSet', 5),
      sets('AmbientCapabilities', 5),
      sometimes(
        2,
        'SecureBits=keep-caps',
        'SecureBits=noroot',
        'SecureBits=no-setuid-fixup',
        'SecureBits=noroot noroot-locked keep-caps-locked',
      ),
      sometimes(2, 'PrivateUsers=yes'),
      fc.subarray(hardening, { maxLength: 3 }).map((lines) => lines.join('\n')),
      sometimes(2, '+', '!', '!!', '-').map((prefix) => `ExecStart=${prefix}/usr/local/bin/probe`),
    )
    .map((lines) => `[Service]\n${lines.filter(Boolean).join('\n')}\n`);
}

/** `counts` are for docker, podman as root, podman as uid 2001, and systemd. */
export function randomCases(counts, seed) {
  const kinds = [
    [command('docker'), 0],
    [command('podman'), 0],
    [command('podman', true), 2001],
    [unit(), 0],
  ];
  return kinds.flatMap(([input, uid], index) =>
    fc.sample(fc.record({ input, uid: one(uid), data }), {
      seed: seed + index,
      numRuns: counts[index],
      unbiased: true,
    }),
  );
}
