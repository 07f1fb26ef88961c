configure_file(output: 'built.h', configuration: {
  'WITH_DPDK': built['dpdk'].to_int(),
  'WITH_BPF': built['bpf'].to_int(),
  'WITH_WEB': built['web'].to_int(),
})

base_needs = [
  dependency('zlib'), cc.find_library('bz2'), dependency('liblzma'), dependency('libsystemd'),
  json_lib,
]
base_dep = declare_dependency(
  link_with: static_library('base',
    'address.c', 'encoding.c', 'error.c', 'input.c', 'log.c', 'memory.c', 'min_heap.c',
    'privilege.c', 'rundir.c', 'safe_json.c', 'service.c', 'singleton.c', 'source.c', 'stream.c',
    'table.c', 'text.c',
    include_directories: root_include, dependencies: base_needs),
  include_directories: root_include,
  dependencies: base_needs)
