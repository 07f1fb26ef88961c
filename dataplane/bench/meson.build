# Tables, traffic and measuring need no DPDK, so their tests do not either.
bench_tables_needs = [base_dep, json_lib, math_lib]
bench_tables_dep = declare_dependency(
  link_with: static_library('bench_tables',
    'measure.c', 'options.c', 'routes.c', 'synthetic.c', 'traffic.c',
    'tables/bgpdump.c', 'tables/cells.c', 'tables/columns.c', 'tables/iproute.c', 'tables/json.c',
    'tables/mrt.c', 'tables/reader.c', 'tables/text.c',
    dependencies: bench_tables_needs),
  dependencies: bench_tables_needs)

programs += {
  'spate-bench': {
    'main': files('baseline.c', 'dpdk.c', 'engine.c', 'lookup.c', 'lpm.c', 'main.c', 'session.c',
      'subject.c', 'update.c'),
    'dependencies': [bench_tables_dep, fib_dep, dpdk_lib, bench_forward_dep, bench_xdp_dep,
      bench_spf_dep],
  },
}
