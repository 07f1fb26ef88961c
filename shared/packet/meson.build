packet_dependencies = [base_dep, mnl_lib]
packet_dep = declare_dependency(
  include_directories: root_include,
  link_with: static_library('packet', 'reason.c', 'subnet_watch.c',
    dependencies: packet_dependencies),
  dependencies: packet_dependencies)
