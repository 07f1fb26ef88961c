#include "control/tools/lab/segments.h"

#include "control/tools/topology/areas.h"
#include "shared/base/memory.h"

#include <string.h>

static const char *lan_of(const struct topology *topology, size_t link)
{
    return topology_traits(topology, &topology->links[link]).lan;
}

/* The end joins the last segment. */
static uint32_t add_end(struct lab *lab, size_t link, unsigned side)
{
    const struct topology_link *from = &lab->topology->links[link];
    APPEND(lab->ends, lab->end_count, lab->end_capacity,
           (struct lab_end){.router = from->ends[side],
                            .segment = (uint32_t)lab->segment_count - 1,
                            .costs = {from->costs[side],
                                      areas_cost(lab->topology, from, side, TOPOLOGY_LEVEL_2)},
                            .levels = (unsigned)topology_traits(lab->topology, from).levels,
                            .state = from->cut ? END_DOWN : END_UP});
    lab->segments[lab->segment_count - 1].end_count++;
    return (uint32_t)lab->end_count - 1;
}

struct pair {
    uint32_t links;
    bool has_own_link;
};

static struct pair *pair_of(struct pair *pairs, const struct topology *topology, size_t link)
{
    const uint32_t *ends = topology->links[link].ends;
    bool swapped = ends[0] > ends[1];
    return &pairs[ends[swapped] * topology->router_count + ends[!swapped]];
}

static void find_links(struct lab *lab)
{
    const struct topology *topology = lab->topology;
    struct pair *pairs = xcalloc(topology->router_count * topology->router_count, sizeof(*pairs));
    for (uint32_t link = 0; link < topology->link_count; link++) {
        struct pair *pair = pair_of(pairs, topology, link);
        pair->links++;
        if (lan_of(topology, link))
            continue;
        APPEND(lab->segments, lab->segment_count, lab->segment_capacity,
               (struct lab_segment){.number = (uint32_t)lab->segment_count + 1,
                                    .first_end = (uint32_t)lab->end_count,
                                    .link = link,
                                    .nth = pair->links,
                                    .repeats = pair->has_own_link});
        pair->has_own_link = true;
        for (unsigned side = 0; side < 2; side++)
            lab->link_ends[link][side] = add_end(lab, link, side);
    }
    for (size_t i = 0; i < lab->segment_count; i++)
        lab->segments[i].parallels = pair_of(pairs, topology, lab->segments[i].link)->links;
    free(pairs);
}

/* Finds or makes the end of the last segment that one side of a mesh link stands for. */
static bool attach(struct lab *lab, size_t link, unsigned side, struct error *error)
{
    const struct topology_link *mesh = &lab->topology->links[link];
    const struct lab_segment *lan = &lab->segments[lab->segment_count - 1];
    uint32_t number = lan->first_end;
    while (number < lab->end_count && lab->ends[number].router != mesh->ends[side])
        number++;
    if (number == lab->end_count)
        add_end(lab, link, side);
    lab->link_ends[link][side] = number;

    struct lab_end *end = &lab->ends[number];
    unsigned levels = (unsigned)topology_traits(lab->topology, mesh).levels;
    end->levels = end->levels && levels ? end->levels | levels : 0;
    /* A cut is this end's own unless the other has left the LAN. */
    if (!mesh->cut || (mesh->detached[!side] && !mesh->detached[side]))
        end->state = END_UP;
    if (end->costs[0] != mesh->costs[side])
        return error_set(error,
                         "\"%s\" has the costs %s and %s on the LAN \"%s\"; a router has one cost "
                         "for all of a LAN",
                         lab_router_name(lab, end->router), cost_text(end->costs[0]).text,
                         cost_text(mesh->costs[side]).text, lan->lan);
    return lan->end_count <= LAB_MAX_LAN_ROUTERS ||
           error_set(error, "the LAN \"%s\" has more than the %d routers that a lab's may have",
                     lan->lan, LAB_MAX_LAN_ROUTERS);
}

static bool find_lan(struct lab *lab, size_t first_link, uint32_t number, struct error *error)
{
    const struct topology *topology = lab->topology;
    const char *name = lan_of(topology, first_link);
    APPEND(lab->segments, lab->segment_count, lab->segment_capacity,
           (struct lab_segment){name, number, .first_end = (uint32_t)lab->end_count});
    size_t working = 0;
    for (size_t link = first_link; link < topology->link_count; link++) {
        if (lan_of(topology, link) != name)
            continue;
        if (!attach(lab, link, 0, error) || !attach(lab, link, 1, error))
            return false;
        working += !topology->links[link].cut;
    }
    size_t attached = 0;
    for (uint32_t end = NO_END; next_end(&lab->segments[lab->segment_count - 1], &end);)
        attached += lab->ends[end].state == END_UP;
    if (2 * working != attached * (attached - 1))
        lab_note(lab,
                 "On the LAN \"%s\" the topology does not join every pair of routers just once. In "
                 "the lab, each is attached once and hears all the others.",
                 name);
    return true;
}

