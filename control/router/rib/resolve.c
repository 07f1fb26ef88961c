#include "control/router/rib/resolve.h"

#include "control/router/rib/rib.h"

/* One try at resolving a gateway. It ends early if another must be resolved first. */
struct attempt {
    struct tracked_gateway *gateway;
    struct tracked_gateway *waits_for;
    struct path_builder builder;
};

static void follow_host_route(struct attempt *attempt, const struct route *route)
{
    struct resolved_nexthop paths = {
        .drops = route->type != ROUTE_UNICAST,
        .path_count = route->nexthop_count,
        .backup_count = route->backup_count,
        .paths = route->nexthops,
        .backups = route->backups,
    };
    path_builder_add(&attempt->builder, &paths, 1);
    attempt->gateway->fault = GATEWAY_CANNOT_FOLLOW;
}

static void follow_nexthop(struct attempt *attempt, const struct rib_nexthop *nexthop)
{
    struct tracked_gateway *gateway = attempt->gateway;
    for (size_t i = 0; i < nexthop->recursive_count; i++) {
        struct tracked_gateway *next = nexthop->uses[i].gateway;
        if (gateway_depend(gateway, next)->loops) {
            gateway->fault = GATEWAY_LOOP;
        } else if (next->state != GATEWAY_CURRENT) {
            attempt->waits_for = next;
            return;
        } else if (nexthop_resolves(&next->resolved)) {
            path_builder_add(&attempt->builder, &next->resolved, nexthop->paths[i].weight);
            if (next->depth >= gateway->depth)
                gateway->depth = next->depth + 1;
        }
    }
    if (nexthop->recursive_count < nexthop->key.path_count ||
        path_builder_resolves(&attempt->builder))
        rib_nexthop_add_direct_paths(nexthop, &attempt->builder);
}

/* Returns whether the search ends at this prefix. */
static bool follow_prefix(struct attempt *attempt, const struct rib_routes *routes,
                          const struct ip_prefix *prefix)
{
    struct tracked_gateway *gateway = attempt->gateway;
    struct rib_route *route = rib_routes_at(routes, prefix);
    if (route && rib_route_is_connected(route)) {
        struct route_path path = {route->ifindex, 1, gateway->key.address, false};
        path_sum_add(&attempt->builder.primary, &path, 1);
        return true;
    }
    if (prefix->length == gateway->key.own_length) {
        gateway->fault = GATEWAY_LOOP;
        return false;
    }

    struct rib_entry entry;
    rib_entry_read(&entry, routes, prefix, route);
    for (; route && !rib_entry_prefers_host(&entry, route); route = rib_route_next_sibling(route)) {
        if (route->nexthop)
            follow_nexthop(attempt, route->nexthop);
        attempt->builder.drops |= route->type != ROUTE_UNICAST;
        if (attempt->waits_for || path_builder_resolves(&attempt->builder))
            return true;
    }
    if (entry.has_host_route)
        follow_host_route(attempt, &entry.host.route);
    return entry.has_host_route;
}

static void follow_longest_match(struct attempt *attempt, const struct resolver *resolver)
{
    struct tracked_gateway *gateway = attempt->gateway;
    const struct ip_address *address = &gateway->key.address;
    gateway->depth = 1;
    gateway->matched_length = (uint8_t)ip_family_bits(address->family);
    if (table_find(&resolver->local_addresses, address)) {
        gateway->fault = GATEWAY_LOCAL;
        return;
    }
    gateway->fault = GATEWAY_NO_ROUTE;
    struct ip_prefix prefix;
    for (int length = gateway->matched_length;
         rib_routes_longest(resolver->routes, address, length, &prefix);
         length = prefix.length - 1) {
        if (prefix.length == 0 && !resolver->via_default[address->family]) {
            if (gateway->fault == GATEWAY_NO_ROUTE && gateway->key.own_length != 0)
                gateway->fault = GATEWAY_ONLY_DEFAULT;
        } else if (follow_prefix(attempt, resolver->routes, &prefix)) {
            gateway->matched_length = prefix.length;
            return;
        }
    }
    gateway->matched_length = 0;
}

