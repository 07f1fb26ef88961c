"""One table of frames, each with its reason and the exact bytes that must come out. Both engines
run it, and so does Linux, which vouches for the bytes."""

import itertools

import pytest
from harness import wait_for
from harness.wire import (NARROW_MTU, PEER_MAC, ROUTE_MTU, ROUTER_MAC, Wires, describe,
                          without_chance)
from scapy.layers.inet import ICMP, IP, UDP, IPOption_NOP, fragment
from scapy.layers.inet6 import (ICMPv6DestUnreach, ICMPv6EchoReply, ICMPv6EchoRequest,
                                ICMPv6PacketTooBig, ICMPv6TimeExceeded, IPv6, IPv6ExtHdrDestOpt,
                                IPv6ExtHdrFragment, IPv6ExtHdrHopByHop)
from scapy.layers.l2 import ARP, LLC, Dot1AD, Dot1Q, Dot3, Ether

DATA = UDP(sport=4000, dport=5000) / b"twenty-two bytes long."
senders = itertools.cycle(range(1, 255))  # Linux limits its errors for each source


def v4(dst="198.19.1.1", payload=DATA, **fields):
    return IP(**{"src": f"198.18.128.{next(senders)}", "dst": dst, **fields}) / payload


def v6(dst="2001:db8:101::1", payload=DATA, **fields):
    return IPv6(**{"src": f"2001:db8:8000::{next(senders)}", "dst": dst, **fields}) / payload


def sized(packet, size):
    return packet / bytes(size - len(packet))


def arriving(packet, dst=ROUTER_MAC["west"]):
    return bytes(Ether(src=PEER_MAC["west"], dst=dst) / packet)


def leaving(side, packet):
    return side, without_chance(bytes(Ether(src=ROUTER_MAC[side], dst=PEER_MAC[side]) / packet))


def aged(packet):
    older = packet.copy()
    field = "ttl" if isinstance(packet, IP) else "hlim"
    setattr(older, field, getattr(older, field) - 1)
    return older


def routed(packet, side="east", reason="forwarded", padding=b""):
    return arriving(packet) + padding, reason, [leaving(side, aged(packet))]


def silent(packet, reason):
    return packet if isinstance(packet, bytes) else arriving(packet), reason, []


def refused(packet, reason, message, router6="2001:db8:1::1"):
    """RFC 1812 4.3.2.3 and RFC 4443 2.4: the error quotes as much as fits 576 or 1280 bytes."""
    if isinstance(packet, IP):
        error = IP(src="198.18.1.1", dst=packet.src, tos=0xc0) / message / bytes(packet)[:548]
    else:
        error = IPv6(src=router6, dst=packet.src) / message / bytes(packet)[:1232]
    return arriving(packet), reason, [leaving("west", error)]


def quoted_after_aging(packet, message):
    """Linux meets an IPv6 route's own MTU only on output."""
    return (arriving(packet), *refused(aged(packet), "too-big", message)[1:])


def answered(packet, reason, answer):
    return arriving(packet), reason, [leaving("west", answer)]


def fragmented(packet):
    pieces = fragment(aged(packet), NARROW_MTU - 20)
    return arriving(packet), "too-big", [leaving("narrow", piece) for piece in pieces]


def with_checksum_after_routing(checksum):
    packet = v4(id=0)
    packet.id = (IP(bytes(aged(packet))).chksum - checksum) % 0xffff
    assert IP(bytes(aged(packet))).chksum == checksum
    return packet


