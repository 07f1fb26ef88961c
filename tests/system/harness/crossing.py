"""Frames of many flows across a router, compared byte for byte with what a router must send."""

import select
import socket

from scapy.layers.inet import IP, TCP, UDP
from scapy.layers.inet6 import IPv6
from scapy.layers.l2 import Ether

from .traffic import SO_RCVBUFFORCE
from .waiting import wait_for

MARK = b"cross"
AT_ONCE = 16  # well within any ring


def packet(source, sink, family, flow, size, hops):
    ends = {"src": source.address(family), "dst": sink.address(family)}
    header = IP(ttl=hops, **ends) if family == 4 else IPv6(hlim=hops, **ends)
    # A reset draws no answer.
    header /= TCP(sport=flow, flags="R") if flow % 2 and size > 80 else UDP(sport=flow, dport=9)
    return header / MARK.ljust(size - len(header), bytes([flow % 251]))


def router_end(host):
    return next(port for port in host.ports[0].link.ports if port.node is not host)


def cross(router, source, sink, flows=32, size=200, gateway=None, shortest=0, fast=True):
    """Half of the flows are IPv6. `size` is the IP packet's, or the least that it can be. They go
    to the MAC address `gateway`, and one shorter than `shortest` must come padded with zeros."""
    inward = Ether(src=source.ports[0].mac, dst=gateway or router_end(source).mac)
    outward = Ether(src=router_end(sink).mac, dst=sink.ports[0].mac)
    before = router.forwarded_by_linux()
    with source.raw_socket(source.ports[0].name) as sender, \
            sink.raw_socket(sink.ports[0].name) as receiver:
        receiver.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 1 << 22)
        for first in range(0, flows, AT_ONCE):
            expected, arrived = [], []
            for number in range(first, min(first + AT_ONCE, flows)):
                shape = source, sink, 6 if number & 2 else 4, 2000 + number, size
                sender.send(bytes(inward / packet(*shape, hops=9)))
                frame = bytes(outward / packet(*shape, hops=8))
                expected.append(frame.ljust(60, b"\0") if len(frame) < shortest else frame)

            def have_arrived():
                while select.select([receiver], [], [], 0)[0]:
                    frame, (_, _, kind, *_) = receiver.recvfrom(65536)
                    if kind != socket.PACKET_OUTGOING and MARK in frame:
                        arrived.append(frame)
                assert len(arrived) >= len(expected), f"{len(arrived)} of {len(expected)} came"
                return True

            wait_for(have_arrived, f"the frames from {source.name} to {sink.name}", timeout=10)
            assert sorted(arrived) == sorted(expected)
    assert not fast or router.forwarded_by_linux() == before
