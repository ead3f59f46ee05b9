// Runs each case with the real launcher in a QEMU guest, as it is and after each fix that `why` gives for it. What is on
// record already is not run again, and the rest is added to the recording.
//   node test/launchers/applied/record.js ROOT KERNEL [MINUTES [FORMAT...]]
// No launch is begun after MINUTES. With a ROOT each, two runs may share the formats out.
// ROOT and KERNEL are as for ../guest.js. ROOT is Debian 13 with docker.io, docker-compose, podman, crun, netavark, passt,
// nftables, uidmap, containernetworking-plugins, dbus-user-session, nfs-kernel-server, acl, libcap2-bin, procps,
// docker-buildx, sudo, cron, adduser, dosfstools, bindfs, samba, cifs-utils, openssh-client, etcd-server and openssl, and with kubelet,
// kube-apiserver, kubectl and helm. The FORMATs selinux and apparmor take a boot each, and also selinux-policy-default,
// policycoreutils-python-utils, apparmor, snapd and squashfs-tools.
import { execFileSync } from 'node:child_process';
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { runEachInGuest, staticProgram } from '../guest.js';
import { needsCluster } from './cluster.js';
import { SELINUX_MODULE } from './guards.js';
import { APP, IMAGE_GROUP, IMAGE_PASSWD } from './inputs.js';
import { RECORDING, records, recordsOf, wantedLaunches } from './recording.js';
import { APP_SCRIPT, LEFTOVERS, OPENING, scriptFor, SETTINGS } from './scripts.js';
import { asRunnable } from './stand-ins.js';

const [root, kernel, minutes = '600', ...formats] = process.argv.slice(2);

/** The pods stay together, since the kubelet takes much of the guest's time while it runs. */
const ORDER = ['quadlet', 'unit', 'config', 'pod', 'values', 'cluster', 'command', 'github', 'gitlab', 'compose'];
const kindOf = ({ format, input, guard }) => guard ?? (needsCluster(input) ? 'cluster' : format);
const LATE = 'too-late';
/** Enough for what inspect prints. */
const MAX_MESSAGE = 20_000;

const inRoot = (...command) => execFileSync('chroot', [root, ...command]).toString();
const numberIn = (text) => /\d+(\.\d+)+/.exec(text)[0];
const versionOf = (name) => numberIn(inRoot('dpkg-query', '-Wf', '${Version}', name));
const versions = {
  docker: versionOf('docker.io'),
  compose: versionOf('docker-compose'),
  podman: versionOf('podman'),
  containerd: versionOf('containerd'),
  runc: versionOf('runc'),
  systemd: versionOf('systemd').split('.')[0],
  kubelet: numberIn(inRoot('kubelet', '--version')),
  kernel: numberIn(readdirSync(join(kernel, 'lib/modules'))[0]),
};

function outcomeOf(text) {
  const errno = /\btry (\w+)$/m.exec(text)?.[1];
  const message = text
    .replace(/^DEPRECATED.*\n.*\n.*\n/m, '')
    .replace(/^.*(level=warning|WARN|\btry \w+$).*\n/gm, '')
    .replace(/[\da-f]{64}/g, 'ID');
  return { errno, message: message.trim().slice(-MAX_MESSAGE) || undefined };
}

function rendered(values) {
  const script = 'cd $(mktemp -d); helm create app > /dev/null; helm template app --values -; rm -r $PWD';
  return execFileSync('chroot', [root, 'sh', '-c', script], { input: values }).toString();
}

function loadSelinuxModule() {
  writeFileSync(join(root, 'cases.cil'), SELINUX_MODULE);
  inRoot('semodule', '--noreload', '--install', '/cases.cil');
}

/** Runs these launches in one guest, and gives their records. */
function recordAll(launches, guard) {
  const parts = launches.map(({ launch }, index) => scriptFor(asRunnable(launch, rendered), index));
  console.error(launches.map(({ name, fix = '' }, index) => `${index} ${name}: ${fix}`).join('\n'));
  inRoot('sh', '-c', `rm -rf ${LEFTOVERS}`);
  if (guard === 'selinux') loadSelinuxModule();
  const probe = staticProgram('test/launchers/mounts/probe.c');
  const { outputs } = runEachInGuest({
    root,
    kernel,
    guard,
    files: {
      ...SETTINGS,
      ...Object.fromEntries(parts.flatMap(({ files }) => files)),
      '/usr/local/bin/probe': probe,
      '/image/bin/probe': probe,
      [APP]: APP_SCRIPT,
      [`/image${APP}`]: APP_SCRIPT,
      '/image/etc/passwd': IMAGE_PASSWD,
      '/image/etc/group': IMAGE_GROUP,
    },
    // Wide vectors are slow to emulate.
    cpu: 'qemu64,+rdrand',
    opening: OPENING,
    scripts: parts.map(
      ({ script }) => `if [ $(cut -d. -f1 /proc/uptime) -lt ${minutes * 60} ]; then ${script}; else echo ${LATE}; fi`,
    ),
  });
  return launches.flatMap((each, index) =>
    outputs[index].trim() === LATE ? [] : { ...each, versions, ...outcomeOf(outputs[index]) },
  );
}

const earlier = records();
const wanted = wantedLaunches(versions)
  .filter(({ launch }) => formats.length === 0 || formats.includes(kindOf(launch)))
  .filter(({ launch }, index, all) => recordsOf(launch, all)[0] === all[index])
  .filter(({ launch }) => recordsOf(launch, earlier).length === 0)
  .sort((a, b) => ORDER.indexOf(kindOf(a.launch)) - ORDER.indexOf(kindOf(b.launch)));
for (const guard of new Set(wanted.map(({ launch }) => launch.guard))) {
  const launches = wanted.filter(({ launch }) => launch.guard === guard);
  const added = recordAll(launches, guard);
  writeFileSync(RECORDING, gzipSync([...records(), ...added].map((record) => `${JSON.stringify(record)}\n`).join('')));
}
