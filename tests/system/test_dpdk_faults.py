"""A port that cannot work is down, says why, harms no other, and comes back by itself."""

import os
import signal
import subprocess
import time
from pathlib import Path

import pytest
from harness import holds, limit, wait_for
from harness.dpdk_site import PORT_LINES, DpdkSite


def assert_reported(site, reason):
    site.wait_until_down(reason)
    site.wait_for_fast_path(1)
    assert reason in site.router.spate("show", "interfaces").stdout
    doctor = site.router.spate("doctor", check=False)
    assert doctor.returncode == 1
    assert any("eth2 is down" in line and reason in line for line in doctor.stdout.splitlines())
    assert any("eth2: the port is down" in line and reason in line
               for line in site.router.log("spate-fwd").splitlines())


def assert_recovered(site):
    site.wait_for_fast_path()
    assert "down_reason" not in site.row()


@pytest.mark.parametrize("kind", PORT_LINES)
def test_a_restart_with_one_device_lost(net, kind):
    site = DpdkSite(net, kind, ports=3).start()
    mac = site.port.mac
    site.restart_forwarder(site.delete_device)
    assert_reported(site, "there is no device veth2")
    site.create_device()
    assert_recovered(site)
    assert site.port.mac == mac


def test_a_first_start_with_one_device_lost(net):
    site = DpdkSite(net, "af_xdp", ports=3)
    site.delete_device()
    site.router.start()
    assert_reported(site, "there is no device veth2")
    site.create_device()
    assert_recovered(site)
    assert site.port.mac == site.link("veth2")["address"]


@pytest.mark.parametrize("kind, mtu", [("af_xdp", 9000), ("af_packet", 20000)])
def test_a_restart_with_one_mtu_too_large(net, kind, mtu):
    site = DpdkSite(net, kind, ports=3).start()
    site.restart_forwarder(lambda: site.router.ip(f"link set eth2 mtu {mtu}"))
    assert_reported(site, f"an MTU of {mtu} is more than")
    site.router.ip("link set eth2 mtu 1500")
    assert_recovered(site)


@pytest.mark.parametrize("where", ["configuration", "device", "far end"])
def test_an_mtu_is_corrected_where_it_was_set(net, where):
    site = DpdkSite(net, "af_xdp", ports=3)

    def set_mtu(mtu):
        if where == "configuration":
            site.port.lines.append(f"mtu {mtu}")
        elif where == "device":
            site.router.ip(f"link set veth2 mtu {mtu}")
        else:
            site.hosts[2].ip(f"link set eth0 mtu {mtu}")

    set_mtu(9000 if where == "configuration" else 60000)
    site.router.start()
    assert_reported(site, "MTU")
    set_mtu(1500)
    site.router.reload()
    assert_recovered(site)


def test_a_name_that_is_taken_keeps_one_port_down(net):
    site = DpdkSite(net, "af_packet", ports=3)
    site.router.ip("link add eth2 type veth peer name other")
    site.router.start()
    assert_reported(site, "eth2 exists and is not a TAP")
    site.router.ip("link delete eth2")
    assert_recovered(site)


def test_a_tap_that_is_renamed_is_reported(net):
    site = DpdkSite(net, "af_packet").start()
    site.router.ip("link set eth1 down")
    site.router.ip("link set eth1 name other")
    wait_for(lambda: "renamed to other" in site.row().get("note", ""), "the new name")
    doctor = site.router.spate("doctor", check=False)
    assert doctor.returncode == 1
    assert "ip link set dev other name eth1" in doctor.stdout.replace("'", "")
    site.router.ip("link set dev other name eth1")
    site.wait_for_fast_path()
    assert "note" not in site.row()


def test_a_missing_tap_is_blamed_on_a_forwarder_that_is_outdated_or_absent(net):
    site = DpdkSite(net, "af_packet").start()
    site.router.ports.pop()
    site.router.config_path.write_text(site.router.config())
    site.restart_forwarder()
    wait_for(lambda: site.row().get("note") == 'spate-fwd lacks this port; run "spate reload"',
             "the note")
    site.router.stop("spate-fwd")
    wait_for(lambda: site.row()["note"].endswith("; start it"), "the other note")


def test_af_xdp_refuses_a_device_that_hides_vlan_tags(net):
    site = DpdkSite(net, "af_xdp", ports=3)
    site.router.ip("link add stacked link veth2 type macvlan")
    site.port.lines.append("port af_xdp stacked")
    site.router.start()
    assert_reported(site, 'use "port af_packet"')


@pytest.mark.parametrize("kind", PORT_LINES)
def test_a_device_that_leaves_the_namespace_and_returns(net, kind):
    site = DpdkSite(net, kind).start()
    away = net.host("away")
    # An index that is free there is kept, so afterwards the device looks just as it did.
    before = site.link("veth1")["ifindex"]
    forwarder = site.router.daemons["spate-fwd"]
    forwarder.send_signal(signal.SIGSTOP)
    os.waitpid(forwarder.pid, os.WUNTRACED)
    site.router.ip(f"link set veth1 netns {away.namespace}")
    away.ip(f"link set veth1 netns {site.router.namespace}")
    site.router.ip("link set veth1 up")
    assert site.link("veth1")["ifindex"] == before
    forwarder.send_signal(signal.SIGCONT)
    assert_recovered(site)

    site.router.ip(f"link set veth1 netns {away.namespace}")
    site.wait_until_down("there is no device veth1")
    away.ip(f"link set veth1 netns {site.router.namespace}")
    assert_recovered(site)


