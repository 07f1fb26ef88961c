unit_tests += {
  'api_server': {'sources': files('test_server.c'), 'dependencies': [api_dep, threads_lib]},
  'api_render': {'sources': files('test_render.c'), 'dependencies': [api_dep, metrics_dep]},
  'driver_statistics': {'sources': files('test_statistics.c'), 'dependencies': [metrics_dep]},
}
