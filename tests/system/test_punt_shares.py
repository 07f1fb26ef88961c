"""A flood beyond its policer's rate must cost no other port, subnet or protocol a single packet."""

import struct
from collections import Counter
from ipaddress import ip_address

import pytest
from harness import wait_for
from harness.twin import PORTS, Twins
from harness.twin.frames import TYPE_ARP, UDP, arriving, checked_packet, mac_bytes, packet, udp
from harness.twin.plan import SILENT

RATE = 100
ASKED = 15  # six times this fits a burst, so that the speed of the machine does not matter
FLOOD_EACH = 80
BROADCAST = "ff:ff:ff:ff:ff:ff"
OSPF, VRRP = 89, 112
# eth0 has these beside its first subnets. The IPv4 pair shares a /24.
NOISY = {4: "198.18.9.", 6: "2001:db8:9::"}
QUIET = {4: "198.18.9.1", 6: "2001:db8:9:1::"}


@pytest.fixture
def twins(net, fast_engine):
    twins = Twins(net, fast_engine, lines=[f"punt-rate {RATE}"])
    twins.run(f"ip address add {NOISY[4]}1/26 dev eth0; ip address add {QUIET[4]}29/26 dev eth0;"
              f"ip address add {NOISY[6]}1/64 dev eth0; ip address add {QUIET[6]}29/64 dev eth0")
    twins.settle()
    return twins


def over_budget(twins):
    return Counter({row["over_budget_class"]: row["packets"]
                    for row in twins.spate.show("counters")["over_budget"]})


def assert_unharmed(twins, flooded_class, flood, *others):
    """Gives what Spate sent. Tries again only because a new subnet takes a moment to be known."""
    def attempt():
        before = over_budget(twins)
        seen = twins.rigs[1].exchange(([flood] * FLOOD_EACH + list(others)) * ASKED)
        arrived = Counter(seen.by_linux)
        assert [arrived[frame] for frame in others] == [ASKED] * len(others)
        assert arrived[flood] < FLOOD_EACH * ASKED
        assert set(over_budget(twins) - before) >= {flooded_class}
        return seen

    return wait_for(attempt, f"the shares of class {flooded_class}", timeout=10).out


def arp_request(port, sender, target):
    return arriving(port, TYPE_ARP + struct.pack("!HHBBH", 1, 0x800, 6, 4, 1)
                    + mac_bytes(PORTS[port].mac(2)) + ip_address(sender).packed + bytes(6)
                    + ip_address(target).packed, BROADCAST)


def datagram(port, source, destination, station=None, number=5000, **fields):
    return arriving(port, checked_packet(ip_address(source), ip_address(destination), UDP,
                                         udp(4000, number, bytes(18)), **fields), station)


def test_no_port_or_subnet_spends_the_share_of_another(twins):
    out = assert_unharmed(twins, "discovery", arp_request("eth0", NOISY[4] + "2", NOISY[4] + "1"),
                          arp_request("eth0", QUIET[4] + "30", QUIET[4] + "29"),
                          arp_request("eth1", "198.18.2.2", "198.18.2.1"))
    answers = Counter(str(ip_address(frame[28:32])) for _, frame in out if frame[12:14] == TYPE_ARP)
    assert answers[QUIET[4] + "29"] == answers["198.18.2.1"] == ASKED

    for family in 4, 6:
        noisy, quiet = NOISY[family] + "2", QUIET[family] + "30"
        far, other_far = (PORTS[port].remote(family)[1] for port in ("eth0", "eth2"))
        for name, destination, ttl in (("error", other_far, 1),
                                       ("local", PORTS["eth0"].address(family), 64)):
            assert_unharmed(twins, name, *(
                datagram(port, source, destination, ttl=ttl) for port, source in
                [("eth0", noisy), ("eth0", quiet), ("eth0", far), ("eth1", noisy)]))

    # A sender on another port cannot pass for the subnet.
    assert_unharmed(twins, "discovery", arp_request("eth1", "198.18.1.2", "198.18.1.1"),
                    arp_request("eth0", "198.18.1.2", "198.18.1.1"))


def test_a_scan_of_one_subnet_leaves_the_others_resolving(twins):
    for family in 4, 6:
        far, other_far = (PORTS[port].remote(family)[1] for port in ("eth1", "eth2"))
        silent = [PORTS[port].address(family, SILENT) for port in ("eth0", "eth2")]
        assert_unharmed(twins, "resolve", datagram("eth1", far, silent[0]),
                        datagram("eth1", far, silent[1]), datagram("eth2", other_far, silent[0]))


def test_control_protocols_outlast_other_floods_from_their_own_sender(twins):
    here, link_local = PORTS["eth0"].address(4, 2), ip_address("fe80::2")

    def hello(source, group, station, protocol, ttl):
        return arriving("eth0", packet(source, ip_address(group), protocol, bytes(32), ttl),
                        station)

    hellos = [hello(here, "224.0.0.18", "01:00:5e:00:00:12", VRRP, 255),
              hello(here, "224.0.0.5", "01:00:5e:00:00:05", OSPF, 1),
              hello(link_local, "ff02::12", "33:33:00:00:00:12", VRRP, 255),
              arriving("eth0", b"\x88\x09\1\1" + bytes(108), "01:80:c2:00:00:02")]
    assert_unharmed(twins, "other", datagram("eth0", here, "224.0.0.18", "01:00:5e:00:00:12"),
                    *hellos)
    assert_unharmed(twins, "local", datagram("eth0", here, "198.18.1.1"),
                    hello(here, "198.18.1.1", None, OSPF, 1),
                    hello(here, "198.18.1.1", None, VRRP, 255))
    assert_unharmed(twins, "other", datagram("eth0", "0.0.0.0", "255.255.255.255", BROADCAST),
                    datagram("eth0", "0.0.0.0", "255.255.255.255", BROADCAST, number=67))
