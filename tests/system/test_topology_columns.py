"""Tables of links as people have them: which column is what, and what gets a note."""

import csv
import json
import random

import networkx as nx
import pytest

from harness.capped import accepted, refused

PATH = "A-B 10, B-C 20"
HOPS = "A-B 1, B-C 1"


class Reading:
    """How Spate read a file, from what it saves and what it notes."""

    def __init__(self, path, *words):
        saved = path.with_name("saved.json")
        done = accepted("spate", "sim", path, "info", "--json", "--save", saved, *words)
        self.notes = json.loads(done.stdout)["notes"]
        assert all(note in done.stderr for note in self.notes)
        document = json.loads(saved.read_text())
        self.routers = {router["name"]: router for router in document["routers"]}
        self.links = document["links"]

    def __str__(self):
        return ", ".join(f"{link['from']}-{link['to']} {link['cost']}"
                         + (f"/{link['reverse_cost']}" if "reverse_cost" in link else "")
                         for link in self.links)

    def arcs(self):
        return sorted(arc for link in self.links for arc in (
            (link["from"], link["to"], link["cost"]),
            (link["to"], link["from"], link.get("reverse_cost", link["cost"]))))

    def check_notes(self, *expected):
        """Each of `expected` is in one note, and no other note is there."""
        assert len(self.notes) == len(expected), self.notes
        for words in expected:
            assert any(words in note for note in self.notes), self.notes


@pytest.fixture
def write(tmp_path):
    def write(text):
        (tmp_path / "links").write_text(text)
        return tmp_path / "links"
    return write


def gml(*edges):
    nodes = "".join(f'node [ id {i} label "{name}" ]\n' for i, name in enumerate("ABC"))
    return "graph [\n" + nodes + "".join(
        f"edge [ source {i} target {i + 1} {edge} ]\n" for i, edge in enumerate(edges)) + "]\n"


ENDS = [("source", "target"), ("From", "To"), ("src", "dst"), ("Device A", "Device B"),
        ("A-end", "Z-end"), ("node1", "node2"), ("local_device", "remote_device"), ("u", "v"),
        ("side_a_device", "side_b_device"), ("StartDevice", "EndDevice"), ("srcnode", "dstnode"),
        ("Hostname", "Neighbor"), ("ROUTER_A", "ROUTER_Z"), ("From Site", "To Site"),
        ("Local System Name", "Remote System Name"), ("node_a", "node_z"), ("a", "b")]
COSTS = [("igp_metric", "reverse_igp_metric"), ("IS-IS Metric", "Reverse metric"),
         ("ospf_cost", "ospf_cost_back"), ("metric_ab", "metric_ba"), ("cost", "reverse_cost"),
         ("A-end cost", "Z-end cost"), ("Metric (A->B)", "Metric (B->A)"), ("costOut", "costIn"),
         ("ISISMetricA", "ISISMetricZ"), ("weight", "rev_weight"), ("igpmetric", "reverse_cost"),
         ("local_metric", "remote_metric"), ("Cost A to Z", "Cost Z to A")]
OTHERS = ["id", "Circuit ID", "VLAN", "MTU", "capacity", "utilisation", "Description"]


