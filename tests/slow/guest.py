"""Debian's own kernel under QEMU's software emulation, with Spate in its initial RAM disk."""

import fcntl
import os
import re
import select
import shutil
import struct
import subprocess
import time
from pathlib import Path

from harness import program
from harness.node import run

TUNSETIFF, TAP_WITHOUT_HEADER = 0x400454ca, 0x1002
MODULES = ["tun", "uio_pci_generic", "vfio-pci", "vfio_iommu_type1", "e1000", "virtio_pci",
           "virtio_net", "macvlan"]
DPDK_DRIVERS = ["net_virtio", "net_e1000", "mempool_ring", "mempool_stack", "bus_pci", "bus_vdev"]
INIT = """#!/bin/busybox sh
/bin/busybox --install -s /bin
mount -t proc proc /proc; mount -t sysfs sysfs /sys; mount -t devtmpfs dev /dev
mkdir /dev/shm /dev/hugepages; mount -t hugetlbfs huge /dev/hugepages
chmod 755 /; depmod; stty -echo; echo booted
while read -r line; do eval "$line"; echo "ended with $?"; done
"""


def unpack_kernel(folder):
    """From the package that SPATE_KERNEL_DEB names, or else the current one. Installs nothing."""
    package = os.environ.get("SPATE_KERNEL_DEB")
    if not package:
        name = re.search(r"Depends: (\S+)",
                         run("apt-cache", "depends", "linux-image-amd64").stdout)[1]
        run("apt-get", "download", name, cwd=folder, timeout=600)
        [package] = folder.glob("*.deb")
    run("dpkg-deb", "-x", package, folder, timeout=600)
    [modules] = folder.glob("lib/modules/*")
    run("depmod", "-b", folder, modules.name, timeout=300)
    return folder


def make_ram_disk(kernel, folder):
    root = folder / "root"
    for name in "bin", "dev", "etc", "proc", "run", "sys", "tmp", "var/run":
        (root / name).mkdir(parents=True)

    def place(path):
        target = root / str(path).lstrip("/")
        target.parent.mkdir(parents=True, exist_ok=True)
        return target

    def add(source, path):
        shutil.copy(source, place(path))

    [modules] = kernel.glob("lib/modules/*")
    needed = run("modprobe", "-d", kernel, "-S", modules.name, "--show-depends", "-a",
                 *MODULES).stdout
    for module in re.findall(r"insmod (\S+)", needed):
        add(module, Path(module).relative_to(kernel))
    programs = [shutil.which("busybox"), *map(program, ["spate", "spated", "spate-fwd"])]
    drivers = [path for name in DPDK_DRIVERS
               for path in Path("/usr/lib").glob(f"*/dpdk/pmds-*/librte_{name}.so.*")]
    for each in programs:
        add(each, f"bin/{Path(each).name}")
    libraries = re.findall(r"(/\S+) \(0x", run("ldd", *programs, *drivers, check=False).stdout)
    # Links stay links: DPDK aborts if it loads two copies of a driver.
    for each in {*drivers, *map(Path, libraries)}:
        add(each, each.resolve())
        if each != each.resolve():
            place(each).symlink_to(each.resolve())
    (root / "init").write_text(INIT)
    (root / "init").chmod(0o755)
    run("cpio", "-o", "-H", "newc", "-O", folder / "initrd", cwd=root, timeout=300,
        input="".join(f"{path.relative_to(root)}\n" for path in root.rglob("*")))
    return folder / "initrd"


def plug(host, number):
    """Gives the host a TAP on subnet `number`, and returns its other end for QEMU."""
    with host.entered():
        tap = os.open("/dev/net/tun", os.O_RDWR)
        fcntl.ioctl(tap, TUNSETIFF, struct.pack("16sH22x", b"eth0", TAP_WITHOUT_HEADER))
    host.ip("link set eth0 up")
    addresses = {4: f"198.18.{number}.2", 6: f"2001:db8:{number}::2"}
    for family, address in addresses.items():
        host.add_address(f"{address}/{24 if family == 4 else 64}", "eth0")
        host.ip(f"-{family} route add default via {address[:-1]}1")
    host.address = addresses.get
    return tap


class Guest:
    """NIC n is at 0000:00:1n.0 and leads to hosts[n]. It ends with the first host."""

    def __init__(self, kernel, ram_disk, hosts, nic, iommu=False):
        taps = [plug(host, number) for number, host in enumerate(hosts, 1)]
        words = ["-machine", "q35", "-cpu", "max", "-smp", 2, "-m", 2048, "-nodefaults",
                 "-no-reboot", "-display", "none",
                 "-chardev", "stdio,id=console", "-serial", "chardev:console",
                 "-kernel", next(kernel.glob("boot/vmlinuz-*")), "-initrd", ram_disk,
                 "-append", "console=ttyS0 quiet panic=-1 mitigations=off no_timer_check"
                 + " intel_iommu=on" * iommu]
        words += ["-device", "intel-iommu,intremap=on"] * iommu
        for number, tap in enumerate(taps):
            words += ["-netdev", f"tap,id=n{number},fd={tap}", "-device",
                      f"{nic},netdev=n{number},id=nic{number},addr=1{number}.0,romfile="]
        self.monitor = hosts[0].folder / "monitor"
        words += ["-monitor", f"unix:{self.monitor},server,nowait"]
        self.qemu = hosts[0].spawn("qemu-system-x86_64", *words, pass_fds=taps,
                                   stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        for tap in taps:
            os.close(tap)
        self.read_until(r"booted\r\n")

    def read_until(self, pattern, timeout=300):
        text, deadline = "", time.monotonic() + timeout
        while not (found := re.search(pattern, text)):
            ready = select.select([self.qemu.stdout], [], [], max(0, deadline - time.monotonic()))
            more = os.read(self.qemu.stdout.fileno(), 65536) if ready[0] else b""
            assert more, f"the guest fell silent after: {text}"
            text += more.decode(errors="replace")
        return text[:found.start()], found

    def run(self, line, status=0):
        """Runs one line of shell, and gives its output. A status of None accepts any."""
        self.qemu.stdin.write(line.encode() + b"\n")
        self.qemu.stdin.flush()
        output, end = self.read_until(r"ended with (\d+)\r\n")
        print(f"# {line}\n{output}")
        assert status in (None, int(end[1])), output
        return output

    def write(self, path, lines):
        self.run("printf '%s\\n' " + " ".join(f"'{line}'" for line in lines) + f" > {path}")
