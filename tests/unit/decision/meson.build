foreach name : ['alternates', 'defaults', 'mixed', 'routes', 'schedule']
  unit_tests += {'decision_' + name: {
    'sources': files('rig.c', 'test_' + name + '.c'), 'dependencies': [isis_dep]}}
endforeach
