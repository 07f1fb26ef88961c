"""Loads, worst loads and the ranking of failures, against a naive calculation."""

import collections
import itertools
import json
import random

import pytest
from pytest import approx

from harness import public_data
from harness.lab import EXAMPLES, sim, spate
from harness.naive_loads import arcs_of, failures_of, loads_of, next_hops, random_network


def files(folder, network, demands):
    """The words that name a topology, as JSON or as text, and its demands."""
    (folder / "net").write_text(network if isinstance(network, str) else json.dumps(network))
    (folder / "demands").write_text("".join(f"{a},{b},{v}\n" for (a, b), v in demands.items()))
    return folder / "net", "--demands", folder / "demands"


def place(row):
    return row["from"], row["to"], row.get("link")


def key(failure):
    return failure["kind"], failure["name"]


def carried(answer, member="load"):
    return {place(row): row[member] for row in answer["links"] if row[member]}


def near(loads):
    return approx({at: float(load) for at, load in loads.items() if load}, rel=1e-9)


def check_worst(answer, network, demands):
    usual, lost = loads_of(network, demands)
    assert carried(answer) == near(usual)
    assert answer["undelivered"] == approx(sum(demands[pair] for pair in lost))
    assert {(row["from"], row["to"]) for row in answer["undelivered_demands"]} == lost
    failures = failures_of(network)
    outcomes = {name: loads_of(network, demands, *failure) for name, failure in failures.items()}
    assert sorted(map(key, answer["failures"])) == sorted(failures)

    capacities = {place(row): row["capacity"] for row in answer["links"]}
    for row in answer["links"]:
        worst = max(loads[place(row)] for loads, _ in [(usual, lost), *outcomes.values()])
        assert row["worst_load"] == approx(worst)
        assert row["worst_utilization_percent"] == approx(100 * worst / row["capacity"])
        assert (row["failure"] is None) == (worst == usual[place(row)])
        assert not row["failure"] or outcomes[key(row["failure"])][0][place(row)] == worst
    assert answer["fullest"]["utilization_percent"] \
        == max(row["worst_utilization_percent"] for row in answer["links"])
    for row in answer["failures"]:
        loads, now_lost = outcomes[key(row)]
        assert row["cut_off"] == approx(sum(demands[pair] for pair in now_lost - lost
                                            if not failures[key(row)][1] & set(pair)))
        risen = [100 * load / capacities[at] for at, load in loads.items() if load > usual[at]]
        assert (row["fills"] or {}).get("utilization_percent") == approx(max(risen, default=None))


@pytest.mark.parametrize("seed", range(25))
def test_random_networks(tmp_path, seed):
    network, demands = random_network(seed)
    words = files(tmp_path, network, demands)
    answer = sim(*words, "worst")
    check_worst(answer, network, demands)
    assert carried(sim(*words, "load")) == carried(answer)


@pytest.mark.parametrize("seed, size, least_cost", [(1, 70, 1), (2, 120, 1)] +
                         [(seed, 14, 0) for seed in range(12)])
def test_incremental_and_full_spf_agree(tmp_path, seed, size, least_cost):
    words = files(tmp_path, *random_network(seed, size, least_cost))
    fast, slow = sim(*words, "worst"), sim(*words, "worst", "--full-spf")
    assert carried(fast, "worst_load") == near(carried(slow, "worst_load"))
    assert {place(row): row["failure"] for row in fast["links"]} \
        == {place(row): row["failure"] for row in slow["links"]}
    assert {key(row): row["cut_off"] for row in fast["failures"]} \
        == approx({key(row): row["cut_off"] for row in slow["failures"]})


@pytest.mark.parametrize("seed", range(12))
def test_free_links_neither_loop_nor_lose(tmp_path, seed):
    network, demands = random_network(seed, 12, least_cost=0)
    target = next(iter(demands))[1]
    demands = {pair: volume for pair, volume in demands.items() if pair[1] == target}
    answer = sim(*files(tmp_path, network, demands), "load")
    costs, _ = next_hops(network, list(arcs_of(network)), target)
    balance = collections.Counter()
    for (a, b, _), load in carried(answer).items():
        balance.update({a: load, b: -load})
        assert load <= sum(demands.values()) * (1 + 1e-9)
    sent = {a: volume for (a, _), volume in demands.items() if a in costs}
    sent[target] = -sum(sent.values())
    assert {name: balance[name] for name in balance.keys() | sent} \
        == approx({name: sent.get(name, 0) for name in balance.keys() | sent}, abs=1e-6)


def test_a_free_link_that_cannot_loop_is_a_next_hop_like_any_other(tmp_path):
    links = [("a", "b", 0, 5), ("b", "c", 1, 1), ("c", "d", 1, 1), ("a", "d", 2, 2)]
    network = {"format": "spate-topology", "version": 1, "routers": [{"name": n} for n in "abcd"],
               "links": [dict(zip(("from", "to", "cost", "reverse_cost"), row)) for row in links]}
    answer = sim(*files(tmp_path, network, {("a", "d"): 8}), "load")
    assert carried(answer) == {("a", "b", 0): 4, ("b", "c", 1): 4, ("c", "d", 2): 4,
                               ("a", "d", 3): 4}


