rib_needs = [base_dep, config_dep, fib_dep, nexthop_dep, cache_dep, host_dep, survey_dep, event_lib, json_lib]
rib_dep = declare_dependency(
  link_with: static_library('rib',
    'carrier.c', 'compare.c', 'disturbance.c', 'events.c', 'fallback.c', 'forwarding.c', 'hosts.c', 'install.c', 'mirror.c',
    'mirror_update.c', 'neighbors.c', 'objects.c', 'own_gateways.c', 'policy.c', 'ports.c', 'publish.c',
    'redistribute.c', 'resync.c', 'rib.c', 'sets.c', 'show.c', 'statics.c',
    'target.c', 'verify.c',
    dependencies: rib_needs),
  dependencies: rib_needs)
