import { render, type JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { Arch } from '../../syscalls/api/index.js';
import { labs, OPENING } from './content.js';
import { Editor } from './editor.js';
import { fromFragment, toFragment, type Shared } from './link.js';
import { Automaton } from './panels/automaton.js';
import { Grading } from './panels/grading.js';
import { Namespaces } from './panels/namespaces.js';
import { Tasks } from './panels/tasks.js';
import { Timeline } from './panels/timeline.js';
import { Toolbar } from './toolbar.js';
import { useJob } from './use-job.js';
import type { Moment } from './worker/session.js';

type Tab = 'State' | 'Versions' | 'Automaton' | 'Grade';

const END = Number.MAX_SAFE_INTEGER;
/** The step of the opening example at which root comes back. */
const OPENING_LINE = OPENING.text.split('\n').indexOf('main: setuid(0)') + 1;
/** Browsers refuse to rewrite the address at the speed of typing. */
const SAVE_DELAY_MS = 150;

function Playground(): JSX.Element {
  const [shared, setShared] = useState<Shared>(() => fromFragment(location.hash) ?? { text: OPENING.text });
  // The place is kept as a line, because steps come and go above it while the text is edited.
  const [line, setLine] = useState(shared.text === OPENING.text ? OPENING_LINE : END);
  const [chosenTab, setTab] = useState<Tab>('State');
  const { text, kernel, libc } = shared;
  const overrides = { kernel, libc, arch: shared.arch as Arch | undefined };
  const { value, error } = useJob('view', text, overrides, line);
  const { analysis, moment } = value ?? {};
  const steps = analysis?.steps ?? [];
  const position = steps.filter((step) => step.line <= line).length;
  const goTo = (target: number): void => setLine(steps[Math.min(target, steps.length) - 1]?.line ?? 0);

  const open = (next: Shared): void => {
    setShared(next);
    setLine(END);
    setTab(next.lab ? 'Grade' : 'State');
  };
  useEffect(() => {
    const timer = setTimeout(() => history.replaceState(null, '', toFragment(shared)), SAVE_DELAY_MS);
    return () => clearTimeout(timer);
  }, [shared]);
  window.onhashchange = () => open(fromFragment(location.hash) ?? shared);
  window.onkeydown = (event) => {
    const direction = { F7: -1, F8: 1 }[event.key];
    if (!direction) return;
    event.preventDefault();
    goTo(position + direction);
  };

  const lab = labs.find(({ name }) => name === shared.lab);
  const tabs: Tab[] = ['State', 'Versions', 'Automaton', ...(lab ? (['Grade'] as const) : [])];
  const tab = tabs.includes(chosenTab) ? chosenTab : 'State';
  const caller = moment?.tasks.find(({ name }) => name === moment.step?.caller) ?? moment?.tasks[0];
  const messages = [
    ...(error ? [error] : []),
    ...(analysis?.problems ?? []).map((problem) => `Line ${problem.line}: ${problem.message}`),
  ];
  const openAsNewPage = (next: Shared): void => {
    // Back then returns to what was in the editor.
    history.replaceState(null, '', toFragment(shared));
    history.pushState(null, '', toFragment(next));
    open(next);
  };
  return (
    <>
      <Toolbar shared={shared} onChange={setShared} onOpen={openAsNewPage} />
      <main>
        <div class="column">
          <Editor
            text={text}
            analysis={analysis}
            currentLine={steps[position - 1]?.line}
            onChange={(edited) => setShared((old) => ({ ...old, text: edited }))}
            onCursor={setLine}
          />
          <div role="status">
            {messages.slice(0, 3).map((message) => (
              <p class="problem">{message}</p>
            ))}
            {analysis?.notices.map((notice) => (
              <p class="muted">{notice}</p>
            ))}
          </div>
          <div class="stepper">
            <button onClick={() => goTo(position - 1)} aria-disabled={position === 0} aria-keyshortcuts="F7">
              ◀ Back <kbd>F7</kbd>
            </button>
            <input
              type="range"
              aria-label="Step"
              min={0}
              max={steps.length}
              value={position}
              onInput={({ currentTarget }) => goTo(currentTarget.valueAsNumber)}
            />
            <output>
              {position} / {steps.length}
            </output>
            <button onClick={() => goTo(position + 1)} aria-disabled={position === steps.length} aria-keyshortcuts="F8">
              Forward ▶ <kbd>F8</kbd>
            </button>
          </div>
        </div>
        <div class="column panels">
          {moment && <Explanation moment={moment} />}
          <nav aria-label="Views">
            {tabs.map((name) => (
              <button aria-pressed={name === tab} onClick={() => setTab(name)}>
                {name}
              </button>
            ))}
          </nav>
          {moment && tab === 'State' && (
            <>
              <Tasks moment={moment} />
              <Namespaces moment={moment} />
            </>
          )}
          {moment && tab === 'Versions' && (
            <Timeline
              text={text}
              overrides={overrides}
              moment={moment}
              onPick={(picked) => setShared({ ...shared, kernel: picked })}
            />
          )}
          {moment && caller && tab === 'Automaton' && <Automaton version={moment.version} task={caller} />}
          {lab && tab === 'Grade' && <Grading lab={lab} answer={text} />}
        </div>
      </main>
    </>
  );
}

function Explanation({ moment: { step, system } }: { moment: Moment }): JSX.Element {
  return (
    <section class="explanation" aria-live="polite">
      {step ? (
        <p class="call">
          <code>{step.text}</code> <span class={`chip ${step.failed ? 'bad' : 'good'}`}>= {step.result}</span>
        </p>
      ) : (
        <p class="call">The start: one process, run by root.</p>
      )}
      <ul>
        {step?.explanation.map((text) => (
          <li>{text.replaceAll('->', '→')}</li>
        ))}
      </ul>
      <p class="muted">
        {system}
        {step && `. Dispatch entry: ${step.entries.join('; ')}`}
      </p>
    </section>
  );
}

render(<Playground />, document.body);
