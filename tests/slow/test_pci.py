"""Real PCI drivers: DPDK's through vfio-pci and uio_pci_generic, and Linux's under XDP.

Run as root: pytest tests/slow/test_pci.py. It needs qemu-system-x86, busybox-static, cpio and kmod.
"""

import json
import shutil
import socket

import pytest
from guest import Guest, make_ram_disk, unpack_kernel
from harness import wait_for
from harness.traffic import send_tcp

pytestmark = [pytest.mark.timeout(1800),
              pytest.mark.skipif(not shutil.which("qemu-system-x86_64"),
                                 reason="QEMU is not installed")]
NICS = ["0000:00:10.0", "0000:00:11.0"]
VIRTIO = "virtio-net-pci,disable-legacy=on"


@pytest.fixture(scope="module")
def images(tmp_path_factory):
    folder = tmp_path_factory.mktemp("guest")
    kernel = unpack_kernel(folder)
    yield kernel, make_ram_disk(kernel, folder)
    shutil.rmtree(folder)


def configuration(engine, settings=(), port_settings=()):
    lines = ["dataplane", f"engine {engine}", *settings]
    for number, nic in enumerate(NICS, 1):
        lines += ([f"interface core{number}", f"port pci {nic}", *port_settings] if engine == "dpdk"
                  else [f"interface eth{number - 1}"])
        lines += [f"ip address 198.18.{number}.1/24", f"ipv6 address 2001:db8:{number}::1/64"]
    return lines


def refusal(guest, settings=(), port_settings=()):
    guest.write("/etc/bad.conf", configuration("dpdk", settings, port_settings))
    return guest.run("! spate-fwd -f /etc/bad.conf")


def check_forwarding(guest, left, right):
    def by_linux():
        return guest.run("cd /proc/net; awk '/^Ip: [12]/ {print $7}' snmp; grep OutForw snmp6")

    def bypasses_linux():
        before = by_linux()
        return all(left.reaches(right.address(each)) for each in (4, 6)) and by_linux() == before

    wait_for(bypasses_linux, "the fast path", timeout=60)
    before = by_linux()
    for family in 4, 6:
        send_tcp(left, right, family, size=500_000)
    assert by_linux() == before


def check_second_address(guest, left, right):
    """The NIC's filter must let in what is for a macvlan on the TAP."""
    mac, gateway = "00:00:5e:00:01:07", "198.18.1.1 dev eth0"
    guest.run(f"modprobe macvlan && ip link add link core1 name vrrp address {mac} type macvlan && "
              "ip link set vrrp up")
    left.ip(f"neighbour replace {gateway} lladdr {mac}")
    wait_for(lambda: left.reaches(right.address(4)), "the way through the macvlan", timeout=60)
    left.ip(f"neighbour delete {gateway}")
    guest.run("ip link delete vrrp")


def set_link(guest, state):
    with socket.socket(socket.AF_UNIX) as monitor:
        monitor.connect(str(guest.monitor))
        monitor.sendall(f"set_link nic1 {state}\n".encode())
        carrier = "1" if state == "on" else "0"
        wait_for(lambda: guest.run("cat /sys/class/net/core2/carrier").strip() == carrier,
                 f"the carrier to go {state}", timeout=60)


