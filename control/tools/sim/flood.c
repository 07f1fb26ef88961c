/* Flooding, played by one instance of the real protocol for each router on a virtual clock. */
#include "control/router/isis/codec/pdu.h"
#include "control/tools/sim/flood_outcome.h"
#include "control/tools/sim/listing.h"
#include "control/tools/sim/parallel.h"
#include "control/tools/sim/question.h"
#include "shared/base/log.h"
#include "shared/base/memory.h"

#include <string.h>
#include <sys/param.h>

/* Where every router holds every LSP, the work grows with the square of the network. So in a large
 * one, a single router's flood is played without the LSPs of the others. */
#define MAX_ROUTERS_FOR_COLD_START 1500
#define MAX_ROUTERS_FULLY_SYNCHRONIZED 100
#define MAX_FLOOD_ROUTERS 20000
#define USUAL_EVENTS 20000
/* Longer than any back-off or retransmission, so that nothing is still to come. */
#define QUIET (6 * SECOND)
#define TIME_LIMIT (600 * SECOND)

#define MAX_FLOOD_LINKS 40000
/* Every LSP crosses every link, and a router looks at each of its links whenever it runs. */
#define MAX_ROUTERS_TIMES_LINKS 7000000
#define MAX_DEGREE 5000
/* What loss makes of a flood cannot be told beforehand, so the work is also counted as it goes. */
#define MAX_FRAMES 20000000
#define MAX_BYTES ((size_t)900 << 20)
#define FRAMES_PER_CHECK 8192
#define EVENT_BYTES 1000

/* The newest version of an LSP that has reached each router. */
struct holding {
    isis_id lsp;
    uint32_t *sequences;
};

struct recorder {
    const struct model *model;
    struct network *network;
    uint32_t origin; /* NO_ROUTER for a cold start */
    bool alone;      /* only the origin's LSP crosses the links */
    bool recording;
    usec_t start;
    usec_t last_news; /* when the last router learnt something */
    /* Up to the last LSP or PSNP. Only periodic CSNPs follow, which are no part of the flood. */
    size_t flood_frames;
    usec_t flood_end;
    struct table holdings;
    json_t *events;
    json_t *copies_listed; /* the events of the LSPs that their links did not lose */
    size_t limit;
    size_t frames, copies, arrivals, news, duplicates, acknowledgements;
    size_t work;          /* in frames of any kind */
    size_t address_space; /* that the process may grow to */
    bool abandoned;
    struct flood_outcome outcome;
    struct progress progress;
};

static json_t *milliseconds(usec_t time)
{
    return cost_json((cost_sum_t)time * (COST_ONE / MILLISECOND));
}

static struct holding *holding_of(struct recorder *recorder, isis_id lsp)
{
    struct holding *holding = table_insert(&recorder->holdings, &lsp, NULL);
    if (!holding->sequences)
        holding->sequences = xcalloc(recorder->model->topology->router_count, sizeof(uint32_t));
    return holding;
}

/* What the routers had before is no news, if loss makes them send it again. */
static void note_holdings(struct recorder *recorder)
{
    for (uint32_t router = 0; router < recorder->model->topology->router_count; router++) {
        const struct isis *isis = network_isis(recorder->network, router);
        struct isis_lsp_summary lsp;
        for (isis_id from = 0; isis && isis_lsp_at_or_after(isis, ISIS_L2, from, &lsp);
             from = lsp.id + 1)
            if (!recorder->alone || network_router_of(lsp.id) == recorder->origin)
                holding_of(recorder, lsp.id)->sequences[router] = lsp.sequence;
    }
}

static bool holds(const struct recorder *recorder, uint32_t router, const struct isis_summary *lsp)
{
    struct isis_lsp_summary held;
    return isis_lsp_at_or_after(network_isis(recorder->network, router), ISIS_L2, lsp->id, &held) &&
           held.id == lsp->id && held.sequence >= lsp->sequence;
}

