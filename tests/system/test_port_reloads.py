"""A reload adds, removes and changes DPDK ports while the others forward."""

import contextlib
import json
import os
import re
import signal
import socket
import struct
import time
from pathlib import Path

import pytest
from harness import program, wait_for
from harness.dpdk_site import PORT_LINES, DpdkSite
from harness.release import release_build
from harness.settings import restart, running_config
from harness.shapes import row, wait_for_path
from harness.traffic import NumberedStream, send_tcp
from test_dpdk_undo import MUTED, settings, sysctls

MATCHES = "The file matches the running configuration.\n"
EMPTY_PCAP = struct.pack("IHHiIII", 0xa1b2c3d4, 2, 4, 0, 0, 65535, 1)


def taps(router):
    return sorted(link["ifname"] for link in router.ip_json("link show type tun") if link)


def counters(router, name):
    return next(port for port in router.show("counters")["ports"] if port["interface"] == name)


def reload(router, *words, status=0):
    router.config_path.write_text(router.config())
    result = router.spate("reload", "--json", *words, check=False)
    assert result.returncode == status, result.stdout
    return json.loads(result.stdout)


def begin_reload(router):
    router.config_path.write_text(router.config())
    return router.spawn(program("spate"), "--run-dir", router.run_dir, "reload", log="reload")


def site_with_a_spare_port(net, kind="af_packet"):
    """Two ports forward. Appending site.port to the router's ports adds a third."""
    site = DpdkSite(net, kind, ports=3)
    site.router.ports.pop()
    site.router.start()
    site.wait_for_fast_path(1)
    return site


@pytest.mark.parametrize("kind", PORT_LINES)
def test_a_port_comes_changes_and_goes_and_the_others_lose_nothing(net, kind):
    shape = row(net, "dpdk", "kernel")
    router, neighbour = shape.routers
    extra = net.host("extra")
    port = net.link(extra, router)[router]
    extra.ip("link set eth0 mtu 1400")
    port.lines += [PORT_LINES[kind].format(number=9, device=port.device), "mtu 1400"]
    router.ports.pop()
    router.sysctl("net/ipv4/ip_forward", 1)
    router.ip(f"link set {port.device} promisc on gro_max_size 30000")
    site = DpdkSite.around(router, [shape.source, extra], port)
    before = settings(site, port.device)
    net.start()
    wait_for_path(shape.source, shape.sink)
    adjacency_changes = neighbour.show("counters")["isis"]["adjacency_changes"]
    log_start = len(router.log("spated"))

    with NumberedStream(shape.source, shape.sink, 4) as stream:
        router.ports.append(port)
        planned = reload(router, "--dry-run")
        assert not planned["needs_restart"] and port.name not in taps(router)
        assert reload(router)["changes"] == planned["changes"]
        # The reload has waited for the port, and for what Linux is to set on its TAP.
        assert port.prefixes[4] in router.ip(f"address show {port.name}")
        assert site.link(port.device)["mtu"] == 1400 and port.device in running_config(router)
        site.wait_for_fast_path()
        router.spate("verify")

        received, ifindex = counters(router, port.name)["rx_packets"], site.row()["ifindex"]
        port.lines.append("port rx-descriptors 256")
        assert not reload(router)["needs_restart"]
        assert counters(router, port.name)["rx_packets"] >= received > 0
        assert site.row()["ifindex"] == ifindex
        site.wait_for_fast_path()
        send_tcp(extra, shape.source, 6, size=200_000)

        with NumberedStream(shape.source, extra, 6) as doomed:
            doomed.flows()
            router.ports.pop()
            reload(router)
        assert taps(router) == ["eth0", "eth1"] and settings(site, port.device) == before
        stream.flows()
    assert stream.lost == [] and stream.damaged == 0
    assert neighbour.show("counters")["isis"]["adjacency_changes"] == adjacency_changes
    assert "route around" not in router.log("spated")[log_start:]
    assert not router.show("status")["restart_pending"]
    assert router.spate("reload").stdout == MATCHES


