/* Leaves to Linux the traffic of a port that Linux would filter, shape or translate, and says why.
 *
 * What arrives on such a port is punted before any lookup, and routes that leave by it are not
 * given to the fast path. A port is diverted until it has been surveyed. */
#pragma once

#include "control/linux/cache/links.h"
#include "control/linux/survey/watch.h"

struct rib;

struct fallback {
    struct survey_watch *watch; /* NULL with engine kernel */
    struct table by_ifindex;    /* of struct fallback_port */
    bool new_ports;             /* the survey has yet to be told of them */
};

struct fallback_verdict {
    bool diverts[IP_FAMILIES][DIRECTIONS];
    uint32_t ipv6_mtu; /* 0 for the link's */
};

/* Reads Linux before any port is set up, so that not one packet slips past. */
bool fallback_start(struct rib *rib, struct error *error);
void fallback_free(struct rib *rib);

/* For a link that is to be a port. Logs what has changed. */
struct fallback_verdict fallback_judge(struct rib *rib, const struct link *link);
void fallback_forget(struct rib *rib, uint32_t ifindex);

/* Has Linux read afresh. The fallback is busy until the ports obey that reading. */
void fallback_reread(struct rib *rib);
void fallback_work(struct rib *rib);
bool fallback_busy(const struct rib *rib);

/* Whether nothing of the family that arrives on a port is looked up. */
bool fallback_takes_family(const struct rib *rib, enum ip_family family);
/* The rows of control/linux/survey/cause.h for one interface. */
json_t *fallback_rows(const struct rib *rib, uint32_t ifindex);
