cmocka_lib = dependency('cmocka')

# An area adds {'NAME': {'sources': files(...), 'dependencies': [...]}} to unit_tests or fuzzers.
# A unit test with 'long': true is left out of the quick tier.
unit_tests = {}
fuzzers = {}
foreach area : [
  'base', 'config', 'fib', 'bench', 'nexthop', 'packet', 'dataplane', 'diagnose', 'spf', 'isis', 'decision',
  'network', 'bfd', 'survey', 'writer', 'cache', 'sync', 'host', 'kernel', 'rib', 'api', 'core', 'topology', 'sim',
  'xdp',
]
  subdir('unit' / area)
endforeach

if built['dpdk']
  subdir('system/model_card')
endif

foreach name, unit : unit_tests
  program = executable('test_' + name, unit['sources'],
    dependencies: unit['dependencies'] + [base_dep, cmocka_lib], build_by_default: false)
  test(name, program, workdir: meson.project_source_root(), timeout: 600,
    suite: unit.get('long', false) ? 'long' : [])
endforeach

if get_option('fuzz')
  assert(built['dpdk'] and built['web'], 'The fuzzers need -Ddpdk=enabled and -Dweb=enabled.')
  foreach area : ['config', 'packet', 'isis', 'topology', 'bench', 'lab', 'web']
    subdir('fuzz' / area)
  endforeach
  fuzz_programs = []
  foreach name, fuzzer : fuzzers
    fuzz_programs += executable('fuzz_' + name, fuzzer['sources'],
      dependencies: fuzzer['dependencies'] + [base_dep], link_args: '-fsanitize=fuzzer')
  endforeach
  alias_target('fuzzers', fuzz_programs)
endif
