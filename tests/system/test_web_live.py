"""The page watching a real router, beside FRR."""

import signal

from harness import wait_for
from harness.frr import set_levels

# Markup, and more than 255 bytes once its control characters are escaped.
HOSTILE = "<b>x</b>" + "\x01" * 100


def spokes(page):
    return set(page.script("""return graph.nodes("[lan]").connectedEdges("[!dead]")
        .map((edge) => edge.source().data("name"))"""))


def between(page, a, b, selector="edge"):
    return page.script("""return graph.$id(`router ${arguments[0]}`)
        .edgesWith(graph.$id(`router ${arguments[1]}`)).filter(arguments[2]).length""",
                       a, b, selector)


def neighbors(page):
    return sorted((name, state) for name, _, _, state in page.rows())


def test_a_lan_with_frr_and_parallel_links(net, page, tmp_path):
    # The watched router has the highest ID, so that the LAN comes before it in its database.
    frr, other, far, own = (net.router("frr", "frr"), net.router("other"), net.router("far"),
                            net.router("own"))
    lan = net.lan(frr, other, own)
    lan[frr].lines.append("isis priority 100")
    pair = [net.link(own, far, [f"isis metric {metric}"]) for metric in (10, 20)]
    net.start()
    net.converge()

    with page.showing("--run-dir", own.run_dir):
        page.expect("#summary", "4 routers, 2 links, 1 LAN")
        assert page.text("#title") == "own" and page.value("#from") == "own"
        wait_for(lambda: spokes(page) == {"frr", "other", "own"}, "the LAN's members")
        assert between(page, "own", "far") == 2
        page.press("Neighbours")
        expected = [(name, "up") for name in ("far", "far", "frr", "other")]
        wait_for(lambda: neighbors(page) == expected, "the neighbours")

        page.type("#from", "frr")
        page.expect("#panel", "Neighbours of frr (computed)")
        assert sorted(row[0] for row in page.rows()) == ["other", "own"]
        page.press("Routes")
        wait_for(lambda: ["far", "20", "own"] in page.rows(), "FRR's computed route")

        pair[0].down()
        wait_for(lambda: between(page, "own", "far", "[?dead]") == 1, "one link to be cut")
        assert between(page, "own", "far") == 2
        wait_for(lambda: ["far", "30", "own"] in page.rows(), "the dearer route")

        # The LAN gets another DIS, and so another pseudonode.
        frr.stop()
        wait_for(lambda: not spokes(page) and between(page, "own", "other", "[!dead]") == 1,
                 "a LAN of two in place of the old one")
        page.type("#from", "far")
        page.expect("#panel", "Routes of far")
        wait_for(lambda: ["other", "30", "own"] in page.rows(), "the route across the new LAN")
        assert ["frr", "30", "own"] not in page.rows()


def test_two_levels_and_hostile_names(net, page):
    inner, own, outer, twin = (net.router(name) for name in ("inner", "own", "outer", "twin"))
    net.link(inner, own), net.link(own, outer), net.link(outer, twin)
    set_levels(inner, "level-1")
    set_levels(own, "level-1-2")
    outer.area = twin.area = "49.0002"
    outer.lines.append(f"hostname {HOSTILE}")
    twin.lines.append("hostname own")
    net.start()

    with page.showing("--run-dir", own.run_dir):
        page.expect("#summary", "4 routers, 3 links")
        page.expect("#title", f"own#{own.system_id}")
        hostile, = [name for name in page.on_screen() if name.startswith("<b>x</b>")]
        assert page.links("edge") == {frozenset(pair) for pair in (
            ("inner", f"own#{own.system_id}"), (f"own#{own.system_id}", hostile),
            (hostile, f"own#{twin.system_id}"))}
        page.expect("#notes", "two levels")
        page.press("Neighbours")
        page.expect("#panel", "<b>x</b>")
        assert page.script("return document.querySelector('main b')") is None
        assert sorted(row[2] for row in page.rows()) == ["1", "2"]


def test_the_router_goes_down_and_comes_back(net, page):
    own, other = net.router("own"), net.router("other")
    net.link(own, other)
    other.start()

    with page.showing("--run-dir", own.run_dir, ready="#welcome", text="no router to watch"):
        own.start()
        page.expect("#summary", "2 routers, 1 link")
        page.press("Neighbours")
        for how in signal.SIGKILL, signal.SIGTERM:
            own.stop(how=how)
            page.expect("#live", "Not answering")
            page.expect("#panel", "spated is not running")
            assert set(page.on_screen()) == {"own", "other"}
            own.start()
            page.expect("#live", "Live")
            wait_for(lambda: neighbors(page) == [("other", "up")], "the neighbour")
            page.expect("#summary", "2 routers, 1 link")

        # A router that hangs must not take the planner with it.
        own.daemons["spated"].send_signal(signal.SIGSTOP)
        try:
            page.press("Plan on a copy")
            page.expect("#panel", "Routes of own")
            assert page.rows() == [["other", "10", "other"]]
        finally:
            own.daemons["spated"].send_signal(signal.SIGCONT)
