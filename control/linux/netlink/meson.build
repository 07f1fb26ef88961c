netlink_needs = [base_dep, mnl_lib]
netlink_dep = declare_dependency(
  link_with: static_library('netlink',
    'decode.c', 'decode_route.c', 'netlink.c', 'request.c', 'route_listing.c', 'sysctl.c',
    dependencies: netlink_needs),
  dependencies: netlink_needs)
