import type { JSX } from 'preact';
import { CAPABILITY_SETS, capabilityNames, describeCapabilities, type TaskInfo } from '../../../syscalls/api/index.js';
import type { Moment } from '../worker/session.js';

export function Tasks({ moment }: { moment: Moment }): JSX.Element {
  const processes = [...new Set(moment.tasks.map(({ process }) => process))];
  return (
    <section>
      <h2>Processes and threads{moment.namespaces.length > 1 && ", with the host's IDs"}</h2>
      <div class="processes">
        {processes.map((leader) => (
          <div class="process" key={leader}>
            {moment.tasks
              .filter(({ process }) => process === leader)
              .map((task) => (
                <Thread key={task.name} task={task} moment={moment} />
              ))}
          </div>
        ))}
      </div>
      {moment.hiddenTasks > 0 && <p class="muted">{moment.hiddenTasks} more tasks are not shown.</p>}
    </section>
  );
}

function Thread({ task, moment }: { task: TaskInfo; moment: Moment }): JSX.Element {
  const mark = (...path: string[]): string =>
    moment.changed.includes([task.name, ...path].join(' ')) ? 'changed' : '';
  const badges = [
    [task.name !== task.process && `thread of ${task.process}`, 'state'],
    [task.state === 'zombie' && 'zombie', 'state'],
    [task.namespace !== 0 && `namespace ${task.namespace}`, 'namespace'],
    [!task.dumpable && 'not dumpable', 'dumpable'],
    [task.noNewPrivs && 'no_new_privs', 'noNewPrivs'],
    [task.securebits !== 0 && `securebits 0x${task.securebits.toString(16)}`, 'securebits'],
    [task.nprocExceeded && 'execve will check the limit', 'nprocExceeded'],
  ] as const;
  const [limit] = task.limit;
  return (
    <article class={`thread ${task.name === moment.step?.caller ? 'caller' : ''} ${task.state}`} data-task={task.name}>
      <h3>
        <span class={mark('state')}>{task.name}</span>
        {badges.map(([text, field]) => text && <span class={`badge ${mark(field)}`}>{text}</span>)}
      </h3>
      <table class="ids">
        <thead>
          <tr>
            <td />
            {moment.idRoles.map((role) => (
              <th scope="col">{role === 'fs' ? 'filesystem' : role}</th>
            ))}
          </tr>
        </thead>
        <tbody>
          {(['uid', 'gid'] as const).map((kind) => (
            <tr>
              <th scope="row">{kind}</th>
              {moment.idRoles.map((role) => (
                <td class={`${mark(kind, role)} ${task[kind][role] === 0 ? 'root' : ''}`}>{task[kind][role]}</td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
      <dl>
        <dt>groups</dt>
        <dd class={mark('groups')}>
          {task.groups.slice(0, 20).join(', ') || 'none'}
          {task.groups.length > 20 && ', …'}
        </dd>
        {(moment.isLinux ? CAPABILITY_SETS.toReversed() : [])
          .filter(
            (set) =>
              set === 'permitted' ||
              set === 'effective' ||
              mark(set) ||
              !/^(none|all)$/.test(describeCapabilities(task[set])),
          )
          .map((set) => (
            <>
              <dt>{set}</dt>
              <dd class={mark(set)}>
                <Capabilities set={task[set]} />
              </dd>
            </>
          ))}
        <dt hidden={!moment.isLinux}>tasks</dt>
        <dd class={mark('limit')} hidden={!moment.isLinux}>
          {task.count} of this user, {limit === Infinity ? 'no limit' : `limit ${limit}`}{' '}
          {limit !== Infinity && (
            <meter
              aria-label="Tasks against the limit"
              class={task.count > limit ? 'over' : ''}
              max={Math.max(limit, 1)}
              value={task.count}
              high={limit - 0.5}
              optimum={0}
            />
          )}
        </dd>
      </dl>
    </article>
  );
}

function Capabilities({ set }: { set: bigint }): JSX.Element {
  const [summary, names] = [describeCapabilities(set), capabilityNames(set)];
  if (names.length <= 8) return <>{set === 0n ? 'no capabilities' : summary}</>;
  return (
    <details>
      <summary>{summary === 'all' ? 'all capabilities' : summary}</summary>
      {names.join(', ')}
    </details>
  );
}
