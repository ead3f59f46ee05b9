import type { Call } from '../../kernel/call.js';
import { SECUREBITS, type KernelCredentials } from '../../kernel/credentials.js';
import { NotModelledError } from '../../kernel/errors.js';
import { checkExecuteBit, checkPermission, findFile, MAY_EXECUTE, MAY_READ, MAY_WRITE } from '../../kernel/files.js';
import { Refusal, type Outcome } from '../../kernel/outcome.js';
import { namespaceRoot } from '../../kernel/privilege.js';
import { openProcFile, type OpenFile } from '../../namespaces/proc-files.js';
import { OPEN } from '../constants.js';

const WANTED_BY_FLAGS = [MAY_READ, MAY_WRITE, MAY_READ | MAY_WRITE];

function noContent(): never {
  throw new NotModelledError('the content of a declared file; use open to test access to it');
}

function openFile(call: Call, path: string, wanted: number): Outcome<OpenFile> {
  const special = openProcFile(call, path, wanted);
  if (special) return special;
  const file = findFile(call, path);
  if (file instanceof Refusal) return file;
  const isBusy =
    (wanted & MAY_WRITE) !== 0 &&
    call.state.running.get(file.inode) !== undefined &&
    !call.has('running-file-is-writable');
  return (
    checkPermission(call, file, wanted) ??
    call.refuseIf(isBusy, 'ETXTBSY', 'file-is-running', () => ({ path })) ?? { read: noContent, write: noContent }
  );
}

export function open(call: Call, path: string, flags: number): Outcome {
  const wanted = WANTED_BY_FLAGS[flags & ~(OPEN.O_CLOEXEC | OPEN.O_NOCTTY | OPEN.O_NONBLOCK)];
  if (wanted === undefined) throw new NotModelledError('open flags other than O_RDONLY, O_WRONLY and O_RDWR');
  const file = openFile(call, path, wanted);
  return file instanceof Refusal ? file : 0;
}

export function read(call: Call, path: string): Outcome<string> {
  const file = openFile(call, path, MAY_READ);
  return file instanceof Refusal ? file : file.read();
}

export function write(call: Call, path: string, text: string): Outcome<number> {
  const file = openFile(call, path, MAY_WRITE);
  return file instanceof Refusal ? file : file.write(text);
}

export function access(call: Call, path: string, mode: number): Outcome {
  const { uid, gid } = call.credentials;
  const file = call.refuseIf((mode & ~7) !== 0, 'EINVAL', 'bad-access-mode', () => ({ mode })) ?? findFile(call, path);
  if (file instanceof Refusal) return file;
  call.noteIf(uid.fs !== uid.real || gid.fs !== gid.real, 'access-uses-real-ids', () => ({}));
  return (
    (mode & MAY_EXECUTE && call.has('execute-needs-an-x-bit') ? checkExecuteBit(call, file) : undefined) ??
    checkPermission(call, file, mode, asRealUser(call)) ??
    0
  );
}

/** Linux's access_override_creds: a set-ID program asks what the user who ran it could do. */
function asRealUser(call: Call): KernelCredentials {
  const own = call.credentials;
  const keepsCapabilities = own.securebits & SECUREBITS.SECBIT_NO_SETUID_FIXUP;
  return {
    ...own,
    uid: { ...own.uid, fs: own.uid.real },
    gid: call.has('filesystem-ids') ? { ...own.gid, fs: own.gid.real } : own.gid,
    effective: keepsCapabilities ? own.effective : own.uid.real === namespaceRoot(call) ? own.permitted : 0n,
  };
}
