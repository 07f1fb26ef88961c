core_needs = [bfd_dep, config_dep, rib_dep, json_lib, math_lib]
core_dep = declare_dependency(
  link_with: static_library('core',
    'bfd_clients.c', 'bfd_show.c', 'core.c', 'dampening.c', 'interfaces.c', 'routes.c', 'saved.c',
    dependencies: core_needs),
  dependencies: core_needs)