static const char *count_copy(struct recorder *recorder, uint32_t router,
                              const struct isis_summary *lsp)
{
    struct holding *holding = holding_of(recorder, lsp->id);
    if (lsp->sequence <= holding->sequences[router] || network_router_of(lsp->id) == router) {
        recorder->duplicates++;
        return "duplicate";
    }
    /* A router ignores what comes over an adjacency that has failed at its end. */
    if (!holds(recorder, router, lsp))
        return "lost";
    holding->sequences[router] = lsp->sequence;
    recorder->last_news = network_now(recorder->network);
    recorder->news++;
    return "new";
}

/* All links have the same delay, so copies arrive in the order in which they were sent. */
static void record_arrival(void *context, uint32_t router, const uint8_t *pdu)
{
    struct recorder *recorder = context;
    if (!recorder->recording)
        return;
    struct wire_reader reader = wire_reader(pdu + LSP_LIFETIME_AT, ISIS_SUMMARY_SIZE);
    struct isis_summary lsp = isis_summary_read(&reader);
    const char *outcome = count_copy(recorder, router, &lsp);
    json_t *event = json_array_get(recorder->copies_listed, recorder->arrivals++);
    if (event)
        json_object_set_new(event, "outcome", json_string(outcome));
}

static void record_frame(void *context, const struct network_frame *frame)
{
    static const char *const kinds[PDU_KINDS] = {
        [PDU_LSP] = "LSP", [PDU_CSNP] = "CSNP", [PDU_PSNP] = "PSNP"};

    struct recorder *recorder = context;
    struct isis_pdu pdu;
    if (!recorder->recording ||
        isis_frame_decode(frame->bytes, frame->length, &pdu) != ISIS_ACCEPTED ||
        !kinds[pdu.header.kind])
        return;
    bool is_lsp = pdu.header.kind == PDU_LSP;
    /* A copy counts as lost until it has arrived. */
    const char *outcome = frame->lost || is_lsp ? "lost" : "received";
    recorder->copies += is_lsp;
    recorder->acknowledgements += pdu.header.kind == PDU_PSNP;
    if (pdu.header.kind != PDU_CSNP) {
        recorder->flood_frames = recorder->frames + 1;
        recorder->flood_end = frame->arrives;
    }
    if (recorder->frames++ >= recorder->limit)
        return;

    const struct model *model = recorder->model;
    json_array_append_new(
        recorder->events,
        json_pack("{so so so ss so* ss}", "time_ms", milliseconds(frame->sent - recorder->start),
                  "from", model_name(model, frame->from), "to", model_name(model, frame->to), "pdu",
                  kinds[pdu.header.kind], "origin",
                  is_lsp ? model_name(model, network_router_of(pdu.header.lsp.id)) : NULL,
                  "outcome", outcome));
    if (is_lsp && !frame->lost)
        json_array_append(recorder->copies_listed,
                          json_array_get(recorder->events, json_array_size(recorder->events) - 1));
}

static void count_work(struct recorder *recorder)
{
    if (++recorder->work % FRAMES_PER_CHECK)
        return;
    if (recorder->work > MAX_FRAMES || listing_address_space() > recorder->address_space) {
        recorder->abandoned = true;
        network_halt(recorder->network);
    }
    const struct topology *topology = recorder->model->topology;
    size_t count = topology->router_count;
    /* From cold, each router learns of every other. */
    if (recorder->origin == NO_ROUTER)
        progress_report(&recorder->progress, MIN(recorder->news, count * count), count * count + 1);
    else
        progress_report(&recorder->progress, MIN(recorder->work, 40 * topology->link_count),
                        40 * topology->link_count + 1);
}

static bool is_beside_the_point(void *context, const uint8_t *bytes, size_t length)
{
    struct recorder *recorder = context;
    struct isis_pdu pdu;
    count_work(recorder);
    return recorder->abandoned ||
           (recorder->alone && isis_frame_decode(bytes, length, &pdu) == ISIS_ACCEPTED &&
            (pdu.header.kind == PDU_CSNP ||
             (pdu.header.kind == PDU_LSP &&
              network_router_of(pdu.header.lsp.id) != recorder->origin)));
}

