# Only these files may use instructions that some x86-64 CPUs lack.
fib_vector_paths = []
if host_machine.cpu_family() == 'x86_64'
  avx2_flags = ['-mavx2', '-mbmi', '-mbmi2', '-mpopcnt']
  foreach path, flags : {
    'avx2': avx2_flags,
    'avx512': avx2_flags + ['-mavx512f', '-mavx512bw', '-mavx512vl', '-mavx512vpopcntdq'],
  }
    fib_vector_paths += static_library('fib_' + path, 'lookup_' + path + '.c',
      c_args: flags, include_directories: root_include)
  endforeach
endif

fib_needs = [base_dep, bpf_lib, threads_lib]
fib_dep = declare_dependency(
  link_with: static_library('fib',
    'arena.c', 'encode.c', 'grace.c', 'header.c', 'lookup.c', 'maps.c', 'expand.c', 'rcu.c',
    'reader.c', 'routes.c', 'segment.c', 'space.c', 'store.c', 'trie.c', 'writer.c',
    # ThreadSanitizer warns that it does not follow fences; it needs none of ours.
    c_args: cc.get_supported_arguments('-Wno-tsan'),
    link_whole: fib_vector_paths, dependencies: fib_needs),
  dependencies: fib_needs)
