// Inputs whose fixes the model cannot try, or which are in words that no script follows. Each has the ways to follow
// them, by the words that `why` must give when it is shown the input and what the real launch printed.
import { stringify } from 'yaml';
import {
  app,
  AS_1000,
  COPY_PING,
  first,
  GIVE_ON_SERVER,
  keeping,
  NFS_DATA,
  OF_1500,
  PING,
  POLITE,
  READ_SERIAL,
  saying,
  SERIAL,
  shell,
  stepDown,
  TOUCH,
} from './advice-parts.js';
import {
  AS_APP,
  built,
  CLAIM,
  compose,
  DATA,
  directory,
  docker,
  file,
  HOST_PATH,
  IMAGE,
  ON_NFS,
  pod,
  podman,
  rootless,
  unit,
  USER,
  withData,
  withEntrypoint,
} from './inputs.js';
import { WORKSPACE } from './stand-ins.js';
import {
  inContainer,
  inFile,
  inImage,
  inPod,
  replacing,
  running,
  withEmptyDir,
  withFlags,
  withKeys,
  withParts,
} from './ways.js';

const PREPARING = withEntrypoint(POLITE.slice(1));
const KEEPING_RAW = withParts(withEntrypoint([keeping('net_raw')], COPY_PING));
const SETPRIV = 'setpriv --reuid UID --regid GID --clear-groups --inh-caps +net_raw --ambient-caps +net_raw';
/** No capability goes on a shell's file. */
const SCRIPTS_PING = `/bin/sh ${PING}`;
const SUDO = app('/usr/bin/sudo cat /data/f');
const GROUPS_FILE = withData(directory(0o755), { '/host/data/f': file(0o640, 0, 3001) });
const GROUPS_DIRECTORY = withData(directory(0o775, 1500));
const STEPPING_DOWN = `ENTRYPOINT ${JSON.stringify(`/usr/bin/setpriv --reuid 1000 --regid 1000 --clear-groups ${app('true')}`.split(' '))}`;
const NO_HOME = 'RUN echo web:x:101:101::/nonexistent:/bin/sh >> /etc/passwd';
const WITH_SOCKET = '-v /var/run/docker.sock:/var/run/docker.sock';

function values(command, fields) {
  const [repository, tag] = IMAGE.split(':');
  const input = stringify({ image: { repository, tag }, ...fields });
  return { format: 'values', engine: 'containerd', input, ...built(`CMD ${command}`) };
}

function gitHub(run, options) {
  const test = { 'runs-on': 'ubuntu-latest', container: { image: IMAGE, options }, steps: [{ run }] };
  const workspace = first(`install -d -o 1001 -g 1001 ${WORKSPACE}`);
  return { format: 'github', engine: 'docker', input: stringify({ on: 'push', jobs: { test } }), ...workspace };
}

function gitLab(command, user) {
  const test = { image: { name: IMAGE, docker: { user } }, script: [command] };
  return { format: 'gitlab', engine: 'docker', input: stringify({ test }) };
}

/** The container is kept, to be inspected. */
function inspected(attempt, flags) {
  const { input, ...parts } = docker(attempt, `--name kept ${flags}`);
  const run = input.trim().replace('--rm ', '');
  return { ...parts, input: `${run}; docker inspect kept; docker rm kept > /dev/null\n`, ...saying('') };
}

/** The process shows its status, and then makes its call. */
const withStatus = (flags, command) => ({
  ...shell(`setpriv --reuid 2001 --regid 2001 ${flags} sh -c 'cat /proc/$$/status; ${command}'`, { uid: 0 }),
  ...saying(''),
});

const GROUPS_LISTING = '$ ls -ldn /host/data\ndrwxrwxr-x 2 1500 1500 4096 Jan  2 10:00 /host/data';
const SERIALS_LISTING = '$ ls -ln /dev/ttyUSB0\ncrw-rw---- 1 0 1500 1, 3 Jan  2 10:00 /dev/ttyUSB0';
const ONLY_PERMITTED =
  '$> = 2001; open F, "/proc/$$/status"; print <F>; print chroot("/") ? "try 0\\n" : "chroot: $!\\n"';
