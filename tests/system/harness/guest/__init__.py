"""Debian's 6.12 kernel under QEMU's software emulation, on this machine's own files.

A test that only needs this kernel is marked `guest`, and runs inside: see plugin.py. A test of
network cards stays outside, and drives a guest as it would a SpateRouter:

    def test_cards(net):
        left, right = net.host("left"), net.host("right")
        guest = net.guest([Card("virtio", left, queues=4), Card("vmxnet3", right)], "dpdk")
        net.start()
        guest.wait_until_fast(left, right)
        send_tcp(left, right, 4)

net.guest(cards, engine="kernel", port_kind="pci", name="guest", hugepages=..., **machine) boots it.
Machine has the other options: cpus, threads, numa, parallel, memory, iommu, kernel_arguments.

Each Card is a link to a node of the network, a host or a router, whose end is a TAP. Card n is
guest.ports[n], with the addresses of any other link, and its interface is ethN. With the engine
"dpdk" that is Spate's TAP, and Linux's own device for the card, while it has one, is cardN.

    as on any router   start, stop, reload, config, dataplane_lines, show, spate, ip, ip_json,
                       run, spawn, log, sysctl, counters, forwarded_by_linux, next_hops, reaches
    sh(line)           like run(), through the shell
    read, write        a file in the guest, such as one in /sys
    modprobe(*names), hugepages(count), bind(card, driver), driver(card)
    set_link(card, up), unplug(card), replug(card), qmp(command, **arguments)

The guest sees every file of this machine but /run, and its changes stay in its own memory. It may
not see a file change after the boot. Only guest.folder is shared both ways, at the same path; it
holds the logs. Spate's run directory is the default. No socket can be opened in the guest from
outside. While a guest lives, every wait_for() is more patient.
"""

from .cards import Card
from .machine import GuestFailed
from .router import Guest

__all__ = ["Card", "Guest", "GuestFailed"]
