"""spate trace, capture and doctor, each checked against what really happens."""

import contextlib
import json
import signal
import subprocess

import pytest
from harness import program, wait_for
from harness.node import run
from harness.wire import PEER_MAC, ROUTER_MAC, Wires
from scapy.layers.inet import ICMP, IP, TCP, UDP, IPOption_NOP
from scapy.layers.inet6 import IPv6
from scapy.layers.l2 import Dot1Q, Ether
from scapy.utils import RawPcapReader, wrpcap

LINK = Ether(src=PEER_MAC["west"], dst=ROUTER_MAC["west"])


def test_trace_explains_routes_drops_and_punts(net, fast_engine):
    wires = Wires(net, fast_engine)
    traced = wires.trace("198.19.1.200")
    assert traced.items() >= {"prefix": "198.19.1.128/25", "next_hop": "198.18.3.2",
                              "mac": PEER_MAC["narrow"], "port": "eth2",
                              "action": "forward"}.items()
    assert traced["origin"] == "kernel" and traced["group"] > 1
    for words, action, reason in [
        ("198.19.3.1", "drop", "blackhole"), ("2001:db8:105::1", "punt", "prohibit"),
        ("198.19.99.1", "punt", "no-route"), ("198.18.2.1 --ttl 1", "punt", "local"),
        ("2001:db8:101::1 --ttl 1 --in eth1", "punt", "ttl-expired"),
        ("198.19.2.1 --size 1401", "punt", "too-big"), ("198.19.7.1", "punt", "unresolved"),
        ("198.19.1.1 --from 127.0.0.1", "drop", "martian-source"),
        ("198.19.1.1 --in lo", "punt", "not-forwarding"),
    ]:
        traced = wires.trace(*words.split())
        assert (traced["action"], traced["reason"]) == (action, reason), words
    assert "blackhole" in wires.router.spate("trace", "198.19.3.1").stdout

    for words, cause in [("", "takes one address"), ("nowhere", '"nowhere" is not an IPv4'),
                         ("198.19.1.1 --from ::2", "the destination's family"),
                         ("198.19.1.1 --ttl 256", "--ttl takes a number"),
                         ("::2 --in eth9", "no interface eth9")]:
        result = wires.router.spate("trace", *words.split(), check=False)
        assert result.returncode == 2 and cause in result.stderr, words
    wires.router.stop("spated")
    traced = wires.trace("198.19.1.200")
    if fast_engine == "dpdk":
        assert traced["mac"] == PEER_MAC["narrow"]
    else:
        assert "trace needs spated" in traced["error"]


def test_trace_foretells_each_flows_path(net, fast_engine):
    wires = Wires(net, fast_engine)
    wires.router.ip("route add 198.19.20.0/24 nexthop via 198.18.2.2 nexthop via 198.18.3.2")
    wires.router.ip("route add 2001:db8:120::/48 nexthop via 2001:db8:2::2 "
                    "nexthop via 2001:db8:3::2")
    for layer, source, address in (IP, "198.18.1.2", "198.19.20.1"), (IPv6, "2001:db8:1::2",
                                                                      "2001:db8:120::1"):
        wait_for(lambda: wires.trace(address).get("paths") == 2, "both paths")
        taken = set()
        for port in range(1000, 1024):
            [(side, _)] = wires.exchange([LINK / layer(src=source, dst=address)
                                          / TCP(sport=port, dport=443)], 1)
            traced = wires.trace(address, "--from", source, "--protocol", "tcp", "--source-port",
                                 port)
            assert traced["mac"] == PEER_MAC[side]
            taken.add(side)
        assert taken == {"east", "narrow"}


