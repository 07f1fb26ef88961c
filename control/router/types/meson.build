types_dep = declare_dependency(
  link_with: static_library('types', 'sources.c', dependencies: base_dep),
  dependencies: base_dep)
