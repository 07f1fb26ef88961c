"""Our routes beside other routes: IS-IS's, the host's own, and other programs'."""

import pytest
from harness import bulk_routes, holds, wait_for
from harness.frr import live_lsps, wait_for_route
from harness.star import DEFAULT, FAR, FAR_SUBNET, ROUTE, Star, wait_for_way, way
from scapy.layers.inet6 import ICMPv6ND_RA, IPv6
from scapy.layers.l2 import Ether

ADDRESS = {4: "198.19.50.2/24", 6: "2001:db8:50::2/64"}


def pair(net):
    """Two routers on their eth0, and a host on the first one's eth1."""
    first, second, host = net.router("r1"), net.router("r2"), net.host("host")
    net.link(first, second)
    net.link(host, first)
    return first, second, host


def add_unmanaged_link(router, name):
    """An interface that the configuration does not name. Its far end is NAME-peer."""
    router.ip(f"link add {name} up type veth peer name {name}-peer")
    router.ip(f"link set {name}-peer up")


def lists(router, prefix, protocol):
    return any(row["prefix"] == prefix and row["protocol"] == protocol
               for row in router.show("routes")["routes"])


def originators(router, prefix):
    """How many times the database has the prefix."""
    return router.spate("show", "database", "detail").stdout.count(prefix)


def test_a_redistributed_floating_route_gives_way_to_isis(net):
    first, second, host = pair(net)
    first.lines.append(f"ip route {FAR_SUBNET[4]} {host.address(4)} 200")
    for router in first, second:
        router.isis_lines.append("redistribute ipv4 static level-2")
    net.start()
    wait_for_route(second, FAR_SUBNET[4], "eth0")
    assert way(first, FAR[4]) == "eth1"

    second.lines.append(f"ip route {FAR_SUBNET[4]} blackhole")
    second.reload()
    wait_for_way(first, FAR[4], "eth0")
    wait_for(lambda: originators(second, FAR_SUBNET[4]) == 1, "ours to be withdrawn")
    assert second.next_hops(FAR_SUBNET[4]) == []

    second.lines.pop()
    second.reload()
    wait_for_way(first, FAR[4], "eth1")
    wait_for_route(second, FAR_SUBNET[4], "eth0")


@pytest.mark.parametrize("family, metric", [(4, 425), (6, 2000)])
@pytest.mark.parametrize("rival", ["isis", "static"])
def test_an_attached_subnet_wins_whatever_its_metric(net, rival, family, metric):
    first, second, host = pair(net)
    if rival == "isis":
        second.lines.append(f"{ROUTE[family]} {FAR_SUBNET[family]} blackhole")
        second.isis_lines.append(f"redistribute ipv{family} static level-2")
    else:
        first.lines.append(f"{ROUTE[family]} {FAR_SUBNET[family]} {second.address(family)} 250")
    add_unmanaged_link(first, "lan")
    net.start()
    wait_for_way(first, FAR[family], "eth0")

    first.ip(f"address add {ADDRESS[family]} dev lan metric {metric}")
    wait_for_way(first, FAR[family], "lan")
    assert lists(first, FAR_SUBNET[family], rival)
    wait_for(lambda: first.spate("verify"), "a clean verification")
    first.ip("link set lan-peer down")
    wait_for_way(first, FAR[family], "eth0")


def test_a_subnet_is_attached_though_its_route_was_added_apart(net):
    star = Star(net)
    router = star.router
    add_unmanaged_link(router, "lan")
    router.ip("address add 198.19.70.2/24 dev lan")  # or the routes would go with the other one
    router.ip(f"route add {FAR_SUBNET[4]} dev lan metric 425")
    router.ip(f"route add {FAR_SUBNET[6]} dev lan metric 2000 proto 4")
    star.start(*(f"{ROUTE[family]} {FAR_SUBNET[family]} {star.left.address(family)} 250"
                 for family in ROUTE))
    for family in 4, 6:
        wait_for_way(router, FAR[family], "eth1")
        router.ip(f"address add {ADDRESS[family]} dev lan noprefixroute")
        wait_for_way(router, FAR[family], "lan")
        star.verify()
        router.ip(f"address del {ADDRESS[family]} dev lan")
        wait_for_way(router, FAR[family], "eth1")


def test_a_route_that_linux_refuses_says_so_and_comes_when_it_can(net):
    star = Star(net)
    router = star.router
    add_unmanaged_link(router, "lan")
    router.ip("address add 198.19.70.2/24 dev lan noprefixroute")
    star.start(f"ip route {FAR_SUBNET[4]} 198.19.70.1")
    wait_for(lambda: "Linux refuses the next hop" in router.log("spated"), "the refusal")
    assert "Linux has not taken it" in router.show(f"routes {FAR[4]}")["routes"][0]["reason"]
    router.ip("route add 198.19.70.0/24 dev lan proto kernel metric 425")
    wait_for_way(router, FAR[4], "lan")


def advertise_router(node, device):
    frame = (Ether(src="02:00:00:00:00:99", dst="33:33:00:00:00:01")
             / IPv6(src="fe80::99", dst="ff02::1", hlim=255) / ICMPv6ND_RA(routerlifetime=1800))
    with node.raw_socket(device) as raw:
        raw.send(bytes(frame))


