"""Numbered packets across each kind of failure. How short the gap is, is a benchmark's matter."""

import signal

import pytest
from harness import holds, wait_for
from harness.shapes import Diamond, bfd_states
from harness.traffic import NumberedStream


def stream_across(shape, failure, family=4):
    """Gives the numbers that were lost."""
    with NumberedStream(shape.source, shape.sink, family) as stream:
        stream.flows()
        failure()
        shape.wait_for_way(shape.long)
        stream.flows(200)
    assert stream.damaged == 0
    return stream.lost


def is_one_gap(lost):
    return not lost or lost == list(range(lost[0], lost[-1] + 1))


def without_hold_timer(shape):
    """Leaves only the mechanism under test to notice the failure in time."""
    for router in shape.net.routers:
        for port in router.ports:
            port.lines.append("isis hello-multiplier 100")
    return shape


def return_carrier_early(link):
    """As behind a slow switch: each end's ARP request is lost, and is not soon repeated."""
    link.silence()
    link.set_carrier("up")
    for port, peer in link.ports, link.ports[::-1]:
        node = port.node
        node.sysctl(f"net/ipv4/neigh/{port.name}/retrans_time_ms", 60_000)
        wait_for(lambda: node.ip_json(f"link show {port.name}")[0]["operstate"] == "UP", "carrier")
        node.ip(f"neighbour flush dev {port.name} nud all")
        node.ip(f"neighbour replace {peer.address(4)} dev {port.name} use")


def test_lost_carrier_moves_traffic_and_its_return_loses_none(net, engine):
    shape = without_hold_timer(Diamond(net, engine, lfa=True)).start()
    assert is_one_gap(stream_across(shape, shape.short.down, family=6))
    return_carrier_early(shape.short)
    with NumberedStream(shape.source, shape.sink, 4) as stream:
        shape.short.up()
        shape.wait_for_way(shape.short)
        stream.flows(200, timeout=10)
    assert stream.lost == []


def test_bfd_moves_traffic_off_a_silent_link(net, engine):
    shape = without_hold_timer(Diamond(net, engine, bfd=200)).start()
    wait_for(lambda: bfd_states(shape.first) == ["up"] * 4, "every session")
    lost = stream_across(shape, shape.short.silence)
    assert lost and is_one_gap(lost)


def test_drain_and_undrain_lose_nothing(net, engine):
    shape = Diamond(net, engine).start()
    assert stream_across(shape, lambda: shape.near.spate("drain")) == []

    shape.near.stop("spated")
    shape.near.start_daemon("spated")
    wait_for(lambda: shape.near.show("status")["isis"]["overload"] == ["drained"],
             "it to stay drained")
    with NumberedStream(shape.source, shape.sink, 6) as stream:
        shape.near.spate("undrain")
        shape.wait_for_way(shape.short)
        stream.flows(200)
    assert stream.lost == []


def test_stopping_for_good_loses_nothing(net, engine):
    shape = Diamond(net, engine).start()
    assert stream_across(shape, lambda: shape.near.stop("spated", signal.SIGTERM)) == []


@pytest.mark.parametrize("how", ["dead", "stuck"])
def test_neighbors_route_around_a_failed_forwarder(net, how):
    shape = without_hold_timer(Diamond(net, "dpdk")).start()
    forwarder = shape.near.daemons["spate-fwd"]
    if how == "dead":
        assert is_one_gap(stream_across(shape, lambda: shape.near.stop("spate-fwd")))
        shape.near.start_daemon("spate-fwd")
    else:
        assert is_one_gap(stream_across(shape, lambda: forwarder.send_signal(signal.SIGSTOP)))
        forwarder.send_signal(signal.SIGCONT)
    shape.wait_for_way(shape.short)


def test_a_flapping_link_is_held_down_and_let_go(net):
    shape = Diamond(net, "kernel").start()
    name = shape.short[shape.first].name

    def link():
        return next(row for row in shape.first.show("interfaces")["interfaces"]
                    if row["name"] == name)

    def flap():
        flaps = link()["flaps"]
        shape.short.down()
        wait_for(lambda: link()["flaps"] > flaps, "the loss to be seen")
        shape.short.up()
        wait_for(lambda: link()["state"] == "up", "the carrier")
        return link()["held"]

    assert not flap()
    shape.wait_for_way(shape.short)
    wait_for(flap, "the link to be held")
    penalty = link()["penalty"]
    shape.wait_for_way(shape.long)
    holds(lambda: shape.first.neighbors_up() == [shape.far.system_id], "the hold", seconds=2)
    assert link()["penalty"] < penalty
    shape.wait_for_way(shape.short)
