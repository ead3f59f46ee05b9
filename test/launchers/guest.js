// Runs a shell script as root in a QEMU guest that boots the real systemd. The guest has no network device.
// It needs root, cc, cpio, mkfs.ext4 and QEMU.
import { execFileSync, execSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';

const KERNEL_OPTIONS =
  'console=ttyS1 quiet panic=-1 mitigations=off rcupdate.rcu_expedited=1 systemd.unit=cases.service';
/** The kernel's option for each security module that a guest may run. */
const GUARDS = { none: 'apparmor=0', apparmor: 'security=apparmor', selinux: 'security=selinux' };
const FILE_CONTEXTS = '/etc/selinux/default/contexts/files/file_contexts';
const DISK_MODULES = ['virtio_pci', 'virtio_blk', 'crc32c_generic', 'ext4'];

function put(path, content) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content, { mode: 0o755 });
}

/** The bytes of a C file built as a static program, to be one of a guest's files. */
export function staticProgram(source) {
  const folder = mkdtempSync(join(tmpdir(), 'credsim-program-'));
  try {
    execFileSync('cc', ['-static', '-O', '-o', join(folder, 'program'), source]);
    return readFileSync(join(folder, 'program'));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

function prepareDisk({ root, kernel, files, script, guard }, version, folder) {
  const lines = [
    '#!/bin/sh',
    'exec >/dev/ttyS0 2>&1 </dev/null; cd /',
    script,
    'sleep 1; echo o > /proc/sysrq-trigger',
  ];
  const own = {
    '/cases.sh': lines.join('\n'),
    '/etc/systemd/system/cases.service': '[Unit]\nWants=dbus.service\n[Service]\nExecStart=/cases.sh\nDelegate=yes\n',
  };
  for (const [path, content] of Object.entries({ ...files, ...own })) put(join(root, path), content);
  cpSync(join(kernel, 'lib/modules'), join(root, 'usr/lib/modules'), { recursive: true, force: false });
  execFileSync('chroot', [root, 'depmod', version]);
  if (guard === 'selinux') execFileSync('chroot', [root, 'setfiles', '-mF', FILE_CONTEXTS, '/']);
  execFileSync('mkfs.ext4', ['-q', '-d', root, join(folder, 'disk'), '4G']);
}

function prepareInitramfs(root, version, folder) {
  const needed = execFileSync('chroot', [root, 'modprobe', '-S', version, '-aD', ...DISK_MODULES]);
  const modules = [...new Set(needed.toString().match(/\/lib\/modules\S+/g))];
  for (const path of [...modules, '/bin/busybox']) cpSync(join(root, path), join(folder, 'initramfs', basename(path)));
  const lines = [
    '#!/busybox sh',
    ...modules.map((path) => `/busybox insmod ${basename(path)}`),
    '/busybox mkdir /new; /busybox mount -t devtmpfs none /dev; /busybox mount -t ext4 /dev/vda /new',
    'exec /busybox switch_root /new /sbin/init',
  ];
  put(join(folder, 'initramfs/init'), lines.join('\n'));
  execSync('find . | cpio --quiet -o -H newc > ../initrd', { cwd: join(folder, 'initramfs') });
}

function boot({ kernel, cpu, guard }, version, folder) {
  const machine = '-nodefaults -display none -nic none -no-reboot -m 2500';
  const devices = '-serial file:log -serial file:console -drive file=disk,format=raw,if=virtio,cache=unsafe';
  const image = resolve(kernel, `boot/vmlinuz-${version}`);
  const options = `${machine} -cpu ${cpu} ${devices} -initrd initrd`.split(' ');
  const append = `${KERNEL_OPTIONS} ${GUARDS[guard]}`;
  execFileSync('qemu-system-x86_64', [...options, '-kernel', image, '-append', append], { cwd: folder });
}

/**
 * Returns what `script` printed. `root` is a Debian tree with systemd, kmod and busybox-static, which is changed:
 * `files` (contents by path, mode 0755) are put in it. `kernel` is an unpacked linux-image package.
 * `guard` is the security module to boot with. SELinux needs Debian's policy in the tree, and starts permissive.
 */
export function runInGuest({ root, kernel, files = {}, script, cpu = 'max', guard = 'none' }) {
  const [version] = readdirSync(join(kernel, 'lib/modules'));
  const folder = mkdtempSync(join(tmpdir(), 'credsim-guest-'));
  try {
    prepareDisk({ root, kernel, files, script, guard }, version, folder);
    prepareInitramfs(root, version, folder);
    boot({ kernel, cpu, guard }, version, folder);
    return readFileSync(join(folder, 'log'), 'utf8').replaceAll('\r', '');
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** Runs `opening` and then each of `scripts` in one guest, and returns what each printed. */
export function runEachInGuest({ opening, scripts, ...guest }) {
  const marked = scripts.map((script, index) => `echo "== ${index}"\n${script}`);
  const output = runInGuest({ ...guest, script: [opening, ...marked, 'echo "== end"'].join('\n') });
  const [first, ...parts] = output.split(/^== \w+\n/m);
  if (parts.length !== scripts.length + 1) throw new Error(`the run stopped early:\n${first}\n${parts.at(-1)}`);
  return { opening: first, outputs: parts.slice(0, -1) };
}
