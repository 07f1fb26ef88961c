"""Cards that no emulator has, as model_card.c plays them from their drivers' source."""

import os
import signal

import pytest
from harness import holds, program, wait_for
from harness.crossing import cross

RESET, REMOVAL, RECOVERING, RECOVERED, NOT_RECOVERED, WATCHDOG = "rxesfw"
VIRTUAL_MAC = "00:00:5e:00:01:07"


class Site:
    """The card is the router's first port, and leads to `far`."""

    def __init__(self, net, driver, far=None):
        self.router = router = net.router("r1", "dpdk", "af_packet")
        self.far, self.near = far or net.host("far"), net.host("near")
        self.other = net.host("other")
        for node in self.far, self.near, self.other:
            net.link(router, node, mtu=3000 if driver == "net_ena" else 1500)
        router.sysctl("net/ipv6/conf/veth0/disable_ipv6", 1)
        router.sysctl("net/ipv4/conf/veth0/arp_ignore", 8)
        router.ports[0].lines.append("port vdev net_pcap0,iface=veth0")
        os.mkfifo(router.folder / "events")
        router.config_path.write_text(router.config())
        router.daemons["spate-fwd"] = router.spawn(
            "env", f"LD_PRELOAD={program('tests/system/model_card/model_card.so')}",
            f"MODEL_DRIVER={driver}", f"MODEL_FOLDER={router.folder}", program("spate-fwd"),
            "-f", router.config_path, "--run-dir", router.run_dir, log="spate-fwd")
        router.start_daemon("spated")

    def raise_event(self, letter):
        (self.router.folder / "events").write_text(letter)

    def down_reason(self):
        rows = self.router.show("interfaces")["interfaces"]
        return next(row.get("down_reason") for row in rows if row["name"] == "eth0") or ""

    def has_carrier(self):
        return "LOWER_UP" in self.router.ip_json("link show eth0")[0]["flags"]

    def crosses(self, source, sink, **options):
        wait_for(lambda: self.router.bypasses_linux(source, sink), "the fast path")
        cross(self.router, source, sink, **options)


def test_isis_runs_on_an_untrusted_function_and_again_after_a_reset(net):
    peer = net.router("r2")
    site = Site(net, "net_iavf", peer)
    peer.start()
    net.converge()
    site.raise_event(RESET)
    wait_for(lambda: "the port works again" in site.router.log("spate-fwd"), "the recovery")
    wait_for(lambda: site.router.show("neighbors") and site.has_carrier(), "the carrier")
    # Both must hear the other's hellos anew.
    peer.stop()
    wait_for(lambda: not site.router.neighbors_up(), "the adjacency to end")
    peer.start()
    wait_for(lambda: site.router.neighbors_up() == [peer.system_id], "the adjacency")


def test_an_untrusted_function_hears_every_address_that_linux_has(net):
    site = Site(net, "net_iavf")
    router, far = site.router, site.far
    site.crosses(far, site.near)
    router.add_address("2001:db8:1::ab:cdef/64", "eth0")
    wait_for(lambda: far.reaches("2001:db8:1::ab:cdef"), "a new address to be resolved")

    far.ip(f"neighbour replace 198.18.1.1 dev eth0 lladdr {VIRTUAL_MAC}")
    router.ip(f"link add link eth0 name vrrp address {VIRTUAL_MAC} up type macvlan")
    wait_for(lambda: far.reaches(site.near.address(4)), "the way through the macvlan")
    router.ip("link delete vrrp")

    def is_heard():
        before = router.show("counters")["ports"][0]["rx_bytes"]
        far.run("ping", "-c1", "-W0.2", "-s1400", site.near.address(4), check=False)
        return router.show("counters")["ports"][0]["rx_bytes"] - before >= 1400

    wait_for(lambda: not is_heard(), "the address to leave the card")


def test_a_function_with_too_many_groups_keeps_the_needed_ones_and_says_so(net):
    site = Site(net, "net_iavf")
    site.crosses(site.far, site.near)
    for number in range(40):
        site.router.ip(f"maddress add 01:00:5e:00:01:{number:02x} dev eth0")
    wait_for(lambda: "lists 16 of its" in site.router.log("spate-fwd"), "the warning")
    assert "trust on" in site.router.log("spate-fwd")
    site.far.ip("neighbour flush all")
    site.crosses(site.far, site.near)


