#include "control/tools/sim/network/forwarding.h"

#include "control/router/protocols.h"
#include "shared/base/memory.h"

#include <string.h>

/* It lasts while it has an ID or a route names it. */
struct object {
    uint32_t users;
    bool drops;
    uint8_t path_count, backup_count;
    struct route_path *paths; /* and then the backups */
};

struct object_entry {
    uint32_t id;
    struct object *object;
};

struct installed_route {
    struct installed_route *next; /* by rising distance */
    const struct route_source *source;
    struct object *object; /* with ROUTE_UNICAST */
    uint8_t distance, type;
    bool stale;
};

struct prefix_entry {
    struct ip_prefix prefix;
    struct installed_route *routes;
};

struct failed_gateway {
    struct __attribute__((packed)) gateway_key {
        uint32_t ifindex;
        struct ip_address address;
    } key;
    usec_t until;
};

struct forwarding {
    struct forwarding_listener listener;
    const usec_t *now;
    struct table objects, prefixes, failed_gateways;
    size_t stale_count;
    struct ip_prefix *host_changes;
    size_t host_change_count, host_change_capacity;
    struct route_path *working_paths; /* of the host route last found */
};

struct forwarding *forwarding_create(const struct forwarding_listener *listener, const usec_t *now)
{
    struct forwarding forwarding = {.listener = *listener,
                                    .now = now,
                                    .objects = TABLE_OF(struct object_entry, id),
                                    .prefixes = TABLE_OF(struct prefix_entry, prefix),
                                    .failed_gateways = TABLE_OF(struct failed_gateway, key)};
    return xmemdup(&forwarding, sizeof(forwarding));
}

static void release(struct object *object)
{
    if (object && --object->users == 0) {
        free(object->paths);
        free(object);
    }
}

static void release_ids(struct forwarding *forwarding)
{
    TABLE_FOREACH(struct object_entry, entry, &forwarding->objects)
        release(entry->object);
    table_clear(&forwarding->objects);
}

static void unlink_route(struct forwarding *forwarding, struct installed_route **place)
{
    struct installed_route *route = *place;
    *place = route->next;
    forwarding->stale_count -= route->stale;
    release(route->object);
    free(route);
}

void forwarding_destroy(struct forwarding *forwarding)
{
    if (!forwarding)
        return;
    release_ids(forwarding);
    TABLE_FOREACH(struct prefix_entry, entry, &forwarding->prefixes) {
        while (entry->routes)
            unlink_route(forwarding, &entry->routes);
    }
    table_clear(&forwarding->prefixes);
    table_clear(&forwarding->failed_gateways);
    free(forwarding->host_changes);
    free(forwarding->working_paths);
    free(forwarding);
}

void forwarding_mark_stale(struct forwarding *forwarding)
{
    release_ids(forwarding);
    table_clear(&forwarding->failed_gateways);
    TABLE_FOREACH(struct prefix_entry, entry, &forwarding->prefixes) {
        for (struct installed_route *route = entry->routes; route; route = route->next) {
            forwarding->stale_count += !route->stale;
            route->stale = true;
        }
    }
}

/* ---- The sink ---- */

static uint64_t hash_paths(const struct object *object)
{
    return object && object->path_count
               ? hash_bytes(object->paths, object->path_count * sizeof(*object->paths))
               : 0;
}

/* Differs when the prefix's packets are treated differently. */
static uint64_t hash_treatment(const struct prefix_entry *entry)
{
    return entry->routes ? hash_paths(entry->routes->object) + entry->routes->type + 1 : 0;
}

static void nexthop_changed(void *context, const struct resolved_nexthop *nexthop)
{
    struct forwarding *forwarding = context;
    struct object_entry *entry = table_insert(&forwarding->objects, &nexthop->id, NULL);
    if (!entry->object)
        entry->object = xmemdup(&(struct object){.users = 1}, sizeof(struct object));
    struct object *object = entry->object;
    uint64_t before = hash_paths(object);
    object->drops = nexthop->drops;
    object->path_count = nexthop->path_count;
    object->backup_count = nexthop->backup_count;
    free(object->paths);
    object->paths = xcalloc(nexthop->path_count + nexthop->backup_count, sizeof(*object->paths));
    for (size_t i = 0; i < nexthop->path_count; i++)
        object->paths[i] = nexthop->paths[i];
    for (size_t i = 0; i < nexthop->backup_count; i++)
        object->paths[nexthop->path_count + i] = nexthop->backups[i];
    if (object->users > 1 && hash_paths(object) != before)
        forwarding->listener.changed(forwarding->listener.context, NULL);
}

