// What points to each kind of clue.

import type { ClueKind, HintKind } from './evidence.js';

export interface Signs {
  /** What a program prints. */
  readonly printed?: RegExp;
  /** What a person writes, and may as well deny, ask or compare with. */
  readonly spoken?: RegExp;
  /** How one turns it off, to see whether it is the cause. */
  readonly turnedOff?: RegExp;
}

export const SIGNS: Readonly<Record<Exclude<ClueKind, HintKind>, Signs>> = {
  selinux: {
    printed:
      /avc: +denied(?!.*permissive=1)|^Enforcing$|^Current mode: +enforcing|^SELINUX=enforcing|selinuxEnabled"?: true|^selinux$|SELinux is preventing|(?<=\bwork(?:s|ed) (?:\w+ ){1,3}`?(?:sudo )?)setenforce 0|setenforce 0(?=`? (?:fixe[sd]|solve[sd]|makes it work))/,
    spoken:
      /\bSELinux\W{1,4}(?:(?:is|was|in|set|to|mode|status)\W{1,3}){0,3}(?:enforc\w+|enabled|active|on(?=$|[.,)]))|\bSELinux (?:denials?|denie[sd]|block(?:s|ed|ing))\b|\b(?:enforcing|with|blocked by|denied by|presence of|due to|because of) SELinux\b|(?<=getenforce\W.{0,20})Enforcing|(?<![/\w-]|FROM |image: )(?:Fedora|RHEL|Red ?Hat (?:Enterprise|Linux|(?=\d))|CentOS|Rocky ?Linux|(?:Rocky|Alma)(?= \d)|Oracle Linux|Silverblue|Kinoite|rpm-ostree|Bazzite|MicroOS|Alma ?Linux|CoreOS)(?![\w/-]*:\w|[/-]| image)|\.(?:el[7-9]|el10|fc\d\d)(?:_\d+)?\.(?:x86_64|aarch64)|(?<![\w/])\/var\/home\//i,
    turnedOff: /setenforce 0|label[=:]disable|(?:disabl\w+|turn\w* off) SELinux|SELinux (?:off|disabled|permissive)/i,
  },
  apparmor: {
    printed:
      /apparmor="?DENIED"?|\bdenied_mask=|An AppArmor policy prevents|apparmor_restrict_unprivileged_userns ?= ?1/,
    spoken:
      /\baa-(?:log|logprof|notify)\b|\bAppArmor (?:profile|denials?|denies|blocks|is (?:blocking|denying|enforcing))/i,
    turnedOff: /apparmor[=:]unconfined|(?:disabl\w+|turn\w* off) AppArmor/i,
  },
  seccomp: {
    printed: /type=(?:SECCOMP|1326)\b|\bSIGSYS\b|Bad system call|status=31\/SYS/,
    spoken: /\bseccomp (?:profile|filter|policy|rule)s?\b(?!:)|\blibseccomp2\b/i,
    turnedOff: /seccomp[=:]unconfined|(?:disabl\w+|turn\w* off) seccomp/i,
  },
  snap: {
    printed:
      /\/var\/snap\/[\w-]+|\/snap\/(?:bin\/)?(?:docker|microk8s)\b|\bsnap\.(?:docker|microk8s)\b|profile="snap\./,
    spoken:
      /\b(?:via|from|with|through|using|as an?) snap\b|\bsnap (?:install|package|version of)\b|\bdocker snap\b|\(snap\)/i,
  },
  nfs: {
    printed: /^[\w.-]{2,}:\/\S*(?=\s+\d.*% +\/)/,
    spoken:
      /(?<![a-z]|\/(?:lib|fs)\/)(?:nfs(?:v?[34])?|(?<!no_)root_squash|all_squash)(?![a-z]|-(?:utils|common)\b)|\b(?:AWS|Amazon) EFS\b|\befs\.csi\b/i,
  },
  smb: {
    printed: /^\/\/[\w.-]+\/\S+(?=\s+\d.*% +\/)/,
    spoken: /(?<![a-z])(?:cifs|smb[23]?|samba (?:share|mount)|azure ?files?)(?![a-z]|\.conf|-utils)/i,
  },
  'foreign-file-system': {
    printed: /(?<![\w/])\/mnt\/[c-f]\//,
    spoken:
      /\b(?:vboxsf|vmhgfs|exfat|ntfs(?:3|-3g)?|fat32|vfat|fuseblk|drvfs|virtiofs|sshfs|s3fs|(?:enc|cry|gocrypt|secure|bind|dav|curlftp)fs|gcsfuse|blobfuse2?|mergerfs|rclone mount|fuse\.(?!gvfs|portal|lxcfs|fuse-overlayfs|snapfuse)\w+|FUSE (?:mount|file ?system)|(?<=type |\s)9p(?=\s)|VirtualBox shared folder)\b/i,
  },
  'docker-desktop': {
    printed:
      /\bdesktop-linux\b|-linuxkit\b|\/host_mnt\/|\/run\/desktop\/mnt|\bgrpcfuse\b|\bosxfs\b|OS\/Arch: +(?:darwin|windows)|(?<![\w/.])\/Users\/\w+|^PS [A-Z]:\\/,
    spoken:
      /\bDocker (?:Desktop|for (?:Mac|Windows))\b|\b(?:colima|OrbStack|Rancher Desktop|podman machine|boot2docker|Docker Toolbox)\b|(?<=\b(?:in|under) )Windows 1[01]\b|(?<=(?:\bon|\busing|\b(?:OS|host|system|platform)\W{1,4}) ?(?:my |an? )?)(?:mac ?OS|Mac(?:Book)?|OS ?X|Windows)\b(?! NT)/i,
  },
  'task-limit': {
    printed: /fork rejected by pids controller|Tasks: (\d+) \(limit: \1\)/,
    spoken: /\bpids\.max\b|\bTasksMax\b(?!=infinity)|\b(?:pod)?pids[-_ ]?limit\b(?!"?[:=] ?(?:null|0|-1))/i,
  },
  rootless: {
    printed:
      /\bpodman unshare\b|^\[?(?!root@)[\w.-]{1,40}@[^$#]{1,80}\$ podman (?:run|exec|start)\b|rootless"?: true|\/run\/user\/[1-9]\d*\/(?:containers|podman|libpod|docker|crun|runc)|(?<!\/root\/)\.local\/share\/(?:containers|docker)\b/i,
    spoken: /(?<![\w/:-])rootless(?![\w/-]|"?: ?false| (?:image|tag|variant))/i,
  },
  rootful: {
    printed: /rootless"?: false|^Privileged$|^(?:\[?root@[^#]{1,80})?# podman (?:run|info|version|ps)\b/,
    spoken: /\brootfull?\b/i,
  },
  'userns-remap': {
    printed: /^userns$|name=userns|\/var\/lib\/docker\/\d+\.\d+|\bdockremap\b/,
    spoken: /\buserns-remap\b(?!"?: ?"")/i,
  },
  'user-unit': {
    printed:
      /(?:\.config|\/lib|\/etc)\/systemd\/user\/|\.config\/containers\/systemd|\bsystemd\[(?!1\])\d+\](?=: (?:Start(?:ed|ing)|Stopp|Failed to start|\S+: (?:Main process|Control process|Failed with)))|\/user@\d+\.service\/app\.slice/,
    spoken: /\b(?:systemctl|journalctl)(?: [\w.@-]+){0,3} --user\b|\bsystemd user (?:unit|service)\b/i,
  },
  openshift: {
    printed: /openshift\.io\/s(?:cc|a\.scc)|security context constraint|\buid=100\d{3}0000\b/,
    spoken:
      /\b(?:OpenShift|OKD|OCP|minishift)\b(?![./-]\w)|\bopenshift-(?:ansible|install)\b|\boc (?:get|logs|apply|version|new-app|adm)\b/i,
  },
  kubernetes: {
    printed: /\bCrashLoopBackOff\b|\b(?:podS|s)ecurityContext\b|\/var\/lib\/kubelet\//,
    spoken: /\b(?:kubernetes|kubectl|k8s|k3s|microk8s|minikube|helm|values\.ya?ml|StatefulSet|[EAG]KS)\b(?![./]\w)/i,
  },
  service: {
    printed: /\/systemd\/system\/|\b[\w@-]+\.service\b(?![./])/,
    spoken:
      /\bsystemd (?:service|unit)\b|\b(?:with|via|under|through|from|by) systemd\b(?![-./]\w| \d)|\bsystemctl (?:start|restart|status)\b/i,
  },
  container: {
    printed: /docker-entrypoint|\bOCI runtime\b|^(?:su-exec|gosu): |@[\da-f]{12}\b[: ]|^[\w.-]+[-_]\d+ +\| /,
    spoken: /\b(?:docker(?:-compose|file)?|podman|containerd|containers?)\b(?![./]\w)/i,
  },
};