@pytest.mark.parametrize("driver, event, words", [
    ("net_iavf", RESET, "has been reset"), ("mlx5_pci", REMOVAL, "has been removed"),
    ("net_bnxt", NOT_RECOVERED, "has been reset"), ("net_ena", WATCHDOG, "has been reset")])
def test_a_lost_card_is_awaited_while_the_others_forward(net, driver, event, words):
    site = Site(net, driver)
    site.crosses(site.far, site.near)
    site.router.ip("link set eth0 address 02:00:00:00:00:77")
    absent = site.router.folder / "absent"
    absent.touch()
    site.raise_event(event)
    wait_for(lambda: "finds no Ethernet device" in site.down_reason(), "a probe to fail")
    assert words in site.router.log("spate-fwd") and not site.has_carrier()
    site.crosses(site.near, site.other)
    absent.unlink()
    site.far.ip("neighbour flush all")
    site.crosses(site.far, site.near)
    assert site.router.ports[0].mac == "02:00:00:00:00:77"


def test_resets_lose_no_buffers(net):
    site = Site(net, "net_iavf")
    site.crosses(site.far, site.near)

    def free_buffers():
        return site.router.show("counters")["ports"][0]["buffers_free"]

    before = free_buffers()
    for number in range(2, 5):
        site.raise_event(RESET)
        wait_for(lambda: site.router.log("spate-fwd").count("model starts") == number, "a start")
    site.crosses(site.far, site.near)
    wait_for(lambda: free_buffers() >= before, "the buffers", timeout=5)


def test_a_card_that_recovers_by_itself_is_left_to_it(net):
    site = Site(net, "net_bnxt")
    site.crosses(site.far, site.near)
    site.raise_event(RECOVERING)
    wait_for(lambda: "is recovering" in site.down_reason(), "the reason")
    # A probe would end the model's recovery.
    holds(lambda: not site.has_carrier(), "the loss of carrier", 1.2)
    site.raise_event(RECOVERED)
    site.crosses(site.far, site.near)


def test_short_frames_are_padded_with_zeros_where_the_card_needs_it(net):
    site = Site(net, "net_bnxt")
    # Long ones first, to leave something in the buffers. ARP's frames are short too.
    site.crosses(site.near, site.far, flows=256)
    site.crosses(site.near, site.far, flows=256, size=0, shortest=52)
    site.crosses(site.far, site.near, size=0)


def test_the_card_is_told_of_an_mtu_and_not_stopped_for_one_that_it_cannot_have(net):
    site = Site(net, "net_ena")
    site.crosses(site.far, site.near)
    site.router.ip("link set eth0 mtu 3000")
    wait_for(lambda: "eth0: the MTU is now 3000" in site.router.log("spate-fwd"), "the MTU")
    site.crosses(site.far, site.near, size=3000)
    site.router.ip("link set eth0 mtu 12000")
    wait_for(lambda: "eth0: the MTU stays 3000" in site.router.log("spate-fwd"), "the refusal")
    assert site.router.log("spate-fwd").count("model starts") == 2


def test_linux_routes_nothing_from_a_card_that_it_shares(net):
    """mlx5's Linux device stays, with the card's address."""
    site = Site(net, "mlx5_pci")
    router = site.router
    site.crosses(site.far, site.near)
    router.ip("link set eth0 mtu 1400")
    wait_for(lambda: router.ip_json("link show veth0")[0]["mtu"] == 1400, "the device's MTU")
    router.stop("spate-fwd")
    router.ip("link add management up type veth peer name outside")
    router.ip("link set outside up")
    router.ip("route add 198.19.9.0/24 dev management")
    router.ip("route add 198.18.0.0/16 dev veth0")
    asking = "route get 198.19.9.1 from 198.18.200.2 iif veth0"
    assert "management" not in router.ip(asking, check=False)

    router.stop("spated", signal.SIGTERM)
    assert "management" in router.ip(asking)
    assert router.ip_json("link show veth0")[0]["mtu"] == 1500
