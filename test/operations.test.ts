import { boot, check, compare, InputError, run, why } from 'credsim';
import { describe, expect, test } from 'vitest';
import { holds, results } from './support/helpers.js';

const lastOf = (text, options) => run(text, options).scenarios[0].steps.at(-1).result;

describe('a reason tells an impostor from its twin', () => {
  test.each([
    ['setrlimit(RLIMIT_NPROC, 1, 1)\nsetuid(5)', 'fork-over-limit'],
    ['cgroup pids.max=1', 'cgroup-task-limit'],
    ['cgroup pids.max=1\nsetrlimit(RLIMIT_NPROC, 1, 1)\nsetuid(5)', 'fork-over-limit'],
  ])('fork after %j', (start, rule) => {
    expect(lastOf(`${start}\nfork(child)`)).toMatchObject({ errno: 'EAGAIN', reason: { rule } });
  });

  test.each([
    ['rw', 'capset(0, 0, 0)', 'chown-needs-privilege'],
    ['nfs', 'getuid()', 'nfs-squashes-root'],
    ['nfs,all_squash,anonuid=7', 'setuid(5)', 'nfs-squashes-all'],
    ['nfs', 'setgid(5)\nsetuid(5)', 'nfs-goes-by-ids'],
  ])('chown on a mount that is %s, after %j', (options, start, rule) => {
    const result = lastOf(`mount /data ${options}\n${start}\nchown("/data", 9, 9)`);
    expect(result).toMatchObject({ errno: 'EPERM', reason: { rule } });
  });
});

test('an NFS server goes by IDs, and by 16 groups', () => {
  holds('mount /data nfs,no_root_squash\ncapset(0, 0, 0)\nchown("/data", 9, 9) = 0');
  const groups = Array.from({ length: 17 }, (_, index) => index + 1);
  const text = `mount /data nfs\nfile /data/f gid=17 mode=0640\nsetgroups([${groups}])\nsetgid(50)\nsetuid(50)`;
  expect(lastOf(`${text}\nopen("/data/f", O_RDONLY)`).reason.text).toContain(
    'first 16 groups, which leaves out that of the file',
  );
});

test('files on an ID-mapped mount are declared and listed as they are on disk', () => {
  const files = { '/m': { type: 'directory', mode: 0o777 }, '/m/stranger': { uid: 70000, mode: 0o600 } };
  const kernel = boot({ mounts: { '/m': 'idmap=0:100000:65536' }, files });
  const owner = (path) => kernel.files.find((file) => file.path === path).uid;
  expect(kernel.main.open('/m/stranger', 'O_RDONLY').reason.text).toMatch(
    /70000:0 on disk, .* shows as host unmapped:100000.* whose owner the mount does not map/,
  );
  expect(owner('/m/stranger')).toBe(70000);
  expect(kernel.main.chown('/m/stranger', 100033, -1).ok).toBe(true);
  expect(owner('/m/stranger')).toBe(33);
});

test('the typed API has the calls', () => {
  const { main } = boot({ files: { '/dev/sda': { type: 'block', device: '8,300' } } });
  main.socketpair('AF_UNIX', 'SOCK_STREAM', 0, 'here', 'there');
  expect(main.getsockopt('here', 'SOL_SOCKET', 'SO_PEERCRED').value).toEqual({ uid: 0, gid: 0 });
  main.semget(7, 1, 'IPC_CREAT|0640');
  expect(main.semctl(7, 'IPC_STAT').value).toEqual({ uid: 0, gid: 0, cuid: 0, cgid: 0, mode: 0o640 });
  expect(main.statx('AT_FDCWD', '/dev/sda').value.device).toEqual([8, 300]);
  expect(main.stat('/dev/sda').value).toEqual({ uid: 0, gid: 0, mode: 0o755 });
});

test('bind still takes a port alone: as a variable, and by number with surplus arguments', () => {
  const text = '#define PORT 80\nint s = socket(AF_INET, SOCK_STREAM);\nsetuid(1)\nbind(PORT)\nsyscall(49, 80, 0, 0)';
  expect(results(text)).toEqual(['0', '0', '-1 EACCES', '-1 EACCES']);
});

