kernel_lab_needs = [kernel_dep, core_dep, static_dep, cache_feed_dep]
kernel_lab = static_library('kernel_lab', 'lab.c', 'lab_router.c',
  dependencies: kernel_lab_needs + cmocka_lib, build_by_default: false)
kernel_lab_dep = declare_dependency(link_with: kernel_lab, dependencies: kernel_lab_needs)
foreach name, long : {
  'churn': true, 'follow': true, 'hosts': true, 'install': true, 'large_table': true,
  'local_table': false, 'own_gateways': false, 'paths': true, 'races': true, 'reread': false,
  'skipping': false,
}
  unit_tests += {
    'kernel_' + name: {'sources': files(name + '.c'), 'dependencies': [kernel_lab_dep], 'long': long}}
endforeach
