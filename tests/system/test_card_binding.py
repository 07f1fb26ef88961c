"""`spate card`, doctor and the systemd units on a real kernel's PCI, VFIO and UIO, in guests."""

import json
import re
from pathlib import Path

import pytest
from harness import program, wait_for
from harness.guest import Card
from harness.guest.router import PCI
from harness.traffic import send_tcp

pytestmark = pytest.mark.timeout(900)
BUILD = Path(program("spate")).parent
MANUAL = Path(__file__).resolve().parents[2] / "docs/dpdk.md"


def cards(guest, *words):
    return json.loads(guest.spate("card", *words, "--json").stdout)["cards"]


def refusal(guest, *words, setting="true"):
    result = guest.run("unshare", "--mount", "sh", "-c", f'{setting} && exec "$@"', "sh", "spate",
                       "card", *words, check=False)
    assert result.returncode == 1, result
    return result.stderr


def override(guest, card):
    return guest.read(f"{PCI}/devices/{card.address}/driver_override").strip()


def findings(guest):
    guest.config_path.write_text(guest.config())
    answer = guest.spate("doctor", "-f", guest.config_path, "--json", check=False)
    return {each["finding"]: each.get("cure") for each in json.loads(answer.stdout)["findings"]
            if each["status"] != "ok"}


def check_what_linux_needs_is_refused(guest, first, second):
    both = first.address, second.address
    guest.modprobe("bonding", "8021q")
    guest.run("ip", "-batch", "-", input=f"""link add bond7 type bond
        link set {second.port.device} down
        link set {second.port.device} master bond7
        link add link bond7 name vlan7 type vlan id 7
        address add 198.19.0.1/24 dev vlan7
        netns add away
        link set {first.port.device} netns away
        """)
    assert [card["uses"] for card in cards(guest, "list")] == [
        ["it has an interface in another network namespace"],
        [f"vlan7, above {second.port.device}, has the address 198.19.0.1/24"]]
    assert "add --force" in refusal(guest, "bind", *both)


def test_behind_an_iommu(net):
    left, right = net.host("left"), net.host("right")
    first = Card("virtio", left, driver="kernel", numa_node=1)
    second = Card("virtio", right, driver="kernel", numa_node=1, beside=first)
    guest = net.guest([first, second], "dpdk", cpus=4, threads=2, numa=2, hugepages=0)
    both = first.address, second.address
    [group] = {card["iommu_group"] for card in cards(guest, "list")}

    guest.dataplane_lines = ["cpus 0,1"]
    found = findings(guest)
    assert found[f"IOMMU group {group} is not viable: {both[0]} shares it with {both[1]} "
                 "(virtio-pci)"] == f"spate card bind {both[0]} {both[1]}"
    assert (found["workers on sibling threads share one core: CPUs 0 and 1"]
            == found[f"{both[0]} is on NUMA node 1, remote from the workers on CPUs 0,1"]
            == "# in the dataplane block: cpus 3")
    guest.sh(found[f"{both[0]} is on NUMA node 1, which has no hugepages"])
    guest.dataplane_lines = ["cpus 3"]

    assert f"shares it with {both[1]}" in refusal(guest, "bind", first.port.device)
    check_what_linux_needs_is_refused(guest, first, second)
    for broken in f"devices/{both[1]}/driver_override", "drivers/vfio-pci/bind":
        assert "every card has its old driver again" in refusal(
            guest, "bind", "--force", *both, setting=f"mount --bind /dev/full {PCI}/{broken}")
        for card in first, second:
            assert (guest.driver(card), override(guest, card)) == ("virtio-pci", "(null)")

    bound = cards(guest, "bind", "--force", "-f", guest.config_path)
    assert [(card["driver"], card["changed"]) for card in bound] == [("vfio-pci", True)] * 2
    assert all("isolated" in each or "forwarding" in each for each in findings(guest))
    net.start()
    guest.wait_until_fast(left, right)
    assert [card["changed"] for card in cards(guest, "bind", *both)] == [False] * 2
    holder = f"held by spate-fwd (process {guest.daemons['spate-fwd'].pid})"
    assert cards(guest, "list")[1]["uses"] == [holder]
    assert holder in refusal(guest, "release", both[1])
    assert "cannot be seen" in refusal(guest, "release", both[1], setting="mount -t tmpfs x /proc")
    guest.wait_until_fast(left, right)

    guest.stop("spate-fwd")
    for changed in True, False:
        for card, row in zip((first, second), cards(guest, "release", *both), strict=True):
            assert (row["changed"], row["interfaces"]) == (changed, [guest.kernel_device(card)])
            assert (guest.driver(card), override(guest, card)) == ("virtio-pci", "(null)")


