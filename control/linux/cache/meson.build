cache_needs = [base_dep, netlink_dep, event_lib, json_lib]
cache_dep = declare_dependency(
  link_with: static_library('cache',
    'cache.c', 'dump_gaps.c', 'link_dump.c', 'link_effects.c', 'links.c', 'neighbors.c',
    'notifications.c', 'objects.c', 'own_gateways.c', 'path_list.c', 'paths.c', 'policy.c',
    'prefixes.c', 'queries.c', 'reader.c', 'resync.c', 'route_table.c', 'route_update.c', 'rows.c',
    'rules.c',
    dependencies: cache_needs),
  dependencies: cache_needs)
