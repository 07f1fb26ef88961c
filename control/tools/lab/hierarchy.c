#include "control/tools/lab/hierarchy.h"

#include "control/tools/lab/segments.h"
#include "control/tools/topology/areas.h"
#include "shared/base/memory.h"
#include "shared/base/text.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#define MAX_AREA_BYTES 13
#define MAX_AREA_NUMBER 9999

const char *const level_names[] = {"", "1", "2", "1-2"};
const char *const level_keywords[] = {"", "level-1", "level-2-only", "level-1-2"};

const char *area_of(const struct lab *lab, uint32_t router)
{
    const char *area = lab->topology->routers[router].area;
    return area ? area : "49.0001";
}

unsigned levels_of(const struct lab *lab, uint32_t router)
{
    unsigned levels = lab->topology->routers[router].levels;
    return levels ? levels : TOPOLOGY_LEVEL_2;
}

bool area_address(const char *text, struct lab_name *address)
{
    uint64_t number;
    if (text_to_number(text, 0, MAX_AREA_NUMBER, &number)) {
        snprintf(address->text, sizeof(address->text), "49.%04u", (unsigned)number);
        return true;
    }
    /* Written anew, as one byte and then pairs, which is the one form that FRR takes. */
    size_t digits = 0;
    size_t length = 0;
    for (; *text; text++) {
        if (*text == '.' && digits && digits % 2 == 0 && text[-1] != '.')
            continue;
        if (!isxdigit((unsigned char)*text) || digits == 2 * MAX_AREA_BYTES)
            return false;
        if (digits++ % 4 == 2)
            address->text[length++] = '.';
        address->text[length++] = (char)tolower((unsigned char)*text);
    }
    address->text[length] = '\0';
    return digits && digits % 2 == 0;
}

void hierarchy_assign_areas(struct topology *topology)
{
    for (bool grew = topology->router_count <= LAB_MAX_ROUTERS; grew;) {
        grew = false;
        for (size_t i = 0; i < topology->link_count; i++) {
            struct topology_router *one = &topology->routers[topology->links[i].ends[0]];
            struct topology_router *other = &topology->routers[topology->links[i].ends[1]];
            if (!one->area != !other->area) {
                one->area = other->area = one->area ? one->area : other->area;
                grew = true;
            }
        }
    }
}

static const char *unused_address(struct topology *topology, const char *const *addresses)
{
    for (unsigned number = 1;; number++) {
        char text[sizeof("49.4294967295")];
        snprintf(text, sizeof(text), "49.%04u", number);
        const char *address = traits_keep_text(&topology->traits, text);
        size_t router = 0;
        while (router < topology->router_count && addresses[router] != address)
            router++;
        if (router == topology->router_count)
            return address;
    }
}

/* Routers with no area are one more. Tells whether there are several. */
static bool give_addresses(struct lab *lab)
{
    struct topology *topology = lab->topology;
    struct topology_router *routers = topology->routers;
    const char **addresses = xcalloc(topology->router_count, sizeof(*addresses));
    struct lab_name address;
    bool several = false;
    for (size_t i = 0; i < topology->router_count; i++)
        if (routers[i].area && area_address(routers[i].area, &address))
            addresses[i] = traits_keep_text(&topology->traits, address.text);
    for (size_t i = 0; i < topology->router_count; i++) {
        for (size_t earlier = 0; !addresses[i] && earlier < i; earlier++)
            if (routers[earlier].area == routers[i].area)
                addresses[i] = addresses[earlier];
        if (!addresses[i]) {
            addresses[i] = unused_address(topology, addresses);
            if (routers[i].area)
                lab_note(lab, "The area \"%s\" has the address %s.", routers[i].area, addresses[i]);
        }
        several |= addresses[i] != addresses[0];
    }
    for (size_t i = 0; i < topology->router_count; i++)
        routers[i].area = addresses[i];
    free(addresses);
    return several;
}

static unsigned link_levels(const struct topology *topology, const struct topology_link *link)
{
    size_t levels = topology_traits(topology, link).levels;
    return levels ? (unsigned)levels : TOPOLOGY_BOTH_LEVELS;
}

/* A border router has a link that only level 2 can use. */
static void promote_borders(struct topology *topology, const bool *open)
{
    for (size_t i = 0; i < topology->link_count; i++) {
        const struct topology_link *link = &topology->links[i];
        for (unsigned side = 0; side < 2; side++) {
            struct topology_router *near = &topology->routers[link->ends[side]];
            const struct topology_router *far = &topology->routers[link->ends[!side]];
            if (open[link->ends[side]] &&
                (near->area != far->area || far->levels == TOPOLOGY_LEVEL_2 ||
                 link_levels(topology, link) == TOPOLOGY_LEVEL_2))
                near->levels = TOPOLOGY_BOTH_LEVELS;
        }
    }
}

/* A router's way to the nearest one of level 2, over routers that may be promoted. */
struct approach {
    uint32_t next, hops;
    uint32_t piece; /* of the backbone that it leads to, or NO_ROUTER */
};

