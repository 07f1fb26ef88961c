"""BFD beside FRR's bfdd."""

import socket
import struct

import pytest
from harness import holds, wait_for
from harness.node import end, run
from harness.shapes import BFD_LINES, bfd_states, enable_bfd


def started_pair(net, engine, families=(4, 6), peer_engine="frr"):
    spate, peer = net.router("spate", engine), net.router("peer", peer_engine)
    link = net.link(spate, peer, [*BFD_LINES, "isis hello-multiplier 100"], bridged=True,
                    families=families)
    for router in spate, peer:
        enable_bfd(router, 200)
    return spate, peer, link


def wait_for_session(spate, frr, count=1):
    wait_for(lambda: bfd_states(spate) == bfd_states(frr) == ["up"] * count,
             "the sessions at both ends")


@pytest.mark.parametrize("family", [4, 6])
def test_a_silent_link_ends_the_adjacency_at_both_ends(net, engine, family):
    spate, frr, link = started_pair(net, engine, families=(family,))
    net.start()
    wait_for_session(spate, frr)
    wait_for(lambda: spate.show("bfd")["sessions"][0]["detection_ms"] == 600, "the fast timers")
    assert (":" in spate.show("bfd")["sessions"][0]["peer"]) == (family == 6)

    link.silence()
    wait_for(lambda: not spate.neighbors_up() and "Up" not in frr.vtysh("show isis neighbor"),
             "both ends to notice, long before the hold time")
    link.up()
    wait_for_session(spate, frr)


def test_turning_bfd_off_keeps_the_adjacency(net):
    """The peer is Spate: FRR 8.4 takes AdminDown for a failure."""
    spate, peer, link = started_pair(net, "kernel", peer_engine="kernel")
    net.start()
    wait_for_session(spate, peer, count=2)
    changes = peer.show("counters")["isis"]["adjacency_changes"]
    link[spate].lines.append("no isis bfd")
    spate.reload()
    wait_for(lambda: bfd_states(peer) == ["down"] * 2, "the peer to hear of it")
    holds(lambda: peer.show("counters")["isis"]["adjacency_changes"] == changes, "the adjacency",
          seconds=1.5)


def test_a_session_starts_once_the_port_is_free_and_over_a_family_that_both_have(net):
    spate, peer, link = started_pair(net, "kernel", peer_engine="kernel")
    spate.sysctl("net/ipv6/conf/eth0/disable_ipv6", 1)
    with spate.socket(socket.AF_INET, socket.SOCK_DGRAM) as other_daemon:
        other_daemon.bind(("", 3784))
        net.start()
        wait_for(lambda: "stop the other BFD daemon" in spate.log("spated"), "the complaint")
    wait_for_session(spate, peer)


def test_a_failure_that_bfd_and_the_carrier_both_report_counts_once(net):
    spate, peer, link = started_pair(net, "kernel", peer_engine="kernel")
    net.start()
    wait_for_session(spate, peer, count=2)

    def interface():
        return next(row for row in spate.show("interfaces")["interfaces"] if row["name"] == "eth0")

    link.silence()
    wait_for(lambda: interface()["flaps"], "BFD to notice")
    link.down()
    wait_for(lambda: interface()["state"] != "up", "the carrier to go")
    assert interface()["flaps"] == 1


def test_wrong_packets_are_counted_and_ours_satisfy_tshark(net):
    spate, frr, link = started_pair(net, "kernel", families=(4,))
    capture = frr.folder / "bfd.pcap"
    tcpdump = frr.spawn("tcpdump", "--immediate-mode", "-UZroot", "-i", "eth0", "-w", capture,
                        f"udp dst port 3784 and src {spate.address(4)}")
    wait_for(lambda: "listening" in frr.log("tcpdump"), "tcpdump")
    net.start()
    wait_for_session(spate, frr)

    ours = spate.show("bfd")["sessions"][0]["local_discriminator"]
    with frr.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        for ttl, length, discriminator in (254, 24, ours), (255, 60, ours), (255, 24, ours ^ 1):
            sender.setsockopt(socket.IPPROTO_IP, socket.IP_TTL, ttl)
            down = struct.pack("!4B5I", 0x20, 0x40, 3, length, 1, discriminator, 1000, 1000, 0)
            sender.sendto(down, (spate.address(4), 3784))

    def counted():
        drops = spate.show("bfd")["counters"]["drops"]
        return drops["wrong_ttl"] == drops["wrong_length"] == drops["wrong_discriminator"] == 1

    wait_for(counted, "three drops")
    assert bfd_states(spate) == ["up"] and spate.show("bfd")["counters"]["failures"] == 0

    end(tcpdump)
    rows = run("tshark", "-r", capture, "-T", "fields", "-e", "bfd.version", "-e", "ip.ttl", "-e",
               "udp.srcport", "-e", "_ws.expert.message").stdout.splitlines()
    assert len(rows) > 1 and len(set(rows)) == 1
    version, ttl, port, complaints = rows[0].split("\t")
    assert (version, ttl, complaints) == ("1", "255", "") and int(port) >= 49152
