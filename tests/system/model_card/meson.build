shared_module('model_card', 'model_card.c', name_prefix: '', dependencies: [dpdk_lib, threads_lib],
  c_args: '-DALLOW_EXPERIMENTAL_API', override_options: ['b_sanitize=none'])
