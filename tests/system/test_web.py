"""The page in headless Chromium, and the guards of its server."""

import http.client
import json
import time
from urllib.parse import urlsplit

from harness import public_data, wait_for
from harness.browser import serve
from harness.lab import EXAMPLES, Lab, sim

EUROPE = EXAMPLES / "europe.txt"


def path_of(*names):
    return {frozenset(pair) for pair in zip(names, names[1:])}


def test_plan_save_and_open_again(page, tmp_path):
    with serve(EUROPE) as url:
        page.driver.get(url)
        page.expect("#summary", "6 routers, 8 links")
        page.click_router("london")
        page.expect("#panel", "Routes of london")
        assert ["zurich", "30", "amsterdam, paris"] in page.rows()
        page.click_router("vienna")
        page.expect("#panel", "london › amsterdam › frankfurt › vienna")
        assert page.links(".reached") == path_of("london", "amsterdam", "frankfurt", "vienna")

        page.click_router("frankfurt")
        page.press("Take down")
        page.expect("#panel", '"frankfurt" is down')
        page.press("Bring frankfurt up")
        page.expect("#panel", "Routes of frankfurt")
        page.click_router("vienna")
        page.press("Cut")
        page.expect("#panel", "frankfurt › zurich › vienna")
        page.press("Undo")
        page.expect("#panel", "frankfurt › vienna")
        page.press("Redo")
        page.expect("#panel", "frankfurt › zurich › vienna")

        page.find("body").send_keys("\ue00c")
        page.type("#new-router", "oslo")
        page.expect("#panel", "Routes of oslo")
        page.click_router("london")
        page.expect("#panel", "unreachable")
        page.type("#cost", "-1")
        page.expect("#message", "negative")
        page.type("#cost", "2.5")
        page.expect("#panel", "oslo › london")
        page.press("Changes")
        page.expect("#panel", "12 gained")

        page.download_to(tmp_path)
        page.press("Save")
        saved = tmp_path / "europe.json"
        wait_for(lambda: saved.exists() and saved.stat().st_size, "the download")
        assert sim(saved, "path", "oslo", "vienna")["cost"] == 42.5

        page.driver.get(url)
        page.expect("#summary", "6 routers")
        page.find("#files").send_keys(str(saved))
        page.expect("#summary", "7 routers, 8 links")
        assert page.links("[?dead]") == path_of("frankfurt", "vienna")
        loaded = page.script("return performance.getEntriesByType('resource').map((r) => r.name)")
        assert loaded and all(name.startswith(url) for name in loaded)


def test_steps_flood_failures_and_matrix(page):
    with serve(EUROPE) as url:
        page.driver.get(url)
        page.expect("#summary", "6 routers")
        page.press("Center")
        page.expect("#message", "Center: frankfurt, at a total cost of 65")
        page.type("#from", "london")
        page.press("Dijkstra")
        page.expect("#panel", "Step 1 of 6")
        assert page.rows() == [["amsterdam", "10", "amsterdam"], ["paris", "10", "paris"],
                               ["london", "0", "–"]]
        page.press("Play")
        page.expect("#panel", "Step 2 of 6")
        page.press("Flood")
        page.expect("#panel", "A new LSP from london")
        page.press("Next")
        assert page.rows() == [["london", name, "LSP", "new"] for name in ("amsterdam", "paris")]
        page.press("Failures")
        page.expect("#panel", "Single failures")
        assert len(page.rows()) == 6 + 8
        page.press("Matrix")
        page.expect("#panel", "Cost matrix")
        assert page.rows()[0] == ["london", "0", "10", "10", "", "", ""]


def test_labels_stay_text_and_bad_files_are_named(page, tmp_path):
    label = "<img src=x onerror=alert(1)><b>&amp;'</b>"
    marked_up = tmp_path / "<i>net.csv"
    marked_up.write_text(f"{label},B,1\nB,C,2\n", encoding="utf-16")
    (tmp_path / "wrong").write_text("A B 1\nB C <b>\n")
    for name, other in ("AB", "BA"):
        (tmp_path / f"config{name}.txt").write_text(f"1\n{other} 2 5000\n")

    with serve("--run-dir", tmp_path) as url:
        page.driver.get(url)
        page.expect("#welcome", "There is no router to watch")
        page.find("#files").send_keys(str(marked_up))
        page.expect("#title", marked_up.name)
        page.click_router(label)
        page.click_router("B")
        page.press("Set cost")
        page.expect("#message", label)
        for tab in ("Routes", "Changes", "Dijkstra", "Flood", "Failures", "Matrix"):
            page.press(tab)
            wait_for(lambda: page.find("#panel").get_attribute("aria-busy") == "false", tab)
            page.expect("#panel", label)
            assert page.script("return document.querySelector('main img, i, #message b')") is None
        page.press("Undo")

        page.find("#files").send_keys(str(tmp_path / "wrong"))
        page.expect("#message", 'wrong:2: the cost "<b>" is not a number')
        page.expect("#summary", "3 routers")
        page.find("#files").send_keys("\n".join(map(str, tmp_path.glob("config*"))))
        page.expect("#summary", "2 routers, 1 link")


