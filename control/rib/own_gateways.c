#include <endian.h>
#include <netinet/in.h>
#include <string.h>

#include "control/linux/netlink/request.h"
#include "control/rib/state.h"

#define MAX_SAMPLES 16 /* fruitless ones, for each target */
#define RETRIES_PER_TICK 64
#define MAX_LONGER_PASSED 64 /* in the search for an address that only one prefix holds */

static uint64_t first_of(const struct ip_prefix *prefix)
{
    uint32_t bytes;
    memcpy(&bytes, prefix->address.bytes, sizeof bytes);
    return be32toh(bytes);
}

static uint64_t end_of(const struct ip_prefix *prefix)
{
    return first_of(prefix) + (UINT64_C(1) << (32 - prefix->length));
}

/* An ordinary address that no longer prefix takes away from the node. */
static bool find_witness(const struct rib *rib, const struct prefix_node *node,
                         struct ip_address *address)
{
    uint64_t number = first_of(&node->prefix) ? first_of(&node->prefix) : 1;
    for (int passed = 0; passed < MAX_LONGER_PASSED && number < end_of(&node->prefix); passed++) {
        uint32_t bytes = htobe32((uint32_t)number);
        *address = ip_address_from_bytes(IP_V4, (const uint8_t *)&bytes);
        const struct prefix_node *longest = mirror_longest(&rib->mirror, address, 32);
        if (longest == node)
            return !IN_MULTICAST(number);
        number = end_of(&longest->prefix);
    }
    return false;
}

static void take_answer(void *answer, const struct nlmsghdr *message)
{
    decode_route_lookup(message, answer);
}

static bool look_up(struct rib *rib, const struct ip_address *address, uint32_t ifindex,
                    bool whole_route, struct kernel_route *answer)
{
    struct netlink_request request;
    answer->type = RTN_UNSPEC;
    request_route_lookup(&request, address, ifindex, whole_route);
    netlink_ask(rib->neighbors.prober, &request, take_answer, answer);
    return answer->type == RTN_UNICAST;
}

/* If the route changes between the two questions, its notification brings us here again. */
static enum gateway_use ask_about_path(struct rib *rib, const struct prefix_node *node,
                                       const struct mirror_route *route,
                                       const struct ip_address *witness,
                                       const struct route_path *path)
{
    struct kernel_route answer;
    if (!look_up(rib, witness, path->ifindex, true, &answer) || answer.table != RT_TABLE_MAIN ||
        answer.metric != route->metric || ip_prefix_compare(&answer.prefix, &node->prefix) != 0 ||
        !look_up(rib, witness, path->ifindex, false, &answer) || answer.path_count != 1)
        return GATEWAY_UNKNOWN;
    if (ip_address_is_zero(&answer.paths[0].gateway))
        return GATEWAY_IGNORED;
    /* Of several paths on one interface, a lookup shows only the first. */
    return path_same_hop(&answer.paths[0], path) ? GATEWAY_USED : GATEWAY_UNKNOWN;
}

/* Gives the paths that Linux answered for, and among them those whose gateway it ignores. */
static uint64_t ask(struct rib *rib, const struct prefix_node *node,
                    const struct mirror_route *route, uint64_t paths, uint64_t *ignored)
{
    struct ip_address witness;
    uint64_t answered = 0;
    *ignored = 0;
    FOR_EACH_BIT(i, find_witness(rib, node, &witness) ? paths : 0) {
        enum gateway_use use = ask_about_path(rib, node, route, &witness, &route->target->paths[i]);
        answered |= use != GATEWAY_UNKNOWN ? path_bit(i) : 0;
        *ignored |= use == GATEWAY_IGNORED ? path_bit(i) : 0;
    }
    return answered;
}

