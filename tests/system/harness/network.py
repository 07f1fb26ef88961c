"""One test's nodes and links, and their removal."""

import os
import shutil
import tempfile
from pathlib import Path

from .guest import Guest
from .links import Link
from .node import Host, Node
from .routers import FrrRouter, Router, SpateRouter
from .waiting import wait_for

LOG_TAIL = 40


class Network:
    def __init__(self):
        # Under /run, as in service: it is tmpfs on most hosts, and short enough for sockets.
        self.folder = Path(tempfile.mkdtemp(prefix="spate-test-", dir="/run"))
        os.chmod(self.folder, 0o755)
        self.nodes = []
        self.links = []
        self.switch = None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for node in self.nodes:
            node.close()
        shutil.rmtree(self.folder)

    def add(self, kind, name, *arguments):
        node = kind(name, f"{self.folder.name}-{name}", self.folder / name, *arguments)
        self.nodes.append(node)
        return node

    @property
    def routers(self):
        return [node for node in self.nodes if isinstance(node, Router)]

    def host(self, name):
        return self.add(Host, name)

    def router(self, name, engine="kernel", port_kind="af_xdp"):
        """A Spate router, or FRR for the engine "frr"."""
        if engine == "frr":
            return self.add(FrrRouter, name, len(self.routers) + 1)
        return self.add(SpateRouter, name, len(self.routers) + 1, engine, port_kind)

    def guest(self, cards=(), engine="kernel", port_kind="pci", name="guest", hugepages=None,
              **machine):
        """A Spate router in a virtual machine, booted: see the package `guest`."""
        guest = self.add(Guest, name, len(self.routers) + 1, engine, port_kind, machine)
        guest.boot(cards, self.links, hugepages)
        return guest

    def link(self, a, b, lines=(), bridged=False, families=(4, 6), mtu=1500):
        """A point-to-point link. `lines` go into the interface block at both ends."""
        return self.connect([a, b], ["isis network point-to-point", *lines], bridged, families, mtu)

    def lan(self, *nodes, lines=(), families=(4, 6), mtu=1500):
        return self.connect(nodes, lines, True, families, mtu)

    def connect(self, nodes, lines, bridged, families, mtu):
        if bridged and not self.switch:
            self.switch = self.add(Node, "switch")
            self.switch.sysctl("net/ipv6/conf/default/disable_ipv6", 1)
        switch = self.switch if bridged else None
        self.links.append(Link(len(self.links) + 1, nodes, switch, families, mtu, lines))
        return self.links[-1]

    def start(self):
        for node in self.nodes:
            node.start()

    def converge(self, families=(4, 6), timeout=60):
        """Waits until every router's kernel has a route to every other's loopback."""
        for router in self.routers:
            for family in families:
                wanted = {other.loopback(family) for other in self.routers if other is not router}

                def learnt():
                    routes = router.ip_json(f"-{family} route show proto isis")
                    missing = wanted - {route["dst"] for route in routes}
                    assert not missing, missing
                    return True

                wait_for(learnt, f"the IPv{family} routes of {router.name}", timeout)

    def crashes(self):
        return [crash for node in self.nodes if isinstance(node, SpateRouter)
                for crash in node.crashes()]

    def logs(self):
        return "\n".join(f"--- {log.relative_to(self.folder)}\n"
                         + "\n".join(log.read_text(errors="replace").splitlines()[-LOG_TAIL:])
                         for log in sorted(self.folder.glob("*/*.log")))
