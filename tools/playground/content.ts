export interface ExampleEntry {
  readonly name: string;
  readonly text: string;
}

export interface LabEntry extends ExampleEntry {
  /** The text of its lab.json. */
  readonly definition: string;
  /** Its README.md. */
  readonly handout: string;
}

/** The build fills this in from docs/. */
declare const CONTENT: { readonly examples: readonly ExampleEntry[]; readonly labs: readonly LabEntry[] };

export const { examples } = CONTENT;

/** labs.js holds a teacher's own, which come first. */
const own = (globalThis as { CREDSIM_LABS?: LabEntry[] }).CREDSIM_LABS ?? [];
export const labs = [...own, ...CONTENT.labs.filter(({ name }) => !own.some((lab) => lab.name === name))];

export const OPENING = examples.find(({ name }) => name === 'saved-uid') as ExampleEntry;