/* A route to a link leaves it to the gateway to be the neighbor there. */
static void name_gateway(struct path_sum *sum, const struct ip_address *gateway)
{
    struct path_sum named;
    path_sum_init(&named);
    for (size_t i = 0; i < sum->count; i++) {
        struct route_path path = sum->paths[i];
        if (ip_address_is_zero(&path.gateway))
            path = (struct route_path){path.ifindex, 1, *gateway, true};
        path.weight = 1;
        path_sum_add(&named, &path, (unsigned)sum->weights[i]);
    }
    *sum = named;
}

/* Gives the gateway that it waits for, or NULL if it is now current. */
static struct tracked_gateway *try_gateway(const struct resolver *resolver,
                                           struct tracked_gateway *gateway)
{
    struct attempt attempt;
    attempt.gateway = gateway;
    attempt.waits_for = NULL;
    path_builder_init(&attempt.builder);
    follow_longest_match(&attempt, resolver);
    if (attempt.waits_for) {
        gateway->matched_length = 0;
        return attempt.waits_for;
    }

    if (gateway->depth > RIB_MAX_RECURSION) {
        gateway->fault = GATEWAY_TOO_DEEP;
        path_builder_init(&attempt.builder);
    }
    name_gateway(&attempt.builder.primary, &gateway->key.address);
    name_gateway(&attempt.builder.backup, &gateway->key.address);
    path_builder_finish(&attempt.builder, true, &gateway->resolved);
    gateway->state = GATEWAY_CURRENT;
    return NULL;
}

/* The top of the stack waits for `first`, which is lower on it. Gives the new top. Those taken off
 * are resolved when they are next wanted, which their objects, being stale, ensure. */
static struct tracked_gateway *break_loop(struct tracked_gateway *top,
                                          struct tracked_gateway *first)
{
    struct tracked_gateway *awaited = first;
    for (; top != first; awaited = top, top = top->below) {
        gateway_depend(top, awaited)->loops = true;
        top->state = GATEWAY_UNFINISHED;
    }
    gateway_depend(first, awaited)->loops = true;
    return first;
}

/* A chain may be as long as the table, so the stack is not the processor's. */
static void resolve_gateway(const struct resolver *resolver, struct tracked_gateway *top)
{
    top->below = NULL;
    while (top) {
        top->state = GATEWAY_WAITING;
        struct tracked_gateway *awaited = try_gateway(resolver, top);
        if (!awaited) {
            top = top->below;
        } else if (awaited->state == GATEWAY_WAITING) {
            top = break_loop(top, awaited);
        } else {
            awaited->below = top;
            top = awaited;
        }
    }
}

bool resolve_nexthop(const struct resolver *resolver, struct rib_nexthop *nexthop)
{
    struct path_builder builder;
    path_builder_init(&builder);
    for (size_t i = 0; i < nexthop->recursive_count; i++) {
        struct tracked_gateway *gateway = nexthop->uses[i].gateway;
        if (gateway->state != GATEWAY_CURRENT)
            resolve_gateway(resolver, gateway);
        path_builder_add(&builder, &gateway->resolved, nexthop->paths[i].weight);
    }
    rib_nexthop_add_direct_paths(nexthop, &builder);
    nexthop->evaluated = true;
    return path_builder_finish(&builder, false, &nexthop->resolved);
}

const char *resolve_failure(const struct rib_nexthop *nexthop)
{
    static const char *const reasons[] = {
        [GATEWAY_NO_ROUTE] = "there is no route to its gateway",
        [GATEWAY_ONLY_DEFAULT] =
            "only the default route reaches its gateway, and resolve-via-default is off",
        [GATEWAY_LOOP] = "its gateway would be reached through the route itself",
        [GATEWAY_TOO_DEEP] = "its gateway is behind too many recursive routes",
        [GATEWAY_LOCAL] = "its gateway is an address of this router",
        [GATEWAY_CANNOT_FOLLOW] = "the route to its gateway has no next hop that it can share",
    };
    if (!nexthop)
        return "none of its next hops is usable";
    if (!nexthop->evaluated)
        return "its gateway has yet to be resolved";
    return reasons[nexthop->uses[0].gateway->fault];
}
