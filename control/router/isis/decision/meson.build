# It reads LSPs with the IS-IS codecs, so programs link it through isis_dep.
decision_sources = files(
  'contention.c', 'decision.c', 'default.c', 'lfa.c', 'neighbor.c', 'paths.c', 'prefix.c',
  'report.c', 'route.c', 'settings.c', 'topology.c', 'vertex.c')
decision_needs = [base_dep, config_dep, spf_dep, json_lib]
decision_dep = declare_dependency(
  link_with: static_library('decision', decision_sources, dependencies: decision_needs),
  dependencies: decision_needs)
