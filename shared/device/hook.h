/* The program on a device's XDP hook, as link_get() found it. */
#pragma once

#include "shared/device/link.h"

#define HOOK_AF_XDP_PROGRAM "xsk_def_prog"  /* libxdp's */
#define HOOK_ENGINE_PROGRAM "spate_forward" /* how the names of engine xdp's programs begin */

struct program_name {
    char text[16];
};

/* Empty if there is none. */
struct program_name hook_program_name(const struct device_link *link);
/* Takes that program off, and no other that has come since. */
bool hook_clear(const struct device_link *link);
/* For a call that clears the hook, whoever's program is there. Holding gives a descriptor or -1,
 * which putting back closes. */
int hook_hold(const struct device_link *link);
void hook_put_back(const struct device_link *link, int program);
