import type { IdKind } from '../ids.js';
import { quote, type FileFacts, type Path } from './file-words.js';
import type { Wording } from './wording.js';
import { lacks, upper, type Lack } from './words.js';

export const socketReasons = {
  'socket-state': (v: { problem: string }) => `The socket is not fit for this call: ${v.problem}.`,
  'address-in-use': (v: Path & { isFile: boolean }) =>
    v.isFile
      ? `${quote(v)} exists already. bind makes a new file, and one that an earlier server left must be removed first.`
      : `Another socket in this network namespace has the name ${quote(v)}.`,
  'not-a-socket': (v: FileFacts) => `The caller may write ${quote(v)}, but it is no socket.`,
  'nobody-listens': (v: Path & { isInOtherNetwork?: boolean }) =>
    `Credentials allow this, but no socket listens at ${quote(v)}${v.isInOtherNetwork ? ' in this network namespace. The one with that address belongs to another' : ''}.`,
  'socket-has-another-peer': () =>
    'The receiver is connected to a third socket, and hears no other. No privilege helps with that.',
  'socket-has-no-peer': () =>
    'No IDs were recorded for this socket: only listen, socketpair and a connection of streams do that.',
  'claimed-id': (v: { kind: IdKind; id: number; lack: Lack }, say: Wording) =>
    `A sender may claim its real, effective or saved ${upper(v.kind)}. ${say.id(v.kind, v.id)} is none of these, and ${lacks(v.lack, say)}.`,

  'connecting-is-writing': () => 'Connecting or sending to a socket takes the right to write its file.',
  'abstract-socket': (v: { name: string }) =>
    `${JSON.stringify(v.name)} is an abstract name, without owner or mode: anyone in this network namespace can reach it.`,
  'listener-not-known': (v: Path) => `Credentials allow this. Whether a server listens at ${quote(v)} is not known.`,
  'peer-as-it-was': () =>
    'These are the effective IDs that the other side had when it called listen, connect or socketpair. Later changes do not show.',
  'message-without-ids': () =>
    'This message was sent before either side had SO_PASSCRED, so it carries no IDs, and the overflow IDs stand in. Only a message that is sent before accept has them regardless.',
};
