"""The harness for guests."""

from harness.guest import Card
from harness.traffic import send_tcp


def test_dpdk_forwards_between_two_cards(net):
    left, right = net.host("left"), net.host("right")
    guest = net.guest([Card("virtio", left), Card("virtio", right)], "dpdk")
    assert [guest.driver(card) for card in guest.cards] == ["vfio-pci"] * 2
    net.start()
    guest.wait_until_fast(left, right)
    before = guest.forwarded_by_linux()
    for family in 4, 6:
        send_tcp(left, right, family, size=500_000)
    assert guest.forwarded_by_linux() == before
