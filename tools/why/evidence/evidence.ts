// What the output of everyday commands shows of the machine on which something was refused.

import type { FileType } from '../../../syscalls/api/index.js';
import type { SourceLine } from '../settings.js';

/** Where a command was run. Undefined if neither its prompt nor the words around it tell. */
export type Side = 'host' | 'container' | undefined;

/** A file, as `ls -l`, `namei -l`, `stat` or `getfacl` shows it. */
export interface ListedFile extends SourceLine {
  /** Absolute if the text shows where the file is. Else as it was listed, such as `data` or `.`. */
  readonly path: string;
  readonly side: Side;
  /** Undefined for `getfacl`, which does not tell. */
  readonly type: FileType | undefined;
  readonly mode: number;
  /** A name or a number. */
  readonly owner: string;
  readonly group: string;
  /** The named entries and the owning group's, as `setfacl -m` takes them; empty if there is an ACL that is not shown. */
  readonly acl?: string;
  /** A directory's default ACL, as `setfacl -d -m` takes it. */
  readonly defaultAcl?: string;
  /** Where a symbolic link leads. */
  readonly target?: string;
}

/** A name with its number, from `id`, `stat`, or a line of /etc/passwd or /etc/group. */
export interface ShownAccount extends SourceLine {
  readonly kind: 'user' | 'group';
  readonly name: string;
  readonly id: number;
  /** A user's primary group. */
  readonly gid?: number;
  /** A group's members. */
  readonly members?: readonly string[];
  readonly side: Side;
}

/** The output of `id`. */
export interface ShownIdentity extends SourceLine {
  readonly name: string | undefined;
  readonly uid: number;
  readonly gid: number;
  readonly groups: readonly number[];
  /** From `id NAME`, which shows an account and not whoever typed it. */
  readonly isOfAccount?: boolean;
  readonly side: Side;
}

/** A line of `mount`, `findmnt`, `df -T`, /proc/mounts, mountinfo or /etc/fstab. */
export interface ShownMount extends SourceLine {
  readonly path: string;
  /** The device, or the share. */
  readonly source?: string;
  readonly type: string;
  readonly options: readonly string[];
  readonly side: Side;
}

/** What bears only on an error's causes. */
export type HintKind =
  // Settings that the text speaks of, outside any document.
  | 'other-user'
  | 'dropped-capabilities'
  | 'added-capabilities'
  | 'working-directory'
  | 'privileged'
  | 'no-new-privs'
  | 'claim'
  | 'fs-group'
  | 'cri-o'
  | 'health-check'
  | 'bound-read-only'
  | 'host-path'
  | 'given-away'
  | 'read-only-root'
  | 'read-only-volume'
  | 'protect-system'
  | 'protected-paths'
  | 'device'
  | 'low-port'
  | 'engine-socket'
  | 'noexec'
  | 'image-build'
  | 'directory-service'
  | 'redirected-sudo'
  | 'stream'
  | 'closed-root'
  // Hosts with rules of their own.
  | 'nas'
  | 'wsl'
  | 'virtualbox'
  | 'lxc'
  | 'no-selinux'
  | 'new-ubuntu'
  | 'old-docker'
  | 'podman'
  | 'podman-compose'
  | 'podman-as-docker';

export type ClueKind =
  | HintKind
  // What refuses calls that credentials allow.
  | 'selinux'
  | 'apparmor'
  | 'seccomp'
  | 'snap'
  | 'nfs'
  | 'smb'
  | 'foreign-file-system'
  | 'docker-desktop'
  | 'task-limit'
  // What tells who starts the process.
  | 'rootless'
  | 'rootful'
  | 'userns-remap'
  | 'user-unit'
  | 'openshift'
  | 'kubernetes'
  | 'container'
  | 'service';

/** A word or a line that points to something, without proving it. */
export interface Clue extends SourceLine {
  readonly kind: ClueKind;
  /** The words that point to it. */
  readonly text: string;
  /** Set if a person wrote them, who may have meant something else. */
  readonly isSpoken?: boolean;
  /** Set if they show only that the host has such a thing. */
  readonly isOfHost?: boolean;
}

/** The shell in which the command was typed that printed a line. */
export interface ShownShell extends SourceLine {
  readonly side: NonNullable<Side>;
  readonly isRoots: boolean;
  readonly directory: string | undefined;
}

export interface Evidence {
  /** Only for lines that look like errors. */
  readonly shells?: readonly ShownShell[];
  readonly files: readonly ListedFile[];
  readonly accounts: readonly ShownAccount[];
  readonly identities: readonly ShownIdentity[];
  readonly mounts: readonly ShownMount[];
  readonly clues: readonly Clue[];
}

export const NO_EVIDENCE: Evidence = { files: [], accounts: [], identities: [], mounts: [], clues: [] };

export const clueTo = (kind: ClueKind, { clues }: Pick<Evidence, 'clues'>): Clue | undefined =>
  clues.find((clue) => clue.kind === kind);

export const shellAt = ({ file, line }: SourceLine, { shells }: Evidence): ShownShell | undefined =>
  shells?.find((shell) => shell.file === file && shell.line === line);
