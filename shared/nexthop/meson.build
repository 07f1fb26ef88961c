nexthop_needs = [base_dep, fib_dep, packet_dep, math_lib]
nexthop_dep = declare_dependency(
  link_with: static_library('nexthop',
    'adjacency.c', 'ecmp.c', 'group.c', 'numbers.c', 'port.c', 'reader.c', 'rewrite.c', 'version1.c',
    'writer.c',
    dependencies: nexthop_needs),
  dependencies: nexthop_needs)
