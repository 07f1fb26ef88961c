"""The XDP engine on devices that lie on others, and on those that leave its namespace."""

import contextlib
import json
import os
import select
import signal
import socket

import pytest
from harness import holds, limit, wait_for
from harness.node import Node, run
from harness.shapes import row
from harness.traffic import SO_RCVBUFFORCE
from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import IPv6
from scapy.layers.l2 import Dot1AD, Dot1Q, Ether

UPPER_MAC = "02:00:00:00:09:01"
UPPERS = {"bridge": ["link add upper type bridge", "link set eth0 master upper"],
          "macvlan": ["link add upper link eth0 type macvlan mode bridge"]}


def hook(node, device):
    return node.ip_json(f"link show {device}")[0].get("xdp", {}).get("prog")


def started(net, mode="auto"):
    shape = row(net, "xdp")
    [router] = shape.routers
    router.dataplane_lines = [f"xdp-mode {mode}"]
    router.start()
    wait_for(lambda: hook(router, "eth0") and hook(router, "eth1"), "the program")
    return shape, router


@pytest.mark.parametrize("kind", UPPERS)
def test_a_vlan_that_the_router_lacks_is_not_routed(net, kind):
    shape = row(net, "xdp")
    [router] = shape.routers
    for line in [*UPPERS[kind], f"link set upper address {UPPER_MAC} up"]:
        router.ip(line)
    router.start(router.config().replace("interface eth0", "interface upper"))

    def shown():
        return next(each for each in router.show("interfaces")["interfaces"]
                    if each["name"] == "upper")

    wait_for(lambda: hook(router, "eth1") and "about to" not in json.dumps(shown()), "the ports")
    with shape.source.raw_socket("eth0") as sender, shape.sink.raw_socket("eth0") as receiver:
        for family, header in (4, IP), (6, IPv6):
            wait_for(lambda: shape.source.reaches(shape.sink.address(family)), "a path")
            link = Ether(src=shape.source.ports[0].mac, dst=UPPER_MAC)
            packet = header(src=shape.source.address(family),
                            dst=shape.sink.address(family)) / UDP(sport=9, dport=9)
            for frame in [link / Dot1Q(vlan=7) / packet / b"foreign",
                          link / Dot1AD(vlan=7) / packet / b"foreign",
                          link / Dot1Q(vlan=0, prio=5) / packet / b"priority",
                          link / packet / b"plain"]:
                sender.send(bytes(frame))
            arrived = []
            while b"plain" not in arrived:
                assert select.select([receiver], [], [], 10)[0], arrived
                data, (_, _, direction, *_) = receiver.recvfrom(2048)
                if direction == socket.PACKET_HOST and UDP in Ether(data):
                    arrived.append(bytes(Ether(data)[UDP].payload))
            assert arrived == [b"priority", b"plain"]

    assert f"VLAN tags on a device of type {kind}" in json.dumps(shown())
    assert f"upper: XDP cannot see VLAN tags on a device of type {kind}" in router.spate(
        "doctor", check=False).stdout
    assert router.log("spated").count("upper: Linux forwards") == 1


def test_a_veth_does_not_fall_back_to_the_mode_that_misses_tags(net):
    if tuple(map(int, os.uname().release.split(".")[:2])) < (6, 8):
        pytest.skip(limit("before Linux 6.8 no mode shows a veth's tags"))
    router = net.router("r1", "xdp")
    queues = "numtxqueues 2 numrxqueues 2"
    router.ip(f"link add near up {queues} type veth peer name far {queues}")
    router.ip("link set far up")
    router.run("ethtool", "-L", "near", "rx", 1)
    router.lines = ["interface near", "ip address 198.18.9.1/24"]
    router.start()
    wait_for(lambda: "near: " in router.log("spated"), "a decision")
    assert "as many RX queues" in router.log("spated") and not hook(router, "near")

    router.run("ethtool", "-L", "near", "rx", 2)
    wait_for(lambda: "near: XDP program attached in native" in router.log("spated"), "native mode")


