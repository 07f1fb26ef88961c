unit_tests += {'topology': {'sources': files('test_topology.c'), 'dependencies': [topology_dep]}}
unit_tests += {'changes': {'sources': files('test_changes.c'), 'dependencies': [topology_dep]}}
