"""BFD beside a scripted neighbour that announces a restart (RFC 5882 4.3, RFC 8706)."""

import contextlib
import socket
import struct
import threading

import pytest
from harness import holds, wait_for
from harness.injector import (AREA, P2P_HELLO, UP, Graph, Injector, header, prefix_of,
                              system_bytes, tlv)
from harness.shapes import BFD_LINES, bfd_states, enable_bfd

NUMBER = 9
PLANNED_RESTART = 0x08
POLL, FINAL, INDEPENDENT = 0x20, 0x10, 0x08
BFD_DOWN, BFD_INIT, BFD_UP = 1, 2, 3


@contextlib.contextmanager
def answering_bfd(node, flags):
    """Answers each packet with one of its own."""
    stopping = threading.Event()

    def answer(udp):
        while not stopping.is_set():
            with contextlib.suppress(TimeoutError):
                packet, (address, _) = udp.recvfrom(100)
                state = BFD_INIT if packet[1] >> 6 == BFD_DOWN else BFD_UP
                second = state << 6 | flags | (FINAL if packet[1] & POLL else 0)
                udp.sendto(struct.pack("!4BI4s3I", 0x20, second, 5, 24, 7, packet[4:8], 300000,
                                       300000, 0), (address, 3784))

    with node.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
        udp.setsockopt(socket.IPPROTO_IP, socket.IP_TTL, 255)
        udp.bind(("", 3784))
        udp.settimeout(0.05)
        thread = threading.Thread(target=answer, args=[udp])
        thread.start()
        try:
            yield
        finally:
            stopping.set()
            thread.join()


def send_restart_hello(injector, flags):
    tlvs = (tlv(1, AREA) + tlv(129, b"\xcc") + tlv(132, socket.inet_aton(injector.port.address(4)))
            + tlv(240, struct.pack("!BI", UP, 1) + injector.peer)
            + tlv(211, struct.pack("!BH", flags, 600)))
    injector.send(injector.frame(header(P2P_HELLO, 20) + b"\2" + system_bytes(NUMBER)
                                 + struct.pack("!HHB", 600, 20 + len(tlvs), 1) + tlvs))


@pytest.mark.parametrize("flags", [0, INDEPENDENT], ids=["C clear", "C set"])
def test_silence_ends_a_planned_restart_only_if_bfd_should_have_outlived_it(net, flags):
    spate, peer = net.router("spate"), net.router("peer")
    link = net.link(spate, peer, BFD_LINES, families=(4,))
    enable_bfd(spate, 300)
    peer.add_address(link[peer].prefixes[4], "eth0")
    spate.start()
    graph = Graph()
    graph.join(NUMBER, 1, 10)

    def routed():
        return spate.next_hops(f"{prefix_of(NUMBER)}/32") == ["eth0"]

    def failures():
        return spate.show("bfd")["counters"]["failures"]

    with Injector(link[peer], NUMBER) as injector:
        with answering_bfd(peer, flags):
            wait_for(lambda: bfd_states(spate) == ["up"], "the session")
            injector.send(injector.frame(graph.lsp(NUMBER)))
            wait_for(routed, "the route")
            send_restart_hello(injector, PLANNED_RESTART)
            wait_for(lambda: spate.show("counters")["isis"]["restarts_helped"], "the plan")
        wait_for(failures, "the session to fail")
        if flags:
            wait_for(lambda: not routed(), "the route to go")
            return
        holds(routed, "the route", seconds=1.5)

        with answering_bfd(peer, flags):
            send_restart_hello(injector, 0)
            wait_for(lambda: bfd_states(spate) == ["up"], "the session after the restart")
            assert spate.show("counters")["isis"]["adjacency_changes"] == 1
        wait_for(lambda: not routed(), "a later failure to count")
