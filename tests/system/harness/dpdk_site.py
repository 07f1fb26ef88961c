"""A DPDK router with a host on each port, for tests that break one of them."""

import signal

from .node import run
from .shapes import wait_for_path
from .waiting import wait_for

PORT_LINES = {"af_xdp": "port af_xdp {device}", "af_packet": "port af_packet {device}",
              "vdev-af_packet": "port vdev net_af_packet{number},iface={device}",
              "vdev-af_xdp": "port vdev net_af_xdp{number},iface={device}"}
STRANGER = 'int stranger(void *frame) __attribute__((section("xdp")));\n' \
           'int stranger(void *frame) { return 2; }\n'


class DpdkSite:
    """hosts[N] ── vethN, under the TAP ethN. The last port is of `kind`; the others are cheap."""

    def __init__(self, net, kind, ports=2, others="af_packet"):
        self.router = net.router("r1", "dpdk", others)
        self.hosts = [net.host(f"h{number}") for number in range(ports)]
        for host in self.hosts:
            net.link(host, self.router)
        self.port = self.router.ports[-1]
        self.port.lines.append(PORT_LINES[kind].format(number=ports, device=self.port.device))

    @classmethod
    def around(cls, router, hosts, port):
        """For a router of the test's own making. The last host is on `port`."""
        site = cls.__new__(cls)
        site.router, site.hosts, site.port = router, hosts, port
        return site

    def start(self):
        self.router.start()
        self.wait_for_fast_path()
        return self

    def wait_for_fast_path(self, number=-1):
        near, far = self.hosts[0], self.hosts[number]

        def bypasses_linux():
            before = self.router.forwarded_by_linux()
            answers = [near.run("ping", "-c2", "-i0.01", "-W1", far.address(family),
                                check=False).stdout for family in (4, 6)]
            return (all(" 0% packet loss" in text and "DUP" not in text for text in answers)
                    and self.router.forwarded_by_linux() == before)

        wait_for_path(near, far)
        wait_for(bypasses_linux, f"the fast path to {far.name}")

    def attach_stranger(self, device, folder):
        """Puts another's XDP program in the place of whatever is there, and gives its ID."""
        path = folder / "stranger.o"
        run("clang", "-target", "bpf", "-O2", "-xc", "-c", "-", "-o", path, input=STRANGER)
        self.router.ip(f"-force link set {device} xdpdrv obj {path} sec xdp")
        return self.link(device)["xdp"]["prog"]["id"]

    def link(self, name):
        return self.router.ip_json(f"-d link show {name}")[0]

    def has_carrier(self):
        return "LOWER_UP" in self.link(self.port.name)["flags"]

    def row(self):
        return next(row for row in self.router.show("interfaces")["interfaces"]
                    if row["name"] == self.port.name)

    def wait_until_down(self, reason):
        def is_down():
            assert reason in self.row().get("down_reason", "")
            return not self.has_carrier()

        wait_for(is_down, f"the port to be down with {reason!r}")

    def restart_forwarder(self, meanwhile=lambda: None, how=signal.SIGKILL):
        self.router.stop("spate-fwd", how)
        meanwhile()
        self.router.start_daemon("spate-fwd")

    def delete_device(self):
        self.router.ip(f"link delete {self.port.device}")

    def create_device(self):
        host, link = self.hosts[-1], self.port.link
        link.add_veth(self.port, host, "eth0", 1500)
        link.raise_device(host, "eth0")
        host.attach(host.ports.pop())
        self.router.ip(f"neighbour flush dev {self.port.name}")
