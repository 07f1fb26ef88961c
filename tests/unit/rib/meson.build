foreach name : ['selection', 'recursion', 'model']
  unit_tests += {'rib_' + name: {
    'sources': files(name + '.c', 'rig.c', 'sink.c'), 'dependencies': [rib_dep]}}
endforeach
unit_tests += {'rib_statics': {'sources': files('statics.c', 'sink.c'), 'dependencies': [static_dep]}}
