unit_tests += {'host': {'sources': files('test_host.c'), 'dependencies': [host_dep]}}
