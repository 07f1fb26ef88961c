/* The tree of prefixes. route_update.c changes the routes in it. */
#include "control/linux/cache/route_table.h"

#include <endian.h>
#include <string.h>

#include "shared/base/memory.h"

#define NODES_PER_CLOCK_READING 64

static uint64_t leading_bytes(const struct ip_prefix *prefix)
{
    uint64_t bytes;
    memcpy(&bytes, prefix, sizeof bytes);
    return be64toh(bytes);
}

/* The order of ip_prefix_compare(). The first word nearly always decides, and without a call the
 * processor can start on the next level of a tree that no cache holds. */
static int compare_nodes(const struct prefix_node *a, const struct prefix_node *b)
{
    uint64_t left = leading_bytes(&a->prefix);
    uint64_t right = leading_bytes(&b->prefix);
    if (left != right)
        return left < right ? -1 : 1;
    return ip_prefix_compare(&a->prefix, &b->prefix);
}

RB_GENERATE_INTERNAL(prefix_tree, prefix_node, tree, compare_nodes, __attribute__((unused)) static)

void route_table_init(struct route_table *table, uint32_t id, struct path_lists *lists)
{
    *table = (struct route_table){.id = id, .lists = lists};
    dump_gaps_reset(&table->gaps);
}

static void free_subtree(struct route_table *table, struct prefix_node *node)
{
    if (!node)
        return;
    free_subtree(table, RB_LEFT(node, tree));
    free_subtree(table, RB_RIGHT(node, tree));
    while (node->routes)
        route_table_remove(table, node, node->routes);
    free(node);
}

void route_table_free(struct route_table *table)
{
    path_list_release(table->lists, table->last_dumped_slot.list);
    free_subtree(table, RB_ROOT(&table->tree));
    dump_gaps_reset(&table->gaps);
}

struct prefix_node *route_table_find(const struct route_table *table,
                                     const struct ip_prefix *prefix)
{
    struct prefix_node wanted = {.prefix = *prefix};
    return RB_FIND(prefix_tree, (struct prefix_tree *)&table->tree, &wanted);
}

struct prefix_node *route_table_obtain(struct route_table *table, const struct ip_prefix *prefix)
{
    struct prefix_node *node = xmalloc(sizeof *node);
    *node = (struct prefix_node){.prefix = *prefix};
    struct prefix_node *existing = RB_INSERT(prefix_tree, &table->tree, node);
    if (existing) {
        free(node);
        return existing;
    }
    table->count[prefix->address.family]++;
    return node;
}

void route_table_discard(struct route_table *table, struct prefix_node *node)
{
    if (node->routes || node->held || node->doubted || node->in_policy || node->pins ||
        table->dumping)
        return;
    RB_REMOVE(prefix_tree, &table->tree, node);
    table->count[node->prefix.address.family]--;
    free(node);
}

struct prefix_node *route_table_from(const struct route_table *table,
                                     const struct ip_prefix *prefix)
{
    struct prefix_node wanted = {.prefix = *prefix};
    return RB_NFIND(prefix_tree, (struct prefix_tree *)&table->tree, &wanted);
}

struct prefix_node *route_table_next(const struct prefix_node *node)
{
    return RB_NEXT(prefix_tree, NULL, (struct prefix_node *)node);
}

static struct prefix_node *last_up_to(const struct route_table *table,
                                      const struct ip_prefix *prefix)
{
    struct prefix_node wanted = {.prefix = *prefix};
    struct prefix_node *last = NULL;
    for (struct prefix_node *node = RB_ROOT(&table->tree); node;) {
        bool beyond = compare_nodes(node, &wanted) > 0;
        last = beyond ? last : node;
        node = beyond ? RB_LEFT(node, tree) : RB_RIGHT(node, tree);
    }
    return last;
}

/* The addresses must differ. */
static int shared_bits(const struct ip_address *a, const struct ip_address *b)
{
    int at = 0;
    while (a->bytes[at] == b->bytes[at])
        at++;
    return 8 * at + __builtin_clz(a->bytes[at] ^ b->bytes[at]) - 24;
}

/* A prefix that holds the address also holds every node between the two, which rules out most
 * lengths without trying them. */
struct prefix_node *route_table_longest(const struct route_table *table,
                                        const struct ip_address *address, int max_length)
{
    for (int length = max_length; length >= 0;) {
        struct ip_prefix prefix = ip_prefix_network(&(struct ip_prefix){*address, (uint8_t)length});
        struct prefix_node *node = last_up_to(table, &prefix);
        if (!node || node->prefix.address.family != address->family)
            return NULL;
        bool holds = ip_prefix_contains(&node->prefix, address);
        if (holds && node->routes)
            return node;
        length = holds ? node->prefix.length - 1 : shared_bits(&node->prefix.address, address);
    }
    return NULL;
}

bool route_table_walk(struct route_table *table, struct table_walk *walk, usec_t deadline,
                      void (*visit)(void *context, struct prefix_node *node), void *context)
{
    if (!walk->active)
        return false;
    struct prefix_node *node = route_table_from(table, &walk->next);
    for (unsigned count = 1; node; count++) {
        struct prefix_node *next = route_table_next(node);
        if (next)
            walk->next = next->prefix;
        /* Only a node without routes can be freed by the visit to another. */
        bool next_may_go = next && !next->routes;
        visit(context, node);
        node = next_may_go ? route_table_from(table, &walk->next) : next;
        if (node && count % NODES_PER_CLOCK_READING == 0 && clock_now() > deadline)
            return true;
    }
    *walk = (struct table_walk){0};
    return false;
}

bool route_is_selective(const struct cached_route *route)
{
    return route->list->key.tos || route->list->key.source.length;
}

const struct cached_route *prefix_best_route(const struct prefix_node *node)
{
    const struct cached_route *route = node->routes;
    while (route && (route->list->passed_over || route_is_selective(route)))
        route = route->next;
    return route ? route : node->routes;
}

/* IPv6 chooses within a slot by router preference and reachability, and IPv4 does likewise among
 * default routes. */
bool prefix_is_tied(const struct prefix_node *node, const struct cached_route *best)
{
    if (node->prefix.address.family == IP_V4 && node->prefix.length > 0)
        return false;
    for (const struct cached_route *other = best->next; other && routes_share_slot(other, best);
         other = other->next) {
        if (!other->list->passed_over)
            return true;
    }
    return false;
}

struct cached_route *prefix_find_route(const struct prefix_node *node, uint32_t metric,
                                       uint8_t protocol)
{
    struct cached_route *route = node ? node->routes : NULL;
    while (route && (route->local_table || route->metric != metric || route->protocol != protocol))
        route = route->next;
    return route;
}

void route_table_remove(struct route_table *table, struct prefix_node *node,
                        struct cached_route *route)
{
    struct cached_route **place = &node->routes;
    while (*place != route)
        place = &(*place)->next;
    *place = route->next;
    path_list_release(table->lists, route->list);
    free(route);
}
