// Errors whose cause is not credentials but something of the host's, and the ways to follow the remedy for each.
import { app, AS_1000, first, IN_CONTAINER, IN_SERVICE, saying, shell, TOUCH } from './advice-parts.js';
import { built, DATA, directory, docker, NFS, podman, unit, withData } from './inputs.js';
import { inCommands, replacing, running, withFlags, withKeys } from './ways.js';

const SELINUX = { guard: 'selinux' };
const APPARMOR = { guard: 'apparmor' };
const OPEN_DATA = withData(directory(0o777));
const ENFORCING = saying(`${IN_CONTAINER} SELinux is enforcing.`);
const NO_LABEL = withFlags('--security-opt label=disable');
const LABELLED = first('once start_labelled > /dev/ttyS1', 'export DOCKER_HOST=unix:///run/labelled.sock');
const CONNECT = `/bin/sh -c "probe connect /data/app.sock | sed 's,try EACCES,connect() to unix:/data/app.sock failed (13: Permission denied),'"`;

/** The policy confines whatever has this path as a web server. */
const WEB_SERVER = first(
  'cp /usr/bin/cat /usr/sbin/nginx; restorecon /usr/sbin/nginx',
  'install -D -m 644 /dev/null /host/site/page.html',
);

const PROFILE = [
  'cp /usr/bin/cat /host/reader; touch /host/settings',
  "echo '/host/reader { include <abstractions/base>\n /run/out w, }' > /host/profile",
  "sed -i '1i include <tunables/global>' /host/profile; apparmor_parser -r /host/profile",
];

const IN_SNAP = first(
  'once start_snap > /dev/ttyS1',
  'mkdir -p /media/data; snap disconnect app:removable-media > /dev/null',
);

/** It stands in for a folder of macOS, Windows or VirtualBox: the owner and mode are the mount's, and no call changes them. */
const FIXED_SHARE = first(
  'mkdir /host/data /host/own',
  'bindfs -u 1500 -g 1500 -p 0755 --chown-ignore --chgrp-ignore --chmod-ignore /host/own /host/data',
);
const OWNING_DATA = built('RUN mkdir /data && chown 1000:1000 /data', 'USER 1000:1000');
const inShare = (words) => [docker(TOUCH, `-v ${DATA}`), FIXED_SHARE, OWNING_DATA, saying(`${IN_CONTAINER} ${words}`)];
const IN_NAMED_VOLUME = replacing(`-v ${DATA}`, '-v data:/data');

/** It stands in for an old engine's profile, which answers EPERM to the calls that came after it. */
const OLD_PROFILE = {
  defaultAction: 'SCMP_ACT_ALLOW',
  syscalls: [{ names: ['faccessat2', 'clone3', 'statx'], action: 'SCMP_ACT_ERRNO' }],
};
const WITH_OLD_PROFILE = '--security-opt seccomp=/host/old.json';

/** With the ! this systemd enters the directory as root, as an old one did. */
const STEPPING_DOWN = '!/usr/bin/setpriv --reuid 2001 --regid 2001 --clear-groups ';
const AT_HOME_ON_NFS = { host: { [`${NFS.mounted}/data`]: directory(0o700, 2001) }, isOnNfs: true };
const enteringAsRoot = unit(app('touch x'), 'User=u2001', `WorkingDirectory=${NFS.mounted}/data`);
enteringAsRoot.input = enteringAsRoot.input.replace('ExecStart=', `ExecStart=${STEPPING_DOWN}`);

/** It stands in for sssd, which is ordered in the same way. */
const LATE_ACCOUNT = first(
  'systemctl stop nss-user-lookup.target',
  "systemd-run -q --no-block -p Type=oneshot -p Before=nss-user-lookup.target -p Wants=nss-user-lookup.target sh -c 'sleep 15; useradd late'",
);

