/* The answers to `load` and `worst`. */
#include "control/tools/sim/question.h"
#include "control/tools/sim/traffic/study.h"
#include "shared/base/memory.h"

#include <math.h>
#include <string.h>
#include <sys/param.h>

/* Ratios of load to capacity, and among capacities, that mixed units explain best. */
#define IMPLAUSIBLY_EMPTY 1e-3
#define IMPLAUSIBLY_FULL 50
#define IMPLAUSIBLE_SPAN 1e5
/* A failure is named in many rows, so only its own row lists more links than this. */
#define MAX_REPEATED_LINKS 16

struct report {
    const struct topology *topology;
    const struct study *now, *before; /* the second is NULL without changes */
    uint32_t *ranks;
    size_t limit;
};

/* Drops the digits that the order of additions decides. */
static double rounded(double value)
{
    char text[32];
    snprintf(text, sizeof(text), "%.12g", value);
    return strtod(text, NULL);
}

static json_t *amount(double value)
{
    return json_real(rounded(value));
}

static json_t *utilization(const struct meter *meter, double load)
{
    double percent = meter->capacity > 0 ? 100 * load / meter->capacity : NAN;
    return isfinite(percent) ? amount(percent) : json_null();
}

/* The load by which a study ranks its meters. */
static double peak(const struct study *study, size_t meter)
{
    return (study->harms ? study->worst_loads : study->loads)[meter];
}

static json_t *place_of(const struct report *report, const struct meter *meter)
{
    const struct topology_router *routers = report->topology->routers;
    json_t *row = json_pack("{ss ss}", "from",
                            meter->from == NO_ROUTER ? meter->lan : routers[meter->from].name, "to",
                            meter->to == NO_ROUTER ? meter->lan : routers[meter->to].name);
    json_object_set_new(row, meter->lan ? "lan" : "link",
                        meter->lan ? json_string(meter->lan) : json_integer(meter->link));
    if (!meter->lan && report->ranks[meter->link])
        json_object_set_new(row, "nth", json_integer(report->ranks[meter->link]));
    return row;
}

static json_t *cause_of(const struct study *study, uint32_t number)
{
    if (number == NO_OUTAGE)
        return json_null();
    struct outage outage = study->outages.items[number];
    bool brief = outage.link_count > MAX_REPEATED_LINKS || outage.kind == OUTAGE_ROUTER;
    outage.link_count = brief ? 0 : outage.link_count;
    json_t *cause = outage_json(&study->outages, &outage);
    if (brief)
        json_object_del(cause, "links");
    return cause;
}

static void put(json_t *object, const char *prefix, const char *name, json_t *value)
{
    char key[64];
    snprintf(key, sizeof(key), "%s%s", prefix, name);
    json_object_set_new(object, key, value);
}

static void put_loads(json_t *row, const char *prefix, const struct study *study, size_t number)
{
    const struct meter *meter = &study->meters.items[number];
    put(row, prefix, "load", amount(study->loads[number]));
    put(row, prefix, "utilization_percent", utilization(meter, study->loads[number]));
    if (!study->harms)
        return;
    put(row, prefix, "worst_load", amount(study->worst_loads[number]));
    put(row, prefix, "worst_utilization_percent", utilization(meter, study->worst_loads[number]));
    put(row, prefix, "failure", cause_of(study, study->causes[number]));
}

static json_t *link_row(const struct report *report, size_t number)
{
    const struct meter *meter = &report->now->meters.items[number];
    json_t *row = place_of(report, meter);
    put(row, "", "capacity", meter->capacity > 0 ? amount(meter->capacity) : json_null());
    if (!meter->works)
        put(row, "", "down", json_true());
    put_loads(row, "", report->now, number);
    if (report->before)
        put_loads(row, "old_", report->before, number);
    return row;
}

/* Sorted by its keys, the largest first, and then in the file's order. */
struct ranked {
    double keys[3];
    uint32_t number;
};

static int compare_ranked(const void *left, const void *right)
{
    const struct ranked *a = left;
    const struct ranked *b = right;
    for (size_t i = 0; i < COUNT_OF(a->keys); i++)
        if (a->keys[i] != b->keys[i])
            return a->keys[i] > b->keys[i] ? -1 : 1;
    return (a->number > b->number) - (a->number < b->number);
}

static struct ranked rank(double first_key, const struct meter *meter, double load, uint32_t number)
{
    bool known = meter->capacity > 0;
    return (struct ranked){{first_key, known, rounded(known ? load / meter->capacity : load)},
                           number};
}

