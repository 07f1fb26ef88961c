"""DOT files, against known answers and against Graphviz's own reading."""

import random
import shutil
import subprocess

import pytest

from harness.reading import error_of, read, write

CASES = {
    "graph { a -- b -- c }": "a-b 1, b-c 1",
    "/* c */ # c\n// c\nSTRICT Graph \"G 1\"\n{ a--b[cost=2]; b--a [cost=3] }": "a-b 3",
    "graph { a -- {b c} [label=5]; {b; c} -- d [label=\"7\"] }": "a-b 5, a-c 5, b-d 7, c-d 7",
    "graph { graph [rankdir=LR]; edge [cost=9]; a:eth0 -- b:\"Gi0/1\":n; size=\"4,4\" }": "a-b 9",
    "graph { edge [weight=2] subgraph cluster_x { label=\"X\" edge [weight=3] a--b } b--c }":
        "a-b 3, b-c 2",
    "graph { \"New \" + \"York\" -- <b> [label=<<b>1</b>2>]; \"x\\\ny\" -- b [label=3] }":
        "New York-b 12, b-xy 3",
    "digraph { a -> b [weight=1]; b -> a [weight=6]; b -> c [weight=2] }": "a-b 1/6, b-c 2",
    "digraph { a -> b [dir=both, cost=1]; b -> a [dir=none; cost=6] }": "a-b 1, a-b 6",
    "digraph { a -> b [cost=1]; a -> b [dir=back cost=6] }": "a-b 1/6",
    "graph { a -- b [taillabel=10 headlabel=20]; c -- b [taillabel=\"eth0\" label=\"cost 4\"] }":
        "a-b 10/20, b-c 4",
    "graph { a -- b [taillabel=1 headlabel=2 label=30] }": "a-b 30",
    "graph { a -- b [label=\"10G\\nmetric: 7\" taillabel=\".1\" headlabel=\".2\"] }": "a-b 7",
    "graph { a -- b [len=2.5]; b -- c [len=4] }": "a-b 2.5, b-c 4",
    "graph { a -- b [label=8 weight=99]; b -- c [label=9] }": "a-b 8, b-c 9",
    "graph { edge [len=2]; a -- b; b -- c }": "a-b 1, b-c 1",
    "graph { a -- b [label=8 len=2]; b -- c [label=9 len=3] }": "a-b 8, b-c 9",
    "graph { a -- b [key=0 cost=1]; a -- b [key=1 cost=2]; b -- a [key=0 cost=3] }": "a-b 2, a-b 3",
    "graph { a -- b; a -- c [style=invis]; c -- b }": "a-b 1, b-c 1",
    "graph { node [label=\"\\N\"]; 1 [label=\"Z&uuml;rich\\nWest\"]; r2 [label=\"r2\\n10.0.0.2\"];"
    " r3 [shape=record label=\"<p>eth0|eth1\"]; 1 -- r2 -- r3:p }": "Zürich West-r2 1, r2-r3 1",
}


@pytest.mark.parametrize("text", CASES)
def test_known_answers(tmp_path, text):
    assert read(tmp_path, text).summary() == CASES[text]


def test_what_is_doubtful_is_noted(tmp_path):
    text = """digraph { title [shape=plaintext label="Our core"]; spare
        a [pos="1,2!"]; a -> b [label=10 weight=3]; b -> c [label="eth0" weight=4]
        c -> a [label="100G" weight=5]; a -> c [style=invis] }"""
    reading = read(tmp_path, text)
    assert list(reading.routers) == ["spare", "a", "b", "c"]
    assert (reading.routers["a"]["x"], reading.routers["a"]["y"]) == (1, 2)
    assert reading.links[2]["capacity"] == 1e11
    for part in ('from "weight", and not from "label"', '"eth0" on line 2', "Invisible edges",
                 '"title"', "both directions"):
        assert part in reading.notes
    assert read(tmp_path, text, "--weight", "label").summary() == "a-b 10, a-c 1, b-c 1"
    ends = "graph { a -- b [taillabel=1 headlabel=2 label=30] }"
    assert read(tmp_path, ends, "--weight", "taillabel").summary() == "a-b 1/2"


