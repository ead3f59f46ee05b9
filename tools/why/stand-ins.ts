// Numbers for the IDs that no input shows. A name keeps its number whatever a fix changes, and two names never share one.

import type { AccountFiles, AccountKind } from './accounts.js';
import type { Setup } from './subject.js';
import type { Possibility } from './worlds/world.js';

export interface UnknownName {
  readonly owner: AccountFiles['owner'];
  readonly kind: AccountKind;
  readonly name: string;
  readonly mayBeFirstUser: boolean;
}

/** For a user of the image's whose very name is unknown. */
export const NAMELESS_ID = 999;

// An image's user is most often the first ordinary one, and a service's is a system account.
export const FIRST_ORDINARY_ID = 1000;
const LAST_IMAGE_SYSTEM_ID = NAMELESS_ID - 1;
const LAST_HOST_SYSTEM_ID = 900;
/** Beyond so many names, the numbers of the ranges would meet. */
const MAX_NAMES = 90;
const FIRST_OVERFLOW_ID = 70_000;

/** The command that shows something inside a container's image. */
export function commandInImage({ settings }: Pick<Setup, 'settings'>, engine: string, words: string): string {
  const [program, ...rest] = words.split(' ');
  const written = settings.value('image');
  const image = /^[\w][\w./:@-]*$/.test(written) ? written : 'IMAGE';
  if (engine === 'containerd')
    return `kubectl run probe --rm -i --restart=Never --image=${image} --command -- ${words}`;
  return [engine, 'run --rm --entrypoint', program, image, ...rest].join(' ');
}

export function standInFor(unknown: UnknownName, setup: Setup): number {
  const { owner, kind, name } = unknown;
  const word = /^[\w][\w.-]*$/.test(name) ? name : 'NAME';
  const lookup = kind === 'user' ? `id ${word}` : `getent group ${word}`;
  const command = owner === 'the image' ? commandInImage(setup, 'docker', lookup) : lookup;
  const [usual, other] = possibilitiesOf(unknown, setup);
  const id = other
    ? setup.world.choose({ name: `the ID of ${name} in ${owner}`, possibilities: [usual, other], command })
    : usual.value;
  const { standIns } = setup.notes;
  const isKnownHere = other?.value === id && owner === 'the host';
  const hostName = owner === 'the host' ? name : undefined;
  if (!isKnownHere && !standIns.has(id)) standIns.set(id, { whose: `the ${kind} ${name}`, command, hostName });
  return id;
}

function possibilitiesOf(unknown: UnknownName, setup: Setup): [Possibility<number>, Possibility<number>?] {
  const { owner, name, mayBeFirstUser } = unknown;
  const having = (value: number, words: string): Possibility<number> => ({ value, clause: `${name} ${words}` });
  const { place, ordinaryPlace } = placeOf(unknown, setup);
  if (place >= MAX_NAMES) return [having(FIRST_OVERFLOW_ID + 2 * place + Number(owner === 'the host'), 'exists')];
  if (owner === 'the host') {
    const usual = having(LAST_HOST_SYSTEM_ID - place, `is not ${FIRST_ORDINARY_ID} on the host`);
    return mayBeFirstUser ? [usual, having(FIRST_ORDINARY_ID, `is ${FIRST_ORDINARY_ID} on the host`)] : [usual];
  }
  const system = having(LAST_IMAGE_SYSTEM_ID - place, 'has another ID in the image');
  if (isSystemAccount(name, setup)) return [system];
  const id = freeOrdinaryId(ordinaryPlace, setup);
  return [having(id, `has ID ${id} in the image`), system];
}

const isSystemAccount = (name: string, { image }: Setup): boolean =>
  image?.accounts.findLast((account) => account.name === name)?.isSystem ?? false;

/** The names that have been asked about in one start, beyond those that all starts share. */
const askedNames = new WeakMap<Setup['notes'], Record<AccountFiles['owner'], Set<string>>>();

/** How many names come before one, and how many of those are an ordinary user's. */
function placeOf({ owner, name }: UnknownName, setup: Setup): { place: number; ordinaryPlace: number } {
  const asked = askedNames.get(setup.notes) ?? { 'the image': new Set(), 'the host': new Set() };
  askedNames.set(setup.notes, asked);
  const names = asked[owner];
  if (names.size === 0) for (const shared of sharedNames(owner, setup)) names.add(shared);
  names.add(name);
  const before = [...names].slice(0, [...names].indexOf(name));
  return { place: before.length, ordinaryPlace: before.filter((each) => !isSystemAccount(each, setup)).length };
}

function sharedNames(owner: AccountFiles['owner'], { image, evidence }: Setup): string[] {
  const isImage = owner === 'the image';
  const built = isImage ? (image?.accounts ?? []).filter(({ id }) => id === undefined) : [];
  const listed = evidence.files.filter(({ side }) => !isImage || side === 'container');
  const names = [...built.map(({ name }) => name), ...listed.flatMap((file) => [file.owner, file.group])];
  return [...new Set(names)].filter((name) => !/^(root|\d+)$/.test(name)).slice(0, MAX_NAMES);
}

function freeOrdinaryId(place: number, { image, evidence }: Setup): number {
  const shown = evidence.accounts.filter(({ side }) => side === 'container');
  const taken = new Set(
    [...(image?.accounts ?? []), ...shown].filter(({ kind }) => kind === 'user').map(({ id }) => id),
  );
  let id = FIRST_ORDINARY_ID;
  for (let toSkip = place; taken.has(id) || toSkip > 0; id++) if (!taken.has(id)) toSkip--;
  return id;
}

/** The range from which systemd picks for DynamicUser=. */
export const FIRST_DYNAMIC_ID = 61184;
export const LAST_DYNAMIC_ID = 65519;
