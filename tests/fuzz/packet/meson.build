fuzzers += {
  'classifier': {'sources': files('classifier.c', 'router.c'), 'dependencies': [packet_dep]},
  'vector': {
    'sources': [files('vector.c', 'router.c'), worker_vector_sources],
    'dependencies': [dpdk_lib.partial_dependency(compile_args: true, includes: true)],
  },
}
