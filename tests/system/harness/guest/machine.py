"""One QEMU process: its hardware, its monitor, and the line to the agent inside."""

import functools
import json
import marshal
import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
import threading
from dataclasses import dataclass
from pathlib import Path

from ..node import end, run
from ..skips import limit

QEMU = "qemu-system-x86_64"
HERE = Path(__file__).resolve().parent
KERNEL = Path(os.environ.get("SPATE_GUEST_KERNEL", "/var/cache/spate/guest-kernel")).resolve()
INSIDE = "SPATE_IN_GUEST" in os.environ  # whether this process is itself in a guest
BOOT_MODULES = ["9pnet_virtio", "9p", "overlay", "tun"]
KERNEL_ARGUMENTS = " ".join([
    "console=ttyS0 quiet panic=-1 oops=panic intel_iommu=on hostname=guest",
    # A busy host stops the guest's processors for long.
    "no_timer_check tsc=reliable nowatchdog rcupdate.rcu_cpu_stall_suppress=1",
    # QEMU translates a program anew for each address that it is loaded at.
    "norandmaps",
    "mitigations=off init_on_alloc=0 audit=0 lsm=capability rodata=off cryptomgr.notests",
    "initcall_blacklist=jent_mod_init,init_encrypted,crypto_kdf108_init"])
SILENCE = 180  # seconds after which a guest that owes an answer has failed


class GuestFailed(Exception):
    """It crashed or fell silent. Not an AssertionError, which wait_for() takes as "not yet"."""


@functools.cache
def qemu_devices():
    return set(re.findall(r'^name "(.*?)"', run(QEMU, "-device", "help").stdout, re.M))


def obstacle(cards=()):
    """Why such a guest cannot run here, as the reason for a skip; or None."""
    if INSIDE:
        return limit("this is a guest already")
    if os.uname().machine != "x86_64":
        return limit("a guest runs the host's programs, which must be for x86-64")
    for name in QEMU, "busybox", "modprobe":
        if not shutil.which(name):
            return f"{name} is not installed"
    if not (KERNEL / "vmlinux").exists():
        return f"tests/fetch-kernel has put no kernel in {KERNEL}"
    if any(card.model == "igb" for card in cards) and "igb" not in qemu_devices():
        return limit("QEMU emulates igb only from version 8.0")
    return None


def make_ram_disk(folder):
    root = folder / "initrd.d"
    (root / "modules").mkdir(parents=True)
    [version] = os.listdir(KERNEL / "lib/modules")
    needed = run("modprobe", "-d", KERNEL, "-S", version, "--show-depends", "-a", *BOOT_MODULES)
    for number, module in enumerate(dict.fromkeys(re.findall(r"insmod (\S+)", needed.stdout))):
        shutil.copy(module, root / "modules" / f"{number:02}.ko")
    shutil.copy(shutil.which("busybox"), root)
    shutil.copy(HERE / "init", root)
    settings = {"shared": folder, "kernel": KERNEL, "python": sys.executable,
                "agent": HERE / "agent.py"}
    (root / "settings").write_text("".join(f"{name}={shlex.quote(str(value))}\n"
                                           for name, value in settings.items()))
    run("busybox", "cpio", "-o", "-H", "newc", "-F", folder / "initrd", cwd=root,
        input="".join(f"{path.relative_to(root)}\n" for path in sorted(root.rglob("*"))))
    shutil.rmtree(root)
    return folder / "initrd"


