topology_needs = [base_dep, bounded_json_dep, json_lib, math_lib, dependency('expat'), dependency('yaml-0.1')]
topology_sources = files(
  'areas.c', 'attribute_choice.c', 'attribute_values.c', 'attributes.c', 'change.c', 'cost.c',
  'doubts.c', 'draft.c', 'foreign.c', 'heading.c', 'link_choice.c', 'names.c', 'native.c',
  'native_members.c', 'native_write.c', 'pairing.c', 'read/read.c', 'topology.c', 'traits.c', 'volume.c',
  'drawings/dot.c', 'drawings/dot_graph.c', 'drawings/dot_lexer.c', 'drawings/drawing.c',
  'drawings/gml.c', 'drawings/graphml.c', 'drawings/label.c', 'drawings/xml.c', 'drawings/yed.c',
  'labs/containerlab.c', 'labs/lab_file.c', 'labs/netlab.c', 'labs/netlab_groups.c',
  'labs/netlab_links.c', 'labs/node_link.c', 'labs/yaml_tree.c',
  'columns.c', 'tables/edge_list.c', 'tables/edge_table.c', 'tables/matrix.c',
  'tables/matrix_shape.c', 'tables/networkx.c', 'tables/numbered.c', 'tables/per_router.c',
  'tables/repetita.c', 'sheet.c', 'tables/titles.c',
)
topology_dep = declare_dependency(
  link_with: static_library('topology', topology_sources, dependencies: topology_needs),
  dependencies: topology_needs)
