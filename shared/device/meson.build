device_needs = [base_dep, bpf_lib, mnl_lib]
device_dep = declare_dependency(
  link_with: static_library('device', 'hook.c', 'ledger.c', 'link.c', 'pci.c', 'setting.c',
    'sysfs.c', 'undo.c', dependencies: [device_needs, config_dep]),
  dependencies: [device_needs, config_dep])