/* Linux makes no lookup for an onlink or IPv6 gateway, and a nexthop object tells its scope. */
static uint64_t paths_at_risk(const struct target *target)
{
    uint64_t paths = 0;
    for (size_t i = 0; !target->key.host && i < target->key.path_count; i++) {
        const struct route_path *path = &target->paths[i];
        if (path->gateway.family == IP_V4 && !ip_address_is_zero(&path->gateway) && !path->onlink)
            paths |= path_bit(i);
    }
    return paths;
}

/* The address may have gone before this process began, so only a lookup can raise the doubt. */
static void sample(struct rib *rib, const struct prefix_node *node,
                   const struct mirror_route *route)
{
    struct target *target = route->target;
    uint64_t paths = paths_at_risk(target);
    uint64_t doubted = 0;
    target->samples =
        paths && !ask(rib, node, route, paths, &doubted) ? target->samples + 1 : MAX_SAMPLES;
    FOR_EACH_BIT(i, paths) {
        const struct prefix_node *holder =
            mirror_find(&rib->mirror, &(struct ip_prefix){target->paths[i].gateway, 32});
        if ((doubted & path_bit(i)) || (holder && holder->in_local_table))
            target->doubted_paths |= path_bit(i);
    }
}

void own_gateways_note_local(struct rib *rib, const struct ip_prefix *prefix)
{
    if (prefix->address.family != IP_V4)
        return;
    for (struct target *target = targets_from(&rib->mirror.targets, 0);
         target && !target->key.nexthop_id; target = target_next(target)) {
        FOR_EACH_BIT(i, paths_at_risk(target)) {
            if (ip_prefix_contains(prefix, &target->paths[i].gateway))
                target->doubted_paths |= path_bit(i);
        }
    }
}

static enum gateway_use examine(struct rib *rib, const struct prefix_node *node)
{
    const struct mirror_route *route = node_best_route(node);
    struct target *target = route ? route->target : NULL;
    if (!target || target_family(target) != IP_V4 || target->key.type != RTN_UNICAST ||
        target->key.obstacle || !target->usable || route->local_table)
        return GATEWAY_USED;

    if (target->samples < MAX_SAMPLES) {
        bool others_passed_unasked = target->samples && !target->doubted_paths;
        sample(rib, node, route);
        if (others_passed_unasked && target->doubted_paths)
            publish_all(rib);
    }
    if (!target->doubted_paths)
        return GATEWAY_USED;
    uint64_t ignored;
    uint64_t answered = ask(rib, node, route, target->doubted_paths, &ignored);
    if (ignored)
        return GATEWAY_IGNORED;
    return answered == target->doubted_paths ? GATEWAY_USED : GATEWAY_UNKNOWN;
}

void own_gateways_examine(struct rib *rib, const struct prefix_node *node)
{
    struct table *table = &rib->publisher.own_gateways;
    enum gateway_use use = examine(rib, node);
    if (use == own_gateways_use(rib, node))
        return;
    if (use == GATEWAY_USED)
        table_remove(table, &node->prefix);
    else
        ((struct own_gateway *)table_insert(table, &node->prefix, NULL))->use = use;
    statics_route_changed(rib, &node->prefix);
}

/* A path comes within reach when a longer prefix or a rule goes, or its link comes back. */
void own_gateways_tick(struct rib *rib)
{
    const struct table *table = &rib->publisher.own_gateways;
    for (size_t i = 0; i < RETRIES_PER_TICK && i < table->count; i++) {
        const struct own_gateway *entry =
            table_at(table, rib->publisher.own_gateway_cursor++ % table->count);
        struct prefix_node *node = mirror_find(&rib->mirror, &entry->prefix);
        if (entry->use == GATEWAY_UNKNOWN && examine(rib, node) != GATEWAY_UNKNOWN)
            publish_node(rib, node);
    }
}

enum gateway_use own_gateways_use(const struct rib *rib, const struct prefix_node *node)
{
    const struct table *table = &rib->publisher.own_gateways;
    const struct own_gateway *entry = table->count ? table_find(table, &node->prefix) : NULL;
    return entry ? entry->use : GATEWAY_USED;
}