@pytest.mark.parametrize("text, error", [
    ("graph {\na -> b }", "f:2: edges in a graph are written --"),
    ("graph {\na -- b\n", "f:2: expected a statement or }, but the file ends"),
    ("graph {\n\na -- ; }", "f:3: expected a node, but found \";\""),
    ("graph {\na -- \"b }\n\n", "f:2: a quotation mark is never closed"),
    ("graph {\n/* a -- b }", "f:2: a comment is never closed with */"),
    ("graph {\n10.0.0.1 -- b }", "f:2: 10.0.0.1 needs double quotes around it"),
    ("graph {\ncore-1 -- b }", "f:2: core-1 needs double quotes around it"),
    ("graph {\na -- b [cost] }", "f:2: expected = after the attribute's name, but found \"]\""),
    ("graph { a -- b [cost=1]\nb -- c [cost=-2]\n}", "f:2: the cost \"-2\" is negative"),
    ("graph { a -- b }\ngraph { c }", "f:2: a second graph starts here; a file holds one network"),
    ("digraph my net {}", "f:1: expected {, but found \"net\""),
    ("graph {}", "f: there are no routers in it"),
])
def test_errors_name_the_line(tmp_path, text, error):
    assert error_of(tmp_path, text) == error


def random_statements(chance, depth):
    def node():
        name = f"n{chance.randrange(9)}"
        return chance.choice([name, f'"{name}"', f"{name}:p", f'"n" + "{name[1:]}":"e0":sw'])

    def subgraph():
        opening = chance.choice(["", "subgraph ", f"subgraph s{chance.randrange(3)} "])
        return opening + "{ " + random_statements(chance, depth + 1) + " }"

    def cost():
        return f"[cost={chance.randrange(2, 99)}]"

    def edge():
        ends = [subgraph() if depth < 3 and chance.random() < 0.3 else node()
                for _ in range(chance.randrange(2, 4))]
        return " -- ".join(ends) + chance.choice(["", cost(), "[color=red]" + cost()])

    kinds = [node, edge, edge, lambda: "edge " + cost(), lambda: "rank=same"]
    kinds += [subgraph] * (depth < 3)
    return "".join(chance.choice(kinds)() + chance.choice(["; ", "\n", " /* -- */ ", " // }\n"])
                   for _ in range(chance.randrange(1, 4 if depth else 8)))


@pytest.mark.skipif(not shutil.which("gvpr"), reason="Graphviz is not installed")
def test_random_graphs_are_read_as_graphviz_reads_them(tmp_path):
    program = r'N { printf("%s\n", name) } E { printf("%s %s %s\n", tail.name, head.name, cost) }'
    for seed in range(120):
        chance = random.Random(seed)
        text = f"{'strict ' * (seed % 2)}graph {{ x -- y [cost=5]\n{random_statements(chance, 0)}}}"
        printed = subprocess.check_output(["gvpr", program, write(tmp_path, text)], text=True)
        rows = [line.split() for line in printed.splitlines()]
        links = [(*sorted(row[:2]), *[int((row + [1])[2])] * 2) for row in rows
                 if len(row) > 1 and row[0] != row[1]]
        reading = read(tmp_path, text)
        assert set(reading.routers) == {row[0] for row in rows if len(row) == 1}, text
        assert reading.costs() == sorted(links), text


@pytest.mark.skipif(not shutil.which("dot"), reason="Graphviz is not installed")
def test_graphvizs_own_output_keeps_costs_and_gains_places(tmp_path):
    text = 'graph { subgraph cluster_a { label=West; a -- b [label=3] } b -- "c d" [label=4] }'
    reading = read(tmp_path, subprocess.check_output(["dot", "-Txdot"], input=text.encode()))
    assert reading.summary() == "a-b 3, b-c d 4"
    assert reading.routers["a"]["y"] > reading.routers["b"]["y"] > reading.routers["c d"]["y"]
