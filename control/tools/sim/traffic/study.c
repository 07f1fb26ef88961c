#include "control/tools/sim/traffic/study.h"

#include "control/tools/sim/parallel.h"
#include "shared/base/memory.h"

#include <pthread.h>
#include <string.h>
#include <sys/param.h>

/* Failures are tried in batches. Each routes every destination once with nothing failed, and then
 * keeps a row of loads for each of its failures. */
#define BATCH_BYTES ((size_t)16 << 20)
#define LEAST_BATCHES 10
#define SMALL_BATCH 32
/* What is left when equal amounts are taken back and sent anew, as a share of all traffic. */
#define NOISE 1e-13

static void count_undelivered(struct study *study, struct demand lost)
{
    study->undelivered += lost.volume;
    struct demand *list = study->largest_undelivered;
    size_t at = MIN(study->undelivered_count, MAX_UNDELIVERED_LISTED);
    study->undelivered_count++;
    for (; at && list[at - 1].volume < lost.volume; at--)
        if (at < MAX_UNDELIVERED_LISTED)
            list[at] = list[at - 1];
    if (at < MAX_UNDELIVERED_LISTED)
        list[at] = lost;
}

static void route_all(struct study *study)
{
    const struct demands *demands = study->traffic.demands;
    struct flow *flow = flow_create(&study->traffic);
    struct progress progress = progress_start("Routing the demands");
    for (size_t i = 0; i < demands->count; i++) {
        struct demand demand = demands->items[i];
        if (i == study->traffic.first_demands[demand.to]) {
            flow_route(flow, demand.to, study->way_loads);
            progress_report(&progress, i, demands->count);
        }
        study->total += demand.volume;
        demand.volume = flow_undelivered(flow, &demand);
        if (demand.volume > 0)
            count_undelivered(study, demand);
    }
    progress_finish(&progress);
    flow_destroy(flow);
}

bool study_create(struct study *study, const struct model *model, const struct demands *demands,
                  struct error *error)
{
    *study = (struct study){0};
    if (MAX(model->topology->router_count, model->topology->link_count) > STUDY_MAX_SIZE)
        return error_set(error, "for traffic, there are more routers or links than the limit of %d",
                         STUDY_MAX_SIZE);
    traffic_create(&study->traffic, model, demands);
    meters_create(&study->meters, model->topology);
    study->way_loads = xcalloc(study->meters.way_count + 1, sizeof(double));
    study->loads = xcalloc(study->meters.count + 1, sizeof(double));
    route_all(study);
    meters_read(&study->meters, study->way_loads, study->loads);
    return true;
}

void study_destroy(struct study *study)
{
    traffic_destroy(&study->traffic);
    meters_destroy(&study->meters);
    if (study->harms)
        outages_free(&study->outages);
    free(study->way_loads);
    free(study->loads);
    free(study->harms);
    free(study->worst_loads);
    free(study->causes);
}

struct trial {
    struct study *study;
    bool full_spf;
    size_t batch;
    pthread_mutex_t lock; /* of the worst loads and their causes */
};

static void try_batch(struct study *study, struct flow *flow, size_t first, size_t count,
                      double *shifts)
{
    for (uint32_t to = 0; to < study->traffic.model->topology->router_count; to++) {
        if (!flow_route(flow, to, NULL))
            continue;
        for (size_t i = 0; i < count; i++)
            study->harms[first + i].cut_off += flow_try(flow, &study->outages.items[first + i],
                                                        shifts + i * study->meters.way_count);
    }
}

/* Routes everything, and gives what is undelivered other than to or from `router`. */
static double route_without(const struct study *study, struct flow *flow, uint32_t router,
                            double *loads)
{
    const struct demands *demands = study->traffic.demands;
    double undelivered = 0;
    for (size_t i = 0; i < demands->count; i++) {
        const struct demand *demand = &demands->items[i];
        if (i == study->traffic.first_demands[demand->to])
            flow_route(flow, demand->to, loads);
        if (demand->from != router && demand->to != router)
            undelivered += flow_undelivered(flow, demand);
    }
    return undelivered;
}

