unit_tests += {'simulation': {
  'sources': files('build.c', 'limits.c', 'oracle.c', 'scenario.c', 'statics.c', 'test_simulation.c'),
  'dependencies': [network_dep]}}
