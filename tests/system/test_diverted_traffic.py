"""What the fast path leaves to Linux is ordinary traffic, which no rule or budget of ours drops."""

from ipaddress import ip_address

import pytest
from harness.twin import PORTS, Twins, flows
from harness.twin.frames import UDP, arriving, checked_packet, udp

RATE = 30
MANY = 10 * RATE


@pytest.fixture
def twins(net, fast_engine):
    return Twins(net, fast_engine, lines=[f"punt-rate {RATE}"])


def datagrams(source, destination, port=5000, station=None, **fields):
    return [arriving("eth0", checked_packet(ip_address(source), ip_address(destination), UDP,
                                            udp(10000 + number, port, b"data"), **fields), station)
            for number in range(MANY)]


def assert_all_reach_linux(twins, frames):
    outcome = twins.send(frames)
    assert len(outcome.slow) == len(frames)
    return outcome


def test_a_diverted_family_reaches_linux_whole(twins):
    twins.run("ip rule add fwmark 1 table 7; ip -6 rule add fwmark 1 table 7")
    for family in 4, 6:
        source, destination = (PORTS[port].remote(family)[1] for port in ("eth0", "eth1"))
        assert len(assert_all_reach_linux(twins, flows(family, count=MANY)).out) == MANY
        for frames in (datagrams("127.0.0.1" if family == 4 else "::1", destination),
                       datagrams(source, destination, port=3784, ttl=255),
                       datagrams(source, destination, station="ff:ff:ff:ff:ff:ff"),
                       [(port, frame[:-1]) for port, frame in flows(family, count=MANY)]):
            assert_all_reach_linux(twins, frames)


def test_a_diverted_route_is_carried_with_its_exceptions(twins):
    twins.run(f"ip rule add to {PORTS['eth1'].remote(4)} table 7")
    source, destination = (PORTS[port].remote(4)[1] for port in ("eth0", "eth1"))
    for frames in (flows(4, count=MANY), datagrams("169.254.0.1", destination),
                   datagrams(source, destination, options=b"\1\1\1\0")):
        assert len(assert_all_reach_linux(twins, frames).out) == MANY


def test_what_is_translated_from_our_own_address_is_transit(twins):
    server = PORTS["eth1"].remote(4)[1]
    twins.run("ip rule add fwmark 1 table 7; iptables-nft -t nat -A PREROUTING -p udp "
              f"--dport 5000 -j DNAT --to-destination {server}")
    outcome = assert_all_reach_linux(
        twins, flows(4, destination=PORTS["eth0"].address(4), count=MANY))
    assert [port for port, _ in outcome.out] == ["eth1"] * MANY
