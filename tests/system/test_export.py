"""`show topology` on real routers. What the simulator makes of it is judged by their kernels."""

import json

import pytest

from harness import wait_for
from harness.frr import set_levels
from harness.lab import sim, spate


def add(net, name, engine, levels, area="49.0001"):
    router = net.router(name, engine)
    set_levels(router, levels)
    router.area = area
    return router


def join(net, a, b, metrics=(10, 10), lines=()):
    link = net.link(a, b, lines)
    for port, metric in zip(link.ports, metrics):
        port.lines.append(f"isis metric {metric}")
    return link


def export(router, folder):
    path = folder / "export.json"
    path.write_text(json.dumps(router.show("topology")))
    return path


def links_of(path):
    """(ends, costs, level) as the simulator has read them, with the ends in order."""
    saved = path.with_suffix(".saved")
    spate("sim", path, "--save", saved)
    found = []
    for link in json.loads(saved.read_text())["links"]:
        ends, costs = zip(*sorted([(link["from"], link["cost"]),
                                   (link["to"], link.get("reverse_cost", link["cost"]))]))
        found.append((" ".join(ends), costs, link.get("level", 0)))
    return sorted(found)


def kernel_next_hops(router, other):
    found = router.run("ip", "-j", "route", "get", "fibmatch", other.loopback(4), check=False)
    owners = {port.address(4): port.node.name for own in router.ports for port in own.link.ports}
    return sorted({owners[hop["gateway"]] for route in json.loads(found.stdout or "[]")
                   for hop in route.get("nexthops", [route]) if "gateway" in hop})


def wait_for_agreement(net, exporter, folder, links):
    def agreed():
        path = export(exporter, folder)
        assert links_of(path) == sorted(links)
        for router in net.routers:
            routes = sim(path, "routes", router.name)["routes"]
            assert {route["destination"]: sorted(route["next_hops"]) for route in routes} == {
                other.name: kernel_next_hops(router, other)
                for other in net.routers if other is not router}, router.name
        return path

    return wait_for(agreed, "the export to give every kernel's routes", 90)


def test_two_levels_with_parallel_links_and_a_lan(net, tmp_path):
    west, east = add(net, "west", "kernel", "level-1-2"), add(net, "east", "kernel", "level-1-2")
    edge, leaf = add(net, "edge", "frr", "level-1"), add(net, "leaf", "kernel", "level-1")
    core = add(net, "core", "frr", "level-2-only", "49.0002")
    far = add(net, "far", "kernel", "level-2-only", "49.0003")
    net.lan(west, east, edge)[edge].lines.append("isis priority 100")  # a DIS for level 1 alone
    join(net, edge, leaf, (5, 40)), join(net, edge, leaf, (30, 7))
    join(net, west, east, (20, 20), ["isis circuit-type level-1-2"])[west].lines.append(
        "isis metric level-2 3")
    join(net, west, core, (50, 50)), join(net, east, core, (1, 1))
    join(net, core, far), join(net, core, far), join(net, west, far, (16777215, 9))
    net.start()
    path = wait_for_agreement(net, west, tmp_path, [
        ("east west", (10, 10), 0), ("east edge", (10, 10), 1), ("edge west", (10, 10), 1),
        ("edge leaf", (5, 40), 1), ("edge leaf", (30, 7), 1), ("east west", (20, 20), 0),
        ("core west", (50, 50), 2), ("core east", (1, 1), 2),
        ("core far", (10, 10), 2), ("core far", (10, 10), 2), ("far west", (9, 16777215), 2)])

    document = json.loads(path.read_text())
    assert not any("assumed" in link for link in document["links"])
    assert {row["name"]: (row["area"], row["level"]) for row in document["routers"]
            if not row.get("lan")} == {
        router.name: (router.area, level)
        for router, level in zip(net.routers, ["1-2", "1-2", "1", "1", "2", "2"])}
    assert any("two levels" in note for note in sim(path, "info")["notes"])
    assert sorted(sim(path, "info", "--level", 1)["names"]) == ["east", "edge", "leaf", "west"]
    assert sim(path, "path", "west", "east", "--level", 2)["cost"] == 3
    assert sim(path, "path", "west", "east")["cost"] == 10
    out = sim(path, "path", "leaf", "far")
    assert (out["level"], out["metric"], out["cost"], out["highest_cost"]) \
        == ("default", 17, 28, 31)
    assert not [row for row in sim(path, "failures")["failures"]
                if row["kind"] == "link" and row["disconnected"]]


