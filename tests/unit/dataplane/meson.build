unit_tests += {'status': {'sources': files('test_status.c'), 'dependencies': [status_dep]}}
if not built['dpdk']
  subdir_done()
endif

unit_tests += {
  'worker': {
    'sources': files('test_worker.c', 'rig.c', '../packet/frames.c'),
    'dependencies': [memory_router_dep],
  },
  'worker_paths': {
    'sources': files('test_paths.c', 'rig.c', '../packet/frames.c'),
    'dependencies': [memory_router_dep],
  },
  'ports': {
    'sources': files('test_ports.c', 'rig.c', '../packet/frames.c'),
    'dependencies': [memory_router_dep],
  },
  'plan': {'sources': files('test_plan.c', 'cards.c'), 'dependencies': [dataplane_dep]},
}
