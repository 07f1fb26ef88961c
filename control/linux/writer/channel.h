/* What every part of the writer works with: the cache to read, and requests that are counted. */
#pragma once

#include "control/linux/cache/cache.h"
#include "control/linux/netlink/request.h"
#include "control/linux/writer/transport.h"
#include "shared/base/log.h"

struct channel {
    struct cache *cache;
    struct transport transport;
    uint32_t ticks; /* the writer's seconds */
    uint64_t writes, errors;
    struct log_limit complaints;
};

/* Each gives 0 or an errno. The second gives ENOENT for a group that has gone: to make it again
 * unawares would leave it without routes. */
int channel_write_object(struct channel *channel, const struct kernel_nexthop *object,
                         struct error *error);
int channel_change_group(struct channel *channel, const struct kernel_nexthop *group,
                         struct error *error);
void channel_remove_object(struct channel *channel, uint32_t id);

/* Adds or removes a route, by the next flush. */
void channel_queue_route(struct channel *channel, const struct route_request *route, bool present);
void channel_flush(struct channel *channel);

#define channel_complain(channel, ...) \
    log_limited(&(channel)->complaints, clock_now(), LOG_LEVEL_WARNING, __VA_ARGS__)
