/* An LSP lists a neighbor once for each link, and need not say which link that is. The evidence,
 * best first: our own circuits, link IDs and addresses, and the subnet that both ends advertise,
 * each at its interface's metric. Without any, links are matched in the order of their metrics. */
#include "control/router/isis/export/parts.h"

#include <sys/param.h>

/* Weighing the evidence takes the square of this. */
#define MOST_WEIGHED 256

/* The halves of one end at one level that are still to be matched. */
struct side {
    const struct half **items;
    size_t count;
};

enum likeness {
    DIFFERENT,
    POSSIBLE,
    SAME_METRICS,
    SUBNET_FITS,
    SAME_SUBNET,
    IDENTIFIED
};

static int compare_halves(const void *left, const void *right)
{
    const struct half *a = left, *b = right;
    if (a->metric != b->metric)
        return a->metric < b->metric ? -1 : 1;
    return (a->local_id > b->local_id) - (a->local_id < b->local_id);
}

/* A router in transition lists each link both ways, and the narrow metric may have been clipped. */
static struct side side_of(const struct halves *halves, enum isis_level level)
{
    struct side side = {xcalloc(halves->count + 1, sizeof(struct half *)), 0};
    for (int narrow = 0; narrow <= 1 && !side.count; narrow++)
        for (size_t i = 0; i < halves->count; i++)
            if (halves->items[i].level == level && halves->items[i].narrow == narrow)
                side.items[side.count++] = &halves->items[i];
    return side;
}

static const struct half *take(struct side *side, size_t place)
{
    const struct half *half = side->items[place];
    memmove(side->items + place, side->items + place + 1,
            (--side->count - place) * sizeof(struct half *));
    return half;
}

static void add_whole(struct wholes *wholes, const struct half *a, const struct half *b,
                      const struct shared_subnet *subnet)
{
    struct whole whole = {0};
    whole.halves[a->level][0] = a;
    whole.halves[a->level][1] = b;
    whole.subnets[a->level] = subnet;
    APPEND(wholes->items, wholes->count, wholes->capacity, whole);
}

static bool is_address(const struct ip_address *a, const struct ip_address *b)
{
    return !ip_address_is_zero(a) && ip_address_compare(a, b) == 0;
}

static bool face_by_id(const struct half *a, const struct half *b)
{
    return (a->local_id && a->local_id == b->remote_id) ||
           (b->local_id && b->local_id == a->remote_id);
}

static bool face_by_address(const struct half *a, const struct half *b)
{
    return is_address(&a->local, &b->remote) || is_address(&b->local, &a->remote);
}

typedef bool facing_test(const struct half *a, const struct half *b);

/* Unnumbered links share their addresses, so only a single match counts. */
static bool find_only(const struct side *side, const struct half *half, facing_test *face,
                      size_t *place)
{
    size_t found = 0;
    for (size_t i = 0; i < side->count; i++)
        if (face(half, side->items[i]) && !found++)
            *place = i;
    return found == 1;
}

static void match_identified(struct side sides[2], facing_test *face, struct wholes *wholes)
{
    for (size_t i = 0, far = 0, near = 0; i < sides[0].count;) {
        if (find_only(&sides[1], sides[0].items[i], face, &far) &&
            find_only(&sides[0], sides[1].items[far], face, &near))
            add_whole(wholes, take(&sides[0], i), take(&sides[1], far), NULL);
        else
            i++;
    }
}

static bool may_be_on(const struct half *half, const struct shared_subnet *subnet, unsigned end)
{
    return half->metric == subnet->metrics[half->level][end] &&
           (ip_address_is_zero(&half->local) ||
            half->local.family != subnet->prefix.address.family ||
            ip_prefix_contains(&subnet->prefix, &half->local));
}

static void match_by_subnet(struct side sides[2], enum isis_level level,
                            struct shared_subnets *subnets, struct wholes *wholes)
{
    for (size_t i = 0; i < subnets->count; i++) {
        struct shared_subnet *subnet = &subnets->items[i];
        size_t places[2] = {0};
        for (unsigned end = 0; end < 2; end++)
            while (places[end] < sides[end].count &&
                   !may_be_on(sides[end].items[places[end]], subnet, end))
                places[end]++;
        if (!subnet->taken[level] && places[0] < sides[0].count && places[1] < sides[1].count)
            add_whole(wholes, take(&sides[0], places[0]), take(&sides[1], places[1]), subnet);
    }
}

