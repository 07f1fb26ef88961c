"""Emulated network cards, and the TAPs that are their wires."""

import fcntl
import os
import struct
from dataclasses import dataclass

from ..links import Link

TUNSETIFF = 0x400454ca
IFF_TAP, IFF_MULTI_QUEUE, IFF_NO_PI, IFF_VNET_HDR = 0x2, 0x100, 0x1000, 0x4000

# QEMU's device, its properties, and Linux's driver.
MODELS = {
    "virtio": ("virtio-net-pci", {"disable-legacy": "on"}, "virtio-pci"),
    "virtio-transitional": ("virtio-net-pci", {"disable-legacy": "off"}, "virtio-pci"),
    "virtio-legacy": ("virtio-net-pci", {"disable-legacy": "off", "disable-modern": True},
                      "virtio-pci"),
    "vmxnet3": ("vmxnet3", {}, "vmxnet3"),
    "e1000e": ("e1000e", {}, "e1000e"),
    "e1000": ("e1000", {}, "e1000"),
    "igb": ("igb", {}, "igb"),
}


@dataclass(eq=False)
class Card:
    """The guest fills in `id` (QEMU's), `address` (PCI), `mac`, `port` and `link`."""

    model: str
    host: object  # the node at the other end of the wire
    queues: int = 1  # virtio's pairs, on a TAP with as many; the other models have their own
    driver: str = None  # "kernel", or one to bind; by default what the engine needs
    offloads: bool = False  # lets unfinished checksums and large segments cross the TAP
    mtu: int = 1500  # of the TAP
    numa_node: int = None
    beside: object = None  # an earlier card, whose slot and IOMMU group this one shares
    properties: dict = None  # more of QEMU's, such as {"rss": True}

    @property
    def kernel_driver(self):
        return MODELS[self.model][2]

    def device(self, iommu):
        """As QEMU's -device and device_add take it."""
        kind, properties, _ = MODELS[self.model]
        device = {"driver": kind, "id": self.id, "netdev": f"{self.id}-tap", "mac": self.mac,
                  "bus": self.slot, "addr": f"0.{self.address[-1]}", "romfile": "", **properties}
        if self.model == "virtio" and iommu:
            device["iommu_platform"] = True
        if kind == "virtio-net-pci" and self.queues > 1:
            device.update(mq=True, vectors=2 * self.queues + 2)
        return {**device, **(self.properties or {})}

    def open_tap(self, name):
        flags = (IFF_TAP | IFF_NO_PI | IFF_MULTI_QUEUE * (self.queues > 1)
                 | IFF_VNET_HDR * self.offloads)
        with self.host.entered():
            self.taps = [os.open("/dev/net/tun", os.O_RDWR) for _ in range(self.queues)]
            for tap in self.taps:
                fcntl.ioctl(tap, TUNSETIFF, struct.pack("16sH22x", name.encode(), flags))


class CardLink(Link):
    """From a guest's card to a TAP in its host."""

    def __init__(self, number, guest, card):
        self.guest, self.card = guest, card
        super().__init__(number, [guest, card.host], None, (4, 6), card.mtu,
                         ["isis network point-to-point"])

    def add_veth(self, port, far_node, far_device, mtu):
        port.device = port.device.replace("veth", "card")
        self.card.open_tap(far_device)
        far_node.ip(f"link set {far_device} mtu {mtu}")

    def raise_device(self, node, device):
        if node is not self.guest:
            node.ip(f"link set {device} up")

    def set_carrier(self, state):
        self.guest.set_link(self.card, state == "up")