test('names stand for users and groups where IPC and sockets take IDs', () => {
  holds(`user app 1000 gid=100
    shmget(1, 1, IPC_CREAT|0600)
    shmctl(1, IPC_SET, app, app, 0600)
    shmctl(1, IPC_STAT) = uid=app gid=100 cuid=root`);
});

test('a transcript of the new steps and directives reads back', () => {
  const { transcript } = holds(`cgroup pids.max=9
    mount /m idmap=u:0:5:1,idmap=g:0:6:1
    directory /d acl=u:5:r,d:u:5:rw
    file /zero type=character device=1,5
    socketpair(AF_UNIX, SOCK_DGRAM, 0, a, b)
    p = pidfd_open(main)
    c = pidfd_getfd(p, a)
    statx(AT_FDCWD, "/zero")
    getxattr("/d", "system.posix_acl_default") = "u::rwx,u:5:rw-,g::r-x,m::rwx,o::r-x"`);
  expect(holds(transcript).transcript).toBe(transcript);
});

test.each([
  ['mount /m idmap=u:0:5:1', 'this mount maps no GID'],
  ['mount /m idmap=0:5:10,idmap=9:50:1', 'overlaps an earlier range'],
  ['mount /m root_squash', 'root_squash is for a mount with the option nfs'],
  ['mount /m nfs,anonuid=nobody', 'anonuid takes a number'],
  ['mount /m nfs,idmap=0:5:1', 'an NFS mount cannot be ID-mapped'],
  ['file /f acl=d:u:5:r', 'only a directory has a default ACL'],
  ['file /f device=1,3', 'device numbers need type=character'],
  ['kernel 5.11\nmount /m idmap=0:5:1', 'not modelled: an ID-mapped mount before Linux 5.12'],
  ['system freebsd\ncgroup pids.max=1', 'not modelled on this system'],
  ['s = socket(AF_UNIX, SOCK_STREAM)\nbind(s, "@s")\nlisten(s)\naccept(s)', 'accept would have to wait'],
  ['s = socket(AF_INET, SOCK_STREAM)\nlisten(s)', 'not modelled: this use of a socket that is not AF_UNIX'],
  ['mount /m nfs\nsetxattr("/m", "user.k", "v")', 'not modelled: extended attributes on NFS'],
  ['msgget(IPC_PRIVATE, 0600)', 'not modelled: IPC_PRIVATE'],
  ['fork(a)\na: fork(b)\nb: prctl(PR_SET_PDEATHSIG, SIGKILL)\nb: kill(a, SIGKILL)', 'which is a race'],
])('%j is refused', (text, message) => {
  expect(() => results(`${text}\ngetuid()`)).toThrow(message);
});

test.each(['nfs', 'idmap=0:5:1'])('check gives no verdict beside a mount that is %s', (options) => {
  expect(() => check(`mount /m ${options}\nsetuid(1)`, { never: 'euid=0' })).toThrow('not modelled: a search with');
});

test('compare finds the version at which a rule changed', () => {
  const text = 'fork(child)\nchild: setuid(1)\nchild: open("/proc/main/maps", O_RDONLY)';
  expect(JSON.stringify(compare(text, { kernels: ['3.16', '3.18'] }))).toContain('maps-checked-at-open');
});

const MAPPED = 'mount /v idmap=1000:41000:1\ndirectory /v uid=1000 gid=1000\nfile /v/su mode=4755\n';
const LISTENING = 's = socket(AF_UNIX, SOCK_STREAM, 0)\nbind(s, "@x")\nlisten(s)\n';
const DROPPED = 'fork(d)\nd: setuid(5)\n';

