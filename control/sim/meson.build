sim_needs = [api_dep, network_dep, spf_dep, threads_lib, topology_dep]
sim_dep = declare_dependency(
  link_with: static_library('sim',
    'center.c', 'coverage.c', 'dump.c', 'failures.c', 'flood.c', 'flood_outcome.c', 'impact.c', 'journey.c',
    'levels.c', 'listing.c', 'model.c', 'paths.c', 'print.c',
    'question.c', 'sim.c', 'steps.c', 'sweep.c',
    dependencies: sim_needs),
  dependencies: sim_needs)
