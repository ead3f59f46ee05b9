// What the guest needs to run a launch under SELinux or AppArmor, or in a snap.
import { APP } from './inputs.js';

/**
 * Debian's policy confines the engines and the guest's own script too. Fedora's, which most reporters have, confines the
 * containers and the daemons, and so does this.
 */
export const SELINUX_MODULE = `
${['initrc_t', 'init_t', 'podman_t', 'podman_conmon_t', 'dockerd_t', 'dockerc_t', 'container_engine_t']
  .map((domain) => `(typepermissive ${domain})`)
  .join('\n')}
(allow domain domain (fd (use)))
(allow domain domain (fifo_file (write getattr ioctl)))
(allow domain file_type (file (append getattr)))
`;

const IN_CORE = 'dev home root proc sys snap mnt media var/snap var/lib/snapd var/tmp var/log lib/modules usr/src';

/** snapd installs no snap without these two of its own, which the guest makes of the image. */
export const GUARD_FUNCTIONS = `
pack_snap() {
  mkdir -p $1/meta; printf "name: $1\\nversion: '1'\\n$2\\n" > $1/meta/snap.yaml
  mksquashfs $1 $1.snap -quiet -no-progress; snap install --dangerous $1.snap
}
start_snap() {
  systemctl start snapd.apparmor snapd.socket snapd; snap wait system seed.loaded; snap set system store.access=offline
  cd $(mktemp -d); cp -a /image core
  (cd core; mkdir -p ${IN_CORE}; cp --parents /etc/apparmor.d/*snap-confine* /usr/lib/snapd/snap-exec .)
  cp -a core snapd; echo VERSION=1 > snapd/usr/lib/snapd/info; install -D ${APP} app/app
  pack_snap core 'type: os'; pack_snap snapd 'type: snapd'
  pack_snap app 'apps: {app: {command: app, plugs: [home, removable-media]}}'
}
start_labelled() { second_docker labelled --selinux-enabled; }
`;

/** The launch alone is enforced, and not what prepares it. */
export const guarded = (guard, start) => (guard === 'selinux' ? ['setenforce 1', start, 'setenforce 0'] : [start]);
