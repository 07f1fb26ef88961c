"""GraphML as yEd, yEd Live and other programs write it."""

import html

import pytest

from harness.reading import error_of, read

MODEL = ('<y:LabelModel><y:SmartNodeLabelModel distance="4.0"/></y:LabelModel>\n<y:ModelParameter>'
         '<y:SmartNodeLabelModelParameter labelRatioX="0.0"/></y:ModelParameter>\n')


def drawing(*parts, keys=""):
    return f"""<?xml version="1.0" encoding="UTF-8" standalone="no"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns" xmlns:y="http://www.yworks.com/xml/graphml">
<key for="node" id="d6" yfiles.type="nodegraphics"/><key for="graphml" id="d7"
yfiles.type="resources"/><key for="edge" id="d9" yfiles.type="edgegraphics"/>{keys}
<graph edgedefault="directed" id="G">
{"".join(parts)}</graph>
<data key="d7"><y:Resources><y:Resource id="1">&lt;svg/&gt;<node id="not"/></y:Resource>
</y:Resources></data>
</graphml>"""


def node(key, *labels, shape="ShapeNode", x=0, y=0, looks="", data=""):
    texts = "".join(f'<y:NodeLabel xml:space="preserve">{html.escape(text)}{MODEL}</y:NodeLabel>'
                    for text in labels)
    return (f'<node id="{key}">{data}<data key="d6"><y:{shape}><y:Geometry height="20.0" '
            f'width="40.0" x="{x}" y="{y}"/>{looks}{texts}</y:{shape}></data></node>\n')


def group(key, label, *members, kind="group"):
    state = f'<y:GroupNode><y:Geometry/><y:NodeLabel>{label}</y:NodeLabel></y:GroupNode>'
    return (f'<node id="{key}" yfiles.foldertype="{kind}"><data key="d6"><y:ProxyAutoBoundsNode>'
            f'<y:Realizers active="0">{state * 2}</y:Realizers></y:ProxyAutoBoundsNode></data>'
            f'<graph edgedefault="directed" id="{key}:">{"".join(members)}</graph></node>\n')


def label(text, attributes="", inside=""):
    return (f'<y:EdgeLabel {attributes}>{html.escape(text)}{inside}'
            '<y:PreferredPlacementDescriptor placement="anywhere"/></y:EdgeLabel>')


def edge(source, target, *labels, arrows=("none", "standard"), data=""):
    texts = "".join(text if text.startswith("<y:") else label(text) for text in labels)
    return (f'<edge source="{source}" target="{target}">{data}<data key="d9"><y:PolyLineEdge>'
            f'<y:Arrows source="{arrows[0]}" target="{arrows[1]}"/>{texts}</y:PolyLineEdge>'
            '</data></edge>\n')


PAIR = node("n0", "a") + node("n1", "b")


def test_labels_name_routers_and_shapes_place_them(tmp_path):
    reading = read(tmp_path, drawing(
        node("n0", "north", x=10, y=30), node("n1", "", "east", shape="GenericNode"),
        node("n2", "10.0.0.3/32", "south", "spare", shape="SVGNode"),
        node("n3", "New\nYork", shape="ImageNode"),
        node("n4", "<html><style>b {}</style><b>K&ouml;ln</b><br>&amp; Bonn</html>"), node("n5"),
        edge("n0", "n5")))
    assert list(reading.routers) == ["north", "east", "south", "New York", "Köln & Bonn", "n5"]
    assert (reading.routers["north"]["x"], reading.routers["north"]["y"]) == (30, -40)


@pytest.mark.parametrize("text, cost", [
    ("10", 10), (" 2,5\n", 2.5), ("cost 10", 10), ("Cost: 10", 10), ("IS-IS metric=10", 10),
    ("w=10", 10), ("10 (1 Gbps)", 10), ("100G\n10", 10), ("Gi0/1, cost 10, vlan 7", 10),
    ("<html><b>10</b></html>", 10),
    *((text, 1) for text in ["eth0", "Gi0/1", "0/1", "10G", "100 Mbps", "vlan 10", "10.0.0.0/30",
                             ".2", "5 ms", "1,200", "TE metric 10", "cost 10, cost 20"])])
