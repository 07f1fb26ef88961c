unit_tests += {'sim': {'sources': files('test_sim.c'), 'dependencies': [sim_dep]}}
unit_tests += {'export': {'sources': files('test_export.c'), 'dependencies': [sim_dep]}}
