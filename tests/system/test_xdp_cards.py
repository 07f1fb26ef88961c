"""The XDP engine on Linux's own drivers for emulated cards."""

import itertools
import signal
import socket

from harness import wait_for
from harness.guest import Card
from harness.traffic import SO_RCVBUFFORCE
from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import IPv6
from scapy.layers.l2 import Dot1Q, Ether

SINK_MAC = "02:00:00:00:00:02"
FLOWS = 8


class Bench:
    """A guest with a host on each card, and raw sockets at the hosts."""

    def __init__(self, net, **models):
        self.cards = {name: Card(host=net.host(name), mtu=9000, **settings)
                      for name, settings in models.items()}
        self.guest = net.guest(list(self.cards.values()), "xdp")
        self.rounds = itertools.count()
        for card in self.cards.values():
            card.host.ip(f"link set eth0 address {SINK_MAC}")

    def shown(self, name):
        return next(row for row in self.guest.show("interfaces")["interfaces"]
                    if row["name"] == self.cards[name].port.name)

    def links(self):
        rows = {row["ifname"]: row for row in self.guest.ip_json("link")}
        return {name: rows[card.port.name] for name, card in self.cards.items()}

    def hooks(self):
        """Each card's mode and MTU, as Linux tells them."""
        return {name: ({1: "native", 2: "generic"}.get(row.get("xdp", {}).get("mode")), row["mtu"])
                for name, row in self.links().items()}

    def wait_for_hooks(self, **wanted):
        wait_for(lambda: wanted.items() <= self.hooks().items(), f"{wanted}")

    def programs(self):
        return {name: row["xdp"]["prog"]["id"] for name, row in self.links().items()}

    def carrier_changes(self):
        return {name: int(self.guest.read(f"/sys/class/net/{card.port.name}/carrier_changes"))
                for name, card in self.cards.items()}

    def unsent(self, name):
        return next(row["tx_dropped"] for row in self.guest.show("counters")["ports"]
                    if row["interface"] == self.cards[name].port.name)

    def set_mtu(self, mtu, *names):
        for name in names:
            port = self.cards[name].port
            port.lines = [line for line in port.lines if not line.startswith("mtu")]
            port.lines += [f"mtu {mtu}"] if mtu else []

    def cross(self, source, sink, size, copies=1):
        """Sends flows of both families, each after a twin of a foreign VLAN. Gives how many of them
        Linux forwarded, or None unless all came out. No other bytes may."""
        near, far = self.cards[source], self.cards[sink]
        mark = b"round %d." % next(self.rounds)
        frames, wanted, arrived = [], set(), set()
        for flow, (family, header, ttl) in itertools.product(
                range(FLOWS // 2), [(4, IP, "ttl"), (6, IPv6, "hlim")]):
            packet = header(src=near.host.address(family), dst=far.host.address(family),
                            **{ttl: 64}) / UDP(sport=1000 + flow, dport=9)
            link = Ether(src=SINK_MAC, dst=near.mac)
            frames.append(link / Dot1Q(vlan=7) / packet / (mark + b"foreign"))
            packet /= mark.ljust(size - len(packet), bytes([flow]))
            frames.append(link / packet)
            setattr(packet, ttl, 63)
            wanted.add(bytes(Ether(src=far.mac, dst=SINK_MAC) / packet))
        before = self.guest.forwarded_by_linux()
        with near.host.raw_socket("eth0") as sender, far.host.raw_socket("eth0") as receiver, \
                far.host.socket(socket.AF_INET6, socket.SOCK_DGRAM) as discard:
            discard.bind(("::", 9))  # so that no ICMP error goes back
            receiver.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 1 << 22)
            receiver.settimeout(1)
            self.guest.qmp("stop")  # so that they arrive as one burst
            for frame in [bytes(each) for each in frames] * copies:
                sender.send(frame)
            self.guest.qmp("cont")
            try:
                while arrived != wanted:
                    frame, (_, _, direction, *_) = receiver.recvfrom(10000)
                    if direction != socket.PACKET_OUTGOING and mark in frame:
                        arrived.add(frame)
                        if frame not in wanted:
                            raise RuntimeError(f"wrong bytes from {sink}: {frame[:100].hex()}")
            except TimeoutError:
                return None
        return self.guest.forwarded_by_linux() - before

    def expect(self, source, sink, path, size=1500):
        wait_for(lambda: self.cross(source, sink, size) == {"xdp": 0, "linux": FLOWS}[path],
                 f"{size} bytes from {source} to {sink} through {path}", 10)


def test_every_pair_of_drivers_over_mtu_changes_and_a_restart(net):
    bench = Bench(net, one={"model": "virtio"}, four={"model": "virtio", "queues": 4},
                  vmx={"model": "vmxnet3"}, intel={"model": "e1000e"})
    guest = bench.guest
    net.start()
    bench.wait_for_hooks(one=("native", 1500), four=("native", 1500), vmx=("native", 1500),
                         intel=("generic", 1500))
    for source, sink in itertools.permutations(bench.cards, 2):
        bench.expect(source, sink, "linux" if sink == "intel" else "xdp")
    assert "no native XDP" in bench.shown("intel")["note"] and "note" not in bench.shown("vmx")
    assert "native mode up to an MTU of 3050" in guest.spate("doctor").stdout

    bench.set_mtu(9000, *bench.cards)
    programs = bench.programs()
    guest.reload()
    bench.wait_for_hooks(one=("native", 9000), four=("native", 9000), vmx=("generic", 9000),
                         intel=("generic", 9000))
    assert "eth2: taking the XDP program off, to set an MTU of 9000" in guest.log("spated")
    assert bench.programs()["one"] == programs["one"]
    assert "only up to an MTU of 3050" in bench.shown("vmx")["note"]
    # QEMU's vmxnet3 receives no frame of over 3 KiB, even for Linux.
    for source, sink, path in [("one", "four", "xdp"), ("intel", "one", "xdp"),
                               ("intel", "vmx", "xdp"), ("four", "vmx", "linux")]:
        bench.expect(source, sink, path, 9000)

    # A restart calls no driver, except where it must change an MTU.
    programs, flaps = bench.programs(), bench.carrier_changes()
    guest.stop("spated", signal.SIGUSR2)
    guest.start()
    wait_for(lambda: guest.log("spated").count("unchanged, and kept") == 4, "the restart")
    assert (bench.programs(), bench.carrier_changes()) == (programs, flaps)
    bench.set_mtu(None, "vmx")
    guest.reload()
    bench.wait_for_hooks(vmx=("native", 1500))
    bench.expect("four", "vmx", "xdp")
    guest.stop()
    bench.set_mtu(4000, "vmx")
    guest.start()
    bench.wait_for_hooks(vmx=("generic", 4000))
    assert "eth2: taking the XDP program off, to set an MTU of 4000" in guest.log("spated")

    # The operator's own changes are followed.
    for mtu, mode in (3050, "native"), (3051, "generic"):
        guest.ip(f"link set eth2 mtu {mtu}")
        bench.wait_for_hooks(vmx=(mode, mtu))
        bench.expect("vmx", "one", "xdp", mtu)

    # Generic mode has no qdisc to wait in, so a burst overruns a short ring.
    def drops():
        return int(guest.read("/sys/class/net/eth3/statistics/tx_dropped")), bench.unsent("intel")

    def are_counted():
        bench.cross("vmx", "intel", 3000, copies=20)
        by_linux, by_spate = (now - then for now, then in zip(drops(), before))
        assert by_spate == by_linux > 0
        return True

    guest.run("ethtool", "-G", "eth3", "tx", 64)
    bench.expect("vmx", "intel", "xdp", 100)
    before = drops()
    wait_for(are_counted, "Linux and Spate to count the same drops", 10)
    assert "refusing" not in guest.log("spated") and "trace XDP" not in guest.log("spated")


def test_refusals_the_order_of_a_start_and_hot_plugging(net):
    bench = Bench(net, plain={"model": "virtio"},
                  small={"model": "virtio", "properties": {"mrg_rxbuf": False}},
                  fixed={"model": "virtio", "offloads": True,
                         "properties": {"ctrl_guest_offloads": False}})
    guest, plain = bench.guest, bench.cards["plain"]
    guest.ip("link set eth0 down")
    events = guest.spawn("ip", "-oneline", "monitor", "link", log="links")
    wait_for(lambda: guest.ip("link set lo alias ready") or guest.log("links"), "ip")
    bench.set_mtu(9000, "small")
    net.start()
    bench.wait_for_hooks(plain=("native", 1500), small=("generic", 9000), fixed=("generic", 1500))
    events.terminate()
    ups = [line for line in guest.log("links").splitlines() if " eth0: " in line and ",UP" in line]
    assert "xdp" in ups[0]
    assert guest.log("spated").count("XDP program attached") == 3
    for text in bench.shown("fixed")["note"], guest.spate("doctor").stdout:
        assert "Can't set XDP while host is implementing GRO_HW/CSUM" in text
    bench.expect("fixed", "plain", "xdp")
    bench.expect("plain", "fixed", "linux")

    programs = bench.programs()
    guest.stop()
    guest.start()
    wait_for(lambda: guest.log("spated").count("unchanged, and kept") == 3, "the restart")
    assert bench.programs() == programs

    guest.unplug(plain)
    wait_for(lambda: bench.shown("plain")["state"] == "missing", "the card to be missed")
    bench.expect("small", "fixed", "xdp")
    bench.set_mtu(2000, "plain")
    guest.reload()
    guest.replug(plain)
    bench.wait_for_hooks(plain=("native", 2000))
    bench.expect("small", "plain", "xdp")
    bench.expect("plain", "small", "linux", 2000)
    assert "refusing" not in guest.log("spated")
