// What the guest of record.js runs.
import { INPUT_FILES } from './cases.js';
import { CLUSTER_FUNCTIONS, CLUSTER_SETTINGS, needsCluster } from './cluster.js';
import { GUARD_FUNCTIONS, guarded } from './guards.js';
import { IMAGE, NFS, USER } from './inputs.js';

const AS_USER = `setpriv --reuid ${USER} --regid ${USER} --init-groups env USER=u2001 HOME=/home/u2001 XDG_RUNTIME_DIR=/run/user/${USER}`;
const POD_POLLS = 40;
/** What the image has beyond busybox. */
const TOOLS = [
  '/usr/sbin/setcap',
  ...['setpriv', 'sudo', 'crontab', 'mkdir', 'mount'].map((name) => `/usr/bin/${name}`),
  '/usr/libexec/sudo/sudoers.so',
  '/usr/lib/x86_64-linux-gnu/security/pam_permit.so',
];

export const APP_SCRIPT = '#!/bin/sh\n(eval "$*") && echo try 0\nexit 0\n';

export const OPENING = `
# The emulator can reuse its translation of a program that stays at one address.
echo 0 > /proc/sys/kernel/randomize_va_space
export HOME=/root DOCKER_BUILDKIT=0
as_user() { ${AS_USER} "$@"; }
once() { [ -e /run/did-$1 ] || { touch /run/did-$1; $1 2>&1 | cat; }; }
groupadd -g 3001 g3001; useradd -m -u ${USER} -G 3001 u2001
echo u2001:100000:65536 | tee /etc/subuid > /etc/subgid; cp /etc/passwd /etc/group /var/backups
modprobe tun; chmod 666 /dev/net/tun
cd /image; mkdir -p opt run srv tmp var/cache var/lib; chmod 1777 tmp; chmod 644 etc/*
cp /bin/busybox bin; chroot . /bin/busybox --install -s /bin; rm -f bin/setpriv
for tool in ${TOOLS.join(' ')}; do cp -pL --parents $tool $(ldd $tool | grep -o '/[^ ]*') .; done
mkdir -p etc/pam.d; printf '%s required pam_permit.so\\n' auth account session > etc/pam.d/other
printf 'Defaults !fqdn, !pam_acct_mgmt\\nALL ALL=(ALL) NOPASSWD: ALL\\n' | tee etc/sudoers > /etc/sudoers; chmod 440 etc/sudoers
mkdir -p var/spool; cp -a /var/spool/cron var/spool
tar --numeric-owner -cf /image.tar .; cd /

start_docker() { systemctl start docker; docker import /image.tar ${IMAGE}; }
start_podman() { podman import -q /image.tar ${IMAGE}; }
start_user() { systemctl start user@${USER}; as_user podman import -q /image.tar ${IMAGE}; }
start_nfs() { mkdir -p ${NFS.exported} ${NFS.mounted}; mount -t tmpfs -o mode=755 none ${NFS.exported}; systemctl start nfs-server; }
start_samba() { install -d -m 777 /share; systemctl start smbd; }
start_remapped() { second_docker remapped --userns-remap=u2001; }
second_docker() {
  own=/run/$1; systemd-run dockerd $2 -H unix://$own.sock -p $own.pid --exec-root $own --data-root /var/lib/$1
  until docker -H unix://$own.sock import /image.tar ${IMAGE}; do sleep 2; done
}
to_containerd() { docker save "$@" | ctr -n k8s.io images import -; }
start_kubelet() {
  docker import -c 'CMD ["/bin/sleep", "9999"]' /image.tar localhost/pause:1; to_containerd ${IMAGE} localhost/pause:1
  mkdir -p /pods; run_kubelet
}
run_kubelet() { systemd-run -u kubelet -p StandardError=truncate:/kubelet.log kubelet --config /etc/kubelet.yaml --hostname-override node "$@"; }
stop_kubelet() { systemctl stop kubelet; }
run_pod() {
  sed "s/name: case/name: case$1/" pod.yaml > /pods/.new; mv /pods/.new /pods/pod.yaml
  await_pod $1; rm /pods/pod.yaml
}
await_pod() {
  for poll in $(seq ${POD_POLLS}); do
    grep -hs . /var/log/pods/default_case$1-*/app/0.log && break
    grep -m 1 "Error syncing pod.*StartContainer.*case$1-" /kubelet.log && break
    sleep 2
  done
  [ $poll = ${POD_POLLS} ] && grep "case$1-" /kubelet.log | tail -n 8
}
${CLUSTER_FUNCTIONS}${GUARD_FUNCTIONS}`;

