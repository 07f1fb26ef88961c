/* The tree of prefixes. mirror_update.c changes the routes in it. */
#include "control/rib/mirror.h"

#include <endian.h>
#include <string.h>

#include "shared/base/memory.h"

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

static void free_subtree(struct mirror *mirror, struct prefix_node *node)
{
    if (!node)
        return;
    free_subtree(mirror, RB_LEFT(node, tree));
    free_subtree(mirror, RB_RIGHT(node, tree));
    while (node->routes)
        mirror_remove(mirror, node, node->routes);
    target_release(&mirror->targets, node->published);
    free(node);
}

void mirror_free(struct mirror *mirror)
{
    target_release(&mirror->targets, mirror->last_dumped_slot.target);
    free_subtree(mirror, RB_ROOT(&mirror->tree));
}

struct prefix_node *mirror_find(const struct mirror *mirror, const struct ip_prefix *prefix)
{
    struct prefix_node wanted = {.prefix = *prefix};
    return RB_FIND(prefix_tree, (struct prefix_tree *)&mirror->tree, &wanted);
}

struct prefix_node *mirror_obtain(struct mirror *mirror, const struct ip_prefix *prefix)
{
    struct prefix_node *node = xmalloc(sizeof *node);
    *node = (struct prefix_node){.prefix = *prefix};
    struct prefix_node *existing = RB_INSERT(prefix_tree, &mirror->tree, node);
    if (existing) {
        free(node);
        return existing;
    }
    mirror->count[prefix->address.family]++;
    return node;
}

void mirror_discard(struct mirror *mirror, struct prefix_node *node)
{
    if (node->routes || mirror->dumping)
        return;
    RB_REMOVE(prefix_tree, &mirror->tree, node);
    mirror->count[node->prefix.address.family]--;
    free(node);
}

struct prefix_node *mirror_from(const struct mirror *mirror, const struct ip_prefix *prefix)
{
    struct prefix_node wanted = {.prefix = *prefix};
    return RB_NFIND(prefix_tree, (struct prefix_tree *)&mirror->tree, &wanted);
}

struct prefix_node *mirror_next(const struct prefix_node *node)
{
    return RB_NEXT(prefix_tree, NULL, (struct prefix_node *)node);
}

static struct prefix_node *last_up_to(const struct mirror *mirror, const struct ip_prefix *prefix)
{
    struct prefix_node wanted = {.prefix = *prefix};
    struct prefix_node *last = NULL;
    for (struct prefix_node *node = RB_ROOT(&mirror->tree); node;) {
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
struct prefix_node *mirror_longest(const struct mirror *mirror, const struct ip_address *address,
                                   int max_length)
{
    for (int length = max_length; length >= 0;) {
        struct ip_prefix prefix = ip_prefix_network(&(struct ip_prefix){*address, (uint8_t)length});
        struct prefix_node *node = last_up_to(mirror, &prefix);
        if (!node || node->prefix.address.family != address->family)
            return NULL;
        bool holds = ip_prefix_contains(&node->prefix, address);
        if (holds && node->routes)
            return node;
        length = holds ? node->prefix.length - 1 : shared_bits(&node->prefix.address, address);
    }
    return NULL;
}

struct mirror_route *node_find_route(const struct prefix_node *node, uint32_t metric,
                                     uint8_t protocol)
{
    struct mirror_route *route = node ? node->routes : NULL;
    while (route && (route->local_table || route->metric != metric || route->protocol != protocol))
        route = route->next;
    return route;
}

void mirror_remove(struct mirror *mirror, struct prefix_node *node, struct mirror_route *route)
{
    struct mirror_route **place = &node->routes;
    while (*place != route)
        place = &(*place)->next;
    *place = route->next;
    target_release(&mirror->targets, route->target);
    free(route);
}
