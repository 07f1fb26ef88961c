unit_tests += {
  'core': {'sources': files('test_core.c'), 'dependencies': [core_dep]},
  'dampening': {'sources': files('test_dampening.c'), 'dependencies': [core_dep]},
}
