fuzzers += {'lab': {'sources': files('fuzz_lab.c'), 'dependencies': [lab_dep]}}
