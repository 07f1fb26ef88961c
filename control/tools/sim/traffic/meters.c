#include "control/tools/sim/traffic/meters.h"

#include "control/tools/topology/link_choice.h"
#include "control/tools/topology/volume.h"
#include "shared/base/memory.h"

#include <string.h>

struct attachment {
    struct attachment_key {
        const char *lan;
        uint64_t router;
    } key;

    uint32_t outward; /* the inward meter is the next */
};

static uint32_t add_meter(struct meters *meters, struct meter meter)
{
    APPEND(meters->items, meters->count, meters->capacity, meter);
    return (uint32_t)meters->count - 1;
}

static uint32_t attach(struct meters *meters, struct table *attachments, const char *lan,
                       uint32_t router)
{
    bool added;
    struct attachment *attachment =
        table_insert(attachments, &(struct attachment_key){lan, router}, &added);
    if (added) {
        attachment->outward =
            add_meter(meters, (struct meter){.from = router, .to = NO_ROUTER, .lan = lan});
        add_meter(meters, (struct meter){.from = NO_ROUTER, .to = router, .lan = lan});
    }
    return attachment->outward;
}

void meters_create(struct meters *meters, const struct topology *topology)
{
    *meters = (struct meters){.way_count = 2 * topology->link_count};
    meters->of_way = xcalloc(meters->way_count + 1, sizeof(*meters->of_way));
    const char **lans = shared_lans(topology);
    struct table attachments = TABLE_OF(struct attachment, key);
    for (uint32_t way = 0; way < meters->way_count; way++) {
        const struct topology_link *link = &topology->links[way / 2];
        struct meter meter = {.from = link->ends[way % 2],
                              .to = link->ends[!(way % 2)],
                              .link = way / 2,
                              .capacity = topology_traits(topology, link).capacities[way % 2],
                              .works = topology_link_works(topology, link)};
        if (!lans[way / 2]) {
            meters->of_way[way][0] = add_meter(meters, meter);
            meters->of_way[way][1] = NO_METER;
            continue;
        }
        uint32_t outward = attach(meters, &attachments, lans[way / 2], meter.from);
        meters->of_way[way][0] = outward;
        meters->of_way[way][1] = attach(meters, &attachments, lans[way / 2], meter.to) + 1;
        for (struct meter *at = &meters->items[outward]; at < &meters->items[outward + 2]; at++) {
            at->capacity = meter.capacity > at->capacity ? meter.capacity : at->capacity;
            at->works |= meter.works;
        }
    }
    table_clear(&attachments);
    free(lans);
}

void meters_destroy(struct meters *meters)
{
    free(meters->items);
    free(meters->of_way);
}

void meters_read(const struct meters *meters, const double *by_way, double *by_meter)
{
    memset(by_meter, 0, meters->count * sizeof(*by_meter));
    for (size_t way = 0; way < meters->way_count; way++) {
        by_meter[meters->of_way[way][0]] += by_way[way];
        if (meters->of_way[way][1] != NO_METER)
            by_meter[meters->of_way[way][1]] += by_way[way];
    }
}

int meters_compare(const struct meter *a, double load_a, const struct meter *b, double load_b)
{
    if ((a->capacity > 0) != (b->capacity > 0))
        return a->capacity > 0 ? 1 : -1;
    if (a->capacity > 0) {
        load_a /= a->capacity;
        load_b /= b->capacity;
    }
    return is_more(load_a, load_b) - is_more(load_b, load_a);
}

bool meters_fill_capacities(struct topology *topology, const char *text, struct error *error)
{
    double capacity;
    struct error cause;
    if (!volume_parse(text, &capacity, NULL, &cause))
        return error_set(error, "the capacity %s", cause.text);
    for (size_t i = 0; i < topology->link_count; i++) {
        struct link_traits traits = topology_traits(topology, &topology->links[i]);
        for (int end = 0; end < 2; end++)
            if (traits.capacities[end] == 0)
                traits.capacities[end] = capacity;
        topology->links[i].traits = traits_keep(&topology->traits, traits);
    }
    return true;
}