def test_splits_are_by_hop_and_not_by_path(tmp_path):
    words = files(tmp_path, "s a 1\ns b 1\na t 2\nb x 1\nb y 1\nx t 1\ny t 1\n", {("s", "t"): 12})
    loads = {at[:2]: load for at, load in carried(sim(*words, "load")).items()}
    assert (loads["s", "a"], loads["s", "b"], loads["b", "x"]) == (6, 6, 3)


@pytest.mark.parametrize("seed", range(6))
def test_before_and_after(tmp_path, seed):
    network, demands = random_network(seed)
    network["routers"][5]["down"] = False
    old_demands, demands = demands, {**demands, ("new", "r5"): 7}
    first = network["links"][0]
    answer = sim(*files(tmp_path, network, demands), "worst", "--drain", "r2", "--add-router",
                 "new", "--add-link", "new,r5,1", "--cost", f"{first['from']},{first['to']}@1,9",
                 "--capacity", "100", "--save", tmp_path / "plan.json")
    plan = json.loads((tmp_path / "plan.json").read_text())
    assert plan["routers"][2]["overloaded"] and plan["links"][0]["cost"] == 9
    check_worst(answer, plan, demands)
    assert carried(answer, "old_load") == near(loads_of(network, old_demands)[0])
    earlier = sim(*files(tmp_path, network, old_demands), "worst")
    assert carried(answer, "old_worst_load") == near(carried(earlier, "worst_load"))
    moved = [(row["load"], row["worst_load"]) != approx((row["old_load"], row["old_worst_load"]))
             for row in answer["links"]]
    assert moved == [at < answer["changed"] for at in range(answer["count"])]
    # The plan has kept its demands and capacities, also through another change.
    sim(tmp_path / "plan.json", "--add-router", "spare", "--save", tmp_path / "plan.json")
    assert carried(sim(tmp_path / "plan.json", "load")) == carried(answer)
    assert sim(tmp_path / "plan.json", "load", "--scale", "2")["total"] == 2 * answer["total"]


def test_areas_are_left_by_the_nearest_attached_router(tmp_path):
    routers = [("in", "1", "1"), ("near", "1", "1-2"), ("far", "1", "1-2"), ("out", "2", "2")]
    links = [("in", "near", 1), ("in", "far", 5), ("near", "out", 50), ("far", "out", 1)]
    network = {"format": "spate-topology", "version": 1,
               "routers": [dict(zip(("name", "area", "level"), row)) for row in routers],
               "links": [dict(zip(("from", "to", "cost"), row)) for row in links]}
    words = files(tmp_path, network, {("in", "out"): 10, ("out", "in"): 3})
    answer = sim(*words, "worst")
    assert carried(answer) == {("in", "near", 0): 10, ("near", "out", 2): 10,
                               ("out", "far", 3): 3, ("far", "in", 1): 3}
    assert carried(answer, "worst_load")["far", "out", 3] == 10
    assert answer["failures_that_cut_off"] == 0

    # Level 2 cannot cross a router of level 1, though there are links all the way.
    network["routers"].append({"name": "other", "area": "3", "level": "2"})
    network["links"].append({"from": "near", "to": "other", "cost": 1})
    words = files(tmp_path, network, {("out", "other"): 4})
    assert {row["name"] for row in sim(*words, "worst", "--fail", "links")["failures"]
            if row["cut_off"]} == {"near - out", "near - other"}
    assert {row["name"] for row in sim(words[0], "failures", "--fail", "links")["failures"]
            if row["disconnected"]} == {"near - out", "near - other"}


@pytest.mark.parametrize("name, failures", [("Abilene", 14), ("Geant2012", 6),
                                            ("rf1755_real_hard", 2)])
def test_repetita(tmp_path, name, failures):
    path = public_data(f"topologies/repetita/{name}.graph")
    rows = [line.split() for line in path.read_text().splitlines() if line.strip()]
    names = [row[0] for row in rows[2:2 + int(rows[0][1])]]
    arcs = collections.defaultdict(list)
    for _, a, b, cost, capacity, _ in rows[4 + len(names):]:
        arcs[names[int(a)], names[int(b)]].append((int(cost), int(capacity)))
    network = {"routers": [{"name": name} for name in names],
               "links": [{"from": a, "to": b, "cost": there[0], "reverse_cost": back[0]}
                         for a, b in arcs if a < b for there, back in zip(arcs[a, b], arcs[b, a])]}
    draw = random.Random(1)
    volumes = {pair: draw.randrange(1, 99999) for pair in
               itertools.permutations(range(len(names)), 2)}
    (tmp_path / "full").write_text(f"DEMANDS {len(volumes)}\nlabel src dest bw\n" + "".join(
        f"demand_{at} {a} {b} {volume}\n" for at, ((a, b), volume) in enumerate(volumes.items())))
    demands = {(names[a], names[b]): volume for (a, b), volume in volumes.items()}
    answer = sim(path, "worst", "--demands", tmp_path / "full", "--fail", "links")

    def by_ends(loads):
        return {at[:2]: load for at, load in loads.items()}

    assert by_ends(carried(answer)) == near(by_ends(loads_of(network, demands)[0]))
    assert all(row["capacity"] == arcs[row["from"], row["to"]][0][1] for row in answer["links"])
    for row in [row for row in answer["links"] if row["failure"]][:failures]:
        cut = [at for at, link in enumerate(network["links"])
               if {link["from"], link["to"]} == set(row["failure"]["routers"])][:1]
        loads = by_ends(loads_of(network, demands, cut)[0])
        assert row["worst_load"] == approx(loads[row["from"], row["to"]])


