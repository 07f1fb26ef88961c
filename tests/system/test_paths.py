"""Routes whose next hop Linux chooses in its own way, and a FIB that runs out of room.

Each stream is several times the burst for unresolved packets. It is paced by what arrives, so a
slow machine loses nothing, and judged by its bytes and by the reasons for which it was punted.
"""

import select
import socket
import time
from collections import Counter
from ipaddress import ip_address

from harness import holds, wait_for
from harness.shapes import wait_for_path
from harness.traffic import SO_RCVBUFFORCE
from harness.twin import Twins, flows
from harness.twin.frames import UDP, checked_packet, mac_bytes, udp
from harness.wire import PEER_MAC, ROUTER_MAC, Wires

PACKETS, WINDOW = 40_000, 100
MARK = b"a stream's payload"
SOURCES = {4: ip_address("198.18.1.2"), 6: ip_address("2001:db8:1::2")}


def datagram(destination, flow, ttl):
    destination = ip_address(destination)
    return checked_packet(SOURCES[destination.version], destination, UDP,
                          udp(10000 + flow, 5000, MARK), ttl=ttl)


def stream(sender, link_in, receiver, link_out, destinations, packets=PACKETS):
    """Sends to each destination in turn, and insists that all come out of one port. A link is the
    two MAC addresses, and link_out() gives them for a destination."""
    pairs = [(link_in + datagram(each, flow, 64), link_out(each) + datagram(each, flow, 63))
             for flow, each in enumerate(destinations)]
    for first in range(0, packets, WINDOW):
        window = [pairs[number % len(pairs)] for number in range(first, first + WINDOW)]
        for frame, _ in window:
            sender.send(frame)
        arrived = []
        deadline = time.monotonic() + 10
        while len(arrived) < WINDOW and time.monotonic() < deadline:
            frame = receiver.recv(2048) if select.select([receiver], [], [], 1)[0] else b""
            arrived += [frame] if frame.endswith(MARK) else []
        assert Counter(arrived) == Counter(frame for _, frame in window), f"after {first} packets"


def punts(router):
    reasons = Counter({row["reason"]: row["packets"] for row in router.show("counters")["reasons"]})
    return Counter({name: reasons[name] for name in ("unresolved", "linux-route", "over-budget")})


def fib_row(router, prefix):
    return next((row for row in router.show(f"fib {prefix}")["fib"] if row["prefix"] == prefix), {})


def stream_east(wires, destinations, mac_of=lambda _: PEER_MAC["east"], packets=PACKETS):
    """Gives the punts that it caused."""
    before = punts(wires.router)
    stream(wires.sockets["west"], mac_bytes(ROUTER_MAC["west"]) + mac_bytes(PEER_MAC["west"]),
           wires.sockets["east"], lambda to: mac_bytes(mac_of(to)) + mac_bytes(ROUTER_MAC["east"]),
           destinations, packets)
    return punts(wires.router) - before


def host_mac(address):
    return "02:00:" + ip_address(address).packed[-4:].hex(":")


def add_hosts(router, addresses):
    router.run("ip", "-batch", "-", input="".join(
        f"neighbour replace {each} lladdr {host_mac(each)} dev eth1\n" for each in addresses))


def test_flows_leave_a_gateway_that_stops_answering(net, fast_engine):
    router, source = net.router("r1", fast_engine), net.host("source")
    alive, silent = net.host("alive"), net.host("silent")
    first = net.link(router, source)
    good, bad = net.link(router, alive), net.link(router, silent, bridged=True)
    router.lines += [f"{words} {gateway.address(family)}" for gateway in (alive, silent)
                     for family, words in [(4, "ip route 198.19.1.0/24"),
                                           (6, "ipv6 route 2001:db8:101::/48")]]
    net.start()
    for gateway in alive, silent:
        wait_for_path(gateway, source)
    for family in "ipv4", "ipv6":
        for setting, value in ("base_reachable_time_ms", 500), ("delay_first_probe_time", 1):
            router.sysctl(f"net/{family}/neigh/eth2/{setting}", value)
        router.ip(f"-{family[-1]} neighbour flush dev eth2")
    router.sysctl("net/ipv4/fib_multipath_use_neigh", 1)
    router.run("ip", "-batch", "-", input=f"""
        nexthop add id 1 via {alive.address(6)} dev eth1
        nexthop add id 2 via {silent.address(6)} dev eth2
        nexthop add id 3 group 1/2,3
        route add 2001:db8:102::/48 nhid 3
        route add 198.19.2.0/24 nhid 3
        route add 198.19.3.0/24 nexthop via {alive.address(4)} nexthop via {silent.address(4)}
        """)
    prefixes = ["198.19.1.0/24", "198.19.2.0/24", "198.19.3.0/24", "2001:db8:101::/48",
                "2001:db8:102::/48"]

    def all_use(*interfaces):
        return all(tuple(hop["interface"] for hop in fib_row(router, prefix).get("next_hops", [])
                         if hop["active"]) == interfaces for prefix in prefixes)

    wait_for(lambda: all_use("eth1", "eth2"), "both gateways")
    bad.silence()
    wait_for(lambda: all_use("eth1"), "the silent gateway to be skipped")
    router.spate("verify")

    before = punts(router)
    link_out = mac_bytes(good[alive].mac) + mac_bytes(good[router].mac)
    with source.raw_socket("eth0") as sender, alive.raw_socket("eth0") as receiver:
        receiver.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 1 << 24)
        stream(sender, mac_bytes(first[router].mac) + mac_bytes(first[source].mac), receiver,
               lambda _: link_out,
               [ip_address(prefix.split("/")[0]) + host for prefix in prefixes
                for host in range(1, 201)])
    assert not punts(router) - before

    bad.up()
    wait_for(lambda: all_use("eth1", "eth2"), "the gateway to come back")


