// Errors that `why` is given with a sentence and no input, and the ways to follow the remedy that it gives for each.
import {
  app,
  AS_1000,
  COPY_PING,
  first,
  GIVE_ON_SERVER,
  IN_CONTAINER,
  IN_POD,
  IN_SERVICE,
  keeping,
  NFS_DATA,
  OF_1500,
  PING,
  POLITE,
  READ_SERIAL,
  saying,
  SERIAL,
  SERVE,
  shell,
  stepDown,
  TOUCH,
} from './advice-parts.js';
import {
  AS_APP,
  built,
  CLAIM,
  DATA,
  directory,
  docker,
  downward,
  HOST_PATH,
  NFS,
  ON_NFS,
  pod,
  podman,
  rootless,
  unit,
  USER,
  withData,
  withEntrypoint,
} from './inputs.js';
import {
  inCommands,
  inContainer,
  inPod,
  replacing,
  running,
  withEmptyDir,
  withFlags,
  withImage,
  withKeys,
  withParts,
} from './ways.js';

const inDocker = (words = '') => saying(`${IN_CONTAINER} ${words}`);
const inKubernetes = (words = '') => saying(`${IN_POD} ${words}`);
const inSystemd = (words = '') => saying(`${IN_SERVICE} ${words}`);
const ALONE = saying('');

const adding = (...names) => inContainer({ securityContext: { capabilities: { add: names } } });
const NO_CAPABILITIES = { capabilities: { drop: ['ALL'] } };
const AS_OPENSHIFT_DOES = { ...NO_CAPABILITIES, runAsUser: 1000660000, runAsGroup: 0 };
const AS_USER = 'User=u2001';
const ON_HOST = app('touch /host/data/x');

const LOW_PORTS = 'net.ipv4.ip_unprivileged_port_start';
const NO_IPV6 = 'net.ipv6.conf.all.disable_ipv6';
const ADD_IPV6 = 'ip addr add fd00::1/64 dev lo';
const SWAPPINESS = '/proc/sys/vm/swappiness';
const DIVIDING = first(
  `echo 'mkdir /sys/fs/cgroup$(cut -d: -f3 /proc/self/cgroup)/part' > /host/divide; chmod +x /host/divide`,
);
const GIVEN_RAW = [COPY_PING, 'RUN setcap cap_net_raw=ep /opt/ping'];
const NEEDS_ADMIN = 'cp /bin/busybox /opt/true && setcap cap_net_admin=ep /opt/true';
const CRONTAB = app('/usr/bin/crontab -');
const IN_HOME = first('useradd -m ann', 'chmod 750 /home/ann', 'install -D -m 644 /dev/null /home/ann/site/index.html');
const FORKING = app("'sleep 9 & sleep 9 & sleep 9 & sleep 1'");
const MAKE_FAT = ['mkdir /host/data', 'truncate -s 4M /host/disk', 'mkfs.vfat /host/disk > /dev/null'];
const FAT = first(...MAKE_FAT, 'mount -o loop /host/disk /host/data');
const MOUNT_SHARE = 'mount -t cifs -o guest //127.0.0.1/share /host/data';
const SHARE = ['mkdir /host/data', 'once start_samba > /dev/ttyS1', MOUNT_SHARE];
const KEY = ['ssh-keygen -q -t ed25519 -N "" -f /host/key', 'cp /host/key /host/data/key'];
const READ_KEY = shell(app('"ssh-keygen -y -f /host/data/key > /dev/null"'), { uid: 0 });
const NO_CHOWN = {
  defaultAction: 'SCMP_ACT_ALLOW',
  syscalls: [{ names: ['chown', 'fchownat'], action: 'SCMP_ACT_ERRNO' }],
};
const REMAPPED = first('once start_remapped > /dev/ttyS1', 'export DOCKER_HOST=unix:///run/remapped.sock');