def test_devices_change_places_and_names(net):
    site = DpdkSite(net, "af_xdp", ports=3, others="af_xdp").start()
    router, (first, second, third) = site.router, site.router.ports
    second.name, third.name, first.name = third.name, second.name, "renamed"
    reload(router)
    assert taps(router) == ["eth1", "eth2", "renamed"]
    for port in router.ports:
        assert site.link(port.name)["address"] == site.link(port.device)["address"]
        assert sysctls(router, port.device) == MUTED
    site.wait_for_fast_path(1), site.wait_for_fast_path(2)
    router.spate("verify")


def test_the_last_port_goes_and_its_device_becomes_an_interface(net):
    site = DpdkSite(net, "af_xdp", ports=1)
    router, [host] = site.router, site.hosts
    router.start()
    wait_for(lambda: host.reaches(site.port.address(6)), "the port")
    as_interface = re.sub(" port .*\n", "", router.config())
    router.config_path.write_text(as_interface.replace("eth0", "eth0\ninterface veth0"))
    router.spate("reload")
    assert taps(router) == [] and router.show("counters")["ports"] == []
    assert site.port.prefixes[6] in router.ip("address show veth0")
    wait_for(lambda: all(host.reaches(site.port.address(each)) for each in (4, 6)), "Linux")

    restart(router, "spate-fwd")
    router.reload()
    assert taps(router) == ["eth0"] and "inet" not in router.ip("address show veth0")
    wait_for(lambda: all(host.reaches(site.port.address(each)) for each in (4, 6)), "the port")


def test_a_port_that_cannot_be_opened_is_reported_and_retried(net):
    site = site_with_a_spare_port(net)
    site.delete_device()
    site.router.ports.append(site.port)
    [message] = reload(site.router, status=1)["messages"]
    assert message.startswith("the port of eth2 is down: there is no device veth2")
    assert not site.has_carrier() and not site.router.show("status")["restart_pending"]
    assert "no device veth2" in site.router.spate("verify", check=False).stdout
    assert site.router.show("status")["config_errors"] == [message]
    site.router.daemons["spate-fwd"].send_signal(signal.SIGHUP)
    site.create_device()
    site.wait_for_fast_path()
    wait_for(lambda: not site.router.show("status")["reload_failed"], "the failure to be over")
    assert site.router.spate("reload").stdout == MATCHES


def test_a_removed_port_leaves_anothers_program_in_place(net, tmp_path):
    site = DpdkSite(net, "af_xdp").start()
    stranger = site.attach_stranger("veth1", tmp_path)
    site.router.ports.pop()
    reload(site.router)
    assert site.link("veth1")["xdp"]["prog"]["id"] == stranger


def resources(router):
    process = Path(f"/proc/{router.daemons['spate-fwd'].pid}")
    status = (process / "status").read_text()
    return {"dpdk": router.show("counters")["dpdk_memory_bytes"],
            "descriptors": len(os.listdir(process / "fd")),
            "mappings": len((process / "maps").read_text().splitlines()),
            "threads": len(os.listdir(process / "task")),
            "kilobytes": int(re.search(r"RssAnon:\s*(\d+)", status)[1])}


def test_a_hundred_ports_come_and_go_and_nothing_grows(net):
    site = site_with_a_spare_port(net)
    router = site.router
    router.ports.append(site.port)
    lines = ["port af_xdp veth2", "port af_packet veth2"] + ["port vdev net_null0,no-rx=1",
                                                             "port vdev net_ring0"] * 4

    def cycle(number):
        site.port.name = f"extra{number}"
        site.port.lines = [lines[number % len(lines)]]
        reload(router)

    def without_it():
        router.ports.pop()
        reload(router)
        router.ports.append(site.port)
        return resources(router)

    for number in range(len(lines)):
        cycle(number)
    before = without_it()
    with NumberedStream(*site.hosts[:2], 4, per_second=300) as stream:
        for number in range(100):
            cycle(number)
        stream.flows(10)
    assert stream.lost == []

    def is_as_before():
        after = without_it()
        assert after.pop("kilobytes") < before["kilobytes"] + 256
        # DPDK's af_xdp and null drivers lose a block or two of 192 bytes with each device.
        assert after.pop("dpdk") <= before["dpdk"] + 100 * 192
        assert after.items() <= before.items()
        return True

    wait_for(is_as_before, "the same resources", timeout=5)
    assert taps(router) == ["eth0", "eth1"]


