"""spate-fwd on each kind of port that needs no NIC, while its surroundings change."""

import os
import signal
import socket
import time
from pathlib import Path

import pytest
from harness import holds, wait_for
from harness.shapes import wait_for_path
from harness.traffic import send_tcp
from scapy.layers.inet import IP
from scapy.layers.l2 import Ether

KINDS = {"af_xdp": "af_xdp {device}", "af_packet": "af_packet {device}",
         "vdev-af_packet": "vdev net_af_packet{number},iface={device}",
         "vdev-af_xdp": "vdev net_af_xdp{number},iface={device}",
         "vdev-pcap": "vdev net_pcap{number},iface={device}"}


class Site:
    """left ── eth0 [router] eth1 ── right"""

    def __init__(self, net, kind, settings=()):
        self.left, self.right = net.host("left"), net.host("right")
        self.router = net.router("r1", "dpdk")
        self.router.dataplane_lines += settings
        for number, host in enumerate([self.left, self.right]):
            port = net.link(host, self.router)[self.router]
            port.lines.append("port " + KINDS[kind].format(number=number, device=port.device))
        net.start()
        self.wait_for_fast_path()

    def pings(self, family, *options):
        result = self.left.run("ping", "-W1", *options, self.right.address(family), check=False)
        assert "DUP" not in result.stdout
        return " 0% packet loss" in result.stdout

    def wait_for_fast_path(self, size=56):
        def bypasses_linux():
            before = self.router.forwarded_by_linux()
            return (all(self.pings(family, "-c2", "-i0.01", "-Mdo", f"-s{size}")
                        for family in (4, 6)) and self.router.forwarded_by_linux() == before)

        wait_for_path(self.left, self.right)
        wait_for(bypasses_linux, "the fast path")

    def link(self, name):
        return self.router.ip_json(f"link show {name}")[0]

    def wait_for_carrier(self, wanted):
        wait_for(lambda: ("LOWER_UP" in self.link("eth1")["flags"]) == wanted, "the TAP's carrier")

    def workers(self):
        return self.router.show("counters")["workers"][:-1]


@pytest.mark.parametrize("kind", ["af_xdp", "af_packet", "vdev-af_packet", "vdev-pcap"])
def test_a_port_carries_tcp_follows_carrier_and_survives_a_kill(net, kind):
    site = Site(net, kind)
    before = site.router.forwarded_by_linux()
    send_tcp(site.left, site.right, 4)
    send_tcp(site.right, site.left, 6)
    assert site.router.forwarded_by_linux() == before

    site.right.ip("link set eth0 down")
    site.wait_for_carrier(False)
    site.right.ip("link set eth0 up")
    site.wait_for_carrier(True)
    site.right.ip(f"route replace default via {site.router.ports[1].address(4)}")
    wait_for(lambda: site.pings(4, "-c1"), "the link to work again")

    site.router.stop("spate-fwd")
    site.router.start_daemon("spate-fwd")
    wait_for(lambda: site.pings(4, "-c1"), "the new forwarder")


def test_the_far_end_of_a_tap_vdev_can_live_in_another_namespace(net):
    router, host = net.router("r1", "dpdk"), net.host("host")
    router.start("dataplane\nengine dpdk\ninterface eth0\nport vdev net_tap0,iface=wire0\n"
                 "ip address 198.18.1.1/24\n")
    wait_for(lambda: "ready" in router.log("spate-fwd"), "the forwarder")
    router.ip(f"link set wire0 netns {host.namespace}")
    host.ip("link set wire0 address 02:00:00:00:00:09 up")
    host.ip("address add 198.18.1.2/24 dev wire0")
    wait_for(lambda: host.reaches("198.18.1.1"), "an answer")
    holds(lambda: "link down" not in router.log("spate-fwd"), "the carrier", 0.5)


