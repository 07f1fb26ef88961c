"""The running daemon's SPF and alternates, on networks that scripted neighbours describe."""

import contextlib
import random
import re
import threading
import time
from concurrent.futures import ThreadPoolExecutor

from harness import wait_for
from harness.injector import Graph, Injector, prefix_of

FIRST = 100


def describe(stack, net, router, graph, lines=()):
    """Starts the router with a scripted neighbour for each of its links in the graph."""
    links = {}
    for number, metric in graph.metrics[int(router.system_id[-4:], 16)].items():
        host = net.host(f"{router.name}-{number}")
        link = net.link(router, host, families=(4,))
        link[router].lines += ["no isis passive", f"isis metric {metric}", *lines]
        links[number] = link[host]
    router.start()
    injectors = [stack.enter_context(Injector(port, number)) for number, port in links.items()]
    for injector in injectors:
        wait_for(injector.up.is_set, f"the adjacency of {router.name} with {injector.number}")
    frames = [injectors[0].frame(graph.lsp(number)) for number in graph.metrics if number >= FIRST]
    injectors[0].flood(frames, next(iter(router.daemons.values())).pid)
    return injectors[0]


def route_count(router):
    return len(router.ip_json("route show proto isis"))


def route_changes(router):
    return router.show("counters")["spf"]["route_changes"]


def test_work_is_in_proportion_to_the_change(net):
    router, graph = net.router("r1"), Graph()
    graph.grow(range(FIRST, FIRST + 2000), 4000, random.Random(1))
    graph.join(1, FIRST, 10)

    def last_run():
        run = router.show("spf-log")["runs"][-1]
        return run["kind"], run["routers_touched"], run["routes_changed"]

    with contextlib.ExitStack() as stack:
        neighbor = describe(stack, net, router, graph)
        wait_for(lambda: route_count(router) == 2000, "every route")
        assert len({route["nhid"] for route in router.ip_json("route show proto isis")}) == 1

        graph.join(5000, 777, 10)
        neighbor.send(neighbor.frame(graph.lsp(5000)), neighbor.frame(graph.lsp(777)))
        wait_for(lambda: router.gateways(f"{prefix_of(5000)}/32") == [neighbor.port.address(4)],
                 "the new router's route")
        assert last_run() == ("incremental", 1, 1)

        refresh, more = graph.lsp(FIRST), graph.lsp(888, [prefix_of(6000)])
        neighbor.send(neighbor.frame(refresh), neighbor.frame(more))
        wait_for(lambda: router.gateways(f"{prefix_of(6000)}/32") == [neighbor.port.address(4)],
                 "the new prefix's route")
        assert last_run() == ("prefixes", 0, 1)
        run = router.show("spf-log")["runs"][-1]
        assert (run["trigger"], run["events"]) == ("LSP 0000.0000.0378.00-00", 1)


def test_a_flapping_router_is_not_followed_and_holds_nothing_else_up(net):
    router, graph = net.router("r1"), Graph()
    graph.grow(range(FIRST + 1, FIRST + 2001), 4000, random.Random(1))
    graph.join(1, FIRST, 10)
    graph.join(FIRST, FIRST + 1, 10)
    behind = {str(prefix_of(number)) for number in range(FIRST + 1, FIRST + 2001)}
    flaps, done = [], threading.Event()

    def flap():
        """Every route but one goes, and comes back."""
        while not done.is_set():
            graph.cut(FIRST, FIRST + 1)
            neighbor.send(neighbor.frame(graph.lsp(FIRST + 1)))
            time.sleep(0.002)
            graph.join(FIRST, FIRST + 1, 10)
            neighbor.send(neighbor.frame(graph.lsp(FIRST + 1)))
            time.sleep(0.002)
            flaps.append(None)

    def gateways():
        return {route["dst"]: route["gateway"] for route in router.ip_json("route show proto isis")}

    with contextlib.ExitStack() as stack:
        neighbor = describe(stack, net, router, graph)
        gateway = neighbor.port.address(4)
        routes = dict.fromkeys([*behind, f"{prefix_of(FIRST)}"], gateway)
        wait_for(lambda: gateways() == routes, "every route")
        unrelated = neighbor.frame(graph.lsp(FIRST, [prefix_of(6000)]))
        before = route_changes(router)
        with ThreadPoolExecutor() as pool, contextlib.ExitStack() as flapping:
            flapping.callback(done.set)
            flapper = pool.submit(flap)
            wait_for(lambda: len(flaps) >= 250, "250 flaps")
            assert 2000 <= route_changes(router) - before < len(flaps) * 2 * 2000 / 5

            neighbor.send(unrelated)
            wait_for(lambda: gateways().get(f"{prefix_of(6000)}") == gateway,
                     "a route that has nothing to do with the flapping")
            assert not flapper.done()
        wait_for(lambda: gateways() == {**routes, f"{prefix_of(6000)}": gateway},
                 "every route to be back")
        router.spate("verify")


def frr_alternates(router):
    """{prefix: interfaces}. Later next hops of a prefix stand on lines of their own."""
    alternates, prefix = {}, None
    for line in router.vtysh("show isis route backup").splitlines():
        if hop := re.match(r"\s*(?:(\S+/32)\s+\d+)?\s+(eth\d+)\s", line):
            prefix = hop[1] or prefix
            alternates.setdefault(prefix, set()).add(hop[2])
    return alternates


def spate_alternates(router):
    return {row["prefix"]: {hop["interface"] for hop in row["backups"]}
            for row in router.show("routes")["routes"] if row.get("backups")}


def ring_with_chords(own_number):
    """Routers have several alternates, one or none, and for five the cheapest is not the safest."""
    graph, chance = Graph(), random.Random(2)
    routers = range(FIRST, FIRST + 40)
    for number in routers:
        graph.join(number, FIRST + (number + 1 - FIRST) % 40, chance.randint(5, 40))
    for _ in range(25):
        graph.join(*chance.sample(routers, 2), chance.randint(20, 80))
    for number, metric in ((FIRST, 7), (FIRST + 2, 12), (FIRST + 13, 9), (FIRST + 27, 31)):
        graph.join(own_number, number, metric)
    return graph


def test_alternates_are_frrs_when_chosen_by_the_same_rule(net):
    spate, frr = net.router("spate"), net.router("frr", "frr")
    rule = "fast-reroute lfa tiebreaker lowest-backup-metric index 10"
    with contextlib.ExitStack() as stack:
        for number, router in enumerate((spate, frr), 1):
            describe(stack, net, router, ring_with_chords(number), ["isis fast-reroute lfa"])
        wait_for(lambda: route_count(spate) == route_count(frr) == 40, "every route")

        # FRR keeps every loop-free neighbour unless told otherwise, and Spate the best of them.
        def best_of_frrs():
            ours, theirs = spate_alternates(spate), frr_alternates(frr)
            assert ours.keys() == theirs.keys() and 10 < len(ours) < 40
            assert all(ours[prefix] <= theirs[prefix] for prefix in ours)
            return ours

        protected = wait_for(best_of_frrs, "the same routes to be protected")
        report = spate.show("fast-reroute")
        coverage = report["coverage"][0]
        assert coverage["node_protected"] + coverage["link_protected"] == len(protected)
        assert len(report["unprotected"]) == 40 - len(protected) - coverage["equal_cost"] > 0

        frr.vtysh("configure", "router isis CORE", rule)
        spate.isis_lines.append(rule)
        spate.reload()

        def same_as_frrs():
            assert spate_alternates(spate) == frr_alternates(frr) != protected
            return True

        wait_for(same_as_frrs, "the same alternates")
