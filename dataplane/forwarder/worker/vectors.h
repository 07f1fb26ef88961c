/* The steps of the pipeline that have a version for each instruction set. They are an
 * optimisation of packet_decide() and packet_rewrite(), and leave the rest to those (scalar.h). */
#pragma once

#include "dataplane/forwarder/worker/burst.h"
#include "dataplane/forwarder/worker/rewrite_cache.h"

struct vector_steps {
    /* Fills in where the frames are, and their lengths, up to a multiple of MAX_VECTOR_WIDTH. Is
     * false if some frame is a chain of buffers or has lost its tag. */
    bool (*gather)(struct burst *burst);

    /* Finds the routable packets: those for which only the route remains to be decided. Stores each
     * frame's IPv4 destination in host order, or 0, and may prefetch its root word from `table`.
     *
     * The portable version applies shared/packet/rules.h. The others may leave out some packets
     * that those rules pass, which then take the scalar path, but never pass one that they would
     * not. They read BURST_HEAD bytes of each buffer, however short its frame, and ignore the
     * excess. */
    void (*classify)(struct burst *burst, uint64_t mac, const void *table);

    /* May be NULL. Rewrites a burst that is all routable and of one family, and gives a bit for
     * each frame that has no cached rewrite. Reads one cached rewrite past the last that it uses.
     * Meanwhile it prefetches the runs of an IPv4 search that is to be ended next, unless that is
     * NULL. */
    uint64_t (*rewrite)(struct burst *burst, const struct cached_rewrite *cache,
                        const uint16_t *groups, enum ip_family family, const void *table,
                        const struct fib_search *next);

    /* Adds each frame that has a TX port to that port's TX buffer, in order. */
    void (*sort)(const struct burst *burst, struct tx_buffer *tx_buffers);
};

bool portable_gather(struct burst *burst);

extern const struct vector_steps portable_steps;
/* NULL where the CPU lacks the instructions. */
const struct vector_steps *avx2_steps(void);
const struct vector_steps *avx512_steps(void);