// prettier-ignore
export const REMEDIES = {
  "alone: a container's directory": [[docker(TOUCH, `${AS_1000} -v ${DATA}`), OF_1500, inDocker()], {
    "run the container as the directory's owner": replacing(AS_1000, '--user 1500:1500'),
    'on the host for a volume that nothing else uses': running('chown 1000:1000 /host/data'),
    'in the Dockerfile, which must make it first': [replacing(`-v ${DATA}`, ''), withImage('RUN mkdir /data && chown 1000:1000 /data')],
  }],
  "alone: a pod's volume": [[pod(app('head -c 0 /data/f'), AS_APP, { volume: downward({ defaultMode: 0o400 }) }), inKubernetes()], {
    "set fsGroup in the pod's securityContext": inPod({ securityContext: { fsGroup: 1000 } }),
  }],
  "alone: a pod's directory": [[pod(app('touch /srv/app/x'), AS_APP), built('RUN mkdir /srv/app'), inKubernetes()], {
    'mount an emptyDir on it': withEmptyDir('/srv/app'),
  }],
  "alone: a service's directory": [[unit(app('touch /var/lib/app/x'), AS_USER), first('mkdir /var/lib/app'), inSystemd()], {
    'let systemd make the directory (StateDirectory=': withKeys('StateDirectory=app'),
    'add User= to its ACL instead': running('setfacl -m u:u2001:rwx /var/lib/app'),
    'chown that one directory to User=': running('chown u2001 /var/lib/app'),
  }],
  "alone: another's log":
    [[unit(app('cat /host/data/access.log'), AS_USER), withData(directory(0o755)), first('groupadd -g 1500 g1500', 'install -m 640 -g 1500 /dev/null /host/data/access.log'), inSystemd()], {
      'add their group to SupplementaryGroups=': withKeys('SupplementaryGroups=g1500'),
    }],
  "alone: a sandbox's missing path": [[unit(app('true'), 'ReadWritePaths=/host/state'), ALONE], {
    'make that path': running('mkdir /host/state'),
    'put a - in front': replacing('=/host', '=-/host'),
  }],
  'alone: a missing account': [[unit(app('true'), 'User=store'), ALONE], {
    'make the account with useradd --system': running('useradd --system store'),
  }],
  'alone: a directory': [[shell(ON_HOST), withData(directory(0o775, 1500)), ALONE], {
    'give it to that user, if nothing else uses it': running('chown u2001 /host/data'),
    'to its group if the mode grants the group that right': running('groupadd -g 1500 g1500', 'usermod -aG 1500 u2001'),
    "add the process's user to the ACL": running('setfacl -m u:u2001:rwx /host/data'),
  }],
  'alone: a relative path': [[unit(app('touch app.log'), AS_USER), inSystemd()], {
    '`StateDirectory=NAME` with `WorkingDirectory=/var/lib/NAME`': withKeys('StateDirectory=app', 'WorkingDirectory=/var/lib/app'),
  }],
  'alone: a file in /etc': [[shell(app('cat /etc/app.conf')), first('install -m 600 /dev/null /etc/app.conf'), ALONE], {
    'with chgrp and chmod g+r': running('chgrp u2001 /etc/app.conf', 'chmod g+r /etc/app.conf'),
  }],
  'alone: a script': [[shell(app('/host/run.sh')), first('echo "#!/bin/sh" > /host/run.sh'), ALONE], {
    'chmod +x that file': running('chmod +x /host/run.sh'),
  }],
  "alone: a runtime's program": [[docker('/data/run.sh', `-v ${DATA}`), withData(directory(0o755)), first('printf "#!/bin/sh\\necho try 0" > /host/data/run.sh'), inDocker()], {
    'chmod +x that file where it is mounted or copied from': running('chmod +x /host/data/run.sh'),
  }],
  'alone: a home on the way': [[unit(app('cat /home/ann/site/index.html'), AS_USER), IN_HOME, inSystemd()], {
    'setfacl -m u:USER:x on the home': running('setfacl -m u:u2001:x /home/ann'),
    'move the files out of it': [running('mv /home/ann/site /host'), replacing('/home/ann', '/host')],
  }],
  "alone: a server's socket":
    [[shell('sh -c "/usr/local/bin/probe connect /host/app.sock | sed \'s,try EACCES,connect() to unix:/host/app.sock failed (13: Permission denied),\'"'), first('timeout 20 probe /host/app.sock > /dev/null 2>&1 & sleep 2'), ALONE], {
      "mode 0660, and a group that the client's user is in": running('chmod 660 /host/app.sock', 'chgrp 3001 /host/app.sock'),
    }],

  "alone: a container's read-only root": [[docker(app('touch /srv/x'), '--read-only'), inDocker('It has --read-only.')], {
    'mount a tmpfs': withFlags('--tmpfs /srv'),
    'or a volume on that one directory': withFlags('-v /srv'),
  }],
  "alone: a pod's read-only root": [[pod(app('touch /srv/x'), { readOnlyRootFilesystem: true }), inKubernetes('It has readOnlyRootFilesystem.')], {
    'mount an emptyDir on that one directory': withEmptyDir('/srv'),
  }],
  'alone: ProtectSystem=':
    [[unit(app('touch /var/lib/app/x'), AS_USER, 'ProtectSystem=strict'), first('install -d -o u2001 /var/lib/app'), inSystemd('It has ProtectSystem.')], {
      'name that one directory in ReadWritePaths=': withKeys('ReadWritePaths=/var/lib/app'),
      'use StateDirectory=': withKeys('StateDirectory=app'),
    }],
  'alone: ReadOnlyPaths=': [[unit(ON_HOST, 'ReadOnlyPaths=/host'), OF_1500, inSystemd('It has ReadOnlyPaths.')], {
    'name that one directory in ReadWritePaths=': withKeys('ReadWritePaths=/host/data'),
  }],
  'alone: BindReadOnlyPaths=': [[unit(ON_HOST, 'BindReadOnlyPaths=/host/data'), OF_1500, inSystemd('It has BindReadOnlyPaths.')], {
    'name that one directory in BindPaths= instead': replacing('BindReadOnlyPaths=', 'BindPaths='),
  }],
  'alone: ProtectHome=': [[unit(app('touch /home/ann/site/x'), 'ProtectHome=read-only'), IN_HOME, inSystemd('It has ProtectHome.')], {
    'name that one directory in ReadWritePaths=': withKeys('ReadWritePaths=/home/ann/site'),
  }],
  "alone: a container's read-only volume": [[docker(TOUCH, `-v ${DATA}:ro`), OF_1500, inDocker('The volume is data:ro.')], {
    'copy them at the start to a directory that it may write': replacing('touch /data/x', '"cp -r /data /tmp; touch /tmp/data/x"'),
    'can do without its :ro': replacing(':ro', ''),
  }],
  "alone: a pod's read-only volume": [[pod(app('touch /data/f'), {}, { volume: { configMap: { name: 'data' } } }), inKubernetes('The file is from a ConfigMap.')], {
    'such as an emptyDir': [withEmptyDir('/srv'), replacing('- touch', '- cp /data/f /srv; touch'), replacing('- /data/f', '- /srv/f')],
  }],

  "alone: a container's device": [[docker(READ_SERIAL, `${AS_1000} --device /dev/ttyUSB0`), SERIAL, inDocker()], {
    "add that group's number with --group-add": withFlags('--group-add 1500'),
  }],
  "alone: a pod's device":
    [[pod(READ_SERIAL, AS_APP, { volume: { hostPath: { path: '/dev/ttyUSB0' } }, mount: { mountPath: '/dev/ttyUSB0' } }), SERIAL, inKubernetes()], {
      "add that group's number to supplementalGroups": inPod({ securityContext: { supplementalGroups: [1500] } }),
    }],
  "alone: a service's device": [[unit(READ_SERIAL, AS_USER), SERIAL, inSystemd()], {
    'add that group to SupplementaryGroups=': withKeys('SupplementaryGroups=g1500'),
  }],
  'alone: a device': [[shell(READ_SERIAL), SERIAL, ALONE], {
    'add the user to that group, and log in again': running('usermod -aG g1500 u2001'),
  }],
  "alone: a rootless container's device":
    [[podman(READ_SERIAL, '--network none --device /dev/ttyUSB0'), first(...SERIAL.commands, 'chgrp 3001 /dev/ttyUSB0'), rootless, saying('This is from a rootless podman container.')], {
      'add --group-add keep-groups': withFlags('--group-add keep-groups'),
    }],
  'alone: a device that is missing': [[docker(app('"true < /dev/net/tun"'), ''), inDocker()], {
    "hand in the host's device with --device /dev/net/tun": withFlags('--device /dev/net/tun'),
  }],
  'alone: a device as a volume': [[docker(app('head -c 0 /dev/loop-control'), '-v /dev/loop-control:/dev/loop-control'), first('modprobe loop'), inDocker()], {
    'pass it with --device and not as a volume': replacing('-v /dev/loop-control:', '--device '),
  }],
  "alone: a service's closed devices": [[unit(app('head -c 0 /dev/net/tun'), 'DevicePolicy=closed'), inSystemd()], {
    'name it in DeviceAllow=': withKeys('DeviceAllow=/dev/net/tun'),
  }],

  "alone: a container's IPv6 address": [[docker(app(ADD_IPV6), `--cap-add NET_ADMIN --sysctl ${NO_IPV6}=1`), inDocker()], {
    'leave the IPv6 address or route out': replacing('fd00::1/64', '10.9.0.1/24'),
    [`set --sysctl ${NO_IPV6}=0`]: replacing('ipv6=1', 'ipv6=0'),
  }],
  'alone: an IPv6 address': [[shell(`unshare -n sh -c 'sysctl -q ${NO_IPV6}=1; ${app(`busybox ${ADD_IPV6}`)}'`, {}), ALONE], {
    [`set the sysctl ${NO_IPV6}=0`]: replacing('ipv6=1', 'ipv6=0'),
  }],
  'alone: a sysctl': [[shell(app(`'sudo echo 60 > ${SWAPPINESS}'`)), ALONE], {
    'pipe the value into `sudo tee FILE`': replacing('sudo echo 60 >', 'echo 60 | sudo tee'),
  }],
  "alone: a service's cgroup": [[unit(app('/host/divide'), AS_USER), DIVIDING, inSystemd()], {
    'add Delegate=yes': withKeys('Delegate=yes'),
  }],
  'alone: a cgroup': [[{ ...shell(app('/host/divide')), engine: 'systemd' }, DIVIDING, ALONE], {
    '`systemd-run --user --scope -p Delegate=yes`': replacing('/bin/app', 'systemd-run -q --user --scope -p Delegate=yes /bin/app'),
  }],

  "alone: a container's low port": [[docker(SERVE, `${AS_1000} --sysctl ${LOW_PORTS}=1024`), inDocker('It is to use port 80.')], {
    'listen on a port from 1024 up': replacing('-p 80', '-p 8080'),
    [`set --sysctl ${LOW_PORTS}`]: replacing('=1024', '=80'),
  }],
  "alone: a pod's low port": [[pod(SERVE, AS_APP), inKubernetes('It is to use port 80.')], {
    [`set the sysctl ${LOW_PORTS} in the pod's securityContext`]: inPod({ securityContext: { sysctls: [{ name: LOW_PORTS, value: '80' }] } }),
  }],
  "alone: a service's low port": [[unit(app('busybox httpd -p 80'), AS_USER), inSystemd('It is to use port 80.')], {
    'add AmbientCapabilities=CAP_NET_BIND_SERVICE': withKeys('AmbientCapabilities=CAP_NET_BIND_SERVICE'),
  }],
  'alone: a low port': [[shell(app('timeout 9 /host/busybox httpd -p 80')), first('cp /bin/busybox /host'), saying('It is to use port 80.')], {
    'run setcap cap_net_bind_service=ep on the program': running('setcap cap_net_bind_service=ep /host/busybox'),
  }],
  'alone: a low port to publish': [[podman(app('true'), '-p 80:80'), rootless, ALONE], {
    'as in 8080:80': replacing('-p 80:', '-p 8080:'),
    'lower that sysctl on the host': running(`sysctl -q ${LOW_PORTS}=80`),
  }],

  'alone: an entrypoint that needs root':
    [[docker(TOUCH, `${AS_1000} --cap-drop ALL -v ${DATA}`), withEntrypoint(POLITE.slice(1)), withData(directory(0o755)), inDocker('It runs as a non-root user.')], {
      'let it start as root with CHOWN, SETUID and SETGID': replacing(AS_1000, '--cap-add CHOWN --cap-add SETUID --cap-add SETGID'),
    }],
  "alone: root's dropped capabilities": [[docker(TOUCH, `--cap-drop ALL -v ${DATA}`), OF_1500, inDocker('It has cap_drop: ALL.')], {
    'give back DAC_OVERRIDE with --cap-add': withFlags('--cap-add DAC_OVERRIDE'),
  }],
  "alone: a pod's dropped capabilities":
    [[pod(app('true'), NO_CAPABILITIES), withEntrypoint([stepDown()]), inKubernetes('It has drop: ALL.')], {
      'give back SETGID, SETUID in capabilities.add': adding('SETGID', 'SETUID'),
    }],
  "alone: a service's bounding set":
    [[unit(app('chown 1500 /host/data'), 'CapabilityBoundingSet=CAP_KILL'), withData(directory(0o755)), inSystemd('It has CapabilityBoundingSet=.')], {
      'add CAP_CHOWN CAP_SETGID CAP_SETUID to CapabilityBoundingSet=': withKeys('CapabilityBoundingSet=CAP_CHOWN CAP_SETGID CAP_SETUID'),
    }],
  "alone: sudo in a service's bounding set":
    [[unit(app('sudo true'), AS_USER, 'CapabilityBoundingSet=CAP_KILL'), inSystemd()], {
      'add CAP_SETGID CAP_SETUID to CapabilityBoundingSet=': withKeys('CapabilityBoundingSet=CAP_SETGID CAP_SETUID'),
    }],
  "alone: a container's priority": [[docker(app('renice -n -5 1'), ''), inDocker()], {
    'add --cap-add SYS_NICE': withFlags('--cap-add SYS_NICE'),
  }],
  "alone: a pod's priority": [[pod(app('renice -n -5 1'), {}), inKubernetes()], {
    'add SYS_NICE to capabilities.add': adding('SYS_NICE'),
  }],
  "alone: a service's priority": [[unit(app('renice -n -5 $$$$'), AS_USER), inSystemd()], {
    'add AmbientCapabilities=CAP_SYS_NICE': withKeys('AmbientCapabilities=CAP_SYS_NICE'),
  }],
  'alone: a raw socket': [[docker(PING, `${AS_1000} --cap-add NET_RAW`), built(COPY_PING), inDocker('I have tried --privileged.')], {
    'run setcap cap_net_raw=ep on the program': withImage(...GIVEN_RAW),
  }],
  'alone: a capability that is added in vain':
    [[docker(app('/opt/ip link set lo down'), `${AS_1000} --cap-add NET_ADMIN`), built('RUN cp /bin/busybox /opt/ip'), inDocker('It has cap_add: NET_ADMIN, and runs as a non-root user.')], {
      'put a network capability on the program with setcap': withImage('RUN cp /bin/busybox /opt/ip && setcap cap_net_admin=ep /opt/ip'),
      'step down with setpriv --inh-caps and --ambient-caps':
        [replacing(AS_1000, ''), withParts(withEntrypoint([keeping('net_admin')], 'RUN cp /bin/busybox /opt/ip'))],
    }],
  "alone: a container's file capability": [[docker(app('/opt/true'), ''), built(`RUN ${NEEDS_ADMIN}`), inDocker()], {
    'add the capabilities that getcap shows with --cap-add': withFlags('--cap-add NET_ADMIN'),
    'take them off the file with setcap -r': withImage(`RUN ${NEEDS_ADMIN}`, 'RUN setcap -r /opt/true'),
  }],
  "alone: a pod's file capability": [[pod(app('/opt/true'), {}), built(`RUN ${NEEDS_ADMIN}`), inKubernetes()], {
    'add the capabilities that getcap shows to capabilities.add': adding('NET_ADMIN'),
  }],
  "alone: a service's file capability": [[unit(app('/opt/true'), 'CapabilityBoundingSet=CAP_KILL'), first(NEEDS_ADMIN), inSystemd()], {
    'add the capabilities that getcap shows to CapabilityBoundingSet=': withKeys('CapabilityBoundingSet=CAP_NET_ADMIN'),
  }],
  "alone: a service's helper": [[unit(CRONTAB, AS_USER, 'NoNewPrivileges=yes'), inSystemd()], {
    'NoNewPrivileges= and what implies it': replacing('NoNewPrivileges=yes', ''),
  }],
  "alone: a container's helper": [[docker(CRONTAB, `${AS_1000} --security-opt no-new-privileges`), inDocker()], {
    'turn off no-new-privileges': replacing('--security-opt no-new-privileges', ''),
  }],
  "alone: a pod's helper": [[pod(CRONTAB, { ...AS_APP, allowPrivilegeEscalation: false }), inKubernetes()], {
    'turn off allowPrivilegeEscalation: false': replacing('allowPrivilegeEscalation: false', 'allowPrivilegeEscalation: true'),
  }],

  'alone: a claim': [[pod(TOUCH, AS_APP, { volume: CLAIM }), withData(directory(0o755)), inKubernetes('The volume is a PVC.')], {
    "set fsGroup in the pod's securityContext": inPod({ securityContext: { fsGroup: 1000 } }),
  }],
  'alone: a hostPath': [[pod(TOUCH, AS_APP, { volume: HOST_PATH }), withData(directory(0o755)), inKubernetes('The volume is a hostPath.')], {
    "give it to the pod's user on the node": running('chown 1000:1000 /host/data'),
  }],
  "alone: a rootless container's volume":
    [[podman(TOUCH, `--network none ${AS_1000} -v ${DATA}`), withData(directory(0o755, USER)), rootless, saying('This is from a rootless podman container.')], {
      'add --userns=keep-id:uid=UID,gid=GID': withFlags('--userns=keep-id:uid=1000,gid=1000'),
      "give the directory to the host's ID that uid_map shows for it": running('chown 100999:100999 /host/data'),
    }],
  'alone: remapped users': 
    [[docker(TOUCH, `-v ${DATA}`), REMAPPED, withData(directory(0o755)), inDocker('The daemon has userns-remap.')], {
    "give the directory to the host's ID that this shows for the process": running('chown 100000 /host/data'),
  }],
  'alone: a UID of its own choice, and an entrypoint that needs root':
    [[pod(app('true'), AS_OPENSHIFT_DOES), withEntrypoint([stepDown()]), inKubernetes('The cluster is OpenShift.')], {
      'use a variant of the image that needs no root': withParts(withEntrypoint(['exec "$@"'])),
    }],
  'alone: a UID of its own choice':
    [[pod(app('touch /srv/x'), AS_OPENSHIFT_DOES), inKubernetes('The cluster is OpenShift.')], {
      'open it to group 0 in the image (chgrp 0 and chmod g=u)': withImage('RUN chgrp 0 /srv && chmod g=u /srv'),
      'or mount an emptyDir on that directory': withEmptyDir('/srv'),
    }],
  "alone: a container's chown on a share": [[docker(TOUCH, NFS_DATA), withEntrypoint(POLITE), ON_NFS, inDocker()], {
    'set the owner on the server or by the mount options, and start the container as that user': [running(GIVE_ON_SERVER), withFlags(AS_1000)],
  }],
  "alone: a container's chown on NFS": [[docker(TOUCH, NFS_DATA), withEntrypoint(POLITE), ON_NFS, inDocker('The volume is on NFS.')], {
    'set the owner on the server, and run the process as that UID with no chown of its own': [running(GIVE_ON_SERVER), withFlags(AS_1000)],
  }],
  "alone: a pod's chown on NFS":
    [[pod(TOUCH, {}, { volume: { nfs: { server: '127.0.0.1', path: `${NFS.exported}/data` } } }), withEntrypoint(POLITE), ON_NFS, inKubernetes()], {
      'set the owner on the server or by the mount options, and make that user the runAsUser': [running(GIVE_ON_SERVER), inContainer({ securityContext: AS_APP })],
    }],
  'alone: a chown on FAT': [[docker(TOUCH, `-v ${DATA}`), withEntrypoint(POLITE), FAT, inDocker('The disk is vfat.')], {
    "set the owner with the mount's uid= and gid=": inCommands('-o loop', '-o loop,uid=1000,gid=1000'),
  }],
  'alone: a write on FAT': [[shell(ON_HOST), FAT, saying('The disk is vfat.')], {
    "mount it with the process's uid= and gid=": inCommands('-o loop', `-o loop,uid=${USER},gid=${USER}`),
  }],
  "alone: another user's FUSE mount":
    [[shell(app('ls /host/data')), first('mkdir /host/data /host/own', 'bindfs --no-allow-other /host/own /host/data'), saying('It is a FUSE mount.')], {
      'first with allow_other': inCommands('--no-allow-other', '--no-allow-other -o allow_other'),
    }],
  'alone: a write on SMB': [[shell(ON_HOST), first(...SHARE), saying('It is a cifs mount.')], {
    "mount it with the process's uid= and gid=": inCommands('-o guest', `-o guest,uid=${USER},gid=${USER}`),
  }],
  'alone: a key on SMB': [[READ_KEY, first(...SHARE, ...KEY), saying('It is a cifs mount.')], {
    'a file_mode= and a dir_mode=': inCommands('-o guest', '-o guest,file_mode=0600,dir_mode=0700'),
    'keep these files on a Linux file system': replacing('/host/data/key', '/host/key'),
  }],
  'alone: a key on FAT': [[READ_KEY, first(...FAT.commands, ...KEY), saying('The disk is vfat.')], {
    'fmask= and dmask=': inCommands('-o loop', '-o loop,fmask=0177,dmask=0077'),
  }],
  'alone: a tmpfs that is noexec': [[docker(app('"cp /bin/busybox /tmp/true; /tmp/true"'), '--tmpfs /tmp'), inDocker('It may be noexec.')], {
    'give that one the exec option': replacing('--tmpfs /tmp', '--tmpfs /tmp:exec'),
    'keep the program on another mount': replacing('/tmp/true; /tmp/true', '/opt/true; /opt/true'),
  }],
  'alone: a seccomp filter':
    [[docker(app('chown 1500 /srv'), '--security-opt seccomp=/host/filter.json'), first(`echo '${JSON.stringify(NO_CHOWN)}' > /host/filter.json`), inDocker('It has a seccomp profile of mine.')], {
      'allow that one call in the filter': inCommands('"chown",', ''),
    }],
  "alone: a container's limit on tasks": [[docker(FORKING, '--pids-limit 3'), inDocker('It has a pids limit.')], {
    'raise --pids-limit': replacing('--pids-limit 3', '--pids-limit 30'),
  }],
  "alone: a service's limit on tasks": [[unit(FORKING, 'TasksMax=3'), inSystemd('It has TasksMax.')], {
    'TasksMax=': replacing('TasksMax=3', 'TasksMax=30'),
  }],
  'alone: LimitNPROC=':
    [[unit(app('true'), AS_USER, 'LimitNPROC=1'), first('for each in 1 2 3; do as_user sleep 30 > /dev/null 2>&1 & done; sleep 2'), ALONE], {
      'raise or remove LimitNPROC=': replacing('LimitNPROC=1', 'TasksMax=5'),
    }],
  "alone: a user's unit with Group=": [[unit(app('true'), AS_USER, 'Group=g3001'), rootless, saying('I start it with systemctl --user.')], {
    'remove those two': replacing(`${AS_USER}\nGroup=g3001\n`, ''),
  }],

  'alone: a closed directory in a build':
    [[building('COPY . /srv', 'RUN echo try $?'), first('install -d -m 700 cache', 'usermod -aG docker u2001'), rootless, ALONE], {
      'name that directory in .dockerignore': running('echo cache > .dockerignore'),
    }],
  "alone: a build's own files": [[building('COPY run.sh /srv/app/', 'USER 1000:1000', 'RUN touch /srv/app/x && echo try $?'), inDocker()], {
    'use COPY --chown, and chown the directory to that user in a RUN above the USER line':
      [replacing('COPY ', 'COPY --chown=1000:1000 '), replacing('USER ', 'RUN chown 1000:1000 /srv/app\nUSER ')],
  }],
  "alone: a build's step below USER": [[building('USER 1000:1000', 'RUN touch /usr/bin/x && echo try $?'), inDocker()], {
    'below a `USER root`': replacing('RUN ', 'USER root\nRUN '),
    'run that step as root: above the USER line': [replacing('USER 1000:1000\n', ''), replacing('try $?\n', 'try $?\nUSER 1000:1000\n')],
  }],
};

/** A build by BuildKit, whose last step reports its success. */
function building(...instructions) {
  const recipe = built(...instructions).dockerfile;
  const command = `env DOCKER_BUILDKIT=1 docker build --progress plain --no-cache --network none -f - . << 'END'\n${recipe}END`;
  return { ...shell(command, {}), engine: 'docker' };
}