def start_capture(router, *words):
    process = router.spawn(program("spate"), "--run-dir", router.run_dir, "capture", *words,
                           stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    assert process.stderr.readline() == b"capturing\n"
    return process


def frames_in(path):
    with contextlib.closing(RawPcapReader(str(path))) as reader:
        return [frame for frame, _ in reader]


def test_capture_picks_what_tcpdump_picks(net, fast_engine, tmp_path):
    wires = Wires(net, fast_engine)
    marked = Ether(src="02:00:00:00:01:55", dst=ROUTER_MAC["west"])
    headers = [IP(src="198.18.1.2", dst="198.19.1.1"),
               IP(src="198.18.1.2", dst="198.19.3.1", ttl=9),
               IP(src="198.18.1.2", dst="198.19.1.2", options=[IPOption_NOP()] * 4),
               IPv6(src="2001:db8:1::2", dst="2001:db8:101::1"),
               Dot1Q(vlan=7) / IP(src="198.18.1.2", dst="198.19.1.1")]
    sent = [marked / header / body / bytes(size) for header in headers for size in (30, 2000)
            for body in (TCP(dport=80, flags="S"), TCP(flags="A"), UDP(dport=53), ICMP())]
    last = marked / IP(src="198.18.1.2", dst="198.19.1.1", id=999) / UDP() / bytes(20)
    wrpcap(str(tmp_path / "sent"), [*sent, last])

    for test in ["ip6", "tcp dst port 80", "net 198.19.3.0/24", "greater 1000", "ether[2000] = 0",
                 "tcp[tcpflags] & tcp-syn != 0", "ether[12:2] = 0x8100",
                 "ip[2:2] - ((ip[0] & 0xf) << 2) > 100",
                 "(((ip[8] * 3 + ip[9]) / ip[8]) % 5) ^ 1 = 5",
                 "-ip[8] >> 28 | ip[9] = 0x1f"]:
        expression = f"ether src {marked.src} and ((ip and ip[4:2] = 999) or ({test}))"
        run("tcpdump", "-r", tmp_path / "sent", "-Z", "root", "-w", tmp_path / "picked", expression)
        expected = frames_in(tmp_path / "picked")
        assert 1 < len(expected) < len(sent), test
        capture = start_capture(wires.router, "-c", len(expected), "-w", tmp_path / "got",
                                expression)
        wires.exchange([*sent, last])
        assert capture.wait(timeout=10) == 0
        assert sorted(frames_in(tmp_path / "got")) == sorted(expected), test


def test_capture_pipes_into_tcpdump_and_ends_cleanly(net, fast_engine):
    wires = Wires(net, fast_engine)
    router = wires.router
    killed = start_capture(router)
    assert "nother capture" in router.spate("capture", check=False).stderr
    killed.kill(), killed.wait()

    elsewhere = start_capture(router, "-i", "eth1", "udp")
    wires.exchange([])
    elsewhere.send_signal(signal.SIGINT)
    assert elsewhere.communicate(timeout=10)[1].startswith(b"0 packets captured")

    capture = start_capture(router, "-i", "eth0", "-c", 1, "-s", 42, "udp", "port", 4321)
    wires.exchange([LINK / IP(src="198.18.1.2", dst="198.19.1.1") / UDP(sport=7, dport=4321)
                    / bytes(99)])
    text = run("tcpdump", "-nr", "-", stdin=capture.stdout).stdout
    assert "198.18.1.2.7 > 198.19.1.1.4321: UDP, length 99" in text

    for words, status, cause in [("tcp port", 2, "filter"), ("-c 0", 2, "-c"),
                                 ("-i eth9", 1, "eth9"),
                                 (f"-w {router.folder}/absent/file", 1, "No such file")]:
        result = router.spate("capture", *words.split(), check=False)
        assert result.returncode == status and cause in result.stderr


@pytest.mark.parametrize("words", ["trace 198.19.1.1", "capture"])
def test_without_a_fast_path_they_say_so(tmp_path, words):
    result = run(program("spate"), "--run-dir", tmp_path, *words.split(), check=False)
    assert result.returncode == 1 and "no fast path" in result.stderr


def test_doctors_fixes_work(net, fast_engine):
    left, router = net.host("left"), net.router("r1", fast_engine)
    net.link(left, router)
    router.dataplane_lines = ["hugepages off"] if fast_engine == "dpdk" else []
    router.config_path.write_text(router.config())
    router.sysctl("net/ipv4/ip_forward", 0)
    router.sysctl("net/ipv6/conf/all/forwarding", 1)  # which doctor leaves to spated
    left.run("ethtool", "-K", "eth0", "tx", "on", "gro", "off")

    def examine():
        result = router.spate("doctor", "-f", router.config_path, "--json", check=False)
        return result.returncode, [finding for finding in json.loads(result.stdout)["findings"]
                                   if finding["status"] != "ok"]

    status, findings = examine()
    assert status == 1 and any("TCP will hang" in each["finding"] for each in findings)
    assert examine() == (status, findings)
    for finding in findings:
        assert finding["check"] in ("forwarding", "offloads")
        router.run("sh", "-c", finding["cure"])
    assert examine() == (0, [])
