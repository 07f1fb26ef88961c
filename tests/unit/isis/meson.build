isis_test_needs = [isis_dep, dependency('libpcap')]
unit_tests += {
  'isis_captures': {'sources': files('test_captures.c', 'tshark.c'), 'dependencies': isis_test_needs},
  'isis_codec': {'sources': files('test_codec.c'), 'dependencies': [isis_dep]},
  'isis_protocol': {
    'sources': files(
      'test_adjacencies.c', 'test_authentication.c', 'test_flooding.c', 'test_lans.c',
      'test_origination.c', 'test_overload.c', 'test_protocol.c', 'test_redistribution.c',
      'test_restart.c', 'testbed.c', 'tshark.c'),
    'dependencies': isis_test_needs,
  },
}

# This copy of IS-IS calls the test in every basic block. Fuzzing builds want that hook themselves.
if not get_option('fuzz')
  counted_isis = static_library('counted_isis',
    isis_sources, decision_sources, spf_sources, c_args: ['-O1', '-g0', '-fsanitize-coverage=trace-pc'],
    dependencies: isis_dep, build_by_default: false)
  unit_tests += {'isis_scale': {
    'sources': files('test_scale.c'),
    'dependencies': [declare_dependency(link_whole: counted_isis), config_dep, crypto_lib, json_lib]}}
endif
