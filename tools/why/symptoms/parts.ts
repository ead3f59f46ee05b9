// Takes one message apart.

import { actionInFrames, errorAbove, fieldsAround, isField, isSaidToBeMade, type Neighbours } from './context.js';
import { errnoIn, nearestTo, type NamedErrno, type Span } from './errnos.js';
import type { LogLine } from './log-line.js';
import { idsIn, NO_IDS, pathsIn, portIn, sysctlPathIn, withoutRequest, type NamedPath } from './operands.js';
import { inOwnWords, LAUNCHERS_WORDS } from './own-words.js';
import { isAboutAnError, isHeading, isProse } from './prose.js';
import { inSystemdsWords, retoldStatus } from './statuses.js';
import type { Action, Parts } from './symptom.js';
import {
  canGive,
  changesUser,
  isOfCredentials,
  namesNoOperand,
  namesOtherCall,
  namesOtherThing,
  verbIn,
} from './verbs.js';

export interface ReadMessage {
  readonly parts: Parts;
  /** A `hint` is a failure to write that gives no reason, and a `mention` a person's sentence about an error. */
  readonly kind: 'error' | 'hint' | 'mention';
}

const QUOTED_OPERAND = /^(?::|, (?:cannot|can't|failed to|unable to) \w+) ["'`]?(\/[\w./@+-]{1,200})/;
/** In characters, on each side of an errno. */
const NEAR_WORDS = 100;
const WITH_ID: readonly Action[] = ['chown', 'setuid', 'setgid', 'setgroups'];

export function readMessage({ message, speaker, program }: LogLine, near: Neighbours): ReadMessage | undefined {
  const isSystemds = speaker?.endsWith('.service') === true || /^systemd$|^\(/.test(program ?? '');
  const named = errnoIn(message);
  const special = inSystemdsWords(message, isSystemds) ?? inOwnWords(message, named);
  if (special) return { parts: special, kind: special.status && isHeading(message) ? 'mention' : 'error' };
  const retold = named ? undefined : retoldStatus(message);
  if (retold) return { parts: retold, kind: 'mention' };
  if (!named) return asHint(message, near) ?? asVagueRefusal(message) ?? asComplaint(message);

  const isLaunchers = LAUNCHERS_WORDS.test(message);
  if (named.errno === 'ENOENT' && !isLaunchers && !message.includes('/dev/')) return undefined;
  const parts = throughSocket(asProgramDoes(withContext(message, named, near), program));
  const isMissingProgram = isLaunchers && parts.errno === 'ENOENT';
  if (!isMissingProgram && !isOfCredentials(parts.action, parts.errno, parts.path)) return undefined;
  if (isLaunchers) return { parts: asLaunchers(parts, message), kind: 'error' };
  if (!isProse(message, named) && !isMereClaim(parts, message))
    return { parts: unlessOfNoFile(parts, message), kind: 'error' };
  if (isQuotedByTitle(message)) return { parts: unlessOfNoFile(parts, message), kind: 'mention' };
  // People also say "a read-only file system" of a setting.
  const isTelling =
    named.errno === 'EROFS'
      ? /error|fail|\bgets?\b/i.test(message)
      : named.errno === 'EACCES' || named.errno === 'EPERM';
  // A sentence may quote the error with its path.
  const path = QUOTED_OPERAND.exec(message.slice(named.end))?.[1];
  if (!isTelling) return undefined;
  return { parts: unlessOfNoFile({ errno: named.errno, action: 'unknown', path }, message), kind: 'mention' };
}

/** A title that is a program's own line, with its operand. */
function isQuotedByTitle(message: string): boolean {
  const line = message.replace(/^#{1,6} (?:\[[^\]]{1,80}\]:? ?)*/, '');
  const named = isHeading(message) ? errnoIn(line) : undefined;
  return named !== undefined && !isProse(line, named) && pathsIn(line).some(({ path }) => path.startsWith('/'));
}

/** Programs also say these of sockets, filters and the like. */
const LOOSE_VERBS: readonly Action[] = ['unknown', 'use', 'open', 'create', 'read', 'write', 'remove', 'list'];

/** So that no file is made up for a line that is about something else. */
function unlessOfNoFile(parts: Parts, message: string): Parts {
  const { errno, action, path } = parts;
  if ((errno !== 'EPERM' && errno !== 'EACCES') || !LOOSE_VERBS.includes(action)) return parts;
  // The nearest words tell the call. Those further off may be a logger's, or an outer error's.
  const end = errnoIn(message)?.end ?? message.length;
  const start = Math.max(0, end - NEAR_WORDS);
  const words = blankedOut(message, pathsIn(message)).slice(start, end + NEAR_WORDS);
  const isElsewhere = path === undefined ? namesOtherThing(words) : errno === 'EPERM' && namesOtherCall(words);
  return isElsewhere ? { errno, action: 'unknown', isOfNoFile: true } : parts;
}

export const FAILED_WRITE =
  /(?:unable to|can ?not|can't|could not|couldn't|failed to|failed|error) (?:creat(?:e|ing)|writ(?:e|ing)|sav(?:e|ing)|open(?:ing)?(?=.{0,300} for (?:writ|append)| (?:\w{1,12} ){0,3}["']?\/dev\/| (?:the )?(?:log|pid|lock) ?file))/i;

/** What may follow the path: the use that it was for, and the marks that end a quotation. */
const AFTER_OPERAND = /^["']?(?: for (?:writ|append)\w*| as [\w ]{1,30})?["'`*)\]}.!]{0,6}$/;

