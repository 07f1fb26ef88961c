"""A host, Spate, FRR and a host in a row."""

import json
import re
import signal

import pytest
from harness import wait_for
from harness.shapes import row, wait_for_path
from harness.traffic import send_tcp


def started_row(net, engine):
    shape = row(net, engine, "frr")
    net.start()
    net.converge()
    wait_for_path(shape.source, shape.sink)
    return shape


def iperf(shape, family):
    server = shape.sink.spawn("iperf3", "--server", "--one-off")
    wait_for(lambda: ":5201" in shape.sink.run("ss", "-ltn").stdout, "iperf3 to listen")
    report = shape.source.run("iperf3", "--json", "--bytes", "4M", "--client",
                              shape.sink.address(family)).stdout
    assert server.wait(timeout=10) == 0
    return json.loads(report)["end"]["sum_received"]["bytes"]


@pytest.mark.quick
def test_ping_traceroute_and_tcp_cross_in_both_families(net, engine):
    shape = started_row(net, engine)
    spate, frr = shape.routers
    for family in 4, 6:
        trace = shape.source.run("traceroute", "-n", "-q1", "-N1", shape.sink.address(family))
        assert re.findall(r"^ *\d+ +(\S+)", trace.stdout, re.M) == [
            spate.address(family), frr.address(family), shape.sink.address(family)]

    before = spate.forwarded_by_linux()
    for family in 4, 6:
        assert iperf(shape, family) > 0
        send_tcp(shape.source, shape.sink, family)
    by_linux = spate.forwarded_by_linux() - before
    assert by_linux > 0 if engine == "kernel" else by_linux == 0
    assert spate.spate("verify").returncode == 0


@pytest.mark.quick
def test_a_cut_link_takes_its_routes_and_gives_them_back(net, engine):
    shape = started_row(net, engine)
    spate, frr = shape.routers
    shape.links[0].down()
    for prefix in frr.loopbacks.values():
        wait_for(lambda: not spate.next_hops(prefix), f"{prefix} to go")
    assert spate.neighbors_up() == []
    shape.links[0].up()
    wait_for_path(shape.source, shape.sink)
    send_tcp(shape.source, shape.sink, 6)


def test_a_router_that_lost_everything_overtakes_its_old_lsp(net):
    shape = started_row(net, "kernel")
    spate, frr = shape.routers
    old = spate.loopbacks[4]
    spate.stop()
    (spate.run_dir / "isis.state").unlink()
    spate.ip(f"address delete {old} dev lo")
    spate.loopbacks[4] = "198.19.7.7/32"
    spate.start()
    gateway = shape.links[0][spate].address(4)
    wait_for(lambda: frr.gateways("198.19.7.7/32") == [gateway] and not frr.next_hops(old),
             "the new LSP")
    wait_for_path(shape.source, shape.sink)


@pytest.mark.parametrize("order", [("spated", "spate-fwd"), ("spate-fwd", "spated")], ids="+".join)
def test_daemons_die_and_return_in_either_order(net, order):
    shape = started_row(net, "dpdk")
    spate = shape.routers[0]

    def fast_path_carries_tcp():
        wait_for_path(shape.source, shape.sink)
        before = spate.forwarded_by_linux()
        send_tcp(shape.source, shape.sink, 4, size=200_000)
        return spate.forwarded_by_linux() == before

    for victims in order[:1], order:
        for name in victims:
            spate.stop(name)
        for name in victims:
            spate.start_daemon(name)
        wait_for(lambda: spate.neighbors_up(), "the adjacency")
        wait_for(fast_path_carries_tcp, f"the fast path, after killing {victims}")


def test_stopping_for_good_withdraws(net, engine):
    shape = started_row(net, engine)
    spate, frr = shape.routers
    assert spate.ip("nexthop show")
    if engine == "xdp":
        assert "xdp" in spate.ip("link show")
    wait_for((spate.run_dir / "isis.state").exists, "the saved state")
    assert spate.stop("spated", signal.SIGTERM) == 0
    assert spate.ip("route show proto isis") + spate.ip("-6 route show proto isis") == ""
    assert spate.ip("nexthop show") == ""
    assert not (spate.run_dir / "isis.state").exists()
    if engine == "xdp":
        assert "xdp" not in spate.ip("link show")
    # Well within the hold time of 5 s, so FRR was told.
    wait_for(lambda: not frr.next_hops(spate.loopbacks[4]), "FRR to drop the route", timeout=3)
