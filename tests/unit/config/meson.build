foreach name : ['parser', 'errors', 'listing', 'keys', 'frr']
  unit_tests += {'config_' + name: {
    'sources': files('test_' + name + '.c', 'support.c'), 'dependencies': [config_dep]}}
endforeach
