/* The sync's parts, for sync.c, show.c and check.c alone. Each part calls only those after it:
 *
 *     download -> entries -> decision -> groups -> forwarding -> ports -> diversions
 *                                  `---> hosts                                        */
#pragma once

#include "control/linux/sync/download.h"
#include "control/linux/sync/sync.h"

struct sync {
    struct cache *cache;
    struct cache_listener listener;
    struct sync_callbacks callbacks;

    /* Both NULL with engine kernel. */
    struct fib *fib;
    struct nexthop_writer *nexthops;

    struct ports ports;
    struct groups groups;
    struct download download;

    struct log_limit log_limit;
    bool full, lacks_buckets; /* as last reported */
};
