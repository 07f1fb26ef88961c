"""The benchmarks' tables as other programs write them, and the limits of their readers."""

import gzip
import ipaddress
import json
import lzma
import re
import subprocess

import pytest

from harness import program, public_data, wait_for
from harness.capped import refused

MEBIBYTE = 1 << 20


def counts(*tables):
    """The new prefixes of each table. A last table that is missing ends the run before DPDK."""
    words = [word for table in (*tables, "/nonexistent") for word in ("--table", table)]
    messages = refused("spate-bench", "lookup", *words)
    assert "/nonexistent: cannot open" in messages, messages
    return [int(count) for count in re.findall(r": (\d+) prefix(?:es)? read", messages)]


def repeated_gzip(path, start, block, times):
    """Joined streams expand as one, so the block is compressed only once."""
    path.write_bytes(gzip.compress(start) + gzip.compress(block) * times)
    return path


@pytest.mark.parametrize("name, prefixes", [
    ("ip-route-default.txt", 3), ("ip-route-host.txt", 3), ("pfx2as.txt", 3),
    ("semicolon-table.csv", 3), ("bgpdump-m.txt", 2)])
def test_known_answers(name, prefixes):
    assert counts(public_data("misread/" + name)) == [prefixes]


def test_a_routers_tables_are_read_as_linux_and_spate_print_them(net, tmp_path):
    router, left, right = net.router("r1", "xdp"), net.host("left"), net.host("right")
    net.link(left, router), net.link(router, right)
    net.start()
    wait_for(lambda: left.reaches(right.address(4)) and left.reaches(right.address(6)), "a path")
    for family, prefix, host in (4, "198.19.8.0/24", "198.19.9.9"), (6, "2001:db8:8::/48", "::9"):
        first, second = left.address(family), right.address(family)
        router.ip(f"-{family} route add default via {first}")
        router.ip(f"route add {prefix} nexthop via {first} nexthop via {second}")
        router.ip(f"route add {host} via {first}")
        router.ip(f"route add {host} via {second} metric 2000")
    router.ip("route add blackhole 198.19.10.1")

    def check(text, prefixes):
        """The text has as many prefixes as the list, and the list adds none to it."""
        (tmp_path / "printed").write_text(text)
        (tmp_path / "plain").write_text("\n".join(prefixes))
        assert counts(tmp_path / "printed", tmp_path / "plain") == [len(set(prefixes)), 0], text

    defaults = {4: "0.0.0.0/0", 6: "::/0"}
    held = [str(ipaddress.ip_network(route["dst"].replace("default", defaults[family])))
            for family in defaults for route in router.ip_json(f"-{family} route")]
    for options in [], ["-d"], ["-o"], ["-j"], ["-j", "-p"]:
        check("".join(router.run("ip", *options, f"-{family}", "route").stdout
                      for family in defaults), held)

    def printed(what):
        """None unless the table stood still while it was printed."""
        before, text, after = (router.spate("show", what, *words).stdout
                               for words in (["--json"], [], ["--json"]))
        return before == after and "198.19.10.1/32" in text and (before, text)

    for what in "fib", "routes":
        document, text = wait_for(lambda: printed(what), f"show {what}")
        prefixes = [row["prefix"] for row in json.loads(document)[what]]
        check(text, prefixes)
        check(document, prefixes)


def test_bgpdump_prints_the_prefixes_of_the_dump(tmp_path):
    dump = public_data("tables/rv-20151101-v6.mrt.xz")
    (tmp_path / "dump").write_bytes(lzma.decompress(dump.read_bytes()))
    for option in "-m", "-M":
        with open(tmp_path / "text", "w") as text:
            subprocess.run(["bgpdump", "-q", option, tmp_path / "dump"], stdout=text, check=True)
        assert counts(tmp_path / "text", dump) == [6870, 0]


@pytest.mark.parametrize("benchmark", [["lookup"], ["forward", "--brief"]], ids=" ".join)
def test_results_say_what_was_read_and_skipped(tmp_path, benchmark):
    table = tmp_path / "table\x1b"
    table.write_text("Our <b>table\x07\nas;prefix\n1;198.18.0.0/16\n2;198.19.0.0/24\n")
    done = subprocess.run([program("spate-bench"), *benchmark, "--table", table, "--json",
                           "--rounds", "1", "--traffic", "per-prefix"],
                          capture_output=True, text=True, timeout=300, check=True)
    report = json.loads(done.stdout)
    assert {row["prefixes"] for row in report["results"]} == {2}
    assert report["skipped_lines"] == 2
    assert report["tables"][0]["skipped"] == [
        {"line": 1, "text": r"Our <b>table\x07", "reason": "a title"},
        {"line": 2, "text": "as;prefix", "reason": "a header"}]
    assert "2 prefixes read, 2 lines skipped" in done.stderr
    assert ":2: skipped a header: as;prefix" in done.stderr and "\x1b" not in done.stderr


@pytest.mark.parametrize("start, filling, complaint", [
    (b"198.18.0.0/16\n", b"wrong\n", ':2: "wrong" is not a prefix'),
    (b"prefix\n", b"wrong\n", ':2: "wrong" is not a prefix'),
    (b"198.18.0.0/16\n", b"\0", ":2: a zero byte"),
    (b"198.18.0.0/16\n", b"a", ":2: the line is longer than the limit of 1 MiB"),
    (b'[{"dst": "default", "flags": [', b"{},", ":1: an entry is longer than the limit of 1 MiB"),
    (b"[{}", b",{}", ":1: this is JSON, but"),
    (b'{"a":' + b"[" * 40, b"}", ":1: the JSON is nested deeper than the limit of 32"),
    (b"\0\0\0\0\0\x0d\0\x01\0\0\0\0" b"\0\0\0\0\0\x0d\0\x02\x04\0\0\x01", b"\0",
     "offset 12: the MRT record is longer than the limit of 64 MiB"),
], ids=["line", "title", "binary", "long line", "long entry", "entries", "nesting", "record"])
def test_four_gigabytes_that_are_wrong_early_are_refused_there(tmp_path, start, filling, complaint):
    table = repeated_gzip(tmp_path / "t", start, filling * (MEBIBYTE // len(filling)), 4096)
    assert complaint in refused("spate-bench", "lookup", "--table", table)


def test_the_longest_line_entry_and_record_are_read(tmp_path):
    (tmp_path / "line").write_text("198.18.0.0/16 ".ljust(MEBIBYTE, "a"))
    (tmp_path / "entry").write_text('[{"dst": "default", "a": [' + "{}," * 349000 + "{}]}]")
    route = b"\0\0\0\0\0\x0d\0\x02\0\0\0\x09\0\0\0\0\x10\xc6\x13\0\0"
    peers = b"\0\0\0\0\0\x0d\0\x01\x04\0\0\0"
    repeated_gzip(tmp_path / "record", route + peers, bytes(MEBIBYTE), 64)
    assert counts(tmp_path / "line", tmp_path / "entry", tmp_path / "record") == [1, 1, 1]


def test_a_table_may_be_larger_than_memory(tmp_path):
    lines = b"198.18.0.0/16\n198.19.0.0/16\n" + b"#" * (MEBIBYTE - 29) + b"\n"
    assert counts(repeated_gzip(tmp_path / "t", b"", lines, 1100)) == [2]
