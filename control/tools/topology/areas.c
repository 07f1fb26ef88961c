#include "control/tools/topology/areas.h"

#include "shared/base/memory.h"

#include <string.h>

#define TWO_LEVELS "The network has two levels. "
/* Up to so many routers, following every failure through both levels takes little time. */
#define SMALL_NETWORK 100

unsigned areas_link_levels(const struct topology *topology, const struct topology_link *link)
{
    const struct topology_router *a = &topology->routers[link->ends[0]];
    const struct topology_router *b = &topology->routers[link->ends[1]];
    unsigned said = link->traits ? (unsigned)topology_traits(topology, link).levels : 0;
    unsigned levels = areas_router_levels(a) & areas_router_levels(b);
    /* Routers may have several area addresses, of which a file holds one. */
    if (a->area && b->area && a->area != b->area && said != TOPOLOGY_LEVEL_1)
        levels &= TOPOLOGY_LEVEL_2;
    return said ? levels & said : levels;
}

cost_t areas_cost(const struct topology *topology, const struct topology_link *link, unsigned end,
                  unsigned level)
{
    cost_t other =
        level == TOPOLOGY_LEVEL_2 ? topology_traits(topology, link).level_2_costs[end] : 0;
    return other ? other - 1 : link->costs[end];
}

bool areas_excludes(const struct topology *topology, cost_t cost)
{
    return topology->excludes_max_metric && cost == (TOPOLOGY_MAX_ISIS_METRIC + 1) * COST_ONE;
}

/* It carries no transit within a level, but it does carry its area's routes up, so level 2 leads
 * through it where nothing else does. */
static bool is_overloaded_border(const struct topology_router *router)
{
    return router->overloaded && router->levels == TOPOLOGY_BOTH_LEVELS;
}

static uint32_t find_part(uint32_t *parts, uint32_t router)
{
    while (parts[router] != router)
        router = parts[router] = parts[parts[router]];
    return router;
}

/* Whether such a router has neighbors that level 1 does not join without it. */
static bool border_is_needed(const struct topology *topology)
{
    const struct topology_router *routers = topology->routers;
    uint32_t *parts = xcalloc(topology->router_count, sizeof(*parts));
    uint32_t *neighbor_parts = xcalloc(topology->router_count, sizeof(*neighbor_parts));
    for (uint32_t i = 0; i < topology->router_count; i++) {
        parts[i] = i;
        neighbor_parts[i] = NO_ROUTER;
    }
    for (size_t i = 0; i < topology->link_count; i++) {
        const struct topology_link *link = &topology->links[i];
        if (!topology_link_works(topology, link) || routers[link->ends[0]].overloaded ||
            routers[link->ends[1]].overloaded || !areas_link_levels(topology, link) ||
            areas_excludes(topology, link->costs[0]) || areas_excludes(topology, link->costs[1]))
            continue;
        uint32_t part = find_part(parts, link->ends[0]);
        parts[part] = find_part(parts, link->ends[1]);
    }
    bool needed = false;
    for (size_t i = 0; i < 2 * topology->link_count; i++) {
        const struct topology_link *link = &topology->links[i / 2];
        uint32_t near = link->ends[i % 2];
        if (!topology_link_works(topology, link) || !is_overloaded_border(&routers[near]))
            continue;
        uint32_t part = find_part(parts, link->ends[!(i % 2)]);
        needed |= neighbor_parts[near] != NO_ROUTER && neighbor_parts[near] != part;
        neighbor_parts[near] = part;
    }
    free(parts);
    free(neighbor_parts);
    return needed;
}

bool areas_matter(const struct topology *topology)
{
    bool some_in_area = false, some_not = false, some_border = false;
    for (size_t i = 0; i < topology->link_count; i++) {
        unsigned levels = areas_link_levels(topology, &topology->links[i]);
        some_in_area |= levels & TOPOLOGY_LEVEL_1;
        some_not |= levels == TOPOLOGY_LEVEL_2;
        for (unsigned end = 0; end < 2 && levels == TOPOLOGY_BOTH_LEVELS; end++)
            some_border |= is_overloaded_border(&topology->routers[topology->links[i].ends[end]]);
    }
    return (some_in_area && some_not) ||
           (some_border && (topology->router_count <= SMALL_NETWORK || border_is_needed(topology)));
}