@pytest.mark.parametrize("nic, kernel_driver, driver", [
    (VIRTIO + ",iommu_platform=on", "virtio_pci", "vfio-pci"),
    ("e1000", "e1000", "uio_pci_generic"),
], ids=["virtio-vfio", "e1000-uio"])
def test_port_pci(net, images, nic, kernel_driver, driver):
    left, right = net.host("left"), net.host("right")
    guest = Guest(*images, [left, right], nic, iommu=driver == "vfio-pci")
    guest.write("/etc/spate.conf", configuration("dpdk"))
    guest.run(f"modprobe -a tun {kernel_driver} {driver} vfio_iommu_type1")

    findings = guest.run("spate doctor -f /etc/spate.conf", status=1)
    assert "spate card bind" in findings and "nr_hugepages" in findings
    guest.run("echo 256 > /proc/sys/vm/nr_hugepages")
    assert "spate card bind" in refusal(guest)
    for address in NICS:
        guest.run(f"(cd /sys/bus/pci/devices/{address} && echo {driver} > driver_override && "
                  f"echo {address} > driver/unbind && echo {address} > /sys/bus/pci/drivers_probe)")
    guest.run("spate doctor -f /etc/spate.conf")
    assert "queue" in refusal(guest, port_settings=["port queues 16"])
    assert "CPU 9" in refusal(guest, ["cpus 9"])
    guest.run("echo 2 > /proc/sys/vm/nr_hugepages")
    assert "hugepages" in refusal(guest, ["hugepages on"])
    guest.run("echo 256 > /proc/sys/vm/nr_hugepages")

    guest.run("spated -f /etc/spate.conf &")
    guest.run("spate-fwd -f /etc/spate.conf & forwarder=$!")
    check_forwarding(guest, left, right)
    check_second_address(guest, left, right)
    set_link(guest, "off")
    set_link(guest, "on")
    guest.run("ip link set core1 address 02:00:00:00:00:77")
    left.ip("neighbour flush all")
    check_forwarding(guest, left, right)
    guest.run("kill -9 $forwarder; spate-fwd -f /etc/spate.conf & forwarder=$!")
    check_forwarding(guest, left, right)

    guest.run(f"kill -9 $forwarder; wait $forwarder; "
              f"echo {NICS[1]} > /sys/bus/pci/drivers/{driver}/unbind")
    guest.run("spate-fwd -f /etc/spate.conf & forwarder=$!")
    wait_for(lambda: left.reaches("198.18.1.1"), "the other port", timeout=60)
    assert f"{NICS[1]} is bound to no driver" in guest.run("spate show interfaces")
    guest.run(f"echo {NICS[1]} > /sys/bus/pci/drivers_probe")
    check_forwarding(guest, left, right)
    if driver == "vfio-pci":
        guest.run("kill $forwarder; wait $forwarder; echo 0 > /proc/sys/vm/nr_hugepages")
        guest.run("spate-fwd -f /etc/spate.conf &")
        check_forwarding(guest, left, right)


@pytest.mark.parametrize("nic, modules, mode", [
    (VIRTIO, "virtio_pci virtio_net", "native"), ("e1000", "e1000", "generic"),
], ids=["virtio", "e1000"])
def test_xdp(net, images, nic, modules, mode):
    left, right = net.host("left"), net.host("right")
    guest = Guest(*images, [left, right], nic)
    guest.write("/etc/spate.conf", [*configuration("xdp"), "log stdout debugging"])
    guest.run(f"modprobe -a {modules}")
    guest.run("spated -f /etc/spate.conf & daemon=$!")
    check_forwarding(guest, left, right)
    output = guest.run("spate show interfaces --json")
    rows = json.JSONDecoder().raw_decode(output[output.index("{"):])[0]["interfaces"]
    assert [row["xdp_mode"] for row in rows if row["name"].startswith("eth")] == [mode] * 2
    guest.run("kill -9 $daemon")
    check_forwarding(guest, left, right)


def test_a_forwarder_restarts_beside_a_device_that_is_down(net, images):
    """The guest's kernel refuses a fanout group on such a device."""
    left, right = net.host("left"), net.host("right")
    guest = Guest(*images, [left, right], "e1000")
    lines = configuration("dpdk", ["workers 2"])
    for number, nic in enumerate(NICS):
        lines[lines.index(f"port pci {nic}")] = f"port af_packet eth{number}"
    guest.write("/etc/spate.conf", lines)
    guest.run("modprobe -a tun e1000; spated -f /etc/spate.conf & true")
    guest.run("spate-fwd -f /etc/spate.conf & forwarder=$!")
    check_forwarding(guest, left, right)
    guest.run("kill -9 $forwarder; wait $forwarder; ip link set eth1 down")
    guest.run("spate-fwd -f /etc/spate.conf & forwarder=$!")
    wait_for(lambda: left.reaches("198.18.1.1"), "the other port", timeout=60)
    guest.run("ip link set eth1 up")
    check_forwarding(guest, left, right)
