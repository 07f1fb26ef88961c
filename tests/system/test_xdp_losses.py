"""Frames that are lost after the XDP program has redirected them: their count, and the fallback."""

import fcntl
import os
import signal
import struct
import sys
import urllib.request

import pytest
from harness import holds, program, wait_for
from harness.node import run
from harness.wire import PEER_MAC, ROUTER_MAC, Wires
from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import Ether

TUNSETIFF, TUNSETQUEUE = 0x400454ca, 0x400454d9
TAP_FLAGS = 0x1102  # IFF_TAP, IFF_MULTI_QUEUE and IFF_NO_PI
IFF_ATTACH_QUEUE, IFF_DETACH_QUEUE = 0x200, 0x400
# Executes its arguments where BPF_RAW_TRACEPOINT_OPEN and BPF_LINK_CREATE fail with EPERM.
WITHOUT_TRACING = """
import ctypes, os, struct, sys
bpf = {"x86_64": 321, "aarch64": 280}[os.uname().machine]
code = [(0x20, 0, 0, 0), (0x15, 0, 4, bpf), (0x20, 0, 0, 16), (0x15, 1, 0, 17), (0x15, 0, 1, 28),
        (6, 0, 0, 0x50001), (6, 0, 0, 0x7fff0000)]
rules = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *each) for each in code))
assert ctypes.CDLL(None).prctl(22, 2, struct.pack("HP", len(code), ctypes.addressof(rules))) == 0
os.execv(sys.argv[1], sys.argv[1:])
"""


def frame_to(address):
    return bytes(Ether(src=PEER_MAC["west"], dst=ROUTER_MAC["west"])
                 / IP(src="198.18.1.2", dst=address) / UDP() / bytes(30))


NARROW, TO_TAP = frame_to("198.19.1.200"), frame_to("198.18.9.2")


def row_of(router, what, key, name):
    rows = router.show(what)["ports" if what == "counters" else what]
    return next(row for row in rows if row[key] == name)


def note(router, name):
    return row_of(router, "interfaces", "name", name).get("note", "")


@pytest.fixture
def tapped(net):
    """A router with a fourth port, a TAP that holds ten frames, and that TAP's one queue."""
    wires = Wires(net, "xdp", lines=["exit", "metrics"])
    router = wires.router
    with router.entered():
        tap = open("/dev/net/tun", "r+b", buffering=0)
    with tap:
        os.set_blocking(tap.fileno(), False)
        fcntl.ioctl(tap, TUNSETIFF, struct.pack("16sH22x", b"tap", TAP_FLAGS))
        router.sysctl("net/ipv6/conf/tap/disable_ipv6", 1)
        router.ip("link set tap address 02:00:00:00:09:01 txqueuelen 10")
        with open(router.config_path, "a") as config:
            config.write("interface tap\nip address 198.18.9.1/24\n")
        router.spate("reload")
        router.ip("neighbour add 198.18.9.2 lladdr 02:00:00:00:09:02 dev tap")
        wait_for(lambda: wires.trace("198.18.9.2").get("action") == "forward", "the route")
        yield wires, tap


def drain(tap):
    return [frame for frame in iter(lambda: tap.read(2048), None) if frame[23] == 17]


def test_a_port_that_refuses_redirects_is_counted_and_left_to_linux(net, tapped):
    """A TAP whose queue is detached keeps its carrier and its features, and takes no frame."""
    (wires, tap), bystander = tapped, Wires(net, "xdp")
    router, outcomes = wires.router, []

    def is_left_to_linux():
        before = router.forwarded_by_linux()
        wires.exchange([TO_TAP])
        outcomes.append(router.forwarded_by_linux() - before)
        return outcomes[-1] == 1

    fcntl.ioctl(tap, TUNSETQUEUE, struct.pack("16xH22x", IFF_DETACH_QUEUE))
    before = wires.counts()
    wait_for(is_left_to_linux, "a fallback", 10)
    lost = len(outcomes) - 1
    after, port = wires.counts(), row_of(router, "counters", "interface", "tap")
    assert after["redirect-failed"] == port["tx_dropped"] == lost >= 3
    assert port["tx_packets"] == 0
    assert after["forwarded"] - before["forwarded"] == lost + 1  # the markers
    assert bystander.counts()["redirect-failed"] == 0
    with router.entered():
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        metrics = opener.open("http://127.0.0.1:9747/metrics").read().decode()
    assert f'spate_dropped_packets_total{{reason="redirect-failed"}} {lost}\n' in metrics
    assert f'spate_port_unsent_packets_total{{interface="tap"}} {lost}\n' in metrics
    for text in note(router, "tap"), router.log("spated"), router.spate("doctor").stdout:
        assert "kept refusing XDP frames (No such device or address)" in text
    assert wires.takes_fast_path()

    router.stop()
    router.start_daemon("spated")
    wait_for(lambda: is_left_to_linux() and "kept refusing" in note(router, "tap"), "the restart")
    router.spate("reload")
    holds(is_left_to_linux, "the fallback", 2.2)
    assert wires.counts()["redirect-failed"] == lost

    fcntl.ioctl(tap, TUNSETQUEUE, struct.pack("16xH22x", IFF_ATTACH_QUEUE))
    router.ip("link set tap mtu 1400")
    wait_for(lambda: not note(router, "tap"), "another try")
    assert not is_left_to_linux()
    routed = (Ether(src="02:00:00:00:09:01", dst="02:00:00:00:09:02")
              / IP(src="198.18.1.2", dst="198.18.9.2", ttl=63) / UDP() / bytes(30))
    assert drain(tap) == [bytes(routed)]


