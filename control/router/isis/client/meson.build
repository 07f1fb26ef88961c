isis_client_dep = declare_dependency(
  link_with: static_library('isis_client', 'client.c', 'neighbors.c',
    dependencies: [core_dep, isis_dep]),
  dependencies: [core_dep, isis_dep])
