"""Differences from Linux that the random sequences found, each in its fewest steps."""

import pytest
from harness import wait_for
from harness.twin import Twins, flows


@pytest.mark.parametrize("mode", ["passthru", "source"])
def test_macvlan_that_takes_the_frames_of_its_port(net, fast_engine, mode):
    twins = Twins(net, fast_engine)
    twins.run("ip link add guest link eth0 address 02:00:00:00:01:81 type macvlan mode "
              f"{mode}; ip link set guest up; ip link add idle link eth2 type macvlan mode bridge; "
              "ip link set idle address 02:00:00:00:03:81; "
              "sysctl -qw net.ipv4.conf.guest.forwarding=0", announced=True)
    if mode == "source":
        twins.run("ip link set guest type macvlan macaddr add 02:00:00:00:01:02")
    outcome = twins.send_unprompted(lambda: flows(4) + flows(6))
    assert outcome.fast_share == 0
    assert twins.send(flows(4, into="eth2") + flows(6, into="eth1", out="eth0")).fast_share == 1
    assert (f"eth0: forwarded by Linux, because of macvlan guest, in mode {mode}"
            in twins.spate.spate("show", "status").stdout)

    twins.run("ip link del guest")
    wait_for(lambda: not twins.spate.show("status")["diversions"], "the cause to go")
    twins.wait_until_fast()


def test_ipv6_address_that_is_given_a_peer(net, fast_engine):
    """Were the address's old form remembered, IPv6 would seem to be still on."""
    twins = Twins(net, fast_engine)
    twins.run("ip address replace 2001:db8:1::1 peer 2001:db8:77::1 dev eth0")
    twins.run("ip link set eth0 mtu 1000")
    assert not twins.send(flows(6)).out
    assert twins.send(flows(4)).fast_share == 1


def test_nexthop_object_that_goes_some_time_after_the_carrier(net):
    """Linux acts on a TAP's loss of carrier up to a second late, just after another."""
    twins = Twins(net, "dpdk")
    for _ in range(3):
        twins.run("ip nexthop replace id 3 via 198.18.3.3 dev eth2; "
                  "ip route replace 198.19.64.0/24 nhid 3")
        twins.restart("spate-fwd")
        outcome = twins.wait_until_fast(lambda: flows(4, destination="198.19.64.1"))
        assert {port for port, _ in outcome.out} == {"eth1"}
