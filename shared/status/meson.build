status_dep = declare_dependency(
  link_with: static_library('status', 'capture.c', 'file.c', 'request.c', 'ring.c', 'startup.c',
    'statistics.c', 'status.c', 'version1.c', dependencies: [base_dep, config_dep]),
  dependencies: [base_dep, config_dep, packet_dep])