/* Links that their IDs or addresses have matched must leave no subnet for another. */
static void take_subnets(const struct wholes *wholes, size_t first, enum isis_level level,
                         struct shared_subnets *subnets)
{
    for (size_t i = first; i < wholes->count; i++) {
        const struct half *const *halves = wholes->items[i].halves[level];
        for (struct shared_subnet *subnet = subnets->items;
             subnet < subnets->items + subnets->count && !wholes->items[i].subnets[level];
             subnet++) {
            if (subnet->taken[level] || !may_be_on(halves[0], subnet, 0) ||
                !may_be_on(halves[1], subnet, 1))
                continue;
            subnet->taken[level] = true;
            wholes->items[i].subnets[level] = subnet;
        }
    }
}

static bool varies(const struct side *side)
{
    return side->items[0]->metric != side->items[side->count - 1]->metric;
}

static void match_in_order(const struct side sides[2], struct wholes *wholes)
{
    if (!sides[0].count || !sides[1].count)
        return;
    const struct side *longer = &sides[sides[1].count > sides[0].count];
    wholes->assumed |=
        sides[0].count == sides[1].count ? varies(&sides[0]) && varies(&sides[1]) : varies(longer);
    for (size_t i = 0; i < sides[0].count && i < sides[1].count; i++)
        add_whole(wholes, sides[0].items[i], sides[1].items[i], NULL);
}

static bool has_metrics_of(const struct wholes *wholes, size_t first, enum isis_level level,
                           const struct shared_subnet *subnet, unsigned ends)
{
    for (size_t i = first; i < wholes->count; i++) {
        const struct half *const *halves = wholes->items[i].halves[level];
        if ((!(ends & 1) || may_be_on(halves[0], subnet, 0)) &&
            (!(ends & 2) || may_be_on(halves[1], subnet, 1)))
            return true;
    }
    return false;
}

/* A subnet without an adjacency may have the metric of one link at each end. */
static bool could_be_crossed(const struct wholes *wholes, size_t first, enum isis_level level,
                             const struct shared_subnets *subnets)
{
    for (const struct shared_subnet *subnet = subnets->items;
         wholes->count - first > 1 && subnet < subnets->items + subnets->count; subnet++)
        if (!subnet->taken[level] && has_metrics_of(wholes, first, level, subnet, 1) &&
            has_metrics_of(wholes, first, level, subnet, 2) &&
            !has_metrics_of(wholes, first, level, subnet, 3))
            return true;
    return false;
}

static void match_level(const struct halves ends[2], enum isis_level level,
                        struct shared_subnets *subnets, struct wholes *wholes)
{
    struct side sides[] = {side_of(&ends[0], level), side_of(&ends[1], level)};
    size_t first = wholes->count;
    if (sides[0].count <= MOST_WEIGHED && sides[1].count <= MOST_WEIGHED) {
        match_identified(sides, face_by_id, wholes);
        match_identified(sides, face_by_address, wholes);
        take_subnets(wholes, first, level, subnets);
        first = wholes->count;
        match_by_subnet(sides, level, subnets, wholes);
    }
    match_in_order(sides, wholes);
    wholes->assumed |=
        wholes->count - first > MOST_WEIGHED || could_be_crossed(wholes, first, level, subnets);
    free(sides[0].items);
    free(sides[1].items);
}

static bool fits(const struct shared_subnet *subnet, const struct whole *whole,
                 enum isis_level level)
{
    return subnet && subnet->metrics[level][0] == whole->halves[level][0]->metric &&
           subnet->metrics[level][1] == whole->halves[level][1]->metric;
}

static enum likeness likeness_of(const struct whole *area, const struct whole *backbone)
{
    const struct half *const *a = area->halves[ISIS_L1], *const *b = backbone->halves[ISIS_L2];
    for (unsigned end = 0; end < 2; end++)
        if (a[end]->local_id && b[end]->local_id)
            return a[end]->local_id == b[end]->local_id ? IDENTIFIED : DIFFERENT;
    for (unsigned end = 0; end < 2; end++)
        if (!ip_address_is_zero(&a[end]->local) && !ip_address_is_zero(&b[end]->local) &&
            !is_address(&a[end]->local, &b[end]->local))
            return DIFFERENT;

    const struct shared_subnet *one = area->subnets[ISIS_L1], *other = backbone->subnets[ISIS_L2];
    if (one && one == other)
        return SAME_SUBNET;
    if (other && subnet_is_backbone_only(other))
        return DIFFERENT;
    if (fits(one, backbone, ISIS_L2) || fits(other, area, ISIS_L1))
        return SUBNET_FITS;
    if (one && (other || one->metrics[ISIS_L2][0] != NO_METRIC))
        return DIFFERENT;
    return a[0]->metric == b[0]->metric && a[1]->metric == b[1]->metric ? SAME_METRICS : POSSIBLE;
}

