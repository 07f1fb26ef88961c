"""Frames that look like plain transit, or like nobody's, but that Linux has a use for."""

import struct
from collections import Counter
from ipaddress import ip_address

import pytest
from harness.twin import PORTS, Twins, flows
from harness.twin.frames import (ICMP, ICMPV6, TCP, UDP, arriving, checked_packet, mac_bytes, tcp,
                                 udp)

RATE = 100
MANY = 10 * RATE
VRRP_MAC = "00:00:5e:00:01:07"


@pytest.fixture
def twins(net, fast_engine):
    return Twins(net, fast_engine, lines=[f"punt-rate {RATE}"])


def test_what_comes_to_a_macvlan_is_carried(twins):
    twins.run(f"ip link add vrrp link eth0 address {VRRP_MAC} type macvlan mode private; "
              "ip link set vrrp up; ip address add 198.18.1.254/32 dev vrrp")
    for family in 4, 6:
        assert len(twins.send(flows(family, count=MANY, station=VRRP_MAC)).out) == MANY


def test_what_passes_through_a_bridge_is_carried(twins):
    twins.run("ip link add br0 address 02:00:00:00:00:b0 type bridge mcast_snooping 0; "
              "ip link set eth0 master br0; ip link set eth1 master br0; ip link set br0 up")
    station = "02:00:00:00:00:77"
    for frames in (flows(4, count=MANY, station=station),
                   flows(6, count=MANY, station="33:33:00:00:00:77"),
                   flows(4, count=MANY, source="127.0.0.1", station=station),
                   [arriving("eth0", b"\x88\xb5%46d" % number, "ff:ff:ff:ff:ff:ff")
                    for number in range(MANY)]):
        assert sorted(twins.send(frames).out) == sorted(("eth1", frame) for _, frame in frames)


def test_a_dhcp_client_sees_its_offer_whatever_the_routes_say(twins):
    def offers():
        return [arriving("eth0", checked_packet(
            ip_address("198.18.77.1"), ip_address("198.18.77.50"), UDP,
            udp(67, 68, b"\2\1\6\0%296d" % number))) for number in range(MANY)]

    for route in "default via 198.18.2.2", "blackhole default":
        twins.run(f"ip route replace {route}")
        assert len(twins.send(offers()).slow) == MANY
    assert twins.send(flows(4, port=67) + flows(4, port=68 << 8)).fast_share == 1


def test_a_proxied_address_is_answered_for(twins):
    asker, proxied = PORTS["eth0"].address(6, 2), PORTS["eth1"].remote(6)[7]
    twins.run("sysctl -qw net.ipv6.conf.all.proxy_ndp=1 net.ipv6.conf.eth0.proxy_ndp=1; "
              f"ip neighbour add proxy {proxied} dev eth0")

    def icmp(message, ttl):
        return [arriving("eth0", checked_packet(asker, proxied, ICMPV6, message, ttl=ttl))]

    solicitation = (b"\x87" + bytes(7) + proxied.packed + b"\1\1"
                    + mac_bytes(PORTS["eth0"].mac(2)))
    [(port, answer)] = twins.send(icmp(solicitation, 255)).out
    assert (port, answer[54], answer[62:78]) == ("eth0", 136, proxied.packed)
    assert twins.send(icmp(solicitation, 64)).out == []
    twins.wait_until_fast(lambda: icmp(b"\x80" + bytes(7), 255))


def test_an_error_reaches_the_server_of_its_flow(twins):
    """The two may choose differently, so only Spate is asked."""
    spate = twins.rigs[1]
    for family, service in (4, ip_address("198.19.200.1")), (6, ip_address("2001:db8:999::1")):
        twins.run(f"ip route add {service} " + " ".join(
            f"nexthop via {PORTS[port].address(family, 2)}" for port in ("eth1", "eth2")))
        twins.settle()
        requests, errors = [], []
        for number in range(200):
            client, reporter = (PORTS["eth0"].remote(family)[host]
                                for host in (1 + number // 8, 99))
            protocol, segment = (TCP, tcp) if number % 2 else (UDP, udp)
            requests.append(arriving("eth0", checked_packet(
                client, service, protocol, segment(20000 + number, 443, bytes(20)), label=number)))
            reply = checked_packet(service, client, protocol,
                                   segment(443, 20000 + number, bytes(1400)), label=7 * number)[2:]
            kind, message = ((ICMP, struct.pack("!BBHI", 3, 4, 0, 1280) + reply[:28]) if family == 4
                             else (ICMPV6, struct.pack("!BBHI", 2, 0, 0, 1280) + reply[:1232]))
            errors.append(arriving("eth0", checked_packet(reporter, service, kind, message)))

        def servers(frames):
            seen = spate.exchange(frames)
            assert not set(seen.by_linux) & set(frames)
            by_contents = {frame[26:]: port for port, frame in seen.out}
            return [by_contents[frame[26:]] for _, frame in frames]

        chosen = twins.wait(lambda: servers(requests), "both paths")
        assert min(Counter(chosen)[port] for port in ("eth1", "eth2")) > 50
        assert servers(errors) == chosen
