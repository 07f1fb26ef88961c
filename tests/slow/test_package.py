"""The Debian package and `meson install`, each run in a fresh root; the package also under systemd.
The root is of this machine's own release.

Run as root: pytest tests/slow/test_package.py. It needs `deploy/install-deps --slow` and a Debian
mirror. SPATE_PACKAGE_WORK names a folder in which the package and the root are kept between runs.
"""

import json
import os
import platform
import re
import shutil
from pathlib import Path

import pytest
from harness import ROOT, wait_for
from harness.guest import Card
from harness.node import run
from harness.traffic import NumberedStream

pytestmark = [pytest.mark.timeout(3600),
              pytest.mark.skipif(not all(map(shutil.which, ["debootstrap", "dh", "lintian"])),
                                 reason="debootstrap, debhelper or lintian is not installed")]
LONG = 1800
SOURCE_PREFIX = "/opt/spate"
ENTER_ROOT = """mount --bind "$1" "$1"; cd "$1"; mount -t proc proc proc; mount -t sysfs sys sys
                mount -t tmpfs run run; mount --rbind /dev dev; pivot_root . mnt; umount -l mnt
                exec sh -ec "$2" """


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    if "SPATE_PACKAGE_WORK" in os.environ:
        yield Path(os.environ["SPATE_PACKAGE_WORK"])
    else:
        temporary = tmp_path_factory.mktemp("package")
        yield temporary
        shutil.rmtree(temporary)


@pytest.fixture(scope="module")
def package(folder):
    if not list(folder.glob("spate_*.deb")):
        run(ROOT / "deploy/build-package", folder, timeout=LONG)
    return next(folder.glob("spate_*.deb"))


def inside(root, script):
    """Runs a script in the root, with mounts, a network and processes of its own."""
    return run("unshare", "--mount", "--net", "--pid", "--fork", "--kill-child", "sh", "-ec",
               ENTER_ROOT, "sh", root, script, timeout=LONG).stdout


@pytest.fixture(scope="module")
def root(folder, package):
    path = folder / "root"
    if not path.exists():
        run("debootstrap", "--variant=minbase", "--include=systemd,kmod,iputils-ping",
            platform.freedesktop_os_release()["VERSION_CODENAME"], path, timeout=LONG)
    shutil.copy(package, path / "spate.deb")
    run("chroot", path, "apt-get", "install", "--yes", "--reinstall", "--no-install-recommends",
        "/spate.deb", timeout=LONG)
    run("chroot", path, "apt-get", "clean")
    return path


@pytest.fixture(scope="module", params=["package", "source"])
def prefix(request, folder, root):
    """Where Spate is within the root. The package has brought the libraries for both."""
    if request.param == "package":
        return "/usr"
    clone, staged = folder / "clone", folder / "staged"
    if not staged.exists():
        run("git", "clone", ROOT, clone)
        run("meson", "setup", "build", "--prefix", SOURCE_PREFIX, cwd=clone, timeout=LONG)
        run("meson", "install", "-C", "build", "--destdir", staged, cwd=clone, timeout=LONG)
        assert not run("git", "status", "--porcelain", cwd=clone).stdout
        shutil.rmtree(clone)
    assert all(f"/{path.relative_to(staged)}".startswith(SOURCE_PREFIX + "/")
               for path in staged.rglob("*") if path.is_file())
    shutil.copytree(staged, root, dirs_exist_ok=True)
    return SOURCE_PREFIX


def test_lintian_has_no_complaint(folder, package):
    run("lintian", "--allow-root", "--fail-on", "error,warning", next(folder.glob("*.changes")),
        timeout=LONG)


def recommended_drivers(package):
    recommends = run("dpkg-deb", "--field", package, "Recommends").stdout
    return {found[1]: found[0]
            for found in re.finditer(r"librte-net-(\w+\d(?=-)|\w*[a-z])-?\d+", recommends)}


def test_the_drivers_of_the_usual_cards_are_recommended(package):
    assert sorted(recommended_drivers(package)) == [
        "bnxt", "e1000", "ena", "i40e", "iavf", "ice", "ixgbe", "mlx5", "netvsc", "virtio",
        "vmxnet3"]


