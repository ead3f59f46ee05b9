import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { ARCHES } from '../../syscalls/api/index.js';
import { allKernels, allLibraries } from '../compare/targets.js';
import { examples, labs } from './content.js';
import type { Shared } from './link.js';

const CHOICES = {
  kernel: [
    'Kernel',
    allKernels()
      .map(({ first }) => first)
      .reverse(),
  ],
  arch: ['ABI', ARCHES],
  libc: ['C library', ['glibc', 'musl', 'linuxthreads', ...allLibraries().map(({ first }) => first)]],
} as const;

interface Props {
  readonly shared: Shared;
  readonly onChange: (shared: Shared) => void;
  readonly onOpen: (shared: Shared) => void;
}

export function Toolbar({ shared, onChange, onOpen }: Props): JSX.Element {
  const [copied, setCopied] = useState<Shared>();
  const open = ({ currentTarget }: { currentTarget: HTMLSelectElement }): void => {
    const lab = labs.find(({ name }) => name === currentTarget.value);
    const entry = lab ?? examples.find(({ name }) => name === currentTarget.value);
    if (entry) onOpen({ text: entry.text, lab: lab?.name });
  };
  const copy = (): void => void navigator.clipboard?.writeText(location.href).then(() => setCopied(shared));
  const opened = shared.lab ?? examples.find(({ text }) => text === shared.text)?.name ?? '';
  return (
    <header>
      <h1>credsim</h1>
      <label>
        Open
        <select onChange={open} value={opened}>
          <option value="">your own scenario</option>
          {Object.entries({ Examples: examples, Labs: labs }).map(([label, entries]) => (
            <optgroup label={label}>
              {entries.map(({ name }) => (
                <option value={name}>{name.replaceAll('-', ' ')}</option>
              ))}
            </optgroup>
          ))}
        </select>
      </label>
      {(['kernel', 'arch', 'libc'] as const).map((key) => (
        <label>
          {CHOICES[key][0]}
          <select
            name={key}
            value={shared[key] ?? ''}
            onChange={({ currentTarget }) => onChange({ ...shared, [key]: currentTarget.value || undefined })}
          >
            <option value="">as written</option>
            {[...new Set([...CHOICES[key][1], ...(shared[key] ? [shared[key]] : [])])].map((name) => (
              <option>{name}</option>
            ))}
          </select>
        </label>
      ))}
      <span class="actions">
        <button onClick={copy}>{copied === shared ? 'Copied' : 'Copy link'}</button>
        <button onClick={switchTheme}>Light / dark</button>
      </span>
    </header>
  );
}

function switchTheme(): void {
  const { style } = document.documentElement;
  const isDark = style.colorScheme ? style.colorScheme === 'dark' : matchMedia('(prefers-color-scheme: dark)').matches;
  style.colorScheme = isDark ? 'light' : 'dark';
}
