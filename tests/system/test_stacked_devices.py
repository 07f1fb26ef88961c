"""VLANs, bonds, VRFs, tunnels and labels, which the fast engines must leave to Linux."""

import pytest
from harness.twin import PORTS, Twins, flows
from harness.twin.frames import TYPE_IPV6, mac_bytes
from harness.twin.plan import FAMILIES, GATEWAY

pytestmark = pytest.mark.guest
TAG = bytes.fromhex("8100 0007")


@pytest.fixture
def twins(net, fast_engine):
    return Twins(net, fast_engine)


def both(into, out, **options):
    return [frame for family in FAMILIES for frame in flows(family, into, out, 5, **options)]


def tagged(frames, tag=TAG):
    return [(port, frame[:12] + tag + frame[12:]) for port, frame in frames]


def move(twins, port, device):
    """Gives the port's addresses and routes to a device that stands on it."""
    plan = PORTS[port]
    twins.run("\n".join([
        f"ip address flush dev {port} scope global", f"ip link set {device} up",
        *(line.replace(f"dev {port}", f"dev {device}") for line in plan.commands()),
        *(f"ip neighbour replace {plan.address(family, GATEWAY)} lladdr {plan.mac(GATEWAY)} "
          f"dev {device}" for family in FAMILIES)]))


def by_linux(twins, frames, port):
    """Checks that Linux forwards each frame out of the port, and gives what came out."""
    outcome = twins.send(frames)
    assert outcome.fast_share == 0
    assert [each for each, _ in outcome.out] == [port] * len(frames)
    return [frame for _, frame in outcome.out]


def goes_nowhere(twins, frames):
    """At most an error comes back."""
    return {port for port, _ in twins.send(frames).out} <= {frames[0][0]}


def test_vlan(twins):
    twins.run("ip link add link eth0 name eth0.7 type vlan id 7")
    move(twins, "eth0", "eth0.7")
    by_linux(twins, tagged(both("eth0", "eth1")), "eth1")
    assert {frame[12:16] for frame in by_linux(twins, both("eth1", "eth0"), "eth0")} == {TAG}
    assert not twins.send(tagged(both("eth0", "eth1"), bytes.fromhex("8100 0008"))).out
    twins.wait_until_fast(lambda: both("eth1", "eth2"))


def test_bond(twins):
    twins.run("ip link add bond0 type bond mode active-backup\n"
              "for port in eth0 eth2; do ip link set $port down; ip address flush dev $port\n"
              "    ip link set $port master bond0; done")
    move(twins, "eth0", "bond0")
    station = PORTS["eth0"].mac()
    for active, backup in ("eth0", "eth2"), ("eth2", "eth0"):
        twins.run(f"ip link set bond0 type bond active_slave {active}")
        by_linux(twins, both(active, "eth1", station=station), "eth1")
        out = by_linux(twins, both("eth1", "eth0"), active)
        assert {frame[6:12] for frame in out} == {mac_bytes(station)}
        assert not twins.send(both(backup, "eth1", station=station)).out


def test_vrf(twins):
    twins.run("ip link add red up address 02:00:00:00:00:10 type vrf table 10\n"
              "for family in 4 6; do ip -$family route add unreachable default vrf red; done")
    for port in "eth0", "eth1":
        twins.run("\n".join([f"ip link set {port} master red",
                             *(line + " vrf red" * line.startswith("ip route")
                               for line in PORTS[port].commands())]))
    by_linux(twins, both("eth0", "eth1"), "eth1")
    assert goes_nowhere(twins, both("eth0", "eth2"))
    assert goes_nowhere(twins, both("eth2", "eth1"))

    twins.run("\n".join(["ip link delete red", *PORTS["eth0"].commands(),
                         *PORTS["eth1"].commands()]))
    twins.wait_until_fast()


def test_mpls_gre_and_netem(twins):
    """The tunnel is over IPv6, where Linux picks no ID for the outer header."""
    far = PORTS["eth1"]
    twins.run(f"""
        modprobe -a mpls_router mpls_iptunnel
        ip route replace {far.remote(4)} encap mpls 100 via {far.address(4, GATEWAY)} dev eth1
        ip link add gre type ip6gre local {far.address(6)} remote {far.address(6, GATEWAY)} \\
            encaplimit none
        ip link set gre addrgenmode none
        ip link set gre up
        ip route replace {far.remote(6)} dev gre
        tc qdisc add dev eth2 root netem delay 1ms""")
    labelled = by_linux(twins, flows(4, count=5), "eth1")
    assert {frame[12:17] for frame in labelled} == {bytes.fromhex("8847 000641")}
    tunnelled = by_linux(twins, flows(6, count=5), "eth1")
    assert {(frame[12:14], frame[20]) for frame in tunnelled} == {(TYPE_IPV6, 47)}
    by_linux(twins, both("eth0", "eth2"), "eth2")
    twins.wait_until_fast(lambda: both("eth1", "eth0"))
