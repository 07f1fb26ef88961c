"""What an operator does with `ip` decides where the fast path sends real packets."""

import pytest

from harness import holds, wait_for
from harness.star import FAR, Far
from harness.traffic import NumberedStream


def star(net, engine, *names):
    router = net.router("r1", engine)
    hosts = [net.host(name) for name in names]
    for host in hosts:
        net.link(host, router)
    net.start()
    for family in (4, 6):
        for host in hosts[1:]:
            wait_for(lambda: hosts[0].reaches(host.address(family)), f"a path to {host.name}")
    return router, *hosts


def on_fast_path(router, stream):
    """Whether datagrams arrive while Linux forwards none."""
    stream.flows(10)
    before = router.forwarded_by_linux()
    stream.flows(100)
    return router.forwarded_by_linux() == before


@pytest.mark.parametrize("family", [4, 6])
def test_a_policy_rule_is_obeyed_through_linux(net, fast_engine, family):
    router, source, usual, special = star(net, fast_engine, "source", "usual", "special")
    router.ip(f"route add {FAR[family]} via {usual.address(family)}")
    router.ip(f"route add {FAR[family]} via {special.address(family)} table 7")
    rule = f"from {source.address(family)} table 7"
    far = Far(usual)

    with NumberedStream(source, far, family) as stream:
        wait_for(lambda: on_fast_path(router, stream), "the main table's route")
    router.ip(f"-{family} rule add {rule}")
    with NumberedStream(source, Far(special), family) as stream:
        assert not on_fast_path(router, stream)
    assert "policy rule" in router.log("spated")

    router.ip(f"-{family} rule del {rule}")
    with NumberedStream(source, far, family) as stream:
        wait_for(lambda: on_fast_path(router, stream), "the fast path again")
    router.spate("verify")


def test_forwarding_can_be_turned_off(net, fast_engine):
    router, source, sink = star(net, fast_engine, "source", "sink")

    def is_refused_by_linux():
        before = router.counters()["IpInAddrErrors"]
        return not source.reaches(sink.address(4)) and router.counters()["IpInAddrErrors"] > before

    router.sysctl("net/ipv4/conf/eth0/forwarding", 0)
    wait_for(is_refused_by_linux, "IPv4 to stop")
    assert source.reaches(sink.address(6))
    router.sysctl("net/ipv4/conf/eth0/forwarding", 1)
    wait_for(lambda: source.reaches(sink.address(4)), "IPv4 to resume")


@pytest.mark.parametrize("family", [4, 6])
def test_a_busy_neighbor_stays_resolved_and_its_new_mac_is_noticed(net, fast_engine, family):
    router, source, sink = star(net, fast_engine, "source", "sink")
    for setting, value in [("base_reachable_time_ms", 500), ("delay_first_probe_time", 0),
                           ("retrans_time_ms", 100), ("gc_stale_time", 2)]:
        router.sysctl(f"net/ipv{family}/neigh/eth1/{setting}", value)
    router.ip("neigh flush dev eth1")
    sink.sysctl("net/ipv6/conf/eth0/ndisc_notify", 0)

    with NumberedStream(source, sink, family) as stream:
        wait_for(lambda: on_fast_path(router, stream), "the fast path")
        holds(lambda: on_fast_path(router, stream), "the fast path", 2.5)
        sink.ip("link set eth0 address 02:00:00:00:00:77")
        wait_for(lambda: "02:00:00:00:00:77" in router.ip("neigh show dev eth1"), "the new MAC")
        wait_for(lambda: on_fast_path(router, stream), "the fast path to the new MAC")
