"""Switching between a plan and a running router."""

from harness import wait_for
from harness.lab import EXAMPLES, Lab, sim
from harness.planner import same_places

EUROPE = EXAMPLES / "europe.txt"


def open_and_cut(page):
    page.find("#files").send_keys(str(EUROPE))
    page.expect("#summary", "6 routers, 8 links")
    page.type("#from", "london")
    page.type("#to", "paris")
    page.press("Cut")
    page.expect("#summary", "6 routers, 7 links")


def test_with_no_router_the_plan_stays(page, tmp_path):
    with page.showing("--run-dir", tmp_path, ready="#welcome", text="no router to watch: "):
        open_and_cut(page)
        places = page.on_screen()
        for _ in range(2):
            page.press("Watch the router")
            page.expect("#message", "There is no router to watch")
            page.find("#message").click()
        assert same_places(places, page.on_screen())
        assert sim(page.save(tmp_path / "saved"), "path", "london", "paris")["cost"] == 35
        page.press("Undo")
        page.expect("#summary", "8 links")


def test_watching_keeps_the_plan_and_tells_whose_tables_it_shows(page, tmp_path):
    network = tmp_path / "line.txt"
    network.write_text("a b 10\na b 30\nb c 20\n")
    with Lab() as lab:
        lab("up", network, "--engine", "kernel")
        with page.showing("--run-dir", lab.routers()["a"]["run_dir"], text="3 routers, 3 links"):
            page.press("Routes")
            page.expect("#panel", "Routing table of a")
            page.click_router("c")
            page.expect("#panel", "Routes of c (computed)")
            assert page.rows() == [["b", "20", "b"], ["a", "30", "b"]]
            page.press("Neighbours")
            page.expect("#panel", "Neighbours of c (computed)")
            assert [row[:2] for row in page.rows()] == [["b", "20"]]
            page.press("Counters")
            page.expect("#panel", "No counters for c")
            page.press("Show a's own")
            page.expect("#panel", "Counters of a")

            open_and_cut(page)
            places = page.on_screen()
            page.press("Watch the router")
            page.expect("#summary", "3 routers")
            assert page.holds_back_leaving()
            page.press("Plan on a copy")
            assert "not saved" in page.answer(False)
            page.press("Back to the plan")
            page.expect("#summary", "6 routers, 7 links")
            wait_for(lambda: same_places(places, page.on_screen()), "the same places")

            page.press("Watch the router")
            page.expect("#summary", "3 routers")
            lab("link", "a", "b@1", "down")
            dead = "return graph.edges('[?dead]').map((edge) => edge.data('label'))"
            wait_for(lambda: page.script(dead) == [10], "the one link that has gone")
            lab("router", "a", "stop")
            page.expect("#live", "Not answering")
            page.press("Plan on a copy")
            page.answer(True)
            page.type("#from", "b")
            page.press("Take down")
            page.expect("#message", "Took b down")