@pytest.mark.parametrize("engine", ["dpdk", "xdp"])
def test_a_lab_runs_in_a_fresh_root(root, prefix, engine):
    topology = f"{prefix}/share/doc/spate/examples/topologies/europe.txt"
    output = inside(root, f"""PATH={prefix}/bin:$PATH
                              spate lab up {topology} --engine {engine} >&2
                              spate lab exec london -- spate verify >&2
                              spate lab exec london -- spate show neighbors --json
                              spate lab down >&2""")
    assert sorted(row["hostname"] for row in json.loads(output)["neighbors"]
                  if row["state"] == "up") == ["amsterdam", "paris"]


@pytest.mark.parametrize("benchmark", ["lookup", "forward"])
def test_benchmarks_run_in_a_fresh_root(root, prefix, benchmark):
    results = json.loads(inside(root, f"{prefix}/bin/spate-bench {benchmark} --family ipv4 "
                                      "--traffic per-prefix --rounds 1 --json"))["results"]
    assert {"spate", "rte_fib"} <= {result["engine"] for result in results}
    assert all(result["rate"] > 0 and result["mismatches"] == 0 for result in results)


def boot_systemd(guest, root):
    """Starts the root's own systemd in the guest, and gives a function that runs commands there."""
    guest.spawn("unshare", "--mount", "--pid", "--fork", "sh", "-ec", ENTER_ROOT, "sh", root,
                "exec /lib/systemd/systemd --unit=basic.target", log="systemd",
                env={"container": "test"})
    pid = wait_for(lambda: guest.run("pgrep", "-x", "systemd").stdout.strip(), "systemd")

    def shell(line):
        return guest.run("nsenter", "-t", pid, "--mount", "--pid", "sh", "-c", line, timeout=300,
                         env={"PATH": "/usr/sbin:/usr/bin"}).stdout

    wait_for(lambda: shell("systemctl is-active basic.target"), "systemd to boot", timeout=120)
    return shell


@pytest.mark.parametrize("engine", ["dpdk", "xdp"])
def test_under_systemd_a_restart_a_kill_and_an_upgrade_lose_no_packet(net, package, root, engine):
    """With DPDK, one port is a PCI device behind VFIO and the other an AF_XDP socket."""
    run("chroot", root, "apt-get", "install", "--yes", "--no-install-recommends",
        recommended_drivers(package)["virtio"], timeout=LONG)
    left, right = net.host("left"), net.host("right")
    # Behind QEMU 10's IOMMU, Linux's virtio_net loses frames, with Spate or without.
    first = Card("virtio", left, properties={"iommu_platform": engine == "dpdk"})
    second = Card("virtio", right, driver="kernel", properties={"iommu_platform": False})
    guest = net.guest([first, second], engine)
    guest.write(root / "etc/spate/spate.conf", guest.config().replace(
        f"port pci {second.address}", f"port af_xdp {second.port.device}"))
    shell = boot_systemd(guest, root)
    if engine == "dpdk":
        shell("systemctl enable --now spate-fwd || { journalctl -u spate-fwd; false; }")
    shell("systemctl enable --now spated || { journalctl -u spated; false; }")
    wait_for(lambda: left.reaches(right.address(4)), "a path")
    assert shell("stat -c '%a %G' /run/spate").split() == ["750", "spate"]

    def main_process():
        return shell("until spate show status >/dev/null 2>&1; do sleep 1; done; "
                     "systemctl show -P MainPID spated")

    processes = {main_process()}
    with NumberedStream(left, right, 4, per_second=50) as stream:
        for command in ("systemctl restart spated", "systemctl kill -s KILL spated",
                        "dpkg -i /spate.deb"):
            stream.flows()
            shell(command)
            processes.add(main_process())
        shell("systemctl reload spated && spate verify")
        stream.flows()
    print(shell("journalctl -u spated -u spate-fwd"))
    assert len(processes) == 4 and not stream.lost
    forwarded = json.loads(shell("spate show counters --json"))["forwarded"]
    assert forwarded >= len(stream.arrived) - 50
