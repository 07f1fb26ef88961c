unit_tests += {'dampening': {'sources': files('test_dampening.c'), 'dependencies': [core_dep]}}
