"""DPDK's own drivers, on the cards that QEMU emulates."""

from contextlib import ExitStack

import pytest
from harness import wait_for
from harness.crossing import cross
from harness.guest import Card
from harness.traffic import NumberedStream

pytestmark = pytest.mark.timeout(900)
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


def exercise(guest, hosts, cards):
    cross_all(guest, hosts)
    for card in cards:
        check_link_loss(guest, card)
    cross_all(guest, hosts, flows=4)
    for card in cards:
        check_macvlan(guest, card, next(host for host in hosts if host is not card.host))
    set_mtu(guest, 9000)
    cross_all(guest, hosts, flows=8, size=9000)


def rows(guest, table, card):
    return [row for row in guest.show("counters")[table] if row["interface"] == card.port.name]


def check_spread(guest, card, queues, fields):
    wait_for(lambda: [row["packets"] > 4 for row in rows(guest, "queues", card)] == [True] * queues,
             f"flows on each queue of {card.port.name}")
    assert len({row["worker"] for row in rows(guest, "queues", card)}) == queues
    assert rows(guest, "devices", card)[0]["rss_fields"] == fields


def test_every_card_with_one_worker_and_with_three(net):
    guest, hosts = build(net, ("virtio", {}), ("virtio", {"queues": 4}), ("vmxnet3", {}),
                         ("e1000e", {}), ("virtio", {"queues": 4, "properties": {"rss": True}}),
                         hugepages=640)  # rings may keep each card's old pool
    plain, cloud, vmxnet3, _, with_rss = guest.cards
    plain.port.lines.append(f"port pci {plain.address},speed=25000")
    net.start()
    exercise(guest, hosts, guest.cards[1:4])
    assert rows(guest, "devices", plain)[0]["speed"] == 25000
    assert rows(guest, "devices", plain)[0]["link_state"] == "interrupt"

    guest.stop("spate-fwd")
    guest.dataplane_lines.append("workers 3")
    for card in guest.cards:
        card.port.lines.append("mtu 1500")
    guest.config_path.write_text(guest.config())
    guest.start_daemon("spate-fwd")
    cross_all(guest, hosts, flows=96)
    check_spread(guest, cloud, 3, "host")
    check_spread(guest, with_rss, 3, "ip tcp udp")
    # QEMU's delivers to the first alone.
    assert len(rows(guest, "queues", vmxnet3)) == 4


def test_igb(net):
    guest, hosts = build(net, ("igb", {}), ("igb", {}), lines=["workers 2"])
    net.start()
    exercise(guest, hosts, guest.cards)
    cross_all(guest, hosts, flows=96)
    check_spread(guest, guest.cards[0], 2, "ip tcp udp")


@pytest.mark.parametrize("driver, models", [
    ("vfio-pci", ["virtio", "vmxnet3", "e1000e"]), ("uio_pci_generic", ["virtio", "e1000e"])],
    ids=["vfio", "uio"])
def test_cards_are_unplugged_under_traffic_and_plugged_in_again(net, driver, models):
    guest, (left, right, *_) = build(
        net, *[(model, {"driver": driver}) for model in ["virtio", "virtio", *models]],
        iommu=driver == "vfio-pci")
    net.start()
    movable = guest.cards[2:]
    for card in guest.cards[1:]:
        guest.wait_until_fast(left, card.host)
    with NumberedStream(left, right, 4, per_second=50) as bystander, ExitStack() as streams:
        for card in movable:
            streams.enter_context(NumberedStream(left, card.host, 4, per_second=50)).flows(5)
        for card in movable:
            guest.unplug(card, wait=False)
        for card in movable:
            wait_for(lambda: not guest.is_plugged(card), f"the guest to give up {card.model}")
            wait_for(lambda: not has_carrier(guest, card), "the carrier to go")
        for card in movable:
            guest.replug(card)
        for card in movable:
            cross_all(guest, [left, card.host], flows=4, fast=False)
        sent = len(bystander.sent_at)
        bystander.flows(5)
    assert not [number for number in bystander.lost if number < sent] and not bystander.damaged
    for card in movable:
        cross_all(guest, [left, card.host], flows=4)