static bool has_changed(const struct report *report, size_t meter)
{
    const struct study *now = report->now;
    const struct study *before = report->before;
    return before && (is_more(now->loads[meter], before->loads[meter]) ||
                      is_more(before->loads[meter], now->loads[meter]) ||
                      is_more(peak(now, meter), peak(before, meter)) ||
                      is_more(peak(before, meter), peak(now, meter)));
}

/* The fullest first, but those that the changes affect before all others. */
static void add_links(json_t *answer, const struct report *report)
{
    const struct meters *meters = &report->now->meters;
    struct ranked *order = xcalloc(meters->count + 1, sizeof(*order));
    size_t changed = 0;
    for (uint32_t i = 0; i < meters->count; i++) {
        order[i] = rank(has_changed(report, i), &meters->items[i], peak(report->now, i), i);
        changed += has_changed(report, i);
    }
    qsort(order, meters->count, sizeof(*order), compare_ranked);
    json_t *rows = json_array();
    for (size_t i = 0; i < MIN(meters->count, report->limit); i++)
        json_array_append_new(rows, link_row(report, order[i].number));
    put(answer, "", "count", json_integer((json_int_t)meters->count));
    if (report->before)
        put(answer, "", "changed", json_integer((json_int_t)changed));
    put(answer, "", "links", rows);
    free(order);
}

static json_t *load_at(const struct report *report, const struct meter *meter, double load)
{
    json_t *row = place_of(report, meter);
    put(row, "", "load", amount(load));
    put(row, "", "utilization_percent", utilization(meter, load));
    return row;
}

static json_t *failure_row(const struct report *report, const struct study *study, size_t number)
{
    const struct harm *harm = &study->harms[number];
    json_t *row = outage_json(&study->outages, &study->outages.items[number]);
    put(row, "", "cut_off", amount(harm->cut_off));
    put(row, "", "fills",
        harm->fullest == NO_METER
            ? json_null()
            : load_at(report, &study->meters.items[harm->fullest], harm->load));
    return row;
}

static void add_failures(json_t *answer, const struct report *report)
{
    const struct study *study = report->now;
    size_t count = study->outages.count;
    struct ranked *order = xcalloc(count + 1, sizeof(*order));
    for (uint32_t i = 0; i < count; i++) {
        const struct harm *harm = &study->harms[i];
        order[i] = harm->fullest == NO_METER
                       ? (struct ranked){{0, 0, rounded(harm->cut_off)}, i}
                       : rank(1, &study->meters.items[harm->fullest], harm->load, i);
    }
    qsort(order, count, sizeof(*order), compare_ranked);
    json_t *rows = json_array();
    for (size_t i = 0; i < MIN(count, report->limit); i++)
        json_array_append_new(rows, failure_row(report, study, order[i].number));
    put(answer, "", "failure_count", json_integer((json_int_t)count));
    put(answer, "", "failures", rows);
    free(order);
}

static void add_cut_off(json_t *answer, const char *prefix, const struct report *report,
                        const struct study *study)
{
    size_t count = 0;
    size_t most = 0;
    for (size_t i = 0; i < study->outages.count; i++) {
        count += study->harms[i].cut_off > 0;
        most = is_more(study->harms[i].cut_off, study->harms[most].cut_off) ? i : most;
    }
    put(answer, prefix, "failures_that_cut_off", json_integer((json_int_t)count));
    put(answer, prefix, "most_cut_off", count ? failure_row(report, study, most) : json_null());
}

static uint32_t find_fullest(const struct study *study)
{
    const struct meter *meters = study->meters.items;
    uint32_t fullest = NO_METER;
    for (uint32_t i = 0; i < study->meters.count; i++)
        if (peak(study, i) > 0 &&
            (fullest == NO_METER || meters_compare(&meters[i], peak(study, i), &meters[fullest],
                                                   peak(study, fullest)) > 0))
            fullest = i;
    return fullest;
}

static void add_summary(json_t *answer, const char *prefix, const struct report *report,
                        const struct study *study)
{
    const struct meter *meters = study->meters.items;
    uint32_t fullest = find_fullest(study);
    json_t *row =
        fullest == NO_METER ? json_null() : load_at(report, &meters[fullest], peak(study, fullest));
    if (fullest != NO_METER && study->harms)
        put(row, "", "failure", cause_of(study, study->causes[fullest]));
    size_t over = 0;
    for (size_t i = 0; i < study->meters.count; i++)
        over += meters[i].capacity > 0 && is_more(peak(study, i), meters[i].capacity);
    put(answer, prefix, "fullest", row);
    put(answer, prefix, "over_capacity", json_integer((json_int_t)over));
    put(answer, prefix, "undelivered", amount(study->undelivered));
    if (study->harms)
        add_cut_off(answer, prefix, report, study);
}

