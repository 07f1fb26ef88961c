#include "control/linux/netlink/route_listing.h"

#include <errno.h>
#include <pthread.h>
#include <semaphore.h>
#include <sys/socket.h>

#include "control/linux/netlink/request.h"
#include "shared/base/memory.h"
#include "shared/base/thread.h"

/* A few thousand routes, which Linux walks in about a millisecond. */
#define PARTS_OF_A_SMALL_TABLE 8

/* A dump of every family holds the RTNL lock, for which all our requests would wait. Since
 * Linux 6.9 one of IPv4 alone does not. */
static const struct {
    uint8_t family, table;
} dumps[] = {{AF_UNSPEC, RT_TABLE_MAIN}, {AF_INET, RT_TABLE_LOCAL}, {AF_INET6, RT_TABLE_LOCAL}};

struct route_listing {
    struct netlink *socket;
    size_t dump, dump_count;
    size_t main_parts;
    bool begun; /* the current dump */

    /* While this is set, the socket and `begun` belong to the thread. */
    bool fetching;
    pthread_t thread;
    sem_t fetched;
};

struct route_listing *route_listing_open(struct error *error)
{
    struct netlink *socket = netlink_open(error);
    if (!socket)
        return NULL;
    struct route_listing *listing = xcalloc(1, sizeof *listing);
    listing->socket = socket;
    sem_init(&listing->fetched, 0, 0);
    return listing;
}

static void fetch(struct route_listing *listing)
{
    if (!listing->begun) {
        struct netlink_request request;
        request_route_dump(&request, dumps[listing->dump].family, dumps[listing->dump].table);
        listing->begun = netlink_dump_begin(listing->socket, &request);
    }
    if (listing->begun)
        netlink_dump_fetch(listing->socket);
}

static void *fetch_aside(void *context)
{
    struct route_listing *listing = context;
    fetch(listing);
    sem_post(&listing->fetched);
    return NULL;
}

static bool start_thread(struct route_listing *listing)
{
    listing->fetching = thread_start(&listing->thread, fetch_aside, listing) == 0;
    return listing->fetching;
}

static bool await_thread(struct route_listing *listing, usec_t deadline)
{
    if (!listing->fetching)
        return true;
    struct timespec until = {deadline / SECOND, deadline % SECOND * 1000};
    if (deadline != NEVER && sem_clockwait(&listing->fetched, CLOCK_MONOTONIC, &until) != 0)
        return false;
    pthread_join(listing->thread, NULL);
    sem_trywait(&listing->fetched);
    listing->fetching = false;
    return true;
}

void route_listing_close(struct route_listing *listing)
{
    if (!listing)
        return;
    await_thread(listing, NEVER);
    sem_destroy(&listing->fetched);
    netlink_close(listing->socket);
    free(listing);
}

void route_listing_begin(struct route_listing *listing, bool with_local)
{
    listing->dump = listing->main_parts = 0;
    listing->dump_count = with_local ? COUNT_OF(dumps) : 1;
    listing->begun = false;
}

enum netlink_status route_listing_next(struct route_listing *listing, usec_t deadline,
                                       netlink_handler *handler, void *context)
{
    bool is_local = dumps[listing->dump].table == RT_TABLE_LOCAL;
    bool may_stall = is_local && listing->main_parts > PARTS_OF_A_SMALL_TABLE;
    listing->main_parts += !is_local;
    if (!listing->fetching && !(may_stall && start_thread(listing)))
        fetch(listing);
    if (!await_thread(listing, deadline))
        return NETLINK_MORE;
    if (!listing->begun)
        return NETLINK_LOST;

    enum netlink_status status = netlink_dump_handle(listing->socket, handler, context);
    /* A table does not exist until it has had a route. */
    if (status == NETLINK_LOST && netlink_dump_error(listing->socket) == ENOENT)
        status = NETLINK_DONE;
    if (status != NETLINK_DONE || listing->dump + 1 == listing->dump_count)
        return status;
    listing->dump++;
    listing->begun = false;
    return NETLINK_MORE;
}

bool route_listing_is_fetching(const struct route_listing *listing)
{
    return listing->fetching;
}

bool route_listing_abandon(struct route_listing *listing, usec_t deadline)
{
    return await_thread(listing, deadline);
}
