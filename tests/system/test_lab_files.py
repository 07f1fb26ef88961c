"""containerlab's and netlab's YAML and node-link JSON, in the simulator and in the lab."""

import json

import networkx as nx
import pytest

from harness import ROOT
from harness.lab import Lab, sim
from harness.reading import error_of, read

SAMPLES = ROOT / "tests/fuzz/topology/seeds/topology"


def test_containerlab(tmp_path):
    reading = read(tmp_path, (SAMPLES / "lab.clab.yml").read_text())
    assert reading.info["format"] == "containerlab"
    assert reading.summary() == "r1-r2 10/20, r2-r3 3/4, r2-r4 3/5, r3-r4 4/5"
    assert [link.get("lan") for link in reading.links] == [None, "br1", "br1", "br1"]
    assert reading.links[0]["capacity"] == 1e10
    assert reading.routers["r1"] == {"name": "r1", "x": 10, "y": -20}
    assert "3 in all, as on line 31" in reading.notes


def test_containerlab_as_json_and_among_other_documents(tmp_path):
    lab = {"name": "x", "topology": {"nodes": {"a": {"kind": "linux"}, "b": None}, "links": [
        {"endpoints": ["a:eth1", "b:eth1"]}, {"endpoints": ["a:eth2", "b:eth2"]}]}}
    reading = read(tmp_path, json.dumps(lab, indent="\t"))
    assert reading.summary() == "a-b 1, a-b 1"
    assert 'carry transit traffic: 1 in all, such as "a"' in reading.notes
    reading = read(tmp_path, f"---\nowner: me\n---\ntopology: {json.dumps(lab['topology'])}\n---\n")
    assert reading.summary() == "a-b 1, a-b 1" and "on line 4 is a lab" in reading.notes


def test_netlab(tmp_path):
    reading = read(tmp_path, (SAMPLES / "netlab.yml").read_text())
    assert reading.info["format"] == "netlab"
    assert reading.summary() == \
        "h1-r1 10, h1-r4 10, r1-r2 10, r1-r3 7, r1-r4 7, r2-r3 20/30, r3-r4 7"
    assert reading.links[1]["capacity"] == 1e9
    assert [name for name, router in reading.routers.items() if router.get("overloaded")] == ["h1"]
    assert (reading.routers["r1"]["area"], reading.routers["r4"]["area"]) == ("49.0001", "49.0002")
    for part in ("Hosts are reached", "isis.metric cost 10", "one node"):
        assert part in reading.notes
    assert sim(tmp_path / "f", "path", "h1", "r2")["cost"] == 20
    off_the_lan = sim(tmp_path / "f", "path", "r1", "r4", "--cut", "r1,lan1")
    assert off_the_lan["paths"] == [["r1", "r2", "r3", "r4"]]


NETLAB = {
    "nodes: [a, b]\nlinks: [a-b]": "a-b 1",
    "nodes:\n- name: a\n- b:\n- c\nlinks: [a-b-c]": "a-b 1, a-c 1, b-c 1",
    "nodes: [pe-1, pe-2]\nlinks: [pe-1-pe-2]": "pe-1-pe-2 1",
    "nodes.a.device: eos\nnodes.b:\nmodule: ospf\nlinks:\n- a.ospf.cost: 5\n  b:": "a-b 5/1",
    "nodes: [a, b, c]\nlinks:\n  core: [a-b]\n  edge:\n    west: b-c": "a-b 1, b-c 1",
    "nodes: [a, b]\nlinks:\n- {a: , b: , ospf.cost: 9, isis: {cost: 2, metric: 3}}": "a-b 3",
    "nodes: [a, b]\nlinks:\n- a-b\n- {a: , b: , disable: true}": "a-b 1",
    "nodes: {a: , b: , c: , s: {role: bridge}}\nlinks: [a-s, s-b, c-s]": "a-b 1, a-c 1, b-c 1",
    "nodes: [a, b]\nx: &x {isis.metric: 6}\nlinks:\n- {<<: *x, a: , b: }": "a-b 6",
    "nodes: [a, b]\nvrfs.red.links: [a-b]\nmodule: [vrf]": "a-b 1",
    (SAMPLES / "fabric.yml").read_text():
        "S1-leaf01 4, S1-leaf02 4, S2-leaf01 4, S2-leaf02 4, a_srv-a_tor 1, a_tor-leaf01 1, "
        "a_tor-leaf02 1",
}


@pytest.mark.parametrize("text", NETLAB, ids=range(len(NETLAB)))
def test_netlabs_notations(tmp_path, text):
    assert read(tmp_path, text).summary() == NETLAB[text]