/* Costs play no part in flooding, so every metric is 1. */
static void build_network(const struct topology *topology, struct network *network)
{
    network_flood_only(network);
    for (size_t i = 0; i < topology->router_count; i++)
        network_add_router(network);
    for (size_t i = 0; i < topology->link_count; i++) {
        const struct topology_link *link = &topology->links[i];
        if (flood_crosses(topology, link))
            network_add_link(network, (struct network_end){link->ends[0], 1},
                             (struct network_end){link->ends[1], 1});
    }
}

static void start_recording(struct recorder *recorder, uint32_t loss)
{
    const struct topology *topology = recorder->model->topology;
    uint32_t link = 0;
    for (size_t i = 0; i < topology->link_count; i++)
        if (flood_crosses(topology, &topology->links[i]))
            network_set_faults(recorder->network, link++,
                               (struct network_faults){.loss = loss, .delay = MILLISECOND});
    recorder->recording = true;
    recorder->start = recorder->last_news = recorder->flood_end = network_now(recorder->network);
}

/* Gives whether the network came to rest before the limit. */
static bool settle(struct recorder *recorder, usec_t limit)
{
    struct network *network = recorder->network;
    if (!recorder->alone)
        return network_settle(network, QUIET, limit) != NEVER && !recorder->abandoned;
    /* The LSPs that are withheld are never acknowledged, so only silence marks the end. */
    do
        network_run_until(network, network_now(network) + QUIET / 100);
    while (!recorder->abandoned &&
           network_now(network) < earlier(recorder->flood_end + QUIET, limit));
    return !recorder->abandoned && network_now(network) < limit;
}

/* Silence is not the end while loss may be keeping an adjacency down. */
static enum flood_end run_flooding(struct recorder *recorder, uint32_t loss)
{
    struct flood_outcome *outcome = &recorder->outcome;
    usec_t limit = network_now(recorder->network) + TIME_LIMIT;
    for (;;) {
        bool at_rest = settle(recorder, limit);
        flood_outcome_update(outcome, recorder->model->topology, recorder->network);
        if (!at_rest)
            return recorder->abandoned ? FLOOD_ABANDONED : FLOOD_OUT_OF_TIME;
        if (!loss || outcome->reached == outcome->reachable || outcome->full_router != NO_ROUTER)
            return FLOOD_CAME_TO_REST;
    }
}

static enum flood_end play(struct recorder *recorder, uint32_t loss)
{
    const struct topology *topology = recorder->model->topology;
    struct network *network = recorder->network;
    if (recorder->origin == NO_ROUTER)
        start_recording(recorder, loss);
    for (uint32_t router = 0; router < topology->router_count; router++) {
        if (!topology->routers[router].down)
            network_start_router(network, router);
        if (router != recorder->origin)
            network_drop_interfaces(network, router);
    }
    if (recorder->origin == NO_ROUTER)
        return run_flooding(recorder, loss);

    settle(recorder, TIME_LIMIT);
    note_holdings(recorder);
    start_recording(recorder, loss);
    struct config *config = network_config(network, recorder->origin);
    snprintf(config->hostname, sizeof(config->hostname), FLOOD_NEW_HOSTNAME);
    network_reconfigure(network, recorder->origin);
    return run_flooding(recorder, loss);
}

static bool check_degrees(const struct topology *topology, size_t *links, struct error *error)
{
    uint32_t *degrees = xcalloc(topology->router_count, sizeof(*degrees)), hub = 0;
    for (size_t i = 0; i < topology->link_count; i++) {
        const struct topology_link *link = &topology->links[i];
        for (int end = 0; end < 2 && flood_crosses(topology, link); end++)
            if (++degrees[link->ends[end]] > degrees[hub])
                hub = link->ends[end];
        *links += flood_crosses(topology, link);
    }
    uint32_t most = degrees[hub];
    free(degrees);
    return most <= MAX_DEGREE ||
           error_set(error, "a flood is limited to %d links at one router, and \"%s\" has %u",
                     MAX_DEGREE, topology->routers[hub].name, most);
}

