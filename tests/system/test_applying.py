"""A reload, a restart and a fresh start reach the same state, and it is the state that is shown."""

import json
import signal
import socket
import stat
import struct

import pytest
from harness import wait_for
from harness.dpdk_site import DpdkSite
from harness.programs import program
from harness.release import release_build
from harness.settings import addresses, restart, running_config, sysctls
from test_monitoring import samples

MATCHES = "The file matches the running configuration.\n"


def lone_router(net, engine="kernel"):
    router = net.router("r1", engine, "af_packet")
    net.link(router, net.host("host"))
    router.lines.append("metrics")
    return router


def start(router):
    router.start()
    wait_for(lambda: router.show("status")["forwarder"] == "running", "the router")
    router.spate("reload")


def flags(router):
    """The same three facts from show status and from the metrics."""
    status, metrics = router.show("status"), samples(router)
    names = ["reload_failed", "on_last_accepted", "restart_pending"]
    assert [status[name] for name in names] == [metrics[f"spate_config_{name}"] for name in names]
    return [name for name in names if status[name]]


def test_either_daemon_restarts_on_the_last_accepted_configuration(net):
    site = DpdkSite(net, "af_packet")
    router = site.router
    router.lines.append("metrics")
    site.start()
    site.port.lines.append("isis password md5 swordfish")
    router.reload()
    accepted = running_config(router)
    assert stat.S_IMODE((router.run_dir / "accepted.conf").stat().st_mode) == 0o600
    assert flags(router) == []

    router.config_path.write_text(router.config() + "interface eth0\n isis metrc 8\n")
    assert router.spate("reload", check=False).returncode == 2
    assert flags(router) == ["reload_failed"]
    for name in "spate-fwd", "spated":
        restart(router, name)
        site.wait_for_fast_path()
        assert "LAST ACCEPTED" in router.log(name) and "swordfish" not in router.log(name)
        assert flags(router) == ["reload_failed", "on_last_accepted"]
        assert running_config(router) == accepted
    text = router.spate("show", "status").stdout
    assert "RUNNING THE LAST ACCEPTED CONFIGURATION" in text and '"metrc"' in text
    doctor = router.spate("doctor", check=False)
    assert doctor.returncode == 1 and "runs the last accepted configuration" in doctor.stdout
    check = router.run(program("spated"), "-f", router.config_path, "--run-dir",
                       router.run_dir, "--check", check=False)
    assert check.returncode == 2

    assert router.reload().stdout == MATCHES
    assert flags(router) == []


@pytest.mark.parametrize("how", ["none kept", "another file", "cut short"])
def test_a_wrong_file_with_nothing_to_stand_in_ends_the_start(net, how):
    router = lone_router(net)
    start(router)
    router.stop()
    kept = router.run_dir / "accepted.conf"
    if how == "none kept":
        kept.unlink()
    elif how == "another file":
        router.config_path = router.folder / "other.conf"
    else:
        kept.write_text(kept.read_text().removesuffix("end\n"))
    router.start("interface eth0\n isis metrc 8\n")
    assert router.daemons.pop("spated").wait(timeout=20) == 2


def test_the_state_directory_outlasts_the_run_directory(net):
    router = lone_router(net)
    router.config_path.write_text(router.config())
    command = [program("spated"), "-f", router.config_path, "--state-dir",
               router.folder / "state", "--run-dir"]
    for boot in "first", "second":
        router.run_dir = router.folder / boot
        router.daemons["spated"] = router.spawn(*command, router.run_dir)
        status = wait_for(lambda: router.show("status"), "spated")
        assert (status["hostname"], status["on_last_accepted"]) == ("r1", boot == "second")
        router.stop(how=signal.SIGTERM)
        router.config_path.unlink(missing_ok=True)


