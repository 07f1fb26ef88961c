"""The calls that change a plan, and the paging of the routes that a change affects."""

import collections

import pytest

from harness.web_client import capped_server, ring, topology, upload

EFFECTS = ("lost", "gained", "longer", "shorter", "rerouted")


@pytest.fixture(scope="module")
def server():
    with capped_server() as running:
        yield running


def test_one_of_two_parallel_links_changes_and_stays_cut(server):
    plan = topology(2, [(0, 1, 1), (1, 0, 2)])

    def change(kind, **members):
        nonlocal plan
        plan = server.call("change", topology=plan, kind=kind, **members)["topology"]
        return [(link["cost"], link.get("cut", False)) for link in plan["links"]]

    ends = ["r0", "r1"]
    assert change("cut", routers=ends, nth=2) == [(1, False), (2, True)]
    assert change("cost", routers=ends, nth=2, costs=["7"]) == [(1, False), (7, True)]
    assert change("add-link", routers=ends, costs=[2.5]) == [(1, False), (7, True), (2.5, False)]
    change("group", routers=ends, nth=1, group="duct")
    assert change("cut-group", group="duct") == [(1, True), (7, True), (2.5, False)]
    change("capacity", routers=ends, nth=3, costs=["10G"])
    assert [link.get("capacity") for link in plan["links"]] == [None, None, 1e10]
    change("drain", routers=["r1"])
    assert plan["routers"][1]["overloaded"]
    assert change("link", routers=ends, costs=["4"]) == [(4, False)] * 3

    # Taken as 0, any of these would cut all three.
    for nth in ("2", -1, 1.5, 4):
        request = {"topology": plan, "kind": "cut", "routers": ends, "nth": nth}
        assert ("they have 3" if nth == 4 else '"nth"') in server.refusal("change", request)


def test_every_affected_route_can_be_reached(server):
    size = 40
    before = ring(size)
    changed = server.call("change", topology=before, kind="cut", routers=["r0", f"r{size - 1}"])
    # The ring has become a line.
    expected = {(f"r{a}", f"r{b}"): "longer" if abs(a - b) > size / 2 else "rerouted"
                for a in range(size) for b in range(size) if abs(a - b) >= size / 2}
    assert changed["impact"]["total"] == len(expected) > 400
    assert len(changed["impact"]["routes"]) == 100

    def listed(**members):
        rows = []
        while True:
            page = server.call("impact", before=before, topology=changed["topology"],
                               offset=len(rows), limit=37, **members)
            if not page["routes"]:
                assert page["total"] == len(rows)
                return [((row["router"], row["destination"]), row["effect"]) for row in rows]
            rows += page["routes"]

    assert listed() == list(expected.items())
    assert listed(effect="rerouted") == [row for row in expected.items() if row[1] == "rerouted"]
    assert listed(**{"from": "r3"}) == [row for row in expected.items() if row[0][0] == "r3"]
    assert listed(to="r39", effect="longer") == [
        row for row in expected.items() if row[0][1] == "r39" and row[1] == "longer"]
    counts = collections.Counter(expected.values())
    assert [changed["impact"][effect] for effect in EFFECTS] == [counts[name] for name in EFFECTS]


@pytest.mark.parametrize("members, words", [
    ({"effect": "worse"}, "an effect is"),
    ({"from": "r9"}, 'no router "r9"'),
    ({"limit": 1001}, "from 0 to 1000"),
    ({"offset": "3"}, '"offset" must be a whole number'),
    ({"before": ring(6)}, "does not come from"),
])
def test_a_page_that_cannot_be_given(server, members, words):
    assert words in server.refusal("impact", {"before": ring(5), "topology": ring(5)} | members)


def test_a_file_is_opened_again_with_another_cost(tmp_path):
    content = b"from,to,metric,delay\nA,B,10,3\n"
    (tmp_path / "net.csv").write_bytes(content)
    with capped_server(tmp_path / "net.csv") as server:
        first = server.call("start")["file"]
        assert (first["weight"], first["topology"]["links"][0]["cost"]) == ("metric", 10)
        assert "delay" in first["weights"]
        for files in [], [upload("net.csv", content)]:
            again = server.call("open", files=files, weight="delay")
            assert (again["weight"], again["topology"]["links"][0]["cost"]) == ("delay", 3)
        assert "speed" in server.refusal("open", {"weight": "speed"})
