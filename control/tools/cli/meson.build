programs += {'spate': {
  'main': files('commands.c', 'drain.c', 'help.c', 'main.c', 'presentations.c', 'query.c', 'top.c'),
  'dependencies': [api_dep, card_dep, config_dep, diagnose_dep, lab_dep, math_lib, metrics_dep, sim_dep, web_dep],
}}
