sim_needs = [api_dep, network_dep, spf_dep, threads_lib, topology_dep]
sim_dep = declare_dependency(
  link_with: static_library('sim',
    'center.c', 'coverage.c', 'dump.c', 'failures.c', 'flood.c', 'flood_outcome.c', 'impact.c', 'hop_by_hop.c',
    'arcs.c', 'group_file.c', 'harm.c', 'outage.c',
    'traffic/answer.c', 'traffic/before.c', 'traffic/demand_file.c', 'traffic/demand_list.c',
    'traffic/demand_matrix.c', 'traffic/demands.c', 'traffic/flow.c', 'traffic/meters.c', 'traffic/print.c',
    'traffic/reroute.c', 'traffic/study.c',
    'levels.c', 'listing.c', 'model.c', 'paths.c', 'print.c',
    'command/questions.c', 'command/sim.c', 'steps.c', 'parallel.c',
    dependencies: sim_needs),
  dependencies: sim_needs)
