static_dep = declare_dependency(
  link_with: static_library('static', 'nexthop.c', 'static.c', dependencies: core_dep),
  dependencies: core_dep)