/* A LAN has a /24, unless there are too many for that. */
static bool size_lans(struct lab *lab, size_t links, struct error *error)
{
    size_t lans = lab->segment_count - links;
    uint32_t largest = 2;
    for (size_t i = links; i < lab->segment_count; i++)
        largest = lab->segments[i].end_count > largest ? lab->segments[i].end_count : largest;
    for (lab->lan_bits = 8; 1U << lab->lan_bits >= largest + 2; lab->lan_bits--)
        if (4 * links + (lans << lab->lan_bits) <= SEGMENT_ADDRESSES)
            return true;
    return error_set(error, "a lab has too few addresses for %zu links and %zu LANs of up to %u",
                     links, lans, largest);
}

static bool too_many(struct error *error)
{
    return error_set(error,
                     "a lab holds at most %d links and LANs; `spate sim` takes larger networks",
                     LAB_MAX_LINKS);
}

bool segments_find(struct lab *lab, struct error *error)
{
    const struct topology *topology = lab->topology;
    /* The meshes of four of the largest LANs. */
    const size_t most_mesh_links = 130000;
    if (topology->link_count > LAB_MAX_LINKS + most_mesh_links)
        return too_many(error);
    lab->link_ends = xcalloc(topology->link_count + 1, sizeof(*lab->link_ends));
    find_links(lab);
    size_t links = lab->segment_count;
    for (size_t link = 0; link < topology->link_count; link++) {
        if (lab->segment_count > LAB_MAX_LINKS)
            break;
        bool placed = lab->link_ends[link][0] != lab->link_ends[link][1];
        if (!placed && !find_lan(lab, link, (uint32_t)(lab->segment_count - links) + 1, error))
            return false;
    }
    return lab->segment_count <= LAB_MAX_LINKS ? size_lans(lab, links, error) : too_many(error);
}

const struct lab_segment *segments_find_lan(const struct lab *lab, const char *name)
{
    for (size_t i = 0; i < lab->segment_count; i++)
        if (lab->segments[i].lan && strcmp(lab->segments[i].lan, name) == 0)
            return &lab->segments[i];
    return NULL;
}

void segments_update_topology(const struct lab *lab)
{
    for (size_t i = 0; i < lab->topology->link_count; i++) {
        struct topology_link *link = &lab->topology->links[i];
        struct link_traits traits = topology_traits(lab->topology, link);
        link->cut = false;
        for (unsigned side = 0; side < 2; side++) {
            const struct lab_end *end = &lab->ends[lab->link_ends[i][side]];
            link->costs[side] = end->costs[0];
            link->cut |= end->state != END_UP;
            link->detached[side] = end->state != END_UP && traits.lan;
            traits.level_2_costs[side] = end->costs[1] == end->costs[0] ? 0 : end->costs[1] + 1;
        }
        link->traits = traits_keep(&lab->topology->traits, traits);
    }
}

bool segments_choose_unit(struct lab *lab, struct error *error)
{
    /* Only the costs matter, so each one stands as a link of its own. */
    struct topology costs = {.links = xcalloc(2 * lab->end_count + 1, sizeof(*costs.links))};
    bool serves = lab->unit != 0;
    for (size_t i = 0; i < 2 * lab->end_count; i++) {
        cost_t cost = lab->ends[i / 2].costs[i % 2];
        if (cost == LAB_MAXIMUM_COST)
            continue;
        costs.links[costs.link_count++].costs[0] = cost;
        serves = serves && cost % lab->unit == 0 && cost / lab->unit <= TOPOLOGY_MAX_ISIS_METRIC;
    }
    bool found =
        serves || topology_metric_unit(&costs, TOPOLOGY_MAX_ISIS_METRIC, &lab->unit, error);
    free(costs.links);
    return found;
}

uint32_t segments_metric(const struct lab *lab, uint32_t end, enum config_level level)
{
    cost_t cost = lab->ends[end].costs[level];
    if (cost != LAB_MAXIMUM_COST)
        return (uint32_t)(cost / lab->unit);
    return areas_excludes(lab->topology, cost) ? LAB_CLOSED_METRIC : TOPOLOGY_MAX_ISIS_METRIC;
}

struct error segment_description(const struct lab *lab, uint32_t segment)
{
    const struct lab_segment *it = &lab->segments[segment];
    struct error description;
    if (it->lan)
        error_format(&description, "the LAN \"%s\"", it->lan);
    else
        error_format(&description, "the link from \"%s\" to \"%s\"",
                     lab_router_name(lab, lab->ends[it->first_end].router),
                     lab_router_name(lab, lab->ends[it->first_end + 1].router));
    return description;
}