def test_a_large_map_keeps_its_geography(page):
    with serve(public_data("topologies/zoo/Kdl.gml")) as url:
        page.driver.get(url)
        page.expect("#summary", "754 routers, 899 links")
        page.expect("#notes", "count hops")
        dallas, flint = (page.script("return graph.$id(arguments[0]).position()", f"router {name}")
                         for name in ("Dallas", "Flint"))
        assert dallas["x"] < flint["x"] and dallas["y"] > flint["y"]
        page.click_router("Wichita Falls")
        page.expect("#panel", "753 destinations")
        assert len(page.links(".reached")) >= 753
        scroll = "document.getElementById('panel').scrollTop = 1e6"
        wait_for(lambda: page.script(scroll) or len(page.rows()) == 753, "the whole table")


def test_the_live_view_follows_a_cut(page):
    with Lab() as lab:
        lab("up", EUROPE, "--engine", "kernel")
        with serve("--run-dir", lab.routers()["london"]["run_dir"]) as url:
            page.driver.get(url)
            page.expect("#summary", "6 routers, 8 links")
            page.expect("#panel", "to-amsterdam")
            assert page.text("#edits") == ""
            page.press("Routes")
            to_vienna = ["198.19.6.0/26", "isis"]
            wait_for(lambda: to_vienna + ["40", "to-amsterdam"] in page.rows(), "the route")

            lab("link", "london", "amsterdam", "down")
            cut = time.monotonic()
            wait_for(lambda: page.links("[?dead]") == path_of("london", "amsterdam"), "the cut")
            print(f"the map followed in {time.monotonic() - cut:.2f} s")
            wait_for(lambda: to_vienna + ["45", "to-paris"] in page.rows(), "the new route")
            page.press("Counters")
            page.expect("#panel", "lsp")

            assert post(url, "live-table", {"command": "drain"})[0] == 400
            lab("router", "london", "stop")
            page.expect("#live", "Not answering")


def request(url, method, path, body=None, **headers):
    connection = http.client.HTTPConnection(urlsplit(url).netloc)
    connection.request(method, path, body, {"Content-Type": "application/json"} | {
        name.replace("_", "-"): value for name, value in headers.items()})
    response = connection.getresponse()
    return response.status, response.read()


def post(url, call, document, **headers):
    return request(url, "POST", f"/api/{call}", json.dumps(document), **headers)


def test_the_server_refuses_what_is_not_its_page():
    with serve(EUROPE) as url:
        address = urlsplit(url)
        assert address.hostname == "127.0.0.1"
        assert post(url, "start", {}, Origin=url.rstrip("/"))[0] == 200
        assert request(url, "GET", "/", Host=f"localhost:{address.port}")[0] == 200
        for host in ("other.example", "localhost.other.example", "127.0.0.1.other.example", ""):
            assert request(url, "GET", "/", Host=host)[0] == 403
        for origin in ("http://other.example", "null", "http://127.0.0.1:1"):
            assert post(url, "start", {}, Origin=origin)[0] == 403
        assert post(url, "start", {}, Content_Type="text/plain")[0] == 400
        assert request(url, "POST", "/api/open", Content_Length=str(1 << 30))[0] == 413
        assert request(url, "GET", "/../meson.build")[0] == 404
        assert request(url, "GET", "/api/start")[0] == 405

        topology = json.loads(post(url, "start", {})[1])["file"]["topology"]
        for call in ("open", "ask", "change", "live-topology", "live-table"):
            for document in ([], {"files": [1, {"base64": "="}]}, {"topology": topology},
                             {"topology": topology, "question": "path", "kind": "link"}):
                status, body = post(url, call, document)
                assert status == 400 and json.loads(body)["error"]
            assert request(url, "POST", f"/api/{call}", "[" * 100000)[0] == 400
