/* The program's maps. Like fib_tables, nexthops, records and usage_marks belong to the FIB. */
#pragma once

#include "bpf/ports.bpf.h"
#include "shared/fib/bpf.h"

MAPPED_STRUCTURE(struct nexthop_table) nexthops SEC(".maps");
MAPPED_STRUCTURE(struct nexthop_usage) usage_marks SEC(".maps");

#define TOKEN_BUCKETS(count)                     \
    struct {                                     \
        __uint(type, BPF_MAP_TYPE_PERCPU_ARRAY); \
        __uint(max_entries, count);              \
        __type(key, uint32_t);                   \
        __type(value, struct token_buckets);     \
    }

TOKEN_BUCKETS(NEXTHOP_PORTS) port_buckets SEC(".maps");
TOKEN_BUCKETS(SUBNET_SLOTS + NEXTHOP_PORTS) share_buckets SEC(".maps");

/* libbpf gives it a slot for each CPU. */
struct {
    __uint(type, BPF_MAP_TYPE_PERF_EVENT_ARRAY);
    __uint(key_size, sizeof(uint32_t));
    __uint(value_size, sizeof(uint32_t));
} captured SEC(".maps");
