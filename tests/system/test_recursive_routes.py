"""Static routes: gateways that other routes reach, weights, tags and BFD."""

import pytest
from harness import holds, wait_for
from harness.shapes import bfd_profile, bfd_states, enable_bfd
from harness.star import DEFAULT, FAR, FAR_SUBNET, ROUTE, Star, wait_for_way, way
from harness.traffic import NumberedStream

both_families = pytest.mark.parametrize("family", [4, 6])


def remote(family, number):
    """An address on no attached subnet."""
    return {4: f"198.19.60.{number}", 6: f"2001:db8:60::{number:x}"}[family]


def route(family, prefix, *words):
    if "/" not in prefix:
        prefix += {4: "/32", 6: "/128"}[family]
    return " ".join([ROUTE[family], prefix, *words])


@pytest.mark.quick
def test_a_gateway_is_reached_by_the_longest_attached_subnet(net):
    star = Star(net)
    star.links[star.left][star.router].prefixes[4] = "198.18.2.2/22"
    star.start(route(4, FAR_SUBNET[4], star.right.address(4)))
    star.wait_for_gateway(4, star.right)


@both_families
def test_a_default_through_two_static_paths_survives_the_loss_of_either(net, family):
    star = Star(net, "xdp", bridged=True)
    star.start(route(family, DEFAULT[family], remote(family, 1)),
               route(family, remote(family, 1), star.left.address(family)),
               route(family, remote(family, 1), star.right.address(family)))
    for lost, other in (star.left, star.right), (star.right, star.left):
        wait_for(lambda: star.router.next_hops(DEFAULT[family], 196) == ["eth1", "eth2"],
                 "both paths")
        star.links[lost].down()
        star.wait_for_gateway(family, other)
        star.verify()
        star.links[lost].up()


@both_families
def test_a_restart_loses_no_packet_and_writes_nothing(net, family):
    star = Star(net, "xdp")
    star.start(route(family, FAR_SUBNET[family], remote(family, 1)),
               route(family, remote(family, 1), star.left.address(family)))
    star.wait_for_gateway(family, star.left)
    objects = star.router.ip("nexthop")
    with NumberedStream(star.source, star.far[star.left], family) as stream:
        stream.flows()
        star.router.stop("spated")
        star.router.start_daemon("spated")
        star.wait_until_synchronized()
        stream.flows(1200, timeout=10)
    assert stream.lost == []
    assert (star.writes(), star.router.ip("nexthop")) == (0, objects)
    star.verify()


@both_families
def test_a_gateway_several_steps_away_is_followed_and_a_loop_is_not(net, family):
    star = Star(net)
    last_step = route(family, remote(family, 3), star.left.address(family))
    star.start(route(family, FAR_SUBNET[family], remote(family, 1)),
               route(family, remote(family, 1), remote(family, 2)),
               route(family, remote(family, 2), remote(family, 3)), last_step)
    star.wait_for_gateway(family, star.left)

    step_back = route(family, remote(family, 3), remote(family, 1))
    star.reload("no " + last_step, step_back)
    star.wait_for_gateway(family, None)
    wait_for(lambda: not star.router.ip(f"-{family} route show proto 196"), "the loop to go")
    star.reload("no " + step_back, route(family, remote(family, 3), star.right.address(family)))
    star.wait_for_gateway(family, star.right)
    star.verify()


@both_families
def test_the_default_carries_a_gateway_only_if_allowed(net, family):
    star = Star(net)
    star.start(route(family, FAR_SUBNET[family], remote(family, 1)),
               route(family, DEFAULT[family], remote(family, 2)),
               route(family, remote(family, 2), star.left.address(family)))
    star.wait_for_gateway(family, star.left)
    assert star.router.next_hops(FAR_SUBNET[family], 196) == []
    star.reload(ROUTE[family].replace("route", "nht resolve-via-default"))
    wait_for(lambda: star.router.next_hops(FAR_SUBNET[family], 196) == ["eth1"], "the route",
             timeout=15)


@pytest.mark.parametrize("family, engine", [(4, "kernel"), (4, "xdp"), (6, "xdp")])
def test_a_gateway_that_is_routed_to_null0_drops(net, family, engine):
    star = Star(net, engine)
    star.start(route(family, DEFAULT[family], star.left.address(family)),
               route(family, FAR_SUBNET[family], remote(family, 1)),
               route(family, remote(family, 1), "Null0", "200"))
    wait_for_way(star.router, remote(family, 2), "eth1")
    star.wait_for_gateway(family, None)
    star.verify()

    better = f"{remote(family, 1)} via {star.right.address(family)}"
    star.router.ip(f"route add {better}")
    star.wait_for_gateway(family, star.right)
    star.verify()
    star.router.ip(f"route del {better}")
    star.wait_for_gateway(family, None)
    star.verify()


def test_dependants_are_not_rewritten_when_their_gateway_moves(net):
    star = Star(net, "xdp")
    star.start(*(route(4, f"198.19.{50 + i // 256}.{i % 256}", remote(4, 1)) for i in range(1000)))
    star.router.ip(f"route add {remote(4, 1)} via {star.left.address(4)}")
    star.wait_for_gateway(4, star.left)
    star.verify()
    assert len(star.router.ip_json("route show proto 196")) == 1000

    before = star.writes()
    star.router.ip(f"route replace {remote(4, 1)} via {star.right.address(4)}")
    star.wait_for_gateway(4, star.right)
    star.verify()
    assert {each["dev"] for each in star.router.ip_json("route show proto 196")} == {"eth2"}
    assert star.writes() - before <= 3  # a new member, the group, and the old member's removal


