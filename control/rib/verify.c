/* Reads the kernel's routes into a second mirror, and compares prefix by prefix: the two mirrors,
 * our routes with the kernel's, and what the FIB answers with what it should.
 *
 * Work that is merely under way is no difference, so each step first waits for the RIB to settle.
 */
#include "control/rib/compare.h"
#include "control/rib/state.h"

#define PATIENCE (10 * SECOND)
#define MAX_READINGS 4
#define MAX_AT_ONCE 4 /* each holds a copy of the table */

enum stage {
    STAGE_WAITING, /* for the RIB to settle, and to be rid of any earlier reading */
    STAGE_READING,
    STAGE_COMPARING,
    STAGE_ENDED /* and being freed, a slice at a time */
};

struct rib_verify {
    LIST_ENTRY(rib_verify) list;
    struct rib *rib;
    struct route_listing *listing;
    enum stage stage;
    struct mirror kernel; /* emptied as it is compared */
    struct table changed;
    struct rib_cursor cursor;
    size_t checked;

    usec_t waited, waiting_since;
    unsigned readings;
    uint64_t resyncs; /* the RIB's count when the reading began */
    bool disturbed;
};

void verify_note_change(struct rib *rib, const struct ip_prefix *prefix)
{
    struct rib_verify *verify;
    LIST_FOREACH(verify, &rib->verifications, list) {
        table_insert(&verify->changed, prefix, NULL);
        verify->disturbed |= verify->stage == STAGE_READING && prefix->address.family == IP_V6;
    }
}

struct rib_verify *rib_verify_begin(struct rib *rib, struct error *error)
{
    size_t running = 0;
    struct rib_verify *verify;
    LIST_FOREACH(verify, &rib->verifications, list)
        running += verify->stage != STAGE_ENDED;
    if (running >= MAX_AT_ONCE) {
        error_format(error, "%d verifications are running already; try again soon", MAX_AT_ONCE);
        return NULL;
    }
    struct route_listing *listing = route_listing_open(error);
    if (!listing)
        return NULL;
    verify = xcalloc(1, sizeof *verify);
    verify->rib = rib;
    fallback_reread(rib);
    forwarding_read_settings(rib);
    verify->listing = listing;
    verify->changed = (struct table){.key_size = sizeof(struct ip_prefix),
                                     .entry_size = sizeof(struct ip_prefix)};
    LIST_INSERT_HEAD(&rib->verifications, verify, list);
    return verify;
}

void rib_verify_end(struct rib_verify *verify)
{
    mirror_end_dump(&verify->kernel);
    verify->stage = STAGE_ENDED;
    rib_wake(verify->rib);
}

static void drop_first(struct mirror *mirror, struct prefix_node *node)
{
    while (node->routes)
        mirror_remove(mirror, node, node->routes);
    mirror_discard(mirror, node);
}

/* Returns whether the mirror is empty. */
static bool empty_mirror(struct mirror *mirror, usec_t deadline)
{
    struct prefix_node *first;
    while ((first = mirror_from(mirror, &(struct ip_prefix){0}))) {
        drop_first(mirror, first);
        if (clock_now() > deadline)
            return false;
    }
    return true;
}

bool verify_work(struct rib *rib, usec_t deadline)
{
    struct rib_verify *verify;
    struct rib_verify *next;
    LIST_FOREACH_SAFE(verify, &rib->verifications, list, next) {
        if (verify->stage != STAGE_ENDED)
            continue;
        if (!empty_mirror(&verify->kernel, deadline) ||
            !route_listing_abandon(verify->listing, deadline))
            return true;
        route_listing_close(verify->listing);
        LIST_REMOVE(verify, list);
        table_clear(&verify->changed);
        free(verify);
    }
    return false;
}

size_t rib_verify_checked(const struct rib_verify *verify)
{
    return verify->checked;
}

