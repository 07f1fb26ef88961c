"""A restart beside a neighbour that has another key for one level."""

import signal

import pytest
from harness import wait_for
from harness.frr import set_levels, wait_for_route


@pytest.mark.parametrize("neighbor", ["frr", "kernel"])
def test_level_2_routes_while_level_1_fails_authentication(net, neighbor):
    spate, peer = net.router("spate"), net.router("peer", neighbor)
    net.link(spate, peer, ["isis hello-multiplier 100"])
    for router in spate, peer:
        set_levels(router, "level-1-2")
    spate.isis_lines.append("area-password md5 secret")
    net.start()
    net.converge()

    spate.stop("spated", signal.SIGUSR2)
    spate.start_daemon("spated")
    wait_for(lambda: spate.show("counters")["isis"]["drops"]["authentication"], "a refused LSP")
    peer.add_address("198.19.1.1/32", "lo")
    # Waiting for the refused LSP would take 17 seconds on any machine.
    wait_for(lambda: spate.gateways("198.19.1.1/32") == [peer.address(4)], "a new route",
             timeout=10)
    wait_for_route(spate, peer.loopbacks[4], "eth0")
    assert "Resuming" in spate.log("spated")
