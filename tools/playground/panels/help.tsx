import type { JSX } from 'preact';

const SYNTAX = [
  ['setuid(1000)', 'A call by the first task, main, which starts as root.'],
  ['worker: setuid(1000)', 'A call by another task.'],
  ['setuid(0) = -1 EPERM', 'With the result that you expect.'],
  ['uid = getuid(); seteuid(uid);', 'Variables, and calls as C has them. There is no if and no loop.'],
  ['libc.setuid(1000)', "The C library's function, which changes every thread."],
  ['fork(child)', 'A new process with that name; clone(worker, CLONE_THREAD) makes a thread.'],
  ['fd = open("/etc/key", O_RDONLY)', 'Keeps the descriptor. A bare open closes it again.'],
  ['status()', 'All the IDs and capabilities of the task.'],
  ['user alice 1000', 'A name for a UID; group staff 50 is one for a GID.'],
  ['file /bin/su uid=0 mode=4755', 'A file that exists from the start; likewise directory.'],
  ['kernel 3.0', 'The version of Linux; system freebsd is another system.'],
  ['# text, // text', 'Comments.'],
];

const GLOSSARY = [
  ['real ID', 'Whose process it is.'],
  ['effective ID', 'Who it acts as. Permission checks go by this one.'],
  ['saved ID', 'An ID put aside, which the process may make effective again.'],
  ['filesystem ID', 'Who it is when it opens files. It follows the effective ID.'],
  ['supplementary groups', 'Further groups whose rights it has. Changing the UID leaves them.'],
  ['set-user-ID bit', "04000 in a program's mode: execve makes its owner the effective and saved UID."],
  ['capability', "One piece of root's power. An effective one counts now; a permitted one can be made effective."],
  ['user namespace', 'Its own numbering of users. Root in there has power only over what it owns.'],
  ['descriptor', 'An open file. It is checked when opened, and stays good after any drop.'],
  ['EPERM, EACCES', "Refused: for want of privilege; by a file's mode."],
];

export function Help(): JSX.Element {
  return (
    <section class="help">
      <h2>How to write a scenario</h2>
      <dl>
        {SYNTAX.map(([code, text]) => [
          <dt>
            <code>{code}</code>
          </dt>,
          <dd>{text}</dd>,
        ])}
      </dl>
      <p class="muted">
        You can also paste an strace log, a docker or podman command, a compose file, a pod or a systemd service.
        Nothing leaves your browser.
      </p>
      <h2>Words</h2>
      <dl>{GLOSSARY.map(([word, text]) => [<dt>{word}</dt>, <dd>{text}</dd>])}</dl>
    </section>
  );
}
