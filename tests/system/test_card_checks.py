"""What `spate card` decides, on made-up cards whose interfaces are a real namespace's veths.

The command sees the made-up tree in place of all of /sys, so it cannot reach a real device.
"""

import json
import os

import pytest
from harness import program

A, B = "5a7e:03:00.0", "5a7e:03:00.1"
X710, X550, CONNECTX5, MANA, VIRTIO = ("8086:1572", "8086:1563", "15b3:1017", "1414:00ba",
                                       "1af4:1041")
NO_IOMMU = "module/vfio/parameters/enable_unsafe_noiommu_mode"


class Host:
    def __init__(self, net):
        self.node, self.far = net.host("host"), net.host("far")
        self.sys = self.node.folder / "sys"
        self.modprobe = self.node.folder / "bin/modprobe"
        self.modprobe.parent.mkdir()
        self.modprobe.write_text('#!/bin/sh\necho "$@" >> "$0.log"; exit 1\n')
        self.modprobe.chmod(0o755)
        for driver in "vfio-pci", "uio_pci_generic":
            self.put(f"bus/pci/drivers/{driver}/bind", "")
        self.put(NO_IOMMU, "N")

    def put(self, path, text):
        (self.sys / path).parent.mkdir(parents=True, exist_ok=True)
        (self.sys / path).write_text(f"{text}\n")

    def link(self, path, target):
        (self.sys / path).parent.mkdir(parents=True, exist_ok=True)
        (self.sys / target).mkdir(parents=True, exist_ok=True)
        (self.sys / path).symlink_to(f"/sys/{target}")

    def card(self, address, *interfaces, model="8086:10fb", driver="ixgbe", group=9001, pin=1,
             kind=0x020000, **files):
        folder = owner = f"bus/pci/devices/{address}"
        vendor, device = model.split(":")
        files = {"vendor": f"0x{vendor}", "device": f"0x{device}", "class": f"{kind:#08x}",
                 "numa_node": -1, "driver_override": "(null)", "config": "\0" * 0x3d + chr(pin),
                 **files}
        for name, text in files.items():
            self.put(f"{folder}/{name}", text)
        if driver:
            self.link(f"{folder}/driver", f"bus/pci/drivers/{driver}")
            self.put(f"bus/pci/drivers/{driver}/unbind", "")
        if group:
            self.link(f"{folder}/iommu_group", f"kernel/iommu_groups/{group}")
            self.link(f"kernel/iommu_groups/{group}/devices/{address}", folder)
            self.put(f"kernel/iommu_groups/{group}/type", "DMA")
        if model == VIRTIO:
            owner += "/virtio0"
            self.link(f"{owner}/subsystem", "bus/virtio")
            self.link(f"{owner}/driver", "bus/virtio/drivers/virtio_net")
        for name in interfaces:
            self.node.ip(f"link add {name} up type veth peer {name} netns {self.far.namespace}")
            self.far.ip(f"link set {name} up")
            self.put(f"{owner}/net/{name}/ifindex",
                     self.node.ip_json(f"link show {name}")[0]["ifindex"])
            self.link(f"class/net/{name}", f"{owner}/net/{name}")
            self.link(f"{owner}/net/{name}/device", owner)

    def spate(self, *words):
        return self.node.run(
            "unshare", "--mount", "--propagation=private", "sh", "-c",
            'mount --bind "$0" /sys && exec "$@"', self.sys, program("spate"), *words, "--json",
            check=False, env={"PATH": f"{self.modprobe.parent}:{os.environ['PATH']}"})

    def cards(self, *words):
        result = self.spate("card", *words)
        assert result.returncode == 0, result.stderr
        return json.loads(result.stdout)["cards"]

    def choice(self, *words):
        [card] = self.cards("bind", "--dry-run", *words)
        return card["driver"]

    def files(self):
        return {path: path.read_bytes() for path in self.sys.rglob("*")
                if not path.is_symlink() and path.is_file()}

    def refusal(self, *words, status=1):
        before = self.files()
        result = self.spate("card", *words)
        assert result.returncode == status, result.stdout
        assert self.files() == before
        return json.loads(result.stdout)["error"]


@pytest.fixture
def host(net):
    return Host(net)