static uint32_t find_approaches(const struct topology *topology, const bool *open,
                                struct approach *ways)
{
    for (uint32_t i = 0; i < topology->router_count; i++)
        ways[i] =
            (struct approach){i, 0, topology->routers[i].levels & TOPOLOGY_LEVEL_2 ? i : NO_ROUTER};
    for (uint32_t hops = 0;; hops++) {
        bool grew = false;
        for (size_t i = 0; i < 2 * topology->link_count; i++) {
            const struct topology_link *link = &topology->links[i / 2];
            uint32_t from = link->ends[i % 2];
            uint32_t to = link->ends[!(i % 2)];
            if (ways[from].piece != NO_ROUTER && ways[from].hops == hops && open[to] &&
                ways[to].piece == NO_ROUTER && link_levels(topology, link) & TOPOLOGY_LEVEL_2) {
                ways[to] = (struct approach){from, hops + 1, ways[from].piece};
                grew = true;
            }
        }
        if (!grew)
            return hops;
    }
}

/* Level 2 must be contiguous, so its pieces are joined across the areas by the fewest hops. */
static void join_backbone(struct topology *topology, const bool *open)
{
    struct approach *ways = xcalloc(topology->router_count, sizeof(*ways));
    uint32_t farthest = find_approaches(topology, open, ways);
    for (uint32_t hops = 0; hops <= 2 * farthest; hops++) {
        for (size_t i = 0; i < topology->link_count; i++) {
            const struct topology_link *link = &topology->links[i];
            struct approach one = ways[link->ends[0]];
            struct approach other = ways[link->ends[1]];
            if (one.piece == other.piece || one.piece == NO_ROUTER || other.piece == NO_ROUTER ||
                one.hops + other.hops != hops || !(link_levels(topology, link) & TOPOLOGY_LEVEL_2))
                continue;
            for (unsigned side = 0; side < 2; side++)
                for (uint32_t at = link->ends[side]; ways[at].hops; at = ways[at].next)
                    topology->routers[at].levels = TOPOLOGY_BOTH_LEVELS;
            for (size_t router = 0; router < topology->router_count; router++)
                if (ways[router].piece == other.piece)
                    ways[router].piece = one.piece;
        }
    }
    free(ways);
}

static bool mentions_levels(const struct topology *topology)
{
    bool found = false;
    for (size_t i = 0; i < topology->router_count; i++)
        found |= topology->routers[i].levels != 0;
    for (size_t i = 0; i < topology->link_count; i++)
        found |= link_levels(topology, &topology->links[i]) != TOPOLOGY_BOTH_LEVELS;
    return found;
}

/* The file's own notes tell of the idle links that it had before it was `reshaped`. */
static void note_surprises(struct lab *lab, bool reshaped)
{
    const struct topology *topology = lab->topology;
    size_t idle = 0;
    uint32_t example = 0;
    uint32_t frr_border = NO_ROUTER;
    for (uint32_t i = 0; i < topology->link_count; i++) {
        const struct topology_link *link = &topology->links[i];
        const struct topology_router *ends[] = {&topology->routers[link->ends[0]],
                                                &topology->routers[link->ends[1]]};
        unsigned shared = ends[0]->levels & ends[1]->levels & link_levels(topology, link) &
                          (ends[0]->area == ends[1]->area ? ~0U : TOPOLOGY_LEVEL_2);
        if (!shared && !topology_traits(topology, link).lan &&
            (reshaped || areas_link_levels(topology, link)) && !idle++)
            example = lab->ends[lab->link_ends[i][0]].segment;
        for (unsigned side = 0; shared && side < 2; side++)
            if (lab->kinds[link->ends[side]] == LAB_FRR &&
                ends[side]->levels == TOPOLOGY_BOTH_LEVELS &&
                ends[!side]->levels == TOPOLOGY_LEVEL_1)
                frr_border = link->ends[side];
    }
    if (idle)
        lab_note(lab,
                 "Links whose ends share no level, or only level 1 and no area, get no adjacency: "
                 "%zu in all, such as %s.",
                 idle, segment_description(lab, example).text);
    if (frr_border != NO_ROUTER)
        lab_note(lab,
                 "FRR does not carry level 1 into level 2, so other areas cannot reach the level-1 "
                 "routers through \"%s\".",
                 lab_router_name(lab, frr_border));
}

void hierarchy_settle(struct lab *lab, struct hierarchy_wishes wishes)
{
    struct topology *topology = lab->topology;
    bool several = give_addresses(lab);
    unsigned usual = wishes.usual_levels;
    if (!usual && several && wishes.gave_areas)
        usual = TOPOLOGY_LEVEL_1;
    else if (!usual)
        usual = several || mentions_levels(topology) ? TOPOLOGY_BOTH_LEVELS : TOPOLOGY_LEVEL_2;

    bool *open = xcalloc(topology->router_count, sizeof(*open));
    for (size_t i = 0; i < topology->router_count; i++) {
        open[i] = !topology->routers[i].levels;
        if (open[i])
            topology->routers[i].levels = (uint8_t)usual;
    }
    if (usual == TOPOLOGY_LEVEL_1) {
        promote_borders(topology, open);
        join_backbone(topology, open);
        size_t counts[TOPOLOGY_BOTH_LEVELS + 1] = {0};
        for (size_t i = 0; i < topology->router_count; i++)
            counts[topology->routers[i].levels] += open[i];
        if (counts[TOPOLOGY_BOTH_LEVELS])
            lab_note(lab,
                     "Of the routers that were given no level, those that border on another area "
                     "or join the backbone run level 1-2 (%zu), and the rest level 1 (%zu).",
                     counts[TOPOLOGY_BOTH_LEVELS], counts[TOPOLOGY_LEVEL_1]);
    }
    free(open);
    note_surprises(lab, wishes.gave_areas || wishes.gave_levels);
}