@pytest.mark.quick
@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM], ids=["kill", "stop"])
def test_a_restart_applies_an_edit_as_a_reload_would(net, how):
    router = lone_router(net)
    [port] = router.ports
    port.lines += ["ip address 198.18.77.1/24", "mtu 1400"]
    start(router)
    router.ip("address add 198.18.99.1/24 dev eth0")
    del port.lines[-2:]
    port.prefixes = {4: "198.18.1.9/24", 6: "2001:db8:1::1/112"}
    router.config_path.write_text(router.config())
    restart(router, "spated", how=how)
    assert {address for _, address in addresses(router, "eth0")} == {
        "198.18.1.9/24", "2001:db8:1::1/112", "198.18.99.1/24"}
    assert router.ip_json("link show eth0")[0]["mtu"] == 1500
    assert router.spate("reload").stdout == MATCHES

    def advertises_only_what_is_there():
        lsps = json.dumps(router.show("database detail"))
        return "2001:db8:1::/112" in lsps and "198.18.77." not in lsps and "1::/64" not in lsps

    wait_for(advertises_only_what_is_there, "the new LSP")


def test_a_reload_puts_back_what_the_file_states(net):
    router = lone_router(net)
    start(router)
    before = addresses(router)
    router.ip("address delete 198.18.1.1/24 dev eth0")
    assert "Put back 1 setting " in router.spate("reload").stdout
    assert addresses(router) == before


def test_verify_names_an_interface_that_does_not_take_the_xdp_program(net):
    router = lone_router(net, "xdp")
    router.dataplane_lines.append("xdp-mode native")
    start(router)
    router.spate("verify")
    router.ip("link add extra link eth0 type macvlan")
    router.lines.append("interface extra")
    router.reload()
    wait_for(lambda: "extra is not on the fast path" in router.spate("verify", check=False).stdout,
             "verify to name it")


def test_a_restart_is_pending_until_the_right_daemon_has_had_it(net):
    router = lone_router(net, "dpdk")
    start(router)

    def pending():
        status = router.show("status")
        assert status.get("forwarder_version") == status["version"]
        return [(row["daemon"], row["line"]) for row in status["pending_changes"]]

    router.dataplane_lines += ["workers 2", "hash-seed 7"]
    router.reload()
    assert pending() == [("spate-fwd", "workers 2"), ("spated", "hash-seed 7")]
    restart(router, "spated")
    assert pending() == [("spate-fwd", "workers 2")] and flags(router) == ["restart_pending"]
    assert "workers 2  (needs a restart)" in router.spate("reload").stdout
    assert "restart of spate-fwd:\n+ dataplane: workers 2" in router.spate("show", "status").stdout
    assert "workers" not in running_config(router)

    restart(router, "spate-fwd")
    wait_for(lambda: pending() == [], "the new forwarder")
    assert "workers 2" in running_config(router) and flags(router) == []
    assert "2 workers" in router.log("spate-fwd")
    version = router.show("status")["version"]
    assert samples(router)[f'spate_forwarder_info{{version="{version}"}}'] == 1


def test_another_engine_stays_pending_through_a_crash(net):
    router = lone_router(net, "dpdk")
    start(router)
    router.engine = "kernel"
    router.ports[0].name = "veth0"
    router.config_path.write_text(router.config())
    assert "IPv6 is disabled on this device" in router.spate("reload", check=False).stderr
    reloaded = running_config(router)
    restart(router, "spated")
    assert running_config(router) == reloaded and "restart_pending" in flags(router)
    router.stop("spate-fwd", signal.SIGTERM)
    restart(router, "spated")
    assert router.show("status")["engine"] == "kernel" and flags(router) == []
    assert ("veth0", "198.18.1.1/24") in addresses(router)


def test_an_mtu_that_af_xdp_cannot_carry_refuses_the_file(net):
    site = DpdkSite(net, "af_xdp").start()
    router = site.router
    before = running_config(router)
    site.port.lines += ["mtu 9000", "isis metric 7"]
    router.config_path.write_text(router.config())
    result = router.spate("reload", check=False)
    assert result.returncode == 2 and "use 3400 or less" in result.stderr
    assert running_config(router) == before and site.link("eth1")["mtu"] == 1500
    restart(router, "spate-fwd")
    site.wait_for_fast_path()


