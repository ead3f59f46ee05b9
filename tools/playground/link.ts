/** All that a link holds. It is kept in the fragment, which a browser never sends to a server. */
export interface Shared {
  readonly text: string;
  readonly system?: string;
  readonly kernel?: string;
  readonly arch?: string;
  readonly libc?: string;
  readonly lab?: string;
  readonly tab?: string;
  /** The line of the step that is shown. */
  readonly line?: string;
  /** For a pasted command, pod or unit: the call to try. */
  readonly try?: string;
}

/** Links are stored by users, so a later format must go on reading this one. */
const FORMAT = '1';
const OPTIONAL = ['system', 'kernel', 'arch', 'libc', 'lab', 'tab', 'line', 'try'] as const;

export function toFragment(shared: Shared): string {
  const chosen = OPTIONAL.flatMap((key) => (shared[key] ? [[key, shared[key]]] : []));
  return `#${new URLSearchParams([['v', FORMAT], ...chosen, ['s', shared.text]])}`;
}

export function fromFragment(fragment: string): Shared | undefined {
  const fields = new URLSearchParams(fragment.replace(/^#/, ''));
  const text = fields.get('s');
  return text === null
    ? undefined
    : { text, ...Object.fromEntries(OPTIONAL.map((key) => [key, fields.get(key) ?? undefined])) };
}
