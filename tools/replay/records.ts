import { plainCharacters } from '../scenario/text.js';
import { detached } from './lines.js';

export interface Place {
  readonly file: string;
  readonly line: number;
  readonly time: string | undefined;
}

/** What one line says, or two if strace split a call. */
export interface LogRecord extends Place {
  /** Undefined on a line without one: strace leaves it out while it traces a single task. */
  pid: number | undefined;
  /** A syscall, or `+exit`, `+superseded`, `+attached`, `+cloning` (a clone has begun), `+resumed` or `+unreadable`. */
  readonly name: string;
  readonly args: string;
  /** What follows the `=`. */
  readonly result: string;
  /** The pid to print; `pid` becomes a key that stays the same for as long as the task lives. */
  shownPid?: number;
  /** For a clone, the pid under which its child appears in the log. */
  child?: number;
}

export const CLONES = new Set(['clone', 'clone3', 'fork', 'vfork']);
const ID_CALL = '[gs]et(?:(?:e|re|res|fs)?[ug]id|groups)(?:32)?';
const CREDENTIAL_CALL = new RegExp(`^(?:${ID_CALL}|cap[gs]et|prctl|prlimit64|u?getrlimit|setrlimit|unshare|setns)$`);

// In order: the pid (-f, -Y), clock times (-t, -r), syscall number and address (-n, -i), then the call or notice.
const START =
  /^\s*(?:\[pid\s+(\d+)(?:<[^>]*>)?\]\s*|(?<! {3})(\d{1,7})(?:<[^>]*>)?\s+|(\d{3,7})\s+)?(\d[\d:.]*\s+)?(?:\(\+\s*[\d.]+\)\s+)?(?:\[[ \da-f?]+\]\s+)*(?:(\w+)\(|<\.\.\. (\w+) resumed> ?|(\+\+\+) )/;
const BURIED_START = new RegExp(`\\[pid\\s+\\d+\\]|(?:${ID_CALL}|capset|unshare)\\(.*\\)\\s+= `);
const STRAY_CALL = /\b(prctl|setns|capget|prlimit64)\(.*\)\s+= [-\d]/;
const BULK_CALL = /^(open|write|close|read|newfstatat|fstat)/;
const MAX_NAMES = 1000;
const STRACE_NOTICE = /(?:[\w/.-]*strace: |^)Process (\d+) (attached|detached).*$/;
const UNFINISHED = / ?<(?:unfinished|pid changed to \d+|detached) \.\.\.>$/;

interface Begun extends Place {
  readonly name: string;
  readonly args: string;
}

/** Turns lines into records: joins what strace split, and passes over the traced program's own output. */
export class RecordReader {
  /** How many lines looked like strace's. */
  traceLines = 0;

  private line = 0;
  private interrupted = '';
  private readonly begun = new Map<number | undefined, Begun>();
  private cutOff: { pid: number | undefined; begun: Begun } | undefined;
  private readonly isWanted = new Map<string, boolean>();

  constructor(
    private readonly file: string,
    private readonly emit: (record: LogRecord) => void,
    private readonly isFollowed: (name: string) => boolean,
    /** Collects the names of all calls, which tell whether a filter was at work. */
    private readonly names: Set<string>,
  ) {}

  read(raw: string): void {
    this.line++;
    let text = this.interrupted + raw;
    this.interrupted = '';
    const notice = text.includes('tached') ? STRACE_NOTICE.exec(text) : null;
    if (notice) {
      // strace's own notice lands in the middle of a line, whose rest follows on the next.
      this.interrupted = text.slice(0, notice.index);
      if (notice[2] === 'attached')
        this.emit({ ...this.place(undefined), pid: Number(notice[1]), name: '+attached', args: '', result: '' });
      return;
    }
    let start = START.exec(text);
    if (!start) {
      text = plainCharacters(text);
      start = START.exec(text) ?? START.exec((text = text.slice(Math.max(0, text.search(BURIED_START)))));
    }
    if (start) this.readTraceLine(text, start);
    else if (this.cutOff) this.finishCutOff(text);
    else this.noticeStrayCall(text);
  }

  private noticeStrayCall(text: string): void {
    const name = STRAY_CALL.exec(text)?.[1];
    if (name)
      this.reportUnreadable(
        undefined,
        { ...this.place(undefined), name, args: '' },
        'is in a form that credsim cannot read',
      );
  }

  end(): void {
    this.giveUpCutOff();
    for (const [pid, begun] of this.begun)
      if (/^(set|capset|unshare)/.test(begun.name)) this.reportUnreadable(pid, begun, 'has no result');
  }

  private place(time: string | undefined): Place {
    return { file: this.file, line: this.line, time: time?.trimEnd() };
  }

  private readTraceLine(
    text: string,
    [prefix, bracketed, atMargin, indented, time, called, resumed]: RegExpExecArray,
  ): void {
    this.traceLines++;
    const bare = atMargin ?? indented;
    const name = called ?? resumed;
    // Any call matters if it is refused, which an unfinished one may yet be.
    if (name !== undefined && !this.wants(name) && !resumed && !text.includes('-1 E') && !text.endsWith('...>')) return;
    const pid = (bracketed ?? bare) === undefined ? undefined : Number(bracketed ?? bare);
    let rest = text.slice(prefix.length);
    if (name === undefined) return this.readEnding(pid, time, rest);
    if (!BULK_CALL.test(name)) [rest, time] = [detached(plainCharacters(rest)), time && detached(time)];

    // The rest of a split line comes before any other call.
    if (this.cutOff?.pid === pid) this.giveUpCutOff();
    if (resumed) return this.resume(pid, time, name, rest);
    const begun = { file: this.file, line: this.line, time: time?.trimEnd(), name, args: rest };
    if (rest.endsWith('...>') && UNFINISHED.test(rest)) {
      this.begun.set(pid, { ...begun, args: rest.replace(UNFINISHED, '') });
      if (CLONES.has(name)) this.emit({ ...begun, pid, name: '+cloning', result: '' });
    } else if (!this.finish(pid, begun) && this.wants(name)) {
      this.giveUpCutOff();
      this.cutOff = { pid, begun };
    }
  }

  private wants(name: string): boolean {
    let isWanted = this.isWanted.get(name);
    if (isWanted === undefined && this.isWanted.size < MAX_NAMES) {
      isWanted = this.isFollowed(name);
      this.names.add(detached(name));
      this.isWanted.set(detached(name), isWanted);
    }
    return isWanted ?? this.isFollowed(name);
  }

  private resume(pid: number | undefined, time: string | undefined, name: string, rest: string): void {
    // A call can begin with a pid and resume without one, or the other way round, as tasks come and go.
    const candidates = [pid, undefined, ...(pid === undefined || name.startsWith('execve') ? this.begun.keys() : [])];
    const index = candidates.findIndex((key) => this.begun.get(key)?.name === name);
    const begun = index < 0 ? undefined : this.begun.get(candidates[index]);
    if (!begun) return this.reportUnreadable(pid, { ...this.place(time), name, args: '' }, 'has lost its first half');
    this.begun.delete(candidates[index]);
    if (pid !== undefined && candidates[index] === undefined)
      this.emit({ ...this.place(time), pid, name: '+resumed', args: '', result: '' });
    this.finish(pid ?? candidates[index], { ...this.place(time), name, args: begun.args + rest });
  }

  private finish(pid: number | undefined, { file, line, time, name, args }: Begun): boolean {
    const end = lastEquals(args);
    if (!end) return false;
    this.emit({
      file,
      line,
      time,
      pid,
      name,
      args: args.slice(0, end.index),
      result: args.slice(end.index + end[0].length),
    });
    return true;
  }

  /** The program's output can split a line of strace's in two. */
  private finishCutOff(text: string): void {
    const { pid, begun } = this.cutOff as { pid: number | undefined; begun: Begun };
    if (this.finish(pid, { ...begun, args: begun.args + text })) this.cutOff = undefined;
  }

  private giveUpCutOff(): void {
    if (this.cutOff) this.reportUnreadable(this.cutOff.pid, this.cutOff.begun, 'has no result');
    this.cutOff = undefined;
  }

  private reportUnreadable(pid: number | undefined, { file, line, time, name }: Begun, problem: string): void {
    if (CREDENTIAL_CALL.test(name))
      this.emit({ file, line, time, pid, name: '+unreadable', args: '', result: `this ${name} ${problem}` });
  }

  private readEnding(pid: number | undefined, time: string | undefined, text: string): void {
    const successor = /^superseded by execve in pid (\d+)/.exec(text)?.[1];
    if (!successor) this.begun.delete(pid);
    this.emit({
      ...this.place(time),
      pid,
      name: successor ? '+superseded' : '+exit',
      args: successor ?? '',
      result: '',
    });
  }
}

/** The `) = ` before the result. An earlier one may be inside a string. */
function lastEquals(text: string): { index: number; 0: string } | undefined {
  for (let equals = text.lastIndexOf('='); equals > 0; equals = text.lastIndexOf('=', equals - 1)) {
    let index = equals - 1;
    while (text[index] === ' ' || text[index] === '\t') index--;
    if (text[index] !== ')') continue;
    const match = /^\)\s*=\s*(?=[-\d?])/.exec(text.slice(index, equals + 12));
    if (match) return { index, 0: match[0] };
  }
  return undefined;
}
