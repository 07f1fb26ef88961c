"""A lab's LANs, parallel links, shared-risk groups, drains and areas."""

import json

import pytest

from harness.lab import Lab, simulated, write_topology

OFFICE = "a lan:office 3\nb lan:office 1\nc lan:office 2\na d 5\nd c 5\n"


@pytest.fixture
def lab():
    with Lab() as made:
        yield made


def database(lab, router):
    return json.loads(lab.run(router, "spate", "show", "database", "--json"))["database"]


def test_a_lan_is_one_segment_with_a_dis(lab, tmp_path):
    topology = tmp_path / "net"
    topology.write_text(OFFICE)
    lab("up", topology, "--engine", "kernel", "--engine", "a=dpdk", "--engine", "b=xdp")
    lab.check_against_simulator(topology)
    assert [row["lsp_id"][:14] for row in database(lab, "d")
            if ".00-" not in row["lsp_id"] and not row["purged"]] == ["0000.0000.0003"]
    (office,) = lab.status()["lans"]
    assert [(end["router"], end["metric"], end["interface"]) for end in office["ends"]] \
        == [("a", 3, "lan-office"), ("b", 1, "lan-office"), ("c", 2, "lan-office")]
    for source, target in ("ab", "bd", "ca"):
        for address in lab.routers()[target]["host"].values():
            lab.ping(source, address)

    assert 'meet on the LAN "office"' in lab("link", "a", "b", "down", status=2).stderr
    lab("link", "a", "office", "cost", 20)
    dear = ["--cost", "a,office,20"]
    lab.check_against_simulator(topology, *dear)
    lab("link", "office", "a", "down")
    lab.check_against_simulator(topology, *dear, "--cut", "a,office")
    assert [end["state"] for end in lab.status()["lans"][0]["ends"]] == ["down", "up", "up"]
    lab("link", "a", "office", "up")
    lab("link", "c", "office", "silent")
    assert lab.run("c", "cat", "/sys/class/net/lan-office/carrier") == "1\n"
    lab.check_against_simulator(topology, *dear, "--cut", "c,office")
    lab.change("lan", "office", "down")
    assert not [pair for pair in lab.next_hops(4) if "b" in pair]


def test_a_lan_from_an_option_with_frr_survives_an_export(lab, tmp_path):
    topology, export = tmp_path / "net", tmp_path / "export"
    topology.write_text("a d 1\nd b 2\nd c 30\n")
    lab("up", topology, "--engine", "kernel", "--lan", "a:3,b,c:1", "--frr", "c")
    hops = lab.next_hops(4)
    assert hops["a", "b"] == {"b", "d"} and hops["c", "d"] == {"a"}
    export.write_text(lab.run("d", "spate", "show", "topology"))
    lab("down")
    lab("up", export, "--engine", "kernel")
    assert [len(lan["ends"]) for lan in lab.status()["lans"]] == [3]
    assert lab.next_hops(6) == hops


def test_a_lan_of_two_is_also_the_link_between_them(lab, tmp_path):
    topology = tmp_path / "net"
    topology.write_text("a lan:x 1\nb lan:x 1\nb c 1\na c 5\n")
    lab("up", topology, "--engine", "kernel")
    lab("link", "b", "a", "cost", "2/9")
    lab.check_against_simulator(topology, "--cost", "b,a,2/9")
    assert "no cost back" in lab("link", "a", "x", "cost", "1/2", status=2).stderr
    lab("link", "a", "b", "down")
    lab.check_against_simulator(topology, "--cut", "a,b")


def test_one_of_two_links_a_group_and_a_drain(lab, tmp_path):
    duct = {"groups": ["duct"]}
    topology = write_topology(
        tmp_path / "net", ["a b 1", ("a b 1", duct), ("b c 1", duct), "a d 2", "d c 2"])
    lab("up", topology, "--engine", "kernel", "--frr", "d")
    assert [link["name"] for link in lab.status()["links"]][:3] \
        == [["a", "b@1"], ["a", "b@2"], ["b", "c"]]
    assert "a, b@2" in lab("status").stdout

    def way_to_b():
        return lab.all_kernel_routes()["a", "198.18.252.2"]

    assert way_to_b() == {"to-b", "link2"}
    lab.change("link", "a", "b@1", "cost", 2)
    assert way_to_b() == {"link2"}
    lab.change("link", "b", "a@2", "down")
    assert way_to_b() == {"to-b"}
    assert "they have 2" in lab("link", "a", "b@3", "down", status=2).stderr
    lab("link", "a", "b", "cost", 1)
    assert [link["state"] for link in lab.status()["links"]][:2] == ["up", "down"]

    lab("group", "duct", "down")
    lab.check_against_simulator(topology, "--cut-group", "duct")
    assert "no group" in lab("group", "dcut", "up", status=2).stderr
    lab("router", "d", "drain")
    lab.check_against_simulator(topology, "--cut-group", "duct", "--drain", "d")
    assert [row["hostname"] for row in database(lab, "a") if row["overload"]] == ["d"]

    lab("group", "duct", "up")
    for step in ("d undrain", "b drain", "b stop", "b start"):
        lab("router", *step.split())
    lab.check_against_simulator(topology, "--drain", "b")
    assert [name for name, router in lab.routers().items() if router["drained"]] == ["b"]
    lab("router", "b", "undrain")
    lab.check_against_simulator(topology)