/** capget and capset, with bit 18 as the effective set. */
const RAISING =
  '$h = pack "LL", 0x20080522; $d = "\\0" x 24; syscall 125, $h, $d; substr $d, 0, 4, pack "L", 1 << 18; syscall 126, $h, $d';
const CHECK = 'umask 77; touch /tmp/cookie.key';
const LISTED = `echo "$ ls -ldn /host/data"; ls -ldn /host/data; ${app('touch /host/data/x')}`;

// prettier-ignore
export const ADVICE = {
  'a settings file in place of the program': [[unit('/host/app.conf'), first('touch /host/app.conf')], {
    'Name the program itself': replacing('ExecStart=', 'ExecStart=/bin/app cat '),
  }],
  "an unseen entrypoint's chown": [[docker(TOUCH, `${AS_1000} -v ${DATA}`), PREPARING, withData(directory(0o777))], {
    'leave out its chown and its change of user when it does not start as root': withParts(withEntrypoint(POLITE)),
  }],
  'a chown on NFS': [[docker(TOUCH, NFS_DATA), withEntrypoint(POLITE), ON_NFS, { also: '/data is on NFS.' }], {
    'Give the files their owner where they are served or mounted, and start the container as that user':
      [running(GIVE_ON_SERVER), withFlags(AS_1000)],
  }],
  'root on NFS': [[docker(TOUCH, NFS_DATA), ON_NFS, { also: '/data is on NFS.' }], {
    'Run it as a user other than root, and give that user the directory where it is served': [running(GIVE_ON_SERVER), withFlags(AS_1000)],
  }],
  'a closed working directory':
    [[podman(app('pwd'), `--network none ${AS_1000} -w /root`), built('RUN mkdir -m 700 /root', 'ENTRYPOINT ["/bin/sh", "-c", "cd $PWD && exec \\"$@\\"", "sh"]')], {
      'Give it a working directory that it may enter': replacing('-w /root', '-w /tmp'),
    }],
  'an image without /var/tmp': [[docker(app('mkdir -p /var/tmp/app'), AS_1000)], {
    'Mount a tmpfs on that directory': withFlags('--tmpfs /var/tmp'),
  }],
  'a pod without /var/tmp': [[pod(app('mkdir -p /var/tmp/app'), AS_APP)], {
    'in a pod, an emptyDir': withEmptyDir('/var/tmp'),
  }],
  "a program's own mount": [[docker(app('"grep -q \' /run \' /proc/mounts || /usr/bin/mount -t tmpfs none /run"'), '')], {
    'Have the engine make that mount': withFlags('--tmpfs /run:exec'),
  }],
  "a stranger's directory under rootless podman":
    [[podman(TOUCH, `--network none -v ${DATA}`), withEntrypoint(POLITE), OF_1500, rootless, { also: 'It is rootless.\n$ ls -ldn /host/data\ndrwxr-xr-x 2 1500 1500 4096 Jan  2 10:00 /host/data' }], {
      "chown it on the host to the ID that is root in the container": running(`chown ${USER}:${USER} /host/data`),
    }],
  'a program that steps down unseen': [[docker(TOUCH, `-v ${DATA}`), withEntrypoint([`[ $(id -u) = 0 ] || exec "$@"`, stepDown()]), GROUPS_DIRECTORY, { also: GROUPS_LISTING }], {
    '`--user 1500:1500` (this works only if the image can start without root)': withFlags('--user 1500:1500'),
  }],
  "a device of a group that podman's caller is not in":
    [[podman(READ_SERIAL, '--network none --device /dev/ttyUSB0'), SERIAL, rootless, { also: `It is rootless.\n${SERIALS_LISTING}` }], {
      "be in the device's group on the host, which takes a new login, and add --group-add keep-groups":
        [running('usermod -aG g1500 u2001'), withFlags('--group-add keep-groups')],
    }],
  'a program that steps down unseen, under rootless podman':
    [[podman(TOUCH, `--network none -e PUID=1500 -v ${DATA}`), withEntrypoint([stepDown().replaceAll('1000', '$PUID')]), withData(directory(0o755, USER)), rootless, { also: 'It is rootless.' }], {
      'Add `--userns=keep-id:uid=1500,gid=1500`, and add `--user 0:0`': withFlags('--userns=keep-id:uid=1500,gid=1500 --user 0:0'),
    }],
  'a user without a home': [[docker(app("mkdir '~/.cache'"), '-u 1500')], {
    'set HOME to a directory that it can write': withFlags('-e HOME=/tmp'),
  }],
  'an account whose home is a placeholder': [[docker(app("mkdir -p '~/.cache'"), '-u web'), built(NO_HOME)], {
    'set HOME to a directory that it can write': withFlags('-e HOME=/tmp'),
  }],
  "a service's account whose home is a placeholder": [[unit(app('mkdir -p ~/.cache'), 'User=ann'), first('adduser --quiet --system ann')], {
    'set HOME to a directory that it can write': withKeys('Environment=HOME=/tmp/ann'),
    'adduser --home DIRECTORY': withParts(first('adduser --quiet --system --home /home/ann ann')),
    'useradd --create-home': withParts(first('useradd --system --create-home ann')),
  }],
  "a service's account whose home is the system's": [[unit(app('mkdir ~/.local'), 'User=backup')], {
    '`StateDirectory=NAME` with `Environment=HOME=/var/lib/NAME`': withKeys('StateDirectory=app', 'Environment=HOME=/var/lib/app'),
  }],
  'a daemon that steps down':
    [[unit(app('setpriv --reuid 2001 touch /host/data/x'), 'CapabilityBoundingSet=CAP_SETUID'), withData(directory(0o755))], {
      'give it that one directory unless it holds settings': running('chown 2001 /host/data'),
    }],
  'a file that a health check has made':
    [[docker(app('cat /tmp/cookie.key'), `--health-interval 1s --health-cmd '${CHECK}'`), withEntrypoint(['until [ -e /tmp/cookie.key ]; do sleep 1; done', stepDown()]), { also: 'It has a health check.' }], {
      'Run the check as the user that does the work': replacing('umask 77;', 'umask 77; /usr/bin/setpriv --reuid 1000'),
    }],
  'a relative path in a service': [[unit(app('touch app.log'), 'User=u2001'), withData(directory(0o755, USER))], {
    'Set WorkingDirectory= to the directory that the program is meant to work in': withKeys('WorkingDirectory=/host/data'),
    '`StateDirectory=NAME` with `WorkingDirectory=/var/lib/NAME`': withKeys('StateDirectory=app', 'WorkingDirectory=/var/lib/app'),
  }],
  'a capability that a user does not get':
    [[docker(SCRIPTS_PING, `${AS_1000} --cap-add NET_RAW`), built(COPY_PING)], {
      [SETPRIV]: [replacing(AS_1000, ''), KEEPING_RAW],
    }],
  'a capability that a user does not get, with all others dropped':
    [[docker(SCRIPTS_PING, `${AS_1000} --cap-drop ALL --cap-add NET_RAW`), built(COPY_PING)], {
      'Start as root with SETGID and SETUID added': [replacing(AS_1000, '--cap-add SETGID --cap-add SETUID'), KEEPING_RAW],
    }],
  "a capability that a pod's user does not get":
    [[pod(SCRIPTS_PING, { ...AS_APP, allowPrivilegeEscalation: false, capabilities: { add: ['NET_RAW'] } }), built(COPY_PING)], {
      [SETPRIV]: [inContainer({ securityContext: { runAsUser: 0, runAsGroup: 0 } }), KEEPING_RAW],
    }],
  "the engine's client on the host":
    [[{ ...docker(app('true'), `${WITH_SOCKET} ${AS_1000}`), ...rootless }], {
      'Run that command with sudo too': replacing('docker run', 'sudo docker run'),
      "join the socket's group": running('usermod -aG docker u2001'),
    }],
  'sudo under no_new_privs': [[docker(SUDO, `${AS_1000} --security-opt no-new-privileges -v ${DATA}`), GROUPS_FILE], {
    'give the process the one group or capability that its command needs': [replacing('/usr/bin/sudo ', ''), withFlags('--group-add 3001')],
    'Turn off --security-opt no-new-privileges': replacing('--security-opt no-new-privileges', ''),
  }],
  'sudo in a service': [[unit(app('sudo cat /host/data/f'), 'User=u2001', 'NoNewPrivileges=yes'), GROUPS_FILE], {
    'Turn off NoNewPrivileges=yes': replacing('NoNewPrivileges=yes', 'NoNewPrivileges=no'),
  }],
  'sudo in a service that implies no_new_privs': [[unit(app('sudo cat /host/data/f'), 'RestrictRealtime=yes'), GROUPS_FILE, rootless, { also: 'I start it with systemctl --user.' }], {
    'Remove the settings that imply no_new_privs': replacing('RestrictRealtime=yes', ''),
  }],
  'a set-user-ID program under no_new_privs':
    [[docker(app('/opt/setpriv --regid 0 --keep-groups true'), `${AS_1000} --security-opt no-new-privileges`), built('RUN install -m 4755 /usr/bin/setpriv /opt')], {
      'without no_new_privs, which lets it be root': replacing('--security-opt no-new-privileges', ''),
    }],
  'sudo with no capabilities': [[docker(SUDO, `${AS_1000} --cap-drop ALL -v ${DATA}`), GROUPS_FILE], {
    'Keep SETGID and SETUID among the capabilities': withFlags('--cap-add SETGID --cap-add SETUID'),
  }],
  'a second change of user':
    [[docker(app('/usr/bin/setpriv --reuid 1500 --regid 1500 --clear-groups true'), ''), withEntrypoint([stepDown()])], {
      'Leave out this second change of user': replacing('/usr/bin/setpriv --reuid 1500 --regid 1500 --clear-groups ', ''),
    }],
  'a pod that is cut off': [[pod(TOUCH, AS_APP, { volume: CLAIM }), withData(directory(0o755)), { cutAt: '      volumeMounts:' }], {
    "For a claim, set fsGroup in the pod's securityContext": inPod({ securityContext: { fsGroup: 1000 } }),
  }],
  'a compose file that is cut off':
    [[compose(TOUCH, { user: '1000:1000', volumes: [DATA] }), withData(directory(0o755)), { cutAt: '    volumes:' }], {
      "give that one directory to the process's IDs": running('chown 1000:1000 /host/data'),
    }],
  "a closed directory on mkdir's way":
    [[docker(app('/usr/bin/mkdir -p /srv/app/cache'), AS_1000), built('RUN install -d -m 700 -o 1500 /srv/app')], {
      'Run as the user that owns it': replacing(AS_1000, '-u 1500'),
      'have the program work in a volume': [running('install -d -o 1000 /host/data'), withFlags('-v /host/data:/srv/app')],
    }],

  "values: a group's directory": [[values(TOUCH, {
    securityContext: AS_APP, podSecurityContext: {}, volumes: [{ name: 'data', ...HOST_PATH }], volumeMounts: [{ name: 'data', mountPath: '/data' }],
  }), GROUPS_DIRECTORY, { also: GROUPS_LISTING }], {
    'Under `podSecurityContext`, set `supplementalGroups: [1500]`': inFile({ podSecurityContext: { supplementalGroups: [1500] } }),
  }],
  'values: a read-only root': [[values(app('touch /var/cache/x'), { securityContext: { ...AS_APP, readOnlyRootFilesystem: true } })], {
    '`{name: var-cache, emptyDir: {}}` to `extraVolumes`':
      inFile({ volumes: [{ name: 'var-cache', emptyDir: {} }], volumeMounts: [{ name: 'var-cache', mountPath: '/var/cache' }] }),
  }],
  'values: a capability': [[values(app('chroot / true'), { securityContext: { runAsUser: 0, capabilities: { drop: ['ALL'] } } })], {
    'Under `securityContext`, set `capabilities: {add: [SYS_CHROOT]}`': inFile({ securityContext: { capabilities: { add: ['SYS_CHROOT'] } } }),
  }],
  "GitHub: the runner's workspace": [[gitHub(app('touch /__w/x'), '--user 1000')], {
    'Replace `--user 1000` with `--user 1001:1001`': replacing('--user 1000', '--user 1001:1001'),
  }],
  'GitHub: a capability': [[gitHub(app('renice -n -5 1'), '--user 0')], {
    "`--cap-add SYS_NICE` to the container's `options`": replacing('--user 0', '--user 0 --cap-add SYS_NICE'),
  }],
  "GitLab: another user's directory": [[gitLab(app('touch /srv/app/x'), '1000'), built('RUN install -d -o 1500 -g 1500 /srv/app'), { also: '$ ls -ldn /srv/app\ndrwxr-xr-x 2 1500 1500 4096 Jan  2 10:00 /srv/app' }], {
    'Under `image`, set `docker: {user: "1500:1500"}`': inFile({ test: { image: { docker: { user: '1500:1500' } } } }),
  }],
  'GitLab: a capability': [[gitLab(app('renice -n -5 1'), '0')], {
    "config.toml give it what `--cap-add SYS_NICE` gives": withParts({ runner: '--cap-add SYS_NICE' }),
  }],
  'inspect: a capability': [[inspected(app('renice -n -5 1'), '')], {
    'Make the container anew with `--cap-add SYS_NICE`': withFlags('--cap-add SYS_NICE'),
  }],
  'inspect: a dropped capability': [[inspected(app('chroot / true'), '--cap-drop SYS_CHROOT')], {
    'Make the container anew without `--cap-drop': replacing('--cap-drop SYS_CHROOT', ''),
  }],
  "inspect: an image's USER": 
    [[{ ...docker('', ''), input: `docker run --rm ${IMAGE}; docker image inspect ${IMAGE}\n` }, saying(''), built('USER 1500', STEPPING_DOWN)], {
    'Build the image without its USER': inImage('USER 1500\n', ''),
  }],
  'a status: a group': [[withStatus('--clear-groups', LISTED.replace('"$', '"\\$')), GROUPS_DIRECTORY], {
    'Restart it in host group 1500': replacing('--clear-groups', '--groups 1500'),
  }],
  'a status: a capability': [[withStatus('--clear-groups', app('/usr/sbin/chroot / true'))], {
    'Restart it with CAP_SYS_CHROOT in its effective set': replacing('--clear-groups', '--clear-groups --inh-caps +sys_chroot --ambient-caps +sys_chroot'),
  }],
  'a status: a capability that is only permitted': [[shell(`perl -e '${ONLY_PERMITTED}'`, { uid: 0 }), saying('')], {
    'Have it raise CAP_SYS_CHROOT with capset before this call': replacing('print chroot', `${RAISING}; print chroot`),
  }],
  'a listing alone': [[shell(`sh -c 'echo "\\$ id"; id; ${LISTED.replace('"$', '"\\$')}'`), saying(''), GROUPS_DIRECTORY], {
    '`usermod -aG 1500 USER` and a new login': running('groupadd -g 1500 g1500', 'usermod -aG 1500 u2001'),
    'where the error came up: `setfacl -m u:2001:rwx /host/data`': running('setfacl -m u:2001:rwx /host/data'),
  }],
};
