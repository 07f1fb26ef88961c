/* The commands with which an operator finds out why packets do not flow. */
#pragma once

#include "control/api/invocation.h"

command_entry doctor_command;
command_entry trace_command;
command_entry capture_command;
command_entry xdp_detach_command;
