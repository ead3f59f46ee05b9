// A config.json that runc cannot start, and the ways to follow the fix that `why` gives for it.
import { first } from './advice-parts.js';
import { config, directory, USER, withData } from './inputs.js';
import { inCommands, inConfig, running, withParts } from './ways.js';

const range = (containerID, hostID, size) => ({ containerID, hostID, size });
const ALL_OF = (name) => ({ bounding: [name], effective: [name], permitted: [name] });

/** The root of a user namespace could not make them. */
const MOUNT_POINTS = 'mkdir -p /image/proc /image/dev /image/data';

/** A plain config with a fault put in. */
function faulty(...changes) {
  const parts = config('read /etc/passwd', { uid: 1000 });
  for (const change of changes) inConfig(change)(parts);
  return { ...parts, ...withData(directory(0o755)), ...first(MOUNT_POINTS) };
}

const mapping =
  (uidMappings, gidMappings = [range(0, 100000, 1001)]) =>
  ({ linux }) => {
    linux.namespaces.push({ type: 'user' });
    Object.assign(linux, { uidMappings, gidMappings });
  };
const inProcess =
  (fields) =>
  ({ process }) =>
    Object.assign(process, fields);
const ofUser =
  (fields) =>
  ({ process }) =>
    Object.assign(process.user, fields);
const limiting = (type, soft, hard) => inProcess({ rlimits: [{ type, soft, hard }] });
const pinging =
  (groups) =>
  ({ linux }) =>
    (linux.sysctl = { 'net.ipv4.ping_group_range': groups });
const MAPPED = mapping([range(0, 100000, 1001)]);
const OWN_ROOT = [range(0, USER, 1)];
const AS_OWN_ROOT = [mapping(OWN_ROOT, OWN_ROOT), ofUser({ uid: 0, gid: 0 })];
const ROOTLESS = {
  uid: USER,
  options: { uid: USER },
  ...first(MOUNT_POINTS, `install -d -o ${USER} /run/user/${USER}`),
};
const CRUN = { engine: 'crun', options: { runtime: 'crun' } };
const PROGRAM = '/bin/program';
const MAX_NAMESPACES = 'user.max_user_namespaces';
const MANY_GROUPS = Array.from({ length: 65537 }, (_, id) => id);
const MANY_RANGES = Array.from({ length: 1001 }, (_, id) => range(id, 100000 + id, 1));

/** The program is a copy of the probe, which `command` changes and `file` describes. */
const withProgram = (command, file) => ({
  ...first(`install /image/bin/probe /image${PROGRAM}`, `${command} /image${PROGRAM}`),
  options: { findProgram: () => file },
});
const RUNNING_PROGRAM = ({ process }) => (process.args[0] = PROGRAM);

