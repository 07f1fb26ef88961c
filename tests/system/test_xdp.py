"""The XDP engine's life: attaching, surviving its daemon, and keeping out of others' way."""

import json
import signal
import socket

import pytest
from harness import holds, program, wait_for
from harness.node import run
from harness.traffic import NumberedStream, send_tcp
from harness.wire import PEER_MAC, ROUTER_MAC, Wires
from scapy.layers.inet import ICMP, IP, UDP
from scapy.layers.l2 import Dot1Q, Ether


def row(net):
    left, right = net.host("left"), net.host("right")
    router = net.router("r1", "xdp")
    net.link(left, router), net.link(router, right)
    return left, router, right


def hook(router, device):
    """The program on a device, as Linux tells it."""
    return router.ip_json(f"link show {device}")[0].get("xdp", {}).get("prog")


def shown(router, name):
    return next(each for each in router.show("interfaces")["interfaces"] if each["name"] == name)


def start(net, left, router, right):
    net.start()
    wait_for(lambda: router.bypasses_linux(left, right), "the fast path")


@pytest.fixture
def stranger(tmp_path):
    source = '__attribute__((section("xdp"))) int stranger(void *context) { return 2; }'
    run("clang", "-target", "bpf", "-O2", "-xc", "-c", "-", "-o", tmp_path / "pass.o", input=source)
    return f"object {tmp_path}/pass.o section xdp"


@pytest.mark.parametrize("setting, mode", [("auto", "native"), ("generic", "generic")])
def test_moves_tcp_and_shows_its_mode(net, setting, mode):
    left, router, right = row(net)
    router.dataplane_lines = [f"xdp-mode {setting}"]
    start(net, left, router, right)
    before = router.forwarded_by_linux()
    for family in 4, 6:
        send_tcp(left, right, family)
    assert router.forwarded_by_linux() == before
    assert shown(router, "eth0")["xdp_mode"] == mode
    assert ("xdpgeneric" in router.ip("link show eth0")) == (mode == "generic")


def test_a_driver_without_xdp_gets_generic_mode(net):
    router = net.router("r1", "xdp")
    router.ip("link add vx0 type vxlan id 1 dstport 4789")
    router.lines = ["interface vx0", "ip address 198.18.9.1/24"]
    net.start()
    wait_for(lambda: shown(router, "vx0")["xdp_mode"] == "generic", "generic mode")
    assert "xdpgeneric" in router.ip("link show vx0")


@pytest.mark.parametrize("how, mode, changed", [
    (signal.SIGKILL, "auto", False), (signal.SIGUSR2, "generic", False),
    (signal.SIGUSR2, "auto", True)], ids=["killed", "generic", "other-maps"])
def test_outlives_the_daemon_and_is_replaced_only_if_changed(net, how, mode, changed):
    left, router, right = row(net)
    router.dataplane_lines = [f"xdp-mode {mode}"]
    start(net, left, router, right)
    wait_for(lambda: router.log("spated").count("XDP program") == 2, "both ports")
    old = [hook(router, port)["id"] for port in ("eth0", "eth1")]
    with NumberedStream(left, right, 4, per_second=2000) as stream:
        stream.flows()
        before = router.forwarded_by_linux()
        router.stop("spated", how)
        stream.flows(300)
        if changed:
            (router.run_dir / "xdp").unlink()
        router.start_daemon("spated")
        wait_for(lambda: router.log("spated").count("XDP program") == 4, "the new daemon")
        stream.flows(1000)
    new = [hook(router, port)["id"] for port in ("eth0", "eth1")]
    assert set(new).isdisjoint(old) if changed else new == old
    assert (stream.lost, stream.damaged) == ([], 0)
    assert router.forwarded_by_linux() == before
    assert router.show("counters")["forwarded"] >= (1000 if changed else len(stream.arrived))


def test_detaches_when_stopped_or_told(net):
    left, router, right = row(net)
    start(net, left, router, right)
    assert router.stop("spated", signal.SIGTERM) == 0
    assert not hook(router, "eth0") and not hook(router, "eth1")

    start(net, left, router, right)
    assert json.loads(router.spate("xdp", "detach", "--json").stdout) == {"detached": 2}
    wait_for(lambda: shown(router, "eth0")["xdp_mode"] == "none", "the daemon to notice")
    holds(lambda: not hook(router, "eth0") and not hook(router, "eth1"), "the detachment", 0.5)
    assert left.reaches(right.address(4))


def test_another_engine_removes_what_was_left(net):
    left, router, right = row(net)
    start(net, left, router, right)
    router.stop()
    router.engine = "kernel"
    router.start()
    wait_for(lambda: not hook(router, "eth0") and not hook(router, "eth1"), "bare interfaces")


@pytest.mark.parametrize("mode", ["xdpdrv", "xdpgeneric"])
def test_never_displaces_another_program(net, stranger, mode):
    left, router, right = row(net)
    router.ip(f"link set eth0 {mode} {stranger}")
    theirs = hook(router, "eth0")["id"]
    net.start()
    wait_for(lambda: hook(router, "eth1") and left.reaches(right.address(4)), "a path")
    assert "another XDP program (stranger" in json.dumps(shown(router, "eth0"))
    assert "another XDP program" in router.spate("doctor").stdout
    router.spate("xdp", "detach")
    router.stop("spated", signal.SIGTERM)
    router.start()
    wait_for(lambda: hook(router, "eth1"), "the second daemon")
    assert hook(router, "eth0")["id"] == theirs

    router.ip(f"link set eth0 {mode} off")
    wait_for(lambda: router.bypasses_linux(left, right), "our program in the freed place")


