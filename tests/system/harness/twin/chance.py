"""Clears what Linux picks at random, and nothing else: the ID of its own ICMP messages, and that of
the IPv6 fragments which it cuts, also where an error quotes them.

An ID that was sent in is never cleared. So if one twin keeps it and the other does not, they
differ.
"""

from .frames import FRAGMENT, ICMP, ICMPV6, TYPE_IPV4, TYPE_IPV6, checksum

TAGS = (b"\x81\x00", b"\x88\xa8")


def split(frame):
    """The link header with its tags, and the packet."""
    place = 12
    while frame[place:place + 2] in TAGS:
        place += 4
    return frame[:place + 2], frame[place + 2:]


def identities(frame):
    """The ID with either address, since NAT may change the other. Empty if Linux never picks it."""
    link, packet = split(frame)
    if link.endswith(TYPE_IPV4) and len(packet) >= 20 and packet[9] == ICMP:
        return {("from", packet[4:6], packet[12:16]), ("to", packet[4:6], packet[16:20])}
    if link.endswith(TYPE_IPV6) and len(packet) >= 48 and packet[6] == FRAGMENT:
        return {packet[44:48]}
    return set()


def quotes_fragment(link, packet):
    return (link.endswith(TYPE_IPV6) and len(packet) >= 96 and packet[6] == ICMPV6
            and packet[40] < 128 and packet[54] == FRAGMENT)


def without_chance(frame, sent_identities):
    link, packet = split(frame)
    if quotes_fragment(link, packet) and packet[92:96] not in sent_identities:
        # The checksum becomes what it would be without the ID, so a wrong one stays wrong.
        return (link + packet[:42] + checksum(packet[42:44] + packet[92:96]) + packet[44:92]
                + bytes(4) + packet[96:])
    own = identities(frame)
    if not own or own & sent_identities:
        return frame
    if link.endswith(TYPE_IPV6):
        return link + packet[:44] + bytes(4) + packet[48:]
    # A right checksum becomes zero, and a wrong one does not.
    remainder = checksum(packet[:(packet[0] & 15) * 4])
    return link + packet[:4] + bytes(2) + packet[6:10] + remainder + packet[12:]
