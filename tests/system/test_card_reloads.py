"""Cards that a reload adds and removes, under QEMU."""

from harness import wait_for
from harness.crossing import cross
from harness.guest import Card
from harness.traffic import NumberedStream
from test_port_reloads import counters, reload, taps


def test_cards_come_and_go_while_others_forward(net):
    hosts = [net.host(f"host{number}") for number in range(4)]
    # Behind QEMU 10's IOMMU, Linux's virtio_net loses frames, with Spate or without.
    cards = [Card("virtio", hosts[0], driver="kernel", properties={"iommu_platform": False}),
             Card("virtio", hosts[1]), Card("e1000e", hosts[2]), Card("virtio-legacy", hosts[3])]
    guest = net.guest(cards, "dpdk", iommu=True)
    on_linux, first, second, without_iommu = guest.ports
    on_linux.lines.append(f"port af_packet {on_linux.device}")
    guest.ports[:] = [on_linux]
    net.start()
    wait_for(lambda: hosts[0].reaches(on_linux.address(4)), "a forwarder without a card")

    guest.ports.append(first)
    reload(guest)
    guest.wait_until_fast(hosts[0], hosts[1])
    with NumberedStream(hosts[0], hosts[1], 4, per_second=100) as stream:
        # The second time, its rings are more than the first card's pool has room for.
        for descriptors in 1024, 4096:
            second.lines.append(f"port tx-descriptors {descriptors}")
            guest.ports.append(second)
            reload(guest)
            guest.wait_until_fast(hosts[2], hosts[1])
            cross(guest, hosts[1], hosts[2], flows=8)
            cross(guest, hosts[2], hosts[1], flows=8)
            devices = guest.show("counters")["devices"]
            assert [row["copies_frames"] for row in devices] == [False, False, descriptors > 1024]
            assert devices[2]["driver"] == "net_e1000_em"

            statistics = {row["name"]: row["value"]
                          for row in guest.show("counters eth2 --extended")["statistics"]}
            port = counters(guest, "eth2")
            assert 8 <= statistics["rx_good_packets"] and 8 <= port["rx_packets"]
            assert statistics["tx_errors"] == port["tx_errors"] == port["rx_no_buffer"] == 0
            guest.ports.pop()
            reload(guest)
            assert taps(guest) == ["eth0", "eth1"]
            stream.flows(10)
    assert stream.lost == [] and stream.damaged == 0
    guest.bind(cards[2], "kernel")

    guest.ports.append(without_iommu)
    answer = reload(guest, status=1)
    assert answer["needs_restart"] and "no IOMMU" in answer["messages"][0]
    [pending] = guest.show("status")["pending_changes"]
    assert (pending["line"], pending["daemon"]) == (f"port pci {cards[3].address}", "spate-fwd")