def test_a_route_through_the_routers_own_address_is_attached(net, fast_engine):
    wires = Wires(net, fast_engine)
    hosts = [f"198.19.{subnet}.{host}" for subnet in (20, 21) for host in range(2, 52)]
    add_hosts(wires.router, hosts)
    wires.router.ip("route add 198.19.20.0/24 via 198.18.2.1")
    wires.router.ip("nexthop add id 1 via 198.18.2.1 dev eth1")
    wires.router.ip("route add 198.19.21.0/24 nhid 1")
    wires.router.spate("verify")
    assert not stream_east(wires, hosts, host_mac)
    assert "attached" in fib_row(wires.router, "198.19.20.0/24")["reason"]


def test_an_address_that_moves_leaves_each_route_as_linux_has_it(net, fast_engine):
    twins = Twins(net, fast_engine)

    def one_flow_for_each_route():
        return [frame for subnet in (200, 201, 202)
                for frame in flows(4, destination=f"198.19.{subnet}.7", count=2)]

    twins.run("ip route add 198.19.200.0/24 via 198.18.2.50\n"
              "ip address add 198.18.2.50/24 dev eth1\n"
              "ip route add 198.19.201.0/24 via 198.18.2.50\n"
              "ip address del 198.18.2.50/24 dev eth1\n"
              "ip route add 198.19.202.0/24 via 198.18.2.50")
    for _ in range(2):
        outcome = twins.wait_until_fast(one_flow_for_each_route)
        assert Counter(frame[5] for _, frame in outcome.out) == {50: 4, 7: 2}
        twins.run("ip route flush 198.19.200.0/24")
        twins.restart()
        twins.run("ip route add 198.19.200.0/24 via 198.18.2.50")

    twins.run("tc qdisc add dev eth1 root tbf rate 1gbit burst 1mb limit 1mb")
    outcome = twins.send(one_flow_for_each_route())
    assert (len(outcome.out), outcome.fast_share) == (6, 0)
    twins.run("tc qdisc del dev eth1 root")
    twins.wait_until_fast(one_flow_for_each_route)


def is_overloaded(router):
    return router.show("status")["overloaded"]


def add_isis(wires):
    """Only IS-IS has an overload bit."""
    with wires.router.config_path.open("a") as config:
        config.write("router isis test\n net 49.0001.0000.0000.0001.00\n")
    wires.router.spate("reload")
    wait_for(lambda: not is_overloaded(wires.router), "the overload bit to clear")


def test_hosts_give_way_to_a_route(net, fast_engine):
    wires = Wires(net, fast_engine, lines=["fib groups 1000"])
    router = wires.router
    add_isis(wires)
    hosts = [ip_address("198.19.32.2") + number for number in range(1500)]
    router.ip("address add 198.19.32.1/21 dev eth1")
    add_hosts(router, hosts)
    wait_for(lambda: len(router.show("fib 198.19.32.0/21")["fib"]) > 950, "the hosts")
    router.ip("route add 198.19.50.0/24 via 198.18.2.2 mtu 1450")
    assert wait_for(lambda: fib_row(router, "198.19.50.0/24"), "the route")["action"] == "forward"
    assert not stream_east(wires, [f"198.19.50.{host}" for host in range(100)])

    punted = stream_east(wires, hosts, host_mac)
    assert set(punted) == {"linux-route"} and punted["linux-route"] < PACKETS / 2
    assert not is_overloaded(router) and "FIB is full" not in router.log("spated")
    router.spate("verify")


def test_excess_sets_of_paths_go_to_linux(net, fast_engine):
    wires = Wires(net, fast_engine)
    router = wires.router
    add_isis(wires)
    destinations = [ip_address("198.19.32.0") + number for number in range(4200)]
    gateways = [f"198.18.2.{host}" for host in range(100, 230)]
    router.run("ip", "-batch", "-", input="".join(
        f"neighbour replace {each} lladdr {PEER_MAC['east']} dev eth1\n" for each in gateways
    ) + "".join(f"route add {each} nexthop via {gateways[number % 65]} "
                f"nexthop via {gateways[65 + number // 65]}\n"
                for number, each in enumerate(destinations)))
    wait_for(lambda: fib_row(router, f"{destinations[-1]}/32"), "the last route")
    holds(lambda: not is_overloaded(router), "no overload", 1)
    assert "another set of paths" in fib_row(router, f"{destinations[-1]}/32")["reason"]
    assert stream_east(wires, destinations, packets=42_000) == {"linux-route": 10 * (4200 - 4095)}
    assert "4095 sets of several paths" in router.log("spated")
    router.spate("verify")