def test_a_port_that_is_down_keeps_its_link_down_when_it_restarts(net):
    router = net.router("r1", "dpdk")
    router.start("dataplane\nengine dpdk\ninterface eth0\nport vdev net_tap0,iface=wire0\n"
                 "ip address 198.18.1.1/24\n")

    def is_lit():
        return "UP" in router.ip_json("link show wire0")[0]["flags"]

    wait_for(lambda: "LOWER_UP" in router.ip_json("link show eth0")[0]["flags"], "the carrier")
    router.ip("link set eth0 down")
    wait_for(lambda: not is_lit(), "the link to go down")
    router.ip("link set eth0 mtu 1400")
    wait_for(lambda: "the MTU is now 1400" in router.log("spate-fwd"), "the restart")
    wait_for(lambda: not is_lit(), "the link to be down again", timeout=5)
    router.ip("link set eth0 up")
    wait_for(is_lit, "the link to come up")


def test_a_frame_that_the_link_refuses_takes_no_other_with_it(net):
    site = Site(net, "af_packet")
    site.right.ip("link set eth0 mtu 1300")
    forwarder = site.router.daemons["spate-fwd"]
    with (site.right.socket(socket.AF_INET, socket.SOCK_DGRAM) as receiver,
          site.left.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender):
        receiver.bind((site.right.address(4), 0))
        receiver.settimeout(5)
        # While it stands still, the frames gather into one burst.
        forwarder.send_signal(signal.SIGSTOP)
        os.waitpid(forwarder.pid, os.WUNTRACED)
        for number in range(12):
            sender.sendto(bytes([number]) * (1 if number % 3 else 1400), receiver.getsockname())
        forwarder.send_signal(signal.SIGCONT)
        assert [receiver.recv(1)[0] for _ in range(8)] == [1, 2, 4, 5, 7, 8, 10, 11]


def test_no_af_xdp_buffer_loses_its_frame(net):
    """Enough frames for every buffer to have had its turn."""
    site = Site(net, "af_xdp")
    before = site.left.counters()
    unanswered = before["IcmpOutEchos"] - before["IcmpInEchoReps"]
    site.left.run("ping", "-qf", "-l50", "-c30000", "-w50", site.right.address(4))

    # ping leaves once it has its count of replies, while others are still on their way.
    def all_answered():
        counters = site.left.counters()
        assert counters["IcmpInEchoReps"] == counters["IcmpOutEchos"] - unanswered
        return counters["IcmpInEchoReps"] >= 30000

    wait_for(all_answered, "a reply to every request")


def test_the_first_packet_to_an_unresolved_neighbor_arrives(net):
    site = Site(net, "af_xdp")
    for family, address in (4, "198.18.2.77"), (6, "2001:db8:2::77"):
        site.right.add_address(address, "eth0")
        site.left.run("ping", f"-{family}", "-c1", "-W5", address)


@pytest.mark.parametrize("kind, mtu, too_much", [
    ("af_packet", 9000, 20000), ("af_xdp", 3400, 3500), ("vdev-af_xdp", 3400, 3500)])
def test_the_mtu_of_the_tap_is_the_ports(net, kind, mtu, too_much):
    site = Site(net, kind)
    for number, host in enumerate([site.left, site.right]):
        site.router.ip(f"link set eth{number} mtu {mtu}")
        host.ip(f"link set eth0 mtu {mtu}")
    site.wait_for_fast_path(mtu - 48)
    assert site.link("veth1")["mtu"] == mtu

    site.router.ip(f"link set eth1 mtu {too_much}")
    wait_for(lambda: site.link("eth1")["mtu"] == mtu, "an impossible MTU to be taken back")
    assert f"an MTU of {too_much} is more than" in site.router.log("spate-fwd")

    site.router.ip("link set eth1 mtu 1300")
    wait_for(lambda: site.link("veth1")["mtu"] == 1300, "the smaller MTU")
    site.wait_for_fast_path()
    assert not site.pings(4, "-c1", "-Mdo", "-s1400")
    assert "mtu 1300" in site.left.ip(f"route get {site.right.address(4)}")


