"""A router between a source and two gateways, which both answer for the same far addresses."""

import select
import socket

from .traffic import FAMILIES
from .waiting import wait_for

FAR = {4: "198.19.50.1", 6: "2001:db8:50::1"}
FAR_SUBNET = {4: "198.19.50.0/24", 6: "2001:db8:50::/64"}
DEFAULT = {4: "0.0.0.0/0", 6: "::/0"}
ROUTE = {4: "ip route", 6: "ipv6 route"}
PORT = 5000


class Far:
    """A host as the sink of a stream to the far address."""

    def __init__(self, host):
        self.socket = host.socket
        for address in FAR.values():
            host.add_address(address, "lo")

    def address(self, family):
        return FAR[family]


def way(node, address):
    """The interface by which Linux would send there, or None if it would not."""
    answer = node.ip(f"route get {address}", check=False).split()
    return answer[answer.index("dev") + 1] if "dev" in answer else None


def wait_for_way(node, address, interface):
    def agreed():
        assert way(node, address) == interface
        return True

    wait_for(agreed, f"{node.name} to send to {address} by {interface}", timeout=15)


class Star:
    """`left` is on the router's eth1, and `right` on its eth2. Not started."""

    def __init__(self, net, engine="kernel", bridged=False):
        self.net = net
        self.router = net.router("r1", engine)
        self.source, self.left, self.right = map(net.host, ("source", "left", "right"))
        self.links = {host: net.link(host, self.router, bridged=bridged)
                      for host in (self.source, self.left, self.right)}
        self.far = {host: Far(host) for host in (self.left, self.right)}

    def start(self, *lines):
        self.router.lines += lines
        self.net.start()
        self.wait_until_synchronized()

    def wait_until_synchronized(self):
        wait_for(lambda: self.router.show("status")["isis"]["synchronized"], "the router to start")

    def reload(self, *lines):
        self.router.lines += lines
        self.router.reload()

    def writes(self):
        return self.router.show("counters")["rib"]["kernel_writes"]

    def arrivals(self, family, flows=1):
        """Sends a datagram from each of so many ports, and counts those that reach each gateway."""
        receivers = {host.socket(FAMILIES[family], socket.SOCK_DGRAM): host for host in self.far}
        counts = dict.fromkeys(self.far, 0)
        for receiver in receivers:
            receiver.bind((FAR[family], PORT))
        for flow in range(flows):
            with self.source.socket(FAMILIES[family], socket.SOCK_DGRAM) as sender:
                sender.bind(("", 20000 + flow))
                sender.sendto(b"far", (FAR[family], PORT))
            for receiver in select.select(list(receivers), [], [], 0.2)[0]:
                counts[receivers[receiver]] += receiver.recv(16) == b"far"
        for receiver in receivers:
            receiver.close()
        return counts[self.left], counts[self.right]

    def wait_for_gateway(self, family, host):
        """Until both Linux's answer and packets take that way; for None, no way at all."""
        wait_for_way(self.router, FAR[family], host and self.links[host][self.router].name)
        flows = 8 if host else 2
        expected = (flows * (host is self.left), flows * (host is self.right))
        wait_for(lambda: self.arrivals(family, flows) == expected,
                 f"packets to reach {host and host.name}", timeout=15)

    def verify(self):
        wait_for(lambda: self.router.spate("verify"), "a clean verification", timeout=15)
