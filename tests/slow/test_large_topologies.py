"""Text topologies at and past their limits, in 1 GiB of address space: read or refused."""

import itertools
import json

import pytest

from harness.capped import accepted, refused

LIMIT = 64 << 20
LETTERS = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789"


def names(length):
    return map("".join, itertools.product(LETTERS, repeat=length))


def pairs(count):
    return itertools.islice(itertools.combinations(names(2), 2), count)


def fill(line, head=""):
    return [head, line * ((LIMIT - len(head)) // len(line))]


def matrix(size, cell):
    return (" ".join("0" if row == column else cell(row, column) for column in range(size)) + "\n"
            for row in range(size))


def ring(routers, steps):
    named = list(itertools.islice(names(4), routers))
    return (f"{name} {named[(i + step) % routers]} {step}\n"
            for step in range(1, steps + 1) for i, name in enumerate(named))


def headed(header, lines):
    return itertools.chain([header + "\n"], lines)


READ = {
    "most routers and links": (lambda: ring(1_000_000, 4), 4_000_000),
    "both directions": (lambda: (f"{a} {b} 1\n{b} {a} 2\n" for a, b in pairs(4_000_000)),
                        4_000_000),
    "parallel": (lambda: ["a b 1\n" * 4_000_000, "b a 2\n" * 4_000_000], 4_000_000),
    "inventory": (lambda: headed("device_a,port_a,device_b,port_b,cost,capacity,srlg", (
        f"{a},{i},{b},{i},1,{i + 1},{i % 1000}\n" for i, (a, b) in enumerate(pairs(990_000)))),
        990_000),
    "full matrix": (lambda: matrix(2828, lambda row, column: "7"), 2828 * 2827 // 2),
    "sparse matrix": (lambda: matrix(5700, lambda row, column: "01"[abs(row - column) == 1]), 5699),
    "empty cells": (lambda: fill("a,b,1" + "," * 16000 + "\n"), LIMIT // 16006),
    "networkx": (lambda: fill("a b {'weight':1}\n"), LIMIT // 17),
    "lan": (lambda: (f"r{i} lan:x 1\n" for i in range(2828)), 2828 * 2827 // 2),
    "gml": (lambda: ["graph [ node [ id 0 ] node [ id 1 ]\n",
                     "edge[source 0 target 1 w 1]" * 2_400_000, "]"], 2_400_000),
}

REFUSED = {
    "bytes": (lambda: ["a b 1\n" * (LIMIT // 6 + 1)], f"limit of {LIMIT}"),
    "routers": (lambda: ring(1_000_001, 1), "limit of 1000000"),
    "links": (lambda: (f"{a} {b} 1\n" for a, b in pairs(7_000_000)), "limit of 4000000"),
    "lines": (lambda: fill("a b\n"), "limit of 4000000"),
    "lone cells": (lambda: fill("a\n"), "limit of 4000000"),
    "one line": (lambda: fill("a "), "limit of 16384"),
    "one name": (lambda: ["a b 1\nb c 1\n", "a" * (LIMIT - 20), " b 1\n"], "limit of 255"),
    "quotes": (lambda: fill('"a,b,1\n', "from,to,cost\n"), "limit of 4000000"),
    "matrix": (lambda: matrix(5700, lambda row, column: "7"), "limit of 4000000"),
    "adjacency": (lambda: fill("a" + " b" * 16000 + "\n", "# GMT now\n"), "limit of 4000000"),
    "lan": (lambda: (f"r{i} lan:x 1\n" for i in range(900_000)), "limit of 4000000"),
    "lan with groups": (lambda: headed("router,lan,srlg", (
        f"r{i},x,{i:0200}\n" for i in range(2800))), "limit of"),
    "capacities": (lambda: headed("from,to,capacity", (
        f"a,b,{i + 1}\n" for i in range(4_000_000))), "limit of 1000000"),
    "groups": (lambda: headed("from,to,srlg", (
        f"a,b,{i}\n" for i in range(4_000_000))), "limit of"),
    "everything": (lambda: headed("from,to,bw,srlg", itertools.chain(
        (f"{name},a,{i},{name}\n" for i, name in zip(range(1, 999_000), names(4))),
        ["a,b\n" * 6_990_000])), "limit of"),
    "attributes": (lambda: (f"a b {{'k{i}': 1}}\n" for i in range(2000)), "limit of 1000"),
    "dimacs": (lambda: ["p sp 4000000000 1\n"], "limit of 1000000"),
}


def write(path, lines):
    with open(path, "w") as file:
        file.writelines(lines)
    return path


@pytest.fixture
def path(tmp_path):
    yield tmp_path / "links"
    (tmp_path / "links").unlink()


@pytest.mark.parametrize("case", READ)
def test_read(path, case):
    lines, links = READ[case]
    done = accepted("spate", "sim", write(path, lines()), "info", "--json")
    assert json.loads(done.stdout)["links"] == links


@pytest.mark.parametrize("case", REFUSED)
def test_refused(path, case):
    lines, cause = REFUSED[case]
    assert cause in refused("spate", "sim", write(path, lines()), "info")


def test_folder_of_most_files(tmp_path):
    files, steps = 100_000, [*range(-35, 0), *range(1, 36)]
    for i in range(files):
        neighbors = (f"r{(i + step) % files} 1\n" for step in steps)
        write(tmp_path / f"r{i}", headed(str(len(steps)), neighbors))
    done = accepted("spate", "sim", tmp_path, "info", "--json")
    assert json.loads(done.stdout)["routers"] == files
    write(tmp_path / "more", ["0\n"])
    assert "limit of 100000" in refused("spate", "sim", tmp_path, "info")
    for file in tmp_path.iterdir():
        file.unlink()


def test_folder_of_too_many_links(tmp_path):
    for name in "abcd":
        write(tmp_path / name, ["4000000\n", "e 1\n" * 4_000_000])
    assert "limit of 4000000" in refused("spate", "sim", tmp_path, "info")