/** The files that set the guest's daemons up. Nothing in them leads out of the guest. */
export const SETTINGS = {
  '/etc/docker/daemon.json': '{"iptables": false, "bridge": "none"}',
  '/etc/exports': `${NFS.exported} 127.0.0.1(rw,fsid=1,no_subtree_check)\n`,
  '/etc/nfs.conf.d/quick.conf': '[nfsd]\ngrace-time=10\nlease-time=10\n',
  '/etc/systemd/system.conf.d/patient.conf': '[Manager]\nDefaultTimeoutStartSec=infinity\n',
  '/etc/samba/smb.conf':
    '[global]\ninterfaces = lo\nbind interfaces only = yes\nmap to guest = bad user\n[share]\npath = /share\nguest ok = yes\nwritable = yes\n',
  ...CLUSTER_SETTINGS,
  '/etc/hosts': '127.0.0.1 localhost node\n',
  '/etc/resolv.conf': '',
  // The guest has nobody logged in, so PAM has no session to open.
  '/etc/systemd/system/user@.service.d/plain.conf':
    '[Service]\nPAMName=\nEnvironment=XDG_RUNTIME_DIR=/run/user/%i\nTimeoutStartSec=infinity\n',
  '/etc/containerd/config.toml': `version = 2
[plugins."io.containerd.grpc.v1.cri"]
sandbox_image = "localhost/pause:1"
cni.bin_dir = "/usr/lib/cni"
`,
  '/etc/cni/net.d/pods.conflist': JSON.stringify({
    cniVersion: '1.0.0',
    name: 'pods',
    plugins: [{ type: 'ptp', ipam: { type: 'host-local', subnet: '10.99.0.0/24' } }],
  }),
  '/etc/kubelet.yaml': JSON.stringify({
    apiVersion: 'kubelet.config.k8s.io/v1beta1',
    kind: 'KubeletConfiguration',
    staticPodPath: '/pods',
    enableServer: false,
    runtimeRequestTimeout: '10m',
    authentication: { webhook: { enabled: false } },
    authorization: { mode: 'AlwaysAllow' },
    makeIPTablesUtilChains: false,
    localStorageCapacityIsolation: false,
  }),
};

const UNDOING = [
  'umount /host/data 2> /dev/null; rm -rf /share/* /home/ann /tmp/ann /var/lib/app /etc/app.conf /opt/true /dev/ttyUSB0',
  `rm -rf /host /opt/app /var/cache/app ${NFS.exported}/*; mkdir /host; cp /var/backups/passwd /var/backups/group /etc`,
  'rm -f /etc/shadow /etc/gshadow; echo 1024 > /proc/sys/net/ipv4/ip_unprivileged_port_start',
  'echo 9999 > /proc/sys/user/max_user_namespaces',
];

function making([path, { type, mode, uid, gid }]) {
  const there = path.replace(NFS.mounted, NFS.exported);
  return `${type === 'file' ? 'touch' : 'mkdir'} ${there}; chown ${uid}:${gid} ${there}; chmod ${mode.toString(8)} ${there}`;
}

function daemonsFor({ engine, uid, isOnNfs }) {
  const own = {
    docker: ['docker'],
    podman: [uid ? 'user' : 'podman'],
    containerd: ['docker', 'kubelet'],
    systemd: uid ? ['user'] : [],
  };
  return [...(own[engine] ?? []), ...(isOnNfs ? ['nfs'] : [])].map((name) => `once start_${name} > /dev/ttyS1`);
}

