#include "dataplane/forwarder/worker/rewrite_cache.h"

#include "shared/nexthop/resolve.h"

/* The MAC address is the forwarder's own, which stays right while spated is away. */
static void join_port(struct rewrite_cache *cache, const struct nexthop_table *table, unsigned ours,
                      const struct port_state *state)
{
    uint32_t port = nexthop_find_port(table, state->tap_ifindex);

    cache->families[ours] =
        (uint8_t)(NEXTHOP_LOAD(table->ports[port].ingress) >> NEXTHOP_ABOVE_MAC);
    if (!port || !state->started || !state->enabled || !state->carrier)
        return;
    cache->ours[port] = (uint8_t)ours;
    for (unsigned family = 0; family < IP_FAMILIES; family++) {
        uint64_t mtu = NEXTHOP_LOAD(table->ports[port].egress[family]) >> NEXTHOP_ABOVE_MAC;
        mtu = RTE_MIN(mtu, (uint64_t)state->mtu);
        cache->egress[family][port] = packet_load_mac(state->mac.bytes) | mtu << NEXTHOP_ABOVE_MAC;
    }
}

void rewrite_cache_renew(struct rewrite_cache *cache, const struct nexthop_table *table,
                         const struct port_state *ports, unsigned port_count)
{
    uint64_t port_changes = NEXTHOP_LOAD(table->port_changes);

    cache->path_changes = NEXTHOP_LOAD(table->path_changes);
    while (cache->in_use_count)
        *cache->in_use[--cache->in_use_count] = (struct cached_rewrite){0};
    if (cache->is_current && cache->port_changes == port_changes)
        return;
    cache->is_current = true;
    cache->port_changes = port_changes;
    memset(cache->egress, 0, sizeof(cache->egress));
    for (unsigned ours = 0; ours < port_count; ours++)
        join_port(cache, table, ours, &ports[ours]);
}

void rewrite_cache_forward_nothing(struct rewrite_cache *cache)
{
    cache->is_current = false;
    memset(cache->families, 0, sizeof(cache->families));
}

static void keep(struct rewrite_cache *cache, struct cached_rewrite *place,
                 struct cached_rewrite cached)
{
    if (place->longest_frame || place->is_ecmp)
        return;
    *place = cached;
    cache->in_use[cache->in_use_count++] = place;
}

static void learn_path(struct rewrite_cache *cache, struct cached_rewrite *place,
                       enum ip_family family, uint64_t neighbor, uint16_t route_mtu)
{
    unsigned port = (neighbor >> NEXTHOP_ABOVE_MAC) % NEXTHOP_PORTS;
    uint64_t egress = cache->egress[family][port];
    uint16_t mtu = RTE_MIN((uint16_t)(egress >> NEXTHOP_ABOVE_MAC), route_mtu);
    struct cached_rewrite cached = {.longest_frame = ETHERNET_END + mtu, .port = cache->ours[port]};

    memcpy(cached.addresses, &neighbor, ETHERNET_SOURCE);
    memcpy(cached.addresses + ETHERNET_SOURCE, &egress, ETHERNET_SOURCE);
    if (mtu)
        keep(cache, place, cached);
}

void rewrite_cache_learn(struct rewrite_cache *cache, const struct nexthop_table *table,
                         enum ip_family family, uint16_t group, uint16_t adjacency)
{
    union nexthop_group now = {.word = NEXTHOP_LOAD(table->groups[group])};
    uint64_t neighbor = NEXTHOP_LOAD(table->adjacencies[adjacency]);

    if (now.bucket_table) {
        keep(cache, &cache->groups[family][group],
             (struct cached_rewrite){
                 .route_mtu = now.mtu, .bucket_table = now.bucket_table, .is_ecmp = true});
        learn_path(cache, &cache->adjacencies[family][adjacency], family, neighbor, NEXTHOP_NO_MTU);
    } else if (now.adjacency == adjacency) {
        learn_path(cache, &cache->groups[family][group], family, neighbor, now.mtu);
    }
}
