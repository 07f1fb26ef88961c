/* Which of a port's traffic is diverted because Linux would filter, shape or translate it, and why.
 *
 * What arrives on such a port is punted before any lookup, and routes that leave by it are not
 * given to the fast path. A port is diverted until it has been surveyed. */
#pragma once

#include "control/linux/cache/policy.h"
#include "control/linux/survey/watch.h"

struct diversions {
    struct survey_watch *watch; /* NULL until started, and with engine kernel */
    struct table by_ifindex;
    bool ports_changed; /* the survey has yet to be told; one reading does for them all */
};

struct port_diversion {
    bool diverts[IP_FAMILIES][DIRECTIONS];
    uint32_t ipv6_mtu; /* 0 for the link's */
};

void diversions_init(struct diversions *diversions);
void diversions_free(struct diversions *diversions);

/* For an interface that is to be a port. Logs what has changed. */
struct port_diversion diversions_update(struct diversions *diversions,
                                        const struct interface *interface,
                                        const struct family_policy policies[IP_FAMILIES],
                                        bool bypassing);
void diversions_remove(struct diversions *diversions, uint32_t ifindex);

/* Whether the ports have yet to obey a reading that was asked for. */
bool diversions_busy(const struct diversions *diversions);
/* Whether nothing of the family that arrives on a port is looked up. */
bool diversions_take_family(const struct diversions *diversions, enum ip_family family);
/* The rows of control/linux/survey/cause.h for one interface. */
json_t *diversions_rows(const struct diversions *diversions, uint32_t ifindex);
