import { inForceTest } from './behaviours/behaviour.js';
import { kernelBehaviours, type BehaviourName } from './behaviours/index.js';
import { capabilityBit, type CapabilitySet } from './capabilities.js';
import type { Release } from './release.js';

/** What one kernel version does, worked out once from the behaviour table. */
export interface Profile {
  readonly behaviours: ReadonlySet<BehaviourName>;
  /** The capabilities that have a meaning. */
  readonly knownCapabilities: CapabilitySet;
  /** The bits that a capability set can store. */
  readonly storableCapabilities: CapabilitySet;
  /** What root starts with. */
  readonly rootCapabilities: CapabilitySet;
}

const LAST_CAPABILITY: readonly (readonly [BehaviourName, number])[] = [
  ['cap-checkpoint-restore', 40],
  ['cap-perfmon-bpf', 39],
  ['cap-audit-read', 37],
  ['cap-block-suspend', 36],
  ['cap-wake-alarm', 35],
  ['cap-syslog', 34],
  ['capabilities-64-bit', 33],
];

const lowBits = (count: number): CapabilitySet => (1n << BigInt(count)) - 1n;

const ROWS = Object.entries(kernelBehaviours).map(([name, row]) => ({
  name: name as BehaviourName,
  isInForce: inForceTest(row),
}));

/** `behaviours` is an empty set for it to fill. */
export function profileOf(
  version: Release,
  switches: Readonly<Record<string, boolean>>,
  behaviours: Set<BehaviourName>,
): Profile {
  for (const { name, isInForce } of ROWS) {
    if (switches[name] ?? isInForce(version)) behaviours.add(name);
  }

  const known = lowBits(1 + (LAST_CAPABILITY.find(([name]) => behaviours.has(name))?.[1] ?? 31));
  const width = !behaviours.has('capabilities') ? 0 : behaviours.has('capabilities-64-bit') ? 64 : 32;
  const storable = behaviours.has('unused-capabilities-dropped') ? known & lowBits(width) : lowBits(width);

  return {
    behaviours,
    knownCapabilities: known,
    storableCapabilities: storable,
    rootCapabilities: behaviours.has('bounding-set') ? storable : storable & ~capabilityBit.CAP_SETPCAP,
  };
}
