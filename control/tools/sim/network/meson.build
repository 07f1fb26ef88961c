network_needs = [isis_dep, bfd_dep, math_lib]
network_dep = declare_dependency(
  link_with: static_library('network', 'events.c', 'network.c', 'router.c', '../../../daemon/damping.c',
    dependencies: network_needs),
  dependencies: network_needs)
