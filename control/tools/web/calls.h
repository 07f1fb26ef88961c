/* The calls that site.c lists and other files define. */
#pragma once

#include "control/tools/web/site.h"

site_call call_change, call_impact, call_traffic;
site_call call_live_topology, call_live_table;