def test_a_gateway_follows_isis_across_a_restart(net):
    first, second = net.router("r1"), net.router("r2")
    links = [net.link(first, second), net.link(first, second, ["isis metric 20"])]
    first.lines.append(route(4, FAR_SUBNET[4], second.loopback(4)))
    net.start()
    wait_for_way(first, FAR[4], "eth0")

    first.stop("spated")
    first.start_daemon("spated")
    ways = set()
    wait_for(lambda: ways.add(way(first, FAR[4])) or first.show("status")["isis"]["synchronized"],
             "the restart to end")
    assert ways == {"eth0"}
    links[0].down()
    wait_for_way(first, FAR[4], "eth1")


@pytest.mark.parametrize("engine", ["kernel", "xdp"])
def test_weights_share_the_flows(net, engine):
    star = Star(net, engine)
    star.router.sysctl("net/ipv4/fib_multipath_hash_policy", 1)
    star.start(route(4, FAR_SUBNET[4], star.left.address(4), "weight 1"),
               route(4, FAR_SUBNET[4], star.right.address(4), "weight 4"))
    wait_for(lambda: all(star.arrivals(4, 40)), "both gateways to be used")
    [installed] = star.router.ip_json(f"route show {FAR_SUBNET[4]}")
    assert {hop["dev"]: hop["weight"] for hop in installed["nexthops"]} == {"eth1": 1, "eth2": 4}
    left, right = star.arrivals(4, 500)
    assert left + right == 500 and 50 < left < 160
    star.verify()


def test_a_tag_is_shown_and_changing_it_writes_nothing(net):
    star = Star(net)
    line = route(4, FAR_SUBNET[4], star.left.address(4))
    star.start(line + " tag 7")
    star.wait_for_gateway(4, star.left)
    assert star.router.show(f"routes {FAR[4]}")["routes"][0]["tag"] == 7
    before = star.writes()
    star.reload(line + " tag 4294967295")
    wait_for(lambda: star.router.show(f"routes {FAR[4]}")["routes"][0]["tag"] == 4294967295,
             "the new tag")
    assert star.writes() == before


def test_the_listing_explains_each_route(net):
    star = Star(net)
    star.start(route(4, FAR_SUBNET[4], remote(4, 1)), route(4, FAR_SUBNET[4], remote(4, 2), "200"),
               route(4, remote(4, 2), star.left.address(4), "tag 7"))
    star.router.ip(f"route add {FAR_SUBNET[4]} via {star.right.address(4)} metric 300")
    star.wait_for_gateway(4, star.left)
    star.verify()
    listing = star.router.spate("show", "routes", "198.19.32.0/19").stdout
    assert [" ".join(line.split()) for line in listing.splitlines()] == [
        "Prefix Protocol Metric Next hops Distance Note",
        "198.19.50.0/24 static 0 - 1 not installed: there is no route to its gateway",
        "recursive via 198.19.60.1",
        "198.19.50.0/24 static 0 198.18.2.1 on eth1 200 recursive via 198.19.60.2",
        "198.19.50.0/24 kernel 300 198.18.3.1 on eth2 255 not the best",
        "198.19.60.2/32 static 0 198.18.2.1 on eth1 1 tag 7"]


def test_ipv4_goes_through_an_ipv6_gateway_near_or_far(net):
    star = Star(net, "xdp")
    near = route(4, FAR_SUBNET[4], star.left.address(6))
    star.start(near)
    star.wait_for_gateway(4, star.left)
    star.reload("no " + near, route(4, FAR_SUBNET[4], remote(6, 1)),
                route(6, remote(6, 1), remote(6, 2)),
                route(6, remote(6, 2), star.right.address(6)))
    star.wait_for_gateway(4, star.right)
    assert f"via inet6 {star.right.address(6)}" in star.router.ip(f"route get {FAR[4]}")
    star.verify()


@pytest.mark.parametrize("family, peer_engine", [(4, "frr"), (6, "kernel")])
def test_bfd_moves_a_route_off_a_silent_gateway(net, family, peer_engine):
    router, peer, spare = net.router("r1"), net.router("peer", peer_engine), net.host("spare")
    link = net.link(router, peer, ["isis passive"], bridged=True)
    net.link(spare, router)
    ours, theirs = link[router].address(family), link[peer].address(family)
    router.lines += [*bfd_profile(200),
                     route(family, FAR_SUBNET[family], theirs, "bfd profile quick"),
                     route(family, FAR_SUBNET[family], spare.address(family), "200")]
    enable_bfd(peer, 200)
    if peer_engine == "frr":
        peer.lines += ["bfd", f" peer {ours} interface eth0", "  profile quick", " exit", "exit"]
    else:
        peer.lines.append(route(family, remote(family, 1), ours, "bfd profile quick"))
    net.start()
    wait_for(lambda: bfd_states(router) == bfd_states(peer) == ["up"], "the session")
    wait_for_way(router, FAR[family], "eth0")

    link.silence()
    wait_for_way(router, FAR[family], "eth1")
    holds(lambda: way(router, FAR[family]) == "eth1", "the floating route", 0.5)
    link.up()
    wait_for_way(router, FAR[family], "eth0")
