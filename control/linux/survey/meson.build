survey_needs = [base_dep, netlink_dep, bpf_lib, event_lib, json_lib, threads_lib]
survey_dep = declare_dependency(
  link_with: static_library('survey',
    'bpf_hooks.c', 'bus.c', 'cause.c', 'conntrack.c', 'effect.c', 'findings.c', 'iptables.c', 'ipvs.c',
    'macvlans.c', 'nftables.c', 'nftables_match.c', 'nftables_rules.c', 'settings.c', 'survey.c', 'tc.c',
    'watch.c',
    dependencies: survey_needs),
  dependencies: survey_needs)
