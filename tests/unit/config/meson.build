foreach name : ['parser', 'errors', 'escapes', 'listing', 'keys', 'frr']
  unit_tests += {'config_' + name: {
    'sources': files('test_' + name + '.c', 'support.c'), 'dependencies': [config_dep]}}
endforeach
