// What points to the clues that only rank the causes of an error. Without an error they are not looked for.

import type { Signs } from './clue-signs.js';
import type { HintKind } from './evidence.js';

// A setting counts as printed: it is as telling where the text says that all is well without it.
export const HINT_SIGNS: Readonly<Record<HintKind, Signs>> = {
  'other-user': {
    printed:
      /\brunAsNonRoot\W{1,4}true|\brunAsUser\W{1,4}[1-9]\d*|(?:--user[ =]|\buser: )["']?(?:[1-9]\d*|\$[({]?\w+)|\bUSER (?!root\b)(?:[a-z][\w-]*|[1-9]\d*)(?=$|[`:])/,
    spoken:
      /\b(?:non-?root|unprivileged|non-?privileged) (?:user|container|image|account)\b|\bas (?:an? )?non-?root\b/i,
  },
  'dropped-capabilities': {
    printed:
      /\bcap[-_]drop\b(?:\W{1,4}ALL\b)?|\bdrop\W{1,5}ALL\b|\bcapabilities\.drop\b|\brequiredDropCapabilities\b|\bCapabilityBoundingSet=|\b[Dd]rop(?:s|ped|ping)? all (?:\w+ )?capabilities/,
  },
  'added-capabilities': { spoken: /\bcap[-_]add\b|\bcapabilities\.add\b/ },
  'working-directory': { printed: /\bWorkingDirectory ?=/ },
  privileged: {
    spoken:
      /(?<=\b(?:am running|'m running|even|despite|already|tried)\b[\w ]{0,20} `?)(?:--privileged|privileged: true)\b/i,
  },
  claim: {
    printed: /\bpersistent-?(?:Volume)?-?claim\b|\bvolumeClaimTemplates?\b|\bstorageClass(?:Name)?: /i,
    spoken: /\bPVCs?\b|\bpersistent volume\b/i,
  },
  'fs-group': {
    printed: /\bfsGroup\W{1,4}\d+/i,
    spoken:
      /\b(?:I|we|I've|already|though|despite)(?: have)? (?:set|added|defined|tried|setting|use|used)(?: setting| the| an?)? `?fsGroup\b/i,
  },
  'cri-o': { spoken: /\bcri-?o\b/i },
  'health-check': { spoken: /\bhealth ?check\b/i },
  'bound-read-only': { printed: /\bBindReadOnlyPaths\b/ },
  'host-path': { spoken: /\bhostPath\b/i },
  // A host's account, whose number an image does not share.
  'given-away': { printed: /(?<=^(?:\$ )?)sudo chown (?:-\w+ )?(?!root\b)[a-z][\w-]*(?::[\w-]*)? \S+$/ },
  'no-new-privs': {
    printed:
      /\bno-new-privileges\b(?![:=]false)|\ballowPrivilegeEscalation\W{1,4}false|\b(?:NoNewPrivileges|DynamicUser)=(?:yes|true)/,
  },
  'read-only-root': {
    printed: /\breadOnlyRootFilesystem\b(?!\W{1,4}false)|--read-only\b|\bread_only\b(?!\W{1,4}false)/i,
    spoken: /\bread-?only root\b/i,
  },
  'read-only-volume': {
    printed: /\/\.\.(?:data\b|20\d\d_\d\d_\d\d)|\/run\/secrets\/|(?<=\w):ro\b|\breadOnly: true/,
    spoken: /\bconfig ?maps?\b|\bsecret (?:volume|mount)\b|\bmounted secret\b/i,
  },
  'protect-system': { printed: /\bProtectSystem\b(?!=(?:no|false))|\bDynamicUser\b(?!=(?:no|false))/ },
  'protected-paths': {
    printed: /\b(?:ProtectHome|ReadOnlyPaths|ReadOnlyDirectories|InaccessiblePaths)\b(?!=(?:no|false))/,
  },
  device: {
    printed:
      /\bO_NOCTTY\b|\bopen (?:the )?(?:\w+ )?device: |\bSerialException\b|--device\b|\/dev\/(?:tty[A-Z]+\d|serial\/|dri\/|video\d|bus\/usb)/,
  },
  'low-port': { spoken: /\bport (?:2[1-5]|53|67|80|443)\b|\bprivileged ports?\b|\bbind to (?:an? |the )?(?:IP|port)/i },
  'engine-socket': { printed: /\b(?:docker|podman)\.sock\b/ },
  // OpenMediaVault mounts its data disks so.
  noexec: { spoken: /\b(?:noexec|OpenMediaVault|OMV\d?)\b|\/srv\/dev-disk-by-/i },
  'image-build': {
    printed:
      /^(?:Step|STEP) \d+(?:\/\d+)? ?: RUN\b|^(?:#\d+|=> ERROR|>) \[[\w -]{0,40}\d+\/\d+\] RUN\b|\bfailed to solve: process\b/,
  },
  'redirected-sudo': {
    printed: /\bsudo (?!(?:-\w+ )*(?:su|(?:ba|z|da)?sh)\b)[^|;&>`]{1,200}(?<!\d)>>? ?(?!\/dev\/null)[\w/.~$"]/,
  },
  stream: { printed: /\/dev\/std(?:out|err)\b/ },
  'closed-root': { printed: /\bchmod 0?7[015][01] \/(?=$|[\s`'"])/ },
  'directory-service': {
    spoken: /\b(?:LDAP|FreeIPA|sssd|Active Directory|winbind|nslcd|Centrify|(?:domain|AD|NIS) (?:user|account))\b/i,
  },
  nas: {
    printed: /(?<![\w/])\/volume\d\/|\/share\/CACHEDEV\d/,
    spoken: /\b(?:Synology|DSM ?[67]|QNAP|TrueNAS|FreeNAS)\b/i,
  },
  wsl: { printed: /-microsoft-standard\b|\\\\wsl[$.]/i, spoken: /\bWSL ?[12]?\b/i },
  virtualbox: { spoken: /\b(?:VirtualBox|boot2docker|Docker Toolbox)\b/i },
  lxc: { spoken: /(?<!\d\()\b(?:LXC|LXD|Incus|OpenVZ)\b(?![./-]\w)|\bProxmox (?:CT|container)\b/i },
  'no-selinux': {
    printed: /\bSELinux\W{1,4}(?:(?:is|was|status)\W{1,3})?(?:disabled|permissive|off)\b|\bdisabled SELinux\b/i,
  },
  'new-ubuntu': { spoken: /ubuntu[ :-]?(?:2[4-9]\.(?:04|10)|noble)\b/i },
  'old-docker': { spoken: /\bDocker(?: engine)? version\W{1,5}(?:1[789]\.\d\d|20\.10\.\d\b)/i },
  podman: { spoken: /(?<=\b(?:in|with|under|on|using) (?:rootless )?)podman\b/i },
  'podman-compose': { spoken: /(?<![\w/])podman[- ]compose\b/i },
  'podman-as-docker': {
    printed: /Emulate Docker CLI using podman/,
    spoken: /\bpodman-docker\b|\balias docker=\W?podman/i,
  },
};
