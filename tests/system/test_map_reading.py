"""Reading the map and its panels: all can be found and reached, and nothing stale is shown."""

import itertools
import json
import re

import pytest
from selenium.webdriver.common.actions.wheel_input import ScrollOrigin
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.select import Select

from harness import wait_for
from harness.lab import EXAMPLES, sim

EUROPE = EXAMPLES / "europe.txt"
BACKBONE = EXAMPLES / "backbone.gml"


def edge_list(folder, pairs):
    path = folder / "links.txt"
    path.write_text("".join(f"n{a} n{b} 1\n" for a, b in pairs))
    return path


def ring(folder, size):
    return edge_list(folder, [(at, (at + 1) % size) for at in range(size)])


def scroll(page, x, y):
    page.actions().scroll_from_origin(ScrollOrigin.from_element(page.find("#panel")), x, y) \
        .perform()


def test_a_search_in_lower_case_brings_a_router_into_sight(page):
    with page.showing(BACKBONE):
        for _ in range(2):
            page.drag((20, 300), 500, 0)
        assert "Stockholm" not in page.in_sight()
        page.type("#from", "stockholm")
        page.expect("#panel", "Routes of Stockholm")
        assert page.value("#from") == "Stockholm" and "Stockholm" in page.in_sight()
        for _ in range(2):
            page.drag((20, 300), 500, 0)
        assert "Stockholm" not in page.in_sight()
        page.find("#from").send_keys(Keys.ENTER)
        assert "Stockholm" in page.in_sight()
        page.type("#to", "m")
        page.expect("#message", "may be")
        assert all(name in page.text("#message") for name in ("Madrid", "Milan", "Marseille"))


def test_the_map_is_fitted_to_a_new_size(page):
    with page.showing(BACKBONE):
        size = page.driver.get_window_size()
        try:
            for width, height in ((950, 600), (600, 800)):
                page.driver.set_window_size(width, height)
                wait_for(lambda: page.script("return innerWidth") <= width, "the new size")
                wait_for(lambda: len(page.in_sight()) == 20, "all routers in sight")
        finally:
            page.driver.set_window_size(**size)


def test_every_changed_route_can_be_reached(page, tmp_path):
    # Cutting a line in the middle loses each pair across the cut.
    with page.showing(edge_list(tmp_path, [(at, at + 1) for at in range(35)])):
        page.type("#from", "n17")
        page.type("#to", "n18")
        page.press("Cut")
        page.press("Changes")
        page.expect("#panel", "648 lost")
        wait_for(lambda: scroll(page, 0, 5000) or len(page.rows()) >= 648, "all routes")
        assert [(a, b) for a, b, *_ in page.rows()] == [
            (f"n{a}", f"n{b}") for a, b in itertools.product(range(36), repeat=2)
            if (a < 18) != (b < 18)]
        page.fill("[aria-label='Only from']", "N35")
        wait_for(lambda: [row[0] for row in page.rows()] == ["n35"] * 18, "one router's routes")


def test_a_large_matrix_keeps_its_headings_and_the_focus(page, tmp_path):
    def uncovered(selector):
        return page.script("""const node = document.querySelector(arguments[0]);
            const box = node.getBoundingClientRect();
            return node === document.elementFromPoint(box.x + box.width / 2, box.y + box.height / 2)
            """, selector)

    with page.showing(ring(tmp_path, 40)):
        page.press("Failures")
        page.keys(Keys.END)
        page.expect("#panel", "Cost matrix")
        assert page.focused().text == "Matrix"
        scroll(page, 5000, 5000)
        wait_for(lambda: uncovered("tbody tr:last-child td:last-child"), "the last cell")
        assert uncovered("thead th:last-child") and uncovered("tbody tr:last-child th")

        page.keys(Keys.TAB, *[Keys.DOWN] * 38, Keys.END, Keys.ENTER)
        assert (page.value("#from"), page.value("#to")) == ("n38", "n39")
        assert page.focused().get_attribute("title") == "From n38 to n39" and uncovered(":focus")
        page.type("#cost", "7")
        wait_for(lambda: page.rows()[38][-1] == "7", "the new cost")
        assert page.focused().get_attribute("id") == "cost"
        assert page.script("return document.getElementById('panel').scrollLeft") > 100


