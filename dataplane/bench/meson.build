# Tables, traffic and measuring need no DPDK, so their tests do not either.
bench_tables_needs = [base_dep, json_lib, math_lib]
bench_tables_dep = declare_dependency(
  link_with: static_library('bench_tables',
    'measure.c', 'options.c', 'routes.c', 'synthetic.c', 'traffic.c',
    'tables/bgpdump.c', 'tables/cells.c', 'tables/columns.c', 'tables/iproute.c', 'tables/json.c',
    'tables/mrt.c', 'tables/reader.c', 'tables/text.c',
    dependencies: bench_tables_needs),
  dependencies: bench_tables_needs)

subdir('spf')
bench_sources = files('main.c')
bench_needs = [bench_tables_dep, bench_spf_dep]
if built['dpdk']
  subdir('forward')
  bench_sources += files('baseline.c', 'dpdk.c', 'engine.c', 'lookup.c', 'lpm.c', 'session.c',
    'subject.c', 'update.c')
  bench_needs += [fib_dep, dpdk_lib, bench_forward_dep]
endif
if built['bpf']
  subdir('xdp')
  bench_needs += bench_xdp_dep
endif

programs += {'spate-bench': {'main': bench_sources, 'dependencies': bench_needs}}