def test_a_full_queue_is_counted_and_not_taken_for_broken(tapped):
    wires, tap = tapped
    bursts = []
    holds(lambda: not bursts.append(wires.exchange([TO_TAP] * 20))
          and not note(wires.router, "tap"), "its good name", 1)
    taken = len(drain(tap))
    port = row_of(wires.router, "counters", "interface", "tap")
    assert 0 < taken == port["tx_packets"] <= 10
    assert wires.counts()["transmit-full"] == port["tx_dropped"] == 20 * len(bursts) - taken


@pytest.mark.parametrize("mode", ["native", "generic"])
def test_a_link_that_goes_down_is_not_taken_for_broken(net, mode):
    """The daemon is held still, so that frames meet the dead link before the FIB knows."""
    wires = Wires(net, "xdp", lines=[f"xdp-mode {mode}"])
    router = wires.router
    for turn in range(1, 5):
        router.daemons["spated"].send_signal(signal.SIGSTOP)
        router.ip("link set eth2 down")
        assert wires.exchange([frame_to("198.18.3.2")] * 5) == []
        router.ip("link set eth2 up")
        router.daemons["spated"].send_signal(signal.SIGCONT)
        router.ip(f"neighbour replace 198.18.3.2 lladdr {PEER_MAC['narrow']} dev eth2")
        holds(lambda: not note(router, "eth2"), "its good name", 0.25)
        assert wires.counts()["port-down"] == 5 * turn
        wait_for(lambda: wires.trace("198.18.3.2").get("action") == "forward", "the link")
    assert "refusing" not in router.log("spated") and wires.counts()["redirect-failed"] == 0


@pytest.mark.parametrize("name", ["spate_mock", "stranger"])
def test_a_driver_that_discards_what_is_redirected_loses_native_mode(net, tmp_path, name):
    """No device here does so. A program that aborts raises the same exception for each frame, and
    by its name passes for ours with the programs that count."""
    source = f'__attribute__((section("xdp"))) int {name}(void *context) {{ return 0; }}'
    run("clang", "-target", "bpf", "-O2", "-xc", "-c", "-", "-o", tmp_path / "mock.o", input=source)
    wires = Wires(net, "xdp")
    router, frames = wires.router, []
    for node in router, wires.outside:
        node.ip("link set eth0 mtu 1500")
    router.ip(f"-force link set eth0 xdpdrv object {tmp_path}/mock.o section xdp")
    wait_for(lambda: name in note(router, "eth0"), "the daemon to notice")
    holds(lambda: not frames.append(wires.sockets["west"].send(NARROW)) and router.show("status"),
          "the daemon", 1.5)
    router.ip("link set eth0 xdpdrv off")
    router.spate("reload")
    wait_for(lambda: name not in note(router, "eth0"), "the hook to be free")
    ours = name != "stranger"
    assert wires.counts()["redirect-failed"] == ours * len(frames)
    assert ("its driver discarded" in note(router, "eth0")) == ours
    assert (row_of(router, "interfaces", "name", "eth0")["xdp_mode"] != "native") == ours
    assert [side for side, _ in wires.exchange([NARROW], 1)] == ["narrow"]


def test_forwards_and_says_so_where_it_may_not_trace(net):
    wires = Wires(net, "xdp")
    router = wires.router
    router.stop("spated", signal.SIGTERM)
    router.daemons["spated"] = router.spawn(sys.executable, "-c", WITHOUT_TRACING,
                                            program("spated"), "-f", router.config_path,
                                            "--run-dir", router.run_dir, log="spated")
    wait_for(lambda: row_of(router, "interfaces", "name", "eth0")["xdp_mode"] == "native"
             and wires.takes_fast_path(), "the fast path")
    for text in router.log("spated"), router.spate("doctor").stdout:
        assert "does not let spated trace XDP (Operation not permitted)" in text
    assert "tx_dropped" not in row_of(router, "counters", "interface", "eth0")
