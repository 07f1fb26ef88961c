unit_tests += {
  'bfd': {'sources': files('test_bfd.c'), 'dependencies': [bfd_dep]},
  'bfd_paths': {'sources': files('test_paths.c'), 'dependencies': [bfd_dep]},
}
