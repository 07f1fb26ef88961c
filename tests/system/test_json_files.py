"""Spate's JSON in 1 GiB: its errors, its limits, and the largest files that must open."""

import gzip
import json

import pytest

from harness.capped import accepted, refused, run_capped

MIB = 1 << 20
HEAD = '{"format":"spate-topology","version":1,'
GOOD = """\
{"format": "spate-topology",
 "version": 1, "geographic": false,
 "routers": [
  {"name": "A", "x": 1, "y": 2},
  {"name": "B",
   "down": false}],
 "links": [
  {"from": "A", "to": "B",
   "cost": 5, "groups": ["duct"], "cut": false}]}
"""


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "a.json"
    yield path
    path.unlink()


def info(path, *words):
    return json.loads(accepted("spate", "sim", path, "info", "--json", *words).stdout)


@pytest.mark.parametrize("old, new, error", [
    ('"down": false', '"down": "true"', '6: "down" of router 2 must be true or false'),
    ('"cut": false', '"cut": 1', '9: "cut" of link 1 must be true or false'),
    ('"x": 1', '"x": "1"', '4: "x" of router 1 must be a number'),
    ('"name": "B"', '"name": 2', '5: "name" of router 2 must be a string'),
    ('["duct"]', '"duct"', '9: "groups" of link 1 must be a list of strings'),
    ('["duct"]', '[7]', '9: "groups" of link 1 must be a list of strings'),
    ('"cost": 5', '"cost": 5, "reverse_cost": null', '9: "reverse_cost" of link 1 must be'),
    ('"cost": 5', '"cost": 5, "cost": 6', '9: "cost" of link 1 is given twice'),
    ('"cost": 5', '"cost": 1e999', '9: "cost" of link 1 cannot be read'),
    ('"cost": 5', '"cost": -5', '8: link 1: the cost "-5" is negative'),
    ('"to": "B"', '"to": "C"', '8: link 1 ends at "C"'),
    ('"name": "B"', '"name": "A"', '5: the router "A" is listed twice'),
    ('"geographic": false', '"links": {}', '2: "links" of the topology must be a list'),
    ('"geographic": false', '"links": []', '7: "links" of the topology is given twice'),
    ('"links": [', '"links": [["A", "B", 5],', "7: link 1 must be an object"),
    ('"version": 1', '"version": 2', "2: it has format version 2"),
    ('"version": 1', '"version": "1"', '2: "version" of the topology must be a number'),
    ('"y": 2},', '"y": 2}', "5: the JSON is broken: expected ',' or ']', but found '{'"),
    ('"name": "A"', '"name": "A\n', "4: the JSON is broken: the line ends without a closing quote"),
    ("false}]}", "false}]}}", "9: the JSON is broken: expected the end"),
])
def test_an_error_names_its_line(file, old, new, error):
    file.write_text(GOOD.replace(old, new))
    assert f"{file}:{error}" in refused("spate", "sim", file, "info")


def test_other_json_is_an_unknown_format(file):
    file.write_text('{"name": "a-package", "version": "1.0.0", "links": {}}')
    assert "unknown format: this is JSON" in refused("spate", "sim", file, "info")


def test_members_in_any_order_with_nulls_and_strangers(file):
    document = json.loads(GOOD) | {"drawn_by": {"who": [1, 2]}}
    document["routers"][1] |= {"x": None, "y": None}
    file.write_text(json.dumps(document, sort_keys=True).replace('"from"', r'"fr\u006fm"'))
    answer = info(file)
    assert (answer["routers"], answer["links"], answer["notes"]) == (2, 1, [])


def test_a_misspelt_member_gets_a_note(file):
    file.write_text(GOOD.replace('"cut": false', '"reverse-cost": 9'))
    assert 'the nearest is "reverse_cost"' in info(file)["notes"][0]


def test_nesting(file):
    def nested(depth):
        return GOOD.replace('"geographic": false', '"more": ' + "[" * depth + "]" * depth)

    file.write_text(nested(31))
    assert info(file)["routers"] == 2
    for depth in 32, 30 * MIB:
        file.write_text(nested(depth))
        assert ":2: the JSON is nested deeper than the limit of 32" in refused("spate", "sim", file)


@pytest.mark.parametrize("before, piece, after, error", [
    ('"routers":[', "{},", "{}]}", ':1: router 1 has no "name"'),
    ('"routers":[{"name":"A"}],"links":[{"groups":[', '"",', '""]}]}', "the limit is 10000"),
    ('"demands":{"volumes":[', "{},", "{}]}}", "the limit is 1000000"),
    ('"routers":[{"name":"A","more":[', "{},", "{}]}]}", None),
], ids=["routers", "groups", "demands", "an unknown member"])
def test_a_small_gzip_of_many_values(file, before, piece, after, error):
    file.write_bytes(gzip.compress((HEAD + before + piece * (21 * MIB) + after).encode(), 1))
    if error:
        assert error in refused("spate", "sim", file, "info")
    else:
        assert info(file)["routers"] == 1


def test_the_most_routers_open_and_save(file):
    """With as many links as then fit in the largest file."""
    routers = ",".join(f'{{"name":"{n:x}"}}' for n in range(1_000_000))
    count = 1_250_000
    links = ",".join(f'{{"from":"{n % 999_999 + 1:x}","to":"{n >> 12:x}","cost":1}}'
                     for n in range(4096, 4096 + count))
    file.write_text(f'{HEAD}"routers":[{routers}],"links":[{links}]}}'.ljust(64 * MIB))
    assert file.stat().st_size == 64 * MIB
    first = info(file, "--save", file)
    assert first["routers"] == 1_000_000 and first["links"] > count - 10
    again = info(file)
    assert (again["routers"], again["links"]) == (first["routers"], first["links"])

    file.write_text(f'{HEAD}"routers":[{routers},\n{{"name":"one more"}}]}}')
    assert ":2: there are more routers than the limit" in refused("spate", "sim", file, "info")
    file.write_text(GOOD.ljust(64 * MIB + 1))
    assert "larger than the limit" in refused("spate", "sim", file, "info")


def test_a_network_that_could_not_be_read_again_is_not_saved(file):
    text = "".join(f"{n:0200} {n + 1:0200} 1\n" for n in range(120_000))
    file.write_text(text)
    done = run_capped("spate", "sim", file, "info", "--save", file)
    assert done.returncode == 1 and "larger than the limit of 64 MiB" in done.stderr
    assert file.read_text() == text and list(file.parent.iterdir()) == [file]


def test_a_lan_whose_mesh_is_too_large(file):
    def write(members):
        file.write_text(json.dumps({
            "format": "spate-topology", "version": 1,
            "routers": [{"name": "lan", "lan": True}] + [{"name": f"r{n}"} for n in range(members)],
            "links": [{"from": f"r{n}", "to": "lan", "cost": 1} for n in range(members)]}))

    write(2828)
    assert info(file)["routers"] == 2828
    write(2829)
    assert "more links than the limit of 4000000" in refused("spate", "sim", file, "info")