def test_a_slot_begins_from_nothing_and_ends_its_capture(net):
    site = DpdkSite(net, "af_packet", ports=3).start()
    router = site.router
    site.wait_for_fast_path(1)
    capture = router.spawn(program("spate"), "--run-dir", router.run_dir, "capture", "-i", "eth1",
                           "-w", router.folder / "frames.pcap", log="capture")
    wait_for((router.folder / "frames.pcap").exists, "the capture")
    before = router.show("counters")["workers"][0]["packets"]
    assert counters(router, "eth1")["rx_packets"] > 0
    del router.ports[1]
    reload(router)
    assert [port["interface"] for port in router.show("counters")["ports"]] == ["eth0", "eth2"]
    assert capture.wait(10) == 1 and "removed the port" in router.log("capture")
    site.wait_for_fast_path()
    router.lines += ["interface quiet", " port vdev net_null0,no-rx=1", "exit"]
    reload(router)
    after = router.show("counters")
    assert [port["interface"] for port in after["ports"]] == ["eth0", "quiet", "eth2"]
    assert after["ports"][1]["rx_packets"] == after["queues"][1]["packets"] == 0
    assert after["workers"][0]["packets"] >= before


def add_slow_port(router):
    """Its probe lasts until something is written to the pipe that this gives."""
    pipe = router.folder / "slow.pcap"
    os.mkfifo(pipe)
    router.lines += ["interface slow", f" port vdev net_pcap0,rx_pcap={pipe}", "exit"]
    reloading = begin_reload(router)
    wait_for(lambda: "slow: the port is being added" in router.log("spate-fwd"), "the probe")
    return pipe, reloading


def test_links_and_the_watchdog_are_served_during_a_long_probe(net):
    site = DpdkSite(net, "af_packet", ports=3)
    router = site.router
    router.config_path.write_text(router.config())
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(router.folder / "notify"))
        router.daemons["spate-fwd"] = router.spawn(
            program("spate-fwd"), "-f", router.config_path, "--run-dir", router.run_dir,
            env={**os.environ, "NOTIFY_SOCKET": systemd.getsockname(), "WATCHDOG_USEC": "2000000"})
        router.start_daemon("spated")
        site.wait_for_fast_path()
        systemd.setblocking(False)
        pipe, reloading = add_slow_port(router)
        with contextlib.suppress(BlockingIOError):
            while systemd.recv(100):
                pass
        systemd.settimeout(10)
        assert [systemd.recv(100) for _ in range(2)] == [b"WATCHDOG=1"] * 2
    site.hosts[2].ip("link set eth0 down")
    wait_for(lambda: not site.has_carrier(), "the loss of a link")
    site.wait_for_fast_path(1)
    assert reloading.poll() is None and router.show("status")["forwarder"] == "running"
    pipe.write_bytes(EMPTY_PCAP)
    assert reloading.wait(30) == 0 and "slow" in taps(router)


def test_a_forwarder_that_dies_midway_is_reported_and_its_successor_finishes(net):
    site = DpdkSite(net, "af_xdp", ports=3).start()
    router = site.router
    router.ports.pop()
    pipe, reloading = add_slow_port(router)
    router.stop("spate-fwd")
    assert reloading.wait(30) == 1 and "spate-fwd ended before" in router.log("reload")
    pipe.unlink()
    pipe.write_bytes(EMPTY_PCAP)
    router.start_daemon("spate-fwd")
    site.wait_for_fast_path(1)
    assert taps(router) == ["eth0", "eth1", "slow"] and "xdp" not in site.link("veth2")
    assert router.spate("reload").stdout == MATCHES


def test_a_request_of_a_dead_spated_does_not_outlast_its_successors_file(net):
    site = site_with_a_spare_port(net)
    router = site.router
    pipe, _ = add_slow_port(router)
    router.lines.clear()
    router.config_path.write_text(router.config())
    restart(router, "spated")
    pipe.write_bytes(EMPTY_PCAP)
    wait_for(lambda: "slow: the port is being removed" in router.log("spate-fwd")
             and taps(router) == ["eth0", "eth1"], "the port to go again")
    assert router.spate("reload").stdout == MATCHES