static void take_costs_of(struct topology *topology, struct topology_link *link, unsigned level)
{
    struct link_traits traits = topology_traits(topology, link);
    if (!traits.level_2_costs[0] && !traits.level_2_costs[1])
        return;
    for (unsigned end = 0; end < 2; end++) {
        link->costs[end] = areas_cost(topology, link, end, level);
        traits.level_2_costs[end] = 0;
    }
    link->traits = traits_keep(&topology->traits, traits);
}

void areas_settle(struct topology *topology)
{
    size_t idle = 0;
    const uint32_t *example = NULL;
    for (size_t i = 0; i < topology->link_count; i++) {
        struct topology_link *link = &topology->links[i];
        unsigned levels = areas_link_levels(topology, link);
        if (levels == TOPOLOGY_LEVEL_1 || levels == TOPOLOGY_LEVEL_2)
            take_costs_of(topology, link, levels);
        /* Routers of level 1 and of level 2 often share a LAN. */
        if (!levels && !topology_traits(topology, link).lan && !idle++)
            example = link->ends;
    }
    if (idle)
        topology_note(topology,
                      "Links whose ends share no level carry nothing: %zu in all, such as "
                      "between \"%s\" and \"%s\".",
                      idle, topology->routers[example[0]].name, topology->routers[example[1]].name);
    if (areas_matter(topology))
        topology_note(
            topology, TWO_LEVELS
            "Routes, paths, changes, failures and loads follow IS-IS's rules, assuming that "
            "each area's routes go up to level 2 and none leak down. Other "
            "questions take all links as one level; --level 1 or 2 picks one.");
}

void areas_forget_note(struct topology *topology)
{
    size_t kept = 0;
    for (size_t i = 0; i < topology->note_count; i++) {
        if (strncmp(topology->notes[i], TWO_LEVELS, strlen(TWO_LEVELS)) == 0)
            free(topology->notes[i]);
        else
            topology->notes[kept++] = topology->notes[i];
    }
    topology->note_count = kept;
}

/* Gives each router's new number. */
static uint32_t *keep_routers(struct topology *topology, unsigned level)
{
    uint32_t *numbers = xcalloc(topology->router_count, sizeof(*numbers));
    uint32_t kept = 0;
    table_clear(&topology->names);
    for (size_t i = 0; i < topology->router_count; i++) {
        struct topology_router router = topology->routers[i];
        if (!(areas_router_levels(&router) & level)) {
            free(router.name);
            continue;
        }
        router.levels = (uint8_t)level;
        name_index_add(&topology->names, router.name, kept);
        numbers[i] = kept;
        topology->routers[kept++] = router;
    }
    topology->router_count = kept;
    return numbers;
}

bool areas_keep_level(struct topology *topology, unsigned level, struct error *error)
{
    size_t all = topology->router_count, running = 0, kept = 0;
    for (size_t i = 0; i < all; i++)
        running += !!(areas_router_levels(&topology->routers[i]) & level);
    if (!running)
        return error_set(error, "no router of this network runs level %u", level);

    for (size_t i = 0; i < topology->link_count; i++) {
        if (!(areas_link_levels(topology, &topology->links[i]) & level))
            continue;
        take_costs_of(topology, &topology->links[i], level);
        topology->links[kept++] = topology->links[i];
    }
    size_t left_out = topology->link_count - kept;
    topology->link_count = kept;
    uint32_t *numbers = keep_routers(topology, level);
    for (size_t i = 0; i < kept; i++)
        for (unsigned end = 0; end < 2; end++)
            topology->links[i].ends[end] = numbers[topology->links[i].ends[end]];
    free(numbers);
    areas_forget_note(topology);
    topology_note(topology, "This is level %u alone, without %zu routers and %zu links.", level,
                  all - running, left_out);
    return true;
}
