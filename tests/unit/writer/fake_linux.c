#include "tests/unit/writer/fake_linux.h"

#include <errno.h>
#include <stdio.h>

#include "shared/base/memory.h"

struct announcement {
    uint16_t type, flags;
    union {
        struct kernel_link link;
        struct kernel_route route;
        struct kernel_nexthop object;
    };
};

#define ANNOUNCE(fake, ...)                                                                  \
    APPEND((fake)->announcements, (fake)->announcement_count, (fake)->announcement_capacity, \
           (struct announcement){__VA_ARGS__})

void fake_init(struct fake_linux *fake)
{
    *fake = (struct fake_linux){.objects = TABLE_OF(struct kernel_nexthop, id)};
}

void fake_free(struct fake_linux *fake)
{
    table_clear(&fake->objects);
    free(fake->routes);
    free(fake->announcements);
    free(fake->queue);
}

struct kernel_nexthop *fake_object(const struct fake_linux *fake, uint32_t id)
{
    return table_find(&fake->objects, &id);
}

const struct kernel_route *fake_route(const struct fake_linux *fake, uint32_t table,
                                      const struct ip_prefix *prefix, uint32_t metric)
{
    for (size_t i = 0; i < fake->route_count; i++) {
        const struct kernel_route *route = &fake->routes[i];
        if (route->table == table && route->metric == metric &&
            ip_prefix_compare(&route->prefix, prefix) == 0)
            return route;
    }
    return NULL;
}

static bool has_ipv4(const struct fake_linux *fake, const struct kernel_nexthop *object)
{
    for (size_t i = 0; i < object->member_count; i++) {
        if (has_ipv4(fake, fake_object(fake, object->members[i].id)))
            return true;
    }
    return !object->member_count && object->path.gateway.family == IP_V4;
}

static struct kernel_route as_listed(const struct fake_linux *fake, struct kernel_route route)
{
    const struct kernel_nexthop *object = fake_object(fake, route.nexthop_id);
    if (object && object->member_count == 1)
        object = fake_object(fake, object->members[0].id);
    if (object && object->blackhole)
        route.type = RTN_BLACKHOLE;
    return route;
}

int fake_replace_route(struct fake_linux *fake, const struct kernel_route *route)
{
    const struct kernel_nexthop *object = fake_object(fake, route->nexthop_id);
    if (route->nexthop_id &&
        (!object || (route->prefix.address.family == IP_V6 && has_ipv4(fake, object))))
        return EINVAL;
    const struct kernel_route *old = fake_route(fake, route->table, &route->prefix, route->metric);
    if (old)
        fake->routes[old - fake->routes] = *route;
    else
        APPEND(fake->routes, fake->route_count, fake->route_capacity, *route);
    ANNOUNCE(fake, RTM_NEWROUTE, old ? NLM_F_REPLACE : NLM_F_EXCL,
             .route = as_listed(fake, *route));
    return 0;
}

static void drop_route(struct fake_linux *fake, size_t at, bool announced)
{
    if (announced)
        ANNOUNCE(fake, RTM_DELROUTE, .route = as_listed(fake, fake->routes[at]));
    fake->routes[at] = fake->routes[--fake->route_count];
}

int fake_delete_route(struct fake_linux *fake, const struct kernel_route *route)
{
    const struct kernel_route *old = fake_route(fake, route->table, &route->prefix, route->metric);
    if (!old || old->protocol != route->protocol)
        return ESRCH;
    drop_route(fake, old - fake->routes, true);
    return 0;
}

static int check_object(const struct fake_linux *fake, const struct kernel_nexthop *object)
{
    for (size_t i = 0; i < object->member_count; i++) {
        const struct kernel_nexthop *member = fake_object(fake, object->members[i].id);
        if (!member || member->member_count || (member->blackhole && object->member_count > 1))
            return EINVAL;
    }
    if (!object->member_count && fake->link_down[object->blackhole ? 1 : object->path.ifindex])
        return ENETDOWN;
    if (!ip_address_is_zero(&fake->refused_gateway) &&
        ip_address_compare(&object->path.gateway, &fake->refused_gateway) == 0)
        return ENETUNREACH;
    const struct kernel_nexthop *old = fake_object(fake, object->id);
    if (old && (!old->member_count != !object->member_count || old->resilient != object->resilient))
        return EINVAL;
    for (size_t i = 0; i < fake->route_count; i++) {
        if (fake->routes[i].nexthop_id == object->id &&
            fake->routes[i].prefix.address.family == IP_V6 && has_ipv4(fake, object))
            return EINVAL;
    }
    return 0;
}

