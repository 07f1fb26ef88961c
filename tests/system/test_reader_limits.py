"""Each limit of the GraphML, DOT and YAML readers in 1 GiB: read just below it, refused past it."""

import json
import re

import pytest

from harness.capped import accepted, refused

MIB = 1 << 20
CLAB = "topology:\n  nodes: {a: , b: }\n"


def names(count, prefix="n", between=" "):
    return between.join(f"{prefix}{i}" for i in range(count))


def graphml(body, keys=""):
    return f'<graphml>{keys}<graph>\n<node id="a"/><node id="b"/>{body}</graph></graphml>'


def keys(count):
    return "".join(f'<key id="k{i}" for="edge"><default>x</default></key>' for i in range(count))


def laughs(levels):
    return CLAB + "x0: &x0 [lol, lol]\n" + "".join(
        f"x{i + 1}: &x{i + 1} [*x{i}, *x{i}]\n" for i in range(levels))


def components(levels):
    return "module: [isis]\nnodes: {a: {include: c0}}\ncomponents:\n" + "".join(
        f"  c{i}: {{nodes: {{l: {{include: c{i + 1}}}, r: {{include: c{i + 1}}}}}}}\n"
        for i in range(levels)) + f"  c{levels}: {{nodes: [x]}}\n"


def groups(levels):
    return "module: [isis]\nnodes: [g0]\ngroups:\n" + "".join(
        f"  g{i + 1}: [g{i}]\n" for i in range(levels))


def chain(count):
    return "topology:\n nodes:\n" + "".join(f"  {i:x}:\n" for i in range(count)) + " links:\n" \
        + "".join(f" - endpoints: [{i:x},{i + 1:x}]\n" for i in range(count - 1))


# What makes the file, a size that is read, one that is refused, and the limit in the message.
LIMITS = {
    "dot product": (lambda n: f"strict digraph {{ {{{names(1000)}}} -> {{{names(n, 'm')}}} }}",
                    1000, 1001, "limit of 1000000"),
    "dot nesting": (lambda n: "graph {" + "{" * n + "a" + "}" * n + "}", 31, 32, "limit of 32"),
    "dot subgraphs": (lambda n: "graph {" + "{a}" * n + "}", 100000, 100001, "limit of 100000"),
    "dot attributes": (lambda n: f"graph {{ a [{names(n, 'k', '=1 ')}=1] }}",
                       100, 101, "limit of 100"),
    "dot settings": (lambda n: "graph { a " + "[k=1]" * n + "}", 3999999, 4000001,
                     "limit of 4000000"),
    "dot defaults": (lambda n: f"graph {{ edge [{names(99, 'pos', '=x ')}=x] "
                     f"{{{names(1000)}}} -- {{{names(n, 'm')}}} }}", 79, 81, "limit of 8000000"),
    "dot members": (lambda n: "graph {" + "{" * 30 + names(100000) + "}" * 30 + " a" * n + "}",
                    4800000, 5000000, "limit of 8000000"),
    "dot text": (lambda n: 'graph { a [tooltip="' + "x" * n + '"] }', MIB, MIB + 1, "1 MiB"),
    "graphml nesting": (lambda n: graphml("<x>" * n + "</x>" * n), 30, 31, "limit of 32"),
    "graphml keys": (lambda n: graphml("", keys(n)), 1000, 1001, "limit of 1000"),
    "graphml defaults": (lambda n: graphml('<edge source="a" target="b"/>' * n, keys(1000)),
                         7990, 8001, "limit of 8000000"),
    "graphml names": (lambda n: graphml("<" + names(n, "x", "/><") + "/>"), 500000, 2500000,
                      "limit of 128 MiB"),
    "yaml size": (lambda n: CLAB + "#" * (n - len(CLAB)), 16 * MIB, 16 * MIB + 1, "16 MiB"),
    "yaml nesting": (lambda n: CLAB + "x: " + "[" * n + "]" * n, 31, 32, "limit of 32"),
    "yaml flow": (lambda n: CLAB + "x: " + "[" * n + "]" * n, 1, 7 * MIB, "limit of 32"),
    "yaml dotted key": (lambda n: "module: [isis]\nnodes: [a]\n" + "x." * n + "x: 1", 31, 32,
                        "limit of 32"),
    "yaml aliases": (laughs, 17, 100, "limit of 2000000"),
    "yaml values": (chain, 399000, 401000, "limit of 2000000"),
    "netlab components": (components, 15, 30, "limit of 2000000"),
    "netlab groups": (groups, 32, 33, "limit of 32"),
    "netlab fabric": (lambda n: f"plugin: [fabric]\nfabric: {{spines: {n}, leafs: 1000}}",
                      390, 1000, "limit of 2000000"),
    "netlab LAN": (lambda n: f"nodes: [{names(n, 'n', ',')}]\nlinks: [{names(n, 'n', '-')}]",
                   2828, 2829, "limit of 4000000"),
}


@pytest.mark.parametrize("limit", LIMITS)
def test_limit(tmp_path, limit):
    make, below, past, message = LIMITS[limit]
    path = tmp_path / "f"
    path.write_text(make(past))
    error = refused("spate", "sim", path, "info")
    assert message in error
    assert re.search(r"/f:\d+: ", error) or limit == "netlab LAN"
    path.write_text(make(below))
    assert json.loads(accepted("spate", "sim", path, "info", "--json").stdout)["routers"]


@pytest.mark.parametrize("text, message", [
    ('<!DOCTYPE graphml [<!ENTITY e0 "lol">' + "".join(
        f'<!ENTITY e{i + 1} "{f"&e{i};" * 10}">' for i in range(9)) + "]>" + graphml("&e9;"),
     "declares entities"),
    ("%TAG !a! tag:a\n---\n" + CLAB, "%TAG"),
    ("module: [isis]\nnodes: {a: {include: c}}\ncomponents: {c: {nodes: {a: {include: c}}}}",
     "limit of 32"),
    ("module: [isis]\nnodes: [a]\ngroups: {g: [h, h], h: [g, g]}", "limit of"),
], ids=["entities", "tags", "component in itself", "group in itself"])
def test_what_would_grow_without_end_is_refused(tmp_path, text, message):
    (tmp_path / "f").write_text(text)
    assert message in refused("spate", "sim", tmp_path / "f", "info")
