/** A number, or constants by name as in C: `'O_RDONLY'`, `'R_OK|W_OK'`. */
export type Flags = number | bigint | string;
