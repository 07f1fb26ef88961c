"""The twin harness itself: it must see every difference, and none where there is none."""

import pytest
from harness import limit, wait_for
from harness.twin import PORTS, Difference, Twins, flows, multipath
from harness.twin.chance import identities, without_chance
from harness.twin.changes import KINDS
from harness.twin.dice import Dice
from harness.twin.frames import FRAGMENT, ICMP, ICMPV6, arriving, checked_packet, packet
from harness.twin.plan import FAMILIES, SILENT
from harness.twin.sequence import Round, make_steps, play, shrink

ECHO = b"\x08\0\0\0\0\1\0\1"


def test_shares_and_completeness(net, fast_engine):
    twins = Twins(net, fast_engine)
    for family in FAMILIES:
        outcome = twins.send(flows(family, count=500))
        assert [port for port, _ in outcome.out] == ["eth1"] * 500
        assert outcome.fast_share == 1

    twins.run("ip rule add to 198.19.128.0/18 lookup 7")
    outcome = twins.send(flows(4, count=100) + flows(4, out="eth2", count=300))
    assert (len(outcome.out), outcome.fast_share) == (400, 0.25)

    # Errors have a random ID, and those for a silent neighbour are due only in three seconds.
    for destination in "198.19.255.1", *(PORTS["eth1"].address(each, SILENT) for each in FAMILIES):
        outcome = twins.send(flows(6 if ":" in str(destination) else 4, destination=destination))
        assert [port for port, _ in outcome.out] == ["eth0"] * 20
        assert outcome.fast_share == 0


def test_frames_that_a_shaper_holds_are_waited_for(net):
    twins = Twins(net, "xdp")
    twins.run("tc qdisc add dev eth1 root tbf rate 100kbit burst 1600 limit 1m")
    assert len(twins.send(flows(4, count=60)).out) == 60


def test_planted_differences_are_caught(net, fast_engine):
    twins = Twins(net, fast_engine, seed=77)
    twins.run("ip route add 198.19.200.0/24 via 198.18.2.2")
    on_egress = ("nft add table netdev t; nft add chain netdev t c '{ type filter hook egress "
                 "device eth1 priority 0; }'; nft add rule netdev t c ")
    # With another source, the new ID might change both bytes of the checksum.
    source = PORTS["eth0"].remote(4)[1]
    for plant, undo, words in [
        ("ip route replace blackhole 198.19.200.0/25", "ip route del 198.19.200.0/25",
         "Linux sent nothing"),
        ("ip route add 198.19.200.0/25 via 198.18.3.2", "ip route del 198.19.200.0/25",
         "Linux sent on eth2"),
        (on_egress + "ip protocol udp ip id set 9", "nft flush ruleset", "differ: [19, 25]"),
        (on_egress + "ip protocol udp dup to eth2", "nft flush ruleset", "Spate sent nothing"),
    ]:
        twins.linux.run("sh", "-ec", plant)
        with pytest.raises(Difference) as caught:
            twins.send(flows(6) + flows(4, source=source, destination="198.19.200.1", count=1))
        for expected in ("seed 77", "ip route add 198.19.200.0/24", "1 of 21 frames", "In on eth0",
                         "> 198.19.200.1:5000", words):
            assert expected in str(caught.value)
        twins.linux.run("sh", "-ec", undo)
        assert len(twins.send(flows(4, destination="198.19.200.1")).out) == 20


def test_shares_agree_with_the_counters_of_both(net, fast_engine):
    twins = Twins(net, fast_engine)
    twins.run("ip route add blackhole 198.19.200.0/24; ip rule add to 198.19.128.0/18 lookup 7")

    def by_spate():
        counters = twins.spate.show("counters")
        return counters["forwarded"] + sum(row["packets"] for row in counters["reasons"]
                                           if row["reason"] == "blackhole")

    before = by_spate(), twins.spate.forwarded_by_linux()
    fast = flows(4, count=70) + flows(6, count=50) + flows(4, count=30, destination="198.19.200.1")
    slow = flows(4, out="eth2", count=50)
    outcome = twins.send(fast + slow)
    assert (sorted(outcome.fast), sorted(outcome.slow)) == (sorted(fast), sorted(slow))
    assert (len(outcome.out), outcome.fast_share) == (170, 0.75)
    assert twins.spate.forwarded_by_linux() - before[1] == 50
    wait_for(lambda: by_spate() - before[0] == 150, "Spate's counters")

    twins.set_carrier("eth2", False)
    outcome = twins.send(flows(4, into="eth2") + flows(4, count=7))
    assert (len(outcome.fast), len(outcome.slow)) == (7, 0)