static bool check_size(const struct recorder *recorder, struct error *error)
{
    const struct topology *topology = recorder->model->topology;
    size_t count = topology->router_count, links = 0;
    if (count > (recorder->origin == NO_ROUTER ? MAX_ROUTERS_FOR_COLD_START : MAX_FLOOD_ROUTERS))
        return error_set(error,
                         "a flood runs the whole protocol for every router, and is limited to %d "
                         "of them, or %d from a cold start; this network has %zu",
                         MAX_FLOOD_ROUTERS, MAX_ROUTERS_FOR_COLD_START, count);
    if (!check_degrees(topology, &links, error))
        return false;
    if (links > MAX_FLOOD_LINKS)
        return error_set(error, "a flood is limited to %d links; this network has %zu",
                         MAX_FLOOD_LINKS, links);
    if (!recorder->alone && count * links > MAX_ROUTERS_TIMES_LINKS)
        return error_set(error,
                         "every router's LSP crosses every link, so a flood of %zu routers is "
                         "limited to %zu links; this network has %zu",
                         count, MAX_ROUTERS_TIMES_LINKS / count, links);
    return true;
}

static json_t *describe(struct recorder *recorder, enum flood_end end, uint32_t loss)
{
    while (json_array_size(recorder->events) > recorder->flood_frames)
        json_array_remove(recorder->events, json_array_size(recorder->events) - 1);
    bool converged =
        end == FLOOD_CAME_TO_REST && recorder->outcome.reached == recorder->outcome.reachable;
    json_t *answer = json_pack(
        "{so so sI sI sI sI sI sI so so}", "router",
        recorder->origin == NO_ROUTER ? json_null() : model_name(recorder->model, recorder->origin),
        "events", recorder->events, "count", (json_int_t)recorder->flood_frames, "copies",
        (json_int_t)recorder->copies, "new", (json_int_t)recorder->news, "duplicates",
        (json_int_t)recorder->duplicates, "lost",
        (json_int_t)(recorder->copies - recorder->news - recorder->duplicates), "acknowledgements",
        (json_int_t)recorder->acknowledgements, "converged_ms",
        converged ? milliseconds(recorder->last_news - recorder->start) : json_null(), "quiet_ms",
        converged ? milliseconds(recorder->flood_end - recorder->start) : json_null());
    flood_outcome_describe(&recorder->outcome, recorder->model, recorder->network, end,
                           (double)(network_now(recorder->network) - recorder->start) / SECOND,
                           (double)loss / LOSS_PER_PERCENT, answer);
    return answer;
}

json_t *answer_flood(const struct model *model, const struct question *question,
                     struct error *error)
{
    uint32_t origin = question->routers[0];
    struct recorder recorder = {
        .model = model,
        .origin = origin,
        .alone =
            origin != NO_ROUTER && model->topology->router_count > MAX_ROUTERS_FULLY_SYNCHRONIZED,
        .holdings = TABLE_OF(struct holding, lsp),
        .limit =
            MIN(question_limit(question, USUAL_EVENTS), listing_room(MAX_BYTES) / 3 / EVENT_BYTES),
        .address_space = listing_address_space() + listing_room(MAX_BYTES) / 5 * 6,
        .progress = progress_start("Running the routers")};
    if (!check_size(&recorder, error))
        return NULL;
    /* What the routers would log is in the answer. */
    log_set_level(LOG_LEVEL_ERROR);
    struct network_observer observer = {.context = &recorder,
                                        .withholds = is_beside_the_point,
                                        .frame = record_frame,
                                        .lsp_arrived = record_arrival};
    recorder.network = network_create(question->seed, &observer);
    recorder.events = json_array();
    recorder.copies_listed = json_array();
    recorder.outcome = flood_outcome_start(model->topology, origin);
    build_network(model->topology, recorder.network);
    enum flood_end end = play(&recorder, question->loss);
    progress_finish(&recorder.progress);
    json_t *answer = describe(&recorder, end, question->loss);

    recorder.recording = false;
    network_destroy(recorder.network);
    TABLE_FOREACH(struct holding, holding, &recorder.holdings)
        free(holding->sequences);
    table_clear(&recorder.holdings);
    json_decref(recorder.copies_listed);
    flood_outcome_destroy(&recorder.outcome);
    return answer;
}
