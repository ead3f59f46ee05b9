export interface ExampleEntry {
  readonly name: string;
  readonly text: string;
}

export interface LabEntry extends ExampleEntry {
  /** The text of its lab.json. */
  readonly definition: string;
}

/** The build fills this in from docs/. */
declare const CONTENT: { readonly examples: readonly ExampleEntry[]; readonly labs: readonly LabEntry[] };

export const { examples, labs } = CONTENT;

export const OPENING = examples.find(({ name }) => name === 'saved-uid') as ExampleEntry;
