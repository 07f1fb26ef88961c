card_needs = [api_dep, base_dep, config_dep, device_dep, json_lib, netlink_dep]
card_dep = declare_dependency(
  link_with: static_library('card',
    'binding.c', 'card.c', 'choice.c', 'command.c', 'holder.c', 'namespaces.c', 'plan.c', 'usage.c',
    dependencies: card_needs),
  dependencies: card_needs)
