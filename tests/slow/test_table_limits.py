"""The largest tables that the benchmarks take, in 1 GiB."""

import gzip

from harness.capped import refused, run_capped

MOST_PREFIXES = 16_000_000


def test_the_most_prefixes(tmp_path):
    table, one_more = tmp_path / "table", tmp_path / "one-more"
    with open(table, "w") as out:
        for block in range(MOST_PREFIXES // 250):
            # A little over half of one family makes its array double once more.
            start = f"10.{block >> 8}.{block & 255}." if block < 33600 else f"2001:db8:{block:x}::"
            out.writelines(f"{start}{host}/{32 if block < 33600 else 128}\n" for host in range(250))
    one_more.write_text("198.18.0.0/15\n")
    assert "more prefixes than the limit of 16000000" in refused(
        "spate-bench", "lookup", "--table", table, "--table", one_more)

    done = run_capped("spate-bench", "lookup", "--table", table)
    assert "16000000 prefixes read" in done.stderr and "DPDK did not start with" in done.stderr


def test_the_most_bytes(tmp_path):
    comment = gzip.compress(b"#" * ((1 << 20) - 1) + b"\n")
    (tmp_path / "table").write_bytes(gzip.compress(b"198.18.0.0/15\n") + comment * 8192)
    assert "expands to more than the limit" in refused("spate-bench", "lookup", "--table",
                                                       tmp_path / "table")
