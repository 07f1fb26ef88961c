"""Random traffic to the addresses that changes concern, and the answers that it would get."""

import struct
from collections import Counter
from ipaddress import ip_address

from . import frames
from .changes import MTUS, UPPER
from .dice import HOSTS, Dice
from .frames import (ACK, DONT_FRAGMENT, FRAGMENT, ICMP, ICMPV6, MORE_FRAGMENTS, SYN, TCP,
                     TYPE_IPV4, TYPE_IPV6, UDP)

FLOWS = 120
ATTEMPT_STRIDE = 1009
HEADER = {4: 20, 6: 40}
ECHO = {4: (ICMP, 8), 6: (ICMPV6, 128)}
ODD_SOURCES = {4: ("127.0.0.9", "169.254.0.9", "240.0.0.9"), 6: ("fe80::9", "fec0::9", "::9")}
# Sources lie in the upper half of each remote prefix, where no change puts a local address.
FIRST_SOURCE, SOURCES = 0x2000, 0x1ff0
# Linux sends an IPv4 source five errors at once, then one a second; and a frame may be sent twice.
TURNS_OF_A_SOURCE = 2


class Prober:
    """The same seed and number give the same flows, so steps can be left out of a sequence."""

    def __init__(self, seed):
        self.seed = seed
        self.turns = Counter()

    def requests(self, number, with_fragments, attempt):
        """Each attempt has the same destinations, in new flows."""
        dice = Dice(f"{self.seed} {number}")
        first = (number + attempt * ATTEMPT_STRIDE) * FLOWS
        return [frame for serial in range(first, first + FLOWS)
                for frame in self.flow(dice, serial, with_fragments)]

    def has_turn(self, source):
        self.turns[source] += 1
        return source.version == 6 or self.turns[source] <= TURNS_OF_A_SOURCE

    def flow(self, dice, serial, with_fragments):
        family, port = dice.family(), dice.port()
        source, destination = self.addresses(dice, family, port, serial)
        fields = {"ttl": 1 if dice.chance(3) else dice.pick(2, 64, 64, 255),
                  "tos": dice.pick(0, 0, 0, 0x10, 0xbb), "label": serial % 0xffff + 1}
        size = dice.choice(MTUS) + dice.pick(0, 1) if dice.chance(25) else dice.randrange(80, 200)
        protocol, segment = self.segment(dice, family, serial, size - HEADER[family])
        segment = frames.with_checksum(source, destination, protocol, segment)
        if dice.chance(5) and size < 200 and with_fragments:
            packets = fragments(source, destination, protocol, segment, fields)
        else:
            packets = [frames.packet(source, destination, protocol, segment, **fields,
                                     fragment=dice.pick(0, DONT_FRAGMENT))]
        tag = dice.pick(b"\x81\0\0\7", b"\x81\0\0\0") if dice.chance(3) else b""
        station = port.mac(UPPER) if dice.chance(8) else None
        return [frames.arriving(port.name, tag + packet, station) for packet in packets]

    def addresses(self, dice, family, port, serial):
        behind = dice.port() if dice.chance(15) else port
        source = behind.remote(family)[FIRST_SOURCE + serial % SOURCES]
        if dice.chance(2):
            odd = ip_address(dice.choice(ODD_SOURCES[family])) + 256 * dice.randrange(256)
            source = odd if self.has_turn(odd) else source
        destination = dice.choice(HOSTS[family])
        if dice.chance(20):
            destination = ip_address(int(destination) & ~0xff | dice.pick(0, 1, 7, 130, 255))
        return source, destination

    @staticmethod
    def segment(dice, family, serial, size):
        source_port, port = 10000 + serial % 50000, dice.pick(5000, 6000)
        data = dice.randbytes(size)
        protocol, echo = ECHO[family]
        return dice.pick(*[(UDP, frames.udp(source_port, port, data[8:]))] * 4,
                         (TCP, frames.tcp(source_port, port, data[20:])),
                         (protocol, struct.pack("!B3xHH", echo, source_port, 1) + data[8:]))

    def answers(self, out):
        """To the UDP and TCP among `out`, as it left: a stateful firewall or NAT must know them."""
        answers = []
        for port, frame in sorted(out):
            parts = None if frame[0] & 1 else dissect(frame)
            if not parts or not self.has_turn(parts[1]):
                continue
            source, destination, protocol, segment = parts
            ports = struct.unpack_from("!HH", segment)[::-1]
            answer = (frames.udp(*ports, segment[8:40]) if protocol == UDP
                      else frames.tcp(*ports, b"", SYN | ACK, acknowledged=2))
            answers.append(frames.arriving(
                port, frames.checked_packet(destination, source, protocol, answer),
                frame[6:12].hex(":")))
        return answers


def dissect(frame):
    """The addresses, protocol and segment of a whole UDP or TCP packet; otherwise None."""
    if frame[12:14] == TYPE_IPV4 and not int.from_bytes(frame[20:22], "big") & ~DONT_FRAGMENT:
        parts = ip_address(frame[26:30]), ip_address(frame[30:34]), frame[23], frame[34:]
    elif frame[12:14] == TYPE_IPV6:
        parts = ip_address(frame[22:38]), ip_address(frame[38:54]), frame[20], frame[54:]
    else:
        return None
    return parts if parts[2] in (UDP, TCP) else None


def fragments(source, destination, protocol, segment, fields):
    pieces = [(0, True, segment[:24]), (24, False, segment[24:])]
    if source.version == 4:
        return [frames.packet(source, destination, protocol, piece, **fields,
                              fragment=offset // 8 | more * MORE_FRAGMENTS)
                for offset, more, piece in pieces]
    return [frames.packet(source, destination, FRAGMENT, struct.pack(
        "!BxHI", protocol, offset | more, fields["label"]) + piece, **fields)
        for offset, more, piece in pieces]