def test_list(host):
    host.card(A, "eth0", "eth1", numa_node=1)
    host.card(B, model=X710, driver=None, group=None)
    host.card("5a7e:00:17.0", driver="ahci", kind=0x010601)
    host.node.ip("address add 198.18.0.1/24 dev eth1")
    assert host.cards("list") == [
        {"address": A, "model": "8086:10fb", "driver": "ixgbe", "interfaces": ["eth0", "eth1"],
         "numa_node": 1, "iommu_group": 9001, "in_use": True,
         "uses": ["eth1 has the address 198.18.0.1/24"]},
        {"address": B, "model": X710, "driver": None, "interfaces": [], "numa_node": None,
         "iommu_group": None, "in_use": False, "uses": []}]


ROUTE = "eth0 carries a default route"
MACVLAN = "link add link eth0 name top up type macvlan"
BRIDGE = "link add br0 up type bridge; link set eth0 master br0"


@pytest.mark.parametrize("commands, reason", [
    ("address add 169.254.0.1/16 dev eth0", "eth0 has the address 169.254.0.1/16"),
    ("address add 2001:db8::1/64 dev eth0", "eth0 has the address 2001:db8::1/64"),
    ("route add default dev eth0", ROUTE),
    ("route add default dev eth0 table 1000", ROUTE),
    ("-6 route add default via fe80::1 dev eth0", ROUTE),
    ("route add default nexthop dev other nexthop dev eth0", ROUTE),
    ("-6 route add default nexthop via fe80::1 dev other nexthop via fe80::1 dev eth0", ROUTE),
    ("nexthop add id 1 dev other; nexthop add id 2 dev eth0; nexthop add id 3 group 1/2; "
     "route add default nhid 3", ROUTE),
    (f"{MACVLAN}; route add default dev top", "top, above eth0, carries a default route"),
    (f"{BRIDGE}; link add link br0 name top type macvlan; address add 198.18.0.1/24 dev top",
     "top, above eth0, has the address"),
    (BRIDGE, "br0, above eth0, bridges its traffic"),
    ("link add link eth0 name top netns {far} type macvlan",
     "eth0 carries top of another network namespace"),
    ("link set eth0 name moved netns {far}", "an interface in another network namespace"),
])
def test_a_card_in_use_needs_force(host, commands, reason):
    host.card(A, "eth0", "eth1")
    host.card(B, "other", group=9002)
    host.node.sysctl("net/ipv4/nexthop_compat_mode", 0)
    host.node.ip("address add fe80::7/64 dev eth0")
    host.node.ip("route add 198.19.0.0/16 dev eth0")
    assert host.choice("eth1") == "vfio-pci"
    for command in commands.format(far=host.far.namespace).split("; "):
        host.node.ip(command)
    assert reason in host.refusal("bind", "eth1")
    assert host.choice("eth1", "--force") == "vfio-pci"


def test_another_cards_use_does_not_count_and_stops_both(host):
    host.card(A, "eth0")
    host.card(B, "eth1", model=VIRTIO, group=9002)
    host.node.ip("route add default dev eth1")
    assert host.choice(A) == "vfio-pci"
    assert f"{B} is in use: eth1 carries" in host.refusal("bind", "eth0", "eth1")

    config = host.node.folder / "spate.conf"
    config.write_text(f"dataplane\nengine dpdk\ninterface a\nport pci {A}\n"
                      f"interface b\nport pci {B}\n")
    findings = json.loads(host.spate("doctor", "-f", config).stdout)["findings"]
    spare, needed = (each for each in findings if each["check"] == "driver")
    assert "caution" not in spare and "eth1 carries a default route" in needed["caution"]


def test_virtual_functions_count_as_a_use(host):
    host.card(A, sriov_numvfs=2)
    assert "2 virtual functions" in host.refusal("bind", A)
    assert host.choice(A, "--force") == "vfio-pci"


def test_a_group_is_bound_whole(host):
    host.card(A)
    host.card(B)
    host.card("5a7e:00:01.0", driver="pcieport", kind=0x060400)
    assert f"shares it with {B} (ixgbe);" in host.refusal("bind", A, "--force")
    assert [card["driver"] for card in host.cards("bind", A, B, A, "--dry-run")] == ["vfio-pci"] * 2


