"""In 1 GiB, the simulator answers or refuses, and a flood says whether it reached everyone."""

import itertools
import json

import networkx as nx
import pytest

from harness.capped import accepted, refused


@pytest.fixture
def network(tmp_path):
    def write(edges, cost=1):
        path = tmp_path / "network.txt"
        path.write_text("".join(f"r{a} r{b} {cost}\n" for a, b in edges))
        return path
    return write


def star(spokes):
    return ((0, spoke) for spoke in range(1, spokes + 1))


def line(routers):
    return itertools.pairwise(range(routers))


def answer(*words):
    return json.loads(accepted("spate", "sim", *words, "--json").stdout)


def test_a_cold_start_of_800_routers(network):
    flood = answer(network(nx.barabasi_albert_graph(800, 2, seed=1).edges), "flood", "--limit", 1)
    assert flood["converged"] and flood["reached"] == 800 and flood["new"] >= 800 * 799


def test_a_hub_with_more_links_than_adjacencies(network):
    done = accepted("spate", "sim", network(star(1099)), "flood", "r1", "--json")
    flood = json.loads(done.stdout)
    assert (flood["converged"], flood["converged_ms"]) == (False, None)
    assert (flood["reason"], flood["reached"], flood["reachable"]) \
        == ("adjacency_limit", 1025, 1100)
    heard = {event["to"] for event in flood["events"] if event["outcome"] == "new"}
    assert set(flood["unreached"]) == {f"r{n}" for n in range(1100)} - heard - {"r1"}
    assert '"r0" has 1099 links' in flood["message"] and "IS-IS" not in done.stderr


def test_routers_in_another_part_are_not_waited_for(network):
    path = network([(0, 1), (1, 2), (3, 4)])
    for origin, reachable in (["r0"], 3), ([], 5):
        flood = answer(path, "flood", *origin)
        assert (flood["converged"], flood["reached"], flood["reason"]) == (True, reachable, None)


@pytest.mark.parametrize("routers", [30, 120])
@pytest.mark.parametrize("loss", [60, 75, 90])
def test_a_lossy_flood_converges_only_if_all_have_the_news(network, routers, loss):
    path = network(line(routers))
    flood = answer(path, "flood", "r0", "--loss", loss, "--limit", 1000000)
    heard = {event["to"] for event in flood["events"]
             if event["outcome"] == "new" and event["origin"] == "r0"}
    assert {f"r{n}" for n in range(1, routers)} - heard == set(flood["unreached"])
    assert flood["reached"] == len(heard) + 1
    if flood["converged"]:
        assert len(heard) == routers - 1
    else:
        assert flood["reason"] == "loss" and flood["converged_ms"] is None
        text = accepted("spate", "sim", path, "flood", "r0", "--loss", loss).stdout
        assert flood["message"] in text and "converged" not in text
    assert loss < 90 or not flood["converged"]


@pytest.mark.parametrize("edges, words, cause", [
    (lambda: itertools.combinations(range(260), 2), ["flood"], "every link"),
    (lambda: itertools.combinations(range(400), 2), ["flood", "r0"], "limited to 40000 links"),
    (lambda: star(19000), ["flood", "r1"], "at one router"),
    (lambda: line(1501), ["flood"], "1500 from a cold start"),
    (lambda: line(30000), ["routes", "r0", "--paths"], "too large"),
    (lambda: star(30000), ["steps", "r0", "--limit", 1000000], "too large"),
    (lambda: nx.convert_node_labels_to_integers(nx.grid_2d_graph(100, 100)).edges,
     ["path", "r0", "r9999", "--limit", 1000000], "too large"),
])
def test_what_is_too_much_is_refused(network, edges, words, cause):
    assert cause in refused("spate", "sim", network(edges()), *words)


def test_a_ladder_on_which_each_router_has_one_more_next_hop(tmp_path):
    path = tmp_path / "ladder.txt"
    path.write_text("".join(f"root r{n} {n + 1}\nr{n} r{n + 1} 1\n" for n in range(50000)))
    for words in ["routes", "root"], ["steps", "root"], ["changes", "root", "--cut", "r1,r2"]:
        assert "equal-cost next hops" in refused("spate", "sim", path, *words)
    assert answer(path, "path", "root", "r49999")["count"] == 50000


def test_steps_from_a_large_hub(network):
    text = accepted("spate", "sim", network(star(200000)), "steps", "r0", "--limit", 1).stdout
    assert "and 199980 more" in text and "first 1 of 200001 steps" in text
