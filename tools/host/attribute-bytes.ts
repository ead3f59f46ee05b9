// The two extended attributes, as Linux takes and gives them.

import {
  CAPABILITY_ATTRIBUTE,
  parseAcl,
  parseFileCapabilities,
  spellAcl,
  spellFileCapabilities,
} from '../../syscalls/api/index.js';

const words = (values: readonly (number | bigint)[]): Buffer =>
  Buffer.from(Uint32Array.from(values, (value) => Number(BigInt.asUintN(32, BigInt(value)))).buffer);
const TAGS = { owner: 1, uid: 2, owningGroup: 4, gid: 8, mask: 0x10, other: 0x20 } as const;

export function attributeBytes(name: string, text: string): Buffer {
  if (name === CAPABILITY_ATTRIBUTE) {
    const { permitted, inheritable, effective, rootId } = parseFileCapabilities(text);
    const revision = (rootId ? 3 : 2) << 24;
    return words([
      revision | Number(effective),
      permitted,
      inheritable,
      permitted >> 32n,
      inheritable >> 32n,
      ...(rootId ? [rootId] : []),
    ]);
  }
  const acl = parseAcl(text);
  const mask =
    acl.mask ??
    (acl.named.length > 0 ? acl.named.reduce((union, { bits }) => union | bits, acl.owningGroup ?? 0) : undefined);
  const entries = (Object.keys(TAGS) as (keyof typeof TAGS)[]).flatMap((tag) => {
    if (tag === 'uid' || tag === 'gid')
      return acl.named.filter(({ kind }) => kind === tag).flatMap(({ id, bits }) => [TAGS[tag] | (bits << 16), id]);
    const bits = tag === 'mask' ? mask : acl[tag];
    return bits === undefined ? [] : [TAGS[tag] | (bits << 16), -1];
  });
  return words([2, ...entries]);
}

export function attributeText(name: string, bytes: Buffer): string {
  const word = (index: number): number => (bytes.length > 4 * index ? bytes.readUInt32LE(4 * index) : 0);
  if (name === CAPABILITY_ATTRIBUTE) {
    const set = (index: number): bigint => BigInt(word(index)) | (BigInt(word(index + 2)) << 32n);
    return spellFileCapabilities({
      permitted: set(1),
      inheritable: set(2),
      effective: (word(0) & 1) !== 0,
      rootId: word(5),
    });
  }
  const entries = Array.from({ length: bytes.length >> 3 }, (_, index) => ({
    tag: word(2 * index + 1) & 0xffff,
    bits: word(2 * index + 1) >> 16,
    id: word(2 * index + 2),
  }));
  const bitsOf = (tag: number): number | undefined => entries.find((each) => each.tag === tag)?.bits;
  return spellAcl({
    owner: bitsOf(TAGS.owner),
    owningGroup: bitsOf(TAGS.owningGroup),
    mask: bitsOf(TAGS.mask),
    other: bitsOf(TAGS.other),
    named: entries.flatMap(({ tag, id, bits }) =>
      tag === TAGS.uid || tag === TAGS.gid ? [{ kind: tag === TAGS.uid ? 'uid' : 'gid', id, bits } as const] : [],
    ),
  });
}
