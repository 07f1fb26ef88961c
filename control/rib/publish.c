#include "control/rib/state.h"

#define NODES_PER_CLOCK_READING 64

void publish_init(struct rib *rib)
{
    rib->publisher.own_gateways = TABLE_OF(struct own_gateway, prefix);
    hosts_init(rib);
}

void publish_free(struct rib *rib)
{
    table_clear(&rib->publisher.own_gateways);
    hosts_free(rib);
}

static bool is_host(const struct ip_prefix *prefix)
{
    return prefix->length == ip_family_bits(prefix->address.family);
}

const struct mirror_route *node_best_route(const struct prefix_node *node)
{
    const struct mirror_route *route = node->routes;
    while (route && (route->target->passed_over || route_is_selective(route)))
        route = route->next;
    return route ? route : node->routes;
}

/* IPv6 chooses within a slot by router preference and reachability, and IPv4 does likewise among
 * default routes. */
static bool is_tied(const struct prefix_node *node, const struct mirror_route *best)
{
    if (node->prefix.address.family == IP_V4 && node->prefix.length > 0)
        return false;
    for (const struct mirror_route *other = best->next; other && routes_share_slot(other, best);
         other = other->next) {
        if (!other->target->passed_over)
            return true;
    }
    return false;
}

static enum obstacle obstacle_of_prefix(const struct rib *rib, const struct prefix_node *node,
                                        const struct mirror_route *best)
{
    if (best->target->verdict == NEXTHOP_LOCAL)
        return OBSTACLE_NONE;
    if (best->local_table || policy_covers(rib, &node->prefix))
        return OBSTACLE_DIVERTED;
    if (node->unconfirmed || node->doubted)
        return OBSTACLE_UNCONFIRMED;
    for (const struct mirror_route *route = node->routes; route; route = route->next) {
        if (route_is_selective(route))
            return OBSTACLE_SELECTIVE;
    }
    if (is_tied(node, best))
        return OBSTACLE_TIED;
    enum gateway_use use = own_gateways_use(rib, node);
    if (use == GATEWAY_UNKNOWN)
        return OBSTACLE_OWN_GATEWAY;
    return use == GATEWAY_IGNORED && best->target->key.path_count > 1 ? OBSTACLE_DIRECT_PATH
                                                                      : OBSTACLE_NONE;
}

/* Where the hosts of a prefix are; 0 unless it is attached, and free of obstacles. */
static uint32_t attached_ifindex(const struct rib *rib, const struct prefix_node *node,
                                 const struct mirror_route *best)
{
    uint32_t ifindex = own_gateways_use(rib, node) == GATEWAY_IGNORED
                           ? best->target->paths[0].ifindex
                           : best->target->attached_ifindex;
    return ifindex && !obstacle_of_prefix(rib, node, best) ? ifindex : 0;
}

static void decide_host(const struct rib *rib, const struct prefix_node *node,
                        struct decision *decision)
{
    const struct ip_address *address = &node->prefix.address;
    struct ip_address resolved;
    if (!neighbors_next_within(rib, &node->prefix, false, &resolved) ||
        ip_address_is_link_local(address) || policy_covers(rib, &node->prefix))
        return;
    const struct prefix_node *cover = mirror_longest(&rib->mirror, address, node->prefix.length);
    const struct mirror_route *route = cover ? node_best_route(cover) : NULL;
    uint32_t ifindex = route ? attached_ifindex(rib, cover, route) : 0;
    if (!ifindex || !neighbor_mac(rib, ifindex, address))
        return;
    decision->subnet = cover;
    if (hosts_is_waiting(rib, address))
        return;
    decision->present = true;
    decision->host_ifindex = ifindex;
    decision->host_mtu = route->target->key.mtu;
}

struct decision publish_decide(const struct rib *rib, const struct prefix_node *node)
{
    struct decision decision = {.route = node_best_route(node)};
    if (decision.route)
        decision.obstacle = obstacle_of_prefix(rib, node, decision.route);
    else if (policy_names(rib, &node->prefix))
        decision.obstacle = OBSTACLE_DIVERTED;
    else if (node->doubted)
        decision.obstacle = OBSTACLE_UNCONFIRMED;
    decision.present = decision.route || decision.obstacle;
    decision.attached = !decision.obstacle && own_gateways_use(rib, node) == GATEWAY_IGNORED;
    if (is_host(&node->prefix) && !decision.obstacle)
        decide_host(rib, node, &decision);
    if (decision.route && !decision.obstacle && !decision.host_ifindex &&
        hosts_crowd(rib, &node->prefix))
        decision.obstacle = OBSTACLE_CROWDED;
    return decision;
}

