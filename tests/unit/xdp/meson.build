unit_tests += {
  'xdp_plan': {'sources': files('test_plan.c'), 'dependencies': [xdp_dep]},
  'xdp_lessons': {'sources': files('test_lessons.c'), 'dependencies': [xdp_dep]},
}