static void nexthop_removed(void *context, uint32_t id)
{
    struct forwarding *forwarding = context;
    release(((struct object_entry *)table_find(&forwarding->objects, &id))->object);
    table_remove(&forwarding->objects, &id);
}

static void remove_route(struct forwarding *forwarding, const struct prefix_entry *entry,
                         struct installed_route **place)
{
    if ((*place)->stale)
        APPEND(forwarding->host_changes, forwarding->host_change_count,
               forwarding->host_change_capacity, entry->prefix);
    unlink_route(forwarding, place);
}

static void end_change(struct forwarding *forwarding, struct prefix_entry *entry, uint64_t before)
{
    struct ip_prefix prefix = entry->prefix;
    bool changed = hash_treatment(entry) != before;
    if (!entry->routes)
        table_remove(&forwarding->prefixes, &prefix);
    if (changed)
        forwarding->listener.changed(forwarding->listener.context, &prefix);
}

static void route_changed(void *context, const struct route_update *update)
{
    struct forwarding *forwarding = context;
    struct prefix_entry *entry = table_insert(&forwarding->prefixes, &update->prefix, NULL);
    uint64_t before = hash_treatment(entry);
    struct installed_route **place = &entry->routes;
    while (*place &&
           ((*place)->distance < update->distance ||
            ((*place)->distance == update->distance && (*place)->source != update->source)))
        place = &(*place)->next;
    if (*place && (*place)->distance == update->distance)
        remove_route(forwarding, entry, place);
    if (update->present) {
        struct installed_route route = {.next = *place,
                                        .source = update->source,
                                        .distance = update->distance,
                                        .type = update->type};
        if (update->type == ROUTE_UNICAST) {
            route.object =
                ((struct object_entry *)table_find(&forwarding->objects, &update->nexthop_id))
                    ->object;
            route.object->users++;
        }
        *place = xmemdup(&route, sizeof(route));
    }
    end_change(forwarding, entry, before);
}

/* Every change is in force at once. */
static void commit(void *context)
{
    (void)context;
}

static void synchronized(void *context, const struct route_source *source)
{
    struct forwarding *forwarding = context;
    if (!forwarding->stale_count)
        return;
    TABLE_FOREACH(struct prefix_entry, entry, &forwarding->prefixes) {
        uint64_t before = hash_treatment(entry);
        for (struct installed_route **place = &entry->routes; *place;) {
            if ((*place)->stale && (*place)->source == source)
                remove_route(forwarding, entry, place);
            else
                place = &(*place)->next;
        }
        end_change(forwarding, entry, before);
    }
}

static struct gateway_key key_of(const struct route_gateway *gateway)
{
    return (struct gateway_key){gateway->ifindex, gateway->address};
}

static void gateways_failed(void *context, const struct route_gateway *gateways, size_t count,
                            usec_t hold)
{
    struct forwarding *forwarding = context;
    for (size_t i = 0; i < count; i++) {
        struct gateway_key key = key_of(&gateways[i]);
        struct failed_gateway *failed = table_insert(&forwarding->failed_gateways, &key, NULL);
        failed->until = *forwarding->now + hold;
    }
}

static void gateway_restored(void *context, const struct route_gateway *gateway)
{
    struct forwarding *forwarding = context;
    struct gateway_key key = key_of(gateway);
    table_remove(&forwarding->failed_gateways, &key);
}

struct route_sink forwarding_sink(struct forwarding *forwarding)
{
    return (struct route_sink){.context = forwarding,
                               .nexthop_changed = nexthop_changed,
                               .nexthop_removed = nexthop_removed,
                               .route_changed = route_changed,
                               .commit = commit,
                               .synchronized = synchronized,
                               .gateways_failed = gateways_failed,
                               .gateway_restored = gateway_restored};
}

/* ---- Looking ---- */

