#include <errno.h>
#include <event2/event.h>
#include <linux/xfrm.h>
#include <string.h>

#include "control/rib/state.h"

/* Limits, not allocations. The second holds some 200,000 routes. */
#define LINK_QUEUE_BYTES (8 << 20)
#define ROUTE_QUEUE_BYTES (96 << 20)
#define START_ATTEMPTS 20

void events_paths_changed(struct rib *rib, uint32_t ifindex)
{
    forwarding_refresh_link(rib, ifindex);
    sets_refresh(rib);
    statics_links_changed(rib);
    rib_wake(rib);
}

static void kill_paths(struct rib *rib, uint32_t ifindex)
{
    for (enum ip_family family = 0; family < IP_FAMILIES; family++)
        forwarding_kill_paths(rib, ifindex, family);
}

static void lose_carrier(struct rib *rib, uint32_t ifindex)
{
    sets_link_lost(rib, ifindex);
    objects_link_lost(rib, ifindex);
    resync_request_main(rib);
}

/* Linux also brings dead paths back to life without a word. */
static void look_for_revived_paths(struct rib *rib)
{
    if (forwarding_has_dead_paths(rib))
        resync_request_main(rib);
}

static void on_link_changed(void *context, const struct link *link, const struct interface *before)
{
    struct rib *rib = context;
    const struct interface *interface = &link->interface;
    if (!rib->started)
        return;
    bool beneath_port = ports_link_changed(rib, link);
    /* A reading between the two still finds the nexthop objects that Linux is about to delete. */
    if ((before->running && !interface->running) || (before->oper_up && !interface->oper_up))
        lose_carrier(rib, interface->ifindex);
    if (before->admin_up && !interface->admin_up)
        kill_paths(rib, interface->ifindex);
    events_paths_changed(rib, beneath_port ? 0 : interface->ifindex);

    /* A new MTU silently changes those of IPv6 routes. */
    if (before->ifindex &&
        (before->admin_up != interface->admin_up || before->mtu != interface->mtu))
        resync_request(rib);
    else if (interface->running && !before->running)
        look_for_revived_paths(rib);
    host_link_changed(rib->host, link, before);
    redistribute_links_changed(rib);
    rib->callbacks.interface_changed(rib->callbacks.context, interface);
}

static void on_link_removed(void *context, const struct link *link)
{
    struct rib *rib = context;
    if (!rib->started)
        return;
    host_link_removed(rib->host, link);
    ports_remove(rib, link->interface.ifindex);
    lose_carrier(rib, link->interface.ifindex);
    kill_paths(rib, link->interface.ifindex);
    resync_request(rib);
    events_paths_changed(rib, link->interface.ifindex);
    redistribute_links_changed(rib);
    rib->callbacks.interface_removed(rib->callbacks.context, &link->interface);
}

static void on_address_changed(void *context, const struct link *link,
                               const struct interface_address *address, bool present)
{
    struct rib *rib = context;
    if (!rib->started)
        return;
    ports_link_changed(rib, link);
    if (address->prefix.address.family == IP_V4 && !present) {
        forwarding_kill_source(rib, &address->prefix.address);
        if (!link_has_address(link, IP_V4))
            forwarding_kill_paths(rib, link->interface.ifindex, IP_V4);
        resync_request(rib);
    } else if (present) {
        host_address_added(rib->host, link, address);
        look_for_revived_paths(rib);
    }
    events_paths_changed(rib, link->interface.ifindex);
    redistribute_links_changed(rib);
    rib->callbacks.interface_changed(rib->callbacks.context, &link->interface);
}

static void on_settings_changed(void *context)
{
    ((struct rib *)context)->events.settings_changed = true;
}

static void take_link_message(void *context, const struct nlmsghdr *message)
{
    struct rib *rib = context;
    if (message->nlmsg_type == RTM_NEWNEIGH || message->nlmsg_type == RTM_DELNEIGH)
        neighbors_apply(rib, message);
    else if (message->nlmsg_type == RTM_NEWRULE || message->nlmsg_type == RTM_DELRULE)
        rib->events.rules_changed = true;
    else
        links_apply(&rib->links, message);
}

