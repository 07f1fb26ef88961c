lab_needs = [api_dep, config_dep, netlink_dep, spf_dep, topology_dep]
lab_dep = declare_dependency(
  link_with: static_library('lab',
    'additions.c', 'changes.c', 'configure.c', 'converge.c', 'edit.c', 'hierarchy.c', 'inspect.c',
    'lab.c', 'plan.c', 'predict.c', 'process.c', 'reconfigure.c', 'recorder.c', 'router.c',
    'segments.c', 'settings.c', 'shape.c', 'state.c', 'status.c', 'stopwatch.c', 'up.c', 'vty.c', 'wiring.c',
    dependencies: lab_needs),
  dependencies: lab_needs)
