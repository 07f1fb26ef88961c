/* spate card: lists the PCI network cards, binds them for DPDK and gives them back to Linux. It
 * needs neither a daemon nor DPDK. */
#pragma once

#include "control/api/invocation.h"

command_entry card_list_command;
command_entry card_bind_command;
command_entry card_release_command;