static void take_route(struct rib *rib, const struct nlmsghdr *message)
{
    struct kernel_route route;
    if (!decode_route(message, &route))
        return;
    statics_route_changed(rib, &route.prefix);
    verify_note_change(rib, &route.prefix);
    if (message->nlmsg_type == RTM_NEWROUTE) {
        objects_require(rib, route.nexthop_id);
        publish_node(rib, mirror_added(&rib->mirror, &route, message->nlmsg_flags));
        return;
    }
    resync_note_deletion(rib, &route.prefix);
    if (is_own_protocol(route.protocol) && route.table == RT_TABLE_MAIN) {
        struct own_route *own = install_find(rib, &route.prefix, route.metric);
        install_repair(rib, own);
        /* Linux lost it with its nexthop object, and the FIB's group has moved to a backup. */
        if (own && own->set && own->set->id == route.nexthop_id && own_route_expected(own))
            return;
    }
    publish_node(rib, mirror_deleted(&rib->mirror, &route));
}

static void take_route_message(void *rib, const struct nlmsghdr *message)
{
    if (message->nlmsg_type == RTM_NEWROUTE || message->nlmsg_type == RTM_DELROUTE)
        take_route(rib, message);
    else if (message->nlmsg_type == RTM_NEWNEXTHOP || message->nlmsg_type == RTM_DELNEXTHOP)
        objects_apply(rib, message);
}

static bool read_socket(struct rib *rib, struct netlink *socket, netlink_handler *handler,
                        usec_t deadline, bool *lost)
{
    enum netlink_status status;
    do {
        status = netlink_receive(socket, handler, rib);
        if (status == NETLINK_LOST) {
            rib->statistics.netlink_overruns++;
            *lost = true;
        }
    } while (status != NETLINK_DONE && clock_now() < deadline);
    return status == NETLINK_DONE;
}

/* Where links come and go all the time, a reading that nothing interrupts may be long in coming.
 * We work from the one we have, and try again now and then. */
static bool reread_links(struct rib *rib)
{
    int error = links_resync(&rib->links, rib->dumper);
    rib->events.links_error = error;
    rib->events.links_read_at = clock_now();
    return error == 0 || error == EINTR;
}

static void recover_links(struct rib *rib)
{
    rib->events.links_lost = !reread_links(rib) || !neighbors_resync(rib);
    rib->events.rules_changed = true;
    if (rib->started)
        host_links_reread(rib->host);
    resync_request(rib);
}

bool events_read_links(struct rib *rib, usec_t deadline)
{
    struct events *events = &rib->events;
    bool drained =
        read_socket(rib, events->links.socket, take_link_message, deadline, &events->links_lost);
    if (drained && events->links_lost)
        recover_links(rib);
    else if (drained && events->links_error && clock_now() > events->links_read_at + SECOND)
        reread_links(rib);
    if (events->rules_changed)
        events->rules_changed = !policy_resync(rib);
    if (events->settings_changed && rib->started) {
        events->settings_changed = false;
        ports_refresh(rib);
        forwarding_refresh_link(rib, 0);
        look_for_revived_paths(rib);
    }
    return drained && !events->links_lost && !events->rules_changed;
}

bool events_read_routes(struct rib *rib, usec_t deadline)
{
    bool lost = false;
    /* What happened to a link must be known before what it did to routes. */
    events_read_links(rib, deadline);
    bool drained = read_socket(rib, rib->events.routes.socket, take_route_message, deadline, &lost);
    if (lost)
        resync_note_overrun(rib);
    return drained;
}

static void on_links_readable(evutil_socket_t descriptor, short what, void *rib)
{
    (void)descriptor;
    (void)what;
    events_read_links(rib, clock_now() + RIB_SLICE);
    rib_wake(rib);
}

/* Twice the usual slice, so that reading keeps ahead of our own writing. */
static void on_routes_readable(evutil_socket_t descriptor, short what, void *rib)
{
    (void)descriptor;
    (void)what;
    events_read_routes(rib, clock_now() + 2 * RIB_SLICE);
    rib_wake(rib);
}

static void note_ipsec_change(void *rib, const struct nlmsghdr *message)
{
    (void)message;
    ((struct rib *)rib)->events.rules_changed = true;
}

static void on_ipsec_readable(evutil_socket_t descriptor, short what, void *context)
{
    struct rib *rib = context;
    read_socket(rib, rib->events.ipsec.socket, note_ipsec_change, clock_now() + RIB_SLICE,
                &rib->events.rules_changed);
    on_links_readable(descriptor, what, rib);
}

