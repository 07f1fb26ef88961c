"""Where FRR reads the standards otherwise. Packets are followed through every kernel's table."""

import pytest

from harness import holds, wait_for
from harness.frr import live_lsps, reconfigure, set_levels, wait_for_same_database

OUTSIDE = {4: "198.19.200.1", 6: "2001:db8:200::1"}
DEFAULTS = {4: "0.0.0.0/0", 6: "::/0"}


def neighbors_toward(router, address):
    result = router.run("ip", "-j", "route", "get", "fibmatch", address, check=False)
    devices = [port for port in router.ports if f'"dev":"{port.name}"' in result.stdout]
    return [peer.node for port in devices for peer in port.link.ports if peer is not port]


def ways(router, address, before=()):
    """Every path by name, such as "a b c". One that loops ends in "LOOP"."""
    if router.name in before:
        return [" ".join([*before, "LOOP"])]
    path = (*before, router.name)
    return sorted(way for neighbor in neighbors_toward(router, address)
                  for way in ways(neighbor, address, path)) or [" ".join(path)]


def wait_for_ways(net, addresses, *wanted):
    """Each way starts at the router that it names first."""
    routers = {router.name: router for router in net.routers}

    def agreed():
        for address in addresses:
            assert [way for each in wanted for way in ways(routers[each.split()[0]], address)] \
                == list(wanted)
        return True

    wait_for(agreed, f"the ways {wanted}", 60)


def loopbacks(router):
    return [router.loopback(family) for family in (4, 6)]


def add(net, name, engine, levels="level-1-2", area="49.0001", originates=None):
    router = net.router(name, engine)
    set_levels(router, levels)
    router.area = area
    if originates:
        router.isis_lines += [f"default-information originate ipv{family} {originates} always"
                              for family in DEFAULTS]
    return router


def test_one_area_of_both_levels_has_no_default_route(net):
    spate, near, far = add(net, "spate", "kernel"), add(net, "near", "frr"), add(net, "far", "frr")
    net.link(spate, near), net.link(near, far)
    net.start()
    net.converge()
    wait_for(lambda: sum(row["attached"] for row in spate.show("database")["database"]) == 2,
             "FRR's attached bits")
    wait_for_same_database(spate, near, far)
    wait_for_ways(net, OUTSIDE.values(), "spate", "near", "far")
    holds(lambda: not any(spate.next_hops(prefix) for prefix in DEFAULTS.values()), "no default", 1)


@pytest.mark.parametrize("border_engine", ["frr", "kernel"])
def test_a_default_for_level_1_does_not_displace_the_backbones(net, border_engine):
    border = add(net, "border", border_engine, originates="level-1")
    spate = add(net, "spate", "kernel")
    core = add(net, "core", "frr", "level-2-only", "49.0002")
    exit = add(net, "exit", "frr", "level-2-only", "49.0002", originates="level-2")
    net.link(border, spate), net.link(spate, core), net.link(core, exit, ["isis metric 500"])
    net.start()
    net.converge()
    wait_for_ways(net, OUTSIDE.values(), "core exit", "spate core exit",
                  "border" if border_engine == "frr" else "border spate core exit")

    for family in DEFAULTS:
        reconfigure(exit, None, f"no default-information originate ipv{family} level-2")
    wait_for_ways(net, OUTSIDE.values(), "core", "spate border", "border")


def test_the_backbones_default_is_not_sought_through_frr_in_our_area(net):
    border = add(net, "border", "kernel", originates="level-1")
    spate, frr = add(net, "spate", "kernel"), add(net, "frr", "frr")
    exit = add(net, "exit", "kernel", "level-2-only", "49.0002", originates="level-2")
    net.link(border, spate), net.link(spate, frr), net.link(frr, exit)
    uplink = net.link(border, exit, ["isis metric 25"])
    net.start()
    net.converge()
    wait_for_ways(net, OUTSIDE.values(), "frr spate border exit")
    uplink.down()
    wait_for_ways(net, loopbacks(exit), "border spate frr exit")
    wait_for_ways(net, OUTSIDE.values(), "frr spate border")


def test_an_overloaded_border_router_draws_no_default_route(net):
    """`left` reaches `first` through `right`, and `right` reaches `second` through `left`."""
    first, second = add(net, "first", "kernel"), add(net, "second", "frr")
    left, right = add(net, "left", "frr", "level-1"), add(net, "right", "kernel", "level-1")
    core = add(net, "core", "kernel", "level-2-only", "49.0002")
    net.link(first, core), net.link(second, core), net.link(left, right)
    net.link(right, first)
    far = net.link(left, second, ["isis metric 50"])
    net.start()
    wait_for_ways(net, OUTSIDE.values(), "left right first")
    reconfigure(first, None, "set-overload-bit")
    wait_for_ways(net, OUTSIDE.values(), "right left second")

    # FRR keeps its own attached bit while overloaded, and its fellows follow it.
    reconfigure(first, None, "no set-overload-bit")
    reconfigure(right, None, "frr-compatible-spf")
    reconfigure(right, right.ports[1], "isis metric 100")
    reconfigure(left, far[left], "isis metric 5")
    reconfigure(second, None, "set-overload-bit")
    wait_for(lambda: live_lsps(right)[1, "second.00-00"][2], "FRR's overload bit")
    wait_for_ways(net, OUTSIDE.values(), "right left second")


@pytest.mark.parametrize("lan", [False, True], ids=["point-to-point", "lan"])
def test_the_maximum_metric_at_one_end_of_a_link(net, lan):
    spate, frr, third = net.router("spate"), net.router("frr", "frr"), net.router("third", "frr")
    link = net.lan(spate, frr) if lan else net.link(spate, frr)
    link[frr].lines.append("isis metric 16777215")
    net.link(spate, third), net.link(frr, third, ["isis metric 100"])
    net.start()
    wait_for_ways(net, loopbacks(frr), "third spate frr")
    wait_for_ways(net, loopbacks(spate), "frr third spate")

    reconfigure(spate, link[spate], "isis metric 16777215")
    reconfigure(frr, link[frr], "isis metric 10")
    wait_for_ways(net, loopbacks(frr), "spate third frr")
    wait_for_ways(net, loopbacks(third), "frr spate third")


def test_like_frr_the_maximum_metric_is_a_last_resort(net):
    frr = add(net, "frr", "frr", "level-2-only", originates="level-2")
    spate, stub = net.router("spate"), net.router("stub")
    spate.isis_lines.append("frr-compatible-spf")
    net.link(frr, spate), net.link(spate, stub)[spate].lines.append("isis metric 16777215")
    net.start()
    wait_for_ways(net, loopbacks(stub), "frr spate stub")