def test_a_stuck_forwarder_takes_the_last_of_many_reloads_when_it_wakes(net):
    site = site_with_a_spare_port(net)
    router, forwarder = site.router, site.router.daemons["spate-fwd"]
    router.ports.append(site.port)
    forwarder.send_signal(signal.SIGSTOP)
    # More than its socket holds.
    for descriptors in range(64, 64 + 16 * 13, 16):
        site.port.lines = [f"port rx-descriptors {descriptors}"]
        assert "stuck" in reload(router, status=1)["messages"][0]
    forwarder.send_signal(signal.SIGCONT)
    wait_for(lambda: f"rx-descriptors {descriptors}\n"
             in (router.run_dir / "forwarder.conf").read_text(), "the last request")
    site.wait_for_fast_path()
    assert router.spate("reload").stdout == MATCHES


@pytest.mark.parametrize("how", ["SIGHUP", "start"])
def test_spated_hands_over_its_ports_unasked(net, how):
    site = site_with_a_spare_port(net)
    router = site.router
    router.ports[1] = site.port
    router.config_path.write_text(router.config())
    if how == "start":
        restart(router, "spated", how=signal.SIGUSR2)
    else:
        router.daemons["spated"].send_signal(signal.SIGHUP)
    site.wait_for_fast_path()
    assert taps(router) == ["eth0", "eth2"]


def test_a_forwarder_that_has_read_the_file_last_keeps_its_ports(net):
    site = site_with_a_spare_port(net)
    router = site.router
    router.ports.append(site.port)
    router.config_path.write_text(router.config())
    restart(router, "spate-fwd")
    wait_for(lambda: "port af_packet veth2" in running_config(router), "spated to follow")
    router.reload()
    site.wait_for_fast_path()
    assert "being" not in router.log("spate-fwd")


@pytest.mark.timeout(1800)  # The release may have to be built.
@pytest.mark.parametrize("forwarder", ["dead", "released"])
def test_ports_wait_for_a_restart_if_the_forwarder_cannot_be_asked(net, forwarder):
    site = site_with_a_spare_port(net)
    router = site.router
    router.stop("spate-fwd")
    if forwarder == "released":
        router.daemons["spate-fwd"] = router.spawn(release_build() / "spate-fwd", "-f",
                                                   router.config_path, "--run-dir", router.run_dir)
        wait_for(lambda: router.show("status").get("forwarder_version") == "0.1.0", "the release")
        assert "restart it" in router.spate("show", "counters", "--extended", check=False).stderr
        assert "tx_errors" not in counters(router, "eth0")
    router.ports.append(site.port)
    assert "port af_packet veth2  (needs a restart)" in router.reload().stdout
    [pending] = router.show("status")["pending_changes"]
    assert (pending["line"], pending["daemon"]) == ("port af_packet veth2", "spate-fwd")
    verify = router.spate("verify", check=False)
    assert verify.returncode == 1 and "eth2 is not on the fast path" in verify.stdout
    assert "veth2" not in running_config(router)

    if forwarder == "released":
        router.stop("spate-fwd")
    router.start_daemon("spate-fwd")
    site.wait_for_fast_path()
    assert router.spate("reload").stdout == MATCHES


def test_the_forwarders_socket_is_private_and_takes_no_harm(net):
    site = site_with_a_spare_port(net)
    router = site.router
    path = router.run_dir / "forwarder.sock"
    assert path.stat().st_mode & 0o777 == 0o600
    no_ports = b"dataplane\n engine dpdk\n"

    def heading(version, kind=1):
        return struct.pack("IIq", version, kind, time.monotonic_ns() // 1000)

    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
        for request in [b"", b"\1", heading(1, 9), heading(1), heading(2) + no_ports,
                        heading(1) + no_ports + b"port of call\n", heading(1) + b"\xff" * 999,
                        heading(1) + no_ports + b"!" * 40000]:
            sender.sendto(request, str(path))
            router.show("counters --extended")  # is answered after it
    assert "does not know" in router.log("spate-fwd") and "being" not in router.log("spate-fwd")
    site.wait_for_fast_path(1)
