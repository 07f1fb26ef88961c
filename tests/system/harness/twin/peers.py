"""The stations around a twin, and what a router says to them unasked.

Timers decide when Linux solicits a neighbour or reports its groups, so those frames are not
compared. Where the packets go once a neighbour has answered is.
"""

from ipaddress import ip_address

from .frames import ICMP, ICMPV6, TYPE_ARP, TYPE_IPV4, TYPE_IPV6, checked_packet, mac_bytes
from .plan import PORTS, ROUTER, SILENT

ARP_REQUEST, ARP_REPLY = b"\0\1", b"\0\2"
IGMP = 2
TAG_TYPES = (b"\x81\x00", b"\x88\xa8")
ROUTER_SOLICITATION, NEIGHBOR_SOLICITATION, NEIGHBOR_ADVERTISEMENT, REDIRECT = 133, 135, 136, 137
MLD_REPORTS = (131, 132, 143)
SOLICITED_AND_OVERRIDE, ROUTER_FLAG = 0x60, 0x80


def discovery_type(frame):
    if frame[12:14] == TYPE_IPV6 and len(frame) > 54 and frame[20:22] == bytes([ICMPV6, 255]):
        return frame[54]
    return None


def solicited_address(frame):
    if frame[12:14] == TYPE_ARP and frame[20:22] == ARP_REQUEST:
        return frame[38:42]
    return frame[62:78] if discovery_type(frame) == NEIGHBOR_SOLICITATION else None


def is_announcement(frame):
    if not frame[0] & 1:
        return False
    while frame[12:14] in TAG_TYPES:
        frame = frame[:12] + frame[16:]
    if frame[12:14] == TYPE_IPV4:
        return frame[23] == IGMP
    if frame[12:14] == TYPE_IPV6 and frame[20] == 0 and len(frame) > 62:
        return frame[54] == ICMPV6 and frame[62] in MLD_REPORTS
    return discovery_type(frame) == ROUTER_SOLICITATION


def is_redirect(frame):
    """The fast path sends none, and no sysctl stops those of IPv6."""
    return discovery_type(frame) == REDIRECT


def is_host_unreachable(frame):
    return (frame[12:14] == TYPE_IPV4 and frame[23] == ICMP and frame[34:36] == b"\3\1"
            or frame[12:14] == TYPE_IPV6 and frame[20] == ICMPV6 and frame[54:56] == b"\1\3")


def answer(port, solicitation):
    """Every address has a station, whose MAC address ends as it does; SILENT and ROUTER do not."""
    target = solicited_address(solicitation)
    if target[-1] in (SILENT, ROUTER):
        return None
    mac = mac_bytes(PORTS[port].mac(target[-1]))
    link = solicitation[6:12] + mac
    if len(target) == 4:
        return link + solicitation[12:20] + ARP_REPLY + mac + target + solicitation[22:32]
    asker = ip_address(solicitation[22:38])
    if asker.is_unspecified:
        return None
    advertisement = (bytes([NEIGHBOR_ADVERTISEMENT, 0, 0, 0, ROUTER_FLAG | SOLICITED_AND_OVERRIDE])
                     + bytes(3) + target + b"\2\1" + mac)
    return link + checked_packet(ip_address(target), asker, ICMPV6, advertisement, ttl=255, label=0)
