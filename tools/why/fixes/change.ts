import type { FileSpec } from '../../../syscalls/api/index.js';
import { Settings, type Setting, type Trial, type Volume } from '../subject.js';

/** How much a change gives away. Fixes are shown in this order. */
export const COST = { limit: 1, file: 2, group: 3, mount: 3, user: 4, capability: 6, host: 7, root: 9 };

/** Something that a user could do to the input or the host. */
export interface Change {
  /** In the input's language. What is to be typed stands in backticks. */
  readonly text: string;
  readonly cost: number;
  readonly add?: readonly (readonly [key: string, value: string, volume?: Volume])[];
  readonly remove?: readonly Setting[];
  readonly edits?: Readonly<Record<string, FileSpec>>;
  readonly sysctls?: Readonly<Record<string, number | string>>;
  readonly programCaps?: string;
}

/** What would get a refused call past the rule that it broke. */
export interface Need {
  readonly capabilities: readonly string[];
  /** The file that refused, and the setting that brought it. */
  readonly file?: { readonly path: string; readonly isDirectory: boolean; readonly setting: Setting | undefined };
  /** Its owner as `UID:GID`, and its group, as the process sees them. */
  readonly owner?: string;
  readonly group?: number;
  readonly hostGroup?: number;
  /** The setting that made a mount read-only. */
  readonly readOnly?: Setting;
  /** Network sysctls, with the values that would do. */
  readonly sysctls: Readonly<Record<string, string>>;
  /** A resource limit, such as `NICE`, and the value that would do. */
  readonly limit?: readonly [name: string, value: number];
  /** The absolute paths that the step names. */
  readonly paths: readonly string[];
  /** The process's own IDs, as it sees them. */
  readonly self: { readonly uid: number; readonly gid: number };
}

export function applied(
  trial: Trial,
  { add = [], remove = [], edits = {}, sysctls, programCaps, text }: Change,
): Trial {
  const kept = trial.settings.list.filter(
    (setting) => !remove.some(({ line, text }) => setting.line === line && setting.text === text),
  );
  const added = add.map(([key, value, volume]) => ({ key, value, volume, text, file: '', line: 0 }));
  const merged = Object.entries(edits).map(([path, edit]) => [path, { ...trial.edits[path], ...edit }] as const);
  return {
    settings: new Settings([...kept, ...added]),
    options: { ...trial.options, sysctls: { ...trial.options.sysctls, ...sysctls } },
    notes: trial.notes.copy(),
    edits: { ...trial.edits, ...Object.fromEntries(merged) },
    programCaps: programCaps ?? trial.programCaps,
  };
}

/** Two changes as one. */
export function together(first: Change, second: Change): Change {
  return {
    ...{
      ...first,
      ...second,
      text: `${first.text}, and ${second.text}`,
      cost: Math.max(first.cost, second.cost) + 0.5,
    },
    add: [...(first.add ?? []), ...(second.add ?? [])],
    remove: [...(first.remove ?? []), ...(second.remove ?? [])],
    edits: { ...first.edits, ...second.edits },
    sysctls: { ...first.sysctls, ...second.sysctls },
  };
}
