import { render, type JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { Arch } from '../../syscalls/api/index.js';
import { labs, OPENING } from './content.js';
import { keepDraft } from './drafts.js';
import { Editor } from './editor.js';
import { fromFragment, toFragment, type Shared } from './link.js';
import { Automaton } from './panels/automaton.js';
import { Files } from './panels/files.js';
import { Grading } from './panels/grading.js';
import { Handout } from './panels/handout.js';
import { Help } from './panels/help.js';
import { Namespaces } from './panels/namespaces.js';
import { Pasted } from './panels/pasted.js';
import { Systems } from './panels/systems.js';
import { Tasks } from './panels/tasks.js';
import { Timeline } from './panels/timeline.js';
import { Toolbar } from './toolbar.js';
import { useJob } from './use-job.js';
import type { Moment } from './worker/session.js';

const END = Number.MAX_SAFE_INTEGER;
/** The step of the opening example at which root comes back. */
const OPENING_LINE = OPENING.text.split('\n').indexOf('main: setuid(0)') + 1;
/** Browsers refuse to rewrite the address at the speed of typing. */
const SAVE_DELAY_MS = 150;

function Playground(): JSX.Element {
  // The place is kept as a line, because steps come and go above it while the text is edited.
  const [shared, setShared] = useState<Shared>(
    () => fromFragment(location.hash) ?? { text: OPENING.text, line: String(OPENING_LINE) },
  );
  const change = (fields: Partial<Shared>): void => setShared((old) => ({ ...old, ...fields }));
  const { text, system, kernel, libc } = shared;
  const line = /^\d+$/.test(shared.line ?? '') ? Number(shared.line) : END;
  const setLine = (number: number): void => change({ line: String(number) });
  const picked =
    system && system !== 'linux' ? { system } : { system, kernel, libc, arch: shared.arch as Arch | undefined };
  const { value, error } = useJob('view', text, picked, line);
  const { kind = 'scenario', analysis, moment } = value ?? {};
  const overrides = analysis?.fallbackArch ? { ...picked, arch: analysis.fallbackArch } : picked;
  const steps = analysis?.steps ?? [];
  const lines = [...new Set(steps.map((step) => step.line))];
  const position = lines.filter((each) => each <= line).length;
  const goTo = (target: number): void => setLine(lines[Math.min(target, lines.length) - 1] ?? 0);

  const open = (next: Shared): void => {
    if (next.text !== text) keepDraft(shared);
    setShared(next);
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
  const isLinux = moment?.isLinux ?? (system ?? 'linux') === 'linux';
  const tabs = [
    ...(lab ? ['Grade'] : []),
    'State',
    ...(isLinux ? ['Files', 'Versions'] : []),
    'Systems',
    'Automaton',
    'Help',
  ];
  const tab = tabs.find((name) => name === shared.tab) ?? tabs[0];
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
      <Toolbar
        shared={shared}
        isLinux={isLinux}
        fallbackArch={analysis?.fallbackArch}
        onChange={setShared}
        onOpen={openAsNewPage}
      />
      <main class={lab?.handout ? 'with-handout' : ''}>
        {lab?.handout && <Handout markdown={lab.handout} />}
        <div class="column">
          <Editor
            text={text}
            analysis={analysis}
            currentLine={lines[position - 1]}
            onChange={(edited) => change({ text: edited })}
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
          <div class="stepper" hidden={kind !== 'scenario'}>
            <button onClick={() => goTo(position - 1)} aria-disabled={position === 0} aria-keyshortcuts="F7">
              ◀ Back <kbd>F7</kbd>
            </button>
            <input
              type="range"
              aria-label="Step"
              min={0}
              max={lines.length}
              value={position}
              onInput={({ currentTarget }) => goTo(currentTarget.valueAsNumber)}
            />
            <output>
              {position} / {lines.length}
            </output>
            <button onClick={() => goTo(position + 1)} aria-disabled={position === lines.length} aria-keyshortcuts="F8">
              Forward ▶ <kbd>F8</kbd>
            </button>
          </div>
        </div>
        {kind !== 'scenario' ? (
          <div class="column panels">
            <Pasted shared={shared} isLog={kind === 'log'} onChange={setShared} onOpen={openAsNewPage} />
          </div>
        ) : (
          <div class="column panels">
            {moment && <Explanation moment={moment} />}
            <nav aria-label="Views">
              {tabs.map((name) => (
                <button aria-pressed={name === tab} onClick={() => change({ tab: name })}>
                  {name}
                </button>
              ))}
            </nav>
            {moment && tab === 'State' && (
              <>
                <Namespaces moment={moment} />
                <Tasks moment={moment} />
              </>
            )}
            {moment && tab === 'Files' && <Files text={text} overrides={overrides} line={line} moment={moment} />}
            {moment && tab === 'Versions' && (
              <Timeline
                text={text}
                overrides={overrides}
                moment={moment}
                onPick={(version) => change({ kernel: version })}
              />
            )}
            {moment && tab === 'Systems' && <Systems text={text} overrides={overrides} scenario={moment.scenario} />}
            {moment && caller && tab === 'Automaton' && <Automaton system={moment.choice} task={caller} />}
            {lab && tab === 'Grade' && <Grading lab={lab} answer={text} />}
            {tab === 'Help' && <Help />}
          </div>
        )}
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
