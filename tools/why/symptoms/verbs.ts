// The words that tell what a program was doing.

import type { Errno } from '../../../syscalls/api/index.js';
import { nearestTo, type NamedErrno, type Span } from './errnos.js';
import type { Action, ProcessAction } from './symptom.js';

type Verbs<Name extends Action = Action> = readonly (readonly [Name, RegExp])[];

/** Calls on the process itself. */
const PROCESS_VERBS: Verbs<ProcessAction> = [
  [
    'setgroups',
    /\b(?:set|init)groups\b|supplementa(?:ry|l) group|(?:set|drop|clear|initiali[sz])\w* (?:\w+ )?groups\b/gi,
  ],
  ['setgid', /\bset(?:res|re|e)?gid\b|(?:set|chang|switch|drop)\w* (?:to )?(?:\w+ )?(?:gid|group id)\b/gi],
  [
    'setuid',
    /\bset(?:res|re|e)?uid\b|failed switching to|(?:set|chang|switch)\w* (?:to )?(?:\w+ )?(?:uid|user)\b|drop\w* (?:root )?privileges/gi,
  ],
  [
    'set-capabilities',
    /\bcapset\b|cap_set_proc|PR_CAP\w+|PR_SET_(?:KEEPCAPS|SECUREBITS)|(?:set|apply|drop|rais|keep|activat)\w* (?:\w+ ){0,2}(?:caps|capabilities(?! on file)|capability|bounding set)/gi,
  ],
  [
    'raw-socket',
    /SOCK_RAW|AF_PACKET|(?:raw|icmp\w*|packet)[ _](?:open[ _])?socket|\bping6?: (?:socket|permission)|listen ip[46]?:|permission to (?:perform this )?capture/gi,
  ],
  [
    'set-limit',
    /\b(?:set|p)rlimit|\bulimit\b|\brlimits?\b|RLIMIT_\w+|(?:set|rais|increas)\w* (?:\w+ ){0,4}limit|oom_score_adj/gi,
  ],
  [
    'set-priority',
    /setpriority|sched_set\w+|setschedparam|\b(?:re)?nice(?:ness)?\b|ioprio_set|set\w* (?:\w+ ){0,2}priority|\bchrt\b/gi,
  ],
  ['chroot', /\bchroot\b|change root/gi],
  [
    'unshare',
    /\bunshare\b|CLONE_NEW\w+|\bsetns\b|(?:creat\w+|clon\w+|new|move to) (?:\w+ ){0,3}namespace|\b[ug]id[_ ]map\b/gi,
  ],
  ['mount', /\b(?:u|re|fuser)?mount(?:ing)?\b(?! ?point| source)|pivot_root/gi],
  ['set-hostname', /sethostname|(?:set|change) (?:the )?host ?name/gi],
  [
    'fork',
    /\bv?fork\b(?!\/exec)|\bdaemon\(\)|\bdaemoni[sz]|\bclone3?\b|pthread_create|thread_create|thread_resource_error|(?:creat|start|spawn)\w* (?:\w+ ){0,3}thread|thread failed to start|thread creation/gi,
  ],
  ['signal', /\bp?kill(?:ing)?\b|(?:send|forward)\w* (?:\w+ )?signal|stop container/gi],
  ['trace', /\bptrace\b|PTRACE_\w+|attach(?:ing)? (?:to )?(?:the )?(?:process|pid)|^attach(?=: )/gi],
  ['lock-memory', /\bmlock(?:all)?\b|lock (?:\w+ )?memory/gi],
  [
    'configure-network',
    /RTNETLINK|\bSIOC[SAD]\w+|TUNSETIFF|\bip6?tables\b|\bnft(?:ables)?\b|SO_MARK|IP_TRANSPARENT|\bnetlink\b/gi,
  ],
  ['set-clock', /settimeofday|clock_(?:set|adj)time|adjtimex?|set (?:the )?(?:date|time|clock)\b|step-systime/gi],
];

