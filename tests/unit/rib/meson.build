rib_lab = static_library('rib_lab', 'lab.c', dependencies: [rib_dep, cmocka_lib], build_by_default: false)
rib_lab_dep = declare_dependency(link_with: rib_lab, dependencies: rib_dep)
foreach name : [
  'follow', 'install', 'churn', 'large_table', 'reread', 'paths', 'own_gateways', 'hosts',
  'races', 'local_table', 'skipping',
]
  unit_tests += {'rib_' + name: {'sources': files(name + '.c'), 'dependencies': [rib_lab_dep]}}
endforeach
