fuzzers += {'table': {'sources': files('fuzz_table.c'), 'dependencies': [bench_tables_dep]}}
