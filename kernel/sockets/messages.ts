// Whose IDs a message carries, and which a sender may claim.

import type { Call } from '../call.js';
import { holds } from '../credentials.js';
import { InputError, NotModelledError } from '../errors.js';
import type { IdKind, KernelId, NamespaceId } from '../ids.js';
import { Refusal, type Outcome } from '../outcome.js';
import { capable, checkCapable, lack, requireMapped } from '../privilege.js';
import { entry, type Task } from '../state.js';
import { findReceiver } from './addresses.js';
import { checkWouldHear } from './connections.js';
import { bindIfPassing, checkState, isOpen, updateSocket, type LocalSocket, type Sender } from './socket.js';

/** The least that any version queues before a sender has to wait. */
const MAX_QUEUED = 10;

/** SCM_CREDENTIALS, with IDs as the sender's namespace has them. */
export interface Claim {
  readonly task: Outcome<Task>;
  readonly uid: NamespaceId;
  readonly gid: NamespaceId;
}

export function rejectEarlyMessages(call: Call): void {
  if (!call.has('local-messages-known')) throw new NotModelledError('messages on local sockets before Linux 3.12');
}

/** Linux's scm_check_creds. */
export function checkClaim(call: Call, claim: Claim): Outcome<Sender> {
  const uid = requireMapped(call, 'uid', claim.uid);
  if (uid instanceof Refusal) return uid;
  const gid = requireMapped(call, 'gid', claim.gid);
  if (gid instanceof Refusal) return gid;
  const { task } = claim;
  const isOwnProcess = !(task instanceof Refusal) && task.process === call.task.process;
  const { owner } = entry(call.state.ownedNamespaces, call.task.namespaces.pid);
  const what = "Claiming another process's PID";
  return (
    (isOwnProcess ? undefined : checkCapable(call, 'CAP_SYS_ADMIN', owner, what, 'its PID namespace')) ??
    checkClaimedId(call, 'uid', uid, claim.uid) ??
    checkClaimedId(call, 'gid', gid, claim.gid) ??
    (task instanceof Refusal ? task : { uid, gid })
  );
}

function checkClaimedId(call: Call, kind: IdKind, id: KernelId, given: NamespaceId): Refusal | undefined {
  const capability = kind === 'uid' ? 'CAP_SETUID' : 'CAP_SETGID';
  const isAllowed = holds(call.ids(kind), id) || capable(call, capability);
  return call.refuseIf(!isAllowed, 'EPERM', 'claimed-id', () => ({ kind, id: given, lack: lack(call, capability) }));
}

export function sendToPeer(call: Call, socket: LocalSocket, claimed?: Sender): Outcome {
  if (socket.type === 'datagram') bindIfPassing(call, socket);
  const unconnected = checkState(call, socket.peer !== undefined, 'ENOTCONN', 'it is not connected');
  if (unconnected) return unconnected;
  const peer = entry(call.state.sockets, socket.peer as number);
  if (!isOpen(call.state, peer)) throw new NotModelledError('sending on a socket whose peer is closed');
  return deliver(call, socket, peer, claimed);
}

export function sendTo(call: Call, socket: LocalSocket, address: string): Outcome {
  if (socket.type === 'stream') throw new NotModelledError('sendto with an address on a stream socket');
  bindIfPassing(call, socket);
  const receiver = findReceiver(call, socket, address);
  return receiver instanceof Refusal ? receiver : deliver(call, socket, receiver);
}

/** Linux's maybe_add_creds. It takes the real IDs, where SO_PEERCRED gives the effective ones. */
function deliver(call: Call, socket: LocalSocket, receiver: LocalSocket, claimed?: Sender): Outcome {
  const refusal = checkWouldHear(call, socket, receiver);
  if (refusal) return refusal;
  if (receiver.messages.length >= MAX_QUEUED) throw new NotModelledError(`more than ${MAX_QUEUED} unread messages`);
  const { uid, gid } = call.credentials;
  const mayBeWanted = socket.passesCredentials || receiver.passesCredentials || receiver.listener !== undefined;
  const sender = claimed ?? (mayBeWanted ? { uid: uid.real, gid: gid.real } : undefined);
  updateSocket(call, receiver, { messages: [...receiver.messages, sender] });
  return 0;
}

/** Takes the oldest message. Undefined if it carries no IDs. */
export function receive(call: Call, socket: LocalSocket): Outcome<Sender | undefined> {
  const isStream = socket.type === 'stream';
  const unconnected = checkState(call, !isStream || socket.peer !== undefined, 'EINVAL', 'it is not connected');
  if (unconnected) return unconnected;
  const peer = isStream ? entry(call.state.sockets, socket.peer as number) : undefined;
  const isEmpty = socket.messages.length === 0;
  if (peer && !isOpen(call.state, peer) && (isEmpty || peer.messages.length > 0))
    throw new NotModelledError('the end of a connection');
  if (isEmpty) throw new InputError('recvmsg would have to wait, because no message has come');
  const [sender, ...messages] = socket.messages;
  updateSocket(call, socket, { messages });
  return sender;
}
