"""Builds frames. Scapy would take longer over them than the routers do."""

import itertools
import struct
from ipaddress import ip_address

from .plan import GATEWAY, PORTS

ICMP, TCP, UDP, FRAGMENT, ICMPV6 = 1, 6, 17, 44, 58
TYPE_IPV4, TYPE_ARP, TYPE_IPV6 = b"\x08\x00", b"\x08\x06", b"\x86\xdd"
DONT_FRAGMENT, MORE_FRAGMENTS = 0x4000, 0x2000
SYN, ACK = 0x02, 0x10

# Linux limits its errors for each source and remembers each connection, so every flow is new.
serials = itertools.count(1)


def mac_bytes(text):
    return bytes.fromhex(text.replace(":", ""))


def checksum(data):
    """RFC 1071. 0x10000 is 1 modulo 0xffff, so the remainder is the sum of the words."""
    return (-int.from_bytes(data + bytes(len(data) % 2), "big") % 0xffff).to_bytes(2, "big")


def with_checksum(source, destination, protocol, segment):
    place = {ICMP: 2, ICMPV6: 2, TCP: 16, UDP: 6}[protocol]
    pseudo_header = b"" if protocol == ICMP else (
        source.packed + destination.packed + struct.pack("!HH", protocol, len(segment)))
    value = checksum(pseudo_header + segment)
    if protocol == UDP and value == bytes(2):
        value = b"\xff\xff"
    return segment[:place] + value + segment[place + 2:]


def udp(source_port, port, data):
    return struct.pack("!HHHH", source_port, port, 8 + len(data), 0) + data


def tcp(source_port, port, data, flags=SYN, sequence=1, acknowledged=0):
    return struct.pack("!HHIIBBHI", source_port, port, sequence, acknowledged, 0x50, flags, 0xffff,
                       0) + data


def packet(source, destination, protocol, payload, ttl=64, tos=0, label=1, fragment=0, options=b""):
    """From the EtherType on. `label` is the IPv4 ID or the IPv6 flow label."""
    addresses = source.packed + destination.packed
    if source.version == 6:
        return TYPE_IPV6 + struct.pack("!IHBB", 6 << 28 | tos << 20 | label, len(payload), protocol,
                                       ttl) + addresses + payload
    start = struct.pack("!BBHHHBB", 0x45 + len(options) // 4, tos, 20 + len(options) + len(payload),
                        label, fragment, ttl, protocol)
    return (TYPE_IPV4 + start + checksum(start + addresses + options) + addresses + options
            + payload)


def checked_packet(source, destination, protocol, segment, **fields):
    return packet(source, destination, protocol,
                  with_checksum(source, destination, protocol, segment), **fields)


def arriving(port, contents, station=None):
    """What Twins.send() takes: a frame from the port's gateway, to the port's first MAC address."""
    plan = PORTS[port]
    return port, mac_bytes(station or plan.mac()) + mac_bytes(plan.mac(GATEWAY)) + contents


def remote_host(port, family, serial):
    return PORTS[port].remote(family)[serial % 16000 + 1]


def flows(family, into="eth0", out="eth1", count=20, port=5000, source=None, destination=None,
          station=None):
    """One UDP datagram of each of `count` new flows, from behind one port to behind another."""
    return [arriving(into, checked_packet(
        ip_address(source or remote_host(into, family, serial)),
        ip_address(destination or remote_host(out, family, serial)),
        UDP, udp(10000 + serial % 50000, port, b"flow %18d" % serial)), station)
        for serial in itertools.islice(serials, count)]