def test_only_some_labels_are_costs(tmp_path, text, cost):
    reading = read(tmp_path, drawing(PAIR, node("n2", "c"), edge("n0", "n1", text),
                                     edge("n1", "n2", "7")))
    assert reading.summary() == f"a-b {cost}, b-c 7"
    assert (f'"{text}" on line' in reading.notes) == (cost == 1)


def smart(ratio, segment):
    return (f'<y:ModelParameter><y:SmartEdgeLabelModelParameter ratio="{ratio}" '
            f'segment="{segment}"/></y:ModelParameter>')


@pytest.mark.parametrize("at_source, at_target", [
    (('modelName="six_pos" modelPosition="shead" ratio="0.5"',),
     ('modelPosition="ttail" ratio="0.5"',)),
    (('modelName="side_slider" ratio="0.1"',), ('modelName="side_slider" ratio="0.9"',)),
    (('ratio="0.5"', smart(0.0, 0)), ('ratio="0.5"', smart(1.0, -1))),
    (('ratio="0.5"', smart(0.8, 0)), ('ratio="0.5"', smart(0.2, 2))),
])
def test_a_label_at_each_end_gives_each_direction(tmp_path, at_source, at_target):
    labels = label("20", *at_target), label("10", *at_source)
    for arrows in (("none", "none"), ("standard", "none")):
        reading = read(tmp_path, drawing(PAIR, edge("n0", "n1", *labels, "eth0", arrows=arrows)))
        assert reading.summary() == "a-b 10/20"
        assert "two numbers" in reading.notes


def test_no_edge_is_lost_to_its_arrow(tmp_path):
    plain = ("none", "none")
    reading = read(tmp_path, drawing(
        PAIR, node("n2", "c"), node("n3", "d"), edge("n0", "n1", "1"),
        edge("n0", "n1", "2", arrows=("standard", "none")), edge("n1", "n2", "3"),
        edge("n2", "n3", "4", arrows=plain), edge("n3", "n2", "5", arrows=plain)))
    assert reading.summary() == "a-b 1/2, b-c 3, c-d 4, c-d 5"
    assert "opposite arrows" in reading.notes


def test_groups_and_free_text_are_no_routers(tmp_path):
    unseen = '<y:Fill hasColor="false" transparent="false"/><y:BorderStyle hasColor="false"/>'
    reading = read(tmp_path, drawing(
        edge("n1", "n0", "9"),
        group("n0", "West", node("n0::n0", "a"),
              group("n0::n1", "Rack", node("n0::n1::n0", "b"), kind="folder"),
              edge("n0::n0", "n0::n1::n0", "1")),
        node("n1", "c"), node("n2", "Backbone 2026", looks=unseen), node("n3", "spare"),
        node("n4", "ask Kim", shape="UMLNoteNode"), node("n5", "word " * 100), node("n6"),
        group("n7", "Empty"), edge("n0::n1::n0", "n1", "2"), edge("n4", "n1")))
    assert list(reading.routers) == ["a", "b", "c", "spare"]
    assert reading.summary() == "a-b 1, b-c 2"
    assert '2 in all, such as the one to "West" on line 6' in reading.notes
    assert '5 in all, such as "Backbone 2026"' in reading.notes


def test_properties_and_their_defaults_come_before_labels(tmp_path):
    keys = ('<key attr.name="IGP metric" for="edge" id="m"><default>10</default></key>'
            '<key attr.name="weight" for="graph" id="w"><default>99</default></key>'
            '<key attr.name="area" for="node" id="r"><default>49.0001</default></key>'
            '<key attr.name="name" for="node" id="n"><default>router</default></key>')
    text = drawing(PAIR, node("n2", "c", data='<data key="r">49.0002</data>'),
                   edge("n0", "n1", "1"),
                   edge("n1", "n2", "2", data='<data key="m"><![CDATA[30]]></data>'), keys=keys)
    reading = read(tmp_path, text)
    assert reading.summary() == "a-b 10, b-c 30"
    assert [router["area"] for router in reading.routers.values()] == ["49.0001"] * 2 + ["49.0002"]
    assert 'not from "label"' in reading.notes
    assert read(tmp_path, text, "--weight", "label").summary() == "a-b 1, b-c 2"


