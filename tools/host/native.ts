import type Koffi from 'koffi';

declare const require: (name: string) => unknown;

let loaded: typeof Koffi | null | undefined;

/** The way to C functions. It is an optional package and slow to load, so it is loaded on first use; null without it. */
export function koffi(): typeof Koffi | null {
  try {
    return (loaded ??= process.platform === 'linux' ? (require('koffi') as typeof Koffi) : null);
  } catch {
    return (loaded = null);
  }
}

type Getxattr = (path: string, name: string, value: Buffer, size: number) => number;
let getxattr: Getxattr | undefined;

export function nativeGetxattr(): Getxattr | undefined {
  return (getxattr ??= koffi()?.load(null).func('long lgetxattr(const char *, const char *, void *, size_t)') as
    Getxattr | undefined);
}
