fuzzers += {
  'topology': {'sources': files('fuzz_topology.c'), 'dependencies': [topology_dep]},
  'demands': {'sources': files('fuzz_demands.c'), 'dependencies': [sim_dep]},
  'router_folder': {'sources': files('fuzz_router_folder.c'), 'dependencies': [topology_dep]},
}