def table(mtu):
    narrow4, narrow6 = "198.19.1.129", "2001:db8:101:0:8000::1"
    return {
        "IPv4, byte by byte": (
            bytes.fromhex("020000000101 020000000102 0800 45b8001c 12344000 4011 99bc"
                          "c6120102 c6130101 0fa01388 00080000"), "forwarded",
            [("east", bytes.fromhex("020000000202 020000000201 0800 45b8001c 12344000 3f11 9abc"
                                    "c6120102 c6130101 0fa01388 00080000"))]),
        "IPv4": routed(v4()),
        "IPv6, with class and label": routed(v6(tc=0xb9, fl=0xabcde)),
        "IPv4, a longer prefix": routed(v4(narrow4), "narrow"),
        "IPv6, the same fe80:: on another port": routed(v6(narrow6), "narrow"),
        "IPv4, the lowest metric": routed(v4("198.19.8.1")),
        "IPv4 over an IPv6 next hop": routed(v4("198.19.6.1")),
        "IPv4, a connected host": routed(v4("198.18.2.2")),
        "IPv6, a connected host": routed(v6("2001:db8:2::2")),
        "IPv4, back where it came from": routed(v4("198.18.200.1"), "west"),
        "TTL 2": routed(v4(ttl=2)),
        "TTL 255": routed(v4(ttl=255)),
        "hop limit 2": routed(v6(hlim=2)),
        "the checksum becomes 0x0000": routed(with_checksum_after_routing(0)),
        "the checksum wraps to 0x0001": routed(with_checksum_after_routing(1)),
        "the checksum becomes 0xfffe": routed(with_checksum_after_routing(0xfffe)),
        "IPv4, padded": routed(v4(payload=UDP()), padding=b"\xee" * 18),
        "IPv6, padded": routed(v6(payload=b"", nh=59), padding=b"\xee" * 6),
        "IPv4, only a header": routed(v4(payload=b"", proto=253)),
        "IPv4, a later fragment": routed(v4(frag=100, flags="MF")),
        "IPv6, a fragment": routed(v6(payload=IPv6ExtHdrFragment(offset=100, id=7) / b"12345678")),
        "IPv6, destination options": routed(v6(payload=IPv6ExtHdrDestOpt() / DATA)),
        "BFD's port, in transit": routed(v4(ttl=255, payload=UDP(dport=3784))),
        "IPv4, jumbo": routed(sized(v4(), mtu)),
        "IPv6, jumbo": routed(sized(v6(), mtu)),
        "IPv4, jumbo and padded": routed(sized(v4(), mtu - 10), padding=b"\xee" * 10),
        "IPv4, just the MTU": routed(sized(v4(narrow4, flags="DF"), NARROW_MTU), "narrow"),
        "IPv6, just the route's MTU": routed(sized(v6("2001:db8:102::1"), ROUTE_MTU)),

        "IPv4, too big": refused(sized(v4(narrow4, flags="DF"), NARROW_MTU + 1), "too-big",
                                 ICMP(type=3, code=4, nexthopmtu=NARROW_MTU)),
        "IPv4, over the route's MTU": refused(sized(v4("198.19.2.1", flags="DF"), ROUTE_MTU + 1),
                                              "too-big",
                                              ICMP(type=3, code=4, nexthopmtu=ROUTE_MTU)),
        "IPv4, to be fragmented": fragmented(sized(v4(narrow4), 2000)),
        "IPv6, too big": refused(sized(v6(narrow6), NARROW_MTU + 1), "too-big",
                                 ICMPv6PacketTooBig(mtu=NARROW_MTU)),
        "IPv6, over the route's MTU": quoted_after_aging(
            sized(v6("2001:db8:102::1"), ROUTE_MTU + 1), ICMPv6PacketTooBig(mtu=ROUTE_MTU)),
        "TTL 1": refused(v4(ttl=1), "ttl-expired", ICMP(type=11)),
        "TTL 0": refused(v4(ttl=0), "ttl-expired", ICMP(type=11)),
        "hop limit 1": refused(v6(hlim=1), "ttl-expired", ICMPv6TimeExceeded()),
        "IPv4, no route": refused(v4("198.19.99.1"), "no-route", ICMP(type=3, code=0)),
        "IPv6, no route": refused(v6("2001:db8:999::1"), "no-route", ICMPv6DestUnreach(code=0)),
        "IPv4, unreachable": refused(v4("198.19.4.1"), "unreachable", ICMP(type=3, code=1)),
        "IPv6, unreachable": refused(v6("2001:db8:104::1"), "unreachable", ICMPv6DestUnreach()),
        "IPv4, prohibited": refused(v4("198.19.5.1"), "prohibit", ICMP(type=3, code=13)),
        "IPv6, prohibited": refused(v6("2001:db8:105::1"), "prohibit", ICMPv6DestUnreach(code=1)),
        "IPv4, blackhole": silent(v4("198.19.3.1"), "blackhole"),
        "IPv6, blackhole": silent(v6("2001:db8:103::1"), "blackhole"),
        "a blackhole comes before the TTL": silent(v4("198.19.3.1", ttl=1), "blackhole"),

        "IPv4, local, with TTL 1": answered(
            v4("198.18.1.1", ICMP(id=7), src="198.18.1.2", ttl=1), "local",
            IP(src="198.18.1.1", dst="198.18.1.2") / ICMP(type=0, id=7)),
        "IPv6, local on another port, with hop limit 1": answered(
            v6("2001:db8:2::1", ICMPv6EchoRequest(), src="2001:db8:1::2", hlim=1), "local",
            IPv6(src="2001:db8:2::1", dst="2001:db8:1::2") / ICMPv6EchoReply()),
        "a subnet's broadcast address": silent(v4("198.18.2.255"), "local"),
        "ARP": (arriving(ARP(hwsrc=PEER_MAC["west"], psrc="198.18.1.2", pdst="198.18.1.1"),
                         "ff:ff:ff:ff:ff:ff"), "discovery",
                [leaving("west", ARP(op=2, hwsrc=ROUTER_MAC["west"], psrc="198.18.1.1",
                                     hwdst=PEER_MAC["west"], pdst="198.18.1.2"))]),
        "IPv4 options": routed(v4(options=[IPOption_NOP()] * 4), reason="options"),
        "a hop-by-hop header": routed(v6(payload=IPv6ExtHdrHopByHop() / DATA), reason="options"),

        "IPv4, cut inside its header": silent(arriving(v4())[:33], "runt"),
        "IPv6, cut inside its header": silent(arriving(v6())[:53], "runt"),
        "IPv4, cut inside its payload": silent(arriving(v4())[:-1], "bad-length"),
        "IPv6, cut inside its payload": silent(arriving(v6())[:-1], "bad-length"),
        "IPv4, shorter than its header": silent(v4(len=19), "bad-length"),
        "IPv4, a wrong checksum": silent(v4(chksum=0x1234), "bad-checksum"),
        "IPv4, version 5": silent(v4(version=5), "bad-header"),
        "IPv4, a header of four words": silent(v4(ihl=4), "bad-header"),
        "IPv6, version 4": silent(v6(version=4), "bad-header"),
        "from 127.0.0.1": silent(v4(src="127.0.0.1"), "martian-source"),
        "from 0.0.0.0": silent(v4(src="0.0.0.0"), "martian-source"),
        "from IPv4 multicast": silent(v4(src="224.0.0.5"), "martian-source"),
        "from 255.255.255.255": silent(v4(src="255.255.255.255"), "martian-source"),
        "to 127.0.0.1": silent(v4("127.0.0.1"), "martian-destination"),
        "from ::": silent(v6(src="::"), "martian-source"),
        "from IPv6 multicast": silent(v6(src="ff02::1"), "martian-source"),
        "to ::1": silent(v6("::1"), "martian-destination"),
        "from fe80::": refused(v6(src="fe80::2"), "link-local", ICMPv6DestUnreach(code=2),
                               "fe80::ff:fe00:101"),
        "to IPv4 multicast": silent(v4("224.0.0.5"), "multicast"),
        "for another station": silent(arriving(v4(), "02:00:00:00:01:99"), "other-station"),
        "in a link broadcast": silent(arriving(v4(), "ff:ff:ff:ff:ff:ff"), "link-broadcast"),
        "in a link multicast": silent(arriving(v6(), "33:33:00:00:00:01"), "link-broadcast"),
        "with a VLAN tag": silent(Dot1Q(vlan=7) / v4(), "vlan"),
        "with two tags": silent(Dot1AD(vlan=7) / Dot1Q(vlan=8) / v6(), "vlan"),
        "another EtherType": silent(arriving(v4())[:12] + b"\x88\xb5" + bytes(46), "not-ip"),
        "IS-IS": silent(bytes(Dot3(src=PEER_MAC["west"], dst="09:00:2b:00:00:05")
                              / LLC(dsap=0xfe, ssap=0xfe, ctrl=3) / b"\x83") + bytes(42), "isis"),
        "IS-IS, jumbo": silent(bytes(Ether(src=PEER_MAC["west"], dst="01:80:c2:00:00:15",
                                           type=0x8870)
                                     / b"\xfe\xfe\x03\x83") + bytes(2000), "isis"),
        "IPv4, an unresolved next hop": silent(v4("198.19.7.1"), "unresolved"),
    }


def risen(before, after):
    """Leaves out the two markers."""
    markers = {"forwarded": 1, "local": 1}
    rises = {name: after[name] - before[name] - markers.get(name, 0) for name in after}
    return {name: rise for name, rise in rises.items() if rise}


@pytest.mark.parametrize("engine, port_kind, lines", [
    ("kernel", None, []), ("xdp", None, []), ("xdp", None, ["xdp-mode generic"]),
    ("dpdk", "af_xdp", []), ("dpdk", "af_packet", []),
], ids=["kernel", "xdp-native", "xdp-generic", "dpdk-af_xdp", "dpdk-af_packet"])
def test_reasons_and_bytes(net, engine, port_kind, lines):
    wires = Wires(net, engine, port_kind, lines)
    counts = [wires.counts()] if engine != "kernel" else []

    def check(frame, reason, expected):
        def is_counted():
            counts[1:] = [wires.counts()]
            assert risen(*counts) == {reason: 1}
            return True

        assert describe(wires.exchange([frame], len(expected)), None) == describe(expected, None)
        if counts:
            wait_for(is_counted, f"the reason {reason}", timeout=10)
            del counts[0]

    for name, case in table(wires.mtu).items():
        print(name)
        check(*case)