def test_yed_live(tmp_path):
    reading = read(tmp_path, """<graphml xmlns:x="x" xmlns:y="y" xmlns:yjs="yjs">
<key id="d1" for="node" attr.name="NodeLabels"/><key id="d2" for="node" attr.name="NodeGeometry"/>
<key id="d3" for="edge" attr.name="EdgeLabels"/><key id="d4" for="port" attr.name="PortLabels"/>
<key id="d5" for="all" attr.name="UserTags"/>
<graph edgedefault="directed">
<node id="g"><data key="d1"><x:List><y:Label Text="Site"/></x:List></data><graph>
  <node id="n0"><port name="p0"><data key="d4"><x:List><y:Label Text="eth0"/></x:List></data></port>
    <data key="d1"><x:List><y:Label LayoutParameter="{y:GraphMLReference 2}">
      <y:Label.Text><![CDATA[a]]></y:Label.Text>
      <y:Label.Style><yjs:DefaultLabelStyle/></y:Label.Style>
    </y:Label></x:List></data><data key="d2"><y:RectD X="0" Y="10" Width="60" Height="20"/></data>
  </node></graph></node>
<node id="n1"><data key="d1"><x:List><y:Label Text="b"/></x:List></data></node>
<edge source="n0" target="n1" sourceport="p0"><data key="d3"><x:List>
  <y:Label Text="8"><y:Label.LayoutParameter><y:EdgePathLabelModelParameter Ratio="1"/>
    </y:Label.LayoutParameter></y:Label>
  <y:Label><y:Text>6</y:Text><y:Label.LayoutParameter><y:EdgePathLabelModelParameter Ratio="0"/>
    </y:Label.LayoutParameter></y:Label></x:List></data></edge>
</graph></graphml>""")
    assert reading.summary() == "a-b 6/8"
    assert reading.routers == {"a": {"name": "a", "x": 30, "y": -20}, "b": {"name": "b"}}


def test_a_nested_graph_keeps_its_direction_to_itself(tmp_path):
    reading = read(tmp_path, """<graphml><key id="w" for="edge" attr.name="weight"/>
<graph edgedefault="undirected">
<node id="g"><graph edgedefault="directed"><node id="a"/></graph></node>
<node id="b"/><edge source="a" target="b"><data key="w">1</data></edge>
<edge source="b" target="a"><data key="w">2</data></edge></graph></graphml>""")
    assert reading.summary() == "a-b 1, a-b 2"


def test_yeds_gml(tmp_path):
    reading = read(tmp_path, """Creator "yFiles"\nVersion "2.20"\ngraph\n[ hierarchic 1 directed 1
node [ id 0 label "West" isGroup 1 ] node [ id 1 label "a" gid 0 ] node [ id 2 label "b" gid 0 ]
node [ id 3 label "<html><b>c</b></html>" ]
edge [ source 1 target 2 label "cost 5" graphics [ targetArrow "standard" ]
       LabelGraphics [ text "cost 5" ] LabelGraphics [ text "eth0" position "shead" ] ]
edge [ source 2 target 3 label "8" graphics [ fill "#000000" ]
       LabelGraphics [ text "8" position "ttail" ] LabelGraphics [ text "6" position "stail" ] ]
edge [ source 1 target 3 label "2" graphics [ targetArrow "standard" ] ]
edge [ source 1 target 3 label "3" graphics [ sourceArrow "standard" ] ]
edge [ source 3 target 0 ] edge [ source 1 target 0 ] ]""")
    assert list(reading.routers) == ["a", "b", "c"]
    assert reading.summary() == "a-b 5, a-c 2/3, b-c 6/8"
    assert "at a group are left out: 2 in all" in reading.notes


def test_errors_name_the_line(tmp_path):
    assert error_of(tmp_path, drawing(PAIR, edge("n0", "n9"))) \
        == 'f:12: a link ends at "n9", which the file does not list as a node'
    assert error_of(tmp_path, drawing(node("n0", "x" * 300), node("n1", "b"), edge("n0", "n1"))) \
        == "f:6: a router's name is longer than the limit of 255 bytes"
