"""The map as a user works it: with keys and the mouse, and no script that acts for them."""

import contextlib
import json
import math

from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.expected_conditions import alert_is_present

from .browser import Browser, serve
from .waiting import wait_for


class Planner(Browser):
    @contextlib.contextmanager
    def showing(self, *words, ready="#summary", text="router"):
        with serve(*words) as url:
            self.driver.get(url)
            self.expect(ready, text)
            yield url

    def actions(self):
        return webdriver.ActionChains(self.driver, duration=0)

    def keys(self, *keys):
        self.actions().send_keys(*keys).perform()

    def chord(self, key):
        self.actions().key_down(Keys.CONTROL).send_keys(key).key_up(Keys.CONTROL).perform()

    def fill(self, selector, text):
        """Types over a field's text, and leaves the focus there with no Enter."""
        self.find(selector).click()
        self.chord("a")
        self.keys(text or Keys.DELETE)

    def value(self, selector):
        return self.find(selector).get_attribute("value")

    def focused(self):
        return self.driver.switch_to.active_element

    def button(self, label):
        path = f"//button[text()={json.dumps(label)}]"
        return wait_for(lambda: self.driver.find_elements(By.XPATH, path), f"the button {label}")[0]

    def settled(self):
        wait_for(lambda: self.find("#panel").get_attribute("aria-busy") == "false", "the panel")

    def on_screen(self):
        """Where each router is, from the top left corner of the map."""
        return dict(self.script("""return graph.nodes("[^lan]").map((node) =>
            [node.data("name"), [node.renderedPosition().x, node.renderedPosition().y]])"""))

    def in_sight(self):
        size = self.find("#map").size
        return {name for name, (x, y) in self.on_screen().items()
                if 0 < x < size["width"] and 0 < y < size["height"]}

    def pointing_at(self, x, y):
        size = self.find("#map").size
        return self.actions().move_to_element_with_offset(
            self.find("#map"), x - size["width"] / 2, y - size["height"] / 2)

    def drag(self, start, x, y):
        self.pointing_at(*start).click_and_hold().move_by_offset(x // 2, y // 2) \
            .move_by_offset(x - x // 2, y - y // 2).release().perform()

    def link_middles(self, selector):
        return self.script("""return graph.edges(arguments[0])
            .map((edge) => [edge.renderedMidpoint().x, edge.renderedMidpoint().y])""", selector)

    def save(self, folder):
        """Gives the path of the saved file."""
        folder.mkdir()
        self.download_to(folder)
        self.press("Save")
        return wait_for(lambda: [path for path in folder.glob("*.json") if path.stat().st_size],
                        "the download")[0]

    def answer(self, agree):
        """Answers the browser's own question, and gives its text."""
        alert = wait_for(lambda: alert_is_present()(self.driver), "a question")
        text = alert.text
        alert.accept() if agree else alert.dismiss()
        return text

    def holds_back_leaving(self):
        """The driver answers the browser's question on leaving, so the event is sent by hand."""
        return self.script(
            "return !dispatchEvent(new Event('beforeunload', {cancelable: true}))")


def same_places(before, after):
    return all(math.dist(place, after[name]) < 1.5 for name, place in before.items())
