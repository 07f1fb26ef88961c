"""Either daemon may be upgraded first, and a mixed pair follows Linux for as long as it runs."""

import contextlib
import signal
import socket
from types import SimpleNamespace

import pytest
from harness import program, wait_for
from harness.release import release_build
from harness.shapes import wait_for_path
from harness.traffic import NumberedStream

# The first test may have to build the release.
pytestmark = pytest.mark.timeout(1800)

SECOND_MAC = "02:00:00:00:77:77"
# The release renumbers, at each of its starts, a group that equals that of the gateway's own
# address, and hands Linux the packets that are in mid-lookup. An MTU tells the two apart.
ROUTE_MTU = "mtu 1400"
FAR = {4: "198.19.9.1", 6: "2001:db8:9::1"}


class Site:
    """The sink lies at the end of two links, and has two MAC addresses on the second."""

    def __init__(self, net, engine):
        self.release = release_build()
        self.source, self.sink = net.host("source"), net.host("sink")
        self.router = net.router("router", engine)
        net.link(self.source, self.router)
        self.first = net.link(self.router, self.sink)
        self.second = net.link(self.router, self.sink)
        device = self.second[self.sink].device
        self.sink.ip(f"link add spare link {device} address {SECOND_MAC} up type macvlan")
        self.far = SimpleNamespace(socket=self.sink.socket, address=FAR.get)
        for address in FAR.values():
            self.sink.add_address(address, "lo")
        self.router.config_path.write_text(self.router.config())
        for name in ["spate-fwd", "spated"] if engine == "dpdk" else ["spated"]:
            self.start(name, released=True)

    def start(self, name, released):
        router = self.router
        router.daemons[name] = router.spawn(self.release / name if released else program(name),
                                            "-f", router.config_path, "--run-dir", router.run_dir)

    def restart_spated(self, released):
        assert self.router.stop("spated", signal.SIGUSR2) == 0
        self.start("spated", released)

    def wait_for_fast_path(self):
        wait_for_path(self.source, self.sink)

        def is_fast(family):
            before = self.router.forwarded_by_linux()
            return (self.source.reaches(FAR[family])
                    and self.router.forwarded_by_linux() == before)

        for link in self.first, self.second:
            self.set_neighbor(link, link[self.sink].mac)
            # A group that loses its last route hands Linux the packets that are in mid-lookup.
            for family, prefix in (4, "198.19.8.{}"), (6, "2001:db8:8::{}"):
                self.router.ip(f"route replace {prefix.format(link.number)} "
                               f"via {link[self.sink].address(family)} {ROUTE_MTU}")
        self.route_by(self.first)
        for family in 4, 6:
            wait_for(lambda: is_fast(family), "the fast path")

    def route_by(self, link):
        for family, address in FAR.items():
            self.router.ip(f"route replace {address} via {link[self.sink].address(family)} "
                           f"{ROUTE_MTU}")

    def set_neighbor(self, link, mac):
        for family in 4, 6:
            self.router.ip(f"neigh replace {link[self.sink].address(family)} lladdr {mac} "
                           f"dev {link[self.router].name} nud permanent")

    def wait_for_frames(self, link, mac):
        """Datagrams of both families cross the link with exactly these MAC addresses."""
        addresses = bytes.fromhex((mac + link[self.router].mac).replace(":", ""))
        missing = {(b"\x08\x00", 23), (b"\x86\xdd", 20)}
        with self.sink.raw_socket(link[self.sink].device) as wire:
            wire.settimeout(0.05)

            def seen():
                with contextlib.suppress(TimeoutError):
                    for _ in range(500):
                        frame = wire.recv(2048)
                        missing.difference_update(
                            [(kind, at) for kind, at in missing
                             if frame[:14] == addresses + kind and frame[at] == socket.IPPROTO_UDP])
                        if not missing:
                            break
                return not missing

            wait_for(seen, f"frames to {mac}")

    def change_route_and_mac(self):
        first, second = self.first[self.sink], self.second[self.sink]
        self.route_by(self.second)
        self.wait_for_frames(self.second, second.mac)
        for mac in SECOND_MAC, second.mac:
            self.set_neighbor(self.second, mac)
            self.wait_for_frames(self.second, mac)
        self.route_by(self.first)
        self.wait_for_frames(self.first, first.mac)

    @contextlib.contextmanager
    def all_on_the_fast_path(self):
        self.wait_for_fast_path()
        log, by_linux = self.router.log("spated"), self.router.forwarded_by_linux()
        with NumberedStream(self.source, self.far, 4) as v4, \
                NumberedStream(self.source, self.far, 6) as v6:
            v4.flows(), v6.flows()
            yield
        assert (v4.lost, v6.lost, v4.damaged, v6.damaged) == ([], [], 0, 0)
        assert self.router.forwarded_by_linux() == by_linux
        assert "starting a new FIB" not in self.router.log("spated")[len(log):]


def test_spated_first_then_a_restart_a_downgrade_and_an_upgrade_again(net, fast_engine):
    site = Site(net, fast_engine)
    with site.all_on_the_fast_path():
        for released in False, False, True, False:
            site.restart_spated(released)
            site.change_route_and_mac()
    site.router.spate("verify")


def test_the_forwarder_first(net):
    site = Site(net, "dpdk")
    site.wait_for_fast_path()
    assert site.router.stop("spate-fwd", signal.SIGTERM) == 0
    site.start("spate-fwd", released=False)
    with site.all_on_the_fast_path():
        site.change_route_and_mac()
        traced = site.router.spate("trace", FAR[4]).stdout
        assert site.first[site.sink].mac in traced
        for released in True, False, True, False:
            site.restart_spated(released)
            site.change_route_and_mac()
    site.router.spate("verify")


def test_a_takeover_renumbers_no_group(net, fast_engine):
    """Packets in mid-lookup would go to Linux. Here routes share a path with their gateway's."""
    site = Site(net, fast_engine)
    site.wait_for_fast_path()
    for family, prefix in (4, "198.19.7.0/24"), (6, "2001:db8:7::/64"):
        site.router.ip(f"route add {prefix} via {site.first[site.sink].address(family)}")

    def groups():
        return {row["prefix"]: row["group"] for row in site.router.show("fib")["fib"]}

    wait_for(lambda: "2001:db8:7::/64" in groups(), "the routes")
    before = groups()
    for _ in range(2):
        site.restart_spated(released=False)
        wait_for(lambda: groups().keys() == before.keys(), "the takeover")
        assert set(groups().values()) == set(before.values())