static void compare_prefix(struct rib_verify *verify, const struct ip_prefix *prefix,
                           const struct target **checked, json_t *differences)
{
    const struct rib *rib = verify->rib;
    const struct prefix_node *ours = mirror_find(&rib->mirror, prefix);
    const struct prefix_node *kernel = mirror_find(&verify->kernel, prefix);
    const char *problem = NULL;
    if (!table_find(&verify->changed, prefix)) {
        problem = compare_mirrors(ours, kernel);
        if (!problem)
            problem = compare_own(rib, prefix, kernel);
    }
    if (!problem && rib->fib)
        problem = compare_fib(rib, prefix, ours, checked);
    if (problem)
        json_array_append_new(
            differences,
            json_pack("{ssss}", "prefix", ip_prefix_text(prefix).text, "problem", problem));
    verify->checked++;
}

/* Returns whether more is left. */
static bool compare(struct rib_verify *verify, usec_t deadline, json_t *differences)
{
    const struct target *checked = NULL;
    do {
        struct prefix_node *first = mirror_from(&verify->kernel, &(struct ip_prefix){0});
        if (first && verify->cursor.started &&
            ip_prefix_compare(&first->prefix, &verify->cursor.last) <= 0) {
            drop_first(&verify->kernel, first);
            continue;
        }
        bool more = rib_advance(verify->rib, &verify->cursor);
        if (!more && !first)
            return false;
        if (!more || (first && ip_prefix_compare(&first->prefix, &verify->cursor.last) < 0))
            verify->cursor = (struct rib_cursor){.started = true, .last = first->prefix};
        compare_prefix(verify, &verify->cursor.last, &checked, differences);
    } while (clock_now() < deadline);
    return true;
}

static void take_dumped(void *mirror, const struct nlmsghdr *message)
{
    struct kernel_route route;
    if (decode_route(message, &route))
        mirror_dumped(mirror, &route);
}

static void begin_reading(struct rib_verify *verify)
{
    mirror_begin_dump(&verify->kernel);
    verify->readings++;
    verify->resyncs = verify->rib->statistics.resyncs;
    verify->disturbed = false;
    route_listing_begin(verify->listing, true);
    verify->stage = STAGE_READING;
}

static void read_kernel(struct rib_verify *verify, usec_t deadline)
{
    enum netlink_status status;
    do {
        mirror_begin_part(&verify->kernel);
        status = route_listing_next(verify->listing, deadline, take_dumped, &verify->kernel);
    } while (status == NETLINK_MORE && clock_now() < deadline);
    if (status == NETLINK_MORE)
        return;
    events_read_routes(verify->rib, deadline + RIB_SLICE);
    mirror_end_dump(&verify->kernel);
    verify->disturbed |= status == NETLINK_LOST;
    verify->stage = STAGE_COMPARING;
}

static bool may_proceed(struct rib_verify *verify, usec_t now)
{
    struct rib *rib = verify->rib;
    bool settled = events_read_routes(rib, now + RIB_SLICE) && !rib_busy(rib);
    if (verify->waiting_since)
        verify->waited += now - verify->waiting_since;
    verify->waiting_since = settled ? 0 : now;
    if (!settled)
        rib_work(rib);
    return settled || verify->waited > PATIENCE;
}

bool rib_verify_step(struct rib_verify *verify, json_t *differences)
{
    usec_t now = clock_now();
    if (verify->stage == STAGE_READING) {
        read_kernel(verify, now + RIB_SLICE);
        return true;
    }
    if (!may_proceed(verify, now))
        return true;
    /* A resync follows whatever Linux changes silently, which makes our reading old too. */
    bool old = verify->disturbed || verify->resyncs != verify->rib->statistics.resyncs;
    if (old && verify->readings < MAX_READINGS)
        verify->stage = STAGE_WAITING;
    usec_t deadline = clock_now() + RIB_SLICE;
    if (verify->stage == STAGE_COMPARING)
        return compare(verify, deadline, differences);
    if (empty_mirror(&verify->kernel, deadline))
        begin_reading(verify);
    return true;
}