static void merge(struct whole *area, struct whole *backbone)
{
    memcpy(area->halves[ISIS_L2], backbone->halves[ISIS_L2], sizeof(area->halves[ISIS_L2]));
    area->subnets[ISIS_L2] = backbone->subnets[ISIS_L2];
    *backbone = (struct whole){0};
}

/* Gives the likeness of the least certain that were merged. Those of level 1 come first. */
static enum likeness merge_levels(struct wholes *wholes, size_t in_area)
{
    struct whole *items = wholes->items;
    enum likeness least = IDENTIFIED;
    if (wholes->count > 2 * MOST_WEIGHED) {
        for (size_t i = 0; i < in_area && in_area + i < wholes->count; i++, least = POSSIBLE)
            merge(&items[i], &items[in_area + i]);
        return least;
    }
    for (enum likeness wanted = IDENTIFIED; wanted > DIFFERENT; wanted--) {
        for (size_t i = 0; i < in_area; i++) {
            for (size_t j = in_area; j < wholes->count && !items[i].halves[ISIS_L2][0]; j++) {
                if (!items[j].halves[ISIS_L2][0] || likeness_of(&items[i], &items[j]) != wanted)
                    continue;
                merge(&items[i], &items[j]);
                least = wanted;
            }
        }
    }
    return least;
}

static bool is_identified(const struct whole *whole, enum isis_level level)
{
    const struct half *const *halves = whole->halves[level];
    return halves[0] &&
           (halves[0]->local_id || halves[1]->local_id || face_by_address(halves[0], halves[1]));
}

/* One link of both levels, beside a subnet with no adjacency, looks like a link for each level. */
static bool levels_are_in_doubt(const struct wholes *wholes, size_t spare_subnets)
{
    bool has_backbone_only = false, could_be_merged = false;
    for (size_t i = 0; i < wholes->count; i++) {
        const struct whole *whole = &wholes->items[i];
        has_backbone_only |= !whole->halves[ISIS_L1][0] && !is_identified(whole, ISIS_L2);
        could_be_merged |= !whole->halves[ISIS_L2][0];
        if (whole->halves[ISIS_L1][0] && whole->halves[ISIS_L2][0] &&
            spare_subnets > wholes->count && !is_identified(whole, ISIS_L1))
            return true;
    }
    return has_backbone_only && could_be_merged;
}

/* The subnet of a link of level 1 alone is carried up too, perhaps at another link's metrics. */
static bool level_2_fits_another(const struct wholes *wholes)
{
    const struct whole *end = wholes->items + MIN(wholes->count, MOST_WEIGHED);
    for (const struct whole *both = wholes->items; both < end; both++) {
        if (!both->halves[ISIS_L1][0] || !both->halves[ISIS_L2][0] || is_identified(both, ISIS_L1))
            continue;
        for (const struct whole *area = wholes->items; area < end; area++)
            if (!area->halves[ISIS_L2][0] && fits(area->subnets[ISIS_L1], both, ISIS_L2) &&
                !fits(area->subnets[ISIS_L1], both, ISIS_L1))
                return true;
    }
    return false;
}

struct wholes match_halves(struct halves ends[2], struct shared_subnets *subnets)
{
    size_t spare_subnets = 0;
    for (size_t i = 0; i < subnets->count; i++)
        spare_subnets +=
            !subnets->items[i].taken[ISIS_L1] && !subnet_is_backbone_only(&subnets->items[i]);
    for (unsigned end = 0; end < 2; end++)
        qsort(ends[end].items, ends[end].count, sizeof(struct half), compare_halves);

    struct wholes wholes = {0};
    match_level(ends, ISIS_L1, subnets, &wholes);
    size_t in_area = wholes.count;
    match_level(ends, ISIS_L2, subnets, &wholes);
    wholes.assumed |= merge_levels(&wholes, in_area) == POSSIBLE && wholes.count > 2;

    size_t kept = 0;
    for (size_t i = 0; i < wholes.count; i++)
        if (wholes.items[i].halves[ISIS_L1][0] || wholes.items[i].halves[ISIS_L2][0])
            wholes.items[kept++] = wholes.items[i];
    wholes.count = kept;
    wholes.assumed |= levels_are_in_doubt(&wholes, spare_subnets) || level_2_fits_another(&wholes);
    return wholes;
}
