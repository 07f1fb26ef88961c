"""What a user does while the server has yet to answer."""

import contextlib

from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.select import Select

from harness.lab import EXAMPLES, sim
from harness.waiting import wait_for

EUROPE = EXAMPLES / "europe.txt"
DEMANDS = EXAMPLES / "europe-demands.csv"


@contextlib.contextmanager
def slow_server(page):
    """Holds back the page's requests until the block ends."""
    page.script("""const {fetch} = window;
        const held = new Promise((resume) => (window.release = resume));
        window.fetch = (url, options) => new Promise((resolve, reject) => {
          options.signal?.addEventListener("abort", () => reject(options.signal.reason));
          held.then(() => fetch(url, options)).then(resolve, reject);
        })""")
    yield
    page.script("release()")


def choose_link(page):
    page.type("#from", "london")
    page.type("#to", "paris")
    page.expect("#panel", "From london to paris")


def test_save_includes_a_change_that_is_being_computed(page, tmp_path):
    with page.showing(EUROPE):
        choose_link(page)
        page.download_to(tmp_path)
        with slow_server(page):
            page.press("Cut")
            page.press("Save")
        saved = wait_for(lambda: [path for path in tmp_path.glob("*.json") if path.stat().st_size],
                         "the download")[0]
        assert sim(saved, "path", "london", "paris")["cost"] == 35
        assert not page.find("#unsaved").is_displayed()


def test_a_cancelled_change_leaves_nothing_to_save(page):
    with page.showing(EUROPE):
        choose_link(page)
        with slow_server(page):
            page.press("Cut")
            page.type("#to", "vienna")
            assert page.find("#unsaved").is_displayed()
            page.expect("#work", "Cancel")
            page.find("#work button").click()
            wait_for(lambda: not page.find("#unsaved").is_displayed(), "a plan that is saved")


def test_an_answer_does_not_erase_what_is_being_typed(page):
    with page.showing(EUROPE):
        choose_link(page)
        with slow_server(page):
            page.press("Cut")
            page.fill("#cost", "12")
        page.expect("#message", "Cut london")
        page.keys("5", Keys.ENTER)
        page.expect("#message", "to 125.")
        page.chord("z")
        wait_for(lambda: page.script("return cost.value") == "10", "the old cost")


def test_a_cancelled_worst_case_can_be_left(page):
    with page.showing(EUROPE, "--demands", DEMANDS):
        page.press("Traffic")
        page.expect("#panel", "9 demands")
        with slow_server(page):
            Select(page.find("#traffic-scope")).select_by_visible_text("Worst single failure")
            page.press("Cancel")
            page.expect("#panel", "Cancelled")
        Select(page.find("#traffic-scope")).select_by_visible_text("Nothing fails")
        page.expect("#panel", "undelivered")


def test_reading_demands_can_be_cancelled(page):
    with page.showing(EUROPE):
        page.press("Traffic")
        page.expect("#panel", "Open or drop")
        with slow_server(page):
            page.find("#demands-file").send_keys(str(DEMANDS))
            page.press("Cancel")
            wait_for(lambda: not page.text("#work"), "the end of the reading")
        assert not page.find("#undo").is_enabled()