@pytest.mark.parametrize("seed", range(120))
def test_columns_are_found_by_name(tmp_path, seed):
    """Python's csv writes a random network under a random header, in any order and dialect."""
    chance = random.Random(seed)
    names = chance.choice([["ams", "fra", "par", "lon", "mad"], list("01234"),
                           ["New York", "Washington, DC", 'The "Hub"', "Zürich", "São Paulo"]])
    ends, costs = ENDS[seed % len(ENDS)], COSTS[seed % len(COSTS)][:chance.randint(1, 2)]
    header = [*ends, *costs, *chance.sample(OTHERS, chance.randint(0, len(OTHERS)))]
    chance.shuffle(header)
    expected = []
    with open(tmp_path / "links.csv", "w", newline="") as file:
        writer = csv.DictWriter(file, header, delimiter=chance.choice(",;\t|"),
                                quoting=chance.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
        writer.writeheader()
        for a, b in nx.gnm_random_graph(5, chance.randint(1, 10), seed).edges:
            row = {name: chance.randint(1, 90) for name in header}
            row.update({ends[0]: names[a], ends[1]: names[b]})
            if "Description" in row:
                row["Description"] = chance.choice(["", "rack 4, shelf 2 of 3", "two\nlines 7"])
            writer.writerow(row)
            expected += [(names[a], names[b], row[costs[0]]), (names[b], names[a], row[costs[-1]])]
    reading = Reading(tmp_path / "links.csv")
    assert reading.arcs() == sorted(expected)
    reading.check_notes()


TABLES = {
    "pandas": (",source,target,weight\n0,A,B,10\n1,B,C,20\n", PATH),
    "pandas twice": ("Unnamed: 0,source,target,weight\n0,A,B,10\n1,B,C,20\n", PATH),
    "pandas, no cost": (",source,target\n0,A,B\n1,B,C\n", HOPS, "count hops"),
    "R": ('"from" "to" "cost"\n"1" "A" "B" 10\n"2" "B" "C" 20\n', PATH),
    "commented": ("# made by hand\n# from to capacity metric\nA B 5 10\nB C 5 20\n", PATH),
    "commented, labelled": ("# Format: src,dst,bw,cost\nA,B,5,10\nB,C,5,20\n", PATH),
    "numbered rows": ("#,from,to,cost\n1,A,B,10\n2,B,C,20\n", PATH),
    "prose comment": ("# costs from Oslo\nA B 10\nB C 20\n", PATH),
    "repeated": ("from,to,cost\nA,B,10\nFrom,To,Cost\nB,C,20\n", PATH),
    "repeated, no cost": ("from,to\nA,B\nfrom,to\nB,C\n", HOPS, "count hops"),
    "reordered": ("from,to,cost\nA,B,10\ncost,to,from\n20,C,B\n", PATH),
    "markdown": ("| From | To | Cost |\n|---|---|--:|\n| A | B | 10 |\n| B | C | 20 |\n", PATH),
    "fenced": ("```csv\nfrom,to,cost\nA,B,10\nB,C,20\n```\n", PATH),
    "psql": (" src | dst | cost\n-----+-----+-----\n A   | B   | 10\n B   | C   | 20\n(2 rows)\n",
             PATH, "Line 5 is taken as a total"),
    "aligned": ("Device A   Device B   Speed   IGP metric\nA  B  10G  10\nB  C  1G  20\n", PATH),
    "aligned by tabs": ("from\tto\tcapacity\tmetric\nA\t\tB\t5\t\t10\nB\tC\t\t5\t20\n", PATH),
    "spaces": ("Node A Node B Cost\nA B 10\nB C 20\n", PATH),
    "german": ("Von;Nach;Kosten\nA;B;10\nB;C;20\n", PATH),
    "unknown ends": ("id,hier,dort,cost\n1,A,B,10\n2,B,C,20\n", PATH, '"hier" and "dort"'),
    "short header": ("from to\nA B 10\nB C 20\n", PATH, '"column 3"'),
    "square": ("src,dst,capacity,cost\n0,1,9,5\n1,0,9,6\n2,1,9,7\n0,2,9,8\n",
               "0-1 5/6, 2-1 7, 0-2 8"),
    "title": ("Costs from Oslo to Rome\nA B 10\nB C 20\n", PATH, "Line 1 is taken as a title"),
    "title, header": ("Link costs,,\nfrom,to,cost\nA,B,10\nB,C,20\n", PATH, "title"),
    "title with year": ("Backbone links 2024\nA B 10\nB C 20\n", PATH, "title"),
    "year, no costs": ("Backbone links 2024\nA B\nB C\n", HOPS, "title", "count hops"),
    "two words": ("Core backbone\nA B\nB C\n", HOPS, "title", "count hops"),
    "unknown header": ("Von,Nach\n1,2\n2,3\n", "1-2 1, 2-3 1", "title", "count hops"),
    "weak header": ("node1,node2\nA,B\nB,C\n", HOPS, "header", "count hops"),
    "no header": ("node1,node2\nnode3,node4\n", "node1-node2 1, node3-node4 1", "count hops"),
    "lone first link": ("Oslo Rome\nBern Riga\nRiga Kyiv\n",
                        "Oslo-Rome 1, Bern-Riga 1, Riga-Kyiv 1", "taken as a link", "count hops"),
    "counts": ("3 2\n1 2 10\n2 3 20\n", "1-2 10, 2-3 20", "counts"),
    "counts, names": ("3 2\nA B 10\nB C 20\n", PATH, "counts"),
    "counts, no costs": ("3 2\n0 1\n1 2\n", "0-1 1, 1-2 1", "counts", "count hops"),
    "counts, names only": ("3 2\nA B\nB C\n", HOPS, "counts", "count hops"),
    "counts, two lines": ("3\n2\nA B 10\nB C 20\n", PATH, "Line 1", "Line 2"),
    "counts, labelled": ("Nodes: 3\nEdges: 2\n0 1\n1 2\n", "0-1 1, 1-2 1", "Line 1", "Line 2",
                         "count hops"),
    "counts, lower case": ("nodes 3\nedges 2\nA B 10\nB C 20\n", PATH, "Line 1", "Line 2"),
    "counts, one line": ("nodes 3 edges 2\n1 2 10\n2 3 20\n", "1-2 10, 2-3 20", "title"),
    "counts, assigned": ("n=3 m=2\nA B\nB C\n", HOPS, "title", "count hops"),
    "matrix market": ("%%MatrixMarket matrix coordinate\n3 3 2\n2 1 10\n3 2 20\n",
                      "2-1 10, 3-2 20", "counts"),
    "a triangle": ("3 2 7\n1 2 5\n1 3 1\n", "3-2 7, 1-2 5, 1-3 1", "If it counts routers"),
    "odd first link": ("Paris NYC 7\nA B 10\nB C 20\n", "Paris-NYC 7, " + PATH, "taken as a link"),
    "numbers in titles": ("Exported,2024,10\nRun,by,3\ncost,from,to\n10,A,B\n20,B,C\n", PATH,
                          "Line 1", "Line 2"),
    "router named source": ("A B\nsource C\nC A\n", "A-B 1, source-C 1, C-A 1", "count hops"),
    "settings": ("A B bw=1G metric=10\nB C metric=20 # new\n", PATH),
    "settings, title": ("Backbone links 2024\nA B cost=10\nB C cost=20\n", PATH, "Line 1"),
    "settings, bare link": ("A B\nB C cost=20\n", "A-B 1, B-C 20", "cost 1"),
    "dictionaries, header": ("source target data\nA B {'weight': 10}\nB C {'weight': 20}\n", PATH,
                             "Line 1"),
    "dictionaries, counts": ("3 2\n1 2 {'weight': 10}\n2 3 {'weight': 20}\n", "1-2 10, 2-3 20",
                             "Line 1"),
    "full diagonal": (",A,B,C\nA,999,10,999\nB,10,999,20\nC,999,20,999\n",
                      "A-B 10, A-C 999, B-C 20", "cost 999"),
    "infinity": ("0 2 1e30\n2 0 3\n1e30 3 0\n", "0-1 2, 1-2 3", "1e30"),
    "total": ("from,to,cost\nA,B,10\nB,C,20\nTotal,,30\n", PATH, "total"),
    "bare total": ("from,to,cost\nA,B,10\nB,C,20\n,,30\n", PATH, "total"),
    "total, no header": ("A B 10\nB C 20\nTotal cost 30\n", PATH, "total"),
    "router named total": ("A B 10\nTotal B 20\n", "A-B 10, Total-B 20"),
    "markup": ("<a b=c>,B,1\nB,C,2\n", "<a b=c>-B 1, B-C 2"),
    "one name": ("hub 1 5\n1 2 6\n2 3 7\n", "hub-1 5, 1-2 6, 2-3 7"),
    "arrows": ("A -> B 10\nB -- C 20\n", PATH),
    "dimacs": ("c two links\np sp 3 4\na 1 2 5\na 2 1 6\na 2 3 7\na 3 2 7\n", "1-2 5/6, 2-3 7"),
    "dimacs, cut short": ("p edge 3 3\ne 1 2\ne 2 3\n", "1-2 1, 2-3 1", "promises 3", "hops"),
    "more numbers": ("A B 10 1000\nB C 20 10G\n", PATH, "column 3"),
    "netbox": ("ID,Label,Termination A,Termination B,Device A,Device B,Status,Length\n"
               "7,,e1,e1,A,B,Connected,3\n8,,e2,e1,B,C,Planned,5\n",
               HOPS, 'count hops. --weight NAME takes them from one of: "Length"', "Planned"),
    "netbox import": ("side_a_device,side_a_type,side_a_name,"
                      "side_b_device,side_b_type,side_b_name\n"
                      "A,dcim.interface,e1,B,dcim.interface,e1\n"
                      "B,dcim.interface,e2,C,dcim.interface,e1\n", HOPS, "count hops"),
    "lldp": ("Device,Local Intf,Neighbor,Neighbor Port,Metric\nA,Gi0/1,B,GigabitEthernet0/1,10\n"
             "A,Gi0/2,B,GigabitEthernet0/2,30\nB,Gi0/2,A,GigabitEthernet0/2,40\n"
             "B,Gi0/1,A,GigabitEthernet0/1,20\nB,Gi0/3,,,\nB,Gi0/1,A,Gi0/1,20\n",
             "A-B 10/20, A-B 30/40", "parallel", "no device", "repeat"),
    "two cables": ("Device,Port,Device,Port,Cost\nA,1,B,1,10\nB,2,A,2,20\n", "A-B 10, B-A 20",
                   "parallel"),
    "two rows": ("Source,,Destination,,Metric\nDevice,Port,Device,Port,\nA,1,B,1,10\nB,2,C,1,20\n",
                 PATH),
    "two rows, two costs": ("A End,,,Z End,,\nDevice,Port,Metric,Device,Port,Metric\n"
                            "A,e1,10,B,e1,11\n", "A-B 10/11"),
    "a cost after each": ("Device,Metric,Device,Metric\nA,10,B,11\n", "A-B 10/11"),
    "dates": ("Node A,Node B,Metric,From,To\nA,B,10,May,June\nB,C,20,May,July\n", PATH),
    "equipment": ("Site A,NE A,Site Z,NE Z,Cost\nx,A,y,B,10\ny,B,y,C,20\n", PATH),
    "sites": ("Site A,Box A,Site Z,Box Z,Cost\nA,p,B,q,10\nB,q,C,r,20\n", PATH, '"Site A" and'),
    "adjacent": ("Router,Site,Adjacent Router,Cost\nA,x,B,10\nB,x,C,20\n", PATH),
    "counts, lone routers": ("9 2\n0 1\n1 2\n", "0-1 1, 1-2 1", "counts", "count hops"),
    "stub networks": ("A B 10\n10.0.0.0/24 A 1\n10.0.1.0/24 B 2\n",
                      "A-B 10, 10.0.0.0/24-A 1, 10.0.1.0/24-B 2"),
    "numpy": ("[[ 0.  2. inf]\n [ 2.  0.  3.]\n [inf  3.  0.]]\n", "0-1 2, 1-2 3"),
    "python": ("[[0, 2, -1], [2, 0, 3], [-1, 3, 0]]\n", "0-1 2, 1-2 3"),
    "json": ("[\n  [0, 2, -1],\n  [2,\n   0, 3],\n  [-1, 3, 0]\n]\n", "0-1 2, 1-2 3"),
    "both ends": ("from,to,cost,reverse_cost\nA,B,1,2\nB,A,2,1\nB,A,5,5\nB,C,3,\nA,C,4,inf\n",
                  "A-B 1/2, B-A 5, B-C 3", "parallel", "no link"),
}

CHOICES = {
    "metric over weight": ("from,to,weight,igp_metric\nA,B,1,10\nB,C,2,20\n", PATH,
                           'from "igp_metric", and not from "weight"; --weight NAME'),
    "te": ("from,to,te_metric,metric\nA,B,1,10\nB,C,2,20\n", PATH, '"te_metric"'),
    "money": ("from,to,Cost (USD),weight\nA,B,1,10\nB,C,2,20\n", PATH, '"Cost (USD)"'),
    "twice": ("from,to,cost,cost\nA,B,10,1\nB,C,20,2\n", PATH, '"cost (column 4)"'),
    "empty column": ("from,to,igp_metric,weight\nA,B,,10\nB,C,,20\n", PATH),
    "other's reverse": ("from,to,metric,weight,reverse_weight\nA,B,10,1,2\nB,C,20,1,2\n", PATH,
                        '"weight", "reverse_weight"'),
    "numbered ways": ("node1,node2,cost1,cost2\nA,B,1,2\n", "A-B 1/2", '"cost2"'),
    "capacity": ("from,to,bandwidth\nA,B,10\nB,C,20\n", HOPS, '"bandwidth"'),
    "id": ("from,to,link_id\nA,B,10\nB,C,20\n", HOPS, "count hops"),
    "neither": ("from,to,capacity,delay\nA,B,1,2\nB,C,3,4\n", HOPS, '"capacity", "delay"'),
    "distance": ("from,to,distance\nA,B,10\nB,C,20\n", PATH, '"distance"'),
    "gml": (gml("weight 1 igp_metric 10", "igp_metric 20 weight 2"), PATH, '"igp_metric"'),
    "gml, late": (gml('weight "heavy"', "metric 20"), "A-B 1, B-C 20", "cost 1"),
    "gml, reverse": (gml("cost 1 reverse_cost 2", "cost 3"), "A-B 1/2, B-C 3"),
    "gml, labels": (gml('label "10"', 'label "20"'), PATH, '"label"'),
    "gml, other labels": (gml('label "10"', 'label "leased"'), HOPS, "count hops"),
    "gml, delay": (gml("delay 3 id 1", "delay 4 id 2"), HOPS, 'one of: "delay".'),
}

DOUBTS = {
    "directed": ("from,to,cost,directed\nA,B,1,yes\n", '"directed" is not used'),
    "unknown names": ("起点,终点,开销\nA,B,10\nB,C,20\n", "a header whose names are unknown"),
    "total": ("a b {'weight': 1}\nb c {'weight': 2}\nTotal 3\n", "Line 3 is taken as a total"),
    "case": ("ams fra 1\nFra par 2\n", '"fra" and "Fra"'),
    "spaces": ("New York,B,1\nNew  York,B,2\nNewYork,B,2\n", '"New York" and "NewYork"'),
    "accents": ("Łódź B 1\nŁÓDŹ B 2\n", "ŁÓDŹ"),
    "no accent": ("Zürich B 1\nZurich B 2\n", '"Zürich" and "Zurich"'),
    "combining accent": ("Zürich B 1\nZu\u0308rich B 2\n", "accents"),
    "domain": ("r1 r2 1\nr2 r1.example.net 1\n", "r1.example.net"),
    "interfaces": ("a:e1 b:e1 1\nb:e2 c:e1 1\n", "interfaces"),
    "maximum": ("A B 16777215\nB C 10\n", "16777215"),
    "drained": ("A B 16777214\nB C 10\n", "16777214"),
    "one way": ("A B 10\nB A 65535\n", '65535 is on 1 link, such as from "B" to "A"'),
    "joined ends": ("A-B 5\nB-C 3\n", "second column"),
    "zero": ("A B 0\nB C 10\n", "cost 0"),
    "parallel": ("A B 10\nA B 2\n", "parallel"),
    "listed 99999": ("A B 10\nB C 99999\n", "99999"),
    "no diagonal": ("1 2 5 9 1\n2 3 6 9 1\n3 4 7 9 1\n4 1 8 9 1\n1 3 8 9 1\n", "read as a matrix"),
    **{f"matrix {cost}": (f"0 2 {cost}\n2 0 3\n{cost} 3 0\n", cost) for cost in (
        "99", "100", "999", "1000", "9999", "50000", "99999", "32767", "65535",
        "1000000000", "2147483647")},
}


@pytest.mark.parametrize("case", [*TABLES, *CHOICES])
def test_reading(write, case):
    text, links, *notes = {**TABLES, **CHOICES}[case]
    reading = Reading(write(text))
    assert str(reading) == links
    reading.check_notes(*notes)


@pytest.mark.parametrize("case", DOUBTS)
def test_doubts_get_a_note(write, case):
    text, words = DOUBTS[case]
    assert any(words in note for note in Reading(write(text)).notes)


@pytest.mark.parametrize("text", [
    "A B 10\nB C 100\nC D 1000\nD A 10000\n", "A B 980\nB C 999\n", "r1_11 r11_1 1\n",
    "0 400 1000\n400 0 700\n1000 700 0\n", "A B 1\nB A 2\n", "10.0.0.1 10.0.0.2 5\n10 A 1\n"])
def test_sound_files_get_none(write, text):
    Reading(write(text)).check_notes()


def test_no_note_is_dropped(write):
    reading = Reading(write("Title\nSubtitle\nfrom,to,cost,weight,capacity\nA,B,0,1,fast\n"
                            "A,a,16777215,1,\nA,a,16777214,1,\nA,A,1,1,\nA,C,,1,\nC,B,9999,1,\n"))
    reading.check_notes("Line 1", "Line 2", '"weight"', "fast", "no link:", "itself", "case",
                        "9999", "16777215", "16777214", "cost 0", "parallel")


def test_weight_chooses(write):
    table = write("from,to,cost,Delay (ms),te_ab,te_ba,note\nA,B,1,2,3,4,x\n")
    for name, links in {"delay_ms": "A-B 2", "te": "A-B 3/4", "COST": "A-B 1"}.items():
        reading = Reading(table, "--weight", name)
        assert (str(reading), reading.notes) == (links, [])
    assert '"cost", "Delay (ms)", "te_ab", "te_ba"\n' in refused(
        "spate", "sim", table, "info", "--weight", "km")
    assert str(Reading(write("from,to,km\nA,B,5\nB,C,7\n"), "--weight", "hops")) == HOPS
    bare = write("A B 1 10\nB C 2 20\n")
    assert str(Reading(bare, "--weight", "4")) == PATH
    assert "from 3 to 4" in refused("spate", "sim", bare, "info", "--weight", "delay")
    Reading(write("0 5\n5 0\n"), "--weight", "delay").check_notes("--weight does nothing")


@pytest.mark.parametrize("text, error", [
    ("from,to,cost\nA,B,1\nB,C,1,200\n", ":3: this line has 4 fields"),
    ("from,to,capacity,metric\nA,B,1,2\nB,C,3\n", ":3: the link from"),
    ("from,to,weight,metric\nA,B,1,2\nB,C,3,high\n", ':3: the cost "high"'),
    ('from,to,note,cost\nA,B,"a\nb",1\nB,C,,x\n', ':4: the cost "x"'),
    ("ID,Termination A,Termination B\n1,e1,e2\n", ":1: the header names interfaces"),
    ("A,e1,B,e1,10\nB,e2,C,e1,20\n", "no header names the two ends"),
    ("hostname,ip,vendor\nr1,10.0.0.1,acme\n", ":1: unknown format"),
    ("[routers]\nr1 host=10.0.0.1\nr2 host=10.0.0.2\n", "unknown format"),
    ("10.0.0.0/8 eth0 10\n10.1.0.0/16 eth1 10\n", "a routing table"),
    ("A,B,10ms\nB,C,5ms\n", ':1: the cost "10ms"'),
    ("1 2 5\n2 3\n3 4 1\n", ":2: the link from"),
    ("1 2\n2 3 5\n3 4 1\n4 5 1\n", ":1: the link from"),
    ("A B 1 2\nB C 1\nC D 1 2\n", ":2: this line has 3 fields"),
    ("a b {'weight': 1}\nb c {'weight': 2\n", ":2: expected attributes"),
    ("New York Oslo {'weight': 1}\n", ":1: expected two routers"),
    ("p sp 2 1\na 1 3 5\n", ':2: a link ends at "3"'),
    ("name,latitude,longitude\nams,52.3,4.9\nfra,50.1,8.6\n", ":1: unknown format"),
    ("lan:a lan:b 1\n", ":1: a link cannot join two LANs"),
    (gml("weight 1", 'weight "1,200"'), ":6: the comma"),
])
def test_mistakes_name_their_line(write, text, error):
    assert error in refused("spate", "sim", write(text), "info")


@pytest.mark.parametrize("header, cells, expected", [
    ("capacity", "100", (100, 100)), ("Bandwidth", "10G", (1e10, 1e10)),
    ("speed", "1 Gbps", (1e9, 1e9)), ("Capacity (Mbit/s)", "2.5", (2.5e6, 2.5e6)),
    ("bw_gbps", "100M", (1e8, 1e8)), ("capacity_ab,capacity_ba", "1,2", (1, 2)),
    ("LinkSpeed,LinkSpeedUnits,LinkSpeedRaw", "10,G,1e10", (1e10, 1e10)),
    ("speed,speed_unit", "10,Gbps", (1e10, 1e10)), ("used_bw", "5", (None, None))])
def test_capacities(write, header, cells, expected):
    reading = Reading(write(f"from,to,cost,{header}\nA,B,1,{cells}\n"))
    link = reading.links[0]
    assert (link.get("capacity"), link.get("reverse_capacity", link.get("capacity"))) == expected
    reading.check_notes()


def test_groups(write):
    reading = Reading(write('from,to,cost,SRLG\n'
                            'A,B,1,"7,8"\nB,C,1,7 9\nC,D,1,north duct;x\nD,A,1,\n'))
    assert [link.get("groups") for link in reading.links] \
        == [["7", "8"], ["7", "9"], ["north duct", "x"], None]


@pytest.mark.parametrize("text", [
    "A lan:office 1\nB lan:office 2\nlan:office C 3\n",
    "from,to,cost,segment\nA,,1,office\nB,,2,office\nC,,3,office\n",
    "from,to,cost,reverse_cost,lan\nA,B,1,2,office\nC,,3,,office\n",
    "router,lan,metric\nA,office,1\nB,office,2\nC,office,3\n"])
def test_lans(write, text):
    reading = Reading(write(text))
    assert reading.arcs() == [(a, b, cost) for a, cost in zip("ABC", (1, 2, 3))
                              for b in "ABC" if a != b]
    assert {link["lan"] for link in reading.links} == {"office"}


def test_areas_and_levels(write):
    reading = Reading(write("from,to,cost,level,from_area,to_area,from_level\n"
                            "A,B,1,L1,49.0001,49.0001,level-1\nB,C,1,2,,49.0002,\nC,,,,,,2\n"))
    assert [link["level"] for link in reading.links] == [1, 2]
    assert [(router["area"], router.get("level")) for router in reading.routers.values()] \
        == [("49.0001", "1"), ("49.0001", None), ("49.0002", "2")]
    tiers = Reading(write("from,to,cost,level\nA,B,1,1\nB,C,1,3\n"))
    assert not any("level" in link for link in tiers.links)
    tiers.check_notes('"3" on line 3')


WRITERS = {
    "dictionaries": (nx.write_edgelist, True),
    "commas": (lambda graph, path: nx.write_edgelist(graph, path, delimiter=","), True),
    "weighted": (nx.write_weighted_edgelist, True),
    "columns": (lambda graph, path: nx.write_edgelist(graph, path, data=["weight", "bw"]), True),
    "no data": (lambda graph, path: nx.write_edgelist(graph, path, data=False), False),
    "adjacency": (nx.write_adjlist, False),
    "multiline": (nx.write_multiline_adjlist, True),
    "gml": (nx.write_gml, True),
    "pajek": (nx.write_pajek, True),
}


@pytest.mark.filterwarnings("ignore:Edge attribute")
@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("seed", range(8))
def test_what_networkx_writes(tmp_path, writer, seed):
    chance = random.Random(seed)
    graph = nx.connected_watts_strogatz_graph(chance.randint(5, 30), 4, 0.3, seed=seed)
    if seed % 2:
        graph = nx.relabel_nodes(graph, lambda node: f"r{node}")
    if seed % 4 == 3:
        graph = graph.to_directed()
    for _, _, data in graph.edges(data=True):
        data.update(bw=chance.randint(1, 9), owner="O'Neil: {a}, b",
                    weight=chance.randint(1, 99) / 4)
    write_graph, weighted = WRITERS[writer]
    write_graph(graph, tmp_path / "graph")
    assert Reading(tmp_path / "graph").arcs() == sorted(
        (str(a), str(b), weight if weighted else 1)
        for a, b, weight in graph.to_directed().edges(data="weight"))


def test_python_literals(write):
    reading = Reading(write("(0, 0) (0, 1) {'pos': (1, [2]), 'weight': np.float64(2.5), "
                            "'srlg': ['a', 'b'], 'up': True}\n(0, 1) (1, 1) {}\n"))
    assert str(reading) == "(0, 0)-(0, 1) 2.5, (0, 1)-(1, 1) 1"
    assert reading.links[0]["groups"] == ["a", "b"]
    assert str(Reading(write("A B C\nB C\nC\n"))) == "A-B 1, A-C 1, B-C 1"
