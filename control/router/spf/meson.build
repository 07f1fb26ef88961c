spf_dep = declare_dependency(
  link_with: static_library('spf',
    'graph.c', 'hop_set.c', 'repair.c', 'search.c', 'tree.c',
    dependencies: base_dep),
  dependencies: base_dep)
