"""One twin: a router with a raw socket outside its ports, and another inside its Linux."""

import contextlib
import errno
import fcntl
import itertools
import select
import socket
import struct
import time
from types import SimpleNamespace

from ..node import ETH_P_ALL, Node
from ..traffic import SO_RCVBUFFORCE
from ..waiting import wait_for
from . import multipath, peers
from .plan import GATEWAY, PORTS
from .queues import Queues

SOL_PACKET, PACKET_AUXDATA, PACKET_QDISC_BYPASS, PACKET_IGNORE_OUTGOING = 263, 8, 20, 23
TP_STATUS_VLAN_VALID = 0x10
SIOCGIFFLAGS, IFF_RUNNING = 0x8913, 0x40
OUTSIDE_MTU = 3000  # native XDP on a veth takes little more
BURST = 64  # fits every ring and punt queue
# To an address that no bridge passes on, with IEEE 802's second experimental EtherType.
MARKER = bytes.fromhex("0180c200000e 02000000ffff 88b6") + b"twin marker "
MARKER_PATIENCE = 0.5
TIMEOUT = 30

# Clocks and secrets are taken out of what Linux sends.
SYSCTLS = {"ipv4/icmp_ratemask": 0, "ipv6/icmp/ratemask": 255, "ipv6/auto_flowlabels": 0,
           "ipv4/ipfrag_time": 3600, "ipv6/ip6frag_time": 3600,
           "netfilter/nf_conntrack_frag6_timeout": 3600,
           "ipv4/conf/all/rp_filter": 0, "ipv4/conf/default/rp_filter": 0,
           "ipv4/conf/all/send_redirects": 0, "ipv4/conf/default/send_redirects": 0,
           "ipv4/fib_multipath_hash_seed": multipath.USUAL_SEED}


class Tap:
    """Sends and receives on every port of a namespace, ahead of its firewall and tc filters."""

    def __init__(self, node):
        self.socket = node.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(ETH_P_ALL))
        self.socket.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 1 << 26)
        for option in PACKET_AUXDATA, PACKET_QDISC_BYPASS, PACKET_IGNORE_OUTGOING:
            self.socket.setsockopt(SOL_PACKET, option, 1)

    def is_running(self, port):
        request = fcntl.ioctl(self.socket, SIOCGIFFLAGS, struct.pack("16s24x", port.encode()))
        return bool(struct.unpack_from("H", request, 16)[0] & IFF_RUNNING)

    def send(self, port, frame):
        """False if the link, or an egress chain, refuses the frame."""
        try:
            self.socket.sendto(frame, (port, 0))
        except OSError as error:
            if error.errno not in (errno.ENETDOWN, errno.ENOBUFS, errno.ENXIO):
                raise
            return False
        return True

    def receive(self):
        """The frames that are waiting, with the VLAN tag that Linux took out put back."""
        while True:
            try:
                frame, notes, _, (port, *_) = self.socket.recvmsg(65536, 64, socket.MSG_DONTWAIT)
            except BlockingIOError:
                return
            status, tag, tag_type = struct.unpack("I12xHH", notes[0][2])
            if status & TP_STATUS_VLAN_VALID:
                frame = frame[:12] + struct.pack("!HH", tag_type, tag) + frame[12:]
            if port in PORTS:
                yield port, frame


class Rig:
    def __init__(self, net, router):
        self.router = router
        self.outside = net.add(Node, f"{router.name}-outside")
        self.outside.sysctl("net/ipv6/conf/default/disable_ipv6", 1)
        for path, value in SYSCTLS.items():
            with contextlib.suppress(FileNotFoundError):  # an older kernel, or no conntrack
                router.sysctl(f"net/{path}", value)
        for plan in PORTS.values():
            device = net.link(router, self.outside).ports[0].device
            # Raised again, so that its link-local address follows the MAC address.
            router.ip(f"link set {device} down")
            router.ip(f"link set {device} address {plan.mac()} up")
            self.outside.ip(f"link set {plan.name} address {plan.mac(GATEWAY)} mtu {OUTSIDE_MTU}")
        self.outer, self.inner = Tap(self.outside), Tap(router)
        self.queues = Queues(router)
        self.markers = itertools.count()
        self.seen = None

    def running_ports(self):
        return [port for port in PORTS if self.inner.is_running(port)]

    def exchange(self, frames):
        """Gives `out`, all that left the ports, and `by_linux`, all that reached its Linux."""
        self.seen = SimpleNamespace(out=[], by_linux=[], solicitations=0)
        for first in range(0, len(frames) or 1, BURST):
            for port, frame in frames[first:first + BURST]:
                self.outer.send(port, frame)
            self.drain()
        self.queues.fail_neighbors()
        self.drain()
        return self.seen

    def drain(self):
        """Returns when nothing is left inside the router.

        A marker goes in through each port as far as Linux, and another out from there. They follow
        all that is in the same queues. Other queues (one for each punt class) are served in turn
        with theirs, so they are empty once two rounds have brought nothing but markers.
        """
        deadline = time.monotonic() + TIMEOUT
        quiet_rounds = 0
        while quiet_rounds < 2:
            assert time.monotonic() < deadline, f"{self.router.name} does not fall quiet"
            wait_for(self.queues.qdiscs_are_empty, f"the qdiscs of {self.router.name} to empty")
            before = self.activity()
            ports = self.running_ports()
            arrived = self.pass_markers(self.outer, ports) and self.pass_markers(self.inner, ports)
            quiet_rounds = quiet_rounds + 1 if arrived and self.activity() == before else 0

    def activity(self):
        return len(self.seen.out) + len(self.seen.by_linux) + self.seen.solicitations

    def pass_markers(self, tap, ports):
        """False if one seems lost, as it is while a port restarts."""
        marker = MARKER + b"%34d" % next(self.markers)
        awaited = {(port, marker) for port in ports if tap.send(port, marker) or tap is self.outer}
        deadline = time.monotonic() + MARKER_PATIENCE
        while True:
            awaited -= self.collect()
            if not awaited or time.monotonic() > deadline:
                return not awaited
            select.select([self.outer.socket, self.inner.socket], [], [], MARKER_PATIENCE)

    def collect(self):
        """Files what has arrived, answers solicitations, and gives the markers."""
        markers = set()
        for tap in self.inner, self.outer:
            for port, frame in tap.receive():
                if frame.startswith(MARKER):
                    markers.add((port, frame))
                elif tap is self.inner:
                    self.seen.by_linux.append((port, frame))
                elif peers.solicited_address(frame):
                    self.seen.solicitations += 1
                    if answer := peers.answer(port, frame):
                        self.outer.send(port, answer)
                elif not peers.is_announcement(frame) and not peers.is_redirect(frame):
                    self.seen.out.append((port, frame))
        return markers