class Systemd:
    """The real one, as process 1 of a PID namespace, with Spate's units and no others."""

    def __init__(self, guest):
        self.guest = guest
        guest.run("systemd-sysusers", MANUAL.parents[1] / "deploy/systemd/spate.sysusers")
        guest.sh("mkdir -p /etc/spate /units/spate-fwd.service.d; "
                 "cp /lib/systemd/system/modprobe@.service /units; "
                 f"cp {program('spate')} {program('spated')} {program('spate-fwd')} /usr/bin")
        for name in "sysinit", "basic", "default":
            guest.write(f"/units/{name}.target", "[Unit]\nDefaultDependencies=no\n")
        for name in "spated.service", "spate-fwd.service":
            unit = (BUILD / "deploy" / name).read_text()
            guest.write(f"/units/{name}", re.sub(r"(?m)^(Exec\w+=)\S*/", r"\1/usr/bin/", unit)
                        + "[Service]\nWatchdogSec=0\nTimeoutStartSec=600\n"
                        + f"StandardOutput=append:{guest.folder}/{Path(name).stem}.log\n")
        guest.write("/etc/spate/spate.conf", guest.config())
        guest.spawn("unshare", "--pid", "--fork", "--mount-proc", "/lib/systemd/systemd",
                    "--log-target=console", log="systemd",
                    env={"container": "test", "SYSTEMD_UNIT_PATH": "/units",
                         "SYSTEMD_GENERATOR_PATH": "/none"})
        wait_for(lambda: "private" in guest.listdir("/run/systemd"), "systemd")
        self.pid = guest.run("pgrep", "-x", "systemd").stdout.strip()

    def run(self, *words, **options):
        return self.guest.run("nsenter", "-t", self.pid, "--pid", "--mount", *words, **options)

    def restart_forwarder(self, *lines):
        self.guest.write("/units/spate-fwd.service.d/test.conf", "\n".join(["[Service]", *lines]))
        self.run("systemctl", "daemon-reload")
        self.run("systemctl", "restart", "spate-fwd")

    def down_reasons(self):
        answer = self.guest.show("interfaces")["interfaces"]
        return [row.get("down_reason") for row in answer if row["name"].startswith("eth")]


def test_without_an_iommu_under_systemd(net):
    left, right = net.host("left"), net.host("right")
    legacy, modern = (Card(model, host, driver="kernel")
                      for model, host in (("virtio-legacy", left), ("virtio", right)))
    guest = net.guest([legacy, modern], "dpdk", iommu=False)
    assert "add --no-iommu" in refusal(guest, "bind", modern.address)
    systemd = Systemd(guest)

    [drop_in] = re.findall(r"ExecStartPre=.*", MANUAL.read_text())
    systemd.restart_forwarder(f"{drop_in} --no-iommu")
    systemd.run("systemctl", "start", "spated")
    # Debian's kernel has no no-IOMMU mode.
    assert guest.driver(legacy) == guest.driver(modern) == "uio_pci_generic"
    guest.wait_until_fast(left, right)
    send_tcp(left, right, 4, size=100_000)
    assert "held by spate-fwd" in refusal(guest, "release", legacy.address)

    for lines in (["SystemCallFilter=~iopl"],
                  ["CapabilityBoundingSet=~CAP_SYS_RAWIO", "AmbientCapabilities=~CAP_SYS_RAWIO"]):
        systemd.restart_forwarder(*lines)
        wait_for(lambda: [bool(reason) for reason in systemd.down_reasons()] == [True, False],
                 f"legacy virtio alone to fail with {lines}")

    systemd.run("systemctl", "stop", "spate-fwd", "spated")
    assert [card["driver"] for card in cards(guest, "release", "-f", "/etc/spate/spate.conf")] == [
        "virtio-pci"] * 2