static void try_from_scratch(struct study *study, struct flow *flow, size_t number, double *shifts)
{
    const struct outage *outage = &study->outages.items[number];
    uint32_t router = outage->kind == OUTAGE_ROUTER ? outage->router : NO_ROUTER;
    double before = study->undelivered;
    if (router != NO_ROUTER && before > 0) {
        flow_assume(flow, NULL);
        before = route_without(study, flow, router, NULL);
    }
    flow_assume(flow, outage);
    double after = route_without(study, flow, router, shifts);
    study->harms[number].cut_off = is_more(after, before) ? after - before : 0;
    for (size_t way = 0; way < study->meters.way_count; way++)
        shifts[way] -= study->way_loads[way];
}

/* Of outages that give the same load the first is kept, whichever thread finishes first. */
static void record(struct study *study, uint32_t outage, const double *rises)
{
    const struct meter *meters = study->meters.items;
    struct harm *harm = &study->harms[outage];
    harm->fullest = NO_METER;
    for (uint32_t i = 0; i < study->meters.count; i++) {
        double load = study->loads[i] + rises[i];
        if (rises[i] <= NOISE * study->total)
            continue;
        if (harm->fullest == NO_METER ||
            meters_compare(&meters[i], load, &meters[harm->fullest], harm->load) > 0) {
            harm->fullest = i;
            harm->load = load;
        }
        if (is_more(load, study->worst_loads[i]) ||
            (outage < study->causes[i] && !is_more(study->worst_loads[i], load))) {
            study->worst_loads[i] = load;
            study->causes[i] = outage;
        }
    }
}

static void try_outages(struct parallel *job, void *context)
{
    struct trial *trial = context;
    struct study *study = trial->study;
    size_t ways = study->meters.way_count;
    struct flow *flow = flow_create(&study->traffic);
    double *shifts = xcalloc(trial->batch * ways + 1, sizeof(*shifts));
    double *rises = xcalloc(study->meters.count + 1, sizeof(*rises));
    for (uint32_t first; parallel_next(job, &first);) {
        if (first % trial->batch)
            continue;
        size_t count = MIN(trial->batch, study->outages.count - first);
        memset(shifts, 0, count * ways * sizeof(*shifts));
        if (trial->full_spf)
            try_from_scratch(study, flow, first, shifts);
        else
            try_batch(study, flow, first, count, shifts);
        for (uint32_t i = 0; i < count; i++) {
            meters_read(&study->meters, shifts + i * ways, rises);
            pthread_mutex_lock(&trial->lock);
            record(study, first + i, rises);
            pthread_mutex_unlock(&trial->lock);
        }
    }
    free(shifts);
    free(rises);
    flow_destroy(flow);
}

static size_t batch_size(const struct study *study)
{
    size_t fitting = BATCH_BYTES / sizeof(double) / (study->meters.way_count + 1);
    size_t wanted = MAX(study->outages.count / LEAST_BATCHES + 1, SMALL_BATCH);
    return MAX(MIN(fitting, wanted), 1);
}

bool study_failures(struct study *study, unsigned kinds, bool full_spf, struct error *error)
{
    size_t count = study->meters.count + 1;
    if (!outages_list(&study->outages, study->traffic.model->topology, kinds, error))
        return false;
    study->harms = xcalloc(study->outages.count + 1, sizeof(*study->harms));
    study->worst_loads = xmemdup(study->loads, count * sizeof(*study->loads));
    study->causes = xcalloc(count, sizeof(*study->causes));
    for (size_t i = 0; i < count; i++)
        study->causes[i] = NO_OUTAGE;

    full_spf |= study->traffic.has_areas;
    struct trial trial = {study, full_spf, full_spf ? 1 : batch_size(study),
                          PTHREAD_MUTEX_INITIALIZER};
    parallel_run("Trying every failure", study->outages.count, try_outages, &trial);
    return true;
}
