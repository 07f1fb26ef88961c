/* Keeps a cache in step with Linux: the sockets, their events, the dumps, and the cache's queries.
 *
 * Routes and nexthop objects have a socket of their own, so that a loss of carrier never waits
 * behind a million routes. The reader has no timer for its background work: the owner gives it
 * turns, after a work_due event and when reader_work() asks. */
#pragma once

#include "control/linux/cache/resync.h"

struct reader {
    struct cache *cache;
    struct queries queries;
    struct notifications notifications;
    struct resync resync;
    struct event *carrier_timer;
};

struct reader_statistics {
    uint64_t overruns; /* times that Linux dropped notifications */
    uint64_t resyncs;  /* complete readings of the routes */
};

struct reader *reader_open(struct event_base *base, struct cache *cache, bool with_ipsec,
                           struct error *error);
/* Takes NULL. */
void reader_close(struct reader *reader);
/* Reads links, addresses, rules, neighbors and nexthop objects, with no event for a link, an
 * address or rules_changed. The routes follow in reader_work(). */
bool reader_load(struct reader *reader, struct error *error);

/* Each returns whether it read all that was waiting, and retries any dump that was interrupted.
 * The second does the first too. Call it once a second. */
bool reader_read_links(struct reader *reader, usec_t deadline);
bool reader_read_routes(struct reader *reader, usec_t deadline);

/* Call first in each turn, since a request to Linux waits for as long as it is dealing with a lost
 * carrier. It arranges its own next call for as long as the table is large. */
void reader_poll_carrier(struct reader *reader);
/* One slice of reading the routes afresh, and of cache_work(). Gives the time at which there is
 * more to do, or NEVER. */
usec_t reader_work(struct reader *reader, usec_t deadline);
/* Whether a dump is wanted or under way, or listeners have yet to hear of some prefix. */
bool reader_busy(const struct reader *reader);
struct reader_statistics reader_statistics(const struct reader *reader);
