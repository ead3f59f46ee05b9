// Inputs that are refused, chosen so that each kind of fix comes up in each language that has it.
import { why } from 'credsim';
import { stepOf } from '../mounts/support.js';
import {
  AS_APP,
  built,
  caseOf,
  CLAIM,
  compose,
  config,
  DATA,
  directory,
  docker,
  dockerfile,
  downward,
  file,
  HOST_PATH,
  IMAGE,
  IMAGE_GROUP,
  IMAGE_PASSWD,
  lines,
  NFS,
  ON_NFS,
  pod,
  podman,
  quadlet,
  rootless,
  unit,
  USER,
  withData,
  withEntrypoint,
} from './inputs.js';

const CHOWNING = ['chown 0:0 /data', 'exec "$@"'];
const STEPPING_DOWN = ['exec /usr/bin/setpriv --reuid 1000 --regid 1000 --clear-groups "$@"'];
const BY_VARIABLES = ['exec /usr/bin/setpriv --reuid $PUID --regid $PGID --clear-groups "$@"'];
const NFS_OPTIONS = { type: 'nfs', o: 'addr=127.0.0.1,nfsvers=4', device: `:${NFS.exported}/data` };

// prettier-ignore
const PARTS = {
  "an image's directory": [dockerfile('create /srv/app/x', 'RUN mkdir /srv/app', 'USER 1000:1000')],
  "an image's directory that is read-only for its owner":
    [dockerfile('create /srv/app/x', 'RUN mkdir /srv/app && chown 1000:1000 /srv/app && chmod 555 /srv/app', 'USER 1000:1000')],
  'a directory to make in /var/lib of an image': [dockerfile('mkdir /var/lib/app', 'USER 1000:1000')],
  "an image's VOLUME": [dockerfile('create /srv/app/x', 'RUN mkdir /srv/app', 'VOLUME /srv/app', 'USER 1000:1000')],
  'a program that is not executable':
    [dockerfile('execve /opt/run', 'RUN cp /bin/probe /opt/run && chmod 644 /opt/run', 'USER 1000:1000')],
  'a raw socket in an image': [dockerfile('raw -', 'USER 1000:1000')],
  'an entrypoint that is not executable':
    [docker('read /etc/passwd', '-u 1000:1000'), withEntrypoint(['exec "$@"']), {
      dockerfile: lines(`FROM ${IMAGE}`, 'COPY entrypoint.sh /entrypoint.sh', 'RUN chmod 644 /entrypoint.sh', 'ENTRYPOINT ["/entrypoint.sh"]'),
      error: 'unable to start container process: exec: "/entrypoint.sh": permission denied',
    }],
  "an entrypoint's chown":
    [docker('create /data/x', `-u 1000:1000 -v ${DATA}`), withEntrypoint(CHOWNING), withData(directory(0o755, 1000))],
  "an entrypoint's idle chown":
    [docker('create /data/x', `-u 1000:1000 -v ${DATA}`), withEntrypoint(['chown 1000:1000 /data', 'exec "$@"']), withData(directory(0o777))],
  'an entrypoint that steps down, under USER': [docker('create /tmp/x', '--network none'), withEntrypoint(STEPPING_DOWN, 'USER 1500')],
  'an entrypoint that steps down, without capabilities':
    [compose('create /tmp/x', { cap_drop: ['ALL'] }), withEntrypoint(STEPPING_DOWN)],
  'an entrypoint that steps down, in a pod':
    [pod('create /tmp/x', { runAsUser: 1500, runAsNonRoot: true }), withEntrypoint(STEPPING_DOWN)],
  'an entrypoint that takes its IDs from variables':
    [docker('create /data/x', `-e PUID=1000 -e PGID=1000 -v ${DATA}`), withEntrypoint(BY_VARIABLES), withData(directory(0o775, 1500))],

  'a named volume': [docker('create /data/x', '-u 1000:1000 -v data:/data'), { hasVolume: true }],
  "a named volume over an image's directory":
    [docker('create /data/x', '-v data:/data'), built('RUN mkdir /data', 'USER 1000:1000'), { hasVolume: true }],
  "podman's named volume":
    [podman('create /data/x', '--network none -v data:/data'), built('RUN mkdir /data && chown 1500:1500 /data', 'USER 1000:1000'), { hasVolume: true }],
  'a closed directory in a named volume':
    [docker('read /data/f', '-v data:/data'), built('RUN mkdir /data && touch /data/f && chmod 700 /data', 'USER 1000:1000'), { hasVolume: true }],
  'a user that only the image knows': [docker('create /data/x', `-u app -v ${DATA}`), withData(directory(0o755)), { hidesAccounts: true }],
  'a misspelt capability': [docker('nice -', '--cap-add SYS_NIC')],
  "the host's network": [docker('bind 80', '-u 1000:1000 --network host')],
  'a low port to publish': [podman('read /etc/passwd', '-p 80:8080'), rootless],
  'a source that is missing': [docker('read /etc/passwd', '--mount type=bind,src=/host/absent,dst=/data')],
  "a tmpfs with docker's option": [podman('create /data/x', '--network none --tmpfs /data:uid=1000')],
  "a read-only root, and s6's programs": [docker('create /run/s6/x', '--read-only'), built('RUN mkdir /run/s6')],
  'a read-only root': [docker('create /var/cache/x', '-u 1000:1000 --read-only')],
  'a bind mount on NFS': [docker('create /data/x', `-u 1000:1000 -v ${NFS.mounted}/data:/data`), ON_NFS],

  'compose: a bind mount': [compose('create /data/x', { user: '1000:1000', volumes: [DATA] }), withData(directory(0o775, 1500))],
  'compose: a read-only mount': [compose('create /data/x', { volumes: [`${DATA}:ro`] }), withData(directory(0o755))],
  'compose: a read-only mount at length':
    [compose('create /data/x', { volumes: [{ type: 'bind', source: '/host/data', target: '/data', read_only: true }] }), withData(directory(0o755))],
  'compose: a read-only root': [compose('create /var/cache/x', { user: '1000:1000', read_only: true })],
  'compose: a tmpfs': [compose('create /data/x', { user: '1000:1000', tmpfs: ['/data:mode=755'] })],
  'compose: a tmpfs at length':
    [compose('create /data/x', { user: '1000:1000', volumes: [{ type: 'tmpfs', target: '/data', tmpfs: { mode: 0o755 } }] })],
  'compose: a secret':
    [compose('write /run/secrets/key', { secrets: ['key'] }, { secrets: { key: { file: '/host/key' } } }), { host: { '/host/key': file(0o600) } }],
  'compose: a named volume':
    [compose('create /data/x', { user: '1000:1000', volumes: ['data:/data'] }, { volumes: { data: {} } }), { hasVolume: true }],
  'compose: a volume on NFS':
    [compose('create /data/x', { user: '1000:1000', volumes: ['data:/data'] }, { volumes: { data: { driver_opts: NFS_OPTIONS } } }), ON_NFS, { declared: { '/data': directory(0o755, 1500) } }],
  'compose: a dropped capability': [compose('chroot /', { cap_drop: ['SYS_CHROOT', 'MKNOD'] })],
  'compose: a priority': [compose('nice -', {})],
  'compose: a low port':
    [compose('bind 80', { cap_drop: ['ALL'], sysctls: { 'net.ipv4.ip_unprivileged_port_start': 1024 } })],
  "compose: the host's network": [compose('bind 80', { cap_drop: ['ALL'], network_mode: 'host' })],
  'compose: a device': [compose('write /dev/net/tun', {})],
  'compose: a misspelt capability': [compose('nice -', { cap_add: ['SYS_NIC'] })],

  'quadlet: a bind mount': [quadlet('create /data/x', 'User=1000', 'Group=1000', `Volume=${DATA}`), withData(directory(0o775, 1500))],
  'quadlet: a read-only mount': [quadlet('create /data/x', `Volume=${DATA}:ro`), withData(directory(0o755))],
  'quadlet: a read-only root': [quadlet('create /var/cache/x', 'User=1000', 'ReadOnly=true')],
  'quadlet: a tmpfs': [quadlet('create /data/x', 'User=1000', 'Tmpfs=/data:mode=755')],
  'quadlet: a low port': [quadlet('bind 80', 'DropCapability=all')],
  'quadlet: a priority': [quadlet('nice -')],
  'quadlet: a device': [quadlet('write /dev/net/tun')],
  "quadlet: a user's own directory":
    [quadlet('create /data/x', 'User=1000', 'Group=1000', `Volume=${DATA}`), withData(directory(0o755, USER)), rootless],
  "quadlet: a user's group": [quadlet('create /data/x', `Volume=${DATA}`), withData(directory(0o770, 0, 3001)), rootless],
  'quadlet: a low port to publish': [quadlet('read /etc/passwd', 'PublishPort=80:8080'), rootless],

  'unit: a cache': [unit('create /var/cache/app/x', 'User=u2001', 'ProtectSystem=strict'), { host: { '/var/cache/app': directory(0o755) } }],
  'unit: a directory to make': [unit('mkdir /opt/app', 'User=u2001')],
  'unit: a comment after a directory': [unit('read /etc/passwd', 'User=u2001', 'WorkingDirectory=/host/data # the files'), withData(directory(0o750, 1500))],
  'unit: an account': [unit('read /etc/passwd', 'User=absent')],
  'unit: a group': [unit('read /etc/passwd', 'User=u2001', 'Group=absent')],
  'unit: a low port': [unit('bind 80', 'User=u2001')],
  "unit: a user's path in a closed directory":
    [unit('read /etc/passwd', 'ReadOnlyPaths=-/host/data/f'), withData(directory(0o750, 1500), { '/host/data/f': file(0o644) }), rootless],
  'unit: a directory on NFS': [unit(`create ${NFS.mounted}/data/x`, 'User=u2001'), ON_NFS],

  "config: a group's directory": [config('create /data/x', { uid: 1000 }), withData(directory(0o770, 0, 1500))],
  'config: a read-only mount': [config('create /data/x', { uid: 0, options: ['ro'] }), withData(directory(0o755))],
  'config: a read-only root': [config('create /srv/x', { uid: 0, readonly: true }), withData(directory(0o755))],

  'pod: a hostPath': [pod('create /data/x', AS_APP, { volume: HOST_PATH }), withData(directory(0o775, 1500))],
  'pod: a read-only mount': [pod('create /data/x', {}, { volume: HOST_PATH, mount: { readOnly: true } }), withData(directory(0o755))],
  'pod: a read-only root': [pod('create /var/cache/x', { ...AS_APP, readOnlyRootFilesystem: true })],
  "pod: a volume's mode": [pod('read /data/f', AS_APP, { volume: downward({ defaultMode: 0o400 }) })],
  "pod: an item's mode": [pod('read /data/f', AS_APP, { volume: downward({}, { mode: 0o400 }) })],
  'pod: a claim': [pod('create /data/x', AS_APP, { volume: CLAIM }), withData(directory(0o755))],
  "pod: a Secret's mode": [pod('read /data/f', AS_APP, { volume: { secret: { secretName: 'data', defaultMode: 0o400 } } })],
  "pod: a ConfigMap's mode": [pod('read /data/f', AS_APP, { volume: { configMap: { name: 'data', defaultMode: 0o400 } } })],
  'pod: a low port': [pod('bind 80', { capabilities: { drop: ['ALL'] } })],
  "pod: the host's network": [pod('bind 80', { capabilities: { drop: ['NET_BIND_SERVICE'] } }, { hostNetwork: true })],
  'pod: runAsNonRoot': [pod('read /etc/passwd', { runAsNonRoot: true })],
  'pod: a volume on NFS':
    [pod('create /data/x', AS_APP, { volume: { nfs: { server: '127.0.0.1', path: `${NFS.exported}/data` } } }), ON_NFS, { declared: { '/data': directory(0o755, 1500) } }],
};

