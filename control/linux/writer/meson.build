writer_needs = [base_dep, cache_dep, netlink_dep]
writer_dep = declare_dependency(
  link_with: static_library('writer',
    'channel.c', 'groups.c', 'ids.c', 'inspect.c', 'members.c', 'repair.c', 'routes.c', 'stale.c',
    'transport.c', 'writer.c',
    dependencies: writer_needs),
  dependencies: writer_needs)