test.each([
  [`${MAPPED}setgid(41000)\nsetuid(41000)\ncreat("/v/new", 0644)`, 'is new: it belongs to 1000:1000 on disk'],
  [`${MAPPED}execve("/v/su")`, 'not mapped by its ID-mapped mount'],
  ['directory /d acl=d:u:5:rwx\ns = socket(AF_UNIX, SOCK_STREAM)\nbind(s, "/d/s")', 'The umask 0022 takes bits'],
  ['directory /d acl=d:u:5:r\ncreat("/d/f", 0600)\nsetuid(5)\nopen("/d/f", O_RDONLY)', 'Its ACL counts for nothing'],
  ['file /s type=socket\nopen("/s", O_RDONLY)', 'is a socket, which cannot be opened'],
  [`${DROPPED}setuid(5)\nread("/proc/d/environ")`, 'd is not dumpable'],
  [`${DROPPED}setuid(6)\nread("/proc/d/environ")`, 'belongs to 0:0 with mode 0400'],
  [`${DROPPED}d: exit()\nprocess_vm_readv(d)`, 'What is left is a zombie'],
  ['sched_setscheduler(0, SCHED_RR, 9)\nsetuid(5)\nsched_setscheduler(0, SCHED_FIFO, 5)', 'A change to a real-time'],
  ['file /f\nunshare(CLONE_NEWUSER)\nsetxattr("/f", "trusted.a", "x")', 'even on a file system that it mounted'],
  ['setuid(5)\nioprio_set(IOPRIO_WHO_PROCESS, main, IOPRIO_CLASS_RT, 0)', 'which CAP_SYS_ADMIN also allows'],
  [`${LISTENING}unshare(CLONE_NEWNET)\nconnect("@x")`, 'The one with that address belongs to another'],
  ['cgroup pids.max=1\nsetrlimit(RLIMIT_NPROC, 1, 1)\nsetuid(5)\nfork(c)', 'both limits must be raised'],
  ['mount /n nfs\ndirectory /n mode=0777\nmkdir("/n/d", 0700)', 'gives what root makes to its anonymous user'],
  ['shmget(0x4e545032, 96, 0)', 'no shared memory with key 0x4e545032'],
  ['system macos\nsetuid(501)\nissetugid()', 'any change of IDs sets issetugid'],
])('%j is explained', (text, words) => {
  expect(JSON.stringify(run(text, { explain: true }).transcript)).toContain(words);
});

describe('a reason names what ended dumpability', () => {
  const START = 'file /plain\nfile /ping caps=cap_net_raw=ep\nfile /hidden mode=0711\nsetuid(5)\nexecve("/plain")';

  test.each([
    ['d: execve("/ping")', 'when it gained capabilities'],
    ['d: execve("/hidden")', 'a file that it could not read'],
    ['d: prctl(PR_SET_DUMPABLE, 0)', 'PR_SET_DUMPABLE with 0'],
    ['d: prctl(PR_SET_DUMPABLE, 0)\nd: execve("/hidden")', 'a file that it could not read'],
    ['d: execve("/hidden")\nd: prctl(PR_SET_DUMPABLE, 0)', 'a file that it could not read'],
    ['d: assume("dumpable=0")', 'A change of IDs makes a process non-dumpable, as do'],
  ])('after %j', (steps, words) => {
    for (const attempt of ['d: open("/proc/self/environ", O_RDONLY)', 'process_vm_readv(d)'])
      expect(lastOf(`${START}\nfork(d)\n${steps}\n${attempt}`).reason.text).toContain(words);
  });

  test.each([
    ['setuid(5)', 'at a change of IDs'],
    ['seteuid(5)\nexecve("/plain")', 'its real and effective IDs differed'],
    ['file /su uid=6 mode=4755\nsetuid(5)\nexecve("/su")', 'at a change of IDs'],
  ])('in a child, after %j', (steps, words) => {
    const result = lastOf(`file /plain\n${steps}\nfork(d)\nd: open("/proc/self/environ", O_RDONLY)`);
    expect(result.reason.text).toContain(words);
  });
});

describe('why', () => {
  const SOCKET = '/var/run/docker.sock';
  const ask = (command, options) => why(command, options).tries[0];

  test("gives a socket's group as the way to it, and never a change of the socket", () => {
    const files = { [SOCKET]: { type: 'socket', gid: 988, mode: 0o660 } };
    const tried = ask(`docker run -u 1000 -v ${SOCKET}:${SOCKET}:ro app`, { files, tries: [`connect("${SOCKET}")`] });
    expect(tried.errno).toBe('EACCES');
    expect(tried.fixes).toEqual([
      "Add `--group-add 988` (whoever may use an engine's socket is as good as root on its host, or as a rootless engine's user)",
    ]);
  });

  test('finds the user whom an ID-mapped volume can store', () => {
    const files = { '/data': { type: 'directory', uid: 1000, gid: 1000 } };
    const options = { files, mounts: { '/data': 'idmap=1000:1000:1' }, tries: ['creat("/data/x", 0644)'] };
    expect(ask('podman run -v /data:/data app', options).fixes).toContain('Add `--user 1000:1000`');
  });

  test('does not pass over a limit on tasks', () => {
    const tries = ['fork(child)'];
    expect(ask('docker run --pids-limit 9 app', { tries }).assumptions.join()).toContain('--pids-limit 9');
    expect(() => ask('[Service]\nExecStart=/bin/x\nTasksMax=1', { tries })).toThrow('TasksMax=1 (line 3)');
    expect(ask('docker run --pids-limit -1 app', { tries }).assumptions).toEqual([]);
  });

  test('does not answer for IPC objects that it cannot know', () => {
    expect(() => ask('docker run app', { tries: ['shmget(1, 1, 0600)'] })).toThrow(InputError);
  });
});

