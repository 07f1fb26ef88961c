"""Editing a plan on the map: what is typed, clicked and dragged is what the plan gets."""

import json
import math

import pytest
from selenium.webdriver.common.keys import Keys

from harness import wait_for
from harness.lab import EXAMPLES, sim
from harness.planner import same_places

EUROPE = EXAMPLES / "europe.txt"


def plan_file(folder, links, **routers):
    names = sorted({link[end] for link in links for end in ("from", "to")})
    path = folder / "plan.json"
    path.write_text(json.dumps({
        "format": "spate-topology", "version": 1, "links": links,
        "routers": [{"name": name} | routers.get(name, {}) for name in names]}))
    return path


def link(a, b, cost, **more):
    return {"from": a, "to": b, "cost": cost} | more


def drawn(page):
    return page.script("""return graph.edges().map((edge) => [edge.source().data("name"),
        edge.target().data("name"), String(edge.data("label")), edge.data("dead")])""")


def choose(page, *names):
    for field, name in zip(("#from", "#to"), names):
        page.type(field, name)


def test_a_cost_with_a_separator_is_never_guessed(page):
    with page.showing(EUROPE):
        choose(page, "london", "paris")
        for typed, answer in (("1,200", "1200"), ("1.200", "1.2"), ("2.500", "2500")):
            before = drawn(page)
            page.type("#cost", typed)
            page.expect("#message", f"Is “{typed}”")
            assert drawn(page) == before
            page.press(answer)
            page.expect("#message", f"Set london – paris to {answer}.")
        for typed, meant in (("1,200,000", "1200000"), ("1 200", "1200"), ("1.200,5", "1200.5"),
                             ("1,200.25", "1200.25"), ("2,5", "2.5"), ("0.125", "0.125")):
            page.type("#cost", typed)
            wait_for(lambda: ["london", "paris", meant, False] in drawn(page), meant)
        page.type("#back", "3,000")
        page.keys(Keys.ENTER)
        wait_for(lambda: ["london", "paris", "0.125 / 3000", False] in drawn(page), "the way back")
        page.type("#cost", "1,2,3")
        page.expect("#message", "is not a number")


def test_one_of_two_parallel_links_is_changed_and_a_cut_one_stays_cut(page, tmp_path):
    links = [link("a", "b", 10), link("b", "a", 20), link("b", "c", 1)]
    with page.showing(plan_file(tmp_path, links)):
        first, second = page.link_middles("[?parallel]")
        assert math.dist(first, second) > 20
        page.pointing_at(*second).click().perform()
        assert page.value("#cost") == "20"
        page.type("#cost", "30")
        page.expect("#message", "(link 2) to 30")
        page.press("Link 1: 10")
        page.press("Cut")
        page.expect("#message", "Cut b – a (link 1)")
        page.type("#cost", "5")
        page.expect("#message", "to 5. No route changed")
        assert drawn(page) == [["a", "b", "5", True], ["b", "a", "30", False],
                               ["b", "c", "1", False]]
        page.find("#more").click()
        page.type("#parallel-cost", "7")
        page.expect("#edits", "Link 3: 7")
        page.type("#capacity", "10G")
        page.expect("#message", "capacity")
        saved = json.loads(page.save(tmp_path / "saved").read_text())["links"]
        assert saved == [link("a", "b", 5, cut=True, capacity=1e10), link("b", "a", 30),
                         link("b", "c", 1), link("b", "a", 7)]


@pytest.mark.parametrize("name", ["europe.txt", "backbone.gml", "crowd"])
def test_dragged_routers_stay(page, tmp_path, name):
    path = EXAMPLES / name
    if name == "crowd":
        path = plan_file(tmp_path, [link(*ends, 1) for ends in ("ab", "bc", "cd", "de", "ef")],
                         a={"x": 0, "y": 0}, b={"x": 1, "y": 1}, c={"x": 1, "y": 1},
                         d={"x": 1, "y": 1}, e={"x": 2, "y": 3})
    with page.showing(path):
        original = json.loads(page.save(tmp_path / "first").read_text())
        start = page.on_screen()
        moved, other = list(start)[1], list(start)[0]
        page.drag(start[moved], 50, -40)
        page.expect("header", "Not saved")
        page.press("Fit")
        places = page.on_screen()
        assert not same_places(start, places)

        choose(page, other)
        page.press("Take down")
        page.expect("#message", "Took")
        assert same_places(places, page.on_screen())
        page.press("Undo")
        page.keys(Keys.ESCAPE)
        page.type("#new-router", "new")
        page.expect("#panel", "Routes of new")
        page.drag(page.on_screen()["new"], 60, -90)
        page.press("Fit")
        places = page.on_screen()
        page.press("Undo")
        page.press("Redo")
        wait_for(lambda: "new" in page.on_screen(), "the router to come back")
        assert same_places(places, page.on_screen())
        saved = page.save(tmp_path / "second")
    with page.showing(saved):
        wait_for(lambda: same_places(places, page.on_screen()), "the same places")
    if name == "backbone.gml":
        now = json.loads(saved.read_text())
        assert now["geographic"]
        assert [old["name"] for old in original["routers"] if old not in now["routers"]] == [moved]


