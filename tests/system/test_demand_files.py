"""Demands as people have them, what is doubtful in them, and their limits."""

import gzip
import json

import pytest

from harness.capped import accepted, refused
from harness.lab import sim, spate

TRIANGLE = "oslo,New York,1\nNew York,rome,1\noslo,rome,1\n"
WANTED = {("oslo", "New York"): 5, ("rome", "oslo"): 2.5}


@pytest.fixture
def words(tmp_path):
    def write(demands, network=TRIANGLE):
        (tmp_path / "net").write_text(network)
        (tmp_path / "in").write_bytes(demands if isinstance(demands, bytes) else demands.encode())
        return tmp_path / "net", "load", "--demands", tmp_path / "in"
    return write


def volumes(answer):
    """In a full mesh, each demand has a link to itself."""
    return {(row["from"], row["to"]): row["load"] for row in answer["links"] if row["load"]}


def notes(answer):
    return "\n".join(note for note in answer["notes"] if "No link has a capacity" not in note)


@pytest.mark.parametrize("text, unit, note", [
    ("oslo,New York,5\nrome,oslo,2.5\n", 1, ""),
    ('# busy hour\noslo "New York" 5\nrome oslo 2.5\nrome "New York" 0\n', 1, ""),
    ("source,destination,volume\noslo,New York,5\nrome,oslo,2.5\n", 1, ""),
    ("Demand;To;From\r\n5;New York;oslo\r\n2,5;oslo;rome\r\n".encode("utf-16"), 1, ""),
    ("demand_id,hour,dst,src,bw\n1,9,New York,oslo,5\n2,9,oslo,rome,2.5\n", 1, ""),
    (",ingress_node,egress_node,traffic\n0,oslo,New York,5\n1,rome,oslo,2.5\n", 1, ""),
    ("src_ip,src,dst_ip,dst,rate\n10.0.0.1,oslo,10.0.0.2,New York,5\n::1,rome,::2,oslo,2.5\n",
     1, ""),
    ("origin\ttarget\tTraffic (Mbps)\noslo\tNew York\t5\nrome\toslo\t2.5\n", 1e6, ""),
    ("# dst,src,kbps\nNew York,oslo,5\noslo,rome,2.5\n", 1e3, ""),
    ("demand,s,t,size\nd1,oslo,New York,5\nd2,rome,oslo,2.5\n", 1, ""),
    ("A,Z,gbps\noslo,New York,5\nrome,oslo,2500M\n", 1e9, ""),
    ("oslo,New York,5G\nrome,oslo,2500 Mbit/s\n", 1e9, ""),
    ("oslo\tNew York\t5 Gbps\nrome\toslo\t2500 Mbps\n", 1e9, ""),
    ('oslo "New York" 5 Gbps\nrome oslo 2500 Mbps\n', 1e9, ""),
    ("from,to,unit,value\noslo,New York,Gbps,5\nrome,oslo,Mbps,2500\n", 1e9, ""),
    (gzip.compress(b"oslo,New York,5\nrome,oslo,2.5\n"), 1, ""),
    ("oslo,New York,2\nrome,oslo,2.5\noslo,New York,3\n", 1, "repeat a pair"),
    ("oslo,New York,5\nrome,rome,9\nrome,oslo,2.5\n", 1, "to itself"),
    ("Busy hour of May 2024\nfrom,to,volume\noslo,New York,5\nrome,oslo,2.5\n", 1, "title"),
    ("von,nach,Menge\noslo,New York,5\nrome,oslo,2.5\n", 1, '"von" is taken as the source'),
    ("d1,oslo,New York,5\nd2,rome,oslo,2.5\n", 1, "columns 2 to 4"),
    ("from,to,avg_mbps,peak_mbps\noslo,New York,5,8\nrome,oslo,2.5,4\n", 1e6, '"peak_mbps"'),
    ("oslo,New York,5k\nrome,oslo,2500\n", 1e3, "line 2 has none"),
    (",oslo,New York,rome\noslo,,5,\nNew York,0,0,0\nrome,2.5,-,0\n", 1, "each row"),
    ("Mbps,rome,oslo,New York\nrome,x,2.5,0\noslo,0,x,5\n", 1e6, "each row"),
    ("oslo,New York,rome\noslo,0,5,0\nNew York,0,0,0\nrome,2.5,0,0\n", 1, "each row"),
    ("0 5 0\n0 0 0\n2.5 0 0\n", 1, "without labels"),
    ("DEMANDS 2\nlabel src dest bw\ndemand_0 0 1 5\ndemand_1 2 0 2.5\n", 1, '0 is "oslo"'),
])
def test_forms(words, text, unit, note):
    answer = sim(*words(text))
    assert volumes(answer) == {pair: volume * unit for pair, volume in WANTED.items()}
    assert answer["unit"] == (None if unit == 1 else "bit/s")
    assert note in notes(answer) and bool(note) == bool(notes(answer))


@pytest.mark.parametrize("text", [
    "1 2 3\n3 1 2\n2 3 1\n", "from,to,volume\n1,2,3\n3,1,2\n2,3,1\n",
    "node1,node2,demand\n1,2,3\n3,1,2\n2,3,1\n", ",1,2,3\n1,0,3,0\n2,0,0,1\n3,2,0,0\n",
    "src/dst,1,2,3\n1,0,3,0\n2,0,0,1\n3,2,0,0\n", "1 2 3\n1 0 3 0\n2 0 0 1\n3 2 0 0\n",
    "0 3 0\n0 0 1\n2 0 0\n"])