@pytest.mark.skipif(not multipath.has_seed(), reason=limit("judging ECMP needs Linux 6.11"))
def test_any_path_of_the_route_will_do_and_no_other(net, fast_engine):
    twins = Twins(net, fast_engine)
    route = "ip route replace 198.19.64.0/18 nexthop via 198.18.2.2 nexthop via 198.18.3.%d"
    twins.run(route % 2)
    outcome = twins.wait_until_fast(lambda: flows(4, count=60))
    assert {port for port, _ in outcome.out} == {"eth1", "eth2"}
    twins.linux.run("sh", "-ec", route % 3)
    with pytest.raises(Difference, match="Spate sent on eth2, 65 bytes, to 02:00:00:00:03:02"):
        twins.send(flows(4, count=24))


def test_a_sequence_finds_a_planted_fault_and_shrinks_to_it(net):
    steps = make_steps(3, 6, "neighbours")
    assert steps == make_steps(3, 6, "neighbours") != make_steps(4, 6, "neighbours")
    fault = "if ip link | grep -q xdp; then ip route add blackhole 198.19.64.0/19; fi"
    steps.insert(len(steps) // 2, fault)
    steps = [Round(step.number) if isinstance(step, Round) else step for step in steps]
    with pytest.raises(Difference, match="seed 3(.|\n)*Spate sent nothing"):
        play(Twins(net, "xdp", seed=3), 3, steps)
    assert shrink(steps, lambda fewer: {fault, Round(5)} <= set(fewer)) == [fault, Round(5)]


def test_unprompted_waits_for_agreement_and_no_longer(net, monkeypatch):
    twins = Twins(net, "xdp")
    twins.spate.ip("route add blackhole 198.19.64.0/19")
    wait_for(lambda: "198.19.64.0/19" in str(twins.spate.show("fib")), "the route")
    monkeypatch.setattr("harness.twin.twins.UNPROMPTED_PATIENCE", 0.2)
    with pytest.raises(Difference, match="Spate sent nothing(.|\n)*Unprompted"):
        twins.send_unprompted(lambda: flows(4, destination="198.19.64.1"))
    monkeypatch.undo()
    twins.spate.spawn("sh", "-c", "sleep 0.2; ip route del 198.19.64.0/19")
    assert len(twins.send_unprompted(lambda: flows(4, destination="198.19.64.1")).out) == 20


def test_linux_accepts_every_kind_of_change(net):
    """A sequence passes over a command that fails, so a mistake in one would go unseen."""
    twins = Twins(net, "xdp")
    dice = Dice(1)

    def works(change):
        results = [twins.linux.run("sh", "-ec", command, check=False).returncode
                   for command in (change.do, change.undo) if isinstance(command, str)]
        return not any(results)

    for makers in KINDS.values():
        for make in dict.fromkeys(makers):
            assert any(works(make(dice)) for _ in range(30)), make.__name__


def test_only_ids_of_linux_are_masked():
    def echo(label):
        return arriving("eth0", checked_packet(PORTS["eth0"].address(4), PORTS["eth1"].address(4),
                                               ICMP, ECHO, label=label))[1]

    assert without_chance(echo(1), set()) == without_chance(echo(2), set())
    sent = identities(echo(1))
    assert without_chance(echo(1), sent) != without_chance(echo(2), sent)
    for place in range(len(echo(1))):
        damaged = bytearray(echo(1))
        damaged[place] ^= 0x10
        assert without_chance(bytes(damaged), set()) != without_chance(echo(1), set())


def test_only_a_quoted_id_of_linux_is_masked():
    def error(identity):
        ends = PORTS["eth0"].address(6), PORTS["eth1"].address(6)
        quoted = packet(*ends, FRAGMENT, b"\x11\0\0\1" + identity + bytes(8))[2:]
        return arriving("eth0", checked_packet(*ends, ICMPV6, b"\1\3" + bytes(6) + quoted))[1]

    first, second = error(b"abcd"), error(b"wxyz")
    assert without_chance(first, set()) == without_chance(second, set())
    assert without_chance(first, {b"abcd"}) != without_chance(second, {b"abcd"})
    assert without_chance(first[:56] + second[56:58] + first[58:], set()) != without_chance(
        first, set())
