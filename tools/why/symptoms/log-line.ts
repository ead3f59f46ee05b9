// Takes off what a logger puts around a message.

import { plainCharacters } from '../../input/text.js';
import { withoutMarkup, withoutRecord } from './markup.js';

export interface LogLine {
  readonly message: string;
  readonly speaker: string | undefined;
  readonly program: string | undefined;
}

/** Of a mail, or of output that is shown in a comment below its command. */
const QUOTATION = /^(?:> ?){1,4}|^(?:#|\/\/) ?(?:→|[-=]?>) /;
const COMPOSE = /^\s{0,8}([A-Za-z][\w.-]{0,80}) {1,40}\|(?: |$)/;
const KUBECTL = /^\[pod\/[\w.-]{1,253}\/([\w-]{1,63})\] /;
const JOURNAL =
  /^\s{0,8}(?:\p{L}{3,5}\.? [ \d]\d [\d:.]{8,15}|\d{4}-\d\d-\d\dT\S{8,30}|\[ *[\d.]+\])(?: [\w.-]{1,64})? (\(?[\w.@/-]{1,64}\)?)(?:\[\d+\]|(?<=^\p{L}.*)): /u;
const TAG = /^\s{0,8}(?:[a-z][\w.-]{0,63} (?=systemd\[))?(\(?[\w.@-]{1,64}\)?)\[\d+\]: /;
const TIMESTAMP = /^\[?\d{4}[-/]\d\d[-/]\d\d[T ][\d:.,]{8,18}(?:Z|[+-]\d\d:?\d\d| UTC)?\]? (?:std(?:out|err) [FP] )?/;
const TIME_OF_DAY = /^\[?\d\d:\d\d:\d\d(?:[.,]\d{1,9})?\]? /;
const BUILD_STEP = /^(?:#\d+ )?\d+\.\d{1,3} /;
const UNIT = /^([\w@.\\:-]{1,200}\.service): /;
const AUTHOR = /^(?:\/[\w./-]{1,200}\/)?-?([a-z][\w.+-]{0,40}): /;
const NO_AUTHOR = /^(?:error|err|fatal|warn|warning|panic|info|debug|note|failed|msg|message|code|errno)$|\.\w+\./;

/** Go's loggers put a stack in the same field, with paths of its own. */
const TRACE_AFTER_ERRNO = /(?<=: (?:permission denied|operation not permitted|read-only file system))\\{1,16}n.*/;

export function readLogLine(line: string): LogLine {
  let rest = withoutMarkup(withoutColours(line).replace(QUOTATION, ''));
  const take = (prefix: RegExp): string | undefined => {
    const match = prefix.exec(rest);
    rest = rest.slice(match?.[0].length ?? 0);
    return match?.[1];
  };
  const container = take(COMPOSE) ?? take(KUBECTL);
  const tag = take(JOURNAL) ?? take(TAG);
  take(TIMESTAMP);
  take(TIME_OF_DAY);
  take(BUILD_STEP);
  const unit = take(UNIT);
  const message = unescaped(withoutRecord(rest)).trim();
  return { message, speaker: container ?? unit, program: authorOf(message) ?? tag };
}

/** A paste often keeps a colour's code and loses or spells out its escape character. */
export function withoutColours(line: string): string {
  return plainCharacters(line).replace(/(?:\\u001b|\\x1b|\\033|\\e|\^\[|\ufffd)?\[\d{1,2}(?:;\d{1,3}){0,4}m/g, '');
}

function authorOf(message: string): string | undefined {
  const name = AUTHOR.exec(message)?.[1];
  return name === undefined || NO_AUTHOR.test(name) ? undefined : name;
}

/** Undoes the escapes of JSON and logfmt, however many layers deep, and those of URLs and HTML. */
function unescaped(text: string): string {
  return text
    .replace(TRACE_AFTER_ERRNO, '')
    .replace(/\\{1,16}(["'/])/g, '$1')
    .replace(/\\{1,16}u(00[2-7][\da-f]|201[89cd])/gi, (_, code: string) => plainCharacters(fromHex(code)))
    .replace(/(?<![A-Z]:)\\{1,16}[nrt]/g, ' ')
    .replace(/&quot;|&#39;|&#x27;/g, '"')
    .replace(/\b(?:http|http\+unix):\/\/((?:%2F[\w.-]{1,100}){1,20})[^\s"']{0,300}/gi, decodedSocket);
}

const fromHex = (code: string): string => String.fromCharCode(parseInt(code, 16));

const decodedSocket = (_: string, path: string): string => `unix://${path.replace(/%2F/gi, '/')}`;