export const CASES = Object.entries(PARTS).map(([name, parts]) => caseOf(name, parts));

export const INPUT_FILES = {
  command: 'run.sh',
  dockerfile: 'Dockerfile',
  compose: 'compose.yaml',
  pod: 'pod.yaml',
  quadlet: 'case.container',
  unit: 'case.service',
  config: 'config.json',
  values: 'values.yaml',
  github: 'ci.yml',
  gitlab: '.gitlab-ci.yml',
};

const USUAL_DIRECTORIES =
  '/ /dev /dev/net /etc /host /mnt /mnt/nfs /opt /usr /usr/local /usr/local/bin /var /var/cache';
const MACHINE = {
  ...Object.fromEntries(USUAL_DIRECTORIES.split(' ').map((path) => [path, directory(0o755)])),
  '/dev/net/tun': { type: 'character', mode: 0o666, uid: 0, gid: 0 },
  '/etc/passwd': file(0o644),
  '/usr/local/bin/probe': file(0o755),
};

function accountsOf({ format, hidesAccounts }) {
  if (hidesAccounts || format === 'config') return {};
  if (format !== 'unit') return { passwd: IMAGE_PASSWD, group: IMAGE_GROUP };
  return { passwd: 'root:x:0:0::/root:/bin/sh\nu2001:x:2001:2001::/:/bin/sh\n', group: 'root:x:0:\nu2001:x:2001:\n' };
}

