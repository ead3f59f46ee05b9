import { octal, type BootOptions } from '../../syscalls/api/index.js';

/** The directives that stand for these options. */
export function spellDirectives({
  system,
  kernel,
  arch,
  libc,
  behaviours,
  files,
  mounts,
  sysctls,
  background,
  overflowuid,
  overflowgid,
}: BootOptions): string[] {
  const bare = (text: string): string => (/^[\w/.,=+@:-]+$/.test(text) ? text : spellString(text));
  const given = (prefix: string, value: string | number | undefined): string[] =>
    value === undefined ? [] : [`${prefix}${value}`];
  return [
    ...given('system ', system),
    ...given('kernel ', kernel && bare(kernel)),
    ...given('arch ', arch),
    ...given('libc ', libc),
    ...Object.entries(behaviours ?? {}).map(([name, isOn]) => `behaviour ${name} ${isOn ? 'on' : 'off'}`),
    ...given('sysctl kernel.overflowuid=', overflowuid),
    ...given('sysctl kernel.overflowgid=', overflowgid),
    ...Object.entries(sysctls ?? {}).map(([name, value]) => `sysctl ${name}=${bare(String(value))}`),
    ...Object.entries(mounts ?? {}).map(([path, options]) => `mount ${bare(path)} ${options || 'rw'}`),
    ...Object.entries(files ?? {}).map(([path, { type = 'file', uid = 0, gid = 0, mode = 0o755, caps, acl, target }]) =>
      [
        `${target ? 'symlink' : type === 'directory' ? type : 'file'} ${bare(path)} uid=${uid} gid=${gid}`,
        target ? `target=${bare(target)}` : `mode=${octal(mode)}`,
        ...given('type=', /^(file|directory|symlink)$/.test(type) ? undefined : type),
        ...given('caps=', caps && bare(caps)),
        ...given('acl=', acl && bare(acl)),
      ].join(' '),
    ),
    ...Object.entries(background ?? {}).map(([uid, count]) => `background ${uid} ${count}`),
  ];
}

/** A string literal that reads back exactly, whatever characters it has. */
export function spellString(text: string): string {
  return JSON.stringify(text).replace(
    /[^ -~]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}