def test_the_keyboard_keeps_its_place(page):
    with page.showing(EUROPE):
        page.press("Failures")
        page.expect("#panel", "Single failures")
        page.keys(Keys.TAB, Keys.DOWN, Keys.DOWN)
        row = page.focused()
        page.keys(Keys.ENTER)
        assert page.focused() == row and row.text.startswith(page.value("#from"))
        page.type("#from", "london")
        page.type("#to", "paris")
        page.button("Cut").send_keys(Keys.ENTER)
        wait_for(lambda: page.script("return document.activeElement.textContent") == "Restore",
                 "the focus on the opposite button")


def test_every_tied_center_is_shown(page, tmp_path):
    with page.showing(edge_list(tmp_path, [(0, 1), (1, 2), (2, 3)])):
        page.press("Center")
        page.expect("#message", "n1 and n2, tied at a total cost of 4")
        assert page.script("return graph.$('.center').map((n) => n.data('name'))") == ["n1", "n2"]


def test_long_work_shows_progress_and_never_a_stale_answer(page, tmp_path):
    # In a ring, each failure changes a large part of every tree.
    size = 1000
    path = tmp_path / "ring.json"
    path.write_text(json.dumps({
        "format": "spate-topology", "version": 1,
        "routers": [{"name": f"n{at}", "x": at % 40, "y": at // 40} for at in range(size)],
        "links": [{"from": f"n{at}", "to": f"n{(at + 1) % size}", "cost": 1}
                  for at in range(size)]}))
    with page.showing(path):
        page.type("#from", "n0")
        page.expect("#panel", "Routes of n0")
        page.press("Failures")
        wait_for(lambda: re.search(r"failure: \d+%", page.text("#panel")), "a percentage")
        assert "Routes of" not in page.text("#panel") and not page.links(".reached")
        page.press("Cancel")
        page.expect("#panel", "Cancelled")
        page.press("Compute again")
        page.type("#from", "n9")
        page.press("Routes")
        page.expect("#panel", "Routes of n9")


def test_a_lost_flood_says_so(page, tmp_path):
    path = edge_list(tmp_path, [(at, at + 1) for at in range(12)])
    with page.showing(path):
        page.type("#from", "n0")
        page.press("Flood")
        page.expect("#panel", "A new LSP from n0")
        page.type("#loss", "90")
        page.expect("#panel", "The flood did not finish")
        assert "At 90% loss" in page.text("#panel")
        assert re.search("Without the news: .*n12", page.text("#panel"))


def test_notes_are_shown_and_another_cost_column_can_be_chosen(page, tmp_path):
    path = tmp_path / "links.csv"
    path.write_text("from,to,cost,metric\nAms,b,1,10\nb,ams,2,20\n")
    notes = sim(path, "info")["notes"]
    assert len(notes) >= 2

    def choose_the_other():
        assert page.text("#notes").splitlines() == notes
        menu = Select(page.find("#weight"))
        other, = {"cost", "metric"} - {menu.first_selected_option.text}
        menu.select_by_visible_text(other)
        costs = {"cost": [1, 2], "metric": [10, 20]}[other]
        wait_for(lambda: page.script("return graph.edges().map((e) => e.data('label'))") == costs,
                 "the other costs")

    with page.showing(path):
        choose_the_other()
    with page.showing(EUROPE):
        assert not page.find("#notices").is_displayed()
        page.find("#files").send_keys(str(path))
        page.expect("#title", path.name)
        choose_the_other()


def test_hops_can_replace_doubtful_costs_and_moved_routers_stay(page, tmp_path):
    path = tmp_path / "drawn.dot"
    path.write_text('graph { a -- b [label=10]; b -- c [label=40] }\n')
    labels = "return graph.edges().map((edge) => edge.data('label'))"
    place = "return graph.$id('router a').position()"
    with page.showing(path, ready="#notes", text="--weight hops"):
        page.drag(page.on_screen()["a"], 30, 40)
        moved = page.script(place)
        Select(page.find("#weight")).select_by_visible_text("hops")
        wait_for(lambda: page.script(labels) == [1, 1], "hops")
        assert page.script(place) == moved and page.holds_back_leaving()
        Select(page.find("#weight")).select_by_visible_text("label")
        wait_for(lambda: page.script(labels) == [10, 40], "the labels")


FORMATS = {
    "net.dot": "graph { a -- b [weight=2]; b -- c [weight=3] }\n",
    "net.edgelist": "a b {'weight': 2}\nb c {'weight': 3}\n",
    "net.clab.yml": "name: net\ntopology:\n  nodes: {a: {}, b: {}, c: {}}\n  links:\n"
                    "    - endpoints: [a:eth1, b:eth1]\n    - endpoints: [b:eth2, c:eth1]\n",
    "topology.yml": "nodes: [a, b, c]\nlinks: [a-b, b-c]\n",
}


def test_the_file_chooser_opens_each_format(page, tmp_path):
    with page.showing(EUROPE):
        assert not page.find("#files").get_attribute("accept")
        for name, text in FORMATS.items():
            (tmp_path / name).write_text(text)
            page.find("#files").send_keys(str(tmp_path / name))
            page.expect("#title", name)
            assert page.links("edge") == {frozenset("ab"), frozenset("bc")}


# Each is [what, its colour, the colour behind it, the least ratio that WCAG 2 AA allows].
COLOURS = """
    const behind = (node) => {
        const colour = getComputedStyle(node).backgroundColor;
        return colour === "rgba(0, 0, 0, 0)" ? behind(node.parentElement) : colour;
    };
    const pairs = [];
    for (const node of document.querySelectorAll("body *:not(:disabled)")) {
        if (!node.checkVisibility()) continue;
        const style = getComputedStyle(node);
        const field = node.matches("input:not([type=range])");
        if (field || [...node.childNodes].some((child) => child.data?.trim()))
            pairs.push([node.textContent, style.color, behind(node), 4.5]);
        if (field) pairs.push(
            ["a hint", getComputedStyle(node, "::placeholder").color, behind(node), 4.5],
            ["a field", style.borderColor, behind(node), 3]);
    }
    const ground = behind(document.getElementById("map"));
    graph.edges().forEach((edge) => pairs.push(["a cost", edge.style("color"), ground, 4.5],
        [`a link ${edge.classes()}`, edge.style("line-color"), ground, 3]));
    graph.nodes().forEach((node) => {
        const fill = node.style("background-color");
        const hollow = fill === ground.replaceAll(" ", "");
        pairs.push(["a router", hollow ? node.style("border-color") : fill, ground, 3],
            [`a name ${node.classes()}`, node.style("color"),
             node.hasClass("inside") ? fill : ground, 4.5]);
    });
    return pairs"""


def luminance(colour):
    channels = [int(value) / 255 for value in re.fullmatch(
        r"rgb\((\d+), ?(\d+), ?(\d+)\)", colour).groups()]
    return sum(weight * (value / 12.92 if value <= 0.04045 else ((value + 0.055) / 1.055) ** 2.4)
               for weight, value in zip((0.2126, 0.7152, 0.0722), channels))


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_contrast_meets_wcag_aa(page, tmp_path, scheme):
    def check():
        page.settled()
        for what, front, back, least in page.script(COLOURS):
            darker, lighter = sorted(map(luminance, (front, back)))
            assert (lighter + 0.05) / (darker + 0.05) >= least, (what, front, back)

    page.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {
        "features": [{"name": "prefers-color-scheme", "value": scheme}]})
    for path, first, second in ((EUROPE, "london", "paris"), (ring(tmp_path, 6), "n0", "n1")):
        with page.showing(path):
            page.press("Center")
            page.expect("#message", "Center")
            check()
            page.type("#from", first)
            page.type("#to", second)
            page.press("Cut")
            page.expect("#message", "Cut")
            for tab in page.driver.find_elements("css selector", "#tabs button"):
                page.press(tab.text)
                check()
