unit_tests += {
  'spf': {'sources': files('model.c', 'test_spf.c'), 'dependencies': [spf_dep]},
  'spf_backoff': {'sources': files('test_backoff.c'), 'dependencies': [spf_dep]},
  'spf_lfa': {'sources': files('model.c', 'test_lfa.c'), 'dependencies': [spf_dep]},
}
