if not built['web']
  web_dep = declare_dependency(sources: files('absent.c'), dependencies: api_dep)
  subdir_done()
endif

page_files = []
foreach name : [
  'index.html', 'style.css', 'icon.svg', 'api.js', 'changes.js', 'dom.js', 'elements.js', 'failures.js', 'fields.js',
  'files.js', 'flood.js', 'gestures.js', 'groups.js', 'inspector.js', 'labels.js', 'layout.js', 'live.js', 'main.js',
  'map.js', 'map-style.js', 'matrix.js', 'numbers.js', 'placement.js', 'plan.js', 'player.js', 'progress.js',
  'routes.js', 'selection.js', 'session.js', 'steps.js', 'tabs.js', 'topology.js', 'watch.js',
  'demands.js', 'load-colours.js', 'traffic.js',
]
  page_files += files('page' / name)
endforeach
web_assets = custom_target('web-assets',
  input: page_files, output: 'assets.c', depend_files: 'package-lock.json',
  command: [find_program('embed'), '@OUTPUT@', '@INPUT@'])

web_needs = [api_dep, crypto_lib, event_lib, sim_dep]
web_dep = declare_dependency(
  link_with: static_library('web',
    'clients.c', 'edits.c', 'exchange.c', 'jobs.c', 'live.c', 'request.c', 'server.c', 'site.c', 'traffic.c', 'web.c', 'worker.c',
    web_assets, dependencies: web_needs),
  dependencies: web_needs)
