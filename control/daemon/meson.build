damping_dep = declare_dependency(
  link_with: static_library('damping', 'damping.c', dependencies: base_dep),
  dependencies: [base_dep, math_lib])

metrics_dep = declare_dependency(
  link_with: static_library('metrics', 'metrics.c', 'metrics_text.c', dependencies: api_dep),
  dependencies: api_dep)

programs += {'spated': {
  'main': files(
    'commands.c', 'commands_counters.c', 'commands_isis.c', 'commands_routes.c', 'commands_state.c',
    'configuration.c', 'daemon.c', 'health.c', 'isis_sockets.c', 'links.c', 'main.c', 'neighbors.c',
    'reload.c', 'routing.c', 'saved_state.c'),
  'dependencies': [
    api_dep, bfd_dep, config_dep, damping_dep, device_dep, isis_dep, metrics_dep, rib_dep,
    status_dep, xdp_dep,
  ],
}}
