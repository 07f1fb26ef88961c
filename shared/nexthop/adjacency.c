#include "shared/nexthop/state.h"

#include <string.h>

static void erase_adjacency(void *owner, uint16_t number)
{
    struct nexthop_writer *writer = owner;
    NEXTHOP_STORE(writer->table->neighbors[number].ifindex, 0);
}

static void remember(struct nexthop_writer *writer, uint16_t number, uint16_t port)
{
    struct adjacency_entry *entry =
        table_insert(&writer->adjacency_entries, &writer->table->neighbors[number], NULL);
    entry->number = number;
    writer->adjacencies[number] = (struct adjacency_state){.port = port};
}

static uint16_t create(struct nexthop_writer *writer, const struct nexthop_neighbor *neighbor)
{
    uint16_t port = port_acquire(writer, neighbor->ifindex);
    if (!port)
        return 0;
    uint16_t number = numbers_take(&writer->adjacency_numbers);
    if (!number) {
        port_release(writer, port);
        return 0;
    }
    struct nexthop_neighbor *shared = &writer->table->neighbors[number];
    shared->family = neighbor->family;
    memcpy(shared->address, neighbor->address, sizeof(shared->address));
    NEXTHOP_STORE(shared->ifindex, neighbor->ifindex);
    NEXTHOP_STORE(writer->usage->used[number], 0);
    remember(writer, number, port);
    return number;
}

uint16_t nexthop_adjacency_acquire(struct nexthop_writer *writer, uint32_t ifindex,
                                   const struct ip_address *address)
{
    struct nexthop_neighbor neighbor = {.ifindex = ifindex, .family = address->family};
    memcpy(neighbor.address, address->bytes, sizeof(neighbor.address));

    const struct adjacency_entry *entry = table_find(&writer->adjacency_entries, &neighbor);
    uint16_t number = entry ? entry->number : create(writer, &neighbor);
    if (number)
        writer->adjacencies[number].references++;
    return number;
}

static void retire(struct nexthop_writer *writer, uint16_t number)
{
    struct nexthop_neighbor *neighbor = &writer->table->neighbors[number];

    store_path_word(writer->table, &writer->table->adjacencies[number], 0);
    table_remove(&writer->adjacency_entries, neighbor);
    NEXTHOP_STORE(neighbor->family, IP_FAMILIES);
    port_release(writer, writer->adjacencies[number].port);
    numbers_retire(&writer->adjacency_numbers, number);
}

void nexthop_adjacency_release(struct nexthop_writer *writer, uint16_t adjacency)
{
    if (adjacency && --writer->adjacencies[adjacency].references == 0)
        retire(writer, adjacency);
}

void nexthop_adjacency_resolve(struct nexthop_writer *writer, uint16_t adjacency,
                               const struct mac_address *mac)
{
    if (!adjacency)
        return;
    uint64_t port = writer->adjacencies[adjacency].port;
    store_path_word(writer->table, &writer->table->adjacencies[adjacency],
                    mac ? packet_load_mac(mac->bytes) | port << NEXTHOP_ABOVE_MAC : 0);
}

bool nexthop_adjacency_mac(const struct nexthop_writer *writer, uint16_t adjacency,
                           struct mac_address *mac)
{
    uint64_t word = writer->table->adjacencies[adjacency];
    memcpy(mac->bytes, &word, sizeof(mac->bytes));
    return word != 0;
}

bool nexthop_adjacency_take_used(struct nexthop_writer *writer, uint16_t adjacency)
{
    if (!NEXTHOP_LOAD(writer->usage->used[adjacency]))
        return false;
    NEXTHOP_STORE(writer->usage->used[adjacency], 0);
    return true;
}

void adjacencies_inherit(struct nexthop_writer *writer)
{
    struct numbers *numbers = &writer->adjacency_numbers;

    writer->adjacency_entries = TABLE_OF(struct adjacency_entry, neighbor);
    *numbers = (struct numbers){.fib = writer->fib,
                                .owner = writer,
                                .erase = erase_adjacency,
                                .fresh = 1,
                                .limit = NEXTHOP_ADJACENCIES};
    if (!writer->taking_over)
        return;
    for (uint32_t number = 1; number < NEXTHOP_ADJACENCIES; number++) {
        const struct nexthop_neighbor *neighbor = &writer->table->neighbors[number];
        if (!neighbor->ifindex)
            continue;
        numbers_inherit(numbers, (uint16_t)number);
        if (neighbor->family == IP_FAMILIES)
            numbers_retire(numbers, (uint16_t)number);
        else
            remember(writer, (uint16_t)number, port_acquire(writer, neighbor->ifindex));
    }
}

void adjacencies_remove_stale(struct nexthop_writer *writer)
{
    TABLE_FOREACH(struct adjacency_entry, entry, &writer->adjacency_entries) {
        if (!writer->adjacencies[entry->number].references)
            retire(writer, entry->number);
    }
    numbers_thaw(&writer->adjacency_numbers);
}