/** Only a line that ends with its path, since other words would be another reason. */
function asHint(message: string, near: Neighbours): ReadMessage | undefined {
  const start = message.search(FAILED_WRITE);
  // A sentence may quote the line after a colon.
  const own = message.slice(message.lastIndexOf(': ', start) + 1);
  if (start < 0 || isHeading(message) || isAboutAnError(own) || /^Caused by/i.test(near(1) || near(2)))
    return undefined;
  const last = pathsIn(message).at(-1);
  if (!last?.path.startsWith('/') || last.start < start) return undefined;
  const isAtEnd = AFTER_OPERAND.test(message.slice(last.end));
  if (!isAtEnd || message.slice(start, last.start).includes(': ')) return undefined;
  const parts = partsOf(message, { errno: undefined, start: last.start, end: last.end, isEveryday: false });
  return { parts, kind: 'hint' };
}

/** Servers say the same of a request, so these count only of a file. */
export const VAGUE_REFUSAL =
  /\baccess (?:is |was )?denied\b|\b(?:insufficient|inadequate|not enough|no|lacks?) (?:file |access )?(?:permissions?|privileges|rights)\b|(?:not|n't) have (?:\w+ ){0,2}permissions?\b|\b(?:permissions?|privileges|rights) (?:are|is) (?:insufficient|inadequate|not sufficient)\b|\b(?:unwrite?able|unreadable|not accessible)\b/i;
const OF_A_FILE = /\b(?:file|director(?:y|ies)|dir|folder|disk|drive|volume|unwrite?able)\b/i;

function asVagueRefusal(message: string): ReadMessage | undefined {
  const match = VAGUE_REFUSAL.exec(message);
  if (!match || isAboutAnError(message)) return undefined;
  const span = { start: match.index, end: match.index + match[0].length };
  const parts = partsOf(message, { ...span, errno: undefined, isEveryday: false });
  const isOfFile = parts.path?.startsWith('/') && (parts.action !== 'use' || OF_A_FILE.test(message));
  return isOfFile ? { parts, kind: 'hint' } : undefined;
}

/** Of all that a person may say of a refusal without quoting it, only this tells the call and its operand. */
export const CANNOT_BIND = /\b(?:unable to|can ?not|can't|couldn't|fails? to) (?:bind|listen)\b/i;
export const FIRST_OPEN_PORT = 1024;

function asComplaint(message: string): ReadMessage | undefined {
  const start = message.search(CANNOT_BIND);
  const port = start < 0 ? undefined : portIn(message);
  // After a colon comes a program's own reason, which is then no refusal.
  const hasReason = message.includes(': ', start) || /in use/i.test(message);
  if (port === undefined || port >= FIRST_OPEN_PORT || hasReason) return undefined;
  return { parts: { errno: undefined, action: 'bind-port', port }, kind: 'mention' };
}

/** Anyone may say that something "is not writable". */
const isMereClaim = ({ errno, path }: Parts, message: string): boolean =>
  errno === undefined && path === undefined && !/database|SQLITE|thread|fork/.test(message);

/** What these programs do is known, whatever verb their messages have. */
function asProgramDoes(parts: Parts, program = ''): Parts {
  const isOverLimit =
    parts.errno === 'EAGAIN' && changesUser(program) && ['unknown', 'use', 'open'].includes(parts.action);
  if (isOverLimit) return { errno: parts.errno, action: 'setuid' };
  if (parts.action !== 'open' && parts.action !== 'use') return parts;
  if (program === 'df') return { ...parts, action: 'search' };
  if (/^(?:ls|du|find|tree)$/.test(program)) return { ...parts, action: 'list' };
  return /^(?:cat|head|tail|less|more|grep)$/.test(program) ? { ...parts, action: 'read' } : parts;
}

/** An HTTP client writes a socket's path and the request's as one. */
function throughSocket(parts: Parts): Parts {
  const socket = /^(.*\.sock)\/./.exec(parts.path ?? '')?.[1];
  if (socket === undefined || parts.errno !== 'EACCES') return parts;
  const failure = /(?:docker|podman)\.sock$/.test(socket) ? 'engine-socket' : undefined;
  return { errno: parts.errno, action: 'connect', path: socket, failure };
}

function asLaunchers(parts: Parts, message: string): Parts {
  const program = /\b(?:exec: "|eaccess )([^":]{1,400})[":]/.exec(message)?.[1];
  if (program !== undefined || message.includes('open executable'))
    return { errno: parts.errno, action: 'execute', path: program, isLaunchers: true };
  if (parts.action === 'bind-port') return { ...parts, failure: 'published-port', isLaunchers: true };
  // Only for the working directory does a runtime search as the process. Else it looks for a volume on the host.
  if (parts.action === 'search' && !/chdir|cwd|workdir/i.test(message))
    return { ...parts, action: 'start', failure: 'mount-source', isLaunchers: true };
  // "create" is then the engine's word for what it does to the container.
  const isVague = parts.action === 'unknown' || (parts.action === 'create' && parts.path === undefined);
  return { ...parts, action: isVague ? 'start' : parts.action, isLaunchers: true };
}

function withContext(message: string, named: NamedErrno, near: Neighbours): Parts {
  if (isField(message)) return partsOf(`${message} ${fieldsAround(near)}`, named);
  const own = partsOf(message, named);
  if (!['unknown', 'use', 'open'].includes(own.action)) return own;
  const action = actionInFrames(near);
  if (action && canGive(action, named.errno)) return partsOf(message, named, action);
  if (own.action === 'open' && isSaidToBeMade(own.path, near)) return { ...own, action: 'create' };
  const above = own.action === 'unknown' ? errorAbove(near) : undefined;
  if (above === undefined || errnoIn(above)) return own;
  return partsOf(above, { ...named, start: above.length, end: above.length });
}

function partsOf(message: string, named: NamedErrno, known?: Action): Parts {
  const { errno } = named;
  const sysctl = message.includes('sysctl: ') ? sysctlPathIn(message) : undefined;
  if (sysctl !== undefined) return { errno, action: 'write', path: sysctl };
  const paths = pathsIn(message);
  const verb =
    known ??
    actionOnProcess(paths) ??
    verbIn(blankedOut(message, paths), named, paths.length > 0) ??
    impliedBy(message, paths);
  const { id, gid } = WITH_ID.includes(verb) ? idsIn(message) : NO_IDS;
  if (namesNoOperand(verb)) return { errno, action: verb, id, gid };

  // Either end of a copy may be refused, and mostly it is the new one.
  if (paths.length === 2 && verb !== 'chown' && /\bcopy(?:file|ing)? ['"/]/i.test(message))
    return { errno, action: 'create', path: paths[1]?.path };
  const absolute = paths.filter(({ path }) => path.includes('/') && (paths.length === 1 || !isDescriptor(path)));
  const path = nearestTo(named, absolute.length > 0 ? absolute : paths)?.path;
  if (verb === 'bind-port' || verb === 'connect') return ofSocket(verb, message, named, path);
  if (verb === 'rename' || verb === 'link' || verb === 'symlink') return ofTwoNames(verb, message, named, paths);
  return { errno, action: verb, path, id, gid };
}

/** A program may reach a file through its descriptor, and name both. */
const isDescriptor = (path: string): boolean => /^\/proc\/self\/fd\/\d+$/.test(path);

/** Some files are a process's own settings. */
function actionOnProcess(paths: readonly NamedPath[]): Action | undefined {
  const name = /^\/proc\/\w+\/(\w+)$/.exec(paths.at(-1)?.path ?? '')?.[1] ?? '';
  if (name === 'oom_score_adj') return 'set-limit';
  return ['uid_map', 'gid_map', 'setgroups'].includes(name) ? 'unshare' : undefined;
}

/** So that /etc/bind or /mnt/mount is not taken for a verb. */
function blankedOut(message: string, spans: readonly Span[]): string {
  const blank = (text: string, { start, end }: Span): string =>
    text.slice(0, start) + ' '.repeat(end - start) + text.slice(end);
  return spans.reduce(blank, message);
}

function impliedBy(message: string, paths: readonly NamedPath[]): Action {
  if (paths.length > 1 && message.includes(' -> ')) return 'rename';
  if (paths.length > 0) return 'use';
  return /\bport\b|(?:\d\.\d{1,3}|\*|::\]?):\d|\bsocket\b/i.test(message) && portIn(message) !== undefined
    ? 'bind-port'
    : 'unknown';
}

function ofSocket(verb: 'bind-port' | 'connect', message: string, { errno }: NamedErrno, path?: string): Parts {
  const port = portIn(withoutRequest(message));
  // Some servers say that they cannot connect to the address at which they are to listen.
  const action = message.includes('0.0.0.0') ? 'bind-port' : verb;
  if (port !== undefined && !/\bunix\b|\.sock/i.test(message)) return { errno, action, port };
  if (path === undefined) return { errno, action: verb };
  // A program may "bind a service" or "connect to a database" and fail on a plain file.
  if (!/sock|unix|\b(?:bind|connect|listen)(?:\(|: | E[A-Z])/i.test(message)) return { errno, action: 'use', path };
  return { errno, action: verb === 'bind-port' ? 'bind-path' : verb, path };
}

function ofTwoNames(action: Action, message: string, { errno }: NamedErrno, paths: readonly NamedPath[]): Parts {
  const names = paths.slice(-2).map(({ path }) => path);
  // ln and tar name the new link first; the calls, and those who print them, name it last.
  const [old, made] = /\b(?:ln|tar): /.test(message) ? names.toReversed() : names;
  if (action === 'symlink') return { errno, action, path: made ?? old };
  return { errno, action, path: old, otherPath: made };
}
