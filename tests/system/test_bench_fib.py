"""spate-bench lookup and update, as a user runs them. Rates are checked for sense, not speed."""

import bz2
import gzip
import json
import lzma
import subprocess

import pytest

from harness import program, public_data

IPV4 = "0.0.0.0/0\n10.0.0.0/8\n10.1.0.0/16\n10.1.2.128/25\n255.255.255.255/32\n"
IPV6 = "::/0\n2001:db8::/32\n2001:db8:1::/48\n2001:db8:1:2::/64\n2001:db8:1:2::3/128\n"


def bench(*arguments):
    return subprocess.run([program("spate-bench"), *map(str, arguments)], text=True,
                          capture_output=True, timeout=300, check=False)


def results(*arguments):
    done = bench("--json", *arguments, "--rounds", 1)
    assert done.returncode == 0, done.stderr
    rows = json.loads(done.stdout)["results"]
    assert rows and all(row["rate"] > 0 and row["mismatches"] == 0 for row in rows), rows
    return rows, done.stderr


def test_every_engine_agrees_on_compressed_tables(tmp_path):
    (tmp_path / "a").write_bytes(gzip.compress(IPV4.encode()))
    (tmp_path / "b").write_bytes(bz2.compress(IPV6.encode()))
    (tmp_path / "c").write_bytes(lzma.compress(b"10.0.0.0/8\n10.1.2.3/16\n"))
    tables = [word for name in "abc" for word in ("--table", tmp_path / name)]
    rows, messages = results("lookup", *tables, "--traffic", "per-prefix")

    for family in "ipv4", "ipv6":
        engines = {row["engine"]: row for row in rows if row["family"] == family}
        assert {"spate", "rte_fib", "rte_lpm", "floor"} <= engines.keys()
        assert engines["spate"]["prefixes"] == 5
    assert "1 ipv4 prefix has host bits" in messages
    assert "2 ipv4 prefixes have been repeated" in messages


def test_a_collectors_dump():
    rows, _ = results("lookup", "--table", public_data("tables/rv-20151101-v6.mrt.xz"))
    assert {(row["traffic"], row["prefixes"]) for row in rows} == {("per-prefix", 6870),
                                                                   ("zipf", 6870)}


def test_updates_leave_the_table_right():
    rows, _ = results("update", "--scale", 0.02, "--family", "ipv4")
    assert {"load", "update", "default-route"} <= {row["traffic"] for row in rows}


@pytest.mark.parametrize("content, complaint", [
    (b"10.0.0.0/8\n10.0.0.0/88\n", "table:2: "),
    (gzip.compress(IPV4.encode())[:-12], "offset"),
    (lzma.compress(IPV4.encode())[:40], "offset"),
    (b"", "no prefix"),
], ids=["line", "gzip", "xz", "empty"])
def test_a_bad_table_is_bad_input(tmp_path, content, complaint):
    (tmp_path / "table").write_bytes(content)
    done = bench("lookup", "--json", "--table", tmp_path / "table")
    assert (done.returncode, done.stdout) == (2, "")
    assert complaint in done.stderr


@pytest.mark.parametrize("arguments, complaint", [
    (["lokup"], 'did you mean "lookup"'),
    (["lookup", "--table"], "--table needs a value"),
    (["lookup", "table.txt"], "--table FILE"),
    (["lookup", "--rounds", "0"], "--rounds needs"),
    (["update", "--burst", "48"], "--burst needs"),
    (["lookup", "--family", "ipv6", "--traffic", "uniform"], "IPv4 only"),
])
def test_wrong_usage(arguments, complaint):
    done = bench(*arguments)
    assert done.returncode == 2
    assert complaint in done.stderr