@pytest.mark.parametrize("family", [4, 6])
def test_management_traffic_keeps_its_default_route(net, family):
    first, second, _ = pair(net)
    second.isis_lines.append(f"default-information originate ipv{family} level-2 always")
    add_unmanaged_link(first, "mgmt")
    first.sysctl("net/ipv6/conf/mgmt-peer/accept_ra", 0)
    first.ip("address add 198.19.70.2/24 dev mgmt")
    first.ip("route add default via 198.19.70.1 proto dhcp metric 1024")
    wait_for(lambda: advertise_router(first, "mgmt-peer") or way(first, FAR[6]) == "mgmt",
             "the advertised default")

    net.start()
    net.converge()
    wait_for(lambda: lists(first, DEFAULT[family], "isis"), "the neighbour's default")
    holds(lambda: way(first, FAR[family]) == "mgmt", "the way for management", 1)
    first.ip(f"-{family} route del default dev mgmt")
    wait_for_way(first, FAR[family], "eth0")


@pytest.mark.parametrize("family", [pytest.param(4, marks=pytest.mark.quick), 6])
def test_our_route_returns_after_its_replacement(net, family):
    star = Star(net, "xdp")
    star.start(f"{ROUTE[family]} {FAR_SUBNET[family]} {star.left.address(family)}")
    star.wait_for_gateway(family, star.left)
    star.verify()
    metric = {4: 1, 6: 1025}[family]
    theirs = f"{FAR_SUBNET[family]} via {star.right.address(family)} metric {metric}"
    star.router.ip(f"route replace {theirs}")
    star.router.ip(f"route del {theirs}")
    star.wait_for_gateway(family, star.left)
    star.verify()


def test_our_route_takes_its_place_back_from_one_that_stays(net):
    star = Star(net)
    star.start(f"ip route {FAR_SUBNET[4]} {star.left.address(4)}")
    star.wait_for_gateway(4, star.left)
    star.verify()
    star.router.ip(f"route replace {FAR_SUBNET[4]} via {star.right.address(4)} metric 1")
    wait_for(lambda: "another program has replaced" in star.router.log("spated"), "a warning", 15)
    star.wait_for_gateway(4, star.left)


def test_an_isis_route_takes_its_place_back_too(net):
    first, second, host = pair(net)
    net.start()
    net.converge()
    for family, metric in (4, 115), (6, 1139):
        first.ip(f"route replace {second.loopback(family)} via {host.address(family)} "
                 f"metric {metric}")
    for family in 4, 6:
        wait_for_way(first, second.loopback(family), "eth0")
    wait_for(lambda: first.spate("verify"), "a clean verification")


def test_our_nexthop_objects_return(net):
    star = Star(net, "xdp")
    router = star.router
    star.start(f"ip route {FAR_SUBNET[4]} {star.left.address(4)}")
    elsewhere = f"via {star.right.address(4)} dev eth2"
    router.ip(f"nexthop add id 7 {elsewhere}")
    star.wait_for_gateway(4, star.left)
    star.verify()
    for change in [f"nexthop replace id {{member}} {elsewhere}",
                   "nexthop replace id {member} blackhole",
                   "nexthop replace id {group} group 7",
                   "nexthop replace id {group} group {member}/7,200",
                   f"nexthop replace id {{member}} {elsewhere} proto zebra",
                   "nexthop del id {member}",
                   "nexthop flush protocol 187"]:
        group = router.ip_json(f"route show {FAR_SUBNET[4]}")[0]["nhid"]
        member = router.ip_json(f"nexthop show id {group}")[0]["group"][0]["id"]
        router.ip(change.format(group=group, member=member))
        wait_for(lambda: router.next_hops(FAR_SUBNET[4], 196) == ["eth1"], f"the end of {change}",
                 timeout=15)
        star.wait_for_gateway(4, star.left)
        star.verify()
    assert len(router.ip_json("nexthop show dev eth2")) == 2, "the other programs' objects stay"


def test_a_restart_beside_a_large_table_withdraws_nothing(net):
    first, second, host = pair(net)
    first.lines += [f"ipv6 route {FAR_SUBNET[6]} {host.address(6)}",
                    "ipv6 route 2001:db8:51::/64 2001:db8:50::9"]
    first.isis_lines.append("redistribute ipv6 static level-2")
    prefixes = [FAR_SUBNET[6], "2001:db8:51::/64"]
    net.start()
    for prefix in prefixes:
        wait_for_route(second, prefix, "eth0")

    first.stop("spated")
    gateway = bulk_routes.via(4, host.ports[0])
    bulk_routes.send(first, bulk_routes.batches(bulk_routes.NEW_ROUTE, (
        (4, (0x64400000 + number).to_bytes(4, "big"), 32, gateway) for number in range(200_000))))
    second.spawn("ip", "-6", "monitor", "route", log="monitor")
    wait_for(lambda: second.ip("route replace blackhole 2001:db8:99::/64") or second.log("monitor"),
             "the monitor to start")
    first.start_daemon("spated")
    wait_for(lambda: first.show("status")["isis"]["synchronized"], "the restart to end")
    wait_for(lambda: first.show("counters")["rib"]["resyncs"], "the table to be read")
    wait_for(lambda: live_lsps(first) == live_lsps(second), "the same database")
    holds(lambda: all(second.next_hops(prefix) for prefix in prefixes), "the routes", 1)
    assert "Deleted" not in second.log("monitor")
