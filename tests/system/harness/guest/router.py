"""A guest as a node of the test's network."""

import json
import os
import signal
import subprocess
from pathlib import Path

import pytest

from .. import waiting
from ..programs import program
from ..routers import SpateRouter
from ..waiting import NotReady, wait_for
from .cards import CardLink
from .machine import INSIDE, Machine, obstacle

PCI = "/sys/bus/pci"


class Process:
    """In the guest, with as much of Popen's interface as the tests use."""

    def __init__(self, machine, words, pid):
        self.machine, self.args, self.pid = machine, words, pid
        self.returncode = None

    def poll(self, seconds=0):
        if self.returncode is None:
            self.returncode = self.machine.call("wait", self.pid, seconds, seconds=seconds)
        return self.returncode

    def wait(self, timeout=60):
        if self.poll(waiting.scaled(timeout)) is None:
            raise subprocess.TimeoutExpired(self.args, waiting.scaled(timeout))
        return self.returncode

    def send_signal(self, how):
        if self.poll() is None:
            try:
                self.machine.call("kill", self.pid, int(how))
            except ProcessLookupError:
                pass

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)


class Guest(SpateRouter):
    def __init__(self, name, namespace, folder, number, engine, port_kind, machine):
        self.machine = Machine(**machine)
        super().__init__(name, namespace, folder, number, engine, port_kind)
        self.run_dir = Path("/run/spate")
        self.environment = {"PATH": f"{program('')}:/usr/sbin:/usr/bin", "HOME": "/root"}
        self.cards = []

    def create(self):
        """There is nothing to set until boot()."""

    def boot(self, cards, links, hugepages):
        """Adds the cards' links to `links`."""
        if reason := obstacle(cards):
            pytest.skip(reason)
        waiting.patience = waiting.EMULATED
        self.cards = list(cards)
        for card in cards:
            card.link = CardLink(len(links) + 1, self, card)
            card.port = card.link[self]
            links.append(card.link)
        self.machine.boot(self.folder, cards)
        self.set_defaults()
        # A module that is loaded for one card must not yet take the others.
        for card in cards:
            self.unbind(card, "none")
        on_pci = self.engine == "dpdk" and self.port_kind == "pci"
        for card in cards:
            # Legacy virtio cannot be told to go through the IOMMU.
            vfio = self.machine.iommu and not card.model.startswith("virtio-")
            usual = ("vfio-pci" if vfio else "uio_pci_generic") if on_pci else "kernel"
            self.bind(card, card.driver or usual)
        if hugepages is None:
            hugepages = 256 if on_pci else 0
        self.hugepages(hugepages)

    def close(self):
        if not INSIDE:
            waiting.patience = 1
        self.machine.close()

    def crashes(self):
        if self.machine.failure or not self.machine.qemu:
            return []  # The test has failed with the cause, or was skipped.
        self.read("/proc/uptime")  # A panic that no call has met yet fails the test too.
        return super().crashes()

    # Processes and files

    def run(self, *command, check=True, timeout=60, input="", env=None):
        words, seconds = [str(word) for word in command], waiting.scaled(timeout)
        status, *output = self.machine.call("run", words, {**self.environment, **(env or {})},
                                            input.encode(), seconds, seconds=seconds)
        stdout, stderr = (each.decode(errors="replace") for each in output)
        if status is None:
            raise subprocess.TimeoutExpired(words, seconds, stdout, stderr)
        assert not check or status == 0, f"{command}: {stdout}{stderr}"
        return subprocess.CompletedProcess(words, status, stdout, stderr)

    def sh(self, line, **options):
        return self.run("sh", "-ec", line, **options)

    def spawn(self, *command, log=None, env=None):
        words = [str(word) for word in command]
        path = self.folder / f"{log or os.path.basename(words[0])}.log"
        pid = self.machine.call("spawn", words, {**self.environment, **(env or {})}, str(path))
        return Process(self.machine, words, pid)

    def read(self, path):
        return self.machine.call("read", str(path)).decode(errors="replace")

    def write(self, path, text):
        self.machine.call("write", str(path), str(text).encode())

    def listdir(self, path):
        """Empty if there is no such directory."""
        try:
            return sorted(self.machine.call("listdir", str(path)))
        except FileNotFoundError:
            return []

    # What a router does otherwise in a namespace

    def ip(self, line, check=True):
        return self.run("ip", *line.split(), check=check).stdout

    def sysctl(self, path, value):
        self.write(f"/proc/sys/{path}", value)

    def entered(self):
        raise TypeError("a test cannot enter a guest from outside")

    def show(self, what):
        result = self.spate("show", *what.split(), "--json", check=False)
        if result.returncode != 0:
            raise NotReady(result.stderr)
        return json.loads(result.stdout)

    def port_line(self, port):
        if self.port_kind == "pci":
            return f"port pci {port.link.card.address}"
        return super().port_line(port)

    def wait_until_fast(self, source, sink):
        """Until pings of both families cross the guest, and Linux forwards none of them."""
        def ready():
            if crashes := self.crashes():
                raise RuntimeError(crashes)
            return source.reaches(sink.address(4)) and self.bypasses_linux(source, sink)

        wait_for(ready, "the fast path")

    # Hardware

    def modprobe(self, *names):
        loaded = self.listdir("/sys/module")
        if missing := [name for name in names if name.replace("-", "_") not in loaded]:
            self.run("modprobe", "-a", *missing)

    def hugepages(self, count):
        """Of 2 MiB."""
        self.sysctl("vm/nr_hugepages", count)

    def driver(self, card):
        """The name of the driver that has the card, or None."""
        try:
            return Path(self.machine.call("readlink", f"{PCI}/devices/{card.address}/driver")).name
        except FileNotFoundError:
            return None

    def unbind(self, card, override="\n"):
        self.write(f"{PCI}/devices/{card.address}/driver_override", override)
        if self.driver(card):
            self.write(f"{PCI}/devices/{card.address}/driver/unbind", card.address)

    def bind(self, card, driver):
        """To "vfio-pci", "uio_pci_generic" or "kernel", whose device gets its name and goes up."""
        card.driver = driver
        name = card.kernel_driver if driver == "kernel" else driver
        self.unbind(card, "\n" if driver == "kernel" else driver)
        self.modprobe(*{"virtio-pci": ["virtio_net"],
                        "vfio-pci": ["vfio-pci", "vfio_iommu_type1"]}.get(name, [name]))
        self.write(f"{PCI}/drivers_probe", card.address)
        assert self.driver(card) == name, f"{name} did not take {card.address}"
        if driver == "kernel":
            device = wait_for(lambda: self.kernel_device(card), f"a device for {card.address}")
            self.ip(f"link set {device} name {card.port.device} up")

    def kernel_device(self, card):
        """The name that Linux has for the card now, or None."""
        folder = f"{PCI}/devices/{card.address}"
        folder += "".join(f"/{name}" for name in self.listdir(folder) if name.startswith("virtio"))
        return next(iter(self.listdir(f"{folder}/net")), None)

    def qmp(self, command, **arguments):
        return self.machine.qmp(command, **arguments)

    def set_link(self, card, up):
        self.qmp("set_link", name=card.id, up=up)

    def is_plugged(self, card):
        devices = self.qmp("qom-list", path="/machine/peripheral")
        return any(device["name"] == card.id for device in devices)

    def unplug(self, card, wait=True):
        """An orderly removal, which ends only when the card's driver has let go of it."""
        self.qmp("device_del", id=card.id)
        if wait:
            wait_for(lambda: not self.is_plugged(card), f"the guest to give up {card.address}")

    def replug(self, card, bind=True):
        """At its old address, and with its last driver unless `bind` is false."""
        self.qmp("device_add", **card.device(self.machine.iommu))
        wait_for(lambda: "driver_override" in self.listdir(f"{PCI}/devices/{card.address}"),
                 f"the guest to find {card.address}")
        # Linux holds this lock until it has offered the new card to its drivers.
        self.write(f"{PCI}/rescan", 1)
        if bind:
            self.bind(card, card.driver)
