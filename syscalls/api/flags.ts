import type { Capability } from '../../kernel/capabilities.js';

/** A number, or constants by name as in C: `'O_RDONLY'`, `'R_OK|W_OK'`. */
export type Flags = number | bigint | string;

/** Text whose capabilities all exist; `never` if one is misspelt. Text that is known only at run time passes. */
export type Spelt<Text> = Text extends `${infer First}|${infer Rest}`
  ? [Spelt<First>] extends [never]
    ? never
    : [Spelt<Rest>] extends [never]
      ? never
      : Text
  : Text extends ` ${infer Name}` | `${infer Name} `
    ? [Spelt<Name>] extends [never]
      ? never
      : Text
    : Text extends `CAP_${infer Name}`
      ? string extends Name
        ? Text
        : Text & Capability
      : Text;
