linux_needs = [base_dep, mnl_lib]
linux_dep = declare_dependency(
  link_with: static_library('linux',
    'decode.c', 'decode_route.c', 'links.c', 'netlink.c', 'request.c', 'route_listing.c', 'sysctl.c',
    dependencies: linux_needs),
  dependencies: linux_needs)
