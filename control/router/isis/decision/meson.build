# It reads LSPs with the IS-IS codecs, so programs link it through isis_dep.
decision_needs = [base_dep, config_dep, spf_dep, json_lib]
decision_dep = declare_dependency(
  link_with: static_library('decision',
    'alternates.c', 'backoff.c', 'decision.c', 'default.c', 'destination.c', 'digest.c', 'exit.c',
    'paths.c', 'plane.c', 'report.c', 'route.c', 'settings.c', 'vertex.c',
    dependencies: decision_needs),
  dependencies: decision_needs)
