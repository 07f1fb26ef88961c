"""The devices that were under ports go back to Linux as they were."""

import signal

import pytest
from harness import wait_for
from harness.dpdk_site import DpdkSite

SYSCTLS = ["ipv6/conf/{}/disable_ipv6", "ipv4/conf/{}/rp_filter", "ipv4/conf/{}/arp_ignore",
           "ipv4/conf/{}/forwarding"]
MUTED = [1, 1, 8, 0]


def sysctls(router, device):
    paths = ["/proc/sys/net/" + path.format(device) for path in SYSCTLS]
    return [int(word) for word in router.run("cat", *paths).stdout.split()]


def settings(site, device):
    link = site.link(device)
    return {"sysctls": sysctls(site.router, device), "promisc": "PROMISC" in link["flags"],
            "offloads": site.router.run("ethtool", "-k", device).stdout,
            **{key: link.get(key) for key in ["mtu", "promiscuity", "gro_max_size", "xdp"]}}


def tuned_site(net, kind):
    """A device that does not have the defaults, so that they cannot pass for its own values."""
    site = DpdkSite(net, kind, others="af_xdp")
    site.router.sysctl("net/ipv4/ip_forward", 1)
    site.router.sysctl("net/ipv4/conf/veth1/arp_ignore", 2)
    site.router.ip("link set veth1 promisc on gro_max_size 30000")
    return site


def both(site):
    return [settings(site, "veth0"), settings(site, "veth1")]


def use_engine_xdp(site):
    site.router.engine = "xdp"
    for port in site.router.ports:
        port.name, port.lines = port.device, []
    for host in site.hosts:
        host.ip("neighbour flush all")
    site.router.start()
    site.wait_for_fast_path()


def mute_as_the_first_release_did(site):
    for device in "veth0", "veth1":
        for path, value in zip(SYSCTLS, MUTED):
            site.router.sysctl("net/" + path.format(device), value)
        site.router.ip(f"link set {device} gro_max_size 0 promisc on")


@pytest.mark.parametrize("kind, order", [
    ("af_xdp", ["spated", "spate-fwd"]), ("af_packet", ["spate-fwd", "spated"]),
    ("vdev-af_packet", ["spated", "spate-fwd"]), ("vdev-af_xdp", ["spate-fwd", "spated"])])
def test_the_daemon_that_stops_last_undoes_everything(net, kind, order):
    site = tuned_site(net, kind)
    before = both(site)
    site.port.lines.append("mtu 1400")
    site.start()
    site.restart_forwarder()
    site.wait_for_fast_path()
    assert site.link("veth1")["mtu"] == 1400
    assert site.router.stop(order[0], signal.SIGTERM) == 0
    assert sysctls(site.router, "veth1") == MUTED
    assert site.router.stop(order[1], signal.SIGTERM) == 0
    assert both(site) == before


def test_spated_undoes_what_a_killed_forwarder_left(net):
    site = tuned_site(net, "af_xdp")
    before = both(site)
    site.start()
    site.router.stop("spate-fwd")
    site.router.stop("spated", signal.SIGTERM)
    assert both(site) == before


def test_what_the_operator_has_set_since_stands(net):
    site = DpdkSite(net, "af_packet").start()
    site.router.ip("link set veth1 mtu 1400")
    wait_for(lambda: site.link("eth1")["mtu"] == 1400, "the TAP to follow")
    site.router.stop("spate-fwd")
    site.router.sysctl("net/ipv4/conf/veth1/rp_filter", 2)
    site.router.stop("spated", signal.SIGTERM)
    assert (sysctls(site.router, "veth1"), site.link("veth1")["mtu"]) == ([0, 2, 0, 1], 1400)


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL], ids=["stop", "crash"])
def test_engine_xdp_forwards_on_the_same_devices(net, how):
    site = tuned_site(net, "af_xdp").start()
    site.router.stop(how=how)
    use_engine_xdp(site)
    assert sysctls(site.router, "veth1") == [0, 0, 2, 1]
    assert not site.router.ip("link show type tun")


def test_another_engine_is_refused_until_the_forwarder_has_stopped(net):
    site = DpdkSite(net, "af_xdp").start()
    site.router.stop("spated", signal.SIGUSR2)
    site.router.config_path.write_text("dataplane\n engine xdp\n")
    site.router.start_daemon("spated")
    assert site.router.daemons["spated"].wait(10) == 2
    del site.router.daemons["spated"]
    assert "spate-fwd is running and has the devices" in site.router.log("spated")
    site.wait_for_fast_path()
    site.router.stop("spate-fwd", signal.SIGTERM)
    use_engine_xdp(site)


@pytest.mark.parametrize("record", [None, b"", b"\xff" * 20000], ids=["lost", "empty", "damaged"])
def test_engine_xdp_forwards_when_the_record_is_of_no_use(net, record):
    site = DpdkSite(net, "af_xdp").start()
    site.router.stop()
    path = site.router.run_dir / "ports.state"
    path.unlink(missing_ok=True)
    if record is not None:
        path.write_bytes(record)
    use_engine_xdp(site)


def test_a_forwarder_undoes_what_the_first_release_left(net):
    site = DpdkSite(net, "af_xdp")
    site.router.sysctl("net/ipv4/ip_forward", 1)
    before = both(site)
    mute_as_the_first_release_did(site)
    for tap in "eth0", "eth1":
        site.router.ip(f"tuntap add {tap} mode tap")
    site.start()
    site.router.stop(how=signal.SIGTERM)
    assert both(site) == before


def test_sysctls_that_only_resemble_ours_stand(net):
    router = net.router("r1")
    net.link(net.host("host"), router, families=(4,))
    for path, value in zip(SYSCTLS, MUTED):
        router.sysctl("net/" + path.format("eth0"), value)
    router.start()
    wait_for(lambda: router.show("status"), "spated")
    assert sysctls(router, "eth0")[:3] == MUTED[:3]


def test_a_port_that_leaves_the_configuration_is_undone(net):
    site = tuned_site(net, "af_xdp")
    before = settings(site, "veth1")
    site.start()
    site.router.stop()
    site.router.ports.pop()
    site.router.start()
    wait_for(lambda: not site.router.ip("link show eth1", check=False), "the TAP to go")
    assert settings(site, "veth1") == before
    assert sysctls(site.router, "veth0") == MUTED


def test_a_start_that_is_refused_leaves_nothing(net):
    site = DpdkSite(net, "af_xdp", ports=1)
    before = settings(site, "veth0")
    site.port.lines.append("mtu 9000")
    site.router.start()
    assert site.router.daemons.pop("spate-fwd").wait(30) == 1
    after = settings(site, "veth0")
    # spated has turned forwarding on for the whole host, or is about to.
    assert (after.pop("sysctls")[:3], after) == (before.pop("sysctls")[:3], before)
