"""The Traffic tab: demands, the colours of links, the worst case, and before and after."""

from selenium.webdriver.support.select import Select

from harness.browser import serve
from harness.lab import EXAMPLES, sim
from harness.waiting import wait_for

NETWORK = "from,to,cost,capacity\na,b,1,10G\na,b,1,10G\nb,c,1,10G\na,c,5,\n"
DEMANDS = "from,to,Gbps\na,b,3\na,c,9\nc,a,1\n"


def show(page, url):
    page.driver.get(url)
    page.expect("#summary", "routers")
    page.press("Traffic")


def expect_colours(page, wanted):
    """By each edge's ends and number: its label, and the band of each half."""
    def coloured():
        assert {name: (label, tones) for name, label, tones in page.script("""
            return graph.edges(".coloured").map((edge) => [
              edge.source().data("name") + edge.target().data("name") + (edge.data("nth") ?? ""),
              edge.data("colouring").labels.join(" / "),
              edge.data("colouring").tones.map((tone) => tone.replace(/\\D*/, "") || "-").join("")])
            """)} == wanted
        return True
    wait_for(coloured, "the colours of the links")


def test_loads_from_opening_to_saving(page, tmp_path):
    (tmp_path / "net.csv").write_text(NETWORK)
    (tmp_path / "busy.csv").write_text(DEMANDS)
    (tmp_path / "wrong.csv").write_text("a,b,1\na,cc,2\n")
    with serve(tmp_path / "net.csv") as url:
        show(page, url)
        page.expect("#panel", "Open or drop")
        page.find("#demands-file").send_keys(str(tmp_path / "wrong.csv"))
        page.expect("#message", 'wrong.csv:2: there is no router "cc"')
        page.find("#demands-file").send_keys(str(tmp_path / "busy.csv"))
        usual = {"ab1": ("60% / 5%", "21"), "ab2": ("60% / 5%", "21"), "bc1": ("90% / 10%", "31"),
                 "ac1": ("0 / 0", "--")}
        expect_colours(page, usual)
        assert page.rows()[0] == ["b → c", "90%", "9G", "10G"]
        assert "to 80%" in page.text("#load-legend")
        there, _, back, _ = page.script("""return graph.edges(".coloured")[0]
            .pstyle("line-gradient-stop-colors").value""")
        assert there != back
        places = page.on_screen()
        assert page.script("""return graph.edges(".coloured")[2].data("label")""") \
            == ("90% / 10%" if places["b"][0] < places["c"][0] else "10% / 90%")

        page.type("#traffic-capacity", "5G")
        usual["ac1"] = ("0% / 0%", "--")
        expect_colours(page, usual)
        Select(page.find("#traffic-scope")).select_by_visible_text("Worst link failure")
        expect_colours(page, {"ab1": ("120% / 10%", "41"), "ab2": ("120% / 10%", "41"),
                              "bc1": ("90% / 10%", "31"), "ac1": ("180% / 20%", "41")})
        assert page.rows()[0] == ["a → c", "180%", "link b - c"]
        page.script("""document.querySelector("#panel tbody tr").click()""")
        expect_colours(page, {"ab1": ("15% / 0%", "1-"), "ab2": ("15% / 0%", "1-"),
                              "ac1": ("180% / 20%", "41")})
        assert page.links(".failed") == {frozenset("bc")}

        Select(page.find("#traffic-scope")).select_by_visible_text("Nothing fails")
        expect_colours(page, usual)
        page.click_router("b")
        page.press("Drain")
        page.expect("#panel", "90% → 180%")
        assert page.rows()[0] == ["a → c", "0%", "180%", "9G", "5G"]

        saved = page.save(tmp_path / "saved")
        assert sim(saved, "load")["fullest"]["utilization_percent"] == 180
        page.press("Undo")
        expect_colours(page, usual)
    with serve(saved) as url:
        show(page, url)
        page.expect("#panel", "180%")


def test_a_lan_without_capacities_and_undelivered_traffic(page, tmp_path):
    (tmp_path / "net.txt").write_text("a lan:hub 1\nb lan:hub 1\nc lan:hub 1\nd e 1\n")
    (tmp_path / "demands").write_text("a b 30\nc b 10\na d 7\na d 1\n")
    with serve(tmp_path / "net.txt", "--demands", tmp_path / "demands") as url:
        show(page, url)
        expect_colours(page, {"ahub": ("30 / 0", "3-"), "bhub": ("0 / 40", "-4"),
                              "chub": ("10 / 0", "1-"), "de1": ("0 / 0", "--")})
        page.expect("#panel", "1 demand cannot be delivered")
        assert "highest load" in page.text("#load-legend")
        assert "repeat a pair" in page.text("#notes")


def test_dropping_demands(page):
    drop = """const files = new DataTransfer();
        files.items.add(new File([arguments[1]], arguments[0]));
        dispatchEvent(new DragEvent("drop", {dataTransfer: files}))"""
    with serve(EXAMPLES / "europe.txt") as url:
        page.driver.get(url)
        page.expect("#summary", "6 routers")
        page.script(drop, "traffic.csv", (EXAMPLES / "europe-demands.csv").read_text())
        page.press("Demands")
        page.expect("#panel", "9 demands, with 18.5Gbit/s")
        page.type("#traffic-scale", "2")
        page.expect("#panel", "37Gbit/s")
        page.script(drop, "one.demands", "DEMANDS 1\nlabel src dest bw\nd 0 1 5\n")
        page.expect("#panel", '0 is "london"')
        assert "6 routers" in page.text("#summary")


def test_demands_are_known_by_their_header_and_keep_their_own_notes(page, tmp_path):
    (tmp_path / "monday.csv").write_text("# Busy hour\nsrc,dst,Mbps\nlondon,paris,4\n")
    (tmp_path / "tuesday.csv").write_text("from,to,volume\nlondon,paris,4\nlondon,paris,5\n")
    (tmp_path / "net.csv").write_text("from,to,capacity (Gbps)\na,b,10\n")
    with page.showing(EXAMPLES / "europe.txt"):
        page.find("#files").send_keys(str(tmp_path / "monday.csv"))
        page.press("Demands")
        page.expect("#panel", "1 demand, with 4M")
        page.find("#demands-file").send_keys(str(tmp_path / "tuesday.csv"))
        page.expect("#panel", "repeat a pair")
        page.press("Undo")
        page.expect("#panel", "1 demand, with 4M")
        assert "repeat a pair" not in page.text("#panel")
        page.press("Undo")
        page.press("Routes")
        page.find("#files").send_keys(str(tmp_path / "net.csv"))
        page.expect("#summary", "2 routers")


def test_settings_stay_open_and_only_failures_that_exist_are_offered(page, tmp_path):
    (tmp_path / "net.csv").write_text("from,to,cost,capacity\na,b,1,10G\nb,c,1,10G\n")
    (tmp_path / "busy.csv").write_text(DEMANDS)
    with serve(tmp_path / "net.csv", "--demands", tmp_path / "busy.csv") as url:
        show(page, url)
        page.expect("#panel", "13Gbit/s")
        assert "group" not in page.text("#traffic-scope")
        page.find("#traffic-settings summary").click()
        page.type("#traffic-scale", "2")
        page.expect("#panel", "26Gbit/s")
        page.keys("2\n")
        page.expect("#panel", "52Gbit/s")
        page.type("#from", "a")
        page.type("#to", "b")
        page.find("#more").click()
        page.type("#group", "duct")
        page.expect("#panel", "Worst group failure")
