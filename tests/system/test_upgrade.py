"""The last release gives way to this build under traffic, between FRR and another of its own."""

import json
import signal
import subprocess

import pytest
from harness import program, wait_for
from harness.frr import adjacency_changes, wait_for_route, wait_for_same_database
from harness.release import release_build
from harness.shapes import BFD_LINES, bfd_states, enable_bfd, row, wait_for_path
from harness.traffic import NumberedStream

# The first test may have to build the release.
pytestmark = pytest.mark.timeout(1800)

DETECTION_MS = 1500


@pytest.fixture(scope="module")
def release():
    return release_build()


def start_from(build, router):
    router.config_path.write_text(router.config())
    for name in ["spate-fwd", "spated"] if router.engine == "dpdk" else ["spated"]:
        router.daemons[name] = router.spawn(build / name, "-f", router.config_path, "--run-dir",
                                            router.run_dir)


def sessions_up(router):
    """{peer: detection time}"""
    return {each["peer"]: each["detection_ms"] for each in router.show("bfd")["sessions"]
            if each["state"] == "up"}


def flaps(frr, elder):
    """What the neighbours have noticed."""
    counters = json.loads(frr.vtysh("show bfd peers counters json"))
    return {"FRR's adjacency": adjacency_changes(frr),
            "FRR's BFD": sum(peer["session-down"] for peer in counters),
            "the release's adjacency": elder.show("counters")["isis"]["adjacency_changes"],
            "the release's BFD": elder.log("spated").count("The BFD session")}


def programs_on(router):
    return {link["xdp"]["prog"]["id"] for link in router.ip_json("link") if "xdp" in link}


def is_fast(shape, router, address):
    before = router.forwarded_by_linux()
    return shape.source.reaches(address) and router.forwarded_by_linux() == before


def start_on_the_release(net, engine, release):
    shape = row(net, "frr", engine, "kernel", lines=BFD_LINES)
    frr, router, elder = shape.routers
    frr.isis_lines.append("log-adjacency-changes")
    for each in shape.routers:
        enable_bfd(each, DETECTION_MS // 3)
    frr.start()
    start_from(release, router), start_from(release, elder)
    net.converge()
    wait_for_path(shape.source, shape.sink), wait_for_path(shape.sink, shape.source)
    wait_for(lambda: list(sessions_up(router).values()) == [DETECTION_MS] * 2
             and bfd_states(frr) == bfd_states(elder) == ["up"], "both sessions")
    wait_for_same_database(*shape.routers)
    for family in 4, 6:
        wait_for(lambda: is_fast(shape, router, shape.sink.address(family)), "the fast path")
    return shape


def test_an_upgrade_loses_no_packet_and_no_session(net, fast_engine, release):
    shape = start_on_the_release(net, fast_engine, release)
    frr, router, elder = shape.routers
    sessions, noticed = sessions_up(router), flaps(frr, elder)
    old_programs, old_log = programs_on(router), router.log("spated")

    def taken_over():
        assert router.show("status")["isis"]["synchronized"]
        assert sessions.items() <= sessions_up(router).items()
        programs = programs_on(router)
        return fast_engine == "dpdk" or (programs and not programs & old_programs)

    with NumberedStream(shape.source, shape.sink, 4) as v4, \
            NumberedStream(shape.sink, shape.source, 6) as v6:
        v4.flows(), v6.flows()
        by_linux = router.forwarded_by_linux()
        assert router.stop("spated", signal.SIGUSR2) == 0
        v4.flows(DETECTION_MS + 300)
        router.start_daemon("spated")
        wait_for(taken_over, "the new process to take over")
        v4.flows(DETECTION_MS + 300)
    assert (v4.lost, v6.lost, v4.damaged, v6.damaged) == ([], [], 0, 0)
    assert router.forwarded_by_linux() == by_linux
    assert flaps(frr, elder) == noticed
    news = router.log("spated")[len(old_log):]
    assert "Resuming from the state saved" in news and "starting a new FIB" not in news
    assert "overload" not in news and not list(router.run_dir.glob("*.rejected"))
    # XDP's counters begin again, since its maps have changed since the release.
    counted = DETECTION_MS if fast_engine == "xdp" else len(v4.arrived) + len(v6.arrived)
    assert router.show("counters")["forwarded"] >= counted
    router.spate("verify")

    # With DPDK it is still the release's forwarder that must follow, and answer.
    elder.add_address("198.19.7.7/32", "lo")
    wait_for_route(frr, "198.19.7.7", frr.ports[1].name)
    wait_for(lambda: is_fast(shape, router, "198.19.7.7"), "a new route on the fast path")
    capture = router.spawn(program("spate"), "--run-dir", router.run_dir, "capture", "-c", 1,
                           "icmp", stdout=subprocess.DEVNULL)
    wait_for(lambda: shape.source.reaches("198.19.7.7") and capture.poll() == 0, "a capture")

    if fast_engine == "dpdk":
        assert router.stop("spate-fwd", signal.SIGTERM) == 0
        router.start_daemon("spate-fwd")
        wait_for(lambda: sessions.keys() <= sessions_up(router).keys(), "the sessions to return")
        for family in 4, 6:
            wait_for(lambda: is_fast(shape, router, shape.sink.address(family)),
                     "the new forwarder")
