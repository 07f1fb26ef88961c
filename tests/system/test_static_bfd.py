"""A static route with BFD, beside FRR's bfdd: restarts, and sessions that are shut down."""

import signal

import pytest
from harness import holds, wait_for
from harness.settings import restart
from harness.shapes import bfd_profile, bfd_states, enable_bfd

PREFIX = "198.19.50.0/24"


def started_pair(net, milliseconds):
    router, peer = net.router("r1"), net.router("peer", "frr")
    link = net.link(router, peer, ["isis passive"])
    session = f"peer {link[router].address(4)} interface eth0"
    router.lines += [*bfd_profile(milliseconds),
                     f"ip route {PREFIX} {link[peer].address(4)} bfd profile quick"]
    enable_bfd(peer, milliseconds)
    peer.lines += ["bfd", " " + session, "  profile quick", " exit", "exit"]
    net.start()
    wait_for(lambda: is_installed(router), "the route")
    return router, peer, session


def is_installed(router):
    return router.next_hops(PREFIX, 196) == ["eth0"]


@pytest.mark.parametrize("how", [signal.SIGUSR2, signal.SIGKILL], ids=["upgrade", "kill"])
def test_the_route_stays_across_a_restart(net, how):
    router, peer, _ = started_pair(net, 1500)
    wait_for(lambda: (router.run_dir / "bfd.state").exists(), "the session to be saved")
    wait_for(lambda: bfd_states(peer) == ["up"], "the peer's session")
    restart(router, "spated", how=how)
    holds(lambda: is_installed(router), "the route", 2)
    assert router.show("counters")["rib"]["kernel_writes"] == 0
    assert bfd_states(router) == bfd_states(peer) == ["up"]


def test_the_route_stays_while_the_peer_has_shut_its_session_down(net):
    router, peer, session = started_pair(net, 300)
    peer.vtysh("configure terminal", "bfd", session, "shutdown")
    wait_for(lambda: bfd_states(router) == ["down"], "the session to end")
    holds(lambda: is_installed(router), "the route", 4)

    peer.vtysh("configure terminal", "bfd", session, "no shutdown")
    wait_for(lambda: bfd_states(router) == ["up"], "the session")
    peer.stop("bfdd")
    wait_for(lambda: not is_installed(router), "the route to go")