def test_no_unsafe_mode_unasked(host):
    host.card(A, group=None)
    host.card(B, group=None, model=X710)
    assert "add --no-iommu" in host.refusal("bind", A, "--force")
    assert host.choice(A, "--no-iommu") == "vfio-pci"
    assert (host.sys / NO_IOMMU).read_text() == "N\n"
    host.put(NO_IOMMU, "Y")
    assert host.choice(A) == "vfio-pci"
    (host.sys / NO_IOMMU).unlink()
    assert host.choice(A, "--no-iommu") == "uio_pci_generic"
    assert "cannot mask its INTx" in host.refusal("bind", B, "--no-iommu")
    host.put("kernel/security/lockdown", "none [integrity] confidentiality")
    assert "locked down" in host.refusal("bind", A, "--no-iommu")


@pytest.mark.parametrize("card, reason", [
    ({"model": X710, "group": None}, "cannot mask its INTx"),
    ({"model": X550, "group": None}, "cannot mask its INTx"),
    ({"pin": 0, "group": None}, "no INTx"),
    ({}, "the IOMMU would block its DMA"),
])
def test_uio_only_where_it_works(host, card, reason):
    host.card(A, **card)
    assert reason in host.refusal("bind", A, "--driver", "uio_pci_generic")


def test_virtio_must_obey_the_iommu_for_vfio(host):
    host.card(A, model=VIRTIO)
    features = f"bus/pci/devices/{A}/virtio0/features"
    host.put(features, "1" * 33 + "0" + "1" * 30)
    assert "bypasses the IOMMU" in host.refusal("bind", A)
    assert host.choice(A, "--driver", "uio_pci_generic") == "uio_pci_generic"
    host.put(features, "0" * 33 + "1" + "0" * 30)
    assert host.choice(A) == "vfio-pci"


@pytest.mark.parametrize("model, driver, verbs", [
    (CONNECTX5, "mlx5_core", "mlx5_ib"), ("15b3:1004", "mlx4_core", "mlx4_ib"),
    (MANA, "mana", "mana_ib")])
def test_bifurcated_cards_keep_their_driver(host, model, driver, verbs):
    host.card(A, "eth0", model=model, driver=driver, group=None)
    host.card(B, model=model, driver="vfio-pci")
    before = host.files()
    [card] = host.cards("bind", "eth0")
    assert (card["driver"], card["changed"]) == (driver, False) and host.files() == before
    assert host.modprobe.with_suffix(".log").read_text().split()[-1] == verbs
    assert host.choice(B) == driver


def test_a_driver_that_does_not_load_changes_nothing(host):
    host.card(A, group=None)
    assert "cannot load the driver igb_uio" in host.refusal("bind", A, "--driver", "igb_uio")


def test_a_failure_takes_no_iommu_mode_back(host):
    """No kernel answers the writes, so the card keeps its driver."""
    host.card(A, group=None, sriov_numvfs=2)
    assert "did not take" in host.spate("card", "bind", A, "--no-iommu", "--force").stderr
    folder = host.sys / "bus/pci/devices" / A
    assert [path.read_text() for path in (host.sys / NO_IOMMU, folder / "driver_override",
                                          folder / "sriov_numvfs")] == ["N\n", "\n", "2\n"]


def test_the_cards_of_a_file(host):
    host.card(A)
    config = host.node.folder / "spate.conf"
    config.write_text(f"dataplane\nengine dpdk\ninterface a\nport pci {A}\n"
                      f"interface b\nport pci {B}\ninterface c\nport af_packet eth0\n")
    refusal = host.refusal("bind", "-f", config, status=2)
    assert f"no PCI device {B}" in refusal and "--skip-absent" in refusal
    assert host.choice("-f", config, "--skip-absent") == "vfio-pci"


def test_wrong_usage(host):
    host.card(A)
    host.card(B, driver="ahci", kind=0x010601, group=9002)
    for name, bus in ("eth0", "vmbus"), ("usb0", "usb"):
        host.put(f"class/net/{name}/ifindex", 2)
        host.link(f"class/net/{name}/device/subsystem", f"bus/{bus}")
    for words, reason in [
            (["bind"], "name a card"), (["bind", B, "--force"], "not a network card"),
            (["bind", "../x"], "neither"), (["bind", "eth0"], "Hyper-V"),
            (["bind", "usb0"], "not the interface of a PCI card"),
            (["bind", A, "--driver", "ixgbe"], "must be"), (["bind", A, "--driver"], "cannot use"),
            (["release", A, "--force"], "cannot use"), (["release", "-f", "/none"], "not load"),
            (["list", A], "usage")]:
        assert reason in host.refusal(*words, status=2)
