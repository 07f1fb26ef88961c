"""A route that is redistributed into IS-IS, while IS-IS has the same prefix from elsewhere."""

import pytest

from harness import wait_for

LINES = {"203.0.113.0/24": "redistribute ipv4 static level-2",
         "0.0.0.0/0": "default-information originate ipv4 level-2"}
PREFIXES = pytest.mark.parametrize("prefix", LINES, ids=["prefix", "default"])
GATEWAYS = ["198.18.3.99", "198.18.4.99"]


def two_exits(net, line):
    """Each has the witness on eth0, and a way out of its own on eth1."""
    first, second = net.router("first"), net.router("second")
    witness = net.router("witness")
    for router in first, second:
        net.link(router, witness, ["isis network point-to-point"], families=(4,))
    for router in first, second:
        net.link(router, net.host(f"beyond-{router.name}"), families=(4,))
        router.isis_lines.append(line)
    return first, second, witness


def way_out(router):
    words = router.ip("route get 203.0.113.1", check=False).split()
    return words[words.index("dev") + 1] if "dev" in words else None


def wait_for_ways(routers, witness, prefix, ways, advertisers):
    wait_for(lambda: [way_out(router) for router in routers] == ways
             and witness.next_hops(prefix) == advertisers, f"{ways}, advertised from {advertisers}")


@PREFIXES
def test_a_floating_static_gives_way_to_isis_and_returns(net, prefix):
    first, second, witness = two_exits(net, LINES[prefix])
    first.lines.append(f"ip route {prefix} {GATEWAYS[0]} 200")
    net.start()
    wait_for_ways([first], witness, prefix, ["eth1"], ["eth0"])

    second.lines.append(f"ip route {prefix} {GATEWAYS[1]}")
    second.reload()
    wait_for_ways([first, second], witness, prefix, ["eth0", "eth1"], ["eth1"])

    second.lines.pop()
    second.reload()
    wait_for_ways([first, second], witness, prefix, ["eth1", "eth0"], ["eth0"])


@PREFIXES
def test_routers_that_both_redistribute_a_hosts_route_do_not_loop(net, prefix):
    first, second, witness = two_exits(net, LINES[prefix].replace("static", "kernel"))
    net.start()
    net.converge(families=(4,))
    for router, gateway in zip((first, second), GATEWAYS):
        router.ip(f"route add {prefix} via {gateway} proto dhcp metric 1024")

    def computed(router):
        return any(row["prefix"] == prefix for row in router.show("routes")["routes"])

    wait_for(lambda: witness.next_hops(prefix) == ["eth0", "eth1"], "both advertisements")
    wait_for(lambda: computed(first) and computed(second), "each to have a route to the other")
    for router in first, second:
        router.spate("verify")
    wait_for_ways([first, second], witness, prefix, ["eth1", "eth1"], ["eth0", "eth1"])
