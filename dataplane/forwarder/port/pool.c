#include "dataplane/forwarder/port/pool.h"

#include <rte_errno.h>
#include <rte_malloc.h>
#include <rte_mbuf_pool_ops.h>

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

/* Buffers back to back in one piece of memory. DPDK's own layout leaves gaps at the ends of pages.
 * Without hugepages those waste half the memory, and put every header into the same few cache sets.
 * The af_xdp driver overlooks them, so Linux would discard what is sent from the last buffers. */
static struct rte_mempool *create_packed(const char *name, const struct pool_shape *shape)
{
    struct rte_pktmbuf_pool_private layout = {.mbuf_data_room_size = (uint16_t)shape->size};
    struct rte_mempool *pool =
        rte_mempool_create_empty(name, shape->count, sizeof(struct rte_mbuf) + shape->size,
                                 shape->cache, sizeof(layout), shape->numa_node,
                                 (rte_eal_has_hugepages() ? 0 : RTE_MEMPOOL_F_NO_IOVA_CONTIG) |
                                     (shape->is_paged ? RTE_MEMPOOL_F_NO_SPREAD : 0));

    if (!pool || rte_mempool_set_ops_byname(pool, rte_mbuf_best_mempool_ops(), NULL) != 0 ||
        !populate(pool, shape->numa_node)) {
        rte_mempool_free(pool);
        rte_errno = ENOMEM;
        return NULL;
    }
    rte_pktmbuf_pool_init(pool, &layout);
    rte_mempool_obj_iter(pool, rte_pktmbuf_init, NULL);
    return pool;
}

struct rte_mempool *pool_create(const char *name, const struct pool_shape *shape)
{
    if (shape->is_paged || !rte_eal_has_hugepages())
        return create_packed(name, shape);
    return rte_pktmbuf_pool_create(name, shape->count, shape->cache, 0, (uint16_t)shape->size,
                                   shape->numa_node);
}
