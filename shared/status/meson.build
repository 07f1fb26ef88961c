status_dep = declare_dependency(
  link_with: static_library('status', 'capture.c', 'file.c', 'ring.c', 'startup.c', 'status.c',
    'version1.c', dependencies: [base_dep, config_dep]),
  dependencies: [base_dep, config_dep, packet_dep])
