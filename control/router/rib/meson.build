rib_dep = declare_dependency(
  link_with: static_library('rib',
    'connected.c', 'export.c', 'lookup.c', 'nexthop.c', 'paths.c', 'redistribute.c', 'resolve.c',
    'rib.c', 'routes.c', 'table.c',
    dependencies: types_dep),
  dependencies: types_dep)
