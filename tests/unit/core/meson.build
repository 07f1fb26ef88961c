unit_tests += {
  'core': {'sources': files('test_core.c'), 'dependencies': [core_dep]},
  'dampening': {'sources': files('test_dampening.c'), 'dependencies': [core_dep]},
  'isis_client': {'sources': files('test_isis_client.c'), 'dependencies': [router_dep]},
}
