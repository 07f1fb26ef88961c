/* Linux's routes and nexthop objects, as far as the writer can tell: what it refuses, what it
 * deletes along with an object or a carrier, and which of that it announces. Announcements wait
 * until they are delivered to a cache. */
#pragma once

#include "control/linux/cache/cache.h"
#include "control/linux/writer/transport.h"

#define FAKE_LINKS 4 /* numbered from 1; the first is the loopback interface */

struct fake_linux {
    bool link_down[FAKE_LINKS + 1];
    struct ip_address refused_gateway;
    bool refuses_routes;
    size_t route_requests, object_requests, unannounced_requests;

    struct table objects; /* of struct kernel_nexthop */
    struct kernel_route *routes;
    size_t route_count, route_capacity;

    struct announcement *announcements;
    size_t announcement_count, announcement_capacity;
    netlink_refusal *on_refusal;
    void *refusal_context;
    struct netlink_request *queue;
    size_t queue_count, queue_capacity;
};

void fake_init(struct fake_linux *fake);
void fake_free(struct fake_linux *fake);
struct transport fake_transport(struct fake_linux *fake);

/* What any program may do. Each gives 0 or an errno. */
int fake_replace_route(struct fake_linux *fake, const struct kernel_route *route);
int fake_delete_route(struct fake_linux *fake, const struct kernel_route *route);
int fake_replace_object(struct fake_linux *fake, const struct kernel_nexthop *object);
int fake_delete_object(struct fake_linux *fake, uint32_t id);
void fake_set_carrier(struct fake_linux *fake, uint32_t ifindex, bool up);

/* The one at that metric, or NULL. */
const struct kernel_route *fake_route(const struct fake_linux *fake, uint32_t table,
                                      const struct ip_prefix *prefix, uint32_t metric);
struct kernel_nexthop *fake_object(const struct fake_linux *fake, uint32_t id);

/* Gives a new cache the links and objects, and answers its queries. */
void fake_attach(struct fake_linux *fake, struct cache *cache);
/* Links first, as the reader has it. */
void fake_deliver(struct fake_linux *fake, struct cache *cache);
void fake_dump(struct fake_linux *fake, struct cache *cache);
