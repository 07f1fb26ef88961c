topology_needs = [base_dep, json_lib, math_lib, dependency('expat')]
topology_sources = files(
  'areas.c',
  'change.c',
  'cost.c',
  'draft.c',
  'edge_list.c',
  'gml.c',
  'graphml.c',
  'link_choice.c',
  'matrix.c',
  'matrix_shape.c',
  'names.c',
  'native.c',
  'pairing.c',
  'per_router.c',
  'read.c',
  'repetita.c',
  'sheet.c',
  'topology.c',
  'traits.c',
  'volume.c',
)
topology_dep = declare_dependency(
  link_with: static_library('topology', topology_sources, dependencies: topology_needs),
  dependencies: topology_needs)