def test_areas_from_a_file_follow_the_rules_of_two_levels(lab, tmp_path):
    inner, border = {"area": "west", "level": "1"}, {"area": "west", "level": "1-2"}
    topology = write_topology(
        tmp_path / "net", ["a b 1", "a c 5", "b x 50", "c x 1", "x y 1", ("b c 1", {"level": 2})],
        a=inner, b=border, c=border,
        x={"area": "49.0001", "level": "1-2"}, y={"area": "49.0001", "level": "1"})
    done = lab("up", topology, "--engine", "kernel", "--frr", "a")
    assert '"west" has the address 49.0002' in done.stderr
    lab.check_against_simulator(topology)
    routes = lab.all_kernel_routes()
    assert routes["a", "default"] == {"to-b"} and ("a", "198.18.252.5") not in routes
    assert routes["b", "198.18.252.3"] == {"to-a"}, "level 1 is preferred, however dear"
    lab.ping("a", lab.routers()["y"]["host"]["ipv6"])
    lab("router", "b", "drain")
    lab.check_against_simulator(topology, "--drain", "b")


def test_areas_from_options_get_border_routers_and_a_backbone(lab, tmp_path):
    topology = tmp_path / "net"
    topology.write_text("a b 1\nb c 1\nc d 1\nd e 1\ne f 1\nd stub 1\n")
    lab("up", topology, "--engine", "kernel", "--area", "c,d,e,stub=2", "--area", "f=49.00a3",
        "--level", "f=2")
    assert {name: (router["area"], router["level"]) for name, router in lab.routers().items()} == {
        "a": ("49.0001", "1"), "b": ("49.0001", "1-2"), "c": ("49.0002", "1-2"),
        "d": ("49.0002", "1-2"), "e": ("49.0002", "1-2"), "stub": ("49.0002", "1"),
        "f": ("49.00a3", "2")}
    assert lab.next_hops(4, default=True) == simulated(topology, lab.routers())

    lab.run("a", "ip", "route", "replace", "198.18.252.6/32", "via", "198.18.0.2", "proto", "isis")
    assert 'from "a" to "f" has not been withdrawn' in lab("wait", "--timeout", 1, status=1).stderr


def test_frr_as_a_border_router_carries_nothing_up(lab, tmp_path):
    topology = tmp_path / "net"
    topology.write_text("a b 1\nb c 1\nc d 1\n")
    done = lab("up", topology, "--engine", "kernel", "--area", "c,d=2", "--frr", "b")
    assert "FRR does not carry level 1" in done.stderr
    hops = lab.next_hops(4)
    assert hops["b", "d"] == {"c"} and ("c", "a") not in hops


def test_awkward_topologies_come_up(lab, tmp_path):
    odd = ["x y", "é/ü 漢", "b@2", "a,b=c", "n" * 200]
    links = [(f"a {index} 1", {"to": name}) for index, name in enumerate(odd)]
    topology = write_topology(
        tmp_path / "net", ["a b 0", "b c 16777215", "c host 5", "a host 5", *links],
        alone={}, host={"overloaded": True})
    up = json.loads(lab("up", topology, "--engine", "kernel", "--frr", odd[1], "--json").stdout)
    assert [note for note in up["notes"] if "16777214" in note]
    lab.check_against_simulator(topology)
    lab.change("link", "a", "b@2", "down")
    assert ("a", "b@2") not in lab.next_hops(4)
    lab.change("router", "host", "undrain")
    assert lab.next_hops(4)["a", "c"] == {"host"}


@pytest.mark.parametrize("options, complaint", [
    (["--lan", "a"], "two routers or more"),
    (["--lan", "a,b,a"], 'names "a" twice'),
    (["--lan", "a,nobody"], '"nobody"'),
    (["--lan", "office=a,b"], "no router or other LAN"),
    (["--lan", "a:-1,b"], "negative"),
    (["--area", "a=west"], "--area takes"),
    (["--area", "a,zz=1"], '"zz"'),
    (["--level", "a=3"], "--level takes"),
])
def test_wrong_options_build_nothing(lab, tmp_path, options, complaint):
    topology = tmp_path / "net"
    topology.write_text(OFFICE)
    assert complaint in lab("up", topology, *options, status=2).stderr
    assert "no lab is up" in lab("status", status=1).stderr
