unit_tests += {
  'packet': {'sources': files('test_packet.c', 'frames.c'), 'dependencies': [packet_dep]},
  'punt_classes': {'sources': files('test_classes.c', 'frames.c'), 'dependencies': [packet_dep]},
}
