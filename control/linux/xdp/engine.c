#include "control/linux/xdp/xdp.h"

#include <errno.h>
#include <event2/event.h>
#include <libmnl/libmnl.h>
#include <string.h>
#include <unistd.h>

#include "bpf/losses.h"
#include "control/linux/xdp/attachment.h"
#include "control/linux/xdp/link.h"
#include "control/linux/xdp/strays.h"
#include "shared/base/log.h"
#include "shared/base/memory.h"
#include "shared/base/table.h"
#include "shared/config/config.h"
#include "shared/fib/writer.h"
#include "shared/nexthop/layout.h"
#include "shared/packet/subnet_watch.h"

/* Each link is looked at this often: nobody tells us of a change to its hook or its channels. */
static const struct timeval patrol_interval = {.tv_sec = 2};
static const struct timeval sample_interval = {.tv_usec = 200000};
static const struct timeval next_turn = {0};
/* Links that leave together share one search. */
static const struct timeval search_delay = {.tv_usec = 20 * MILLISECOND};
/* While the host is busy, a new link is looked at this often. */
static const struct timeval host_delay = {.tv_usec = 10 * MILLISECOND};

struct xdp_engine {
    struct xdp_site site;
    struct xdp_host host;
    const char *run_directory;
    struct table links;
    struct lesson_book book;
    struct losses *losses; /* NULL without tracing */
    uint64_t failures;     /* at the last sample */
    struct mnl_socket *feature_changes;
    struct event *feature_event;
    struct event *review_event;
    struct event *patrol_event;
    struct subnet_watch *subnets;
    struct event *sample_event;
    struct event *search_event;
};

static void save_book(struct xdp_engine *engine)
{
    struct error error;
    if (!lesson_book_save(&engine->book, engine->run_directory, &error))
        log_warning("%s", error.text);
}

static void review(struct xdp_engine *engine, struct xdp_link *link)
{
    link->due = false;
    xdp_link_review(&engine->site, link);
    if (lesson_book_enter(&engine->book, &link->record))
        save_book(engine);
}

/* Loading and attaching take tens of milliseconds, so each turn of the event loop does one link. */
static void on_review_due(evutil_socket_t unused, short what, void *context)
{
    (void)unused, (void)what;
    struct xdp_engine *engine = context;
    bool host_is_busy = engine->host.is_busy(engine->host.context), postponed = false;
    TABLE_FOREACH(struct xdp_link, link, &engine->links) {
        if (link->due && (link->reviewed || !host_is_busy)) {
            review(engine, link);
            event_add(engine->review_event, &next_turn);
            return;
        }
        postponed |= link->due;
    }
    if (postponed)
        event_add(engine->review_event, &host_delay);
}

/* An ifindex of 0 stands for every link. */
static void ask_for_review(struct xdp_engine *engine, unsigned ifindex)
{
    TABLE_FOREACH(struct xdp_link, link, &engine->links)
        link->due |= ifindex == 0 || ifindex == link->ifindex;
    event_add(engine->review_event, &next_turn);
}

static void on_patrol_due(evutil_socket_t unused, short what, void *context)
{
    (void)unused, (void)what;
    ask_for_review(context, 0);
}

static void detach_strays(const struct xdp_engine *engine)
{
    strays_detach(fib_tables_descriptor(engine->site.program.fib));
}

static void on_search_due(evutil_socket_t unused, short what, void *context)
{
    (void)unused, (void)what;
    detach_strays(context);
}

static void on_sample_due(evutil_socket_t unused, short what, void *context)
{
    (void)unused, (void)what;
    struct xdp_engine *engine = context;
    subnet_watch_refresh(engine->subnets);
    uint64_t failures = program_read_failures(&engine->site.program);
    if (failures == engine->failures)
        return;
    engine->failures = failures;
    TABLE_FOREACH(struct xdp_link, link, &engine->links) {
        if (xdp_link_weigh_failures(&engine->site, link, clock_now()))
            ask_for_review(engine, link->ifindex);
    }
}

/* A feature that has gone and come back since we last looked has changed too. */
static void on_features_changed(evutil_socket_t unused, short what, void *context)
{
    (void)unused, (void)what;
    struct xdp_engine *engine = context;
    for (unsigned ifindex; device_features_changed(engine->feature_changes, &ifindex);) {
        struct xdp_link *link = table_find(&engine->links, &ifindex);
        if (link)
            lessons_forget_refusal(&link->record, &link->suspicion);
        ask_for_review(engine, ifindex);
    }
}

static void watch_losses(struct xdp_engine *engine)
{
    engine->book.blindness.text[0] = '\0';
    engine->losses = losses_watch(&engine->site.program, &engine->book.blindness);
    if (!engine->losses)
        log_warning("%s, so a failed redirect counts as forwarded and causes no fallback",
                    engine->book.blindness.text);
    engine->failures = program_read_failures(&engine->site.program);
    save_book(engine);
}

