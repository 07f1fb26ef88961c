sync_needs = [base_dep, config_dep, fib_dep, nexthop_dep, cache_dep, survey_dep, json_lib]
sync_dep = declare_dependency(
  link_with: static_library('sync',
    'check.c', 'decision.c', 'diversions.c', 'download.c', 'entries.c', 'forwarding.c', 'groups.c',
    'hosts.c', 'ports.c', 'show.c', 'sync.c',
    dependencies: sync_needs),
  dependencies: sync_needs)