// prettier-ignore
export const CONFIG_FIXES = {
  'config: an unmapped UID': [[faulty(MAPPED, ofUser({ uid: 1500 }))], {
    'Use a mapped ID instead of 1500': inConfig(ofUser({ uid: 1000 })),
    '{"containerID":1500,"hostID":101001,"size":1} to linux.uidMappings': inConfig(({ linux }) => linux.uidMappings.push(range(1500, 101001, 1))),
  }],
  'config: an unmapped group': [[faulty(MAPPED, ofUser({ additionalGids: [1500] }))], {
    'Remove 1500': inConfig(ofUser({ additionalGids: [] })),
    '{"containerID":1500,"hostID":101001,"size":1} to linux.gidMappings': inConfig(({ linux }) => linux.gidMappings.push(range(1500, 101001, 1))),
  }],
  'config: ranges that overlap': [[faulty(mapping([range(0, 100000, 2000), range(1000, 200000, 10)]))], {
    'Shorten linux.uidMappings[0] to size 1000': inConfig(({ linux }) => (linux.uidMappings[0].size = 1000)),
  }],
  'config: no root in the map': [[faulty(mapping([range(1000, 100000, 1)]))], {
    'Use crun': withParts({ engine: 'crun' }),
    '{"containerID":0,"hostID":100001,"size":1} to linux.uidMappings': inConfig(({ linux }) => linux.uidMappings.push(range(0, 100001, 1))),
  }],
  'config: a soft limit above the hard one': [[faulty(limiting('RLIMIT_NOFILE', 2048, 1024))], {
    'Lower the soft limit to the hard one': inConfig(limiting('RLIMIT_NOFILE', 1024, 1024)),
  }],
  'config: a limit above fs.nr_open': [[faulty(limiting('RLIMIT_NOFILE', 1024, 2000000)), first('sysctl -q fs.nr_open=1048576')], {
    'Lower it to 1048576': inConfig(limiting('RLIMIT_NOFILE', 1024, 1048576)),
    'raise fs.nr_open': inCommands('1048576', '2000000'),
  }],
  'config: an effective capability that is not permitted': [[faulty(inProcess({ capabilities: { ...ALL_OF('CAP_KILL'), permitted: [] } }))], {
    'Add CAP_KILL to process.capabilities.permitted': inConfig(inProcess({ capabilities: ALL_OF('CAP_KILL') })),
    'remove from effective': inConfig(({ process }) => (process.capabilities.effective = [])),
  }],
  'config: an inheritable capability beyond the bounding set':
    [[faulty(inProcess({ capabilities: { ...ALL_OF('CAP_KILL'), inheritable: ['CAP_CHOWN'] } }))], {
      'Add CAP_CHOWN to process.capabilities.bounding': inConfig(({ process }) => process.capabilities.bounding.push('CAP_CHOWN')),
    }],
  'config: a flat list of capabilities': [[faulty(inProcess({ capabilities: ['CAP_KILL'] }))], {
    'Make it an object, with that list as bounding, effective and permitted': inConfig(inProcess({ capabilities: ALL_OF('CAP_KILL') })),
  }],
  'config: an empty range': [[faulty(mapping([range(0, 100000, 1001), range(2000, 200000, 0)]))], {
    'Give it a size of at least 1': inConfig(({ linux }) => (linux.uidMappings[1].size = 1)),
  }],
  'config: a limit without a name': [[faulty(limiting('NOFILE', 1024, 1024))], {
    'Use a name such as RLIMIT_NOFILE': inConfig(limiting('RLIMIT_NOFILE', 1024, 1024)),
  }],
  'config: a relative working directory': [[faulty(inProcess({ cwd: 'srv' }))], {
    'Set it to "/"': inConfig(inProcess({ cwd: '/' })),
  }],
  'config: a namespace that is listed twice': [[faulty(({ linux }) => linux.namespaces.push({ type: 'pid' }))], {
    'Remove the entry': inConfig(({ linux }) => linux.namespaces.pop()),
  }],
  'config: an unknown namespace': [[faulty(({ linux }) => linux.namespaces.push({ type: 'net' }))], {
    'Remove the entry': inConfig(({ linux }) => linux.namespaces.pop()),
  }],
  'config: a time namespace': [[faulty(({ linux }) => linux.namespaces.push({ type: 'time' }))], {
    'Remove the entry': inConfig(({ linux }) => linux.namespaces.pop()),
  }],
  'config: no program': [[faulty(inProcess({ args: [] }))], {
    'Name one': inConfig(inProcess({ args: ['/bin/probe', 'read', '/'] })),
  }],
  'config: no root': [[faulty((whole) => delete whole.root)], {
    'Add "root": {"path": "rootfs"}': inConfig((whole) => (whole.root = { path: 'rootfs' })),
  }],
  'config: no process': [[faulty((whole) => delete whole.process)], {
    'Add one, with args and cwd': inConfig((whole) => (whole.process = { args: ['/bin/probe', 'read', '/'], cwd: '/' })),
  }],
  'config: a large ID': [[faulty(ofUser({ uid: 2 ** 31 }))], {
    'Use a smaller ID': inConfig(ofUser({ uid: 1000 })),
  }],
  'config: two ranges from one ID': [[faulty(mapping([range(0, 100000, 1001), range(0, 200000, 1)]))], {
    'give it a containerID of its own': inConfig(({ linux }) => (linux.uidMappings[1].containerID = 2000)),
  }],
  'config: too many ranges': [[faulty(mapping(MANY_RANGES))], {
    'Merge entries': inConfig(({ linux }) => (linux.uidMappings = [range(0, 100000, 1001)])),
  }],
  'config: a limit on tasks': [[faulty(ofUser({ uid: USER }), limiting('RLIMIT_NPROC', 1, 100)), first(`for each in 1 2 3; do as_user sleep 20 > /dev/null 2>&1 & done; sleep 2`), { options: { background: { [USER]: 3 } } }], {
    'use a uid that runs fewer tasks': inConfig(ofUser({ uid: 1500 })),
    'Raise the soft limit': inConfig(limiting('RLIMIT_NPROC', 100, 100)),
  }],
  "config: a program's capability": [[faulty(RUNNING_PROGRAM), withProgram('setcap cap_kill=ep', { caps: 'cap_kill=ep' })], {
    'Add CAP_KILL to process.capabilities.bounding': inConfig(inProcess({ capabilities: { bounding: ['CAP_KILL'] } })),
    'with setcap': running(`setcap -r /image${PROGRAM}`),
  }],
  "config: a program's mode": [[faulty(RUNNING_PROGRAM), withProgram('chmod 700', { mode: 0o700 })], {
    'with chmod or chown in the image': running(`chmod 755 /image${PROGRAM}`),
  }],
  'config: rootless, with no user namespace': [[faulty(ofUser({ uid: 0, gid: 0 })), ROOTLESS], {
    'Add {"type": "user"} and mappings': inConfig(AS_OWN_ROOT[0]),
  }],
  'config: rootless, with groups': [[faulty(...AS_OWN_ROOT, ofUser({ additionalGids: [0] })), ROOTLESS], {
    'Remove them': inConfig(ofUser({ additionalGids: [] })),
  }],
  "config: rootless, with another's ID": [[faulty(mapping([range(0, 1500, 1)], OWN_ROOT), AS_OWN_ROOT[1]), ROOTLESS], {
    'Map containerID 0 to hostID 2001': inConfig(({ linux }) => (linux.uidMappings = OWN_ROOT)),
  }],
  "config: rootless, with a mount's owner": [[faulty(...AS_OWN_ROOT, ({ mounts }) => (mounts[1].options = ['uid=5'])), ROOTLESS], {
    'Remove the option': inConfig(({ mounts }) => (mounts[1].options = [])),
  }],
  'config: rootless, with a high limit': [[faulty(...AS_OWN_ROOT, limiting('RLIMIT_NOFILE', 1024, 1000000)), ROOTLESS], {
    "Stay within the caller's own hard limit": inConfig(limiting('RLIMIT_NOFILE', 1024, 4096)),
  }],
  'config: too many groups': [[faulty(ofUser({ additionalGids: MANY_GROUPS })), CRUN], {
    'List fewer groups': inConfig(ofUser({ additionalGids: [1, 2] })),
  }],
  'config: no linux block, for crun': [[faulty((whole) => delete whole.linux), CRUN], {
    'Add one': inConfig((whole) => (whole.linux = { namespaces: [{ type: 'pid' }, { type: 'mount' }] })),
  }],
  'config: no working directory, for crun': [[faulty(({ process }) => delete process.cwd), CRUN], {
    'Set it to "/"': inConfig(inProcess({ cwd: '/' })),
  }],
  'config: no user namespaces on the host':
    [[faulty(MAPPED), first(MOUNT_POINTS, `sysctl -q ${MAX_NAMESPACES}=0`), { options: { sysctls: { [MAX_NAMESPACES]: 0 } } }], {
      'Do without a user namespace': inConfig((whole) => (whole.linux = { namespaces: [{ type: 'pid' }, { type: 'mount' }] })),
    }],
  'config: a sysctl with an unmapped group': [[faulty(MAPPED, pinging('1500 1500'))], {
    "use IDs that the container's user namespace maps": inConfig(pinging('1000 1000')),
  }],
  'config: rootless, beyond its ranges': [[faulty(mapping([...OWN_ROOT, range(1, 500000, 10)], OWN_ROOT), AS_OWN_ROOT[1]), ROOTLESS, { options: { uid: USER, subuid: `${USER}:100000:65536\n` } }], {
    'Add the line 2001:500000:10 to /etc/subuid': running('echo 2001:500000:10 >> /etc/subuid'),
    'map IDs that are there': inConfig(({ linux }) => (linux.uidMappings[1].hostID = 100000)),
  }],
};
