"""BIRD beside Spate: BGP's routes are resolved over IS-IS and forwarded on the fast path."""

import ipaddress
import re
import shutil
import time
from pathlib import Path

import pytest

from harness import ROOT, wait_for
from harness.traffic import NumberedStream

ROUTES_PER_FAMILY = 50_000
BLOCKS = {4: ipaddress.ip_network("198.19.0.0/16"), 6: ipaddress.ip_network("2001:db8:b00::/40")}

needs_bird = pytest.mark.skipif(not shutil.which("bird"), reason="BIRD is not installed")


def manual(router, peer):
    """The manual's own text, which is written for the harness's first router and its second."""
    text = re.search(r"```\n(router id .*?)```", (ROOT / "docs/bgp.md").read_text(), re.S)[1]
    addresses = {"198.19.0.1": router.loopback(4), "198.19.0.2": peer.loopback(4),
                 "2001:db8:ffff::1": router.loopback(6)}
    return re.sub("|".join(map(re.escape, addresses)), lambda found: addresses[found[0]], text)


def prefix(family, number):
    if family == 4:
        return ipaddress.ip_network(BLOCKS[4][256 + number])
    return ipaddress.ip_network((BLOCKS[6][number << 64], 64))


def start_bird(router, peer, more=""):
    path = router.folder / "bird.conf"
    path.write_text(manual(router, peer) + more)
    return router.spawn("bird", "-f", "-c", path, "-s", router.folder / "bird.ctl")


def announcements(family, count=ROUTES_PER_FAMILY):
    routes = "".join(f"route {prefix(family, number)} blackhole;\n"
                     for number in range(count))
    return f"protocol static {{ ipv{family};\n{routes}}}\n"


class Customer:
    """The far host, at an address inside the last prefix that BGP announces."""

    def __init__(self, host):
        self.socket = host.socket
        for family in BLOCKS:
            host.add_address(self.address(family), "lo")

    @staticmethod
    def address(family):
        return str(prefix(family, ROUTES_PER_FAMILY - 1)[-1])


def bgp_routes_by(router, port, within=""):
    return sum(row["origin"] == "bird" and row["action"] == "forward"
               and [hop["interface"] for hop in row["next_hops"]] == [port.name]
               for row in router.show(f"fib {within}")["fib"])


def received(port):
    return port.node.ip_json(f"-s link show {port.name}")[0]["stats64"]["rx"]["packets"]


@needs_bird
def test_bgp_routes_follow_an_isis_change(net, fast_engine):
    left, right = net.host("left"), net.host("right")
    router, border = net.router("r1", fast_engine), net.router("r2", "kernel")
    net.link(left, router), net.link(border, right)
    first, second = net.link(router, border), net.link(router, border, ["isis metric 20"])
    border.lines += [f"ip route {BLOCKS[4]} {right.address(4)}",
                     f"ipv6 route {BLOCKS[6]} {right.address(6)}"]
    customer = Customer(right)
    net.start()
    net.converge()
    start_bird(border, router, announcements(4) + announcements(6))
    start_bird(router, border)

    def carries_everything(link):
        # Listing the whole table is slow, so wait on a sample first.
        wait_for(lambda: bgp_routes_by(router, link[router], "198.19.1.0/24") == 256,
                 "a sample", 90)
        wait_for(lambda: bgp_routes_by(router, link[router]) == 2 * ROUTES_PER_FAMILY,
                 f"every BGP route to leave by {link[router].name}", 90)
        for family in BLOCKS:
            with NumberedStream(left, customer, family) as stream:
                stream.flows(20)
                by_linux, on_link = router.forwarded_by_linux(), received(link[border])
                stream.flows(200)
                assert router.forwarded_by_linux() == by_linux
                assert received(link[border]) - on_link >= 190

    carries_everything(first)
    first[router].lines.append("isis metric 30")
    router.reload()
    carries_everything(second)
    router.spate("verify")


def lost_notifications(process):
    """What Linux has dropped on the process's netlink sockets."""
    own = {path.readlink().name for path in Path(f"/proc/{process.pid}/fd").iterdir()}
    rows = [line.split() for line in
            Path(f"/proc/{process.pid}/net/netlink").read_text().splitlines()[1:]]
    drops = [int(row[8]) for row in rows if f"socket:[{row[9]}]" in own]
    assert drops
    return sum(drops)


@needs_bird
def test_bgp_routes_follow_a_link_that_fails_as_soon_as_it_is_up(net):
    """BIRD hears of each route that it writes. If that overruns its socket, it misses IS-IS's
    next change until its next scan, a minute later."""
    count = 30_000
    router, border = net.router("r1", "xdp"), net.router("r2", "kernel")
    steady = net.link(router, border, ["isis metric 20"])
    flapping = net.link(router, border, ["no link-damping"], bridged=True)
    flapping.down()
    net.start()
    net.converge()
    start_bird(border, router, announcements(4, count))
    bird = start_bird(router, border)

    def leave_by(link):
        return router.ip(f"route show proto bird dev {link[router].name}").count("\n")

    wait_for(lambda: leave_by(steady) == count, "BGP's routes", 90)
    for _ in range(2):
        flapping.up()
        wait_for(lambda: router.next_hops(f"{prefix(4, 0)}", "bird") == [flapping[router].name]
                 or leave_by(flapping), "BIRD to begin its rewrite", 90)
        time.sleep(0.02)
        flapping.down()
        failed = time.monotonic()
        wait_for(lambda: router.next_hops(border.loopbacks[4]) == [steady[router].name], "IS-IS")
        wait_for(lambda: not leave_by(flapping) and leave_by(steady) == count, "BGP's routes", 90)
        print(f"BGP's routes were back after {time.monotonic() - failed:.1f} s")
        assert lost_notifications(bird) == 0
    wait_for(lambda: bgp_routes_by(router, steady[router]) == count, "the FIB")
