/* The policer of a punt class: how many of its packets may go to Linux. Each port has the whole
 * rate, and each subnet is sure of a share besides. Both are token buckets, kept as the time at
 * which they will be full again. One thread or CPU owns each bucket. Compiles to eBPF. */
#pragma once

#include "shared/packet/subnets.h"

#define PUNT_SHARE_DIVISOR 8 /* a share has this fraction of the rate, and the whole burst */

/* A port's or a share's buckets. They start as zeros. */
struct token_buckets {
    uint64_t full_at[PUNT_CLASS_COUNT];
};

/* Whoever is on no attached subnet has a share that goes with the port. */
PACKET_INLINE uint32_t punt_share(uint32_t subnet, uint32_t port)
{
    return subnet == SUBNET_NONE ? SUBNET_SLOTS + port : subnet;
}

struct policer {
    uint64_t cost;  /* nanoseconds that one packet takes from the bucket; 0 for no limit */
    uint64_t depth; /* nanoseconds that the bucket holds */
};

/* A rate of 0 gives the class's default. A burst never exceeds one second's worth. */
PACKET_INLINE struct policer policer_make(enum punt_class class, uint32_t rate)
{
    uint64_t packets = 1;
    if (class == PUNT_TRANSIT)
        return (struct policer){0};
#define X(id, name, default_rate, burst)           \
    if (class == PUNT_##id) {                      \
        rate = rate ? rate : (default_rate);       \
        packets = (burst) < rate ? (burst) : rate; \
    }
    PUNT_CLASSES(X)
#undef X
    uint64_t cost = rate ? 1000000000 / rate : 0;
    return (struct policer){.cost = cost, .depth = cost * packets};
}

/* *full_at starts as zero; now is in nanoseconds. */
PACKET_INLINE bool token_bucket_take(const struct policer *policer, uint64_t *full_at, uint64_t now)
{
    if (!policer->cost)
        return true;
    uint64_t next = (*full_at > now ? *full_at : now) + policer->cost;
    if (next - now > policer->depth)
        return false;
    *full_at = next;
    return true;
}

/* What a share allows is charged to the port too, even into debt, so that one flood gets the
 * class's rate and no more. */
PACKET_INLINE bool policer_admit(const struct policer *policer, uint64_t *port_full_at,
                                 uint64_t *share_full_at, uint64_t now)
{
    struct policer port = *policer;
    struct policer share = {port.cost * PUNT_SHARE_DIVISOR, port.depth * PUNT_SHARE_DIVISOR};
    bool is_assured = token_bucket_take(&share, share_full_at, now);

    port.depth <<= is_assured;
    return token_bucket_take(&port, port_full_at, now) || is_assured;
}
