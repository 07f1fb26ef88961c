"""Plans that go between the simulator, the lab and a router's export, and mean the same in each."""

import json

import pytest

from harness.lab import Lab, sim, simulated, spate, write_topology

# Only a and b have a link of their own.
OFFICE = "from,to,cost,capacity\na,b,3,10G\na,lan:hub,5,10G\nb,lan:hub,5,10G\nc,lan:hub,5,10G\n"


@pytest.fixture
def lab():
    with Lab() as made:
        yield made


@pytest.fixture
def office(tmp_path):
    (tmp_path / "office.csv").write_text(OFFICE)
    return tmp_path / "office.csv"


def saved_links(topology, *changes):
    plan = topology.with_name("plan.json")
    sim(topology, *changes, "--save", plan)
    return json.loads(plan.read_text())["links"]


@pytest.mark.parametrize("option, value", [("--capacity", "1"), ("--cost", "7"), ("--group", "g")])
def test_two_routers_of_a_lan_have_nothing_of_their_own_there(office, option, value):
    assert 'meet on the LAN "hub"' in spate("sim", office, option, f"a,c,{value}", status=2).stderr
    before, after = saved_links(office), saved_links(office, option, f"a,b,{value}")
    assert after[0] != before[0] and "lan" not in after[0]
    assert after[1:] == before[1:]


def test_a_cut_across_a_lan_gets_a_note(office):
    done = spate("sim", office, "path", "a", "c", "--cut", "a,c", "--json")
    assert json.loads(done.stdout)["paths"] == [["a", "b", "c"]]
    assert "a,hub names the attachment" in done.stderr
    assert "LAN" not in spate("sim", office, "--cut", "a,b@1", "--cut", "a,hub").stderr


def test_an_attachment_is_named_in_either_order_and_has_no_way_back(office):
    assert saved_links(office, "--cost", "hub,c,9") == saved_links(office, "--cost", "c,hub,9")
    assert sim(office, "path", "c", "a", "--cost", "hub,c,9")["cost"] == 9
    for option, value in (("--cost", "1/2"), ("--capacity", "1G/2G")):
        assert "give one value" in spate("sim", office, option, f"c,hub,{value}", status=2).stderr


def test_the_failure_of_a_lan_can_be_made_as_a_change(office):
    assert sim(office, "routes", "a", "--down", "hub")["unreachable"] == ["c"]
    assert saved_links(office, "--down", "hub", "--up", "hub") == saved_links(office)
    two = ("--down", "hub", "--restore", "a,hub", "--restore", "c,hub")
    assert sim(office, "path", "b", "c", *two)["paths"] == [["b", "a", "c"]]


def test_a_drained_border_router_stays_drained_in_a_plan_and_its_lab(lab, tmp_path):
    # The file gives b no area or level. It is the cheaper way into the area, until it is drained.
    topology = write_topology(
        tmp_path / "net", ["a b 1", "a c 1", ("b x 1", {"level": 2}), "c x 9"],
        a={"area": "1", "level": "1"}, c={"area": "1", "level": "1-2"},
        x={"area": "2", "level": "2"})
    plan = tmp_path / "plan.json"
    assert sim(topology, "path", "x", "a")["paths"] == [["x", "b", "a"]]
    sim(topology, "--drain", "b", "--save", plan)
    assert sim(plan, "path", "x", "a")["paths"] == [["x", "c", "a"]]

    lab("up", plan, "--engine", "kernel")
    assert lab.next_hops(4)["x", "a"] == {"c"}
    lab.change("router", "b", "undrain")
    assert lab.next_hops(4)["x", "a"] == {"b"}


def test_level_2_leads_through_a_drained_router_within_one_area(lab, tmp_path):
    topology = tmp_path / "net"
    topology.write_text("a b 1\nb c 1\nb d 1\nd e 5\ne a 5\n")
    lab("up", topology, "--engine", "kernel", "--level", "1-2")
    exports = [tmp_path / "before.json", tmp_path / "after.json"]
    exports[0].write_text(lab.run("a", "spate", "show", "topology"))
    lab.change("router", "b", "drain")
    exports[1].write_text(lab.run("a", "spate", "show", "topology"))

    real = lab.next_hops(4)
    assert real["a", "c"] == {"b"} and real["a", "d"] == {"e"}
    assert simulated(exports[0], "abcde", "--drain", "b") == real
    assert simulated(exports[1], "abcde") == real


def test_a_large_area_follows_both_levels_only_where_a_drain_needs_it(tmp_path):
    ring = [f"r{i} r{(i + 1) % 120} 1" for i in range(120)]
    topology = write_topology(tmp_path / "net", [*ring, "r0 stub 1"], stub={"level": "1-2"},
                              **{f"r{i}": {"level": "1-2"} for i in range(120)})
    around = sim(topology, "path", "r4", "r6", "--drain", "r5")
    assert around["cost"] == 118 and "level" not in around
    for words in (("r1", "stub", "--drain", "r0"), ("r4", "r6", "--drain", "r5", "--cut", "r8,r9")):
        through = sim(topology, "path", *words)
        assert (through["cost"], through["level"]) == (2, "2")
