/* The maps that the forwarding program shares with the one that counts its losses. */
#pragma once

#include <linux/bpf.h>

#include <bpf/bpf_helpers.h>

#include "bpf/layout.h"

#define MAPPED_STRUCTURE(value_type)            \
    struct {                                    \
        __uint(type, BPF_MAP_TYPE_ARRAY);       \
        __uint(map_flags, BPF_F_MMAPABLE);      \
        __uint(max_entries, 1);                 \
        __uint(key_size, sizeof(uint32_t));     \
        __uint(value_size, sizeof(value_type)); \
    }

MAPPED_STRUCTURE(struct nexthop_records) records SEC(".maps");
MAPPED_STRUCTURE(struct program_settings) settings SEC(".maps");

struct {
    __uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
    __uint(max_entries, 1);
    __type(key, uint32_t);
    __type(value, struct program_counters);
} counters SEC(".maps");

struct {
    __uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
    __uint(max_entries, NEXTHOP_PORTS);
    __type(key, uint32_t);
    __type(value, struct port_traffic);
} traffic SEC(".maps");

PACKET_INLINE void *element(void *map, uint32_t index)
{
    return bpf_map_lookup_elem(map, &index);
}

PACKET_INLINE void *only_element(void *map)
{
    return element(map, 0);
}
