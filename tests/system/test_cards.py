"""DPDK's own drivers, on the cards that QEMU emulates."""

import pytest
from harness import wait_for
from harness.crossing import cross
from harness.guest import Card

VIRTUAL_MAC = "00:00:5e:00:01:07"


def build(net, *cards, lines=(), **machine):
    """Each card is (model, options), and gets a host."""
    hosts = [net.host(f"host{number}") for number in range(len(cards))]
    guest = net.guest([Card(model, host, **options) for host, (model, options)
                       in zip(hosts, cards)], "dpdk", **machine)
    guest.dataplane_lines += lines
    return guest, hosts


def cross_all(guest, hosts, **options):
    """So every card receives and sends."""
    for source, sink in zip(hosts, hosts[1:] + hosts[:1]):
        guest.wait_until_fast(source, sink)
        cross(guest, source, sink, **options)


def has_carrier(guest, card):
    return guest.read(f"/sys/class/net/{card.port.name}/carrier").strip() == "1"


def set_mtu(guest, mtu):
    for card in guest.cards:
        card.host.ip(f"link set eth0 mtu {mtu}")
        guest.ip(f"link set {card.port.name} mtu {mtu}")
    for card in guest.cards:
        wait_for(lambda: f"{card.port.name}: the MTU is now {mtu}" in guest.log("spate-fwd"),
                 f"the MTU of {card.model}")


def check_link_loss(guest, card):
    for up in False, True:
        guest.set_link(card, up)
        wait_for(lambda: has_carrier(guest, card) == up, f"the carrier of {card.model} to be {up}")


def check_macvlan(guest, card, sink):
    """QEMU's cards filter by address as real ones do."""
    guest.modprobe("macvlan")
    guest.ip(f"link add link {card.port.name} name vrrp address {VIRTUAL_MAC} up type macvlan")
    guest.sysctl("net/ipv6/conf/vrrp/forwarding", 1)
    gateway = f"{card.port.address(4)} dev eth0"
    card.host.ip(f"neighbour replace {gateway} lladdr {VIRTUAL_MAC}")
    wait_for(lambda: card.host.reaches(sink.address(4)), f"the macvlan on {card.model}")
    cross(guest, card.host, sink, flows=4, gateway=VIRTUAL_MAC, fast=False)
    card.host.ip(f"neighbour delete {gateway}")
    guest.ip("link delete vrrp")


def exercise(guest, hosts):
    cross_all(guest, hosts)
    for card in guest.cards:
        check_link_loss(guest, card)
    cross_all(guest, hosts, flows=4)
    for card, sink in zip(guest.cards, hosts[1:] + hosts[:1]):
        check_macvlan(guest, card, sink)
    set_mtu(guest, 9000)
    cross_all(guest, hosts, flows=8, size=9000)


def test_every_card_with_one_worker_and_with_three(net):
    guest, hosts = build(net, ("virtio", {}), ("virtio", {"queues": 4}), ("vmxnet3", {}),
                         ("e1000e", {}), hugepages=512)
    net.start()
    exercise(guest, hosts)

    guest.stop("spate-fwd")
    set_mtu_back = [f"link set {card.port.name} mtu 1500" for card in guest.cards]
    guest.run("ip", "-batch", "-", input="\n".join(set_mtu_back))
    guest.dataplane_lines.append("workers 3")
    guest.config_path.write_text(guest.config())
    guest.start_daemon("spate-fwd")
    cross_all(guest, hosts, flows=64)
    print(guest.show("counters"))


def test_igb(net):
    guest, hosts = build(net, ("igb", {}), ("igb", {}), lines=["workers 2"])
    net.start()
    exercise(guest, hosts)


@pytest.mark.parametrize("driver", ["vfio-pci", "uio_pci_generic"])
def test_a_card_is_unplugged_and_plugged_in_again(net, driver):
    options = {"driver": driver}
    guest, hosts = build(net, ("virtio", options), ("virtio", options), ("virtio", options),
                         ("vmxnet3", options), ("e1000e", options), iommu=driver == "vfio-pci")
    net.start()
    cross_all(guest, hosts, flows=4)
    for card in guest.cards[2:]:
        guest.unplug(card)
        wait_for(lambda: not has_carrier(guest, card), "the carrier to go")
        cross(guest, hosts[0], hosts[1])
        guest.replug(card)
        cross_all(guest, [hosts[0], card.host], flows=4)