@pytest.mark.parametrize("kind", ["af_xdp", "vdev-af_xdp"])
def test_a_program_that_is_taken_off_is_put_back(net, kind):
    site = DpdkSite(net, kind).start()
    site.router.ip("link set veth1 xdp off")
    assert_recovered(site)
    assert "AF_XDP's program was taken off veth1" in site.router.log("spate-fwd")


def test_a_program_of_anothers_is_left_in_place(net, tmp_path):
    site = DpdkSite(net, "af_xdp").start()
    stranger = site.attach_stranger("veth1", tmp_path)
    site.wait_until_down("another XDP program (stranger")
    site.restart_forwarder(how=signal.SIGTERM)
    site.wait_until_down("another XDP program (stranger")
    holds(lambda: site.link("veth1")["xdp"]["prog"]["id"] == stranger, "the stranger", 0.5)
    site.router.ip("link set veth1 xdpdrv off")
    assert_recovered(site)


def test_an_offload_that_is_turned_on_is_turned_off_again(net):
    site = DpdkSite(net, "af_xdp").start()
    site.router.run("ethtool", "-K", "veth1", "rxvlan", "on")
    wait_for(lambda: "rx-vlan-offload: off" in site.router.run("ethtool", "-k", "veth1").stdout,
             "tags to stay in their frames")


def test_a_queue_that_would_go_unserved_takes_the_port_down(net):
    site = DpdkSite(net, "af_xdp").start()
    if site.router.run("ethtool", "-L", "veth1", "rx", "2", check=False).returncode != 0:
        pytest.skip(limit("this kernel's veth has one queue"))
    site.wait_until_down('run "ethtool -L veth1 rx 1"')
    site.router.run("ethtool", "-L", "veth1", "rx", "1")
    assert_recovered(site)


def resources(router):
    """Descriptors and mapped rings. The least of several looks leaves out what is in brief use."""
    process = Path(f"/proc/{router.daemons['spate-fwd'].pid}")
    looks = []
    for _ in range(10):
        looks.append((len(os.listdir(process / "fd")),
                      (process / "maps").read_text().count("socket:")))
        time.sleep(0.01)
    return min(looks)


@pytest.mark.parametrize("kind", ["af_xdp", "vdev-af_xdp", "vdev-af_packet"])
def test_a_device_that_is_made_anew_leaks_nothing(net, kind):
    site = DpdkSite(net, kind).start()
    before = resources(site.router)
    for _ in range(10 if kind == "af_xdp" else 3):
        site.delete_device()
        wait_for(lambda: not site.has_carrier(), "the loss of carrier")
        site.create_device()
        wait_for(site.has_carrier, "the carrier")
    site.wait_for_fast_path()
    assert resources(site.router) == before


def test_tries_that_fail_leak_nothing(net):
    site = DpdkSite(net, "af_xdp").start()
    before = resources(site.router)
    site.router.ip("link set veth1 down")
    site.router.daemons["spate-fwd"].send_signal(signal.SIGSTOP)
    site.router.ip("link set veth1 xdp off")
    site.hosts[1].ip("link set eth0 mtu 60000")
    site.router.daemons["spate-fwd"].send_signal(signal.SIGCONT)
    site.router.ip("link set veth1 up")
    site.wait_until_down("MTU at both ends")
    site.hosts[1].ip("link set eth0 mtu 1500")
    assert_recovered(site)
    assert resources(site.router) == before


@pytest.mark.parametrize("kind, first, second", [
    ("af_packet", "eth1", "eth1"), ("af_packet", "veth1", "eth1"), ("af_packet", "eth1", "veth1"),
    ("af_xdp", "eth1", "eth1")])
def test_of_two_mtus_in_quick_succession_the_second_stands(net, kind, first, second):
    site = DpdkSite(net, kind).start()
    ip = site.router.spawn("ip", "-batch", "-", stdin=subprocess.PIPE, text=True, bufsize=1)

    def mtus():
        return site.link("eth1")["mtu"], site.link("veth1")["mtu"]

    for step, pause in enumerate([0.005, 0.01, 0.015, 0.02, 0.03]):
        mtu = 1600 + 100 * step
        ip.stdin.write(f"link set {first} mtu {mtu}\n")
        # Of two that come together on different devices, nobody can tell which was second.
        if first != second:
            wait_for(lambda: site.link("veth1")["mtu"] == mtu, "the first MTU")
        time.sleep(pause)
        ip.stdin.write(f"link set {second} mtu {mtu + 50}\n")
        wait_for(lambda: f"the MTU is now {mtu + 50}" in site.router.log("spate-fwd")
                 and mtus() == (mtu + 50, mtu + 50), "the second MTU", timeout=10)
    ip.stdin.close()
    site.wait_for_fast_path()
