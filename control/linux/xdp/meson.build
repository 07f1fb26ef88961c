xdp_dependencies = [base_dep, bpf_dep, config_dep, event_lib, mnl_lib, dependency('threads')]
xdp_dep = declare_dependency(
  link_with: static_library('xdp',
    'attachment.c', 'device.c', 'drivers.c', 'engine.c', 'lessons.c', 'link.c', 'namespace.c',
    'plan.c', 'query.c', 'strays.c',
    dependencies: xdp_dependencies),
  dependencies: xdp_dependencies)
