network_dep = declare_dependency(
  link_with: static_library('network', 'bfd.c', 'events.c', 'forwarding.c', 'network.c', 'router.c',
    dependencies: router_dep),
  dependencies: router_dep)
