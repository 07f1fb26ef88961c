"""Loads and failures worked out naively, with NetworkX and exact fractions, on Spate's JSON."""

import collections
import itertools
import random
from fractions import Fraction

import networkx as nx


def arcs_of(network, cut=(), down=()):
    """(from, to, cost, link's index) for each direction that works."""
    gone = {router["name"] for router in network["routers"] if router.get("down")} | set(down)
    for index, link in enumerate(network["links"]):
        if not (link.get("cut") or index in cut or gone & {link["from"], link["to"]}):
            yield link["from"], link["to"], Fraction(str(link["cost"])), index
            yield link["to"], link["from"], Fraction(str(link.get("reverse_cost", link["cost"]))), \
                index


def next_hops(network, arcs, destination):
    """Gives each router's cost to the destination, and the arcs that it sends over."""
    drained = {router["name"] for router in network["routers"] if router.get("overloaded")}
    usable = [arc for arc in arcs if arc[1] == destination or arc[1] not in drained]
    backwards = nx.MultiDiGraph()
    backwards.add_node(destination)
    backwards.add_weighted_edges_from((b, a, cost) for a, b, cost, _ in usable)
    costs = nx.single_source_dijkstra_path_length(backwards, destination)
    hops = collections.defaultdict(list)
    for a, b, cost, index in usable:
        if a != destination and b in costs and costs[a] == cost + costs[b]:
            hops[a].append((b, index))
    return costs, hops


def places(network, a, b, index):
    lan = network["links"][index].get("lan")
    return [(a, lan, None), (lan, b, None)] if lan else [(a, b, index)]


def loads_of(network, demands, cut=(), down=()):
    """Gives {(from, to, link's index): load}, and the set of pairs that are not delivered."""
    arcs = list(arcs_of(network, cut, down))
    loads, lost = collections.Counter(), set()
    for destination in {to for _, to in demands}:
        costs, hops = next_hops(network, arcs, destination)
        held = collections.Counter({a: Fraction(volume) for (a, b), volume in demands.items()
                                    if b == destination})
        lost |= {(source, destination) for source in held if source not in costs}
        forwarding = nx.DiGraph((a, b) for a in hops for b, _ in hops[a])
        for router in nx.topological_sort(forwarding):
            for neighbor, index in hops[router]:
                share = Fraction(held[router], len(hops[router]))
                held[neighbor] += share
                loads.update(dict.fromkeys(places(network, router, neighbor, index), share))
    return loads, lost


def failures_of(network):
    """{(kind, name): (indexes of the links cut, routers down)}"""
    found = collections.defaultdict(lambda: (set(), set()))
    working = {index for *_, index in arcs_of(network)}
    for index in sorted(working):
        link = network["links"][index]
        ends = {link["from"], link["to"]}
        parallel = [at for at, other in enumerate(network["links"])
                    if {other["from"], other["to"]} == ends]
        nth = f"@{parallel.index(index) + 1}" if len(parallel) > 1 else ""
        keys = [("group", group) for group in link.get("groups", [])]
        if "lan" in link:
            keys += [("lan", link["lan"])] + [("attachment", f"{end} - {link['lan']}")
                                              for end in ends]
        else:
            keys += [("link", f"{link['from']} - {link['to']}{nth}")]
        for key in keys:
            found[key][0].add(index)
    for router in network["routers"]:
        if not router.get("down"):
            found["router", router["name"]][1].add(router["name"])
    return dict(found)


def random_network(seed, size=9, least_cost=1):
    """With ties, asymmetric costs, parallel links, a LAN, groups, and some of it broken."""
    draw = random.Random(seed)
    names = [f"r{number}" for number in range(size)]
    costs = range(least_cost, least_cost + draw.choice([1, 2, 4]))
    pairs = [(name, draw.choice(names[:at])) for at, name in enumerate(names) if at]
    pairs += [draw.sample(names, 2) for _ in range(size * 2 // 3)] + draw.sample(pairs, 2)
    links = []
    for a, b in pairs:
        link = {"from": a, "to": b, "cost": draw.choice(costs) / 10, "cut": draw.random() < 0.05,
                "capacity": draw.choice([50, 100]), "reverse_capacity": draw.choice([50, 100]),
                "groups": [group for group in ("duct", "bridge") if draw.random() < 0.2]}
        if draw.random() < 0.3:
            link["reverse_cost"] = draw.choice(costs) / 10
        links.append(link)
    members = {name: draw.choice(costs) / 10 for name in draw.sample(names, draw.choice([0, 3, 4]))}
    links += [{"from": a, "to": b, "cost": members[a], "reverse_cost": members[b], "lan": "hub",
               "capacity": 80} for a, b in itertools.combinations(members, 2)]
    routers = [{"name": name, "overloaded": draw.random() < 0.12, "down": draw.random() < 0.04}
               for name in names]
    demands = {pair: draw.randrange(1, 30) for pair in itertools.permutations(names, 2)
               if draw.random() < 0.6}
    return {"format": "spate-topology", "version": 1, "routers": routers, "links": links}, demands
