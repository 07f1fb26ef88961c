"""Networks that several tests share."""

import json
from types import SimpleNamespace

from .routers import FrrRouter
from .waiting import wait_for


def bfd_profile(milliseconds):
    return ["bfd", " profile quick", f"  receive-interval {milliseconds}",
            f"  transmit-interval {milliseconds}", " exit", "exit"]


BFD_LINES = ["isis bfd", "isis bfd profile quick"]


def enable_bfd(router, milliseconds):
    router.lines += bfd_profile(milliseconds)
    if isinstance(router, FrrRouter):
        router.daemon_names.insert(-1, "bfdd")


def wait_for_path(source, sink):
    for family in source.ports[0].prefixes:
        wait_for(lambda: source.reaches(sink.address(family)), f"an IPv{family} path")


def row(net, *engines, lines=()):
    """A host, the routers and a host, in a row. Not started."""
    source = net.host("source")
    routers = [net.router(f"r{place + 1}", engine) for place, engine in enumerate(engines)]
    sink = net.host("sink")
    net.link(source, routers[0])
    links = [net.link(a, b, lines, bridged=True) for a, b in zip(routers, routers[1:])]
    net.link(routers[-1], sink)
    return SimpleNamespace(source=source, sink=sink, routers=routers, links=links)


class Diamond:
    """Two ways from `first` to `last`: through `near`, and at a higher cost through `far`.

    `engine` is that of the first three; the far router forwards with Linux unless all are FRR.
    """

    def __init__(self, net, engine, bfd=None, lfa=False):
        self.net = net
        self.source, self.sink = net.host("source"), net.host("sink")
        self.first, self.near, self.last = (net.router(name, engine)
                                            for name in ("first", "near", "last"))
        self.far = net.router("far", "frr" if engine == "frr" else "kernel")
        lines = (BFD_LINES if bfd else []) + (["isis fast-reroute lfa"] if lfa else [])
        net.link(self.source, self.first)
        self.short = net.link(self.first, self.near, lines, bridged=True)
        net.link(self.near, self.last, lines)
        self.long = net.link(self.first, self.far, [*lines, "isis metric 15"])
        net.link(self.far, self.last, [*lines, "isis metric 15"])
        self.target = net.link(self.last, self.sink).subnets
        for router in net.routers if bfd else []:
            enable_bfd(router, bfd)

    def start(self):
        self.net.start()
        self.net.converge()
        self.wait_for_way(self.short)
        wait_for_path(self.source, self.sink)
        return self

    def wait_for_way(self, link):
        for subnet in self.target.values():
            wait_for(lambda: self.first.next_hops(subnet) == [link[self.first].name],
                     f"{subnet} to leave by {link[self.first].name}")


def bfd_states(router):
    if isinstance(router, FrrRouter):
        return [peer["status"] for peer in json.loads(router.vtysh("show bfd peers json"))]
    return [session["state"] for session in router.show("bfd")["sessions"]]


def bfd_sessions(router, family):
    """Spate's sessions over one family."""
    return [row for row in router.show("bfd")["sessions"] if (":" in row["peer"]) == (family == 6)]
