/* A route as the readers of tables give it. */
#pragma once

#include "shared/base/address.h"

#define BENCH_NEXT_HOPS 255

struct bench_route {
    struct ip_prefix prefix;
    uint8_t next_hop; /* 1 to BENCH_NEXT_HOPS; in answers, 0 is no route */
};

uint8_t bench_next_hop_for(const void *label, size_t length);

/* In host order. */
static inline uint32_t bench_ipv4(const struct ip_address *address)
{
    const uint8_t *bytes = address->bytes;
    return (uint32_t)bytes[0] << 24 | bytes[1] << 16 | bytes[2] << 8 | bytes[3];
}
