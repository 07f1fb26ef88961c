spf_sources = files(
  'backoff.c', 'graph.c', 'hop_set.c', 'lfa.c', 'repair.c', 'search.c', 'tree.c')
spf_dep = declare_dependency(
  link_with: static_library('spf', spf_sources, dependencies: base_dep),
  dependencies: base_dep)
