"""A file that is no topology is called that, and one that only resembles such a file is read."""

import pytest

from harness.reading import error_of, read

UNKNOWN = {
    "compose": "version: '3'\nservices:\n  web:\n    image: nginx\n",
    "two keys": "name: lab\nowner: kim\n",
    "playbook": "---\n- hosts: all\n  tasks:\n  - ping:\n",
    "kind": "kind: Cluster\napiVersion: kind.x-k8s.io/v1alpha4\nnodes:\n- role: worker\n",
    "broken YAML": "a: b\nc: [\nd: e\n",
    "draw.io": '<mxfile host="app"><diagram name="Page-1"/></mxfile>',
    "SVG": '<?xml version="1.0"?>\n<svg xmlns="http://www.w3.org/2000/svg"/>',
    "HTML": "<!doctype html>\n<html><body><p>a b<br></body></html>",
    "GEXF": '<gexf version="1.2"><graph><nodes/></graph></gexf>',
    "JSON": '{"name": "spate", "version": "1.0"}',
    "JSON with nodes": '{"nodes": 3}',
    "JSON array": '[{"from": "a", "to": "b"}]',
    "TOML": '[package]\nname = "x"\nversion = "1"\n',
    "settings": "a = 1\nb = 2\nc = 3\n",
    "xlsx": b"PK\x03\x04\x14\x00\x06\x00",
    "xls": b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\x00\x00",
    "PDF": b"%PDF-1.7\n1 0 obj\n",
    "PNG": b"\x89PNG\r\n\x1a\n\x00\x00",
    "pcap": b"\xd4\xc3\xb2\xa1\x02\x00\x04\x00" + bytes(16),
    "binary": bytes(range(256)),
    "letter": "Dear team,\n\nThe map of the core is here.\nIt is not final.\n\nBest regards\n",
    "sentence": "This is not a topology.\n",
    "words": "lorem ipsum dolor sit amet consectetur\nadipiscing elit sed do eiusmod\n",
    "frr.conf": "hostname r1\n!\ninterface eth0\n ip router isis 1\n!\nrouter isis 1\n",
    "short conf": "hostname r1\ninterface eth0\n",
    "Junos": "set system host-name r1\nset interfaces ge-0/0/0 unit 0 family iso\n",
    "ip route": "default via 192.0.2.1 dev eth0\n192.0.2.0/24 dev eth0 scope link\n",
    "prefixes": "10.0.0.0/8 192.0.2.1\n10.1.0.0/16 192.0.2.2\n",
    "pfx2as": "1.0.0.0\t24\t13335\n1.0.4.0\t22\t38803\n",
    "bgpdump": "TABLE_DUMP2|1|B|192.0.2.1|64500|10.0.0.0/8|64500|IGP\n",
    "Mermaid": "graph TD\n  A-->B\n",
    "PlantUML": "@startuml\nA -- B\n@enduml\n",
    "script": "#!/bin/sh\nip link\nip route\n",
    "C": "int main(void)\n{\n    puts(text);\n}\n",
}

ALIKE = {
    "Network: backbone\nA B 1\nB C 2\n": "A-B 1, B-C 2",
    "nodes: 3\nlinks: 2\nA B 1\nB C 2\n": "A-B 1, B-C 2",
    "links:\n  A B 1\n  B C 2\n": "A-B 1, B-C 2",
    "This is the core of our network.\nA B\n": "A-B 1",
    "<b>x</b>,B,1\nB,C,2": "<b>x</b>-B 1, B-C 2",
    "name: our new core\nowner: Kim and Lee\nsite: north and west\nA B 1\n": "A-B 1",
    "subnet,from,to,cost\n10.0.0.0/30,A,B,1\n10.0.0.4/30,B,C,2\n": "A-B 1, B-C 2",
    "graph node 1\nnode edge 2\n": "edge-node 2, graph-node 1",
    "hostname interface 1\ninterface exit 2\n": "exit-interface 2, hostname-interface 1",
    "10.0.0.1 10.0.0.2 5\n": "10.0.0.1-10.0.0.2 5",
    "10.0.0.1/32 10.0.0.2/32 5\n": "10.0.0.1/32-10.0.0.2/32 5",
    "- 1 2\n1 - 3\n2 3 -\n": "0-1 1, 0-2 2, 1-2 3",
    "Isle of Man,Port of Spain\nPort of Spain,Rio de Janeiro\n":
        "Isle of Man-Port of Spain 1, Port of Spain-Rio de Janeiro 1",
}


@pytest.mark.parametrize("kind", UNKNOWN)
def test_an_unknown_format_is_called_that(tmp_path, kind):
    error = error_of(tmp_path, UNKNOWN[kind])
    assert "unknown format: " in error and "DOT, containerlab, netlab" in error
    assert "A B 10" not in error


@pytest.mark.parametrize("text", ALIKE)
def test_tables_that_resemble_them_are_read(tmp_path, text):
    assert read(tmp_path, text).summary() == ALIKE[text]
