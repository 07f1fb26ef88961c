/* Pools of packet buffers. */
#pragma once

#include <rte_mbuf.h>

#define POOL_PAGE 4096
/* The size at which a buffer fills a page, with the pool's header and its own. */
#define POOL_PAGED_SIZE (POOL_PAGE - RTE_MEMPOOL_ALIGN - sizeof(struct rte_mbuf))

struct pool_shape {
    unsigned count;
    unsigned cache;
    unsigned size; /* of each buffer, with its headroom */
    int numa_node;
    bool is_paged; /* for AF_XDP; the size must be POOL_PAGED_SIZE */
};

/* Gives NULL, and sets rte_errno, when there is no memory. */
struct rte_mempool *pool_create(const char *name, const struct pool_shape *shape);
