/* Pools of packet buffers. For the control thread, but for pool_lendable(). */
#pragma once

#include <rte_mbuf.h>

#define POOL_PAGE 4096
/* The size at which a buffer fills a page, with the pool's header and its own. */
#define POOL_PAGED_SIZE (POOL_PAGE - RTE_MEMPOOL_ALIGN - sizeof(struct rte_mbuf))

struct pool_shape {
    unsigned count;
    unsigned cache;
    unsigned size;     /* of each buffer, with its headroom */
    unsigned lendable; /* how many of them may wait in transmit rings */
    int numa_node;
    bool is_paged; /* for AF_XDP; the size must be POOL_PAGED_SIZE */
};

struct pool_private {
    struct rte_pktmbuf_pool_private layout; /* where DPDK looks for it */
    struct pool_shape shape;
};

/* A retired pool that will do, or a new one. Gives NULL, and sets rte_errno, when there is no
 * memory. */
struct rte_mempool *pool_create(const struct pool_shape *shape);
bool pool_fits(struct rte_mempool *pool, const struct pool_shape *shape);
/* For a pool that its port has outgrown or left, or NULL. Some of its buffers may still be in a
 * device's rings: transmit rings give them back only as they send more. */
void pool_retire(struct rte_mempool *pool);
/* Returns once every forwarding thread has finished the burst that it was at. */
typedef void pool_wait(void *context);
/* Frees the retired pools that have all their buffers back. */
void pools_reap(pool_wait *wait, void *context);
/* Once every device is closed. */
void pools_free_retired(void);

static inline unsigned pool_lendable(struct rte_mempool *pool)
{
    return ((const struct pool_private *)rte_mempool_get_priv(pool))->shape.lendable;
}