def test_routers_that_have_numbers_for_names(words, text):
    assert volumes(sim(*words(text, "from,to,cost\n1,2,1\n2,3,1\n1,3,1\n"))) \
        == {("1", "2"): 3, ("3", "1"): 2, ("2", "3"): 1}


@pytest.mark.parametrize("text", ["A,B,4\n", "A,B,volume\nA,B,4\n", ",A,B\nA,0,4\nB,0,0\n"])
def test_routers_that_are_called_like_columns(words, text):
    assert volumes(sim(*words(text, "from,to,cost\nA,B,1\nB,C,1\n"))) == {("A", "B"): 4}


@pytest.mark.parametrize("text, error", [
    ("oslo,rome,1\noslo,Rom,2\n", 'in:2: there is no router "Rom"; the nearest name is "rome"'),
    ("Oslo,Rome,1\noslo,rome,2\n", 'in:1: there is no router "Oslo"'),
    ("oslo,rome,lots\nrome,oslo,2\n", "in:1: the volume"),
    (",oslo,roma,New York\noslo,0,1,2\n", 'in:1: there is no router "roma"'),
    ("oslo,rome,1\nrome,oslo,-2\n", "in:2: the volume \"-2\" is negative"),
    ("oslo,rome,1\nrome,oslo,10 furlongs\n", "in:2: the volume"),
    ("oslo,rome,1\nrome,oslo,nan\n", "in:2: the volume"),
    ("oslo,rome,1\nrome,oslo,1e99\n", "in:2: the volume"),
    ("oslo,rome,1\nrome,oslo\n", "in:2: expected a source, a destination and a volume"),
    ('oslo,rome,"1,200"\n', "in:1: the comma"),
    ("from,to,volume\noslo,rome,1,200\n", "in:2: this line has 4 fields"),
    ("from,to,hour,volume\noslo,rome,9,n/a\nrome,oslo,9,4\n", 'in:2: the volume "n/a"'),
    ("from,to,kind\noslo,rome,red\n", "in:1: no column holds volumes"),
    ("DEMANDS 2\nlabel src dest bw\nd 0 1 5\n", "in:1: it says DEMANDS 2, but 1 follow"),
    ("DEMANDS 1\nlabel src dest bw\nd 0 3 5\n", "in:3: \"3\" is not a router's number"),
    ("", "no demands"), ("from,to,volume\n", "no demands"), ("<demands/>", "format is unknown"),
])
def test_errors(words, text, error):
    assert error in spate("sim", *words(text), status=2).stderr


def test_choosing_the_column(words):
    asked = words("from,to,avg,peak\noslo,rome,1,7\n")
    assert sim(*asked, "--volume", "Peak")["total"] == 7
    assert 'no column "max"' in spate("sim", *asked, "--volume", "max", status=2).stderr


def test_units_that_cannot_agree_get_a_note(words):
    bare = words("oslo,rome,500\n")
    assert "different units" in notes(sim(*bare, "--capacity", "10G"))
    scaled = sim(*bare, "--capacity", "10G", "--scale", "1M")
    assert (scaled["fullest"]["utilization_percent"], scaled["notes"]) == (5, [])
    assert "different units" in notes(sim(*words("oslo,rome,5G\n"), "--capacity", "10"))
    partly = sim(*words("oslo,rome,5G\nrome,New York,9G\n"), "--capacity", "oslo,rome,10G")
    assert "4 in all" in notes(partly)
    assert [row["utilization_percent"] for row in partly["links"][:3]] == [50, 0, None]


@pytest.mark.parametrize("demands", [{}, {"volumes": {"a": 1}}, {"volumes": {"a": {"c": 1}}},
                                     {"volumes": {"a": {"b": -1}}}, {"volumes": {"a": {"b": "1"}}},
                                     {"unit": "Mbps", "volumes": {"a": {"b": 1}}}])
def test_unsound_demands_in_a_plan(tmp_path, demands):
    (tmp_path / "plan").write_text(json.dumps({
        "format": "spate-topology", "version": 1, "routers": [{"name": "a"}, {"name": "b"}],
        "links": [{"from": "a", "to": "b", "cost": 1}], "demands": demands}))
    assert "the plan's demands" in spate("sim", tmp_path / "plan", "load", status=2).stderr


def capped(*words):
    return json.loads(accepted("spate", "sim", *words, "--json").stdout)


def star(count):
    return "".join(f"hub r{number} 1\n" for number in range(count))


def test_limits_of_demands(words, tmp_path):
    assert "limit of 33554432" in refused("spate", "sim", *words(gzip.compress(b"#" * (33 << 20))))
    assert "limit of 4000000" in refused("spate", "sim", *words("a b 1\n" * 4000001, "a b 1\n"))
    full = words(("1 " * 2000 + "\n") * 2000, star(1999))
    assert capped(*full)["total"] == 2000 * 1999
    assert "limit is 250000" in refused("spate", "sim", *full, "--save", tmp_path / "plan")
    assert not (tmp_path / "plan").exists()
    accepted("spate", "sim", *words(("1 " * 500 + "\n") * 500, star(499)), "--save",
             tmp_path / "plan")
    assert capped(tmp_path / "plan", "load")["total"] == 500 * 499


def test_limits_of_the_network(words):
    assert "limit of 50000" in refused("spate", "sim", *words("r1 r2 1\n", star(50000)))
    largest = words("r1 r2 1\n", star(49999))
    assert capped(*largest, "--drain", "r1")["count"] == 2 * 49999
    assert "limit of 200000" in refused("spate", "sim", words("", star(100001))[0], "failures")
