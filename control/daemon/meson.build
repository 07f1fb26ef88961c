metrics_dep = declare_dependency(
  link_with: static_library('metrics', 'driver_statistics.c', 'metrics.c', 'metrics_text.c',
    dependencies: [api_dep, status_dep]),
  dependencies: [api_dep, status_dep])

programs += {'spated': {
  'main': files(
    'commands.c', 'commands_counters.c', 'commands_isis.c', 'commands_routes.c', 'commands_state.c',
    'configuration.c', 'daemon.c', 'health.c', 'interfaces.c', 'main.c', 'packet_sockets.c',
    'port_change.c', 'reload.c', 'saved_state.c', 'schedule.c'),
  'dependencies': [
    api_dep, bfd_runner_dep, config_dep, device_dep, kernel_dep, metrics_dep, router_dep,
    status_dep, xdp_dep,
  ],
}}
