const BITS = 4;
const MASK = (1 << BITS) - 1;

/** It ends with its last child, since most tables hold an entry or two and every write copies a node. */
type Node = readonly unknown[];

// Arrays of one kind are the quickest to copy, so every node is cut from this one.
const BLANK: Node = Array.from({ length: MASK + 1 });
const EMPTY: Node = BLANK.slice(0, 0);

/**
 * An immutable map from 32-bit unsigned keys to values. A write copies one path of small nodes and
 * shares the rest, so a call costs the same however many tasks exist, and a snapshot is a pointer.
 */
export class Table<Value> {
  private static readonly nothing = new Table<unknown>(EMPTY, 0);

  private constructor(
    private readonly root: Node,
    private readonly shift: number,
  ) {}

  static empty<Value>(): Table<Value> {
    return Table.nothing as Table<Value>;
  }

  get(key: number): Value | undefined {
    if (key >>> this.shift > MASK) return undefined;
    let node: Node | undefined = this.root;
    for (let shift = this.shift; shift > 0 && node; shift -= BITS) {
      node = node[(key >>> shift) & MASK] as Node | undefined;
    }
    return node?.[key & MASK] as Value | undefined;
  }

  /** Setting `undefined` deletes the key. */
  with(key: number, value: Value | undefined): Table<Value> {
    let { root, shift } = this;
    for (; key >>> shift > MASK; shift += BITS) root = above(root);
    return new Table(write(root, shift, key, value) ?? EMPTY, shift);
  }

  /** In order of key. */
  values(): Value[] {
    const found: unknown[] = [];
    collect(this.root, this.shift, found);
    return found as Value[];
  }

  /** The `[old, new]` value of every key that differs. Shared nodes are skipped, not compared. */
  differencesFrom(older: Table<Value>): [Value | undefined, Value | undefined][] {
    const found: [Value | undefined, Value | undefined][] = [];
    const visit = (before: unknown, after: unknown, shift: number): void => {
      if (before === after) return;
      if (shift < 0) return void found.push([before as Value | undefined, after as Value | undefined]);
      for (let index = 0; index <= MASK; index++) {
        visit((before as Node | undefined)?.[index], (after as Node | undefined)?.[index], shift - BITS);
      }
    };
    const shift = Math.max(this.shift, older.shift);
    visit(older.rootAt(shift), this.rootAt(shift), shift);
    return found;
  }

  private rootAt(shift: number): Node {
    return shift > this.shift ? above(this.rootAt(shift - BITS)) : this.root;
  }
}

function collect(node: Node, shift: number, found: unknown[]): void {
  for (let index = 0; index < node.length; index++) {
    const child = node[index];
    if (child === undefined) continue;
    if (shift === 0) found.push(child);
    else collect(child as Node, shift - BITS, found);
  }
}

function above(root: Node): Node {
  return root.length === 0 ? root : withChild(EMPTY, 0, root);
}

/** Gives undefined for a node that has no child left. */
function write(node: Node, shift: number, key: number, value: unknown): Node | undefined {
  const index = (key >>> shift) & MASK;
  const child = shift === 0 ? value : write((node[index] ?? EMPTY) as Node, shift - BITS, key, value);
  return child === undefined ? withoutChild(node, index) : withChild(node, index, child);
}

function withChild(node: Node, index: number, child: unknown): Node {
  const copy = index < node.length ? node.slice() : widened(node, index + 1);
  copy[index] = child;
  return copy;
}

function widened(node: Node, length: number): unknown[] {
  const copy = BLANK.slice(0, length);
  for (let index = 0; index < node.length; index++) copy[index] = node[index];
  return copy;
}

function withoutChild(node: Node, index: number): Node | undefined {
  let { length } = node;
  while (length > 0 && (length - 1 === index || node[length - 1] === undefined)) length--;
  if (length === 0) return undefined;
  const copy = node.slice(0, length);
  if (index < length) copy[index] = undefined;
  return copy;
}