/* For a target that no route of the mirror has. */
static struct target *derive_target(struct rib *rib, const struct target_key *key,
                                    const struct route_path *path)
{
    struct target *target = target_obtain(&rib->mirror.targets, key, path);
    if (!target->evaluated)
        forwarding_refresh(rib, target);
    return target;
}

static struct target *route_target(struct rib *rib, const struct decision *decision)
{
    struct target *target = decision->route->target;
    if (!decision->attached)
        return target_hold(target);
    struct route_path path = {target->paths[0].ifindex, 1, {.family = IP_V4}, false};
    return derive_target(rib, &target->key, &path);
}

/* Gives a reference, or NULL where the prefix goes to Linux or is absent. */
static struct target *target_for(struct rib *rib, const struct prefix_node *node,
                                 const struct decision *decision)
{
    if (!decision->present || decision->obstacle)
        return NULL;
    if (!decision->host_ifindex)
        return route_target(rib, decision);

    struct target_key key = {
        .mtu = decision->host_mtu,
        .source.address.family = node->prefix.address.family,
        .type = RTN_UNICAST,
        .path_count = 1,
        .host = true,
    };
    struct route_path path = {decision->host_ifindex, 1, node->prefix.address, false};
    return derive_target(rib, &key, &path);
}

/* Returns whether there was room for all that it needs. */
static bool write_prefix(struct rib *rib, struct prefix_node *node, const struct decision *decision)
{
    struct target *target = target_for(rib, node, decision);
    if (!decision->host_ifindex && target && !target->group && target->verdict == NEXTHOP_FORWARD)
        hosts_free_group(rib);
    if (!decision->host_ifindex && decision->present && !node->group)
        hosts_free_prefix(rib, node->prefix.address.family);

    uint16_t group = target ? forwarding_group(rib, target) : NEXTHOP_NO_ROUTE;
    bool wants_group = target && !group;
    if (decision->present && !group)
        group = NEXTHOP_LINUX;

    bool stored = true;
    if (group != node->group && group)
        stored = fib_set(rib->fib, &node->prefix, group);
    else if (group != node->group)
        fib_delete(rib->fib, &node->prefix);
    node->group = group;
    rib->publisher.wanting_groups += wants_group - node->wants_group;
    node->wants_group = wants_group;

    target_release(&rib->mirror.targets, node->published);
    node->published = target;
    return stored && !wants_group && !(target && target->cramped);
}

static struct decision write_node(struct rib *rib, struct prefix_node *node)
{
    struct decision decision = publish_decide(rib, node);
    if (is_host(&node->prefix)) {
        bool was_waiting = !decision.host_ifindex;
        hosts_update(rib, &node->prefix.address, decision.subnet ? &decision.subnet->prefix : NULL);
        if (decision.subnet && was_waiting != hosts_is_waiting(rib, &node->prefix.address))
            decision = publish_decide(rib, node);
    }
    if (!write_prefix(rib, node, &decision) && decision.host_ifindex) {
        hosts_defer(rib, &node->prefix.address);
        decision = publish_decide(rib, node);
        write_prefix(rib, node, &decision);
    }
    return decision;
}

static void publish_one(struct rib *rib, struct prefix_node *node)
{
    for (struct mirror_route *route = node->routes; route; route = route->next) {
        if (!route->target->evaluated)
            forwarding_refresh(rib, route->target);
    }
    bool in_local_table = node->routes && node->routes->local_table;
    if (in_local_table != node->in_local_table && !is_host(&node->prefix))
        policy_set_diversion(rib, &node->prefix, DIVERTED_BY_LOCAL_TABLE, in_local_table);
    if (in_local_table && !node->in_local_table)
        own_gateways_note_local(rib, &node->prefix);
    node->in_local_table = in_local_table;
    own_gateways_examine(rib, node);

    struct decision decision = rib->fib ? write_node(rib, node) : publish_decide(rib, node);
    redistribute_node(rib, node, decision.route);
    if (!decision.present)
        mirror_discard(&rib->mirror, node);
}

void publish_host(struct rib *rib, const struct ip_address *address)
{
    struct ip_prefix prefix = {*address, ip_family_bits(address->family)};
    if (rib->fib)
        publish_one(rib, mirror_obtain(&rib->mirror, &prefix));
}

/* A host that is its own subnet is being published already. */
void publish_crowded(struct rib *rib, const struct ip_prefix *subnet)
{
    struct prefix_node *node = mirror_find(&rib->mirror, subnet);
    if (node && node->routes && !is_host(subnet))
        publish_one(rib, node);
}