@pytest.mark.parametrize("kind", ["af_xdp", "af_packet"])
def test_the_mac_address_and_state_of_the_tap_are_the_ports(net, kind):
    site = Site(net, kind)
    mac = "02:00:00:00:00:77"
    site.router.ip(f"link set eth1 address {mac}")
    site.right.ip("neighbour flush all")
    site.wait_for_fast_path()
    with site.right.raw_socket("eth0") as raw:
        raw.settimeout(5)
        assert site.pings(4, "-c1")
        frames = (Ether(raw.recv(2000)) for _ in range(100))
        assert next(frame for frame in frames if IP in frame).src == mac

    site.router.ip("link set eth0 down")
    wait_for(lambda: not site.left.reaches(site.right.address(4)), "the port to stop")
    site.router.ip("link set eth0 up")
    site.router.stop("spate-fwd")
    site.router.start_daemon("spate-fwd")
    site.wait_for_fast_path()
    assert site.link("eth1")["address"] == mac


def test_a_mac_address_that_is_set_with_an_mtu_stays(net):
    site = Site(net, "af_packet")
    mac = "02:00:00:00:00:77"
    site.router.ip(f"link set eth1 address {mac} mtu 1400")
    wait_for(lambda: "eth1: the MTU is now 1400" in site.router.log("spate-fwd"), "the MTU")
    site.right.ip("neighbour flush all")
    site.wait_for_fast_path()
    assert site.link("eth1")["address"] == mac


@pytest.mark.parametrize("kind", ["af_xdp", "af_packet"])
def test_a_device_or_tap_that_is_deleted_is_taken_up_again(net, kind):
    site = Site(net, kind)
    link = site.right.ports[0].link
    site.router.ip("link delete veth1")
    site.wait_for_carrier(False)
    link.add_veth(link[site.router], site.right, "eth0", 1500)
    link.raise_device(site.right, "eth0")
    site.right.attach(site.right.ports.pop())
    site.router.ip("neighbour flush dev eth1")
    site.wait_for_fast_path()

    site.router.ip("link delete eth1")
    site.wait_for_fast_path()


@pytest.mark.parametrize("kind", ["af_xdp", "af_packet"])
def test_workers_share_the_flows_and_keep_each_in_order(net, kind):
    site = Site(net, kind, ["workers 2"])
    with site.right.socket(socket.AF_INET, socket.SOCK_DGRAM) as receiver:
        receiver.bind((site.right.address(4), 0))
        receiver.settimeout(5)
        for _ in range(32):
            with site.left.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
                for number in range(100):
                    sender.sendto(bytes([number]), receiver.getsockname())
                assert [receiver.recv(1)[0] for _ in range(100)] == list(range(100))
    # A veth has one AF_XDP queue, so there each worker has a port.
    assert site.pings(4, "-f", "-c200")
    assert [worker["packets"] >= 200 for worker in site.workers()] == [True, True]


def test_a_worker_is_pinned_and_sleeps_unless_told_to_poll(net):
    cpu = max(os.sched_getaffinity(0))
    site = Site(net, "af_xdp", [f"cpus {cpu}"])
    threads = Path(f"/proc/{site.router.daemons['spate-fwd'].pid}/task").iterdir()
    worker = next(each for each in threads if (each / "comm").read_text() == "worker-0\n")
    assert os.sched_getaffinity(int(worker.name)) == {cpu}

    def seconds_run():
        return int((worker / "schedstat").read_text().split()[0]) / 1e9

    before, began, sleeps = seconds_run(), time.monotonic(), site.workers()[0]["sleeps"]
    wait_for(lambda: site.workers()[0]["sleeps"] >= sleeps + 10, "ten sleeps")
    assert seconds_run() - before < 0.05 * (time.monotonic() - began)

    site.router.stop()
    site.router.dataplane_lines.append("always-poll")
    site.router.start()
    site.wait_for_fast_path()
    assert site.workers()[0]["sleeps"] == 0


def test_unfinished_checksums_are_named(net):
    site = Site(net, "af_xdp")
    site.left.run("ethtool", "-K", "eth0", "tx", "on")
    with site.left.socket() as client:
        client.setblocking(False)
        client.connect_ex((site.right.address(4), 9))
        wait_for(lambda: "ethtool -K DEVICE tx off" in site.router.log("spate-fwd"), "the warning")
