/* The sockets on which Linux announces changes, and recovery from the announcements it dropped. */
#pragma once

#include "control/linux/cache/queries.h"

struct event_base;

struct subscription {
    struct netlink *socket;
    struct event *event;
};

struct notifications {
    struct cache *cache;
    struct queries *queries;
    struct subscription links, routes;
    struct subscription ipsec; /* closed on a kernel without IPsec */
    bool links_lost;
    bool routes_lost; /* cleared by the dump that makes up for it */
    bool rules_changed;
    int links_error; /* of the last dump of the links */
    usec_t links_read_at;
    uint64_t overruns;
};

/* Takes zeros. Close them after a failure too. */
bool notifications_open(struct notifications *notifications, struct event_base *base,
                        struct queries *queries, bool with_ipsec, struct error *error);
void notifications_close(struct notifications *notifications);

/* Linux has dropped some about routes or nexthop objects. */
void notifications_note_lost_routes(struct notifications *notifications);
/* As their namesakes in reader.h. */
bool notifications_read_links(struct notifications *notifications, usec_t deadline);
bool notifications_read_routes(struct notifications *notifications, usec_t deadline);