describe('an explanation names the point', () => {
  const nfs = 'mount /data nfs\ndirectory /data mode=0777';
  const ownNamespace = 'setuid(5)\nunshare(CLONE_NEWUSER)';
  const death = 'prctl(PR_SET_PDEATHSIG, SIGKILL)';
  test.each([
    [`${nfs}\nsetuid(999)\nmkdir("/data/d", 0700)`, 'a caller with GID 0 makes to its anonymous group'],
    [`${nfs}\nmkdir("/data/d", 0700)`, 'root makes to its anonymous user'],
    ['mount /m idmap=0:100000:1\nfile /m/f uid=5 gid=5\nstat("/m/f")', '5:5 on disk, neither of which'],
    [`${death}\nsetgid(5)`, 'cleared by this change of IDs'],
    [`file /app\n${death}\ncapset(0, 0, 0)\nexecve("/app")`, 'cleared by this gain of capabilities'],
    ['setuid(5)\nopen("/proc/self/status", O_RDONLY|O_NOATIME)', 'main is not dumpable, so /proc/self/status'],
    ['cgroup pids.max=9\nfork(child)\nchild: exit()', "RLIMIT_NPROC and the cgroup's pids.max until"],
    ['fork(child)\nchild: exit()', 'RLIMIT_NPROC until'],
    ['kernel 5.7\ndirectory /d uid=5\nsetuid(5)\nmknod("/d/w", S_IFCHR, 0)', 'Before Linux 5.8, making even'],
    ['file /f mode=0666\nsetuid(5)\nutimes("/f", 1, 1)', 'may set both its times to the present'],
    ['file /f\nfork(c)\nc: execve("/f")\nfd = open("/f", O_RDONLY)\nfcntl(fd, F_SETLEASE, F_WRLCK)', 'a task runs'],
    ['fork(c)\nptrace(PTRACE_ATTACH, c)', 'also detaches again'],
    ['fork(c)\nc: setresuid(5, 5, 0)\nsetuid(5)\nprocess_vm_readv(c)', '(its saved UID is 0, not 5)'],
    [
      `fork(c)\nc: setgid(7)\nc: setuid(5)\n${ownNamespace}\nprocess_vm_readv(c)`,
      '(on the host its real GID is 7, not 0)',
    ],
  ])('%j', (text, point) => {
    expect(lastOf(text).explanation.join('\n')).toContain(point);
  });

  test.each([
    ['mount /data nfs\ndirectory /data gid=7 mode=2777\nsetuid(999)\nmkdir("/data/d", 0700)', 'anonymous'],
    ['file /f mode=0644\nsetuid(5)\nutimes("/f", 1, 1)', 'may write'],
    ['fork(c)\nc: setuid(6)\nsetuid(5)\nopen("/proc/c/status", O_RDONLY|O_NOATIME)', 'dumpable'],
  ])('and no other, in %j', (text, point) => {
    expect(lastOf(text).explanation.join('\n')).not.toContain(point);
  });
});

test('a watch takes the flags that only shape its events', () => {
  const mask = 'IN_CREATE|IN_UNMOUNT|IN_Q_OVERFLOW|IN_IGNORED|IN_ISDIR|IN_EXCL_UNLINK|IN_MASK_ADD|IN_ONESHOT';
  holds(`directory /d mode=0711
    inotify_add_watch("/d", ${mask}) = 0
    setuid(5)
    inotify_add_watch("/d", ${mask}) = -1 EACCES`);
  expect(() => run('inotify_add_watch("/", IN_CREATE|IN_MASK_ADD|IN_MASK_CREATE)')).toThrow('not modelled');
});

