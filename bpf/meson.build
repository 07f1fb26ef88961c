bpftool = find_program('bpftool', dirs: ['/usr/sbin', '/sbin'])
multiarch = run_command(cc.cmd_array(), '-print-multiarch', check: false).stdout().strip()

# The commands of two custom targets: a program's object, and the skeleton header that embeds it.
bpf_compile = [find_program('clang'), '-target', 'bpf', '-mcpu=v3', '-std=gnu11', '-O2', '-g',
  '-ffreestanding', '-Wall', '-Wextra', '-Wshadow', '-Werror', '-I', meson.project_source_root(),
  '-fdebug-prefix-map=@0@=.'.format(meson.project_source_root()), '-fdebug-compilation-dir=.',
  '-idirafter', '/usr/include' / multiarch, '-MD', '-MF', '@DEPFILE@', '-c', '@INPUT@', '-o', '@OUTPUT@']
bpf_skeleton = [bpftool, 'gen', 'skeleton', '@INPUT@', 'name']

forward_object = custom_target(input: 'forward.bpf.c', output: 'forward.bpf.o',
  depfile: 'forward.bpf.d', command: bpf_compile)
forward_skeleton = custom_target(input: forward_object, output: 'forward.skeleton.h', capture: true,
  command: bpf_skeleton + 'forward')
losses_object = custom_target(input: 'losses.bpf.c', output: 'losses.bpf.o',
  depfile: 'losses.bpf.d', command: bpf_compile)
losses_skeleton = custom_target(input: losses_object, output: 'losses.skeleton.h', capture: true,
  command: bpf_skeleton + 'losses')

bpf_dependencies = [base_dep, fib_dep, nexthop_dep, packet_dep, bpf_lib]
bpf_dep = declare_dependency(
  link_with: static_library('program', 'identity.c', 'losses.c', 'program.c', forward_skeleton,
    losses_skeleton, dependencies: bpf_dependencies),
  dependencies: bpf_dependencies)
