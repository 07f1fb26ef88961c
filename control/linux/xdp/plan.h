/* How a device is to be used for XDP, from what is known of it. Pure functions. */
#pragma once

#include "bpf/layout.h"
#include "control/linux/xdp/device.h"
#include "control/linux/xdp/xdp.h"
#include "shared/config/config.h"

#define PLAN_WORDS 160

/* What only trying has shown. All zero for a device that has never failed us. */
struct xdp_lessons {
    /* Linux's words, where it has refused the program in that mode. */
    char native_refusal[PLAN_WORDS], generic_refusal[PLAN_WORDS];
    bool keeps_stripping; /* VLAN tags, though told not to */
    bool discards;        /* what the program redirects in native mode */
    /* The errno with which it keeps turning redirects down, and the lowest CPU that met it. */
    struct port_refusal refusal;
};

/* Something that is slower than it might be. Both are empty if nothing is. */
struct xdp_shortfall {
    struct error reason;
    char cure[PLAN_WORDS]; /* a command, in which DEVICE stands for the name; may be empty */
};

struct xdp_plan {
    enum xdp_mode mode; /* in either mode but none, the program may redirect from the device */
    bool sees_tags;     /* it gets the copy of the program that asks for stripped tags */
    /* Offloads that must go off first. Then plan again, for the features may have changed. */
    bool stop_stripping, stop_merging;
    /* Whether the program may redirect to it from native mode: always, or within limits. */
    uint8_t abilities; /* enum port_ability */
    struct port_limits limits;
    struct xdp_shortfall receiving; /* why the mode is not the best one allowed */
    struct xdp_shortfall sending;   /* why Linux sends some of what leaves by it */
};

/* Attaching changes a device's features, so what is planned for sending holds only once the
 * facts have been read with the program in its planned mode. */
struct xdp_plan xdp_plan(const struct device_facts *facts, const struct xdp_lessons *lessons,
                         enum config_xdp_mode wanted);
/* The same for a device whose hook we may not use. */
struct xdp_plan xdp_plan_without_program(const struct device_facts *facts,
                                         const struct xdp_lessons *lessons, const char *reason);

/* The largest MTU in native mode, or 0 if no limit is known. */
uint32_t xdp_largest_native_mtu(const struct device_facts *facts);
/* Whether a program in native mode must come off before the device is given this MTU. Once the
 * device has `refused` it: whether the program may have been the cause. */
bool xdp_is_in_way_of_mtu(const struct device_facts *facts, uint32_t mtu, bool refused);
/* Whether to attach while the link is still down, which spares it a reset just after it is up. */
bool xdp_attaches_before_up(const struct device_facts *facts);
