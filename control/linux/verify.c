/* Reads Linux's routes into a second table, and compares prefix by prefix: that table with the
 * cache, our routes with it, and what the FIB answers with what it should.
 *
 * Work that is merely under way is no difference, so each step first waits for it to end. */
#include "control/linux/layers.h"
#include "control/linux/netlink/route_listing.h"
#include "shared/base/memory.h"

#include <event2/event.h>
#include <string.h>

#define PATIENCE (10 * SECOND)
#define MAX_READINGS 4
#define MAX_AT_ONCE 4 /* each holds a copy of the table */

enum stage {
    STAGE_WAITING, /* for the layers to settle, and to be rid of any earlier reading */
    STAGE_READING,
    STAGE_COMPARING,
    STAGE_ENDED /* and being freed, a slice at a time */
};

struct kernel_verify {
    LIST_ENTRY(kernel_verify) list;
    struct kernel *kernel;
    struct route_listing *listing;
    enum stage stage;
    struct path_lists lists;
    struct route_table reading; /* emptied as it is compared */
    struct table changed;
    struct kernel_cursor cursor;
    size_t checked;

    usec_t waited, waiting_since;
    unsigned readings;
    uint64_t resyncs; /* the reader's count when the reading began */
    bool interrupted;
};

/* A prefix that changes during a verification cannot be compared with the earlier reading. */
static void note_change(struct verifications *verifications, const struct ip_prefix *prefix)
{
    struct kernel_verify *verify;
    LIST_FOREACH(verify, &verifications->list, list) {
        table_insert(&verify->changed, prefix, NULL);
        verify->interrupted |= verify->stage == STAGE_READING && prefix->address.family == IP_V6;
    }
}

static void on_route_added(void *context, const struct kernel_route *route)
{
    note_change(context, &route->prefix);
}

static bool on_route_deleted(void *context, const struct kernel_route *route)
{
    note_change(context, &route->prefix);
    return false;
}

void verifications_init(struct verifications *verifications, struct cache *cache)
{
    verifications->listener = (struct cache_listener){
        .context = verifications, .route_added = on_route_added, .route_deleted = on_route_deleted};
    cache_subscribe(cache, &verifications->listener);
}

struct kernel_verify *kernel_verify_begin(struct kernel *kernel, struct error *error)
{
    size_t running = 0;
    struct kernel_verify *verify;
    LIST_FOREACH(verify, &kernel->verifications.list, list)
        running += verify->stage != STAGE_ENDED;
    if (running >= MAX_AT_ONCE) {
        error_format(error, "%d verifications are running already; try again soon", MAX_AT_ONCE);
        return NULL;
    }
    struct route_listing *listing = route_listing_open(error);
    if (!listing)
        return NULL;
    verify = xcalloc(1, sizeof *verify);
    verify->kernel = kernel;
    route_table_init(&verify->reading, kernel->cache.main.id, &verify->lists);
    sync_resurvey(kernel->sync);
    event_active(kernel->work, EV_TIMEOUT, 0);
    verify->listing = listing;
    verify->changed = (struct table){.key_size = sizeof(struct ip_prefix),
                                     .entry_size = sizeof(struct ip_prefix)};
    LIST_INSERT_HEAD(&kernel->verifications.list, verify, list);
    return verify;
}

void kernel_verify_end(struct kernel_verify *verify)
{
    route_table_end_dump(&verify->reading);
    verify->stage = STAGE_ENDED;
    event_active(verify->kernel->work, EV_TIMEOUT, 0);
}

static void drop_first(struct route_table *table, struct prefix_node *node)
{
    while (node->routes)
        route_table_remove(table, node, node->routes);
    route_table_discard(table, node);
}

/* Returns whether the table is empty. */
static bool empty_table(struct route_table *table, usec_t deadline)
{
    struct prefix_node *first;
    while ((first = route_table_from(table, &(struct ip_prefix){0}))) {
        drop_first(table, first);
        if (clock_now() > deadline)
            return false;
    }
    return true;
}

bool verifications_free_ended(struct verifications *verifications, usec_t deadline)
{
    struct kernel_verify *verify;
    struct kernel_verify *next;
    for (verify = LIST_FIRST(&verifications->list); verify; verify = next) {
        next = LIST_NEXT(verify, list);
        if (verify->stage != STAGE_ENDED)
            continue;
        if (!empty_table(&verify->reading, deadline) ||
            !route_listing_abandon(verify->listing, deadline))
            return true;
        route_listing_close(verify->listing);
        LIST_REMOVE(verify, list);
        table_clear(&verify->changed);
        free(verify);
    }
    return false;
}

size_t kernel_verify_checked(const struct kernel_verify *verify)
{
    return verify->checked;
}

static bool same_route(const struct cached_route *a, const struct cached_route *b)
{
    const struct path_list_key *key = &a->list->key;
    if (a->metric != b->metric || a->local_table != b->local_table ||
        memcmp(key, &b->list->key, sizeof *key) != 0)
        return false;
    /* Each path of an IPv6 route has a protocol of its own. */
    return (a->protocol == b->protocol || path_list_family(a->list) == IP_V6) &&
           memcmp(a->list->paths, b->list->paths, key->path_count * sizeof *a->list->paths) == 0;
}

