import { behaviour } from '../../kernel/behaviours/behaviour.js';

// prettier-ignore
export const glibcBehaviours = {
  'glibc-seteuid-by-setresuid': behaviour('2.1', 'source',
    'seteuid uses setresuid, which leaves the saved UID alone, and rejects -1. Earlier it was setreuid(-1, id).'),
  'glibc-checks-id-width': behaviour('2.1', 'source',
    'An ID that does not fit the 16-bit call gets EINVAL instead of being cut short.'),
  'glibc-32-bit-calls': behaviour('2.2', 'source',
    'On i386 and arm the wrappers try the 32-bit call first.'),
  'glibc-setegid-by-setresgid': behaviour('2.2', 'source',
    'setegid uses setresgid and rejects -1, except on i386.'),
  'glibc-i386-setegid-by-setresgid': behaviour('2.3.3', 'source',
    'setegid does so on i386 too.'),
  'glibc-broadcast': behaviour('2.3.4', 'source',
    'NPTL repeats a set*id call in every thread, the caller last. Earlier, and under LinuxThreads, only the caller changed.'),
  'glibc-setgroups-broadcast': behaviour('2.13', 'source',
    'setgroups is repeated in every thread too.'),
  'glibc-no-fallbacks': behaviour('2.16', 'source',
    'The wrappers no longer fall back to an older call on ENOSYS.'),
  'glibc-aborts-on-disagreement': behaviour('2.20', 'source',
    "The process aborts if two threads get different results. Earlier, only the caller's result counted."),
};

// prettier-ignore
export const muslBehaviours = {
  'musl-lifts-nproc': behaviour('0.8.0 .. 1.1.6', 'source',
    'A change of real UID runs with RLIMIT_NPROC lifted, so that it cannot fail in some threads only.'),
  'musl-kills-on-disagreement': behaviour('1.1.6', 'source',
    'The process is killed if a thread fails after another has succeeded. Earlier the error was returned.'),
  'musl-setgroups-broadcast': behaviour('1.2.2', 'documented',
    'setgroups is repeated in every thread too.'),
  'musl-outlives-forked-leader': behaviour('1.2.5', 'source',
    'A set*id function returns after the first thread of a forked process has exited. Earlier it hung.'),
};

export type LibcBehaviourName = keyof typeof glibcBehaviours | keyof typeof muslBehaviours;