/** The guest of record.js, as options of `why`. */
export function optionsFor(each, versions) {
  const { format, engine, attempt, uid, host, dockerfile: recipe, entrypoint, declared, isOnNfs, error } = each;
  const files = { ...MACHINE, ...host };
  const mountTable = isOnNfs && `127.0.0.1:${NFS.exported} on ${NFS.mounted} type nfs4 (rw,vers=4.2)\n`;
  const more = {
    Dockerfile: recipe,
    'entrypoint.sh': entrypoint,
    'mount.txt': !declared && mountTable,
    'error.txt': error,
  };
  const ranges = `${USER}:100000:65536\n`;
  return {
    file: INPUT_FILES[format],
    [format === 'config' ? 'runtime' : 'launcher']: `${engine}-${versions[engine]}`,
    kernel: versions.kernel,
    tries: [stepOf(attempt)],
    uid,
    ...(uid === USER && { groups: [USER, 3001], subuid: ranges, subgid: ranges }),
    ...accountsOf(each),
    ...(!recipe && !['unit', 'config', 'dockerfile'].includes(format) && { imageUser: '' }),
    files: declared,
    moreInputs: Object.entries(more).flatMap(([name, source]) => (source ? { file: name, source } : [])),
    host: { directory: '/', files: { lookup: (path) => files[path], list: () => [] } },
  };
}

/** What `why` says of a case: the errno that the probe gets if it runs, and the fixes. */
export function answerFor(each, versions, ask = why) {
  const { symptoms, failure, commands = [], tries } = ask(each.input, optionsFor(each, versions));
  if (each.error) return { fixes: symptoms[0].fixes };
  if (failure) return { fixes: failure.fix.split('; or ') };
  if (commands.length > 0) return { fixes: commands[0].fixes };
  return { errno: tries[0].errno ?? '0', fixes: tries[0].fixes };
}
