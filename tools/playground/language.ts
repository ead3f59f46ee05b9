import type { Completion, CompletionContext, CompletionResult } from '@codemirror/autocomplete';
import { HighlightStyle, StreamLanguage, syntaxHighlighting } from '@codemirror/language';
import { tags } from '@lezer/highlight';
import { ARCHES, BEHAVIOUR_NAMES, CONSTANTS, LIBRARIES, SIGNATURES, SYSTEM_NAMES } from '../../syscalls/api/index.js';
import { DIRECTIVE_NAMES } from '../scenario/parse-directive.js';

const TOKENS: readonly (readonly [RegExp, string])[] = [
  [/^(#.*|\/\/ .*|\/\*.*?\*\/)/, 'comment'],
  [/^"(?:[^"\\]|\\.)*"?/, 'string'],
  [/^[\w-]+(?=\s*:)/, 'labelName'],
  [/^[a-z][\w.]*(?=\s*\()/, 'typeName'],
  [/^[A-Z][A-Z_\d]+\b/, 'atom'],
  [/^-?\d[\w.]*/, 'number'],
];

const language = StreamLanguage.define({
  token(stream) {
    const isFirst = stream.string.slice(0, stream.pos).trim() === '';
    for (const [pattern, style] of TOKENS) if (stream.match(pattern)) return style;
    if (stream.match(/^\w+/)) return isFirst && DIRECTIVE_NAMES.includes(stream.current()) ? 'keyword' : null;
    stream.next();
    return null;
  },
  languageData: { autocomplete: complete, commentTokens: { line: '#' } },
});

const options = (labels: Iterable<string>, type: string, suffix = ''): Completion[] =>
  [...new Set(labels)].map((label) => ({ label, type, apply: label + suffix }));

function complete(context: CompletionContext): CompletionResult | null {
  const word = context.matchBefore(/[\w.-]*/);
  const line = context.state.doc.lineAt(context.pos);
  const before = line.text.slice(0, (word?.from ?? 0) - line.from);
  if (!word || before.includes('#') || /^[-\d]/.test(word.text) || (word.text === '' && !context.explicit)) return null;
  const tasks = [
    'main',
    ...[...context.state.doc.toString().matchAll(/(?:fork|clone)\(\s*([\w-]+)/g)].map(([, name]) => name as string),
  ];
  const calls = [...SIGNATURES].map(([label, { parameters }]) => ({
    label,
    type: 'function',
    detail: `(${parameters.join(', ')})`,
    apply: `${label}(`,
  }));
  const byPlace: readonly (readonly [RegExp, () => Completion[]])[] = [
    [/^\s*$/, () => [...options(tasks, 'variable', ': '), ...options(DIRECTIVE_NAMES, 'keyword', ' '), ...calls]],
    [/^\s*system\s+$/, () => options(SYSTEM_NAMES, 'constant')],
    [/^\s*arch\s+$/, () => options(ARCHES, 'constant')],
    [/^\s*libc\s+$/, () => options(Object.keys(LIBRARIES), 'constant')],
    [/^\s*behaviou?r\s+$/, () => options(BEHAVIOUR_NAMES, 'constant')],
    [/:\s*$/, () => calls],
    [/\([^")]*$/, () => [...options(CONSTANTS.keys(), 'constant'), ...options(tasks, 'variable')]],
  ];
  const found = byPlace.find(([pattern]) => pattern.test(before));
  return found ? { from: word.from, options: found[1](), validFor: /^[\w.-]*$/ } : null;
}

export const scenarioLanguage = [
  language,
  syntaxHighlighting(
    HighlightStyle.define([
      { tag: tags.comment, color: 'var(--muted)' },
      { tag: tags.labelName, fontWeight: '700' },
      { tag: tags.typeName, color: 'var(--accent)' },
      { tag: [tags.keyword, tags.atom], color: 'var(--purple)' },
      { tag: [tags.string, tags.number], color: 'var(--teal)' },
    ]),
  ),
];
