/* How the cache tells of changes. Any member may be NULL. Pointers are good for the call only.
 *
 * A change to a link or an address is told in this order, each step to every listener:
 *
 *     link_updated, carrier_lost, path_list_changed..., paths_changed, link_changed
 *
 * So forwarding has moved to other paths before anyone makes a request of Linux, which may be
 * busy, and Linux has moved before a routing protocol hears. */
#pragma once

#include "control/linux/netlink/decode.h"
#include "shared/base/clock.h"

#define CACHE_MAX_LISTENERS 8

struct cached_route;
struct link;
struct neighbor;
struct path_list;
struct prefix_node;
struct route_table;

struct cache_listener {
    void *context;

    /* A link or its addresses changed, and its paths have yet to be looked at. */
    void (*link_updated)(void *context, const struct link *link, bool removed);
    /* Linux is silently deleting the link's nexthop objects, and the cache does so next. */
    void (*carrier_lost)(void *context, uint32_t ifindex);
    /* Which paths work may have changed: on one link, or with 0 on any. */
    void (*paths_changed)(void *context, uint32_t ifindex);
    /* `before` has no addresses, and for a new link is zero. */
    void (*link_changed)(void *context, const struct link *link, const struct interface *before);
    void (*link_removed)(void *context, const struct link *link);
    void (*address_changed)(void *context, const struct link *link,
                            const struct interface_address *address, bool present);
    /* Those of links_behavior(). Every path list is evaluated again afterwards. */
    void (*sysctls_changed)(void *context);
    /* Notifications were lost, so a link may have gone down and up unseen. */
    void (*links_reread)(void *context);

    /* `came_or_went`: it became resolved, or ceased to be. */
    void (*neighbor_changed)(void *context, struct neighbor *neighbor, bool came_or_went);
    /* At every neighbors_hold(), whoever calls it; and when the last holder has let go. */
    void (*neighbor_held)(void *context, struct neighbor *neighbor);
    void (*neighbor_released)(void *context, struct neighbor *neighbor);
    /* Asked once a tick of each held one: whether packets that Linux did not see went to it. */
    bool (*neighbor_was_used)(void *context, struct neighbor *neighbor);

    /* It was evaluated: before the first prefix_changed that has it, and whenever its paths, or
     * the state of any, may have changed. The listener may not release a path list here. */
    void (*path_list_changed)(void *context, struct path_list *list);
    void (*path_list_freed)(void *context, struct path_list *list);
    /* From a notification, once the cache is up to date. */
    void (*object_changed)(void *context, uint32_t id, bool deleted);

    /* A notification about any table, before it is applied. */
    void (*route_added)(void *context, const struct kernel_route *route);
    /* True promises that the route is about to be written again, and the cache then keeps it,
     * though not as confirmed. */
    bool (*route_deleted)(void *context, const struct kernel_route *route);
    /* The same question, of a route that a dump lacked and that has no successor. */
    bool (*route_missing)(void *context, const struct prefix_node *node,
                          const struct cached_route *route);
    /* Its routes, which of them is best, or the policy that covers it may have changed. The node
     * outlasts the call, whatever nodes the listener adds and discards. */
    void (*prefix_changed)(void *context, struct route_table *table, struct prefix_node *node);

    /* policy.families changed. */
    void (*rules_changed)(void *context);
    /* A rule or IPsec policy has begun to name the prefix. Follows its prefix_changed. */
    void (*policy_prefix_added)(void *context, const struct ip_prefix *prefix);

    /* The nexthop objects have just been read afresh, and the routes are next. */
    void (*dump_began)(void *context);
    /* The table agrees with the dump. Called in slices for as long as it returns true, and no
     * dump begins meanwhile, so that route_is_confirmed() holds still. */
    bool (*reconcile)(void *context, usec_t deadline);
    void (*dump_finished)(void *context);
    /* Once: the table has had every route. */
    void (*table_complete)(void *context, struct route_table *table);

    /* Something happened that may have left work, here or for a listener. */
    void (*work_due)(void *context);
};

#define CACHE_FOR_EACH_LISTENER(listener, cache, event)                                  \
    for (const struct cache_listener *const *at_ = (cache)->listeners, *listener;        \
         at_ < (cache)->listeners + (cache)->listener_count && (listener = *at_); at_++) \
        if (listener->event)

#define CACHE_EMIT(cache, event, ...)                                        \
    do {                                                                     \
        CACHE_FOR_EACH_LISTENER(listener_, cache, event)                     \
            listener_->event(listener_->context __VA_OPT__(, ) __VA_ARGS__); \
    } while (0)
