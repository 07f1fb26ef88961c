diagnose_dependencies = [base_dep, config_dep, api_dep, card_dep, xdp_dep, survey_dep, status_dep, json_lib, dependency('libpcap')]
diagnose_dep = declare_dependency(
  link_with: static_library('diagnose',
    'capture/command.c', 'capture/dpdk.c', 'capture/xdp.c',
    'detach.c',
    'doctor/command.c', 'doctor/diversions.c', 'doctor/doctor.c', 'doctor/host.c', 'doctor/links.c', 'doctor/pci.c',
    'doctor/peer.c', 'doctor/placement.c', 'doctor/ports.c',
    'doctor/xdp.c',
    'interfaces.c',
    'trace/command.c', 'trace/probe.c',
    dependencies: diagnose_dependencies),
  dependencies: diagnose_dependencies)