// prettier-ignore
export const HOST_REMEDIES = {
  "SELinux: podman's volume": [[podman(TOUCH, `--network none -v ${DATA}`), OPEN_DATA, SELINUX, ENFORCING], {
    'add :z to the volume': replacing(DATA, `${DATA}:z`),
    ':Z if no other container uses it': replacing(DATA, `${DATA}:Z`),
    '--security-opt label=disable': NO_LABEL,
  }],
  "SELinux: docker's volume": [[docker(TOUCH, `-v ${DATA}`), LABELLED, OPEN_DATA, SELINUX, ENFORCING], {
    'add :z to the volume': replacing(DATA, `${DATA}:z`),
    ':Z if no other container uses it': replacing(DATA, `${DATA}:Z`),
    '--security-opt label=disable': NO_LABEL,
  }],
  "SELinux: a host's socket":
    [[podman(CONNECT, `--network none -v ${DATA}:z`), first('timeout 40 probe /host/data/app.sock > /dev/null 2>&1 & sleep 2'), OPEN_DATA, SELINUX, ENFORCING], {
      'label=disable turns SELinux off for the container, and :z would not do': NO_LABEL,
    }],
  "SELinux: a service's file":
    [[unit(app('/usr/sbin/nginx /host/site/page.html')), WEB_SERVER, SELINUX, saying(`${IN_SERVICE} SELinux is enforcing.`)], {
      'with semanage fcontext and restorecon': running("semanage fcontext -a -t httpd_sys_content_t '/host/site(/.*)?'", 'restorecon -R /host/site'),
    }],

  "AppArmor: a service's file":
    [[unit(app('/host/reader /host/settings')), first(...PROFILE), APPARMOR, saying(`${IN_SERVICE} It has an AppArmor profile.`)], {
      "add a rule for just that to the program's profile": inCommands('/run/out w,', '/run/out w, /host/settings r,'),
    }],
  "a snap: the host's file": [[shell('snap run app touch /media/data/x', {}), IN_SNAP, APPARMOR, saying('I installed it via snap.')], {
    'keep the files in a home': replacing('/media/data', '/root'),
    "in the snap's own directory": replacing('/media/data', '/var/snap/app/common'),
    'connect the interface that covers them': running('snap connect app:removable-media > /dev/null'),
  }],

  "a share: Docker Desktop's": [inShare('I use Docker Desktop.'), {
    'keep this data in a named volume': IN_NAMED_VOLUME,
  }],
  "a share: VirtualBox's": [inShare('I am on Windows, with VirtualBox.'), {
    'keep this data in a named volume': IN_NAMED_VOLUME,
    "run the process as the share's owner": withFlags('-u 1500:1500'),
  }],
  "a share: WSL's": [inShare('It runs in WSL2.'), {
    "keep this data in WSL's own file system": [running('chown 1000:1000 /host/own'), replacing('/host/data:', '/host/own:')],
    'or in a named volume': IN_NAMED_VOLUME,
  }],
  "a share: a NAS's ACL":
    [[docker(TOUCH, `${AS_1000} -v ${DATA}`), OPEN_DATA, first('setfacl -m u:1000:rx /host/data'), saying(`${IN_CONTAINER} It runs on a Synology.`)], {
      "that folder in the NAS's own permissions": running('setfacl -m u:1000:rwx /host/data'),
    }],

  'an account that a directory service gives late': [[unit(app('true'), 'User=late'), LATE_ACCOUNT, { also: 'The user is in LDAP.' }], {
    'add `After=nss-user-lookup.target` to [Unit]': withKeys('[Unit]', 'After=nss-user-lookup.target'),
  }],

  'an old engine':
    [[docker(app('/opt/ls -l /srv'), `${WITH_OLD_PROFILE} -v /usr/bin/ls:/opt/ls:ro`), first(`echo '${JSON.stringify(OLD_PROFILE)}' > /host/old.json`), saying(IN_CONTAINER)], {
      'update the engine': replacing(WITH_OLD_PROFILE, ''),
    }],
  'an old systemd': [[enteringAsRoot, AT_HOME_ON_NFS, saying(`${IN_SERVICE} Its directory is on NFS.`)], {
    'leave out WorkingDirectory= and let the command change its directory':
      [replacing(`WorkingDirectory=${NFS.mounted}/data\n`, ''), replacing('touch x', `"cd ${NFS.mounted}/data && touch x"`)],
    'use a newer systemd': replacing(STEPPING_DOWN, ''),
  }],
};
