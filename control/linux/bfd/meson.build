bfd_runner_needs = [bfd_dep, netlink_dep, event_lib, threads_lib]
bfd_runner_dep = declare_dependency(
  link_with: static_library('bfd_runner', 'ping.c', 'runner.c', 'udp.c',
    dependencies: bfd_runner_needs),
  dependencies: bfd_runner_needs)
