api_needs = [base_dep, bounded_json_dep, event_lib, json_lib]
api_dep = declare_dependency(
  link_with: static_library('api',
    'client.c', 'invocation.c', 'listener.c', 'protocol.c', 'render.c', 'server.c',
    dependencies: api_needs),
  dependencies: api_needs)
