import type { JSX } from 'preact';
import type { Extent, NamespaceInfo } from '../../../syscalls/api/index.js';
import type { Moment } from '../worker/session.js';

const MAX_DRAWN = 8;
const [WIDTH, ROW, GAP, MARGIN] = [340, 26, 22, 58];

export function Namespaces({ moment }: { moment: Moment }): JSX.Element | null {
  const [initial] = moment.namespaces;
  if (!initial || moment.namespaces.length === 1) return null;
  return (
    <section>
      <h2>User namespaces</h2>
      <ul class="tree">
        <Namespace namespace={initial} moment={moment} />
      </ul>
    </section>
  );
}

function Namespace({ namespace, moment }: { namespace: NamespaceInfo; moment: Moment }): JSX.Element {
  const { id, owner, setgroups } = namespace;
  const members = moment.tasks.filter((task) => task.namespace === id).map(({ name }) => name);
  const mark = (field: string): string => (moment.changed.includes(`namespace ${id} ${field}`) ? 'changed' : '');
  return (
    <li>
      <h3>
        {id === 0 ? 'the host' : `namespace ${id}`} <span class="muted">{members.join(', ') || 'no tasks'}</span>
        {id !== 0 && <span class="badge">owner {owner}</span>}
        {id !== 0 && <span class={`badge ${mark('setgroups')}`}>setgroups: {setgroups}</span>}
      </h3>
      {id !== 0 &&
        (['uid', 'gid'] as const).map((kind) => (
          <figure>
            <figcaption class={mark(`${kind}Map`)}>
              {kind}_map{namespace[`${kind}Map`].length === 0 && ' is not written yet'}
            </figcaption>
            {namespace[`${kind}Map`].length > 0 && <Ranges map={namespace[`${kind}Map`]} />}
          </figure>
        ))}
      <ul>
        {moment.namespaces
          .filter(({ parent }) => parent === id)
          .map((child) => (
            <Namespace key={child.id} namespace={child} moment={moment} />
          ))}
      </ul>
    </li>
  );
}

/** Each side shows the ranges in its own order. Widths grow with the logarithm of the size, or one ID would vanish beside 65536. */
function Ranges({ map }: { map: readonly Extent[] }): JSX.Element {
  const drawn = map.slice(0, MAX_DRAWN);
  const weight = ({ count }: Extent): number => 2 + Math.log10(count);
  const scale = (WIDTH - MARGIN) / drawn.reduce((sum, extent) => sum + weight(extent), 0);
  const left = (extent: Extent, side: 'inside' | 'outside'): number =>
    MARGIN + drawn.reduce((sum, other) => sum + (other[side] < extent[side] ? weight(other) * scale : 0), 0);
  const label = (first: number, count: number): string => (count === 1 ? `${first}` : `${first}–${first + count - 1}`);
  const description = map
    .map(({ inside, outside, count }) => `${label(inside, count)} is host ${label(outside, count)}`)
    .join('; ');
  return (
    <>
      <svg class="ranges" viewBox={`0 0 ${WIDTH} ${2 * ROW + GAP}`} role="img" aria-label={description}>
        <text x={0} y={18} class="side">
          inside
        </text>
        <text x={0} y={ROW + GAP + 18} class="side">
          host
        </text>
        {drawn.map((extent, index) => {
          const [top, bottom, width] = [left(extent, 'inside'), left(extent, 'outside'), weight(extent) * scale - 4];
          return (
            <g class={`range-${index % 4}`}>
              <polygon
                points={`${top},${ROW} ${top + width},${ROW} ${bottom + width},${ROW + GAP} ${bottom},${ROW + GAP}`}
              />
              {(
                [
                  [top, 0, extent.inside],
                  [bottom, ROW + GAP, extent.outside],
                ] as const
              ).map(([x, y, first]) => (
                <>
                  <rect x={x} y={y} width={width} height={ROW} rx={3} />
                  <text
                    x={x + width / 2}
                    y={y + 18}
                    style={{ fontSize: Math.min(14, (1.6 * width) / label(first, extent.count).length) }}
                  >
                    {label(first, extent.count)}
                  </text>
                </>
              ))}
            </g>
          );
        })}
      </svg>
      {map.length > MAX_DRAWN && <p class="muted">{map.length - MAX_DRAWN} more lines are not drawn.</p>}
    </>
  );
}
