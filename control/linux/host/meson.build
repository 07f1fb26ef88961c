host_needs = [base_dep, cache_dep, config_dep, device_dep, netlink_dep]
host_dep = declare_dependency(
  link_with: static_library('host', 'host.c', 'plan.c', 'record.c', dependencies: host_needs),
  dependencies: host_needs)
