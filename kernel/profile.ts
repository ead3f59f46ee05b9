import type { BehaviourName } from './behaviours/index.js';
import {
  behaviourBit,
  behavioursIn,
  hasBehaviour,
  KERNEL_BEHAVIOUR_NAMES,
  type BehaviourMask,
  type Switches,
} from './behaviours/mask.js';
import { capabilityBit, type CapabilitySet } from './capabilities.js';
import type { Release } from './release.js';

/** The behaviours that are in force. */
interface BehaviourSet extends Iterable<BehaviourName> {
  has(name: BehaviourName): boolean;
}

/** What one kernel version does, by the behaviour table. */
export interface Profile {
  readonly behaviours: BehaviourSet;
  /** Unset if it is known to have capabilities and all of today's calls on IDs, which spares the commonest calls some questions. */
  readonly mayBeEarly: boolean;
  /** The capabilities that have a meaning. */
  readonly knownCapabilities: CapabilitySet;
  /** The bits that a capability set can store. */
  readonly storableCapabilities: CapabilitySet;
  /** What root starts with. */
  readonly rootCapabilities: CapabilitySet;
}

const BASICS: readonly BehaviourName[] = ['capabilities', 'filesystem-ids', 'setresuid', 'setresgid', 'ids-32-bit'];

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

function knownCapabilities(behaviours: BehaviourSet): CapabilitySet {
  const last = LAST_CAPABILITY.find(([name]) => behaviours.has(name))?.[1] ?? 31;
  return lowBits(last + 1);
}

function storableCapabilities(behaviours: BehaviourSet): CapabilitySet {
  if (!behaviours.has('capabilities')) return 0n;
  const all = lowBits(behaviours.has('capabilities-64-bit') ? 64 : 32);
  return behaviours.has('unused-capabilities-dropped') ? all & knownCapabilities(behaviours) : all;
}

function rootCapabilities(behaviours: BehaviourSet): CapabilitySet {
  const storable = storableCapabilities(behaviours);
  return behaviours.has('bounding-set') ? storable : storable & ~capabilityBit.CAP_SETPCAP;
}

/** A short run asks about few of the rows, so each is worked out when it is first wanted. */
class VersionBehaviours implements BehaviourSet {
  private readonly answers = new Map<BehaviourName, boolean>();

  constructor(
    private readonly version: Release,
    private readonly switches: Switches,
  ) {}

  has(name: BehaviourName): boolean {
    return this.answers.get(name) ?? this.workOut(name);
  }

  [Symbol.iterator](): Iterator<BehaviourName> {
    return KERNEL_BEHAVIOUR_NAMES.filter((name) => this.has(name)).values();
  }

  private workOut(name: BehaviourName): boolean {
    const answer = hasBehaviour(name, this.version, this.switches);
    this.answers.set(name, answer);
    return answer;
  }
}

export function profileOf(version: Release, switches: Switches): Profile {
  const behaviours = new VersionBehaviours(version, { ...switches });
  return {
    behaviours,
    mayBeEarly: !BASICS.every((name) => behaviours.has(name)) || behaviours.has('setres-any-root-uid'),
    knownCapabilities: knownCapabilities(behaviours),
    storableCapabilities: storableCapabilities(behaviours),
    rootCapabilities: rootCapabilities(behaviours),
  };
}

/** Works nothing out beforehand, and so can tell of every behaviour that an answer depends on. */
export class TracedProfile implements Profile, BehaviourSet {
  readonly behaviours: BehaviourSet = this;
  readonly mayBeEarly = true;
  /** A change to it between two calls makes a kernel go on as another version. */
  inForce: BehaviourMask = 0n;
  private asked: BehaviourMask = 0n;

  has(name: BehaviourName): boolean {
    const bit = behaviourBit(name);
    this.asked |= bit;
    return (this.inForce & bit) !== 0n;
  }

  /** What it has been asked about since the last time. */
  takeAsked(): BehaviourMask {
    const { asked } = this;
    this.asked = 0n;
    return asked;
  }

  [Symbol.iterator](): Iterator<BehaviourName> {
    return behavioursIn(this.inForce).values();
  }

  get knownCapabilities(): CapabilitySet {
    return knownCapabilities(this);
  }

  get storableCapabilities(): CapabilitySet {
    return storableCapabilities(this);
  }

  get rootCapabilities(): CapabilitySet {
    return rootCapabilities(this);
  }
}