def test_a_peer_that_takes_no_redirects_is_served_by_linux(net):
    left, router, right = row(net)
    right.run("ethtool", "-K", "eth0", "gro", "off")
    net.start()
    wait_for(lambda: "gro on" in json.dumps(shown(router, "eth1")), "the cause to be named")
    for family in 4, 6:
        wait_for(lambda: left.reaches(right.address(family)), "a path")
        send_tcp(left, right, family)
    traced = json.loads(router.spate("trace", right.address(4), "--json").stdout)
    assert traced["reason"] == "no-redirect"

    right.run("ethtool", "-K", "eth0", "gro", "on")
    wait_for(lambda: router.bypasses_linux(left, right), "the fast path")


def test_follows_interfaces_that_come_change_and_go(net):
    left, router, right = row(net)
    router.lines = ["interface later", "ip address 198.18.9.1/24"]
    start(net, left, router, right)
    for _ in range(2):
        router.ip("link add later type veth peer name unrouted")
        wait_for(lambda: hook(router, "later"), "the program on a new interface")
        assert not hook(router, "unrouted")
        router.ip("link delete later")

    router.ip("link set eth0 address 02:00:00:00:00:77")
    left.ip("neighbour flush all")
    wait_for(lambda: router.bypasses_linux(left, right), "the new MAC address")
    for node, device in (router, "eth0"), (router, "eth1"), (left, "eth0"), (right, "eth0"):
        node.ip(f"link set {device} mtu 9000")
    before = router.forwarded_by_linux
    wait_for(lambda: before() == (send_tcp(left, right, 4) or before()), "jumbo frames")


def test_a_tag_hidden_by_offload_is_not_routed(net, fast_engine):
    """A bridge keeps a tag beside the frame, and a veth with txvlan on passes it along so."""
    wires = Wires(net, fast_engine, "af_packet")
    outside = wires.outside
    outside.run("ip", "-batch", "-", input="""link add hider up type bridge
        link add into up type veth peer name feeder
        link set feeder up
        link set into master hider
        link set eth0 master hider
        """)
    link = Ether(src="02:00:00:00:01:03", dst=ROUTER_MAC["west"])
    packet = IP(src="198.18.1.2", dst="198.19.1.1") / UDP() / bytes(30)
    with outside.raw_socket("feeder") as feeder:
        wait_for(lambda: feeder.send(bytes(link / packet)) and "east" in dict(wires.exchange([])),
                 "the bridge")
        feeder.send(bytes(link / Dot1Q(vlan=7) / packet / b"tagged"))
    wait_for(lambda: wires.counts()["vlan"] == 1, "the tagged frame to be punted", timeout=5)
    assert not any(side != "west" and b"tagged" in frame for side, frame in wires.exchange([]))


def test_vlan_offload_is_kept_off_where_the_program_cannot_see_tags(net):
    left, router, right = row(net)
    router.dataplane_lines = ["xdp-mode generic"]
    start(net, left, router, right)
    router.run("ethtool", "-K", "eth0", "rxvlan", "on")
    wait_for(lambda: "rx-vlan-offload: off" in router.run("ethtool", "-k", "eth0").stdout,
             "the offload to go off")
    assert router.bypasses_linux(left, right)


def test_a_flood_spends_only_its_own_budget(net):
    wires = Wires(net, "xdp", lines=["punt-rate 100"])
    link = Ether(src=PEER_MAC["west"], dst=ROUTER_MAC["west"])
    expired = bytes(link / IP(src="198.18.1.2", dst="198.19.1.1", ttl=1) / UDP())
    ping = bytes(link / IP(src="198.18.1.2", dst="198.18.1.1") / ICMP())
    out = wires.exchange(([expired] * 500 + [ping]) * 20)

    kinds = [frame[34] for _, frame in out if frame[23] == socket.IPPROTO_ICMP]
    counts = wires.counts()
    assert kinds.count(0) == 20
    assert kinds.count(11) == counts["ttl-expired"] >= 100
    assert counts["over-budget"] == 10000 - counts["ttl-expired"] > 5000


def test_packets_stay_right_while_memory_is_reused_beneath_them(net):
    """Routes all around a steady one come and go, so its blocks are rebuilt and reused."""
    wires = Wires(net, "xdp")
    link = Ether(src=PEER_MAC["west"], dst=ROUTER_MAC["west"])
    frame = bytes(link / IP(src="198.18.1.2", dst="198.19.1.64") / UDP())
    [right] = wires.exchange([frame], 1)
    around = [host for host in range(32, 128) if host != 64]
    script = wires.router.folder / "churn"
    script.write_text("".join(
        f"route {verb} 198.19.1.{host} via 198.18.3.2 mtu {1000 + (turn + host) % 200}\n"
        for turn in range(150) for verb in ("add", "delete") for host in around))
    churn = wires.router.spawn("ip", "-batch", script)
    before, sent = wires.router.forwarded_by_linux(), 0
    while churn.poll() is None or sent < 20000:
        assert wires.exchange([frame] * 100, 100) == [right] * 100
        sent += 100
    assert churn.returncode == 0 and wires.router.forwarded_by_linux() == before


def test_the_benchmark_checks_every_contender(net, tmp_path):
    table = tmp_path / "table"
    table.write_text("".join(f"198.19.{n}.0/24\n2001:db8:{n:x}::/48\n" for n in range(256)))
    result = net.host("bench").run(program("spate-bench"), "forward", "--xdp", "--table", table,
                                   "--rounds", 1, "--json", timeout=200)
    rows = json.loads(result.stdout)["results"]
    assert [(each["family"], each["engine"], each["mismatches"]) for each in rows] == [
        (family, engine, 0) for family in ("ipv4", "ipv6")
        for engine in ("spate-xdp", "bpf_fib_lookup", "empty")]
    assert all(each["rate"] > 0 for each in rows)