int fake_replace_object(struct fake_linux *fake, const struct kernel_nexthop *object)
{
    int code = check_object(fake, object);
    if (code)
        return code;
    struct kernel_nexthop *stored = table_insert(&fake->objects, &object->id, NULL);
    uint8_t protocol = stored->member_count ? stored->protocol : object->protocol;
    *stored = *object;
    stored->protocol = protocol;
    ANNOUNCE(fake, RTM_NEWNEXTHOP, .object = *stored);
    return 0;
}

static void drop_routes_of(struct fake_linux *fake, uint32_t id)
{
    for (size_t i = fake->route_count; i-- > 0;) {
        if (fake->routes[i].nexthop_id == id)
            drop_route(fake, i, fake->routes[i].prefix.address.family == IP_V6);
    }
}

static void drop_object(struct fake_linux *fake, uint32_t id, bool announced)
{
    if (announced)
        ANNOUNCE(fake, RTM_DELNEXTHOP, .object.id = id);
    drop_routes_of(fake, id);
    TABLE_FOREACH(struct kernel_nexthop, group, &fake->objects) {
        size_t kept = 0;
        for (size_t i = 0; i < group->member_count; i++) {
            if (group->members[i].id != id)
                group->members[kept++] = group->members[i];
        }
        if (kept == group->member_count)
            continue;
        if (kept)
            group->member_count = kept;
        if (announced)
            ANNOUNCE(fake, kept ? RTM_NEWNEXTHOP : RTM_DELNEXTHOP, .object = *group);
        if (!kept) {
            drop_routes_of(fake, group->id);
            table_remove(&fake->objects, &group->id);
        }
    }
    table_remove(&fake->objects, &id);
}

int fake_delete_object(struct fake_linux *fake, uint32_t id)
{
    if (!fake_object(fake, id))
        return ENOENT;
    drop_object(fake, id, true);
    return 0;
}

static struct kernel_link describe_link(const struct fake_linux *fake, uint32_t ifindex)
{
    bool up = !fake->link_down[ifindex];
    struct kernel_link link = {
        .interface = {
            .ifindex = ifindex, .mtu = 1500, .admin_up = true, .running = up, .oper_up = up}};
    snprintf(link.interface.name, sizeof link.interface.name, "e%u", ifindex);
    return link;
}

static uint32_t object_on_link(const struct fake_linux *fake, uint32_t ifindex)
{
    TABLE_FOREACH(const struct kernel_nexthop, object, &fake->objects) {
        if ((object->blackhole ? 1 : object->path.ifindex) == ifindex)
            return object->id;
    }
    return 0;
}

void fake_set_carrier(struct fake_linux *fake, uint32_t ifindex, bool up)
{
    fake->link_down[ifindex] = !up;
    ANNOUNCE(fake, RTM_NEWLINK, .link = describe_link(fake, ifindex));
    for (uint32_t id; !up && (id = object_on_link(fake, ifindex));)
        drop_object(fake, id, false);
}

/* ---- The writer's side ---- */

static int serve(struct fake_linux *fake, const struct nlmsghdr *request)
{
    struct kernel_route route = {0};
    struct kernel_nexthop object;
    if (request->nlmsg_type == RTM_NEWROUTE || request->nlmsg_type == RTM_DELROUTE) {
        fake->route_requests++;
        if (!decode_route(request, &route))
            return EBADMSG;
        if (request->nlmsg_type == RTM_DELROUTE)
            return fake_delete_route(fake, &route);
        return fake->refuses_routes ? ENOMEM : fake_replace_route(fake, &route);
    }
    fake->object_requests++;
    if (!decode_nexthop(request, &object))
        return EBADMSG;
    if (request->nlmsg_type == RTM_DELNEXTHOP)
        return fake_delete_object(fake, object.id);
    if (!(request->nlmsg_flags & NLM_F_CREATE) && !fake_object(fake, object.id))
        return ENOENT;
    return fake_replace_object(fake, &object);
}

static void on_refusal(void *context, netlink_refusal *handler, void *handler_context)
{
    struct fake_linux *fake = context;
    fake->on_refusal = handler;
    fake->refusal_context = handler_context;
}

static void queue(void *context, const struct netlink_request *request)
{
    struct fake_linux *fake = context;
    APPEND(fake->queue, fake->queue_count, fake->queue_capacity, *request);
}

