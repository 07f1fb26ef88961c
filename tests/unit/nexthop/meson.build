unit_tests += {
  'nexthop': {
    'sources': files('test_nexthop.c', '../packet/frames.c'),
    'dependencies': [nexthop_dep],
  },
  'rewrites': {
    'sources': files('test_rewrites.c', '../packet/frames.c'),
    'dependencies': [nexthop_dep],
  },
}
if built['bpf']
  unit_tests += {
    'xdp_program': {'sources': files('test_xdp.c', '../packet/frames.c'), 'dependencies': [bpf_dep]},
  }
endif
