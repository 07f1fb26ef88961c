#include "control/linux/cache/notifications.h"

#include <errno.h>
#include <event2/event.h>
#include <linux/xfrm.h>

#include "shared/base/memory.h"

/* Limits, not allocations. The second holds some 200,000 routes. */
#define LINK_QUEUE_BYTES (8 << 20)
#define ROUTE_QUEUE_BYTES (96 << 20)

static void take_message(void *context, const struct nlmsghdr *message)
{
    struct notifications *notifications = context;
    if (message->nlmsg_type == RTM_NEWRULE || message->nlmsg_type == RTM_DELRULE)
        notifications->rules_changed = true;
    else
        cache_apply(notifications->cache, message);
}

static void take_ipsec_message(void *notifications, const struct nlmsghdr *message)
{
    (void)message;
    ((struct notifications *)notifications)->rules_changed = true;
}

static bool read_socket(struct notifications *notifications, struct netlink *socket,
                        netlink_handler *handler, usec_t deadline, bool *lost)
{
    enum netlink_status status;
    do {
        status = netlink_receive(socket, handler, notifications);
        if (status == NETLINK_LOST) {
            notifications->overruns++;
            *lost = true;
        }
    } while (status != NETLINK_DONE && clock_now() < deadline);
    return status == NETLINK_DONE;
}

/* Where links come and go all the time, a dump that nothing interrupts may be long in coming. We
 * work from the one we have, and try again now and then. */
static bool reread_links(struct notifications *notifications)
{
    int error = links_resync(&notifications->cache->links, notifications->queries->dumper);
    notifications->links_error = error;
    notifications->links_read_at = clock_now();
    return error == 0 || error == EINTR;
}

static void recover_links(struct notifications *notifications)
{
    struct cache *cache = notifications->cache;
    notifications->links_lost =
        !reread_links(notifications) || !queries_dump_neighbors(notifications->queries);
    notifications->rules_changed = true;
    if (!cache->loading)
        CACHE_EMIT(cache, links_reread);
    cache_request_dump(cache, DUMP_ALL);
}

bool notifications_read_links(struct notifications *notifications, usec_t deadline)
{
    bool drained = read_socket(notifications, notifications->links.socket, take_message, deadline,
                               &notifications->links_lost);
    if (drained && notifications->links_lost)
        recover_links(notifications);
    else if (drained && notifications->links_error &&
             clock_now() > notifications->links_read_at + SECOND)
        reread_links(notifications);
    if (notifications->rules_changed)
        notifications->rules_changed = !queries_dump_rules(notifications->queries);
    cache_end_batch(notifications->cache);
    return drained && !notifications->links_lost && !notifications->rules_changed;
}

void notifications_note_lost_routes(struct notifications *notifications)
{
    struct cache *cache = notifications->cache;
    if (cache->main.dumping)
        dump_gaps_assume(&cache->main.gaps);
    notifications->routes_lost = true;
    cache_request_dump(cache, DUMP_ALL);
}

bool notifications_read_routes(struct notifications *notifications, usec_t deadline)
{
    bool lost = false;
    /* What happened to a link must be known before what it did to routes. */
    notifications_read_links(notifications, deadline);
    bool drained =
        read_socket(notifications, notifications->routes.socket, take_message, deadline, &lost);
    if (lost)
        notifications_note_lost_routes(notifications);
    return drained;
}

static void on_readable(evutil_socket_t descriptor, short what, void *context)
{
    (void)what;
    struct notifications *notifications = context;
    struct netlink *ipsec = notifications->ipsec.socket;
    if (ipsec && descriptor == netlink_descriptor(ipsec))
        read_socket(notifications, ipsec, take_ipsec_message, clock_now() + CACHE_SLICE,
                    &notifications->rules_changed);
    /* Routes get twice the usual slice, so that reading keeps ahead of our own writing. */
    if (descriptor == netlink_descriptor(notifications->routes.socket))
        notifications_read_routes(notifications, clock_now() + 2 * CACHE_SLICE);
    else
        notifications_read_links(notifications, clock_now() + CACHE_SLICE);
    CACHE_EMIT(notifications->cache, work_due);
}

static void listen_to(struct notifications *notifications, struct event_base *base,
                      struct subscription *subscription)
{
    subscription->event = event_new(base, netlink_descriptor(subscription->socket),
                                    EV_READ | EV_PERSIST, on_readable, notifications);
    event_add(subscription->event, NULL);
}

static void open_ipsec(struct notifications *notifications, struct event_base *base)
{
    static const unsigned groups[] = {XFRMNLGRP_POLICY, XFRMNLGRP_EXPIRE};
    struct subscription *ipsec = &notifications->ipsec;
    struct error error;
    ipsec->socket = netlink_open_ipsec();
    if (!ipsec->socket)
        return;
    if (!netlink_subscribe(ipsec->socket, groups, COUNT_OF(groups), LINK_QUEUE_BYTES, &error)) {
        log_warning("the fast path will not know of IPsec policies: %s", error.text);
        return;
    }
    listen_to(notifications, base, ipsec);
    notifications->queries->ipsec_dumper = netlink_open_ipsec();
}

bool notifications_open(struct notifications *notifications, struct event_base *base,
                        struct queries *queries, bool with_ipsec, struct error *error)
{
    static const unsigned link_groups[] = {
        RTNLGRP_LINK,      RTNLGRP_IPV4_IFADDR, RTNLGRP_IPV6_IFADDR,  RTNLGRP_NEIGH,
        RTNLGRP_IPV4_RULE, RTNLGRP_IPV6_RULE,   RTNLGRP_IPV4_NETCONF, RTNLGRP_IPV6_NETCONF};
    static const unsigned route_groups[] = {RTNLGRP_IPV4_ROUTE, RTNLGRP_IPV6_ROUTE,
                                            RTNLGRP_NEXTHOP};
    struct subscription *links = &notifications->links;
    struct subscription *routes = &notifications->routes;
    notifications->cache = queries->cache;
    notifications->queries = queries;
    links->socket = netlink_open(error);
    routes->socket = netlink_open(error);
    if (!links->socket || !routes->socket ||
        !netlink_subscribe(links->socket, link_groups, COUNT_OF(link_groups), LINK_QUEUE_BYTES,
                           error) ||
        !netlink_subscribe(routes->socket, route_groups, COUNT_OF(route_groups), ROUTE_QUEUE_BYTES,
                           error))
        return false;
    listen_to(notifications, base, links);
    listen_to(notifications, base, routes);
    if (with_ipsec)
        open_ipsec(notifications, base);
    return true;
}

void notifications_close(struct notifications *notifications)
{
    struct subscription *all[] = {&notifications->links, &notifications->routes,
                                  &notifications->ipsec};
    for (size_t i = 0; i < COUNT_OF(all); i++) {
        if (all[i]->event)
            event_free(all[i]->event);
        netlink_close(all[i]->socket);
    }
}
