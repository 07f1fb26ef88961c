fuzzers += {
  'classifier': {'sources': files('classifier.c', 'router.c'), 'dependencies': [packet_dep]},
  'vector': {'sources': files('vector.c', 'router.c'), 'dependencies': [dataplane_dep]},
}
