import { setDiagnostics } from '@codemirror/lint';
import { StateEffect, StateField, type EditorState } from '@codemirror/state';
import { Decoration, EditorView, WidgetType, type DecorationSet } from '@codemirror/view';
import { basicSetup } from 'codemirror';
import type { JSX } from 'preact';
import { useEffect, useLayoutEffect, useRef } from 'preact/hooks';
import { scenarioLanguage } from './language.js';
import type { Analysis, StepLine } from './worker/session.js';

interface Props {
  readonly text: string;
  readonly analysis: Analysis | undefined;
  readonly currentLine: number | undefined;
  readonly onChange: (text: string) => void;
  readonly onCursor: (line: number) => void;
}

class ResultChip extends WidgetType {
  constructor(private readonly step: StepLine) {
    super();
  }

  override eq({ step }: ResultChip): boolean {
    return step.result === this.step.result && step.expected === this.step.expected;
  }

  toDOM(): HTMLElement {
    const { result, failed, expected } = this.step;
    const className = `chip ${failed || expected !== undefined ? 'bad' : 'good'}`;
    return Object.assign(document.createElement('span'), {
      className,
      textContent: `${expected === undefined ? '=' : 'really'} ${result}`,
    });
  }
}

const showResults = StateEffect.define<DecorationSet>();
const results = StateField.define<DecorationSet>({
  create: () => Decoration.none,
  update: (old, { effects, changes }) => effects.find((effect) => effect.is(showResults))?.value ?? old.map(changes),
  provide: (field) => EditorView.decorations.from(field),
});

function decorate({ doc }: EditorState, steps: readonly StepLine[], currentLine: number | undefined): DecorationSet {
  const present = steps.filter(({ line }) => line <= doc.lines);
  const chips = present.map((step) =>
    Decoration.widget({ widget: new ResultChip(step), side: 1 }).range(doc.line(step.line).to),
  );
  const current = present
    .filter(({ line }) => line === currentLine)
    .map(({ line }) => Decoration.line({ class: 'current-step' }).range(doc.line(line).from));
  return Decoration.set([...chips, ...current], true);
}

export function Editor(props: Props): JSX.Element {
  const { text, analysis, currentLine } = props;
  const parent = useRef<HTMLDivElement>(null);
  const view = useRef<EditorView>(undefined);
  const latest = useRef(props);
  latest.current = props;

  useLayoutEffect(() => {
    const listener = EditorView.updateListener.of(({ docChanged, state, transactions }) => {
      if (
        !transactions.some((transaction) =>
          ['input', 'delete', 'select', 'undo', 'redo', 'move'].some((kind) => transaction.isUserEvent(kind)),
        )
      )
        return;
      if (docChanged) latest.current.onChange(state.doc.toString());
      latest.current.onCursor(state.doc.lineAt(state.selection.main.head).number);
    });
    const label = EditorView.contentAttributes.of({ 'aria-label': 'Scenario' });
    view.current = new EditorView({
      doc: text,
      parent: parent.current as HTMLElement,
      extensions: [basicSetup, scenarioLanguage, results, listener, label, EditorView.lineWrapping],
    });
    return () => view.current?.destroy();
  }, []);

  // As an edit, so that undo brings back what an example replaced.
  useLayoutEffect(() => {
    const { doc } = (view.current as EditorView).state;
    if (doc.toString() !== text) view.current?.dispatch({ changes: { from: 0, to: doc.length, insert: text } });
  }, [text]);

  useEffect(() => {
    const editor = view.current as EditorView;
    const { doc } = editor.state;
    const diagnostics = (analysis?.problems ?? [])
      .filter(({ line }) => line <= doc.lines)
      .map(({ line, column, message }) => {
        const { from, to } = doc.line(line);
        return { from: Math.max(from, Math.min(from + column - 1, to - 1)), to, severity: 'error' as const, message };
      });
    editor.dispatch(setDiagnostics(editor.state, diagnostics), {
      effects: showResults.of(decorate(editor.state, analysis?.steps ?? [], currentLine)),
    });
    if (
      currentLine &&
      currentLine <= doc.lines &&
      !editor.hasFocus &&
      editor.scrollDOM.scrollHeight > editor.scrollDOM.clientHeight
    ) {
      editor.scrollDOM.scrollTop =
        editor.lineBlockAt(doc.line(currentLine).from).top - editor.scrollDOM.clientHeight / 2;
    }
  }, [analysis, currentLine]);

  return <div class="editor" ref={parent} />;
}
