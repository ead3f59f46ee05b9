import type { JSX } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { TaskInfo } from '../../../syscalls/api/index.js';
import { useJob } from '../use-job.js';

const CALLS = ['setuid', 'seteuid', 'setreuid', 'setresuid'];

export function Automaton({ system, task }: { system: string; task: TaskInfo }): JSX.Element {
  const [calls, setCalls] = useState(CALLS.slice(0, 2));
  const { value, error } = useJob('automaton', system, calls, task.uid);
  const frame = useRef<HTMLDivElement>(null);

  // The picture holds numbers and call names only; none of the user's text goes into it.
  useLayoutEffect(() => {
    const picture = value && new DOMParser().parseFromString(value.svg, 'image/svg+xml').documentElement;
    picture?.querySelector(`#state-${value?.current}`)?.classList.add('here');
    frame.current?.replaceChildren(...(picture ? [picture] : []));
  }, [value]);

  const toggle = (name: string): void => setCalls(CALLS.filter((call) => calls.includes(call) !== (call === name)));
  return (
    <section>
      <h2>The UIDs of {task.name}: the state with the thick blue border</h2>
      <fieldset aria-label="Calls to draw">
        {CALLS.map((name) => (
          <label>
            <input type="checkbox" checked={calls.includes(name)} onChange={() => toggle(name)} /> {name}
          </label>
        ))}
      </fieldset>
      <div class="automaton" ref={frame} role="img" aria-label={`Automaton of ${calls.join(', ')}`} />
      {!value && <p class="muted">{error ?? 'Drawing…'}</p>}
      <p class="muted">
        {value?.isPartial && 'With more than two IDs in play, only the next call is drawn. '}
        The picture is that of an ordinary task, whose privilege follows its UIDs.
      </p>
    </section>
  );
}
