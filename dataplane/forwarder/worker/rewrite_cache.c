#include "dataplane/forwarder/worker/rewrite_cache.h"

#include "dataplane/forwarder/worker/burst.h"

static void join_port(struct rewrite_cache *cache, const struct nexthop_records *records,
                      unsigned ours, const struct port_state *state)
{
    uint32_t port = nexthop_find_port(records, state->tap_ifindex);
    const struct nexthop_interface *shared = &records->interfaces[port];
    struct nexthop_interface *own = &cache->interfaces[ours];

    *own = (struct nexthop_interface){.input = {NEXTHOP_LOAD(shared->input.word)},
                                      .macs = {packet_load_mac(state->mac.bytes)}};
    for (unsigned i = 1; i < NEXTHOP_INTERFACE_MACS; i++)
        own->macs[i] = NEXTHOP_LOAD(shared->macs[i]);
    if (!port || !state->started || !state->enabled || !state->carrier)
        return;
    cache->our_ports[port] = (uint8_t)ours;
    for (unsigned family = 0; family < IP_FAMILIES; family++)
        own->mtu[family] =
            (uint16_t)RTE_MIN((uint32_t)NEXTHOP_LOAD(shared->mtu[family]), state->mtu);
}

void rewrite_cache_renew(struct rewrite_cache *cache, struct nexthop_reader *nexthops,
                         const struct port_state *ports, unsigned port_count)
{
    uint64_t port_changes = NEXTHOP_LOAD(nexthops->view.table->port_changes);

    cache->path_changes = NEXTHOP_LOAD(nexthops->view.table->path_changes);
    nexthop_reader_update(nexthops);
    while (cache->in_use_count)
        *cache->in_use[--cache->in_use_count] = (struct cached_rewrite){0};
    if (cache->is_current && cache->port_changes == port_changes)
        return;
    cache->is_current = true;
    cache->port_changes = port_changes;
    memset(cache->our_ports, NO_PORT, sizeof(cache->our_ports));
    for (unsigned ours = 0; ours < port_count; ours++)
        join_port(cache, nexthops->view.records, ours, &ports[ours]);
}

void rewrite_cache_divert_all(struct rewrite_cache *cache, const struct port_state *ports,
                              unsigned port_count)
{
    cache->is_current = false;
    for (unsigned ours = 0; ours < port_count; ours++)
        cache->interfaces[ours] =
            (struct nexthop_interface){.macs = {packet_load_mac(ports[ours].mac.bytes)}};
}

static void keep(struct rewrite_cache *cache, struct cached_rewrite *place,
                 struct cached_rewrite cached)
{
    if (place->longest_frame || place->is_ecmp)
        return;
    *place = cached;
    cache->in_use[cache->in_use_count++] = place;
}

void rewrite_cache_learn(struct rewrite_cache *cache, const struct packet_decision *decision,
                         const struct nexthop_rewrite *rewrite, uint8_t port)
{
    enum ip_family family = decision->packet.is_ipv6;
    union nexthop_group group = decision->group;
    struct cached_rewrite *place = &cache->groups[family][decision->group_number];
    uint16_t mtu = rewrite->mtu[family];

    if (group.bucket_table) {
        keep(cache, place,
             (struct cached_rewrite){
                 .route_mtu = group.mtu, .bucket_table = group.bucket_table, .is_ecmp = true});
        place = &cache->adjacencies[family][decision->adjacency];
    } else {
        mtu = RTE_MIN(mtu, group.mtu);
    }
    if (rewrite->length != ETHERNET_END)
        return;
    struct cached_rewrite cached = {.longest_frame = ETHERNET_END + mtu, .port = port};
    memcpy(cached.addresses, rewrite->bytes, sizeof(cached.addresses));
    keep(cache, place, cached);
}
