"""A link that loses IP while IS-IS frames still pass (RFC 5882, RFC 6213)."""

import json
import signal

import pytest
from harness import holds, wait_for
from harness.frr import wait_for_route
from harness.node import end, run
from harness.shapes import BFD_LINES, bfd_states, enable_bfd


class Triangle:
    """`spate` and `peer` meet on eth0, and by way of a third router on eth1."""

    def __init__(self, net, peer_engine, families=(4, 6), lan=False):
        self.spate, self.peer = net.router("spate"), net.router("peer", peer_engine)
        third = net.router("third")
        if lan:
            self.link = net.lan(self.spate, self.peer, lines=BFD_LINES, families=families)
        else:
            self.link = net.link(self.spate, self.peer, BFD_LINES, bridged=True, families=families)
        for router in self.spate, self.peer:
            net.link(router, third)
            enable_bfd(router, 300)
        self.family = families[0]

    def wait_for_way(self, interface):
        wait_for_route(self.spate, self.peer.loopbacks[self.family], interface)
        wait_for_route(self.peer, self.spate.loopbacks[self.family], interface)

    def wait_until_healthy(self):
        wait_for(lambda: set(bfd_states(self.peer)) == {"up"}, "the sessions")
        self.wait_for_way("eth0")

    def drop(self, match, table="cut", ends=2):
        for port in self.link.ports[:ends]:
            device = self.link.bridge_port(port)
            self.link.switch.run("nft", f"table netdev {table} {{ chain {device} {{ "
                                 f"type filter hook ingress device {device} priority 0; "
                                 f"{match} drop; }}; }}")

    def repair(self):
        self.link.switch.run("nft", "delete table netdev cut")

    def reason(self):
        return " ".join(row["reason"] for row in self.spate.show("neighbors")["neighbors"])

    def stays_on_detour(self, *routers):
        """An adjacency that is let come up does so within a hello interval, which is a second."""
        other = {self.spate: self.peer, self.peer: self.spate}
        holds(lambda: all(router.next_hops(other[router].loopbacks[self.family]) == ["eth1"]
                          for router in routers), "the detour", seconds=3)


ALL_IP = "ether type { ip, ip6 }"


@pytest.mark.parametrize("peer, families, lan, match, ends", [
    ("kernel", (4, 6), False, "ether type ip", 2),
    ("kernel", (4, 6), True, "ether type ip6", 1),
    ("frr", (4, 6), False, ALL_IP, 2),
    ("frr", (4,), True, ALL_IP, 1)], ids=["spate", "spate-lan-one-way", "frr", "frr-lan-one-way"])
def test_traffic_stays_on_the_detour_until_the_link_is_repaired(net, peer, families, lan, match,
                                                                ends):
    triangle = Triangle(net, peer, families, lan)
    net.start()
    triangle.wait_until_healthy()
    triangle.drop(match, ends=ends)
    triangle.wait_for_way("eth1")
    triangle.stays_on_detour(triangle.spate, triangle.peer)
    wait_for(lambda: "BFD over IPv" in triangle.reason(), "the reason")

    triangle.spate.stop("spated", signal.SIGUSR2)
    triangle.spate.start_daemon("spated")
    wait_for(lambda: "BFD over IPv" in triangle.reason(), "the reason after a restart")
    triangle.stays_on_detour(triangle.spate, triangle.peer)

    triangle.repair()
    triangle.wait_until_healthy()


def test_frr_may_notice_first(net):
    triangle = Triangle(net, "frr")
    triangle.peer.lines += ["bfd", " profile quick", "  detect-multiplier 200", " exit", "exit"]
    net.start()
    triangle.wait_until_healthy()
    triangle.drop(ALL_IP)
    triangle.wait_for_way("eth1")
    triangle.stays_on_detour(triangle.spate, triangle.peer)


def test_a_neighbor_that_ignores_pings_is_not_used_until_its_session_returns(net):
    triangle = Triangle(net, "frr", families=(4,))
    triangle.peer.sysctl("net/ipv4/icmp_echo_ignore_all", 1)
    net.start()
    triangle.wait_until_healthy()
    triangle.drop(ALL_IP)
    wait_for(lambda: "not used until BFD" in triangle.reason(), "the adjacency to return, unused")
    wait_for_route(triangle.spate, triangle.peer.loopbacks[4], "eth1")
    triangle.stays_on_detour(triangle.spate)
    triangle.repair()
    triangle.wait_until_healthy()


def test_a_neighbor_whose_bfd_dies_gets_its_adjacency_back(net):
    triangle = Triangle(net, "frr")
    net.start()
    triangle.wait_until_healthy()
    triangle.peer.stop("bfdd")
    wait_for(lambda: triangle.spate.show("bfd")["counters"]["failures"], "the failure")
    wait_for(lambda: len(triangle.spate.neighbors_up()) == 2 and not triangle.reason().strip(),
             "the adjacency")
    triangle.wait_for_way("eth0")


def test_a_link_that_never_carried_ip_is_not_used_and_tshark_reads_the_announcement(net):
    triangle = Triangle(net, "kernel")
    capture = triangle.peer.folder / "hellos.pcap"
    tcpdump = triangle.peer.spawn("tcpdump", "--immediate-mode", "-UZroot", "-i", "eth0", "-w",
                                  capture, "isis")
    wait_for(lambda: "listening" in triangle.peer.log("tcpdump"), "tcpdump")
    triangle.drop("ether type ip")
    net.start()
    wait_for(lambda: "waiting for BFD over IPv4" in triangle.reason(), "the reason")
    triangle.wait_for_way("eth1")
    assert len(triangle.spate.neighbors_up()) == 1
    end(tcpdump)
    hellos = json.loads(run("tshark", "-r", capture, "-T", "json", "-e",
                            "isis.hello.bfd_enabled.nlpid").stdout)
    assert hellos[-1]["_source"]["layers"] == {"isis.hello.bfd_enabled.nlpid": ["0xcc", "0x8e"]}


@pytest.mark.parametrize("dead", [False, True], ids=["sound", "dead"])
def test_turning_bfd_on_ends_an_adjacency_only_on_a_dead_link(net, dead):
    triangle = Triangle(net, "kernel")
    lines = triangle.link[triangle.peer].lines
    lines.append("no isis bfd")
    net.start()
    triangle.wait_for_way("eth0")
    wait_for(lambda: len(triangle.spate.neighbors_up()) == 2, "both adjacencies")
    changes = triangle.spate.show("counters")["isis"]["adjacency_changes"]
    if dead:
        triangle.drop("ether type ip")
    lines.pop()
    triangle.peer.reload()
    if dead:
        triangle.wait_for_way("eth1")
    else:
        triangle.wait_until_healthy()
        assert triangle.spate.show("counters")["isis"]["adjacency_changes"] == changes