@pytest.mark.parametrize("engine", ["kernel", "frr"])
def test_a_doubled_link_is_no_single_point_of_failure(net, tmp_path, engine):
    a, b, c = (add(net, name, kind, "level-1-2")
               for name, kind in (("a", "kernel"), ("b", engine), ("c", engine)))
    join(net, a, b), join(net, b, c)
    spare = join(net, b, c)
    net.start()
    single, double = ("a b", (10, 10), 0), ("b c", (10, 10), 0)
    path = wait_for_agreement(net, a, tmp_path, [single, double, double])
    assert [sorted(row["routers"]) for row in sim(path, "failures")["failures"]
            if row["kind"] == "link" and row["disconnected"]] == [["a", "b"]]
    assert not any("two levels" in note for note in sim(path, "info")["notes"])
    spare.down()
    wait_for_agreement(net, a, tmp_path, [single, double])


def test_fragments_are_read_and_purges_are_not(net, tmp_path):
    a, b, c = (net.router(name) for name in "abc")
    b.isis_lines += ["lsp-mtu 128", "set-overload-bit"]
    join(net, a, b)
    for metric in range(1, 13):
        join(net, b, c, (metric, 20 - metric))
    net.start()
    wanted = [("a b", (10, 10), 2)] + [("b c", (each, 20 - each), 2) for each in range(1, 13)]
    wait_for(lambda: links_of(export(a, tmp_path)) == wanted, "every link")
    assert sum(row["hostname"] == "b" for row in a.show("database")["database"]) > 2
    assert sim(export(a, tmp_path), "path", "a", "c")["cost"] is None

    def exported():
        return {row["id"] for row in a.show("topology")["routers"]}

    def purge_an_id():
        """A busy neighbour reads the last hello first, and then ignores the purge."""
        c.system_id = f"0000.0000.{int(c.system_id[-4:], 16) + 1:04x}"
        c.reload()
        wait_for(lambda: c.system_id in exported(), "the new ID")
        return {row["lsp_id"][:14] for row in a.show("database")["database"]
                if row["purged"] and row["lsp_id"].endswith(".00-00")}

    purged = wait_for(purge_an_id, "an old ID to be purged", timeout=60)
    assert not purged & exported() and {a.system_id, b.system_id} < exported()


LONG = "n" * 255


@pytest.mark.parametrize("names", [
    ["\\x01" * 255, "b"], [LONG, LONG], [LONG + "1", LONG + "2"], ["é" * 128, "é" * 128], ["", " "],
    ["a", "a", "a#0000.0000.0001"], ["a#0000.0000.0002", "a", "a"], ["0000.0000.0002", ""],
    ["\x1b" * 200, "\u202e" * 80], ["\u200b", "\u00a0"]])
def test_no_hostname_spoils_an_export_of_the_release(tmp_path, names):
    ids = [f"0000.0000.{number + 1:04}" for number in range(len(names))]
    links = [{"from": a, "to": b, "cost": 10} for a in ids for b in ids if a != b]
    path = tmp_path / "export.json"
    path.write_text(json.dumps({
        "routers": [{"id": id, "name": name} for id, name in zip(ids, names)], "links": links,
        "format": "spate-topology", "version": 1, "directed": True, "self": ids[0]}))
    read = sim(path, "info")["names"]
    assert len(set(read)) == len(names) and all(0 < len(name.encode()) <= 255 for name in read)
    assert sim(path, "path", read[0], read[1])["cost"] == 10


def test_a_change_is_judged_by_the_levels(tmp_path):
    """The short way from a to b is at level 2, so it is taken only once the area has split."""
    path = tmp_path / "areas.json"
    path.write_text(json.dumps({"format": "spate-topology", "version": 1, "routers": [
        {"name": "a", "area": "1"}, {"name": "b", "area": "1"}, {"name": "c", "area": "2"},
        {"name": "d", "area": "1", "level": "1"}], "links": [
        {"from": start, "to": end, "cost": cost}
        for start, end, cost in ("ad9", "db9", "ac1", "cb1")]}))
    [change] = sim(path, "changes", "a", "b", "--cut", "d,b")["changes"]
    assert [(row["effect"], row["old_cost"], row["cost"], row["next_hops"])
            for row in change["routes"]] == [("shorter", 18, 2, ["c"])]
    assert sim(path, "path", "d", "c")["count"] == 2
    assert sim(path, "path", "d", "c", "--drain", "a")["paths"] == [["d", "b", "c"]]
    assert sim(path, "path", "c", "d", "--drain", "a")["paths"] == [["c", "b", "d"]]
    assert sim(path, "routes", "d", "--down", "c", "--cut", "d,b")["unreachable"] == ["b", "c"]
