"""Real PCI drivers: DPDK's through vfio-pci and uio_pci_generic, and Linux's under XDP."""

import signal

import pytest
from harness import wait_for
from harness.guest import Card
from harness.traffic import send_tcp

pytestmark = pytest.mark.timeout(1200)


def boot(net, model, engine, **options):
    """With both cards still in Linux's hands."""
    left, right = net.host("left"), net.host("right")
    cards = [Card(model, host, driver="kernel") for host in (left, right)]
    return net.guest(cards, engine, hugepages=0, **options), left, right


def refusal(guest, settings=(), port_settings=()):
    lines = ["dataplane", "engine dpdk", *settings]
    for port in guest.ports:
        lines += [f"interface {port.name}", guest.port_line(port), *port_settings]
    guest.write("/etc/bad.conf", "\n".join(lines) + "\n")
    result = guest.run("spate-fwd", "-f", "/etc/bad.conf", check=False)
    assert result.returncode > 0
    return result.stdout + result.stderr


def check_forwarding(guest, left, right):
    guest.wait_until_fast(left, right)
    before = guest.forwarded_by_linux()
    for family in 4, 6:
        send_tcp(left, right, family, size=500_000)
    assert guest.forwarded_by_linux() == before


def check_second_address(guest, left, right):
    """The card's filter must let in what is for a macvlan on the TAP."""
    mac, gateway = "00:00:5e:00:01:07", f"{guest.address(4)} dev eth0"
    guest.ip(f"link add link eth0 name vrrp address {mac} up type macvlan")
    left.ip(f"neighbour replace {gateway} lladdr {mac}")
    wait_for(lambda: left.reaches(right.address(4)), "the way through the macvlan")
    left.ip(f"neighbour delete {gateway}")
    guest.ip("link delete vrrp")


def check_carrier(guest):
    for up in False, True:
        guest.set_link(guest.cards[1], up)
        wait_for(lambda: int(guest.read("/sys/class/net/eth1/carrier")) == up, f"carrier {up}")


@pytest.mark.parametrize("model, driver", [("virtio", "vfio-pci"), ("e1000", "uio_pci_generic")])
def test_port_pci(net, model, driver):
    guest, left, right = boot(net, model, "dpdk", iommu=driver == "vfio-pci")
    guest.config_path.write_text(guest.config())

    def doctor():
        return guest.spate("doctor", "-f", guest.config_path, check=False)

    findings = doctor()
    assert findings.returncode == 1
    assert "spate card bind" in findings.stdout and "nr_hugepages" in findings.stdout
    guest.hugepages(256)
    assert "spate card bind" in refusal(guest)
    for card in guest.cards:
        guest.bind(card, driver)
    findings = doctor()
    assert findings.returncode == 0, findings.stdout
    assert "queue" in refusal(guest, port_settings=["port queues 16"])
    assert "CPU 9" in refusal(guest, ["cpus 9"])
    guest.hugepages(2)
    assert "hugepages" in refusal(guest, ["hugepages on"])
    guest.hugepages(256)

    net.start()
    check_forwarding(guest, left, right)
    check_second_address(guest, left, right)
    check_carrier(guest)
    guest.ip("link set eth0 address 02:00:00:00:00:77")
    left.ip("neighbour flush all")
    check_forwarding(guest, left, right)
    guest.stop("spate-fwd")
    guest.start_daemon("spate-fwd")
    check_forwarding(guest, left, right)

    second = guest.cards[1]
    guest.stop("spate-fwd")
    guest.unbind(second, driver)
    guest.start_daemon("spate-fwd")
    wait_for(lambda: left.reaches(guest.address(4)), "the other port")
    wait_for(lambda: f"{second.address} is bound to no driver"
             in guest.spate("show", "interfaces").stdout, "the reason")
    guest.bind(second, driver)
    check_forwarding(guest, left, right)
    if driver == "vfio-pci":
        guest.stop("spate-fwd", signal.SIGTERM)
        guest.hugepages(0)
        guest.start_daemon("spate-fwd")
        check_forwarding(guest, left, right)


@pytest.mark.parametrize("model, mode", [("virtio", "native"), ("e1000", "generic")])
def test_xdp(net, model, mode):
    guest, left, right = boot(net, model, "xdp", iommu=False)
    net.start()
    check_forwarding(guest, left, right)
    rows = guest.show("interfaces")["interfaces"]
    assert [row["xdp_mode"] for row in rows if row["name"].startswith("eth")] == [mode] * 2
    guest.stop("spated")
    check_forwarding(guest, left, right)


def test_a_forwarder_restarts_beside_a_device_that_is_down(net):
    """Linux 6.12 refuses a fanout group on such a device."""
    guest, left, right = boot(net, "e1000", "dpdk", port_kind="af_packet", iommu=False)
    guest.dataplane_lines = ["workers 2"]
    net.start()
    check_forwarding(guest, left, right)
    guest.stop("spate-fwd")
    guest.ip("link set card1 down")
    guest.start_daemon("spate-fwd")
    wait_for(lambda: left.reaches(guest.address(4)), "the other port")
    guest.ip("link set card1 up")
    check_forwarding(guest, left, right)