@pytest.mark.parametrize("mode", ["native", "generic"])
def test_the_program_comes_off_a_port_that_leaves(net, mode):
    shape, router = started(net, mode)
    container = net.add(Node, "container")
    # Its number there is taken, so the port gets another.
    container.ip("link add one type veth peer name two")
    staying = hook(router, "eth1")["id"]
    for _ in range(2):
        router.ip(f"link set eth0 netns {container.namespace}")
        wait_for(lambda: not hook(container, "eth0"), "the program to come off", 10)
        container.ip(f"link set eth0 netns {router.namespace}")
        wait_for(lambda: hook(router, "eth0"), "the program to return")
    assert hook(router, "eth1")["id"] == staying


def test_a_namespace_without_a_name_is_found_by_its_process(net):
    shape, router = started(net)
    process = router.spawn("unshare", "--net", "sh", "-c", "echo ready; exec sleep 120")
    wait_for(lambda: "ready" in router.log("unshare"), "the namespace")
    router.ip(f"link set eth0 netns {process.pid}")
    wait_for(lambda: "xdp" not in router.run("nsenter", "-n", "-t", process.pid, "ip", "link",
                                             "show", "eth0").stdout, "the program to come off", 10)


@pytest.mark.parametrize("absence", [signal.SIGSTOP, signal.SIGKILL], ids=["busy", "dead"])
def test_a_port_that_left_unseen_is_cleared_and_no_other(net, absence):
    """The port goes to a namespace where another router has its own program."""
    shape, router = started(net)
    other = net.router("other", "xdp")
    net.link(other, shape.sink)
    other.start()
    theirs = wait_for(lambda: hook(other, "eth0"), "the other router's program")["id"]

    router.daemons["spated"].send_signal(absence)
    router.ip(f"link set eth0 netns {other.namespace} name moved")
    assert hook(other, "moved")
    if absence == signal.SIGSTOP:
        router.daemons["spated"].send_signal(signal.SIGTERM)
        assert router.stop("spated", signal.SIGCONT) == 0
    else:
        router.stop()
        router.start()
    wait_for(lambda: not hook(other, "moved"), "the program to come off", 10)
    holds(lambda: hook(other, "eth0")["id"] == theirs, "the other router's program", 0.2)


@contextlib.contextmanager
def nameless(node):
    """Gives the only path that leads to the namespace meanwhile."""
    name = f"/run/netns/{node.namespace}"
    with open(name) as handle:
        path = f"/proc/{os.getpid()}/fd/{handle.fileno()}"
        run("ip", "netns", "delete", node.namespace)
        try:
            yield path
        finally:
            open(name, "x").close()
            run("nsenter", f"--net={path}", "mount", "--bind", "/proc/self/ns/net", name)


def test_a_program_out_of_reach_is_named_and_passes_everything(net):
    shape = row(net, "xdp")
    [router] = shape.routers
    router.dataplane_lines = ["punt-rate 10"]
    router.start()
    wait_for(lambda: hook(router, "eth0"), "the program")
    mac = router.ports[0].mac
    container = net.add(Node, "container")
    with container.socket(socket.AF_PACKET, socket.SOCK_RAW, 0) as receiver:
        receiver.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 1 << 24)
        receiver.settimeout(5)
        with nameless(container) as path:
            router.ip(f"link set eth0 up netns {path}")
            wait_for(lambda: '"spate xdp detach" there' in router.log("spated"), "a warning", 10)
        assert hook(container, "eth0")
        receiver.bind(("eth0", 0x88b5))
        with shape.source.raw_socket("eth0") as sender:
            frame = bytes(Ether(src="02:00:00:00:00:02", dst=mac, type=0x88b5) / bytes(50))
            wait_for(lambda: sender.send(frame) and select.select([receiver], [], [], 0.1)[0],
                     "the link")
            for _ in range(50):
                for _ in range(50):
                    sender.send(frame)
                assert [receiver.recv(2048) for _ in range(50)] == [frame] * 50
