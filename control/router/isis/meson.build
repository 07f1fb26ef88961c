isis_sources = files(
  'codec/auth.c', 'codec/describe.c', 'codec/drop.c', 'codec/hello.c', 'codec/id.c', 'codec/lsp.c',
  'codec/pdu.c', 'codec/reach.c',
  'export/database.c', 'export/export.c', 'export/lans.c', 'export/match.c',
  'adjacency.c', 'adjacency_bfd.c', 'advertise.c', 'bitset.c', 'circuit.c', 'dis.c', 'flood.c',
  'fragments.c', 'handshake.c', 'hello.c', 'isis.c', 'lsdb.c', 'originate.c', 'overload.c',
  'redistribute.c', 'restart.c', 'show.c', 'snp.c', 'state.c', 'update.c')
isis_needs = [base_dep, config_dep, decision_dep, crypto_lib, json_lib]
isis_dep = declare_dependency(
  link_with: static_library('isis', isis_sources, dependencies: isis_needs),
  dependencies: isis_needs)
