#include "control/tools/topology/pairing.h"

#include "shared/base/memory.h"
#include "shared/base/text.h"

#include <stdio.h>
#include <string.h>

/* The traits of a link, from those of its two directions. */
static uint32_t join_traits(struct trait_store *store, uint32_t there, uint32_t back)
{
    struct link_traits traits = traits_get(store, there);
    struct link_traits other = traits_get(store, back);
    if (other.capacities[0] > 0)
        traits.capacities[1] = other.capacities[0];
    if (traits.capacities[0] == 0)
        traits.capacities[0] = other.capacities[1];
    if (other.level_2_costs[0])
        traits.level_2_costs[1] = other.level_2_costs[0];
    if (!traits.level_2_costs[0])
        traits.level_2_costs[0] = other.level_2_costs[1];
    traits.groups = groups_join(store, traits.groups, other.groups);
    traits.lan = traits.lan ? traits.lan : other.lan;
    traits.levels =
        traits.levels & other.levels ? traits.levels & other.levels : traits.levels | other.levels;
    return traits_keep(store, traits);
}

static bool check_traits(struct draft *draft, uint32_t traits)
{
    size_t count = 0;
    size_t length;
    for (const char *rest = traits_get(&draft->topology->traits, traits).groups;
         groups_next(&rest, &length);)
        count++;
    return count <= TOPOLOGY_MAX_GROUPS_OF_LINK
               ? draft_check_traits(draft)
               : draft_fail(draft, "a link is in more groups than the limit of %d",
                            TOPOLOGY_MAX_GROUPS_OF_LINK);
}

/* What two arcs must share to be one link, seen from the lower of their nodes. */
struct likeness {
    uint64_t upper, ports[2];
    cost_t costs[2]; /* only of an arc that gives both */
};

static uint32_t lower_end(const struct draft_arc *arc)
{
    return arc->from < arc->to ? arc->from : arc->to;
}

static struct likeness likeness_of(const struct draft_arc *arc)
{
    bool down = arc->from > arc->to;
    struct likeness likeness = {.upper = down ? arc->from : arc->to,
                                .ports = {arc->ports[down], arc->ports[!down]}};
    if (arc->has_reverse && !arc->ports[0]) {
        likeness.costs[down] = arc->cost;
        likeness.costs[!down] = arc->reverse_cost;
    }
    return likeness;
}

static int compare_likeness(const struct draft_arc *a, const struct draft_arc *b)
{
    struct likeness left = likeness_of(a);
    struct likeness right = likeness_of(b);
    return memcmp(&left, &right, sizeof(left));
}

static int compare_arcs(const void *left, const void *right, void *context)
{
    const struct draft_arc *arcs = context;
    uint32_t a = *(const uint32_t *)left;
    uint32_t b = *(const uint32_t *)right;
    int order = compare_likeness(&arcs[a], &arcs[b]);
    return order ? order : (a > b) - (a < b);
}

/* The arcs that wait for their way back, with those that are alike together and in file order. */
static uint32_t *sort_arcs(struct draft *draft, size_t *count)
{
    uint32_t *ends = xcalloc(draft->node_count + 1, sizeof(*ends));
    for (size_t i = 0; i < draft->arc_count; i++)
        ends[lower_end(&draft->arcs[i]) + 1] += !draft->arcs[i].two_way;
    for (size_t node = 0; node < draft->node_count; node++)
        ends[node + 1] += ends[node];
    *count = ends[draft->node_count];
    uint32_t *order = xcalloc(*count + 1, sizeof(*order));
    for (uint32_t i = 0; i < draft->arc_count; i++)
        if (!draft->arcs[i].two_way)
            order[ends[lower_end(&draft->arcs[i])]++] = i;
    for (size_t node = 0, start = 0; node < draft->node_count; start = ends[node++])
        qsort_r(order + start, ends[node] - start, sizeof(*order), compare_arcs, draft->arcs);
    free(ends);
    return order;
}

/* Marks the first of two opposite arcs two-way, and makes a loop of the second, for drop_loops() to
 * remove. Between the same two interfaces there is one link, however often it is listed. */