def test_to_may_be_filled_before_from(page):
    with page.showing(EUROPE):
        page.type("#to", "vienna")
        assert (page.value("#from"), page.value("#to")) == ("", "vienna")
        page.type("#from", "london")
        page.expect("#panel", "From london to vienna")
        page.type("#from", "")
        page.fill("#from", "")
        assert (page.value("#from"), page.value("#to")) == ("", "vienna")
        page.click_router("paris")
        page.expect("#panel", "From paris to vienna")
        page.type("#from", "nowhere")
        page.expect("#message", "There is no router “nowhere”")
        assert (page.value("#from"), page.value("#to")) == ("nowhere", "vienna")
        assert "Cost" not in page.text("#edits")


def test_the_first_click_after_typing_acts(page):
    def slow_click(label):
        page.actions().click_and_hold(page.button(label)).pause(0.2).release().perform()

    with page.showing(EUROPE):
        page.fill("#from", "london")
        slow_click("Dijkstra")
        page.expect("#panel", "Dijkstra from london")
        page.fill("#from", "Zur")
        slow_click("Take down")
        page.expect("#message", "Took zurich down")
        page.keys(Keys.ESCAPE)
        page.fill("#new-router", "oslo")
        slow_click("Failures")
        page.expect("#panel", "Single failures")
        slow_click("Add router")
        page.expect("#summary", "7 routers")


def test_a_double_click_is_one_action(page):
    def click(x, y, count):
        # The driver counts clicks by the clock, which a busy machine would upset.
        for kind in ("mouseMoved", "mousePressed", "mouseReleased"):
            page.driver.execute_cdp_cmd("Input.dispatchMouseEvent", {
                "type": kind, "x": x, "y": y, "clickCount": count,
                "button": "none" if kind == "mouseMoved" else "left"})

    def double_click(label, becomes):
        box = page.button(label).rect
        click(box["x"] + 10, box["y"] + 10, 1)
        page.button(becomes)
        click(box["x"] + 10, box["y"] + 10, 2)

    with page.showing(EUROPE):
        double_click("Costs", "Costs")
        assert page.find("#costs").get_attribute("aria-pressed") == "false"
        choose(page, "london", "paris")
        double_click("Cut", "Restore")
        page.press("Dijkstra")
        double_click("Play", "Pause")
        page.expect("#panel", "Step 6 of 6")
        page.press("Changes")
        page.expect("#panel", "Cut london – paris")
        assert len(page.driver.find_elements("css selector", "#panel details")) == 1
        page.keys(Keys.ESCAPE)
        page.click_router("london")
        (x, y), box = page.on_screen()["vienna"], page.find("#map").rect
        for count in (1, 2):
            click(box["x"] + x, box["y"] + y, count)
        assert (page.value("#from"), page.value("#to")) == ("london", "vienna")


def test_ctrl_z_undoes_either_the_typing_or_the_plan(page):
    with page.showing(EUROPE):
        choose(page, "london", "paris")
        page.press("Cut")
        page.expect("#summary", "7 links")
        page.chord("z")
        page.expect("#summary", "8 links")
        assert (page.value("#from"), page.value("#to")) == ("london", "paris")

        page.type("#cost", "44")
        page.expect("#message", "to 44")
        page.keys(Keys.END, "5")
        assert page.value("#cost") == "445"
        page.chord("z")
        page.chord("z")
        assert [page.value(field) for field in ("#cost", "#from", "#to")] == \
            ["44", "london", "paris"]
        page.type("#cost", "55")
        page.expect("#message", "to 55")
        page.chord("z")
        wait_for(lambda: ["london", "paris", "44", False] in drawn(page), "the undo")
        assert (page.value("#from"), page.value("#to")) == ("london", "paris")