@dataclass
class Machine:
    cpus: int = 2
    threads: int = 1  # of each core. Siblings are numbered next to each other.
    numa: int = 1  # nodes, which divide the CPUs and the memory evenly and in order
    parallel: bool = False  # the CPUs take turns, or run at once: for races, and dearer
    memory: int = 2048  # MiB
    iommu: bool = True
    kernel_arguments: str = ""
    qemu = None
    failure = None

    def processor_options(self):
        # QEMU gives sibling threads to an AMD processor only with a feature that it cannot emulate.
        words = ["-cpu", "max,vendor=GenuineIntel,la57=off,erms=off,fsrm=off", "-m", self.memory,
                 "-accel", f"tcg,thread={'multi' if self.parallel else 'single'}",
                 "-smp", f"{self.cpus},sockets={self.numa},threads={self.threads}"]
        each = self.cpus // self.numa
        for node in range(self.numa if self.numa > 1 else 0):
            words += ["-object", f"memory-backend-ram,id=m{node},size={self.memory // self.numa}M",
                      "-numa", f"node,memdev=m{node},cpus={node * each}-{(node + 1) * each - 1}"]
        return words

    def card_options(self, cards):
        """Each card has a root port, and so a bus and an IOMMU group, of its own."""
        words, last_bus = [], {None: 0}
        for node in sorted({card.numa_node for card in cards} - {None}):
            last_bus[node] = 0x40 * (node + 1)
            words += ["-device", f"pxb-pcie,id=node{node},bus=pcie.0,bus_nr={last_bus[node]},"
                      f"numa_node={node}"]
        for number, card in enumerate(cards):
            card.id, card.mac = f"card{number}", f"52:54:00:00:{card.link.number:02x}:01"
            if card.beside:
                card.slot = card.beside.slot
                function = sum(other.beside is card.beside for other in cards[:number + 1])
                card.address = f"{card.beside.address[:-1]}{function}"
            else:
                last_bus[card.numa_node] += 1
                card.slot = f"slot{number}"
                card.address = f"0000:{last_bus[card.numa_node]:02x}:00.0"
                bus = "pcie.0" if card.numa_node is None else f"node{card.numa_node}"
                words += ["-device", f"pcie-root-port,id={card.slot},bus={bus},"
                          f"chassis={number + 1},addr={0x10 + number:x}"]
            device = card.device(self.iommu)
            if any(other.beside is card for other in cards):
                device["multifunction"] = True
            taps = ("fds=" if card.queues > 1 else "fd=") + ":".join(map(str, card.taps))
            words += ["-netdev", f"tap,id={device['netdev']},{taps}", "-device", json.dumps(device)]
        return words

    def boot(self, folder, cards=()):
        """`folder` is shared with the guest, and gets the console's log."""
        self.console = folder / "console.log"
        self.lock = threading.Lock()
        self.events = []
        self.agent, far_agent = socket.socketpair()
        monitor, far_monitor = socket.socketpair()
        monitor.settimeout(SILENCE)
        self.monitor = monitor.makefile("rw")
        monitor.close()
        share = "local,security_model=none,multidevs=remap"
        arguments = f"{KERNEL_ARGUMENTS} {self.kernel_arguments}"
        words = [QEMU, "-machine", "q35,sata=off,smbus=off,i8042=off",
                 "-nodefaults", "-no-reboot", "-display", "none", "-serial", "stdio",
                 *self.processor_options(),
                 "-kernel", KERNEL / "vmlinux", "-initrd", make_ram_disk(folder),
                 "-append", arguments,
                 *["-device", "intel-iommu,intremap=on"] * self.iommu,
                 "-chardev", f"socket,id=monitor,fd={far_monitor.fileno()}",
                 "-mon", "monitor,mode=control",
                 "-chardev", f"socket,id=agent,fd={far_agent.fileno()}",
                 "-device", "virtio-serial-pci,max_ports=2",
                 "-device", "virtserialport,chardev=agent",
                 "-virtfs", f"{share},path=/,mount_tag=root,readonly=on",
                 "-virtfs", f"{share},path={folder},mount_tag=shared",
                 *self.card_options(cards)]
        taps = [tap for card in cards for tap in card.taps]
        with far_agent, far_monitor, open(self.console, "ab") as output:
            # The guest must not outlive a test run that is killed.
            self.qemu = subprocess.Popen(
                ["setpriv", "--pdeathsig", "KILL", *map(str, words)], stdin=subprocess.DEVNULL,
                stdout=output, stderr=output,
                pass_fds=[far_agent.fileno(), far_monitor.fileno(), *taps])
        for tap in taps:
            os.close(tap)
        self.receive("its boot", SILENCE)
        (folder / "initrd").unlink()
        self.monitor.readline()
        self.qmp("qmp_capabilities")

    def fail(self, what):
        console = "\n".join(self.console.read_text(errors="replace").splitlines()[-80:])
        self.failure = GuestFailed(f"the guest {what}. Its console:\n{console}")
        raise self.failure from None

    def receive(self, what, seconds):
        def exactly(size):
            data = b""
            while len(data) < size:
                more = self.agent.recv(size - len(data))
                if not more:
                    raise ConnectionResetError
                data += more
            return data

        self.agent.settimeout(seconds)
        try:
            return marshal.loads(exactly(int.from_bytes(exactly(4), sys.byteorder)))
        except TimeoutError:
            self.fail(f"was silent for {seconds} s during {what}")
        except ConnectionError:
            self.fail(f"ended during {what}")

    def call(self, name, *arguments, seconds=0):
        """Calls a function of the agent's, which may rightly take `seconds`."""
        what = f"{name} {arguments[0]}"
        with self.lock:
            if self.failure:
                raise self.failure
            data = marshal.dumps((name, arguments))
            # Should the test be interrupted here, the answer would be taken for the next call's.
            self.failure = GuestFailed(f"the guest was interrupted during {what}")
            try:
                self.agent.sendall(len(data).to_bytes(4, sys.byteorder) + data)
            except ConnectionError:
                self.fail(f"ended before {what}")
            error, value = self.receive(what, seconds + SILENCE)
            self.failure = None
        if error:
            raise OSError(error, os.strerror(error), str(arguments[0]))
        return value

    def qmp(self, command, **arguments):
        """Gives the command's result. Events that came before it are added to `events`."""
        try:
            print(json.dumps({"execute": command, "arguments": arguments}), file=self.monitor,
                  flush=True)
            while "event" in (answer := json.loads(self.monitor.readline())):
                self.events.append(answer)
        except (OSError, ValueError):
            self.fail(f"did not answer {command}")
        assert "error" not in answer, f"{command}: {answer['error']['desc']}"
        return answer["return"]

    def close(self):
        if self.qemu:
            end(self.qemu)
            self.agent.close()
            self.monitor = None
