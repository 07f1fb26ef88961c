unit_tests += {
  'sync': {'sources': files('test_sync.c', 'rig.c'), 'dependencies': [sync_dep, cache_feed_dep]},
  'sync_model': {'sources': files('test_model.c', 'rig.c'), 'dependencies': [sync_dep, cache_feed_dep]},
}
