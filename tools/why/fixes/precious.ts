// The files that no fix may give away.

import { baseOf, isBelow, parentOf } from '../subtree.js';

/** What is in these may be an application's own, but they themselves are the system's. */
// prettier-ignore
const SYSTEM_DIRECTORIES = [
  '/', '/etc', '/home', '/media', '/mnt', '/opt', '/run', '/srv', '/tmp', '/usr', '/usr/local', '/usr/local/etc',
  '/usr/local/share', '/usr/share', '/usr/src', '/var', '/var/cache', '/var/lib', '/var/log', '/var/run', '/var/spool',
  '/var/tmp', '/var/backups', '/var/crash', '/var/db', '/var/empty', '/var/games', '/var/local', '/var/lock', '/var/mail',
  '/var/opt', '/var/snap', '/var/spool/mail', '/run/lock', '/run/user', '/etc/default', '/etc/opt', '/snap',
];

/** Whoever may write anywhere in these can become root, or break the system. */
// prettier-ignore
const SYSTEM_TREES = [
  '/bin', '/boot', '/dev', '/lib', '/lib64', '/proc', '/root', '/sbin', '/sys', '/usr/bin', '/usr/lib', '/usr/lib64',
  '/usr/libexec', '/usr/local/bin', '/usr/local/lib', '/usr/local/sbin', '/usr/sbin', '/run/systemd', '/var/lib/containerd',
  '/var/lib/containers', '/var/lib/docker', '/var/lib/dpkg', '/var/lib/apt', '/var/lib/kubelet', '/var/lib/rpm',
  '/var/log/containers', '/var/log/journal', '/var/log/pods', '/var/spool/cron',
];

const SYSTEM_SETTINGS =
  /^\/etc\/(cron|g?shadow|group|passwd|sudoers|ssh|ssl|pki|pam|security|systemd|init|ld\.so|profile|bash|apt|yum|udev|host|resolv|localtime|kubernetes|docker|containers|letsencrypt)/;
const SYSTEM_LOGS = /^\/var\/log\/(syslog|messages|auth\.log|secure|kern\.log|audit)/;
const HOME = /^(\/(var\/)?home\/[^/]+|\/Users\/[^/]+|~[^/]*|\$\{?HOME\}?)(?=\/|$)/;
const SECRETS_OF_A_HOME = /\/\.(ssh|gnupg|aws|kube)(\/|$)/;

/** A live process's files are reached through /proc. */
const withoutProcRoot = (path: string): string => path.replace(/^\/proc\/\d+\/root(?=\/|$)/, '') || '/';

export function isSystemPath(given: string, where: 'host' | 'image'): boolean {
  const path = withoutProcRoot(given);
  if (SYSTEM_DIRECTORIES.includes(path) || SYSTEM_TREES.some((tree) => isBelow(path, tree))) return true;
  if (SYSTEM_SETTINGS.test(path) || SYSTEM_LOGS.test(path) || SECRETS_OF_A_HOME.test(path)) return true;
  // An image keeps its application in /usr/src/app or /usr/share/app, and a host its packages.
  return where === 'host' && isBelow(path, '/usr');
}

/** Where whoever logs in to a server as root keeps a container's data, and not what root runs or its secrets. */
export const isRootsProject = (path: string): boolean =>
  /^\/root\/(?!\.|(?:s?bin|scripts?)(?:\/|$))./.test(path) && !SECRETS_OF_A_HOME.test(path);

/** Programs are meant to have a directory of their own in these. */
export const isSharedDirectory = (path: string): boolean =>
  /^\/(media|mnt|opt|run|srv|tmp|var\/(cache|lib|log|run|spool|tmp))$/.test(path);

/** Where the host's own packages keep their data and settings. Nothing in an input shows that none does. */
export const mayBeHostServices = (path: string): boolean =>
  /^\/(etc|run|var\/(backups|cache|db|lib|log|mail|named|opt|run|snap|spool|www)|srv\/(ftp|http|tftp|www))(\/|$)/.test(
    withoutProcRoot(path),
  );

/** What is written here is run as root, or lets its author log in. */
export const isWayToRoot = (path: string): boolean =>
  /^\/etc$|^\/(etc|var\/spool)\/cron|^\/etc\/(sudoers|ld\.so\.preload)|\/\.ssh(\/authorized_keys|$)/.test(path);

export const isEngineSocket = (path: string): boolean =>
  /(docker|podman|containerd|crio|lxd|incus|libvirt)[^/]*(\.sock|-sock|\/unix\.socket)$/.test(path);

const homeOf = (path: string): string | undefined => HOME.exec(withoutProcRoot(path))?.[0];

export const isHome = (path: string): boolean => homeOf(path) === withoutProcRoot(path).replace(/\/$/, '');

/** Whether a sandbox must keep a path of the host's read-only. */
export const staysReadOnly = (path: string): boolean =>
  !/^\/(dev|proc|sys)\/./.test(path) && (isSystemPath(path, 'image') || isHome(path));

export const isInHome = (path: string): boolean => homeOf(path) !== undefined;

/** A home, a folder right in it such as Videos or .config, or the folder in which the user works. */
export function isPersonal(path: string): boolean {
  if (['.', '..', ''].includes(baseOf(path))) return true;
  const parent = path.startsWith('/') ? parentOf(path) : path.slice(0, path.lastIndexOf('/'));
  return isHome(path) || isHome(parent);
}
