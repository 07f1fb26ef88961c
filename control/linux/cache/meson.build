cache_needs = [base_dep, netlink_dep]
cache_dep = declare_dependency(
  link_with: static_library('cache', 'links.c', dependencies: cache_needs),
  dependencies: cache_needs)
