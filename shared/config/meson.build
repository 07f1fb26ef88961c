config_dep = declare_dependency(
  link_with: static_library('config',
    'abbreviations.c', 'accepted.c', 'blocks.c', 'check.c', 'config.c', 'defaults.c', 'escapes.c',
    'fields.c', 'foreign.c',
    'keys.c', 'lines_interface.c', 'lines_isis.c', 'lines_keys.c', 'lines_routes.c', 'lines_top.c',
    'listing.c', 'mistakes.c', 'names.c', 'parser.c', 'pattern.c', 'readings.c', 'reference.c',
    'refusal.c', 'validate.c', 'values.c',
    dependencies: [base_dep, json_lib]),
  dependencies: [base_dep, json_lib])
