dataplane_needs = [
  base_dep, config_dep, device_dep, fib_dep, nexthop_dep, packet_dep, status_dep,
  bpf_lib, dpdk_lib, threads_lib, dependency('libpcap'), xdp_lib,
]
# DPDK's flags tune for the first Core i7, whose habits are slow on later CPUs.
dataplane_tuning = ['-mtune=generic']
worker_vector_sources = files('worker/avx2.c', 'worker/avx512.c', 'worker/portable.c')
dataplane_dep = declare_dependency(
  link_with: static_library('dataplane',
    'capture.c', 'control.c', 'forwarder.c', 'interface.c', 'preflight.c', 'slow_path.c',
    'reload.c', 'report.c', 'standby.c',
    'linux/device.c', 'linux/eal.c', 'linux/host.c', 'linux/tap.c',
    'port/af_packet.c', 'port/af_xdp.c', 'port/ethdev.c', 'port/pool.c', 'port/port.c',
    'port/counters.c', 'port/events.c', 'port/filter.c', 'port/lending.c', 'port/plan.c',
    'port/quirks.c', 'port/xsk_leaks.c',
    'worker/capture.c', 'worker/idle.c', 'worker/offload.c', 'worker/pipeline.c', 'worker/punt.c',
    'worker/rewrite_cache.c', 'worker/scalar.c', 'worker/threads.c', 'worker/worker.c',
    worker_vector_sources,
    c_args: dataplane_tuning, dependencies: dataplane_needs),
  dependencies: dataplane_needs)

programs += {'spate-fwd': {'main': files('main.c'), 'dependencies': [dataplane_dep]}}