def test_unsaved_work_is_not_lost_silently(page, tmp_path):
    other = plan_file(tmp_path, [link("a", "b", 1)])
    with page.showing(EUROPE):
        assert not page.holds_back_leaving()
        page.drag(page.on_screen()["paris"], 30, 30)
        assert page.holds_back_leaving()
        page.find("#files").send_keys(str(other))
        assert "not saved" in page.answer(False)
        choose(page, "london", "paris")
        page.press("Cut")
        page.expect("#summary", "6 routers, 7 links")
        page.save(tmp_path / "saved")
        assert not page.holds_back_leaving()
        page.press("Undo")
        assert page.holds_back_leaving()
        page.find("#files").send_keys(str(other))
        page.answer(True)
        page.expect("#summary", "2 routers")


def test_draining_a_router_and_failing_a_group(page, tmp_path):
    links = [link("a", "b", 1, groups=["duct"]), link("b", "d", 1), link("a", "c", 2),
             link("c", "d", 2), link("a", "d", 9)]
    with page.showing(plan_file(tmp_path, links)):
        choose(page, "b")
        page.press("Drain")
        page.expect("#legend", "drained")
        choose(page, "a", "d")
        page.expect("#panel", "a › c › d")
        page.press("Undo")
        page.expect("#panel", "a › b › d")
        choose(page, "a", "c")
        page.find("#more").click()
        page.type("#group", "duct")
        page.expect("#edits", "shared risk: duct")
        page.press("Groups")
        page.press("Fail group")
        page.expect("#message", "Failed the group duct")
        assert page.links("[?dead]") == {frozenset("ab"), frozenset("ac")}
        assert sim(page.save(tmp_path / "saved"), "path", "a", "d")["cost"] == 9
        page.press("Restore group")
        page.expect("#summary", "5 links")


def test_a_lan_is_one_segment_and_levels_are_named(page, tmp_path):
    links = [link("a", "b", 1, lan="office", reverse_cost=2, level=1),
             link("a", "c", 1, lan="office", reverse_cost=3, level=1),
             link("b", "c", 2, lan="office", reverse_cost=3, level=1), link("c", "d", 5, level=2)]
    inner = {"area": "49.0001", "level": "1"}
    with page.showing(plan_file(tmp_path, links, a=inner, b=inner, c=inner | {"level": "1-2"},
                                d={"area": "49.0002", "level": "2"})):
        assert page.text("#summary") == "4 routers, 1 link, 1 LAN"
        assert sorted(drawn(page)) == [["a", "office", "1 L1", False],
                                       ["b", "office", "2 L1", False],
                                       ["c", "d", "5 L2", False], ["c", "office", "3 L1", False]]
        choose(page, "a")
        page.expect("#edits", "area 49.0001 · level 1")
        page.expect("#panel", "default")
        choose(page, "a", "c")
        page.expect("#panel", "a › c")
        assert page.links(".reached") == {frozenset((end, "office")) for end in "ac"}
        page.pointing_at(*page.link_middles('[source = "router b"]')[0]).click().perform()
        page.type("#cost", "8")
        page.expect("#message", "Set b – office to 8")
        page.press("Cut")
        page.expect("#message", "Cut b – office")
        assert [edge for edge in drawn(page) if edge[3]] == [["b", "office", "8 L1", True]]


def test_of_parallel_links_the_one_that_is_routed_over_is_marked(page, tmp_path):
    def marked():
        return page.script("return graph.edges('.reached').map((edge) => edge.data('label'))")

    links = [link("a", "b", 30, level=1), link("a", "b", 10, level=2), link("b", "c", 1, level=2),
             link("a", "c", 16777215, level=2)]
    inner = {"area": "49.0001", "level": "1-2"}
    path = plan_file(tmp_path, links, a=inner, b=inner, c={"area": "49.0002", "level": "2"})
    path.write_text(json.dumps(json.loads(path.read_text()) | {"excludes_max_metric": True}))
    assert [sim(path, "path", "a", to)["cost"] for to in "bc"] == [30, 11]
    with page.showing(path):
        assert drawn(page)[-1][2] == "∞ L2"
        choose(page, "a", "b")
        wait_for(lambda: marked() == ["30 L1"], "level 1 within the area")
        choose(page, "a", "c")
        wait_for(lambda: marked() == ["10 L2", "1 L2"], "level 2 beyond it")
