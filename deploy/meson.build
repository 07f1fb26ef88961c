docdir = get_option('datadir') / 'doc' / 'spate'

unit_values = {
  'bindir': get_option('prefix') / get_option('bindir'),
  'sandbox': import('fs').read('systemd/sandbox.conf'),
}
foreach unit : ['spated.service'] + (built['dpdk'] ? ['spate-fwd.service'] : [])
  configure_file(input: 'systemd' / unit + '.in', output: unit, configuration: unit_values,
    install_dir: 'lib/systemd/system')
endforeach
install_data('systemd/spate.sysusers', rename: 'spate.conf', install_dir: 'lib/sysusers.d')

install_man('man/spate.1', 'man/spate-bench.1', 'man/spate.conf.5', 'man/spated.8')
if built['dpdk']
  install_man('man/spate-fwd.8')
endif
install_data('spate.bash', rename: 'spate',
  install_dir: get_option('datadir') / 'bash-completion' / 'completions')
install_subdir('examples', install_dir: docdir)
install_subdir('topologies', install_dir: docdir / 'examples')
install_subdir(meson.project_source_root() / 'docs', install_dir: docdir)