/** Calls on files and sockets. Of two that match at the same place, the first holds. */
const FILE_VERBS: Verbs = [
  [
    'chown',
    /\b[lf]?chown(?:at)?\b|\bchgrp\b|(?:chang|preserv|sett?)\w* (?:the )?(?:owner(?:ship)?|group)|Eigentümer|propriétaire|propietario/gi,
  ],
  [
    'chmod',
    /\b[lf]?chmod(?:at)?\b|(?:chang|preserv|sett?)\w* (?:the )?(?:file )?(?:permissions?|mode)\b|Zugriffsrechte/gi,
  ],
  ['set-times', /\b[fl]?utime(?:s|nsat|ns)?\b|chtimes|(?:preserv|sett?)\w* (?:file )?times/gi],
  [
    'set-attribute',
    /\b[lf]?setxattr\b|\bsetfacl\b|\bsetfattr\b|\bsetcap\b|extended attribute|set capabilities on file/gi,
  ],
  ['symlink', /(?:creat\w+ )?(?:\bsymlink(?:at)?\b|symbolic link)/gi],
  ['link', /(?:creat\w+ )?hard ?link|(?<=[:,] )link(?:at)?\b/gi],
  ['mknod', /\bmknod(?:at)?\b/gi],
  [
    'mkdir',
    /(?:\b|_)(?:mkdirs?|mkdirat|makedirs|mkdtemp)\b|(?:creat|mak)\w* (?:[\w-]+ ){0,3}(?:director(?:y|ies)|dir|folder)\b|create_dir/gi,
  ],
  ['remove', /\b(?:unlink(?:at|ing)?|rmdir|rm|remov(?:e|ing)|delet(?:e|ing))\b/gi],
  ['rename', /\b(?:renam(?:e|ing|eat2?)|mv|mov(?:e|ing))\b/gi],
  ['execute', /fork\/exec|\b(?:exec(?:v[ep]?|ute|uting)?|spawn(?:Sync)?)\b|run (?:program|command)|bad interpreter/gi],
  [
    'list',
    /\b(?:scandir|opendir|readdir(?:ent)?|listdir|ls)\b|^find: |(?:open|read|list)\w* dir(?:ectory)?\b|dir_initialize/gi,
  ],
  [
    'search',
    /\b(?:l?stat[x]?|chdir|cd|realpath)\b|chang\w+ (?:\w+ ){0,2}directory|search permissions|(?<=\b(?:ls|du): )cannot access/gi,
  ],
  ['bind-port', /\b(?:bind(?:ing)?|listen(?:ing)?|make_sock)\b(?!\.[a-z])|BindException/gi],
  ['connect', /\b(?:connect(?:ing)?|dial)\b/gi],
  ['create', /\b(?:creat(?:e|ing)?|touch|mkstemp|mktemp|mkfifo)\b/gi],
  [
    'write',
    /\b(?:writ(?:e|ing|e?able)|sav(?:e|ing)|append|truncate|tee|file_put_contents)\b|(?<=, )access(?= ')|read-only directory|readonly database/gi,
  ],
  ['read', /\b(?:read(?:ing|able)?|load(?:ing)?|cat|file_get_contents)\b(?!-only)/gi],
  ['open', /\b(?:f?open(?:at|ing)?|rb_sysopen)\b|FileNotFoundException/gi],
];

/** What a line may add about an open. */
const PURPOSES: Verbs = [
  ['create', /O_CREAT|temp(?:orary)? file/],
  [
    'write',
    /for (?:writ|sav|append)|O_WRONLY|O_RDWR|append mode|file_put_contents|open\([^,()]{0,400}, ?["'](?:[wa]b?\+?|rb?\+)["']/i,
  ],
  ['list', /O_DIRECTORY/],
  ['read', /for reading|O_RDONLY|file_get_contents|^cat: |shared object|open\([^,()]{0,400}, ?["']rb?["']/i],
];

/** Calls that no change of a file's owner or mode gets through, and for which there is no action. */
const OTHER_CALLS =
  /\b(?:socket(?=[:(])|[gs]etsockopt|send(?:to|m?msg)|recv(?:from|msg)|ioctl|prctl|e?bpf|perf_event_open|io_uring\w*|keyctl|add_key|seccomp|personality|mbind|set_mempolicy|mmap|map segment|mprotect|madvise|shm(?:get|at|ctl)|sem(?:get|op|ctl)|msgget|f?init_module|modprobe|insmod|swapon|setsid|setpgid|klogctl|fanotify_\w+|userfaultfd|iopl|ioperm)\b/i;
/** What a line that has no path may be about, other than a file. */
const OTHER_THINGS =
  /\b(?:sockets?|udp[46]?|tcp[46]?|icmp\w*|ping6?|multicast|broadcast|interface|route|firewall|tun|audit|keyring|cgroups?|sysctl|kernel|rlimit|memlock|capabilit(?:y|ies)|semaphore|shared memory|scheduler|affinity|thread|signal|clock|(?:read|write|receive|recv|send)[ _]buffer)\b/i;

export const namesOtherCall = (words: string): boolean => OTHER_CALLS.test(words);

export const namesOtherThing = (words: string): boolean => OTHER_CALLS.test(words) || OTHER_THINGS.test(words);

export const isProcessAction = (action: Action): action is ProcessAction =>
  action === 'gain-root' || action === 'bind-port' || PROCESS_VERBS.some(([name]) => name === action);

export const namesNoOperand = (action: Action): boolean =>
  isProcessAction(action) && !['mount', 'chroot', 'bind-port'].includes(action);

/** The verb nearest to the errno, since a message that wraps another puts the outer one's words further off. */
export function verbIn(words: string, named: NamedErrno, hasPath: boolean): Action | undefined {
  const { errno } = named;
  const verbs = [...PROCESS_VERBS, ...FILE_VERBS].filter(([action]) => canGive(action, errno));
  const found: (Span & { readonly action: Action })[] = [];
  // A person may go on after the error with a sentence of their own.
  const ownSentence = words.slice(named.end).search(/[.!?] (?:[Ii]|[Ww]e|[Mm]y)\b/);
  const errorsWords = ownSentence < 0 ? words : words.slice(0, named.end + ownSentence);
  for (const [action, pattern] of verbs) {
    for (const match of errorsWords.matchAll(pattern)) {
      const start = match.index;
      const end = start + match[0].length;
      if (!found.some((other) => start < other.end && other.start < end)) found.push({ action, start, end });
    }
  }
  const ofProcess = found.filter(({ action }) => namesNoOperand(action));
  const action = nearestTo(named, ofProcess.length > 0 && errno !== 'EACCES' && !hasPath ? ofProcess : found)?.action;
  if (action === 'open') return PURPOSES.find(([, pattern]) => pattern.test(words))?.[0] ?? 'open';
  // `mkdir: cannot create '/x'` says more by the name than by the verb.
  return action === 'create' && /^mkdir: /.test(words) ? 'mkdir' : action;
}

const WITH_EAGAIN: readonly Action[] = ['fork', 'execute', 'setuid'];
const WITH_EINVAL: readonly Action[] = ['chown', 'setuid', 'setgid', 'setgroups'];
const NEVER_EACCES: readonly Action[] = [
  'fork',
  'setuid',
  'setgid',
  'setgroups',
  'set-clock',
  'set-hostname',
  'lock-memory',
];
const NEVER_EROFS: readonly Action[] = ['read', 'list', 'search', 'execute', 'connect'];

export function canGive(action: Action, errno: Errno | undefined): boolean {
  if (errno === 'EAGAIN') return WITH_EAGAIN.includes(action);
  if (errno === 'EACCES') return !NEVER_EACCES.includes(action);
  if (errno === 'EROFS') return !NEVER_EROFS.includes(action) && !namesNoOperand(action);
  return true;
}

/** Whether credentials can be behind an errno that mostly has other causes. */
export function isOfCredentials(action: Action, errno: Errno | undefined, path: string | undefined): boolean {
  if (errno === 'EAGAIN') return WITH_EAGAIN.includes(action);
  if (errno === 'EINVAL') return WITH_EINVAL.includes(action);
  if (errno === 'ENOENT') return /^\/dev\/(?!shm\/|fd\/|std|null|log$|tcp\/)/.test(path ?? '');
  return true;
}

/** Programs whose work is to start another as some user. */
export const changesUser = (program = ''): boolean => /^(?:su|runuser|sudo|su-exec|gosu|setpriv|login)$/.test(program);
