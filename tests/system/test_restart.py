"""spated dies or is upgraded, and no packet is lost."""

import signal

import pytest
from harness import wait_for
from harness.shapes import BFD_LINES, bfd_sessions, enable_bfd, row, wait_for_path
from harness.traffic import NumberedStream


def started_row(net, engine, neighbor, bfd=None):
    shape = row(net, neighbor, engine, neighbor, lines=BFD_LINES if bfd else [])
    for router in net.routers if bfd else []:
        enable_bfd(router, bfd)
    net.start()
    net.converge()
    wait_for_path(shape.source, shape.sink)
    return shape, shape.routers[1]


def synchronized(router):
    return router.show("status")["isis"]["synchronized"]


def sessions_with_frr(router):
    """FRR runs BFD over IPv6 alone on a dual-stack link."""
    return [session["state"] for session in bfd_sessions(router, 6)]


def restart_under_traffic(shape, router, how, absence=200):
    with NumberedStream(shape.source, shape.sink, 4) as v4, \
            NumberedStream(shape.sink, shape.source, 6) as v6:
        v4.flows(), v6.flows()
        router.stop("spated", how)
        v4.flows(absence)
        router.start_daemon("spated")
        wait_for(lambda: synchronized(router), "the new process to resynchronise")
        v4.flows(1500)
    assert (v4.lost, v6.lost, v4.damaged, v6.damaged) == ([], [], 0, 0)
    assert router.spate("verify").returncode == 0


@pytest.mark.parametrize("neighbor", ["kernel", "frr"])
def test_a_kill_loses_no_packet(net, engine, neighbor):
    shape, router = started_row(net, engine, neighbor)
    restart_under_traffic(shape, router, signal.SIGKILL)


@pytest.mark.parametrize("how, milliseconds, absence", [
    (signal.SIGUSR2, 200, 900), (signal.SIGKILL, 700, 200)], ids=["upgrade", "kill"])
def test_a_restart_with_bfd_loses_no_packet(net, how, milliseconds, absence):
    """An upgrade may take longer than the detection time."""
    shape, router = started_row(net, "xdp", "frr", bfd=milliseconds)
    wait_for(lambda: sessions_with_frr(router) == ["up", "up"], "both sessions")
    restart_under_traffic(shape, router, how, absence)
    wait_for(lambda: sessions_with_frr(router) == ["up", "up"], "both sessions again")


@pytest.mark.quick
def test_what_went_stale_meanwhile_is_removed(net, fast_engine):
    shape, router = started_row(net, fast_engine, "kernel")
    gone, kept = shape.routers[2].loopbacks[4], shape.routers[2].loopbacks[6]

    def in_fib():
        return {gone, kept} & {entry["prefix"] for entry in router.show("fib")["fib"]}

    wait_for(lambda: in_fib() == {gone, kept}, "both routes in the FIB")
    router.stop("spated")
    shape.routers[2].ip(f"address delete {gone} dev lo")
    assert router.next_hops(gone)
    router.start_daemon("spated")
    wait_for(lambda: not router.next_hops(gone), "the stale route to go")
    wait_for(lambda: in_fib() == {kept}, "the FIB to follow")
    assert router.next_hops(kept) == ["eth1"]


@pytest.mark.parametrize("damage, complaint", [
    (lambda state: state[:len(state) // 2], "cut short"),
    (lambda state: b"rubbish, from its first byte to its last", "is not"),
], ids=["cut", "rubbish"])
def test_a_bad_saved_state_is_set_aside(net, damage, complaint):
    shape, router = started_row(net, "kernel", "kernel")
    router.stop("spated")
    saved = router.run_dir / "isis.state"
    damaged = damage(saved.read_bytes())
    saved.write_bytes(damaged)
    router.start_daemon("spated")
    wait_for(lambda: len(router.neighbors_up()) == 2, "a cold start")
    wait_for_path(shape.source, shape.sink)
    assert saved.with_suffix(".state.rejected").read_bytes() == damaged
    line = next(line for line in router.log("spated").splitlines() if "set aside" in line)
    assert str(saved) in line and complaint in line
