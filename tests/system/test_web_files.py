"""Files dropped on the page, and what it says of those that are too large."""

import gzip
import json

import pytest

from harness.lab import EXAMPLES
from harness.web_client import ring, topology

MIB = 1 << 20


def drop(page, *paths):
    """As the desktop does it, so a folder arrives as a folder."""
    data = {"items": [], "files": list(map(str, paths)), "dragOperationsMask": 1}
    for step in "dragEnter", "dragOver", "drop":
        page.driver.execute_cdp_cmd("Input.dispatchDragEvent",
                                    {"type": step, "x": 400, "y": 400, "data": data})


@pytest.fixture
def europe(page):
    with page.showing(EXAMPLES / "europe.txt", text="6 routers, 8 links"):
        yield page


@pytest.fixture
def folder(tmp_path):
    routers = tmp_path / "routers"
    routers.mkdir()
    for name, others in ("A", "B"), ("B", "AC"), ("C", "B"):
        lines = [str(len(others)), *(f"{other} 2 5000" for other in others)]
        (routers / f"config{name}.txt").write_text("\n".join(lines))
    (routers / "README.md").write_text("Three routers in a line.\n")
    return routers


def test_a_dropped_file_opens(page, tmp_path):
    (tmp_path / "net.csv.gz").write_bytes(gzip.compress(b"A,B,1\nB,C,2\n"))
    (tmp_path / "empty").touch()
    with page.showing("--run-dir", tmp_path, ready="#welcome", text="Drop a file") as url:
        drop(page, tmp_path / "net.csv.gz")
        page.expect("#summary", "3 routers, 2 links")
        assert page.text("#title") == "net.csv.gz" and page.driver.current_url == url
        drop(page, tmp_path / "empty")
        page.expect("#message", "empty: ")
        assert set(page.on_screen()) == set("ABC")


def test_the_files_of_a_folder_are_one_network(europe, folder):
    drop(europe, folder / "configA.txt")
    europe.expect("#message", "this file describes one router")
    drop(europe, *folder.iterdir())
    europe.expect("#summary", "3 routers, 2 links")


def test_a_dropped_folder_opens(europe, folder):
    (folder / "old").mkdir()
    (folder / "old/configZ.txt").write_text("1\nA 1 5000\n")
    drop(europe, folder)
    europe.expect("#summary", "3 routers, 2 links")


def test_a_file_past_a_limit_leaves_the_plan(europe, tmp_path):
    for content, words in (
        (json.dumps(ring(3)).ljust(11 * MIB + 1).encode(), "files of up to 11 MiB"),
        (gzip.compress(b" " * (64 * MIB + 1), 1), "limit"),
        (json.dumps(ring(5001)).encode(), "this network has 5001 and 5001"),
        (json.dumps(topology(2, [(0, 1, 1)] * 25001)).encode(), "this network has 2 and 25001"),
    ):
        (tmp_path / "large").write_bytes(content)
        drop(europe, tmp_path / "large")
        europe.expect("#message", words)
        assert europe.text("#summary") == "6 routers, 8 links"

    (tmp_path / "largest").write_text(json.dumps(ring(3)).ljust(11 * MIB))
    drop(europe, tmp_path / "largest")
    europe.expect("#summary", "3 routers, 3 links")


def test_the_most_routers_are_drawn_but_their_failures_are_not_ranked(europe, tmp_path):
    largest = ring(5000)
    for number, router in enumerate(largest["routers"]):
        router |= {"x": number % 70, "y": number // 70}
    (tmp_path / "ring.json").write_text(json.dumps(largest))
    drop(europe, tmp_path / "ring.json")
    europe.expect("#summary", "5,000 routers, 5,000 links")
    europe.press("Failures")
    europe.expect("#panel", "spate sim TOPOLOGY failures")
