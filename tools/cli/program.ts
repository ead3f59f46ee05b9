import { Command, Option } from 'commander';
import { DEFAULT_KERNEL, SYSTEM_NAMES } from '../../syscalls/api/index.js';
import { stderr, stdout } from './io.js';

declare const PACKAGE_VERSION: string;

type Main = (...args: never[]) => number | Promise<number>;

/** The headings of --help, by who needs a command. */
const GROUPS: Readonly<Record<string, string>> = Object.fromEntries(
  Object.entries({
    'To try calls and programs:': ['run', 'exec', 'compare', 'versions', 'check', 'graph'],
    'To find out why a container, a service or a program is refused:': ['why', 'oci', 'replay'],
    'For a course:': ['playground', 'lab', 'quiz'],
    'To hold the model against a real kernel:': ['record', 'verify'],
  }).flatMap(([heading, names]) => names.map((name) => [name, heading])),
);

const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];

/** Declares the commands. Each loads its code only when it is the one that runs. */
export function createProgram(): Command {
  const program = new Command('credsim')
    .description('An executable model of Linux process credentials: the answer that Linux gives, and why.')
    .version(PACKAGE_VERSION)
    .exitOverride()
    .enablePositionalOptions()
    .configureOutput({ writeOut: (text) => stdout.write(text), writeErr: (text) => stderr.write(text) })
    .addHelpText(
      'after',
      examples(
        'credsim run --explain drop.scn',
        'credsim compare drop.scn',
        `echo 'main: setuid(1000)' | credsim run -`,
      ),
    )
    .addHelpText('after', '\nExit status: 0 all is well, 1 the answer is "no", 2 bad input or usage.');

  const command = (usage: string, summary: string, load: () => Promise<{ main: Main }>, ...shown: string[]): Command =>
    program
      .command(usage)
      .description(summary)
      .helpGroup(GROUPS[usage.split(' ')[0] as string] as string)
      .addHelpText('after', examples(...shown))
      .action(async (...args: unknown[]) => void (process.exitCode = await (await load()).main(...(args as never[]))));

  withSystem(
    command(
      'run <files...>',
      'run scenarios and print the transcript (- is standard input)',
      () => import('./commands/run.js'),
      'credsim run drop.scn --explain',
      'credsim run drop.scn --kernel "$(uname -r)"',
      'credsim run drop.scn > regression.scn',
    ),
  )
    .option('--explain', 'say why each call failed and what each one changed')
    .option('--posix', 'mark calls that POSIX.1-2001 does not promise')
    .option('--posix-edition <year>', 'the same by the edition of 2001 or 2024; also written --posix=2024')
    .option('--json', 'print every step with its reason and changes as JSON');

  withProgram(
    withKernel(
      command(
        'exec <program...>',
        'run a real program as root of the simulated kernel; no sandbox: it keeps your real rights',
        () => import('./commands/exec.js'),
        'credsim exec --explain -- ./drop-privileges',
        'credsim exec --kernel 3.0 --background 1000=5 -- ./daemon',
        'credsim exec -- bash',
        `credsim exec --user 1000 --file './tool mode=4755' --never euid=0 -- ./tool`,
        'credsim exec --fail-each -- ./daemon',
      ),
    ),
  )
    .passThroughOptions()
    .option('--explain', 'say on standard error why each call was refused and what each one changed')
    .option('--scenario <file>', 'save the run as a scenario')
    .option('--never <goal>', "put check's question at each execve and exit; may be repeated", collect)
    .option('--fail-each', 'run it again for each call that gives up privilege, with that call failing')
    .option('--json', "print an audit as JSON; the program's output goes to standard error");

  withProgram(
    withSystem(
      command(
        'compare <file...>',
        'show the steps of a scenario, or of a program after --, that differ between kernels, ABIs, C libraries or systems',
        () => import('./commands/compare.js'),
        'credsim compare drop.scn',
        'credsim compare drop.scn --kernels 3.0,3.1',
        'credsim compare drop.scn --arch i386   # back to Linux 1.0',
        'credsim compare drop.scn --libcs all',
        'credsim compare drop.scn --systems all',
        'credsim compare -- ./daemon',
      ),
    ),
    'for a program: ',
  )
    .option('--systems <list>', 'operating systems, or "all"')
    .option('--kernels <list>', 'versions, separated by commas (default: all)')
    .option('--arches <list>', 'ABIs, or "all"')
    .option('--libcs <list>', 'C libraries, or "all"')
    .option('--full-masks', 'count the growth of the full capability set as a difference')
    .option('--json', 'print JSON')
    .addOption(new Option('--markdown', 'print Markdown').conflicts('json'));

  command(
    'versions [version...]',
    'list the behaviours that differ between versions',
    () => import('./commands/versions.js'),
    'credsim versions',
    'credsim versions 3.10.0-1160.el7.x86_64',
    'credsim versions glibc 2.17',
  )
    .option('--json', 'print JSON')
    .addOption(new Option('--markdown', 'print Markdown').conflicts('json'));

  withSystem(
    command(
      'check <file>',
      'prove that a process cannot reach a goal, or show how it can',
      () => import('./commands/check.js'),
      'credsim check drop.scn --never euid=0',
      'credsim check drop.scn --never gid=0 --never cap=CAP_SETUID',
      'credsim check drop.scn --never uid=0 --systems all',
      'credsim check drop.scn --never open=/etc/shadow --task worker',
    ),
  )
    .requiredOption(
      '--never <goal>',
      '[r|e|s|fs]uid=N, [r|e|s|fs]gid=N, group=N, cap=NAME, open=PATH or write=PATH; may be repeated',
      collect,
    )
    .option('--systems <list>', 'search on each of these operating systems, or on "all"')
    .option('--task <name>', 'any thread of the process to search', 'main')
    .option('--no-execve', 'leave execve out, for a process that runs no other program')
    .option('--max-states <n>', 'give up, with exit status 2, after this many states (default: 100000)')
    .option('--json', 'print JSON');

  withSystem(
    command(
      'graph',
      'draw the automaton of the set*id calls',
      () => import('./commands/graph.js'),
      'credsim graph --out setuid.svg',
      'credsim graph --system freebsd --diff linux --out diff.svg',
      'credsim graph --ids 0,1000,1001 --calls setreuid,setresuid --json',
      'credsim graph --calls setreuid --kernel 1.1.37 --diff 1.1.36 --out diff.svg',
    ),
  )
    .option('--ids <list>', 'the IDs in play (default: 0,1000)')
    .option('--calls <list>', 'the calls in play (default: setuid,seteuid)')
    .option('--diff <version>', 'show only the edges that differ on this other version or system')
    .option('--format <format>', 'dot (default), svg or json')
    .option('--json', 'the same as --format json')
    .option('--out <file>', 'write to a file, whose ending chooses the format');

  withCaller(
    command(
      'why [input...]',
      'say who a container, a service or a process is, why a call of its is refused, and what fixes that',
      () => import('./commands/why.js'),
      `credsim why --try 'bind(80)' -- docker run --cap-drop ALL -u 1000 --network host app`,
      `credsim why deployment.yaml --try 'open("/data/db", O_WRONLY|O_CREAT)' --directory '/data uid=0 mode=0755'`,
      'credsim why web.service',
      `credsim why --pid 4242 --try 'chown("/srv/uploads", 1000, 1000)'`,
    ),
  )
    .option('--try <step>', 'a call to make as that process; may be repeated', collect)
    .option('--pid <n>', 'read a running process instead of an input')
    .option('--launcher <name>', 'docker, podman, containerd or systemd with a version, as in podman-4.3.1')
    .option('--runtime <name>', "runc or crun with a version (default: one of the launcher's age)")
    .option('--name <name>', 'report on this container or service alone')
    .option('--groups <list>', "the calling user's groups")
    .option('--image-user <user[:group]>', "the image's USER (default: root)")
    .option('--passwd <file>', "the image's /etc/passwd or, for a service, the host's")
    .option('--group <file>', 'likewise /etc/group')
    .option('--env <name=value>', 'a variable that the input uses; may be repeated', collect)
    .option('--userns-remap', 'dockerd runs with userns-remap')
    .option('--file <declaration>', "a file as a scenario declares it, with the host's IDs; may be repeated", collect)
    .option('--directory <declaration>', 'likewise a directory', collect)
    .option('--mount <declaration>', 'likewise a mount', collect)
    .option('--no-real-files', "do not look for volumes, a service's files and its users on this machine")
    .option('--scenario', 'print the steps as a scenario')
    .addOption(new Option('--json', 'print JSON').conflicts('scenario'));

  withCaller(
    command(
      'oci <config>',
      "play a runtime's credential steps for a config.json or a bundle",
      () => import('./commands/oci.js'),
      'credsim oci config.json',
      'credsim oci bundle/ --runtime crun --user 1000 --subuid /etc/subuid --subgid /etc/subgid',
      'credsim oci config.json --scenario | credsim check - --never euid=0',
    ),
  )
    .option('--runtime <name>', 'runc or crun, with or without a version, as in runc-1.3.6', 'runc')
    .option('--scenario', 'print the steps as a scenario')
    .addOption(new Option('--json', 'print JSON').conflicts('scenario'));

  withKernel(
    command(
      'replay <logs...>',
      'explain the refused calls in strace output (- is standard input)',
      () => import('./commands/replay.js'),
      'strace -f -o app.log ./app; credsim replay app.log',
      'credsim replay app.log --kernel 3.0',
      'credsim replay trace.*   # the files of strace -ff',
      `credsim replay app.log --file '/usr/bin/sudo mode=4755' --user 1000`,
    ),
  )
    .option('--arch <abi>', 'the ABI (default: i386 if the log shows 32-bit names, else x86_64)')
    .option(
      '--user <uid[:gid]>',
      'who the first process was; real,effective,saved may differ (default: what the log shows)',
    )
    .option('--groups <list>', 'its supplementary groups')
    .option('--caps <list>', 'its effective and permitted capabilities: names, "none", "all" or "all,-CAP_SETGID"')
    .option('--permitted <list>', 'its permitted capabilities, if they are more')
    .option('--inheritable <list>', 'its inheritable set')
    .option('--ambient <list>', 'its ambient set')
    .option('--bounding <list>', 'its bounding set')
    .option('--securebits <n>', 'its securebits')
    .option('--no-new-privs', 'it had no_new_privs set')
    .option('--uid-map <map>', 'it was in a user namespace with this map, as 0:1000:1,1:100000:65536')
    .option('--gid-map <map>', 'the gid_map (default: as the uid_map)')
    .option('--setgroups <allow|deny>', 'what its setgroups file said')
    .option('--limit <name=soft[:hard]>', 'one of its resource limits; may be repeated', collect)
    .option('--file <declaration>', 'a file as a scenario declares it; may be repeated', collect)
    .option('--background <uid=count>', 'tasks that a uid ran outside the log; may be repeated', collect)
    .option('--scenario', 'print the log as a scenario')
    .addOption(new Option('--json', 'print JSON').conflicts('scenario'));

  command(
    'playground',
    'serve the browser playground on this machine, or write it for a static host',
    () => import('./commands/playground.js'),
    'credsim playground',
    'credsim playground --out public/credsim --lab ./week-3',
  )
    .option('--lab <folder>', 'add a scenario lab of your own; may be repeated', collect)
    .option('--port <n>', 'the port on 127.0.0.1 (default: 8765, or any free one)')
    .addOption(new Option('--out <folder>', 'write the files instead of serving them').conflicts('port'));

  command(
    'lab [action] [lab] [file]',
    'list, show, start or grade a lab',
    () => import('./commands/lab.js'),
    'credsim lab',
    'credsim lab show 1',
    'credsim lab start 1',
    'credsim lab grade 1',
    'credsim lab grade ./my-lab answer.scn --json',
  )
    .option('--timeout <seconds>', 'how long one run of an answer in C or JavaScript may take', '10')
    .option('--json', 'print the list or the grade as JSON');

  command(
    'quiz',
    'print predict-the-result questions',
    () => import('./commands/quiz.js'),
    'credsim quiz --seed 7',
    'credsim quiz --seed 7 --answers',
    'credsim quiz --topic files,directories',
  )
    .option('--seed <n>', 'the same seed gives the same questions', '1')
    .option('--count <n>', 'how many', '8')
    .option(
      '--topic <list>',
      'uids, drops, execve, threads, 16-bit, limits, namespaces, capabilities, files, directories or descriptors (default: all)',
    )
    .option('--answers', 'with the answers, explained')
    .option('--json', 'print JSON');

  withRealKernel(
    command(
      'record <file>',
      'run scenarios on a real kernel and print the transcript',
      () => import('./commands/record.js'),
      'sudo credsim record drop.scn',
      'credsim record drop.scn --image /boot/vmlinuz-6.1.0-55-amd64 --arch i386',
    ),
  );

  withKernel(
    withRealKernel(
      command(
        'verify',
        'hold the model against a real kernel on random scenarios',
        () => import('./commands/verify.js'),
        'sudo credsim verify --count 2000',
        'credsim verify --image vmlinuz --seed 7',
        'sudo credsim verify --behaviour keepcaps=off   # must find a difference',
      ),
    ),
    'the version for the model to run as (default: that of the real kernel)',
  )
    .option('--seed <n>', 'the seed of the scenarios', '1')
    .option('--count <n>', 'how many scenarios, of about 48 steps each', '500')
    .option('--rules', 'list how often each rule applied and did not')
    .option('--json', 'print JSON');

  return program;
}

