import type { IdKind } from '../../../syscalls/api/index.js';
import type { Scenario } from '../model.js';
import type { PlayedStep } from '../play.js';

export type IdNames = Readonly<Record<IdKind, ReadonlyMap<number, string>>>;

/** The name of each declared ID; undefined for a scenario that declares none. */
export function idNamesOf({ directives }: Scenario): IdNames | undefined {
  const accounts = directives.flatMap(({ account }) => account ?? []).reverse();
  if (accounts.length === 0) return undefined;
  const ofKind = (wanted: IdKind): [number, string][] =>
    accounts.filter(({ kind }) => kind === wanted).map(({ id, name }) => [id, name]);
  const ownGroups = accounts.filter(({ kind, gid }) => kind === 'uid' && gid === undefined);
  return {
    uid: new Map([[0, 'root'], ...ofKind('uid')]),
    gid: new Map([[0, 'root'], ...ownGroups.map(({ id, name }) => [id, name] as const), ...ofKind('gid')]),
  };
}

const STRING = /("(?:[^"\\]|\\.)*")/;
const PAIR = /(host )?\b(\d+):(\d+)\b/g;
const LABELLED = /(host )?\b(UID|GID|group to|set-user-ID to|set-group-ID to) (\d+)\b/gi;
const GROUP_LIST = /(?<=groups )\d+(?:, \d+)*/g;
const IN_A_ROLE = /^\d+(?= is (?:none|only))|(?<=\b(?:real|effective|saved|is still|saved one,) )\d+\b/g;

/** A step's explanation, with declared users and groups by name. Numbers from inside a user namespace stay bare. */
export function explain({ result, before }: PlayedStep, names: IdNames | undefined): readonly string[] {
  if (!names) return result.explanation;
  const seesHostIds = before.namespace === 0;
  const named = (kind: IdKind, id: string): string => (names[kind].has(+id) ? `${names[kind].get(+id)} (${id})` : id);
  const all = (kind: IdKind, text: string): string => text.replace(/(?<![\w-])\d+\b/g, (id) => named(kind, id));
  const inWords = (text: string, kind: IdKind): string => {
    const labelled = text
      .replace(PAIR, (whole, host = '', uid: string, gid: string) =>
        (host || seesHostIds) && (names.uid.has(+uid) || names.gid.has(+gid))
          ? `${host}${names.uid.get(+uid) ?? uid}:${names.gid.get(+gid) ?? gid} (${uid}:${gid})`
          : whole,
      )
      .replace(LABELLED, (whole, host = '', label: string, id: string) =>
        host || seesHostIds ? `${host}${label} ${named(/^GID|group/i.test(label) ? 'gid' : 'uid', id)}` : whole,
      );
    if (!seesHostIds) return labelled;
    return labelled.replace(GROUP_LIST, (list) => all('gid', list)).replace(IN_A_ROLE, (id) => named(kind, id));
  };
  return result.explanation.map((line) => {
    const [, change, field] = /^((?:[\w-]+: )?(uid|gid|groups): )/.exec(line) ?? [];
    if (change) return change + all(field === 'uid' ? 'uid' : 'gid', line.slice(change.length));
    const kind = /gid/.test(result.call) ? 'gid' : 'uid';
    return line
      .split(STRING)
      .map((part, index) => (index % 2 === 0 ? inWords(part, kind) : part))
      .join('');
  });
}
