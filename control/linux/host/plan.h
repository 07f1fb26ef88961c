/* Works out the steps that take a link from what Linux holds to what is wanted, and notes in the
 * record what they intend. It changes nothing in Linux.
 *
 * It asks Linux and not the cache, which lags behind our own writes and leaves out tentative
 * addresses. */
#pragma once

#include "control/linux/host/record.h"
#include "control/linux/netlink/netlink.h"

#include <net/if.h>

/* How much of a link to look at. Each includes those before it. */
enum plan_scope {
    PLAN_IPV6_ADDRESSES, /* Linux has flushed them */
    PLAN_AFTER_OVERRUN,  /* those, or everything if the link has been away */
    PLAN_EVERYTHING
};

enum step_kind {
    STEP_SET,
    STEP_RESTORE, /* a setting's original value, after which it is no longer ours */
    STEP_ADD_ADDRESS,
    STEP_REMOVE_ADDRESS,
    STEP_ADDRESS_CONFLICT /* nothing to do but report it */
};

struct step {
    enum step_kind kind;
    uint32_t ifindex;
    char name[IF_NAMESIZE];
    enum link_setting setting;
    uint32_t value;
    struct config_address address;
};

struct step_queue {
    struct step *steps;
    size_t done, count, capacity;
};

struct plan {
    struct netlink *netlink;
    struct host_record *record;
    const struct config *config;
    bool enables_ipv6_forwarding; /* between the two queues */
    bool has_read_ra_routes;
    struct table ra_defaults; /* the ifindexes of default routes from router advertisements */
    struct step_queue before_forwarding, after_forwarding;
};

void plan_link(struct plan *plan, uint32_t ifindex, enum plan_scope scope);
/* Drops the steps, done or not, and what was read for them. */
void plan_clear(struct plan *plan);

struct sysctl_name {
    char text[64];
};

/* For the settings that are sysctls. */
struct sysctl_name link_setting_sysctl(enum link_setting setting, const char *interface);
