multiarch = run_command(cc.cmd_array(), '-print-multiarch', check: false).stdout().strip()
system_headers = meson.get_external_property('sys_root', '') + '/usr/include'

# The commands of two custom targets: a program's object, and the skeleton header that embeds it.
bpf_compile = [clang, '-target', 'bpf', '-mcpu=v3', '-std=gnu11', '-O2', '-g',
  '-ffreestanding', '-Wall', '-Wextra', '-Wshadow', '-Werror', '-I', meson.project_source_root(),
  '-fdebug-prefix-map=@0@=.'.format(meson.project_source_root()), '-fdebug-compilation-dir=.',
  '-idirafter', system_headers,
  '-idirafter', system_headers / multiarch, '-MD', '-MF', '@DEPFILE@', '-c', '@INPUT@', '-o', '@OUTPUT@']
bpf_skeleton = [bpftool, 'gen', 'skeleton', '@INPUT@', 'name']

bpf_loaders = files('absent.c')
if built['bpf']
  bpf_loaders = files('losses.c')
  foreach name : ['forward', 'losses']
    object = custom_target(input: name + '.bpf.c', output: name + '.bpf.o', depfile: name + '.bpf.d',
      command: bpf_compile)
    bpf_loaders += custom_target(input: object, output: name + '.skeleton.h', capture: true,
      command: bpf_skeleton + name)
  endforeach
endif

bpf_dependencies = [base_dep, fib_dep, nexthop_dep, packet_dep, bpf_lib]
bpf_dep = declare_dependency(
  link_with: static_library('program', 'identity.c', 'program.c', bpf_loaders,
    dependencies: bpf_dependencies),
  dependencies: bpf_dependencies)
