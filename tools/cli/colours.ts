import { stderr, stdout } from './io.js';

// Colour libraries ask process.stdout as they load, which on a pipe costs more than a small scenario does.
const CODES = {
  bold: [1, 22],
  dim: [2, 22],
  red: [31, 39],
  green: [32, 39],
  yellow: [33, 39],
  cyan: [36, 39],
} as const;

type Palette = Record<keyof typeof CODES, (text: string) => string> & { readonly isOn: boolean };

function paletteFor(output: typeof stdout): Palette {
  const isOn = output.isTerminal && !process.env.NO_COLOR && process.env.TERM !== 'dumb';
  const styles = Object.entries(CODES).map(([name, [open, close]]) => [
    name,
    (text: string) => (isOn ? `\x1b[${open}m${text}\x1b[${close}m` : text),
  ]);
  return { ...Object.fromEntries(styles), isOn } as Palette;
}

export const paint = paletteFor(stdout);
export const paintError = paletteFor(stderr);
