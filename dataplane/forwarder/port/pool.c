#include "dataplane/forwarder/port/pool.h"

#include "shared/base/memory.h"

#include <rte_errno.h>
#include <rte_malloc.h>
#include <rte_mbuf_pool_ops.h>

/* Like DPDK's heap, one for the process. */
static struct {
    struct rte_mempool **pools;
    size_t count, capacity;
} retired;

static void free_memory(struct rte_mempool_memhdr *chunk, void *memory)
{
    (void)chunk;
    rte_free(memory);
}

static bool populate(struct rte_mempool *pool, int numa_node)
{
    size_t bytes = (size_t)pool->size * (pool->header_size + pool->elt_size + pool->trailer_size);
    char *memory = rte_malloc_socket(NULL, bytes, POOL_PAGE, numa_node);

    if (!memory)
        return false;
    /* Without hugepages, devices see virtual addresses. */
    int added = rte_eal_has_hugepages()
                    ? rte_mempool_populate_virt(pool, memory, bytes, POOL_PAGE, free_memory, memory)
                    : rte_mempool_populate_iova(pool, memory, (uintptr_t)memory, bytes, free_memory,
                                                memory);
    if (added > 0)
        return true;
    rte_free(memory);
    return false;
}

/* A packed pool has its buffers back to back in one piece of memory. DPDK's own layout leaves gaps
 * at the ends of pages. Without hugepages those waste half the memory, and put every header into
 * the same few cache sets. The af_xdp driver overlooks them, so Linux would discard what is sent
 * from the last buffers. */
static struct rte_mempool *create(const struct pool_shape *shape)
{
    static unsigned made;
    bool is_packed = shape->is_paged || !rte_eal_has_hugepages();
    struct rte_pktmbuf_pool_private layout = {.mbuf_data_room_size = (uint16_t)shape->size};
    char name[RTE_MEMPOOL_NAMESIZE];

    snprintf(name, sizeof(name), "pool%u", made++);
    struct rte_mempool *pool =
        rte_mempool_create_empty(name, shape->count, sizeof(struct rte_mbuf) + shape->size,
                                 shape->cache, sizeof(struct pool_private), shape->numa_node,
                                 (rte_eal_has_hugepages() ? 0 : RTE_MEMPOOL_F_NO_IOVA_CONTIG) |
                                     (shape->is_paged ? RTE_MEMPOOL_F_NO_SPREAD : 0));

    if (!pool || rte_mempool_set_ops_byname(pool, rte_mbuf_best_mempool_ops(), NULL) != 0 ||
        !(is_packed ? populate(pool, shape->numa_node) : rte_mempool_populate_default(pool) > 0)) {
        rte_mempool_free(pool);
        rte_errno = ENOMEM;
        return NULL;
    }
    rte_pktmbuf_pool_init(pool, &layout);
    rte_mempool_obj_iter(pool, rte_pktmbuf_init, NULL);
    ((struct pool_private *)rte_mempool_get_priv(pool))->shape = *shape;
    return pool;
}

bool pool_fits(struct rte_mempool *pool, const struct pool_shape *wanted)
{
    const struct pool_shape *own = &((struct pool_private *)rte_mempool_get_priv(pool))->shape;

    return own->size >= wanted->size && own->lendable >= wanted->lendable &&
           own->count - own->lendable >= wanted->count - wanted->lendable &&
           own->is_paged == wanted->is_paged &&
           (wanted->numa_node == SOCKET_ID_ANY || own->numa_node == wanted->numa_node);
}

static struct rte_mempool *take_retired(size_t index)
{
    struct rte_mempool *pool = retired.pools[index];

    retired.pools[index] = retired.pools[--retired.count];
    return pool;
}

/* Using retired pools again keeps their number down beside a port that sends little. One that lacks
 * more than it could have lent has lost buffers to a driver. A port that lends nothing takes none,
 * since other ports count on that. */
struct rte_mempool *pool_create(const struct pool_shape *shape)
{
    for (size_t i = 0; shape->lendable && i < retired.count; i++)
        if (pool_fits(retired.pools[i], shape) &&
            rte_mempool_in_use_count(retired.pools[i]) <= pool_lendable(retired.pools[i]))
            return take_retired(i);
    return create(shape);
}

void pool_retire(struct rte_mempool *pool)
{
    if (pool)
        APPEND(retired.pools, retired.count, retired.capacity, pool);
}

static unsigned ring_count(const struct rte_mempool *pool)
{
    return rte_mempool_get_ops(pool->ops_index)->get_count(pool);
}

/* DPDK counts without a lock, so buffers on their way from a cache to the ring count twice. That
 * cannot be so if the ring is as it was before the threads finished what they had begun. The last
 * buffer counts before its cache has been written to, hence the second wait. */
static bool is_unused(struct rte_mempool *pool, pool_wait *wait, void *context)
{
    if (!rte_mempool_full(pool))
        return false;
    unsigned in_ring = ring_count(pool);
    wait(context);
    if (!rte_mempool_full(pool) || ring_count(pool) != in_ring)
        return false;
    wait(context);
    return true;
}

void pools_reap(pool_wait *wait, void *context)
{
    for (size_t i = retired.count; i-- > 0;)
        if (is_unused(retired.pools[i], wait, context))
            rte_mempool_free(take_retired(i));
}

void pools_free_retired(void)
{
    while (retired.count)
        rte_mempool_free(take_retired(0));
    free(retired.pools);
    retired.pools = NULL;
    retired.capacity = 0;
}
