"""Not one packet slips past a firewall while it is replaced, or once spated has started."""

import socket
import struct
import sys

import pytest
from harness import bulk_routes
from harness.waiting import wait_for

DROPPED, PASSED = 5000, 5001
SENDER = """
import socket, sys, time
sender, end = socket.socket(type=socket.SOCK_DGRAM), time.monotonic() + 120
while time.monotonic() < end:
    for _ in range(4):
        sender.sendto(b"", (sys.argv[1], int(sys.argv[2])))
    time.sleep(1e-5)
"""


@pytest.fixture
def path(net, fast_engine):
    router, source, sink = net.router("r", fast_engine), net.host("a"), net.host("b")
    net.link(router, source)
    net.link(router, sink)
    router.start()
    wait_for(lambda: source.reaches(sink.address(4)), "a way through")
    return source, router, sink


def replace_ruleset(router, match):
    router.run("nft", "flush ruleset; table ip t { chain c { type filter hook forward priority 0; "
               f"{match} udp dport {DROPPED} drop; }}; }}")


def listen(sink, port):
    listener = sink.socket(socket.AF_INET, socket.SOCK_DGRAM)
    listener.bind(("", port))
    listener.setblocking(False)
    return listener


def has_datagram(listener):
    try:
        return listener.recv(1) is not None
    except BlockingIOError:
        return False


def test_a_diversion_moves_from_one_end_to_the_other(path):
    source, router, sink = path
    replace_ruleset(router, "")
    router.spate("verify")
    with listen(sink, DROPPED) as listener:
        source.spawn(sys.executable, "-c", SENDER, sink.address(4), DROPPED, log="sender")
        for _ in range(20):
            for match in "iifname eth0", "oifname eth1":
                replace_ruleset(router, match)
                router.spate("verify")
                assert not has_datagram(listener), match
        router.run("nft", "flush ruleset")
        wait_for(lambda: has_datagram(listener), "the traffic")


def test_inherited_routes_obey_before_linux_has_listed_them(path):
    source, router, sink = path
    way = bulk_routes.via(4, sink.ports[0])
    routes = [(4, struct.pack("!I", 0x0a000000 + 32 * number), 27, way)
              for number in range(200_000)]
    bulk_routes.send(router, bulk_routes.batches(bulk_routes.NEW_ROUTE, routes))
    last = socket.inet_ntoa(routes[-1][1])
    sink.add_address(f"{last}/32", "lo")
    router.spate("verify")

    router.stop("spated")
    replace_ruleset(router, "oifname eth1")
    with listen(sink, DROPPED) as dropped, listen(sink, PASSED) as passed, \
            source.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        router.start_daemon("spated")
        wait_for(lambda: router.show("status")["diversions"], "the diversion")
        for port in DROPPED, PASSED:
            sender.sendto(b"", (last, port))
        wait_for(lambda: has_datagram(passed), "the datagram that may pass")
        assert not has_datagram(dropped)