function building({ engine, dockerfile, uid }, image) {
  if (!dockerfile) return [];
  const builder = engine === 'podman' ? `${uid ? 'as_user ' : ''}podman` : 'docker';
  const build = `${builder} build -q --network none -t ${image} . > /dev/null`;
  return engine === 'containerd' ? [build, `to_containerd ${image} > /dev/null`] : [build];
}

function starting({ format, engine, uid, input }, index) {
  const systemctl = uid ? 'as_user systemctl --user' : 'systemctl';
  const service = [
    'install -m 666 /dev/null /run/out',
    `${systemctl} start applied${index} 2> /dev/null || ${systemctl} show -p ExecMainStatus applied${index}`,
    `journalctl --sync; journalctl -q -o cat | grep 'applied${index}.service: Failed [at]'`,
    'cat /run/out',
  ].join('\n');
  return {
    command: `${uid ? 'as_user ' : ''}${input.trim()}`,
    compose: 'docker-compose --progress quiet run --rm -T app',
    pod: `${needsCluster(input) ? 'run_in_cluster' : 'run_pod'} ${index}`,
    quadlet: service,
    unit: service,
    config: `cp -a /image rootfs; ${uid ? 'as_user ' : ''}${engine} run case${index}`,
  }[format];
}

/** systemd reads these when it starts. */
function unitFiles({ format, uid, input }, index) {
  const text = `${input}[Service]\nType=oneshot\nStandardOutput=append:/run/out\n`;
  if (format === 'unit') return [[`/etc/systemd/${uid ? 'user' : 'system'}/applied${index}.service`, text]];
  if (format !== 'quadlet') return [];
  const folder = uid ? `/etc/containers/systemd/users/${uid}` : '/etc/containers/systemd';
  return [[`${folder}/applied${index}.container`, `${text}[Quadlet]\nDefaultDependencies=false\n`]];
}

/** What an earlier run has put in the guest's tree. */
export const LEFTOVERS = '/cases /etc/containers/systemd /etc/systemd/*/applied*';

/** The files and the script of one launch. Each has an image and a volume of its own. */
export function scriptFor(launch, index) {
  const { format, host, dockerfile, entrypoint, commands, hasVolume, isOnNfs, guard } = launch;
  const folder = `/cases/case${index}`;
  const image = dockerfile ? `localhost/case${index}:1` : IMAGE;
  const own = (text) => text.replaceAll(IMAGE, image).replace('-v data:', `-v case${index}:`);
  const texts = { [INPUT_FILES[format]]: own(launch.input), Dockerfile: dockerfile, 'entrypoint.sh': entrypoint };
  const inFolder = Object.entries(texts).flatMap(([name, text]) => (text ? [[`${folder}/${name}`, text]] : []));
  const start = starting({ ...launch, input: own(launch.input) }, index);
  const steps = [
    ...daemonsFor(launch),
    ...(format === 'pod' ? [] : ['[ -e /run/did-start_kubelet ] && once stop_kubelet']),
    ...UNDOING,
    ...Object.entries(host).map(making),
    ...(isOnNfs ? [`mount -t nfs4 127.0.0.1:${NFS.exported} ${NFS.mounted}`] : []),
    `cd ${folder}`,
    ...building(launch, image),
    // A fix meets a volume that the refused start has left behind.
    ...(hasVolume && commands.length > 0 ? [`${start} > /dev/null`] : []),
    ...commands.map(own),
    ...guarded(guard, start),
    ...(isOnNfs ? [`umount ${NFS.mounted}`] : []),
    `echo "launch ${index} ends at $(cat /proc/uptime)" > /dev/ttyS1`,
  ];
  return {
    files: [...inFolder, ...unitFiles(launch, index)],
    // Through a pipe, no program draws on the terminal.
    script: `(\n${steps.join('\n')}\n) 2>&1 | cat`,
  };
}
