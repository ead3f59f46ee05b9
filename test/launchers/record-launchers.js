// Starts commands and units with the real Docker, Podman and systemd in a QEMU guest, and writes what the process got.
//   node test/launchers/record-launchers.js ROOT KERNEL OUT.jsonl.gz 60,40,40,80    random cases
//   node test/launchers/record-launchers.js ROOT KERNEL OUT.jsonl.gz CASES.json     these cases
// ROOT is a Debian tree with systemd, docker.io, podman, crun, uidmap, kmod and busybox-static; the script changes it.
// KERNEL is an unpacked linux-image package. It needs root, cc, cpio, mkfs.ext4 and QEMU. The guest has no network device.
import { execFileSync, execSync } from 'node:child_process';
import {
  appendFileSync,
  cpSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { GROUP, PASSWD, randomCases, SUBORDINATE } from './cases.js';

const [root, kernel, out, wanted] = process.argv.slice(2);
const cases = wanted.endsWith('.json')
  ? JSON.parse(readFileSync(wanted, 'utf8'))
  : randomCases(wanted.split(',').map(Number), out.length);
const [version] = readdirSync(join(kernel, 'lib/modules'));
const folder = mkdtempSync(join(tmpdir(), 'credsim-launchers-'));
const put = (path, text) => (mkdirSync(dirname(path), { recursive: true }), writeFileSync(path, text, { mode: 0o755 }));

function launch({ input, uid, data }, index) {
  const prepare = `echo "== ${index}"; chown ${data.uid}:${data.gid} /data/f; chmod ${data.mode.toString(8)} /data/f`;
  if (!input.startsWith('[')) return `${prepare}; ${uid ? 'as_user ' : ''}${input}`;
  put(
    join(root, `etc/systemd/system/case${index}.service`),
    `${input}Type=oneshot\nStandardOutput=truncate:/run/out\n`,
  );
  return `${prepare}; : > /run/out; systemctl start case${index} 2>/dev/null; cat /run/out; systemctl show -p ExecMainStatus case${index}`;
}

function prepareRoot() {
  execFileSync('cc', ['-static', '-O', '-o', join(root, 'usr/local/bin/probe'), 'test/launchers/probe.c']);
  cpSync(join(root, 'usr/local/bin/probe'), join(root, 'image/bin/probe'));
  put(join(root, 'image/etc/passwd'), 'root:x:0:0::/:/bin/sh\n');
  put(join(root, 'image/etc/group'), 'root:x:0:\n');
  for (const [name, text] of Object.entries({ passwd: PASSWD, group: GROUP })) {
    if (!readFileSync(join(root, 'etc', name), 'utf8').includes('u2001'))
      appendFileSync(join(root, 'etc', name), text.replace(/.*\n/, ''));
  }
  for (const name of ['subuid', 'subgid']) put(join(root, 'etc', name), SUBORDINATE.replace('2001', 'u2001'));
  put(join(root, 'etc/docker/daemon.json'), '{"iptables": false, "bridge": "none"}');
  put(join(root, 'data/f'), '');
  const asUser =
    'setpriv --reuid 2001 --regid 2001 --groups 2001,3001 env USER=u2001 HOME=/home/u2001 XDG_RUNTIME_DIR=/run/user/2001';
  const lines = [
    '#!/bin/sh',
    `exec >/dev/ttyS0 2>&1 </dev/null; cd /; as_user() { ${asUser} "$@"; }`,
    'install -d -o 2001 /home/u2001 /run/user/2001; tar -C /image -cf /image.tar .; systemctl start docker',
    'docker import /image.tar app; podman import /image.tar app; as_user podman import /image.tar app',
    'echo "versions: $(docker -v; podman -v; systemctl --version | head -n 1)" | tr "\\n" " "; echo',
    ...cases.map(launch),
    'echo "== end"; sleep 1; echo o > /proc/sysrq-trigger',
  ];
  put(join(root, 'cases.sh'), lines.join('\n'));
  put(
    join(root, 'etc/systemd/system/cases.service'),
    '[Unit]\nWants=dbus.service\n[Service]\nExecStart=/cases.sh\nDelegate=yes\n',
  );
  cpSync(join(kernel, 'lib/modules'), join(root, 'usr/lib/modules'), { recursive: true, force: false });
  execFileSync('chroot', [root, 'depmod', version]);
  execFileSync('mkfs.ext4', ['-q', '-d', root, join(folder, 'disk'), '4G']);
}

function prepareInitramfs() {
  const needed = execFileSync('chroot', [
    root,
    'modprobe',
    '-S',
    version,
    '-aD',
    'virtio_pci',
    'virtio_blk',
    'crc32c_generic',
    'ext4',
  ]);
  const modules = [...new Set(needed.toString().match(/\/lib\/modules\S+/g))];
  for (const path of [...modules, '/bin/busybox']) cpSync(join(root, path), join(folder, 'initramfs', basename(path)));
  const start =
    'mkdir /new; /busybox mount -t devtmpfs none /dev; /busybox mount -t ext4 /dev/vda /new; exec /busybox switch_root /new /sbin/init';
  put(
    join(folder, 'initramfs/init'),
    `#!/busybox sh\n${modules.map((path) => `/busybox insmod ${basename(path)}\n`).join('')}/busybox ${start}`,
  );
  execSync('find . | cpio --quiet -o -H newc > ../initrd', { cwd: join(folder, 'initramfs') });
}

function outcomeOf(text) {
  const field = (name) => new RegExp(`^${name}:(.*)`, 'm').exec(text)?.[1].trim().split(/\s+/);
  if (!field('Tries'))
    return {
      message: text
        .replace(/^.*(level=warning|WARN).*\n/gm, '')
        .replace(/[\da-f]{64}/g, 'ID')
        .trim()
        .slice(0, 400),
    };
  const masks = ['Inh', 'Prm', 'Eff', 'Bnd', 'Amb'].map(
    (name) => `${name.toLowerCase()}=${`0x${BigInt(`0x${field(`Cap${name}`)}`).toString(16)}`.replace(/^0x0$/, '0')}`,
  );
  const groups = field('Groups')
    .filter(Boolean)
    .sort((a, b) => a - b);
  return {
    status: `uid=${field('Uid')} gid=${field('Gid')} groups=[${groups}] ${masks.join(' ')}`,
    noNewPrivs: field('NoNewPrivs')[0] === '1',
    tries: field('Tries'),
  };
}

try {
  prepareRoot();
  prepareInitramfs();
  const options =
    'console=ttyS1 quiet panic=-1 apparmor=0 mitigations=off rcupdate.rcu_expedited=1 systemd.unit=cases.service';
  execFileSync(
    'qemu-system-x86_64',
    [
      ...[
        '-nodefaults',
        '-display',
        'none',
        '-nic',
        'none',
        '-no-reboot',
        '-m',
        '2500',
        '-cpu',
        'max',
        '-serial',
        'file:log',
        '-serial',
        'file:console',
      ],
      ...[
        '-drive',
        'file=disk,format=raw,if=virtio,cache=unsafe',
        '-initrd',
        'initrd',
        '-kernel',
        join(kernel, `boot/vmlinuz-${version}`),
        '-append',
        options,
      ],
    ],
    { cwd: folder },
  );
  const [opening, ...parts] = readFileSync(join(folder, 'log'), 'utf8')
    .replaceAll('\r', '')
    .split(/^== \w+\n/m);
  if (parts.length !== cases.length + 1) throw new Error(`the run stopped early:\n${opening}\n${parts.at(-1)}`);
  const [docker, podman, systemd] = /versions: .*?([\d.]+\d).*podman version ([\d.]+).*systemd (\d+)/
    .exec(opening)
    .slice(1);
  const launcherOf = ({ input }) =>
    input.startsWith('[') ? `systemd-${systemd}` : input.startsWith('docker') ? `docker-${docker}` : `podman-${podman}`;
  writeFileSync(
    out,
    gzipSync(
      cases
        .map(
          (each, index) => `${JSON.stringify({ launcher: launcherOf(each), ...each, ...outcomeOf(parts[index]) })}\n`,
        )
        .join(''),
    ),
  );
} finally {
  rmSync(folder, { recursive: true });
}