@pytest.mark.parametrize("engine, words", [("kernel", "cannot set the MTU of eth0"),
                                           ("dpdk", "does not take an MTU of 9000")])
def test_an_mtu_that_the_device_refuses_fails_the_reload(net, engine, words):
    router = lone_router(net, engine)
    [port] = router.ports
    router.ip(f"link set {port.device} down")
    router.ip(f"link set {port.device} name lower up")
    router.ip(f"link add {port.device} up link lower type macvlan")
    start(router)
    port.lines += ["mtu 9000", "isis metric 7"]
    router.config_path.write_text(router.config())
    result = router.spate("reload", check=False)
    assert result.returncode == 1 and words in result.stderr
    assert flags(router) == ["reload_failed"] and "isis metric 7" in running_config(router)
    port.lines.append("mtu 1400")
    router.reload()
    assert router.ip_json(f"link show {port.device}")[0]["mtu"] == 1400 and flags(router) == []


def test_a_new_spated_takes_over_from_the_release(net):
    router = lone_router(net, "dpdk")
    router.ports[0].lines.append("ip address 198.18.77.1/24")
    router.config_path.write_text(router.config())
    for name in "spate-fwd", "spated":
        router.daemons[name] = router.spawn(release_build() / name, "-f", router.config_path,
                                            "--run-dir", router.run_dir)
    wait_for(lambda: ("eth0", "198.18.77.1/24") in addresses(router)
             and router.show("status")["forwarder"] == "running", "the release")
    router.dataplane_lines.append("workers 2")
    router.config_path.write_text(router.config())
    restart(router, "spated", how=signal.SIGUSR2)
    status = router.show("status")
    assert status["forwarder_version"] == "0.1.0"
    assert [row["line"] for row in status["pending_changes"]] == ["workers 2"]
    router.ports[0].lines.pop()
    router.reload()
    assert ("eth0", "198.18.77.1/24") not in addresses(router)


def advertise_a_default(host, lifetime):
    """RFC 4861, 4.2. Linux fills in the checksum."""
    with host.socket(socket.AF_INET6, socket.SOCK_RAW, socket.IPPROTO_ICMPV6) as sender:
        sender.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_MULTICAST_HOPS, 255)
        sender.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_MULTICAST_LOOP, 0)
        sender.sendto(struct.pack("!BBHBBHII", 134, 0, 0, 64, 0, lifetime, 0, 0),
                      ("ff02::1", 0, 0, host.ip_json("link show eth0")[0]["ifindex"]))


@pytest.mark.parametrize("named", [False, True], ids=["unnamed", "named"])
def test_a_default_from_a_router_advertisement_outlasts_forwarding(net, named):
    router = lone_router(net)
    gateway = net.host("gateway")
    net.link(router, gateway)
    router.sysctl("net/ipv6/conf/all/forwarding", 0)
    for port in router.ports:
        router.sysctl(f"net/ipv6/conf/{port.name}/accept_ra", 1)
    if not named:
        router.ports.pop()

    def expiry():
        return max([0] + [route["expires"] for route in router.ip_json("-6 route show proto ra")])

    wait_for(lambda: gateway.ip("-6 address show dev eth0 scope link -tentative"), "an address")
    wait_for(lambda: advertise_a_default(gateway, 600) or expiry(), "the default")
    start(router)
    restart(router, "spated")
    assert 0 < expiry() <= 600 and sysctls(router)["ipv6/conf/all/forwarding"] == 1
    wait_for(lambda: advertise_a_default(gateway, 9000) or expiry() > 600, "the refresh")
    assert sysctls(router)["ipv6/conf/eth0/accept_ra"] == 1