static bool holds(const struct prefix_node *node, const struct cached_route *wanted)
{
    for (const struct cached_route *route = node ? node->routes : NULL; route;
         route = route->next) {
        if (same_route(route, wanted))
            return true;
    }
    return false;
}

static const char *compare_routes(const struct prefix_node *ours, const struct prefix_node *read)
{
    for (const struct cached_route *route = read ? read->routes : NULL; route;
         route = route->next) {
        if (!holds(ours, route))
            return "the kernel has a route that the routing table lacks";
    }
    for (const struct cached_route *route = ours ? ours->routes : NULL; route;
         route = route->next) {
        if (!holds(read, route) && !prefix_may_hide(ours, route))
            return "the routing table has a route that the kernel lacks";
    }
    return NULL;
}

static void compare_prefix(struct kernel_verify *verify, const struct ip_prefix *prefix,
                           uint16_t *checked, json_t *differences)
{
    const struct kernel *kernel = verify->kernel;
    const struct prefix_node *ours = route_table_find(&kernel->cache.main, prefix);
    const struct prefix_node *read = route_table_find(&verify->reading, prefix);
    const char *problem = NULL;
    if (!table_find(&verify->changed, prefix)) {
        problem = compare_routes(ours, read);
        if (!problem)
            problem = writer_verify(kernel->writer, kernel->cache.main.id, prefix, read);
    }
    if (!problem && sync_fib(kernel->sync))
        problem = sync_check(kernel->sync, prefix, checked);
    if (problem)
        json_array_append_new(
            differences,
            json_pack("{ssss}", "prefix", ip_prefix_text(prefix).text, "problem", problem));
    verify->checked++;
}

/* Returns whether more is left. */
static bool compare(struct kernel_verify *verify, usec_t deadline, json_t *differences)
{
    uint16_t checked = 0;
    do {
        struct prefix_node *first = route_table_from(&verify->reading, &(struct ip_prefix){0});
        if (first && verify->cursor.started &&
            ip_prefix_compare(&first->prefix, &verify->cursor.last) <= 0) {
            drop_first(&verify->reading, first);
            continue;
        }
        bool more = kernel_advance(verify->kernel, &verify->cursor);
        if (!more && !first)
            return false;
        if (!more || (first && ip_prefix_compare(&first->prefix, &verify->cursor.last) < 0))
            verify->cursor = (struct kernel_cursor){.started = true, .last = first->prefix};
        compare_prefix(verify, &verify->cursor.last, &checked, differences);
    } while (clock_now() < deadline);
    return true;
}

static void take_dumped(void *table, const struct nlmsghdr *message)
{
    struct kernel_route route;
    if (decode_route(message, &route))
        route_table_dumped(table, &route);
}

static void begin_reading(struct kernel_verify *verify)
{
    route_table_begin_dump(&verify->reading);
    verify->readings++;
    verify->resyncs = reader_statistics(verify->kernel->reader).resyncs;
    verify->interrupted = false;
    route_listing_begin(verify->listing, true);
    verify->stage = STAGE_READING;
}

static void read_routes(struct kernel_verify *verify, usec_t deadline)
{
    enum netlink_status status;
    do {
        route_table_begin_part(&verify->reading);
        status = route_listing_next(verify->listing, deadline, take_dumped, &verify->reading);
    } while (status == NETLINK_MORE && clock_now() < deadline);
    if (status == NETLINK_MORE)
        return;
    reader_read_routes(verify->kernel->reader, deadline + CACHE_SLICE);
    route_table_end_dump(&verify->reading);
    verify->interrupted |= status == NETLINK_LOST;
    verify->stage = STAGE_COMPARING;
}

static bool may_proceed(struct kernel_verify *verify, usec_t now)
{
    struct kernel *kernel = verify->kernel;
    bool settled = reader_read_routes(kernel->reader, now + CACHE_SLICE) && !kernel_busy(kernel);
    if (verify->waiting_since)
        verify->waited += now - verify->waiting_since;
    verify->waiting_since = settled ? 0 : now;
    return settled || verify->waited > PATIENCE;
}

bool kernel_verify_step(struct kernel_verify *verify, json_t *differences)
{
    usec_t now = clock_now();
    if (verify->stage == STAGE_READING) {
        read_routes(verify, now + CACHE_SLICE);
        return true;
    }
    if (!may_proceed(verify, now))
        return true;
    /* A resync follows whatever Linux changes silently, which makes our reading old too. */
    bool old =
        verify->interrupted || verify->resyncs != reader_statistics(verify->kernel->reader).resyncs;
    if (old && verify->readings < MAX_READINGS)
        verify->stage = STAGE_WAITING;
    usec_t deadline = clock_now() + CACHE_SLICE;
    if (verify->stage == STAGE_COMPARING)
        return compare(verify, deadline, differences);
    if (empty_table(&verify->reading, deadline))
        begin_reading(verify);
    return true;
}
