cache_feed = static_library('cache_feed', 'feed.c', dependencies: [cache_dep, cmocka_lib], build_by_default: false)
cache_feed_dep = declare_dependency(link_with: cache_feed, dependencies: cache_dep)
foreach name : ['events', 'neighbors', 'paths', 'policy', 'route_table']
  unit_tests += {'cache_' + name: {'sources': files(name + '.c'), 'dependencies': [cache_feed_dep]}}
endforeach
