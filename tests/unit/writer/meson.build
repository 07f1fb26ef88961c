foreach name : ['routes', 'repair', 'walk']
  unit_tests += {'writer_' + name: {
    'sources': files(name + '.c', 'fake_linux.c', 'fixture.c'), 'dependencies': [writer_dep]}}
endforeach
