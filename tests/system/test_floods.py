"""Packets that only Linux can answer, in greater numbers than their policers allow."""

import errno
import os
import time

from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import ARP, Ether


def test_an_adjacency_outlasts_floods_on_its_own_link(net, fast_engine):
    router, neighbor = net.router("r1", fast_engine), net.router("r2", "kernel")
    link = net.link(router, neighbor, ["isis hello-multiplier 3"])
    for each in router, neighbor:
        each.isis_lines.append("log-adjacency-changes")
    net.start()
    net.converge()
    ether = Ether(src=link[neighbor].mac, dst=link[router].mac)
    source = link[neighbor].address(4)
    floods = [bytes(frame) for frame in (
        ether / IP(src=source, dst=neighbor.loopback(4), ttl=1) / UDP(),
        ether / IP(src=source, dst="198.19.200.1") / UDP(),
        ether / IP(src=source, dst="198.18.1.200") / UDP(),
        Ether(src=ether.src, dst="ff:ff:ff:ff:ff:ff") / ARP(
            hwsrc=ether.src, psrc=source, pdst=link[router].address(4)))]

    with neighbor.raw_socket(link[neighbor].device) as raw:
        # Longer than the hold time.
        deadline = time.monotonic() + 4
        while time.monotonic() < deadline:
            try:
                for frame in floods * 50:
                    raw.send(frame)
            except OSError as error:
                # The veth itself is full, which is not the router's doing.
                assert error.errno == errno.ENOBUFS
                os.sched_yield()

    counters = router.show("counters")
    over = {row["over_budget_class"] for row in counters["over_budget"] if row["packets"]}
    assert "error" in over and over <= {"error", "discovery", "resolve"}
    assert router.neighbors_up() and neighbor.neighbors_up()
    assert [each.log("spated").count(" on eth0 is ") for each in (router, neighbor)] == [1, 1]
