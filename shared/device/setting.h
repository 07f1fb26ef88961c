/* What spate-fwd changes on the Linux device under a port, each as one number. */
#pragma once

#include "shared/device/link.h"

/* The ledger's file holds these numbers. They are undone from the last to the first, so that Linux
 * hears from the device only once the rest is as it was. */
enum device_setting {
    SETTING_DISABLE_IPV6,
    SETTING_RP_FILTER,
    SETTING_ARP_IGNORE,
    SETTING_FORWARDING,
    SETTING_SYSCTLS,
    SETTING_RX_VLAN = SETTING_SYSCTLS,
    SETTING_LRO,
    SETTING_GRO,
    SETTING_GRO_MAX_SIZE,
    SETTING_PROMISCUOUS,
    SETTING_MTU,
    SETTING_XDP_PROGRAM, /* its ID; only 0 can be written */
    SETTING_COUNT
};

const char *setting_name(enum device_setting setting);
/* What a sysctl holds while the device is under a port. */
uint32_t setting_muted_value(enum device_setting sysctl);

/* False if the device has no such setting. What `link` holds is taken from there. */
bool setting_read(const struct device_link *link, enum device_setting setting, uint32_t *value);
/* The same for a sysctl of a device, of "all" or of "default". */
bool setting_read_sysctl(const char *device, enum device_setting sysctl, uint32_t *value);
/* Sets errno when it fails. */
bool setting_write(const struct device_link *link, enum device_setting setting, uint32_t value);
