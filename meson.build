project('spate', 'c',
  version: '0.2.0',
  license: 'MIT',
  meson_version: '>= 1.0',
  default_options: ['c_std=gnu11', 'warning_level=2', 'werror=true', 'optimization=2', 'debug=true'])

cc = meson.get_compiler('c')
add_project_arguments(
  '-D_GNU_SOURCE', '-DSPATE_VERSION="@0@"'.format(meson.project_version()),
  '-Wshadow', '-Wstrict-prototypes', '-Wmissing-prototypes', '-Wformat=2', '-Wno-format-nonliteral',
  language: 'c')
if get_option('fuzz')
  add_project_arguments('-fsanitize=fuzzer-no-link', language: 'c')
endif

root_include = include_directories('.')

bpf_lib = dependency('libbpf')
crypto_lib = dependency('libcrypto')
event_lib = dependency('libevent')
json_lib = dependency('jansson')
math_lib = cc.find_library('m')
mnl_lib = dependency('libmnl')
threads_lib = dependency('threads')

# The parts that a build may leave out.
dpdk_lib = dependency('libdpdk', include_type: 'system', required: false)
xdp_lib = dependency('libxdp', required: false)
clang = find_program('clang', native: true, required: false)
# Ubuntu's bpftool on the path works only with the running kernel's tools, but any kernel's will do.
bpftools = run_command('find', '/usr/lib/linux-tools', '-name', 'bpftool', check: false).stdout().split()
bpftool = find_program(bpftools + 'bpftool', dirs: ['/usr/sbin', '/sbin'], native: true, required: false)
npm = find_program('npm', native: true, required: false)
built = {}
foreach part, needs : {
  'dpdk': {'libdpdk': dpdk_lib, 'libxdp': xdp_lib},
  'bpf': {'clang': clang, 'bpftool': bpftool},
  'web': {'npm': npm},
}
  option = get_option(part)
  foreach name, need : needs
    option = option.require(need.found(), error_message:
      f'@name@ is missing. Run deploy/install-deps, or leave the part out with -D@part@=disabled.')
  endforeach
  built += {part: option.allowed()}
endforeach
summary(built, section: 'Parts', bool_yn: true)

programs = {}

# Each folder declares NAME_dep, and may use those that come before it. One that holds a main()
# adds {'NAME': {'main': files(...), 'dependencies': [...]}} to programs.
foreach folder : [
  'shared/base', 'shared/json', 'shared/config', 'shared/fib', 'shared/packet', 'shared/nexthop',
  'shared/status', 'shared/device', 'bpf',
  'control/router/types',
  'control/router/spf', 'control/router/bfd', 'control/router/isis/decision', 'control/router/isis',
  'control/router/rib', 'control/router/core', 'control/router/static',
  'control/router/isis/client', 'control/router',
  'control/linux/netlink', 'control/linux/cache', 'control/linux/host',
  'control/linux/survey', 'control/linux/xdp', 'control/linux/bfd',
  'control/linux/sync',
  'control/linux/writer',
  'control/linux',
  'control/api', 'control/daemon',
  'control/tools/topology', 'control/tools/sim/network', 'control/tools/sim', 'control/tools/lab',
  'control/tools/web', 'control/tools/card', 'control/tools/diagnose', 'control/tools/cli',
]
  subdir(folder)
endforeach
if built['dpdk']
  subdir('dataplane/forwarder')
endif
subdir('dataplane/bench')

# The programs stand side by side in the build folder, as they do once installed.
foreach name, program : programs
  executable(name, program['main'], dependencies: program['dependencies'], install: true)
endforeach

subdir('deploy')
if get_option('tests')
  subdir('tests')
endif
