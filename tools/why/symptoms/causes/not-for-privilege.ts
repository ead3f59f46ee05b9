// EACCES from calls that answer a lack of privilege with EPERM. No capability would help with these.

import type { Symptom } from '../symptom.js';
import type { Row } from './advice.js';
import { CLOSED_ON_THE_WAY } from './denied.js';

const ENABLE_IPV6 = 'net.ipv6.conf.all.disable_ipv6=0';

const withoutIpv6: Row = () => ({
  causes: [
    {
      words:
        'the address or the route is IPv6, which is disabled on that interface, as Docker does in a network without IPv6; the lack of a capability would give another error',
      hints: [],
      remedies: {
        container: `leave the IPv6 address or route out, or set --sysctl ${ENABLE_IPV6} (sysctls in a compose file)`,
        unknown: `leave the IPv6 address or route out, or set the sysctl ${ENABLE_IPV6}`,
      },
    },
    'it asks for the way to an address whose route is of type prohibit',
  ],
  command: 'grep . /proc/sys/net/ipv6/conf/*/disable_ipv6',
});

const refusedByServer: Row = () => ({
  causes: [
    'the server does not accept the account, its password or domain, or the kind of login (sec=), or keeps that account from the share',
    'AppArmor refuses the mount, as the default profiles of Docker and LXC do',
  ],
  command: "sudo journalctl -k -g 'CIFS|apparmor='  # on the host",
});

const refusedMount: Row = ({ setting }) => ({
  causes: [
    setting === 'container'
      ? "AppArmor refuses it: the engines' default profiles allow no mount, whatever the capabilities"
      : 'AppArmor or SELinux refuses it, as the profile of an LXC container or a snap does',
    'the server of a share refuses the client, or the source is a read-only device or lies on a nodev mount',
    CLOSED_ON_THE_WAY,
  ],
  command: 'sudo journalctl -k -n 20  # on the host, just after a try',
});

/** iptables and mount(8) have "permission denied" for EPERM too, but not in these words. */
export function rowOfOtherRefusal({ action, errno, text }: Symptom): Row | undefined {
  if (errno !== 'EACCES') return undefined;
  if (action === 'configure-network') return /RTNETLINK|\bSIOC/.test(text) ? withoutIpv6 : undefined;
  if (action !== 'mount') return undefined;
  if (/mount error ?\(13\)/.test(text)) return refusedByServer;
  return /(?:failed|mount\(2\)): Permission denied/.test(text) ? refusedMount : undefined;
}