def test_netlabs_groups_give_levels_and_roles(tmp_path):
    reading = read(tmp_path, """
isis.type: level-1-2
defaults.device: linux
groups:
  routers: {members: [edge, b, c], device: eos, isis.type: level-2}
  edge: {members: [a], node_data.isis.type: level-1}
nodes:
  a:
  b: {isis.type: level-1-2}
  c: {isis.net: 49.0007.0000.0000.0003.00}
  d: {group: routers, role: host}
  e: {role: router}
links: [a-b, {b: , c: , isis.type: level-2}, c-d, {c: , e: , shutdown: true, role: external}]
""")
    assert [(router.get("area"), router.get("level"), router.get("overloaded", False))
            for router in reading.routers.values()] == [
        ("49.0001", "1", False), ("49.0001", "1-2", False), ("49.0007", "2", False),
        (None, None, True), ("49.0001", "1-2", False)]
    assert [(link.get("level"), link.get("cut")) for link in reading.links] \
        == [(None, None), (2, None), (None, None), (None, True)]
    assert "runs no IGP" in reading.notes


CLAB = "name: x\ntopology:\n  nodes:\n    a:\n    b:\n"


@pytest.mark.parametrize("text, error", [
    (CLAB + "  links:\n  - endpoints: [a:e1, c:e1]", 'f:7: a link ends at "c", which the file'),
    (CLAB + "  links:\n  - endpoints: [a:e1]", "f:7: a link needs two endpoints"),
    (CLAB + "links:\n- endpoints: [a:e1, b:e1]", "f:6: links must be indented"),
    (CLAB + "    a:\n", 'f:6: the key "a" is given twice, first on line 4'),
    (CLAB + "   c: [\n", "f:6: the YAML is broken"),
    (CLAB + "\tc:\n", "f:6: the YAML is broken"),
    (CLAB + "    c: *d\n", "f:6: the alias *d follows no whole value"),
    (CLAB + "    c: &d [*d]\n", "f:6: the alias *d follows no whole value"),
    (CLAB + "    ${NAME}:\n", 'f:6: "${NAME}" holds a variable'),
    (CLAB + "{{- range $i := seq 1 4 }}\n    r{{ $i }}:\n{{- end }}", "f:6: this is a template"),
    (CLAB + "{% for i in range(4) %}\n    r{{ i }}:\n{% endfor %}", "f:6: this is a template"),
    (CLAB + "    r{{ .n }}:\n", "f:6: this is a template"),
    (CLAB + "---\n" + CLAB, "f:7: a second lab starts here"),
    ("nodes: [a, b]\nlinks:\n\t- a-b", "f:3: the YAML is broken: a tab cannot indent"),
    ('{"nodes": [\n{"id": 1}}', "f:2: the JSON is broken"),
    ("nodes: [a, b]\nlinks:\n- a-b\n- a-c", 'f:4: a link ends at "c", which the file'),
    ("nodes: [a, b]\nlinks:\n- a:\n  bb:\n", 'f:4: a link ends at "bb", which the file'),
    ("nodes: [a, b]\nlinks:\n- a:\n  bb: {ipv4: 1}", 'f:4: a link ends at "bb", which the file'),
    ("nodes: [a, b]\nlinks:\n- a:\n  b:\n  isis.metric: x", 'f:5: the cost "x" is not a number'),
    ("module: [ospf]\nnodes:\n  _include: [n.yml]", "f:3: _include is not supported"),
    ("module: [ospf]\nnodes:\n  h: {clone.count: 4}", "f:3: the node.clone plugin is not"),
    ("module: [ospf]\nnodes:\n  h: {include: pod}", 'f:3: there is no component "pod"'),
])
def test_errors_name_the_line(tmp_path, text, error):
    assert error_of(tmp_path, text).startswith(error)


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiGraph, nx.DiGraph])
def test_node_link_json_as_networkx_writes_it(tmp_path, kind):
    graph = kind(nx.gnm_random_graph(12, 30, seed=1))
    for number, (_, _, data) in enumerate(graph.edges(data=True)):
        data["weight"] = number % 7 + 1
    reading = read(tmp_path, json.dumps(nx.node_link_data(graph)))
    assert len(reading.links) == 30
    costs = {int(route["destination"]): route["cost"]
             for route in sim(tmp_path / "f", "routes", "0")["routes"]}
    assert {0: 0, **costs} == nx.single_source_dijkstra_path_length(graph, 0)


@pytest.mark.parametrize("name", ["lab.clab.yml", "netlab.yml"])
def test_they_run_in_the_lab(name):
    with Lab() as lab:
        lab("up", SAMPLES / name, "--engine", "kernel")
        lab.check_against_simulator(SAMPLES / name)
        routers = lab.routers()
        assert list(routers) == sim(SAMPLES / name, "info")["names"]
        lab.ping("r1", routers["r4"]["host"]["ipv4"])