static bool join_alike(struct draft *draft, const uint32_t *alike, size_t count, size_t *repeats)
{
    /* The arcs from here on that are not two-way or loops wait, and all point the same way. */
    size_t waiting = 0;
    for (size_t i = 1; i < count; i++) {
        struct draft_arc *arc = &draft->arcs[alike[i]];
        struct draft_arc *first = &draft->arcs[alike[arc->ports[0] ? 0 : waiting]];
        while (!arc->ports[0] && first != arc && (first->two_way || first->from == first->to))
            first = &draft->arcs[alike[++waiting]];
        if (first->from == arc->to && !first->two_way) {
            first->two_way = true;
            first->reverse_cost = arc->cost;
            first->traits = join_traits(&draft->topology->traits, first->traits, arc->traits);
            arc->to = arc->from;
            if (first->traits && !check_traits(draft, first->traits))
                return false;
        } else if (arc->ports[0]) {
            arc->to = arc->from;
            ++*repeats;
        }
    }
    return true;
}

static bool join_opposites(struct draft *draft)
{
    size_t count;
    uint32_t *order = sort_arcs(draft, &count);
    size_t repeats = 0;
    bool joined = true;
    for (size_t start = 0, end = 1; joined && start < count; start = end++) {
        const struct draft_arc *first = &draft->arcs[order[start]];
        while (end < count && lower_end(&draft->arcs[order[end]]) == lower_end(first) &&
               compare_likeness(&draft->arcs[order[end]], first) == 0)
            end++;
        joined = join_alike(draft, order + start, end - start, &repeats);
    }
    free(order);
    if (repeats)
        topology_note(
            draft->topology,
            "Lines that repeat a link between the same two interfaces are left out: there "
            "are %zu.",
            repeats);
    for (size_t i = 0; i < draft->arc_count; i++)
        draft->arcs[i].two_way |= draft->arcs[i].has_reverse;
    return joined;
}

static size_t drop_loops(struct draft *draft)
{
    size_t kept = 0;
    for (size_t i = 0; i < draft->arc_count; i++)
        if (draft->arcs[i].from != draft->arcs[i].to)
            draft->arcs[kept++] = draft->arcs[i];
    size_t dropped = draft->arc_count - kept;
    draft->arc_count = kept;
    return dropped;
}

static bool add_link(struct draft *draft, const struct topology_link *link)
{
    return topology_add_link(draft->topology, link, draft->error) ||
           draft_fail(draft, "%s", draft->error->text);
}

struct member {
    uint32_t lan, router;
    cost_t cost;
    uint32_t traits; /* with the capacity towards the LAN first */
};

static int compare_members(const void *left, const void *right)
{
    const struct member *a = left;
    const struct member *b = right;
    if (a->lan != b->lan)
        return a->lan < b->lan ? -1 : 1;
    if (a->router != b->router)
        return a->router < b->router ? -1 : 1;
    return (a->cost > b->cost) - (a->cost < b->cost);
}

static struct member member_of(struct draft *draft, const struct draft_arc *arc,
                               const uint32_t *routers)
{
    if (routers[arc->from] != NO_ROUTER)
        return (struct member){arc->to, routers[arc->from], arc->cost, arc->traits};
    return (struct member){arc->from, routers[arc->to], arc->reverse_cost,
                           join_traits(&draft->topology->traits, 0, arc->traits)};
}

/* A LAN's name must tell it from every router, and from every LAN before it. */
static const char *name_lan(struct draft *draft, uint32_t lan, struct table *taken)
{
    const struct draft_node *node = &draft->nodes[lan];
    const char *given = draft_node_name(node);
    char name[TOPOLOGY_MAX_NAME + 1];
    text_printable(name, sizeof(name) - sizeof("#4294967295"), given, strlen(given));
    char *end = name + strlen(name);
    for (uint32_t number = lan; topology_find(draft->topology, name) != NO_ROUTER ||
                                name_index_find(taken, name) != NO_NAME;)
        snprintf(end, sizeof("#4294967295"), "#%u", ++number);
    const char *kept = traits_keep_text(&draft->topology->traits, name);
    name_index_add(taken, kept, lan);
    return kept;
}

