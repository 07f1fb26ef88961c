/* The TAP that stands for a port in Linux. It is persistent, so its addresses and routes outlive
 * the forwarder, and it has carrier only while a forwarder says so. For the control thread. */
#pragma once

#include "shared/device/link.h"

#define TAP_MAX_ADDRESSES 128

struct tap_addresses {
    unsigned count;
    struct mac_address addresses[TAP_MAX_ADDRESSES];
};

/* Checks, changing nothing, that the name is free or is a TAP's. */
bool tap_check(const char *name, struct error *error);
/* Creates the TAP or joins the one that is there. Gives its non-blocking descriptor, or -1. */
int tap_open(const char *name, struct device_link *link, struct error *error);
void tap_set_carrier(int fd, uint32_t ifindex, bool carrier);
/* Adds what Linux wants to receive besides the TAP's own address, as far as there is room. */
bool tap_read_addresses(uint32_t ifindex, struct tap_addresses *stations,
                        struct tap_addresses *groups);
