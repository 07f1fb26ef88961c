#include "control/linux/cache/reader.h"

#include <errno.h>
#include <event2/event.h>
#include <string.h>

#include "shared/base/memory.h"

#define LOAD_ATTEMPTS 20
#define CARRIER_POLL_INTERVAL MILLISECOND

void reader_poll_carrier(struct reader *reader)
{
    if (queries_poll_carrier(&reader->queries))
        event_add(reader->carrier_timer, &(struct timeval){.tv_usec = CARRIER_POLL_INTERVAL});
}

static void on_carrier_timer(evutil_socket_t descriptor, short what, void *reader)
{
    (void)descriptor;
    (void)what;
    reader_poll_carrier(reader);
}

struct reader *reader_open(struct event_base *base, struct cache *cache, bool with_ipsec,
                           struct error *error)
{
    struct reader *reader = xcalloc(1, sizeof *reader);
    reader->cache = cache;
    reader->carrier_timer = evtimer_new(base, on_carrier_timer, reader);
    reader->resync = (struct resync){.cache = cache, .notifications = &reader->notifications};
    if (queries_open(&reader->queries, cache, error) &&
        notifications_open(&reader->notifications, base, &reader->queries, with_ipsec, error))
        reader->resync.listing = route_listing_open(error);
    if (reader->resync.listing)
        return reader;
    reader_close(reader);
    return NULL;
}

void reader_close(struct reader *reader)
{
    if (!reader)
        return;
    route_listing_close(reader->resync.listing);
    notifications_close(&reader->notifications);
    queries_close(&reader->queries);
    event_free(reader->carrier_timer);
    free(reader);
}

static bool load_links(struct notifications *notifications, struct error *error)
{
    notifications->links_lost = true;
    for (int attempts = 0; attempts < LOAD_ATTEMPTS; attempts++) {
        if (notifications_read_links(notifications, NEVER))
            return true;
    }
    if (notifications->links_error && notifications->links_error != EINTR)
        return error_set(error, "cannot read Linux's interfaces: %s",
                         strerror(notifications->links_error));
    return error_set(error, "cannot read Linux's %s",
                     notifications->links_lost ? "neighbours" : "policy rules");
}

bool reader_load(struct reader *reader, struct error *error)
{
    reader->cache->loading = true;
    bool loaded = load_links(&reader->notifications, error);
    reader->cache->loading = false;
    if (!loaded)
        return false;
    int code = queries_dump_objects(&reader->queries);
    if (code)
        return error_set(error, "cannot read Linux's nexthop objects: %s%s", strerror(code),
                         code == EOPNOTSUPP ? "; Spate needs Linux 5.10 or later" : "");
    return true;
}

bool reader_read_links(struct reader *reader, usec_t deadline)
{
    return notifications_read_links(&reader->notifications, deadline);
}

bool reader_read_routes(struct reader *reader, usec_t deadline)
{
    return notifications_read_routes(&reader->notifications, deadline);
}

usec_t reader_work(struct reader *reader, usec_t deadline)
{
    /* First, or a long dump would let them age out. */
    neighbors_keep_up(reader->cache, deadline);
    resync_step(&reader->resync, deadline);
    return cache_work(reader->cache, deadline) ? 0 : resync_next_step(&reader->resync);
}

bool reader_busy(const struct reader *reader)
{
    return resync_is_busy(&reader->resync) || prefixes_busy(&reader->cache->main);
}

struct reader_statistics reader_statistics(const struct reader *reader)
{
    return (struct reader_statistics){reader->notifications.overruns, reader->resync.count};
}