static void listen_to(struct rib *rib, struct event_base *base, struct listener *listener,
                      event_callback_fn on_readable)
{
    listener->event = event_new(base, netlink_descriptor(listener->socket), EV_READ | EV_PERSIST,
                                on_readable, rib);
    event_add(listener->event, NULL);
}

static void open_ipsec(struct rib *rib, struct event_base *base)
{
    static const unsigned groups[] = {XFRMNLGRP_POLICY, XFRMNLGRP_EXPIRE};
    struct listener *ipsec = &rib->events.ipsec;
    struct error error;
    ipsec->socket = netlink_open_ipsec();
    if (!ipsec->socket)
        return;
    if (!netlink_subscribe(ipsec->socket, groups, COUNT_OF(groups), LINK_QUEUE_BYTES, &error)) {
        log_warning("the fast path will not know of IPsec policies: %s", error.text);
        return;
    }
    listen_to(rib, base, ipsec, on_ipsec_readable);
    rib->policy.ipsec_dumper = netlink_open_ipsec();
}

bool events_open(struct rib *rib, struct event_base *base, struct error *error)
{
    static const unsigned link_groups[] = {
        RTNLGRP_LINK,      RTNLGRP_IPV4_IFADDR, RTNLGRP_IPV6_IFADDR,  RTNLGRP_NEIGH,
        RTNLGRP_IPV4_RULE, RTNLGRP_IPV6_RULE,   RTNLGRP_IPV4_NETCONF, RTNLGRP_IPV6_NETCONF};
    static const unsigned route_groups[] = {RTNLGRP_IPV4_ROUTE, RTNLGRP_IPV6_ROUTE,
                                            RTNLGRP_NEXTHOP};
    struct events *events = &rib->events;
    links_init(&rib->links, &(struct links_listener){rib, on_link_changed, on_link_removed,
                                                     on_address_changed, on_settings_changed});
    events->links.socket = netlink_open(error);
    events->routes.socket = netlink_open(error);
    if (!events->links.socket || !events->routes.socket ||
        !netlink_subscribe(events->links.socket, link_groups, COUNT_OF(link_groups),
                           LINK_QUEUE_BYTES, error) ||
        !netlink_subscribe(events->routes.socket, route_groups, COUNT_OF(route_groups),
                           ROUTE_QUEUE_BYTES, error))
        return false;
    listen_to(rib, base, &events->links, on_links_readable);
    listen_to(rib, base, &events->routes, on_routes_readable);
    if (rib->config->dataplane.engine != CONFIG_ENGINE_KERNEL)
        open_ipsec(rib, base);
    return true;
}

void events_close(struct rib *rib)
{
    struct listener *listeners[] = {&rib->events.links, &rib->events.routes, &rib->events.ipsec};
    for (size_t i = 0; i < COUNT_OF(listeners); i++) {
        if (listeners[i]->event)
            event_free(listeners[i]->event);
        netlink_close(listeners[i]->socket);
    }
    netlink_close(rib->policy.ipsec_dumper);
    links_free(&rib->links);
}

static bool read_at_start(struct rib *rib, struct error *error)
{
    struct events *events = &rib->events;
    events->links_lost = true;
    for (int attempts = 1; !events_read_links(rib, NEVER); attempts++) {
        if (attempts < START_ATTEMPTS)
            continue;
        if (events->links_error && events->links_error != EINTR)
            return error_set(error, "cannot read Linux's interfaces: %s",
                             strerror(events->links_error));
        return error_set(error, "cannot read Linux's %s",
                         events->links_lost ? "neighbours" : "policy rules");
    }
    int code = objects_resync(rib);
    if (code)
        return error_set(error, "cannot read Linux's nexthop objects: %s%s", strerror(code),
                         code == EOPNOTSUPP ? "; Spate needs Linux 5.10 or later" : "");
    return true;
}

bool events_start(struct rib *rib, struct error *error)
{
    if (!read_at_start(rib, error) || !fallback_start(rib, error))
        return false;
    /* Before any setting is applied, so that a link that appears now gets its own. */
    rib->started = true;
    ports_refresh(rib);
    host_configure(rib->host, rib->config);
    host_work(rib->host, clock_now() + SECOND);
    events_read_links(rib, NEVER);
    return true;
}
