fuzzers += {
  'site': {'sources': files('fuzz_site.c'), 'dependencies': [web_dep]},
  'json': {'sources': files('fuzz_json.c'), 'dependencies': [bounded_json_dep]},
}