def all_costs(network, cut=(), down=()):
    arcs = list(arcs_of(network, cut, down))
    return {(a, router["name"]): cost for router in network["routers"]
            for a, cost in next_hops(network, arcs, router["name"])[0].items()}


def protection(network, cut):
    """Routes that leave over a failed link, and those of them that have a safe alternate."""
    arcs = list(arcs_of(network))
    drained = {router["name"] for router in network["routers"] if router["overloaded"]}
    routes = protected = 0
    for to in (router["name"] for router in network["routers"]):
        costs, hops = next_hops(network, arcs, to)

        def is_safe(router, avoided):
            return router != avoided and all(index not in cut and is_safe(onward, avoided)
                                             for onward, index in hops[router])

        for source in [a for a in costs if any(index in cut for _, index in hops[a])]:
            routes += 1
            protected += any(a == source and index not in cut and b in costs and
                             (b == to or b not in drained) and is_safe(b, source)
                             for a, b, _, index in arcs)
    return routes, protected


@pytest.mark.parametrize("seed", range(15))
def test_failures_of_groups_lans_and_parallel_links(tmp_path, seed):
    network, demands = random_network(seed)
    answer = sim(files(tmp_path, network, demands)[0], "failures")
    failures, usual = failures_of(network), all_costs(network)
    assert sorted(map(key, answer["failures"])) == sorted(failures)
    for row in answer["failures"]:
        cut, down = failures[key(row)]
        costs = all_costs(network, cut, down)
        pairs = [pair for pair in usual if not down & set(pair)]
        assert set(row["links"]) == cut
        assert row["disconnected"] == sum(pair not in costs for pair in pairs)
        assert row["lengthened"] == sum(costs.get(pair, 0) > usual[pair] for pair in pairs)
        if row["kind"] in ("group", "lan", "attachment"):
            assert (row["routes"], row["protected"]) == protection(network, cut)


@pytest.mark.parametrize("text", [
    "london,amsterdam,channel\nlondon,paris,channel,tunnel\n",
    "channel london amsterdam\nchannel london paris\ntunnel paris london\n",
    "SRLG;Notes;From;To\nchannel;by sea;london;amsterdam\nchannel, tunnel;by rail;london;paris\n"])
def test_groups_from_a_file_or_the_command_line(tmp_path, text):
    europe = EXAMPLES / "europe.txt"
    (tmp_path / "groups").write_text(text)
    answer = sim(europe, "failures", "--fail", "groups", "--groups", tmp_path / "groups")
    assert [(row["group"], row["disconnected"]) for row in answer["failures"]] \
        == [("channel", 10), ("tunnel", 0)]
    assert answer == sim(europe, "failures", "--fail", "groups", "--group",
                         "london,amsterdam,channel", "--group", "london,paris,channel", "--group",
                         "london,paris,tunnel")
    assert sim(europe, "path", "london", "vienna", "--groups", tmp_path / "groups", "--cut-group",
               "channel")["cost"] is None
    (tmp_path / "groups").write_text(text.replace("amsterdam", "amsterdm"))
    error = spate("sim", europe, "--groups", tmp_path / "groups", status=2).stderr
    assert "groups:" in error and 'nearest name is "amsterdam"' in error


def test_a_drained_router_sends_and_receives_but_carries_no_transit(tmp_path):
    words = files(tmp_path, "a b 1\nb c 1\na c 5\n", {("a", "c"): 8, ("a", "b"): 2, ("b", "c"): 1})
    assert carried(sim(*words, "--drain", "b")) \
        == {("a", "c", 2): 8, ("a", "b", 0): 2, ("b", "c", 1): 1}
    assert sim(*words, "--drain", "b", "--undrain", "b")["changed"] == 0


def test_text(tmp_path):
    words = files(tmp_path, "a b 1\na b 1\nb c 1\n", {("a", "b"): "12G", ("c", "a"): "500 Mbps"})
    lines = [" ".join(line.split()) for line in
             spate("sim", *words, "worst", "--capacity", "10G").stdout.splitlines()]
    assert "Fullest: a > b@1, 12 Gbit/s (120%), when link a - b@2 fails" in lines
    assert "a b@2 10 6 60 12 120 link a - b@1" in lines
    assert "Cut off: by 2 of the failures; most by link b - c, 0.5 Gbit/s" in lines
    done = spate("sim", *words, "--cut", "b,c")
    assert "c to a: 0.5" in done.stdout and "No link has a capacity" in done.stderr
