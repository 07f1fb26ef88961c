bounded_json_needs = [base_dep, json_lib]
bounded_json_dep = declare_dependency(
  link_with: static_library('bounded_json', 'bounded.c', dependencies: bounded_json_needs),
  dependencies: bounded_json_needs)
