router_needs = [core_dep, isis_client_dep, static_dep]
router_dep = declare_dependency(
  link_with: static_library('router', 'protocols.c', dependencies: router_needs),
  dependencies: router_needs)
