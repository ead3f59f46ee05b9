import { alignColumns, markdownTable, markdownText, wrap } from '../text/layout.js';
import type { Comparison, Range } from './compare.js';

interface Layout {
  readonly columns: Range[];
  readonly explanations: [label: string, text: string][];
}

/** A backport gets a column only if no range already shows its results. */
function layOut({ ranges, backports, folded }: Comparison): Layout {
  const columns = [...ranges];
  const explanations: Layout['explanations'] = [];
  const switched = ({ behaviour, on }: Range['causes'][number]): string => (on ? behaviour : `no more ${behaviour}`);
  for (const { first, causes } of ranges) {
    causes.forEach((cause, index) =>
      explanations.push([
        index === 0 ? first : '',
        `${switched(cause)}${cause.on ? `: ${cause.sentence}` : ` (${cause.sentence})`}`,
      ]),
    );
  }
  const stable = new Map<string, string[]>();
  for (const backport of backports) {
    const twin = columns.findLast(({ results }) => String(results) === String(backport.results));
    if (!twin) columns.push(backport);
    const text = `${twin ? `as ${twin.label}` : 'its own column'}, by backport: ${backport.causes.map(switched).join(', ')}`;
    stable.set(text, [...(stable.get(text) ?? []), backport.label]);
  }
  for (const [text, labels] of stable) explanations.push(['stable', `${labels.join(', ')} ${text}`]);
  for (const { label, why } of folded) explanations.push(['left out', `${label}: ${why}`]);
  return { columns, explanations };
}

const alike = ({ ranges }: Comparison): string => `No step differs on ${ranges.map(({ label }) => label).join(', ')}.`;

export function renderTerminal(comparison: Comparison, width: number, bold: (text: string) => string): string[] {
  const { columns, explanations } = layOut(comparison);
  const lines = comparison.name === undefined ? [] : [bold(`scenario ${comparison.name}`)];
  const tableOf = (part: readonly Range[]): string[] =>
    alignColumns([
      ['line', 'step', ...part.map(({ label }) => label)],
      ...comparison.steps.map(({ line, step }, index) => [
        String(line),
        step,
        ...part.map(({ results }) => results[index] ?? ''),
      ]),
    ]);

  if (comparison.steps.length === 0) lines.push(alike(comparison), '');
  // Columns that do not fit go on in a table below.
  for (let start = 0, end = 1; comparison.steps.length > 0 && start < columns.length; start = end++) {
    while (end < columns.length && tableOf(columns.slice(start, end + 1)).every((row) => row.length <= width)) end++;
    const [head = '', ...rows] = tableOf(columns.slice(start, end));
    lines.push(bold(head), ...rows, '');
  }
  const indent = Math.max(0, ...explanations.map(([label]) => label.length)) + 2;
  for (const [label, text] of explanations) {
    lines.push(
      ...wrap(text, Math.max(40, width - indent)).map(
        (part, index) => (index === 0 ? label : '').padEnd(indent) + part,
      ),
    );
  }
  return lines.at(-1) === '' ? lines.slice(0, -1) : lines;
}

export function renderMarkdown(comparison: Comparison): string[] {
  const { columns, explanations } = layOut(comparison);
  const rows = comparison.steps.map(({ line, step }, index) => [
    String(line),
    step,
    ...columns.map(({ results }) => results[index] ?? ''),
  ]);
  return [
    ...(comparison.name === undefined ? [] : [`### ${markdownText(comparison.name)}`, '']),
    ...(rows.length > 0
      ? markdownTable([['line', 'step', ...columns.map(({ label }) => label)], ...rows])
      : [alike(comparison)]),
    '',
    ...explanations.map(([label, text]) => `${label ? `- **${markdownText(label)}**` : '  -'} ${markdownText(text)}`),
  ];
}
