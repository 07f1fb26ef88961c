bfd_dep = declare_dependency(
  link_with: static_library('bfd', 'bfd.c', 'packet.c', 'paths.c', 'saved.c', 'session.c',
    dependencies: base_dep),
  dependencies: base_dep)
