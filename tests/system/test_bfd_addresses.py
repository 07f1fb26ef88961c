"""The addresses and families that BFD sessions use."""

import signal

import pytest
from harness import holds, wait_for
from harness.shapes import BFD_LINES, bfd_sessions, bfd_states, enable_bfd


def pair(net, families, peer_engine="frr", links=1):
    spate, peer = net.router("spate"), net.router("peer", peer_engine)
    made = [net.link(spate, peer, BFD_LINES, bridged=True, families=families) for _ in range(links)]
    for router in spate, peer:
        enable_bfd(router, 300)
    return spate, peer, made


def unnumber(port):
    port.prefixes.clear()
    port.lines.append("no ipv6 router isis CORE")


def wait_for_session(spate, frr):
    wait_for(lambda: bfd_states(spate) == bfd_states(frr) == ["up"], "the session at both ends")


@pytest.mark.parametrize("when", ["before", "configured", "after"])
def test_a_second_link_local_address(net, when):
    spate, frr, (link,) = pair(net, (6,))

    def start_a_new_session():
        link.silence()
        wait_for(lambda: "up" not in bfd_states(spate) + bfd_states(frr), "the session to fail")
        link.up()
        wait_for_session(spate, frr)

    if when == "before":
        # Linux lists it first, and prefers the other for its longer prefix.
        spate.add_address("fe80::1/10", "eth0")
    elif when == "configured":
        link[spate].lines.append("ipv6 address fe80::1/64")
    net.start()
    wait_for_session(spate, frr)
    if when == "after":
        spate.add_address("fe80::1/64", "eth0")
        start_a_new_session()
        # Linux lists the addresses in another order than it announced them.
        spate.stop("spated", signal.SIGUSR2)
        spate.start_daemon("spated")
        wait_for_session(spate, frr)
        start_a_new_session()


def test_an_unnumbered_link_whose_borrowed_address_is_not_the_first(net):
    spate, frr, (link,) = pair(net, (4,))
    spate.add_address("198.19.7.7/32 scope link", "lo")
    unnumber(link[spate])
    link[frr].prefixes[4] = frr.loopbacks[4]
    net.start()
    wait_for_session(spate, frr)
    assert spate.show("bfd")["sessions"][0]["source"] in frr.vtysh("show bfd peers")


def test_frr_addresses_the_first_of_two_subnets(net):
    spate, frr, _ = pair(net, (4,))
    spate.add_address("198.18.77.1/24", "eth0")
    net.start()
    wait_for_session(spate, frr)


def test_a_neighbor_with_bfd_over_ipv4_alone(net):
    spate, frr, (link,) = pair(net, (4, 6))
    link[frr].lines = [line for line in link[frr].lines if line not in BFD_LINES]
    frr.lines += ["bfd", f" peer {spate.address(4)} interface eth0", " exit", "exit"]
    for port in link.ports:
        port.lines.append("isis hello-multiplier 100")
    net.start()
    wait_for(lambda: [row["state"] for row in bfd_sessions(spate, 4)] == bfd_states(frr) == ["up"],
             "the IPv4 session")
    net.converge()
    (idle,) = bfd_sessions(spate, 6)
    assert idle["state"] == "down" and "no BFD over IPv6" in idle["reason"]
    link.silence()
    wait_for(lambda: not spate.neighbors_up(), "the IPv4 session to end the adjacency")
    link.up()
    wait_for(spate.neighbors_up, "the adjacency")


@pytest.mark.parametrize("engine, lines", [
    ("frr", []), ("kernel", []), ("kernel", [*BFD_LINES, "no ipv6 router isis CORE"])])
def test_a_neighbor_with_less_bfd_keeps_its_adjacency(net, engine, lines):
    spate, peer, (link,) = pair(net, (4, 6), engine)
    link[peer].lines = ["isis network point-to-point", "isis hello-multiplier 3", *lines]
    net.start()
    net.converge(families=(4,))
    changes = spate.show("counters")["isis"]["adjacency_changes"]
    holds(lambda: spate.show("counters")["isis"]["adjacency_changes"] == changes, "the adjacency",
          seconds=4)


def test_rp_filter_on_unnumbered_links_is_named(net):
    spate, peer, (cheap, dear) = pair(net, (4,), "kernel", links=2)
    for port in cheap.ports + dear.ports:
        unnumber(port)
    for port in dear.ports:
        port.lines.append("isis metric 50")
    spate.sysctl("net/ipv4/conf/all/rp_filter", 2)
    net.start()

    def sessions():
        return {row["interface"]: row for row in spate.show("bfd")["sessions"]}

    wait_for(lambda: [sessions().get(name, {}).get("state") for name in ("eth0", "eth1")]
             == ["up", "down"], "one session up and one down")
    assert "rp_filter" in sessions()["eth1"]["reason"] and not sessions()["eth0"]["reason"]
    assert "rp_filter is set for eth1" in spate.log("spated")
    wait_for(lambda: len(spate.neighbors_up()) == 2, "both adjacencies")

    spate.sysctl("net/ipv4/conf/all/rp_filter", 0)
    wait_for(lambda: bfd_states(spate) == bfd_states(peer) == ["up", "up"], "both sessions")
