const BITS = 4;
const WIDTH = 1 << BITS;
const SHORT = 8;

type Pair<Value> = readonly [name: string, value: Value];

/** An immutable map from names to values: a short list, which splits by hash as it grows. */
export class Names<Value> {
  private static readonly nothing = new Names<never>([], undefined);

  private constructor(
    private readonly pairs: readonly Pair<Value>[],
    private readonly parts: readonly Names<Value>[] | undefined,
  ) {}

  static empty<Value>(): Names<Value> {
    return Names.nothing;
  }

  get(name: string): Value | undefined {
    let { pairs, parts } = this;
    for (let bits = parts ? hash(name) : 0; parts; bits >>>= BITS)
      ({ pairs, parts } = parts[bits % WIDTH] as Names<Value>);
    for (const pair of pairs) if (pair[0] === name) return pair[1];
    return undefined;
  }

  with(name: string, value: Value, shift = 0): Names<Value> {
    if (this.parts) {
      const index = (hash(name) >>> shift) % WIDTH;
      return new Names([], this.parts.with(index, (this.parts[index] as Names<Value>).with(name, value, shift + BITS)));
    }
    const pairs = [...this.pairs.filter(([other]) => other !== name), [name, value] as const];
    if (pairs.length <= SHORT || shift === 32) return new Names(pairs, undefined);
    const split = new Names<Value>([], Array<Names<Value>>(WIDTH).fill(Names.nothing));
    return pairs.reduce((names, pair) => names.with(...pair, shift), split);
  }

  entries(): readonly Pair<Value>[] {
    return this.parts?.flatMap((part) => part.entries()) ?? this.pairs;
  }
}

/** FNV-1a. */
function hash(name: string): number {
  let bits = 0x811c9dc5;
  for (let index = 0; index < name.length; index++) bits = Math.imul(bits ^ name.charCodeAt(index), 0x01000193);
  return bits >>> 0;
}