static void publish_hosts_within(struct rib *rib, const struct ip_prefix *prefix)
{
    struct ip_address address;
    for (bool after = false; rib->fib && neighbors_next_within(rib, prefix, after, &address);
         after = true)
        publish_host(rib, &address);
}

void publish_node(struct rib *rib, struct prefix_node *node)
{
    if (!node)
        return;
    struct ip_prefix prefix = node->prefix;
    publish_one(rib, node);
    if (!is_host(&prefix))
        publish_hosts_within(rib, &prefix);
}

void publish_all(struct rib *rib)
{
    rib->publisher.walk_again = true;
}

void publish_all_hosts(struct rib *rib)
{
    rib->publisher.hosts_stale = true;
}

bool walk_step(struct rib *rib, struct walk *walk, usec_t deadline,
               void (*visit)(struct rib *rib, struct prefix_node *node))
{
    if (!walk->active)
        return false;
    struct prefix_node *node = mirror_from(&rib->mirror, &walk->next);
    for (unsigned count = 1; node; count++) {
        struct prefix_node *next = mirror_next(node);
        if (next)
            walk->next = next->prefix;
        /* Only a node without routes can be freed by the visit to another. */
        bool next_may_go = next && !next->routes;
        visit(rib, node);
        node = next_may_go ? mirror_from(&rib->mirror, &walk->next) : next;
        if (node && count % NODES_PER_CLOCK_READING == 0 && clock_now() > deadline)
            return true;
    }
    *walk = (struct walk){0};
    return false;
}

bool publish_work(struct rib *rib, usec_t deadline)
{
    struct publisher *publisher = &rib->publisher;
    if (publisher->hosts_stale) {
        publisher->hosts_stale = false;
        for (enum ip_family family = 0; family < IP_FAMILIES; family++)
            publish_hosts_within(rib, &(struct ip_prefix){.address.family = family});
    }
    if (publisher->walk_again && !publisher->walk.active) {
        publisher->walk_again = false;
        publisher->walk.active = true;
    }
    bool more = walk_step(rib, &publisher->walk, deadline, publish_node);
    more |= hosts_work(rib, deadline);
    return more || publisher->walk_again || publisher->hosts_stale;
}

void publish_tick(struct rib *rib)
{
    own_gateways_tick(rib);
    hosts_tick(rib);
    /* A freed number is usable only after a grace period, so keep trying while there is room. */
    if (rib->publisher.wanting_groups &&
        (rib->groups.count < rib->config->dataplane.max_groups || hosts_are_cached(rib)))
        publish_all(rib);
}

bool publish_is_visible(const struct prefix_node *node)
{
    const struct prefix_node *next = mirror_next(node);
    return !next || ip_address_compare(&next->prefix.address, &node->prefix.address) != 0;
}

bool publish_was_refused(const struct rib *rib, const struct prefix_node *node)
{
    return rib->fib && fib_full(rib->fib) && node->group != NEXTHOP_LINUX &&
           publish_is_visible(node) && fib_resolve(rib->fib, &node->prefix.address) == FIB_TO_LINUX;
}

size_t publish_refused(const struct rib *rib)
{
    size_t refused = rib->publisher.wanting_groups;
    for (enum ip_family family = 0; rib->fib && family < IP_FAMILIES; family++)
        refused += fib_usage(rib->fib, family).refused;
    return refused;
}

/* No setting gives more rows of buckets, so an overload bit for lack of them would never clear. */
static void report_spreads(struct rib *rib)
{
    bool lacks_spreads = rib->groups.unspread;
    if (lacks_spreads && !rib->publisher.lacks_spreads)
        rib_complain(rib, "the FIB holds %d sets of several paths: Linux forwards for the rest",
                     NEXTHOP_BUCKET_TABLES - 1);
    rib->publisher.lacks_spreads = lacks_spreads;
}

void publish_report_fullness(struct rib *rib)
{
    report_spreads(rib);
    bool lacks_groups = rib->publisher.wanting_groups || rib->groups.cramped;
    bool full = rib->fib && (lacks_groups || fib_full(rib->fib));
    if (full == rib->publisher.full)
        return;
    rib->publisher.full = full;
    if (full)
        rib_complain(rib,
                     "the FIB is full: Linux forwards, slowly, what it has no room for. Raise %s",
                     lacks_groups ? "'fib groups'" : "'fib ipv4-prefixes' or 'fib ipv6-prefixes'");
    else
        log_limited(&rib->complaints, clock_now(), LOG_LEVEL_INFO,
                    "the FIB holds every route again");
    rib->callbacks.fib_full(rib->callbacks.context, full);
}