static void add_undelivered(json_t *answer, const struct report *report)
{
    const struct study *study = report->now;
    const struct topology_router *routers = report->topology->routers;
    json_t *rows = json_array();
    for (size_t i = 0; i < MIN(study->undelivered_count, MAX_UNDELIVERED_LISTED); i++) {
        const struct demand *lost = &study->largest_undelivered[i];
        json_array_append_new(rows,
                              json_pack("{ss ss so}", "from", routers[lost->from].name, "to",
                                        routers[lost->to].name, "volume", amount(lost->volume)));
    }
    put(answer, "", "undelivered_count", json_integer((json_int_t)study->undelivered_count));
    put(answer, "", "undelivered_demands", rows);
}

static void note_capacities(json_t *notes, const struct study *study)
{
    size_t unknown = 0;
    double least = INFINITY;
    double most = 0;
    double fullest = 0;
    for (size_t i = 0; i < study->meters.count; i++) {
        double capacity = study->meters.items[i].capacity;
        unknown += capacity == 0;
        if (capacity > 0) {
            least = MIN(least, capacity);
            most = MAX(most, capacity);
            fullest = MAX(fullest, study->loads[i] / capacity);
        }
    }
    if (unknown && unknown == study->meters.count)
        json_array_append_new(notes, json_string("No link has a capacity, so loads have no "
                                                 "utilization."));
    else if (unknown)
        json_array_append_new(notes, json_sprintf("Directions of links without a capacity have no "
                                                  "utilization, and are ranked last: %zu in all.",
                                                  unknown));
    if (most > least * IMPLAUSIBLE_SPAN)
        json_array_append_new(notes, json_sprintf("Capacities run from %g to %g, and may be in "
                                                  "different units.",
                                                  least, most));
    /* A small demand is no mistake where both sides are known to be in bits. */
    bool both_in_bits = study->traffic.demands->in_bits && least >= IMPLAUSIBLE_SPAN;
    if (fullest > IMPLAUSIBLY_FULL || (fullest > 0 && fullest < IMPLAUSIBLY_EMPTY && !both_in_bits))
        json_array_append_new(notes, json_sprintf("The fullest link is at %.3g%%, so demands and "
                                                  "capacities may be in different units. A scale, "
                                                  "such as 1M for Mbit/s, converts the demands.",
                                                  100 * fullest));
}

static json_t *notes_on(const struct study *study)
{
    json_t *notes = json_copy(study->traffic.demands->notes);
    note_capacities(notes, study);
    if (study->traffic.free_arcs && !study->traffic.has_areas)
        json_array_append_new(notes,
                              json_string("Some links cost nothing. Where routers could loop "
                                          "over them, traffic crosses one only if that "
                                          "leaves it fewer links to go."));
    return notes;
}

static json_t *describe(const struct report *report)
{
    const struct study *now = report->now;
    const struct demands *demands = now->traffic.demands;
    json_t *answer = json_pack("{sI so ss?}", "demands", (json_int_t)demands->count, "total",
                               amount(now->total), "unit", demands->in_bits ? "bit/s" : NULL);
    add_summary(answer, "", report, now);
    if (report->before)
        add_summary(answer, "old_", report, report->before);
    add_undelivered(answer, report);
    add_links(answer, report);
    if (now->harms)
        add_failures(answer, report);
    put(answer, "", "notes", notes_on(now));
    return answer;
}

static json_t *answer_traffic(const struct model *model, const struct question *question,
                              bool with_failures, struct error *error)
{
    struct demands *saved = question->demands ? NULL : demands_of_plan(model->topology, error);
    const struct demands *demands = saved ? saved : question->demands;
    const struct model *models[2] = {model, question->before};
    struct study studies[2] = {0};
    bool studied = demands != NULL;
    for (size_t i = 0; studied && i < (question->before ? 2 : 1); i++) {
        studied = study_create(&studies[i], models[i], demands, error);
        if (studied && with_failures)
            studied =
                study_failures(&studies[i], question_outages(question), question->full_spf, error);
    }
    struct report report = {model->topology, &studies[0], question->before ? &studies[1] : NULL,
                            studied ? parallel_ranks(model->topology) : NULL,
                            question_limit(question, SIZE_MAX)};
    json_t *answer = studied ? describe(&report) : NULL;
    free(report.ranks);
    study_destroy(&studies[0]);
    study_destroy(&studies[1]);
    demands_free(saved);
    return answer;
}

json_t *answer_load(const struct model *model, const struct question *question, struct error *error)
{
    return answer_traffic(model, question, false, error);
}

json_t *answer_worst(const struct model *model, const struct question *question,
                     struct error *error)
{
    return answer_traffic(model, question, true, error);
}
