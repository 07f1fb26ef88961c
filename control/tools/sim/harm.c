#include "control/tools/sim/harm.h"

#include "control/tools/sim/hop_by_hop.h"
#include "control/tools/sim/parallel.h"
#include "shared/base/memory.h"

/* What a pair costs if some of its traffic does not arrive. */
#define LOST (~(cost_sum_t)0)

struct survey {
    const struct model *model;
    const struct outages *outages;
    struct route_harm *harms;
    cost_sum_t *costs; /* by destination and source, with nothing failed */
};

static cost_sum_t cost_from(struct hop_by_hop *forwarding, uint32_t router)
{
    const struct path_summary *summary = hop_by_hop_from(forwarding, router);
    return summary->count && !summary->drops ? summary->least : LOST;
}

static void count_pairs(const struct survey *survey, const struct model *failed, size_t number)
{
    const struct outage *outage = &survey->outages->items[number];
    uint32_t gone = outage->kind == OUTAGE_ROUTER ? outage->router : NO_ROUTER;
    size_t count = failed->topology->router_count;
    size_t disconnected = 0;
    size_t lengthened = 0;
    struct hop_by_hop *forwarding = hop_by_hop_create(failed);
    for (uint32_t to = 0; to < count; to++) {
        hop_by_hop_set_destination(forwarding, to);
        for (uint32_t from = 0; from < count && to != gone; from++) {
            cost_sum_t cost = cost_from(forwarding, from);
            if (from != gone && cost > survey->costs[to * count + from])
                ++*(cost == LOST ? &disconnected : &lengthened);
        }
    }
    hop_by_hop_destroy(forwarding);
    survey->harms[number].disconnected = disconnected;
    survey->harms[number].lengthened = lengthened;
}

static void try_outages(struct parallel *job, void *context)
{
    const struct survey *survey = context;
    struct topology copy = *survey->model->topology;
    copy.links = xmemdup(copy.links, copy.link_count * sizeof(*copy.links));
    struct model failed = *survey->model;
    failed.topology = &copy;
    for (uint32_t number; parallel_next(job, &number);) {
        const struct outage *outage = &survey->outages->items[number];
        struct error error;
        for (size_t i = 0; i < outage->link_count; i++)
            copy.links[outage->links[i]].cut = true;
        /* The model's own levels show that the costs fit. */
        failed.levels = levels_create(&copy, &error);
        count_pairs(survey, &failed, number);
        levels_destroy(failed.levels);
        for (size_t i = 0; i < outage->link_count; i++)
            copy.links[outage->links[i]].cut = false;
    }
    free(copy.links);
}

bool harm_by_level(const struct model *model, const struct outages *outages,
                   struct route_harm *harms)
{
    size_t count = model->topology->router_count;
    struct error error;
    /* Counting at least a failure for each router also bounds the table of costs. */
    if (!hop_by_hop_is_affordable(model, count * (outages->count > count ? outages->count : count),
                                  &error))
        return false;
    struct survey survey = {model, outages, harms, xcalloc(count * count, sizeof(cost_sum_t))};
    struct hop_by_hop *forwarding = hop_by_hop_create(model);
    for (uint32_t to = 0; to < count; to++) {
        hop_by_hop_set_destination(forwarding, to);
        for (uint32_t from = 0; from < count; from++)
            survey.costs[to * count + from] = cost_from(forwarding, from);
    }
    hop_by_hop_destroy(forwarding);
    parallel_run("Following both levels", outages->count, try_outages, &survey);
    free(survey.costs);
    return true;
}