function withProgram(command: Command, prefix = ''): Command {
  return command
    .option('--user <uid[:gid]>', `${prefix}who starts it (default: root)`)
    .option('--groups <list>', `${prefix}that user's supplementary groups`)
    .option(
      '--file <declaration>',
      `${prefix}simulated attributes of a real file or directory; may be repeated`,
      collect,
    )
    .option('--background <uid=count>', `${prefix}tasks that a uid already runs; may be repeated`, collect)
    .option('--sysctl <name=value>', `${prefix}a sysctl of the simulated kernel; may be repeated`, collect)
    .option('--timeout <seconds>', `${prefix}kill it after this long`)
    .option('--wait', `${prefix}wait for its children, which are otherwise killed once idle for a second`);
}

function withCaller(command: Command): Command {
  return withKernel(command)
    .option('--user <uid[:gid]>', 'the calling user (default: root)')
    .option('--user-name <name>', "that user's name in the subuid and subgid files")
    .option('--subuid <file>', 'subordinate UIDs, for rootless use')
    .option('--subgid <file>', 'subordinate GIDs')
    .option('--limit <name=hard>', "one of the caller's hard limits, as in nofile=4096; may be repeated", collect)
    .option('--sysctl <name=value>', "one of the host's sysctls; may be repeated", collect)
    .option('--threads <n>', 'how many threads runc has when it executes the program')
    .option('--background <uid=count>', 'tasks that a host uid already runs; may be repeated', collect);
}

function withRealKernel(command: Command): Command {
  return command
    .option('--image <kernel>', "boot this x86 kernel under QEMU instead of using this machine's")
    .option('--arch <abi>', 'x86_64 (default) or i386')
    .option('--libc <library>', 'glibc or musl')
    .option('--timeout <seconds>', 'give up after this long without an answer', '120');
}

function withKernel(
  command: Command,
  help = `the kernel, as uname -r prints it (default: ${DEFAULT_KERNEL})`,
): Command {
  return command
    .option('--kernel <version>', help)
    .option('--behaviour <name=on|off>', 'switch one behaviour; may be repeated', collect);
}

function withSystem(command: Command): Command {
  return withKernel(command)
    .option('--system <name>', `${SYSTEM_NAMES.join(', ')}; with or without a version (default: linux)`)
    .option('--arch <abi>', 'x86_64 (default), i386, arm or aarch64')
    .option('--libc <library>', 'glibc (default), linuxthreads or musl, with or without a version');
}

function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  ${line}`).join('\n')}`;
}
