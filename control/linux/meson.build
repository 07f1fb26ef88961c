kernel_needs = [cache_dep, config_dep, host_dep, rib_dep, sync_dep, types_dep, writer_dep, event_lib, json_lib]
kernel_dep = declare_dependency(
  link_with: static_library('kernel', 'host_routes.c', 'kernel.c', 'show.c', 'verify.c',
    dependencies: kernel_needs),
  dependencies: kernel_needs)