static struct route describe(const struct ip_prefix *prefix,
                             const struct installed_route *installed)
{
    const struct object *object = installed->object;
    struct route route = {.prefix = *prefix,
                          .source = installed->source,
                          .distance = installed->distance,
                          .type = object && object->drops ? ROUTE_BLACKHOLE : installed->type};
    if (object) {
        route.nexthop_count = object->path_count;
        route.backup_count = object->backup_count;
        route.nexthops = object->paths;
        route.backups = object->paths + object->path_count;
    }
    return route;
}

bool forwarding_find(const struct forwarding *forwarding, const struct ip_prefix *prefix,
                     struct route *route)
{
    const struct prefix_entry *entry = table_find(&forwarding->prefixes, prefix);
    if (entry)
        *route = describe(prefix, entry->routes);
    return entry != NULL;
}

size_t forwarding_prefix_count(const struct forwarding *forwarding)
{
    return forwarding->prefixes.count;
}

bool forwarding_gateway_has_failed(const struct forwarding *forwarding,
                                   const struct route_gateway *gateway)
{
    struct gateway_key key = key_of(gateway);
    const struct failed_gateway *failed = table_find(&forwarding->failed_gateways, &key);
    return failed && *forwarding->now < failed->until;
}

/* ---- The host's routes, which here are only those that an earlier process left ---- */

static bool stands_in(const struct installed_route *route)
{
    const struct protocol *const *protocol = router_protocols;
    while ((*protocol)->source != route->source)
        protocol++;
    return route->stale && (*protocol)->stale_distance;
}

static const struct installed_route *host_route_of(const struct prefix_entry *entry)
{
    const struct installed_route *route = entry ? entry->routes : NULL;
    while (route && !stands_in(route))
        route = route->next;
    return route;
}

static bool find_host_route(void *context, const struct ip_prefix *prefix, struct host_route *found)
{
    struct forwarding *forwarding = context;
    const struct installed_route *installed =
        forwarding->stale_count ? host_route_of(table_find(&forwarding->prefixes, prefix)) : NULL;
    if (!installed)
        return false;
    struct route route = describe(prefix, installed);
    struct route_path *working = forwarding->working_paths =
        xreallocarray(forwarding->working_paths, route.nexthop_count + 1, sizeof(*working));
    uint8_t count = 0;
    for (size_t i = 0; i < route.nexthop_count; i++) {
        if (forwarding->listener.has_carrier(forwarding->listener.context,
                                             route.nexthops[i].ifindex))
            working[count++] = route.nexthops[i];
    }
    route.nexthops = working;
    route.nexthop_count = count;
    route.backup_count = 0;
    *found = (struct host_route){route, route.distance};
    return count > 0 || route.type != ROUTE_UNICAST;
}

static bool longest_host_prefix(void *context, const struct ip_address *address,
                                unsigned max_length, struct ip_prefix *prefix)
{
    const struct forwarding *forwarding = context;
    for (int length = (int)max_length; forwarding->stale_count && length >= 0; length--) {
        *prefix = ip_prefix_network(&(struct ip_prefix){*address, (uint8_t)length});
        if (host_route_of(table_find(&forwarding->prefixes, prefix)))
            return true;
    }
    return false;
}

static bool next_host_prefix(void *context, const struct ip_prefix *after, struct ip_prefix *prefix)
{
    const struct forwarding *forwarding = context;
    const struct ip_prefix *first = NULL;
    TABLE_FOREACH(const struct prefix_entry, entry, &forwarding->prefixes) {
        if (host_route_of(entry) && (!after || ip_prefix_compare(&entry->prefix, after) > 0) &&
            (!first || ip_prefix_compare(&entry->prefix, first) < 0))
            first = &entry->prefix;
    }
    if (first)
        *prefix = *first;
    return first != NULL;
}

struct host_routes forwarding_host_routes(struct forwarding *forwarding)
{
    return (struct host_routes){forwarding, find_host_route, longest_host_prefix, next_host_prefix};
}

bool forwarding_take_host_change(struct forwarding *forwarding, struct ip_prefix *prefix)
{
    if (forwarding->host_change_count == 0)
        return false;
    *prefix = forwarding->host_changes[--forwarding->host_change_count];
    return true;
}