static void flush(void *context)
{
    struct fake_linux *fake = context;
    for (size_t i = 0; i < fake->queue_count; i++) {
        int code = serve(fake, &fake->queue[i].header);
        if (code)
            fake->on_refusal(fake->refusal_context, &fake->queue[i].header, code, "refused");
    }
    fake->queue_count = 0;
}

static int send_request(void *fake, struct netlink_request *request, struct error *error)
{
    flush(fake);
    error_format(error, "refused");
    return serve(fake, &request->header);
}

static int send_unannounced(void *fake, struct netlink_request *request, struct error *error)
{
    ((struct fake_linux *)fake)->unannounced_requests++;
    return send_request(fake, request, error);
}

struct transport fake_transport(struct fake_linux *fake)
{
    return (struct transport){fake,  on_refusal,       send_request, queue,
                              flush, send_unannounced, flush};
}

/* ---- The cache's side ---- */

static int answer_query(void *fake, uint32_t id, struct kernel_nexthop *object)
{
    if (!fake_object(fake, id))
        return ENOENT;
    *object = *fake_object(fake, id);
    return 0;
}

/* Knows only of routes that begin at the address. */
static void answer_lookup(void *context, const struct ip_address *address, uint32_t ifindex,
                          bool whole_route, struct kernel_route *answer)
{
    const struct fake_linux *fake = context;
    for (size_t i = 0; whole_route && !ifindex && i < fake->route_count; i++) {
        if (ip_address_compare(&fake->routes[i].prefix.address, address) == 0)
            *answer = as_listed(fake, fake->routes[i]);
    }
}

static void dump_objects(struct fake_linux *fake, struct cache *cache)
{
    struct table dumped = TABLE_OF(struct kernel_nexthop, id);
    TABLE_FOREACH(const struct kernel_nexthop, object, &fake->objects)
        *(struct kernel_nexthop *)table_insert(&dumped, &object->id, NULL) = *object;
    objects_replace(cache, &dumped, false);
}

void fake_attach(struct fake_linux *fake, struct cache *cache)
{
    fake->announcement_count = 0;
    cache->queries = (struct cache_queries){fake, .object = answer_query, .route = answer_lookup};
    for (uint32_t ifindex = 1; ifindex <= FAKE_LINKS; ifindex++) {
        struct kernel_link link = describe_link(fake, ifindex);
        links_update(&cache->links, &link);
    }
    dump_objects(fake, cache);
    cache_request_dump(cache, DUMP_ALL);
}

/* A listener's requests add announcements, so each is copied. */
void fake_deliver(struct fake_linux *fake, struct cache *cache)
{
    for (size_t i = 0; i < fake->announcement_count; i++) {
        struct announcement next = fake->announcements[i];
        if (next.type == RTM_NEWLINK)
            links_update(&cache->links, &next.link);
    }
    for (size_t i = 0; i < fake->announcement_count; i++) {
        struct announcement next = fake->announcements[i];
        if (next.type == RTM_NEWROUTE)
            prefixes_route_added(cache, &next.route, next.flags);
        else if (next.type == RTM_DELROUTE)
            prefixes_route_deleted(cache, &next.route);
        else if (next.type == RTM_NEWNEXTHOP)
            objects_added(cache, &next.object);
        else if (next.type == RTM_DELNEXTHOP)
            objects_deleted(cache, next.object.id);
    }
    fake->announcement_count = 0;
}

static void remove_stale(void *context, struct prefix_node *node)
{
    struct cache *cache = context;
    prefix_remove_stale(cache, &cache->main, node, true);
}

void fake_dump(struct fake_linux *fake, struct cache *cache)
{
    fake_deliver(fake, cache);
    cache->dump_wanted = DUMP_NONE;
    dump_objects(fake, cache);
    route_table_begin_dump(&cache->main);
    CACHE_EMIT(cache, dump_began);
    fake_deliver(fake, cache);
    route_table_begin_part(&cache->main);
    route_table_begin_part(&cache->main);
    for (size_t i = 0; i < fake->route_count; i++) {
        struct kernel_route route = as_listed(fake, fake->routes[i]);
        prefixes_route_dumped(cache, &route);
    }
    route_table_end_dump(&cache->main);
    cache->main.dump_may_lead = false;
    route_table_walk(&cache->main, &(struct table_walk){.active = true}, NEVER, remove_stale,
                     cache);
    /* With no time at all, so that it is cut into slices. */
    CACHE_FOR_EACH_LISTENER(listener, cache, reconcile) {
        while (listener->reconcile(listener->context, 0))
            continue;
    }
    cache->main.complete = true;
}