static bool join_members(struct draft *draft, const struct member *a, const struct member *b,
                         const char *lan)
{
    struct trait_store *store = &draft->topology->traits;
    size_t levels[] = {traits_get(store, a->traits).levels, traits_get(store, b->traits).levels};
    if (levels[0] && levels[1] && !(levels[0] & levels[1]))
        return true;
    struct link_traits traits = traits_get(store, join_traits(store, a->traits, b->traits));
    traits.lan = lan;
    struct topology_link link = {.ends = {a->router, b->router},
                                 .costs = {a->cost, b->cost},
                                 .traits = traits_keep(store, traits)};
    return check_traits(draft, link.traits) && add_link(draft, &link);
}

/* Crossing a LAN costs what the sender's interface does, so a full mesh gives the same paths. */
static bool mesh_lans(struct draft *draft, const uint32_t *routers)
{
    size_t capacity = 1;
    struct member *members = xcalloc(capacity, sizeof(*members));
    size_t count = 0;
    for (size_t i = 0; i < draft->arc_count; i++) {
        const struct draft_arc *arc = &draft->arcs[i];
        if (arc->two_way && (routers[arc->from] == NO_ROUTER) != (routers[arc->to] == NO_ROUTER))
            APPEND(members, count, capacity, member_of(draft, arc, routers));
    }
    qsort(members, count, sizeof(*members), compare_members);

    /* A router with several interfaces on the LAN is reached by its cheapest. */
    size_t kept = 0;
    for (size_t i = 0; i < count; i++)
        if (!kept || members[kept - 1].lan != members[i].lan ||
            members[kept - 1].router != members[i].router)
            members[kept++] = members[i];

    bool added = true;
    struct table names = name_index_create();
    const char *lan = NULL;
    for (size_t a = 0; added && a < kept; a++) {
        if (!a || members[a - 1].lan != members[a].lan)
            lan = name_lan(draft, members[a].lan, &names);
        for (size_t b = a; added && b-- > 0 && members[b].lan == members[a].lan;)
            added = join_members(draft, &members[b], &members[a], lan);
    }
    table_clear(&names);
    free(members);
    return added;
}

bool pair_arcs(struct draft *draft, const uint32_t *routers)
{
    struct topology *topology = draft->topology;
    size_t loops = drop_loops(draft);
    if (loops)
        topology_note(topology, "Links from a router to itself are left out: %zu in all.", loops);
    if (!join_opposites(draft))
        return false;
    drop_loops(draft);

    size_t lone = 0;
    const struct draft_arc *example = NULL;
    for (size_t i = 0; i < draft->arc_count; i++)
        if (!draft->arcs[i].two_way && !lone++)
            example = &draft->arcs[i];
    bool keep_lone = draft->lone_arcs == LONE_ARCS_KEPT ||
                     (draft->lone_arcs == LONE_ARCS_KEPT_IF_ALL && lone == draft->arc_count);
    if (lone && keep_lone && draft->lone_arcs != LONE_ARCS_KEPT)
        topology_note(topology, "Every link is given in one direction, and is taken as both.");

    for (size_t i = 0; i < draft->arc_count; i++) {
        struct draft_arc *arc = &draft->arcs[i];
        arc->two_way |= keep_lone;
        struct topology_link link = {.ends = {routers[arc->from], routers[arc->to]},
                                     .costs = {arc->cost, arc->reverse_cost},
                                     .traits = arc->traits,
                                     .cut = arc->cut,
                                     .detached = {arc->from_detached, arc->to_detached}};
        bool usable = arc->two_way && link.ends[0] != NO_ROUTER && link.ends[1] != NO_ROUTER;
        if (usable && !add_link(draft, &link))
            return false;
    }
    if (lone && !keep_lone)
        topology_note(topology,
                      "Links with no way back are left out, as a router would: %zu in all, "
                      "such as from \"%s\" to \"%s\".",
                      lone, draft_node_name(&draft->nodes[example->from]),
                      draft_node_name(&draft->nodes[example->to]));
    return mesh_lans(draft, routers);
}
