bfd_needs = [base_dep, event_lib, json_lib, threads_lib]
bfd_dep = declare_dependency(
  link_with: static_library('bfd',
    'bfd.c', 'packet.c', 'paths.c', 'ping.c', 'runner.c', 'saved.c', 'session.c', 'show.c',
    'udp.c',
    dependencies: bfd_needs),
  dependencies: bfd_needs)