struct xdp_engine *xdp_engine_start(struct event_base *events, struct fib *fib,
                                    const struct config_dataplane *settings,
                                    const char *run_directory, struct xdp_host host,
                                    struct error *error)
{
    struct xdp_engine *engine = xcalloc(1, sizeof(*engine));
    struct xdp_site *site = &engine->site;
    if (!program_load(&site->program, fib, run_directory, settings->punt_rate, error)) {
        free(engine);
        return NULL;
    }
    site->nexthops = fib_array(fib, NEXTHOP_ARRAY_RECORDS);
    site->wanted_mode = settings->xdp_mode;
    site->any_socket = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    engine->host = host;
    engine->run_directory = run_directory;
    engine->links = TABLE_OF(struct xdp_link, ifindex);
    lesson_book_load(&engine->book, run_directory);
    watch_losses(engine);
    engine->review_event = evtimer_new(events, on_review_due, engine);
    engine->search_event = evtimer_new(events, on_search_due, engine);
    engine->patrol_event = event_new(events, -1, EV_PERSIST, on_patrol_due, engine);
    event_add(engine->patrol_event, &patrol_interval);
    engine->subnets = subnet_watch_create(&site->program.maps.settings->subnets);
    engine->sample_event = event_new(events, -1, EV_PERSIST, on_sample_due, engine);
    event_add(engine->sample_event, &sample_interval);
    engine->feature_changes = device_features_watch();
    if (engine->feature_changes) {
        engine->feature_event = event_new(events, mnl_socket_get_fd(engine->feature_changes),
                                          EV_READ | EV_PERSIST, on_features_changed, engine);
        event_add(engine->feature_event, NULL);
    }
    return engine;
}

void xdp_engine_set_interface(struct xdp_engine *engine, unsigned ifindex)
{
    bool added;
    struct xdp_link *link = table_insert(&engine->links, &ifindex, &added);
    if (added) {
        link->record = lesson_book_find(&engine->book, ifindex);
        error_format(&link->problem, "the program is about to be attached");
    }
    ask_for_review(engine, ifindex);
}

bool xdp_engine_make_way_for_mtu(struct xdp_engine *engine, unsigned ifindex, uint32_t mtu,
                                 bool refused)
{
    struct xdp_link *link = table_find(&engine->links, &ifindex);
    if (!link || !xdp_link_make_way_for_mtu(&engine->site, link, mtu, refused))
        return false;
    ask_for_review(engine, ifindex);
    return true;
}

void xdp_engine_prepare_for_up(struct xdp_engine *engine, unsigned ifindex)
{
    struct xdp_link *link = table_find(&engine->links, &ifindex);
    struct device_facts facts;
    if (link && device_read_facts(engine->site.any_socket, ifindex, &facts) &&
        xdp_attaches_before_up(&facts))
        review(engine, link);
}

void xdp_engine_remove_interface(struct xdp_engine *engine, unsigned ifindex)
{
    if (!table_remove(&engine->links, &ifindex))
        return;
    attachment_clear(ifindex);
    if (lesson_book_enter(&engine->book, &(struct lesson_record){.ifindex = ifindex}))
        save_book(engine);
    if (!evtimer_pending(engine->search_event, NULL))
        event_add(engine->search_event, &search_delay);
}

static bool is_ours(void *context, unsigned ifindex)
{
    return table_find(context, &ifindex);
}

void xdp_engine_reconcile(struct xdp_engine *engine)
{
    unsigned detached;
    struct error error;
    if (!attachment_clear_others(is_ours, &engine->links, &detached, &error))
        log_warning("%s", error.text);
    event_add(engine->search_event, &search_delay);

    /* After an upgrade the settings may be new, and the first port to get our program must
     * already know what the others can send. */
    TABLE_FOREACH(struct xdp_link, link, &engine->links)
        xdp_link_publish_as_found(&engine->site, link);
}

enum xdp_mode xdp_engine_mode(const struct xdp_engine *engine, unsigned ifindex)
{
    const struct xdp_link *link = table_find(&engine->links, &ifindex);
    return link ? link->mode : XDP_MODE_NONE;
}

const char *xdp_engine_problem(const struct xdp_engine *engine, unsigned ifindex)
{
    const struct xdp_link *link = table_find(&engine->links, &ifindex);
    return link && link->problem.text[0] ? link->problem.text : NULL;
}

bool xdp_engine_counts_losses(const struct xdp_engine *engine)
{
    return engine->losses;
}

struct xdp_totals xdp_engine_totals(const struct xdp_engine *engine)
{
    struct program_counters counters = program_read_counters(&engine->site.program);
    struct xdp_totals totals;
    memcpy(totals.reasons, counters.reasons, sizeof(totals.reasons));
    memcpy(totals.over_budget, counters.over_budget, sizeof(totals.over_budget));
    return totals;
}

struct xdp_port_counters xdp_engine_port_counters(const struct xdp_engine *engine, unsigned ifindex)
{
    uint32_t port = nexthop_find_port(engine->site.nexthops, ifindex);
    struct port_traffic sums = program_read_traffic(&engine->site.program, port);
    return (struct xdp_port_counters){sums.rx_packets, sums.rx_bytes, sums.tx_packets,
                                      sums.tx_bytes};
}

uint64_t xdp_engine_port_unsent(const struct xdp_engine *engine, unsigned ifindex)
{
    uint32_t port = nexthop_find_port(engine->site.nexthops, ifindex);
    if (!port)
        return 0;
    struct port_traffic sums = program_read_raw_traffic(&engine->site.program, port);
    return port_unsent(&sums);
}

void xdp_engine_stop(struct xdp_engine *engine, enum xdp_parting parting)
{
    if (parting == XDP_DETACH) {
        TABLE_FOREACH(struct xdp_link, link, &engine->links)
            attachment_clear(link->ifindex);
        detach_strays(engine);
        lesson_book_discard(engine->run_directory);
    }
    losses_close(engine->losses);
    lesson_book_free(&engine->book);
    if (engine->feature_changes) {
        event_free(engine->feature_event);
        mnl_socket_close(engine->feature_changes);
    }
    event_free(engine->search_event);
    event_free(engine->sample_event);
    subnet_watch_destroy(engine->subnets);
    event_free(engine->patrol_event);
    event_free(engine->review_event);
    close(engine->site.any_socket);
    table_clear(&engine->links);
    program_close(&engine->site.program);
    free(engine);
}
