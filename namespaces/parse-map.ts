import type { Call } from '../kernel/call.js';
import { MINUS_ONE, type Extent } from '../kernel/ids.js';
import type { Outcome, Refusal } from '../kernel/outcome.js';
import { asCString } from '../kernel/text.js';

export const SMALL_MAP_LINES = 5;
const MAX_LINES = 340;

// Linux reads a missing number as 0, and "1 2 " fails later for its empty range. The errno is the same.
const LINE = /^[ \t\v\f\r]*(\d+)[ \t\v\f\r]+(\d+)[ \t\v\f\r]+(\d+)[ \t\v\f\r]*$/;

/** Reads the text of an ID map. The `outside` IDs are still those of the parent namespace. */
export function parseMap(call: Call, text: string): Outcome<Extent[]> {
  const lines = asCString(text).replace(/\n$/, '').split('\n');
  const maxLines = call.has('map-340-lines') ? MAX_LINES : SMALL_MAP_LINES;
  const extents: Extent[] = [];
  for (const [index, line] of lines.entries()) {
    const where = { number: index + 1, line };
    const fields = LINE.exec(line)?.slice(1);
    // A number beyond 32 bits loses its upper ones; Linux does not check.
    const [inside = 0, outside = 0, count = 0] = fields?.map((digits) => lowBitsOf(call, BigInt(digits))) ?? [];
    const extent = { inside, outside, count };
    const refusal =
      call.refuseIf(index === maxLines, 'EINVAL', 'map-too-many-lines', () => ({ lines: lines.length, maxLines })) ??
      call.refuseIf(!fields, 'EINVAL', 'map-syntax', () => where) ??
      call.refuseIf(count === 0 || Math.max(inside, outside) + count > MINUS_ONE, 'EINVAL', 'map-bad-range', () => ({
        ...where,
        count,
      })) ??
      checkAgainstEarlier(call, extents, extent, line);
    if (refusal) return refusal;
    extents.push(extent);
  }
  return extents;
}

function lowBitsOf(call: Call, number: bigint): number {
  return number >> 64n && call.has('map-numbers-saturate') ? MINUS_ONE : Number(BigInt.asUintN(32, number));
}

function checkAgainstEarlier(
  call: Call,
  earlier: readonly Extent[],
  extent: Extent,
  line: string,
): Refusal | undefined {
  const overlaps = (other: Extent, side: 'inside' | 'outside'): boolean =>
    extent[side] < other[side] + other.count && other[side] < extent[side] + extent.count;
  const clash = earlier.find((other) => overlaps(other, 'inside') || overlaps(other, 'outside'));
  const last = earlier.at(-1);
  const descends = last !== undefined && (extent.inside < last.inside || extent.outside < last.outside);
  const where = { number: earlier.length + 1, line };
  return (
    call.refuseIf(clash !== undefined, 'EINVAL', 'map-overlap', () => ({
      ...where,
      other: earlier.indexOf(clash as Extent) + 1,
      side: overlaps(clash as Extent, 'inside') ? 'inside' : 'outside',
    })) ??
    (call.has('map-lines-any-order') ? undefined : call.refuseIf(descends, 'EINVAL', 'map-out-of-order', () => where))
  );
}