test("a user's queues take room in whichever IPC namespace they are", () => {
  const nine = Array.from({ length: 9 }, (_, index) => `mq_open("/q${index}", O_RDWR|O_CREAT, 0600) = 0`).join('\n');
  holds(nine);
  expect(() => run(`${nine}\nunshare(CLONE_NEWIPC)\nmq_open("/q", O_RDWR|O_CREAT, 0600)`)).toThrow('the room that');
});

describe('/proc/TASK/fd', () => {
  const DAEMON = 'fork(d)\nd: setuid(5)\nsetuid(5)\n';

  test('is closed to its own user once the task is not dumpable, and not to the task itself', () => {
    const steps = 'open("/proc/d/fd", O_RDONLY)\nd: open("/proc/self/fd", O_RDONLY)\nstat("/proc/d/fd")';
    expect(results(DAEMON + steps).slice(-3)).toEqual(['-1 EACCES', '0', 'uid=0 gid=0 mode=0500']);
    expect(lastOf(`${DAEMON}open("/proc/d/fd", O_RDONLY)`).reason.rule).toBe('proc-owned-by-root');
  });

  test.each(['read(x)', 'fchdir(x)', 'openat(x, "0", O_RDONLY)', 'open("/proc/self/fd/x/0", O_RDONLY)'])(
    'has no model for %s on its descriptor',
    (step) => expect(() => run(`x = open("/proc/self/fd", O_RDONLY)\n${step}`)).toThrow('not modelled'),
  );
});

test('a descriptor whose name a failed call takes is said to stay open', () => {
  const { explanation } = lastOf('file /f\ny = open("/f", O_RDONLY)\nsetuid(5)\ny = open("/f", O_WRONLY)');
  expect(explanation).toContain('descriptor 3 stays open, but is no longer called y');
});

test('the capability that lets a file be touched is named once', () => {
  const { notes } = lastOf('file /f uid=5\ncapset(CAP_DAC_OVERRIDE, CAP_DAC_OVERRIDE, 0)\nutimes("/f")');
  expect(notes).toHaveLength(1);
});

test("a thread's execve ends its directory in /proc, and the model stops at a file that was opened there", () => {
  const start = 'file /bin/true mode=0755\nmain: clone(t, CLONE_THREAD)\n';
  const opening = 't: f = open("/proc/t/maps", O_RDONLY)\n';
  const executing = 't: execve("/bin/true")\n';
  expect(() => results(`${start}${opening}${executing}t: read(f)`)).toThrow('changed its PID');
  expect(results(`${start}${executing}${opening}t: read(f)`).at(-1)).toBe('""');
});

describe('a lease', () => {
  const leased = (kind, steps) =>
    ['file /f mode=0755', 'fork(c)', 'c: f = open("/f", O_RDONLY)', `c: fcntl(f, F_SETLEASE, ${kind})`, ...steps].join(
      '\n',
    );
  const noticesAfter = (kind, ...steps) => run(leased(kind, steps)).notices;
  const DOUBT = [expect.stringContaining("This is not Linux's answer")];

  test.each([
    ['F_RDLCK', 'open("/f", O_RDWR|O_NONBLOCK)'],
    ['F_RDLCK', 'c: open("/f", O_WRONLY)'],
    ['F_RDLCK', 'truncate("/f", 0)'],
    ['F_WRLCK', 'open("/f", O_RDONLY)'],
    ['F_WRLCK', 'execve("/f")'],
  ])('%s puts a notice on %s, until its last descriptor is closed', (kind, step) => {
    expect(noticesAfter(kind, step)).toEqual(DOUBT);
    expect(noticesAfter(kind, 'c: fork(d)', 'c: close(f)', step)).toEqual(DOUBT);
    expect(noticesAfter(kind, 'c: close(f)', step)).toEqual([]);
  });

  test.each([
    ['F_RDLCK', ['open("/f", O_RDONLY)']],
    ['F_WRLCK', ['open("/f", O_PATH)']],
    ['F_WRLCK', ['c: fcntl(f, F_SETLEASE, F_RDLCK)', 'open("/f", O_RDONLY)']],
    ['F_WRLCK', ['setuid(5)', 'open("/f", O_WRONLY)']],
  ])('%s is not in the way of %j', (kind, steps) => {
    expect(noticesAfter(kind, ...steps)).toEqual([]);
  });
});
