/* Which interfaces are on the fast path, and what the next-hop table says of each. */
#pragma once

#include "control/linux/cache/links.h"

struct rib;

struct port {
    uint32_t ifindex;
    bool device_down;  /* the Linux device beneath its TAP has no carrier */
    bool seen_stopped; /* by carrier_poll() */
    bool diverts_input[IP_FAMILIES];
    bool diverts_output[IP_FAMILIES]; /* Linux must see what leaves by it */
};

struct ports {
    struct table by_ifindex;
};

/* Looks at one link that has changed, and at any port that it lies beneath. Returns whether
 * there is such a port. */
bool ports_link_changed(struct rib *rib, const struct link *link);
void ports_remove(struct rib *rib, uint32_t ifindex);
/* Looks at every link, after a change of configuration, sysctls or rules. */
void ports_refresh(struct rib *rib);

/* Whether the configuration makes a port of it, be there room or not. */
bool ports_wanted(const struct rib *rib, const struct link *link);
bool ports_include(const struct rib *rib, uint32_t ifindex);
/* Whether the fast path may send a family's packets out of an interface. */
bool ports_carry(const struct rib *rib, uint32_t ifindex, enum ip_family family);
/* Whether frames can leave by an interface, be it a port or not. */
bool ports_link_works(const struct rib *rib, uint32_t ifindex);
