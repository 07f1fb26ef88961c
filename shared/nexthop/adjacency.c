#include "shared/nexthop/state.h"
#include "shared/nexthop/version1.h"

#include <string.h>

static void erase_adjacency(void *owner, uint32_t number)
{
    struct nexthop_writer *writer = owner;
    NEXTHOP_STORE(writer->table->neighbors[number].ifindex, 0);
}

static void remember(struct nexthop_writer *writer, uint16_t number, uint16_t port)
{
    struct adjacency_entry *entry =
        table_insert(&writer->adjacency_entries, &writer->table->neighbors[number], NULL);
    entry->number = number;
    uint16_t next = writer->ports[port].first_adjacency;
    writer->adjacencies[number] = (struct adjacency_state){.port = port, .next = next};
    writer->adjacencies[next].previous = writer->ports[port].first_adjacency = number;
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

static void leave_port(struct nexthop_writer *writer, const struct adjacency_state *state)
{
    if (state->previous)
        writer->adjacencies[state->previous].next = state->next;
    else
        writer->ports[state->port].first_adjacency = state->next;
    writer->adjacencies[state->next].previous = state->previous;
    port_release(writer, state->port);
}

static void retire(struct nexthop_writer *writer, uint16_t number)
{
    struct nexthop_neighbor *neighbor = &writer->table->neighbors[number];

    nexthop_adjacency_resolve(writer, number, NULL);
    table_remove(&writer->adjacency_entries, neighbor);
    NEXTHOP_STORE(neighbor->family, IP_FAMILIES);
    leave_port(writer, &writer->adjacencies[number]);
    numbers_retire(&writer->adjacency_numbers, number);
}

void nexthop_adjacency_release(struct nexthop_writer *writer, uint16_t adjacency)
{
    if (adjacency && --writer->adjacencies[adjacency].references == 0)
        retire(writer, adjacency);
}

/* The length of its rewrite, or 0 if there can be none. A shim needs an EtherType before it. */
static unsigned rewrite_length(const struct nexthop_encapsulation *encapsulation)
{
    unsigned shim = encapsulation->shim_length;
    unsigned length = encapsulation->length + (shim ? ETHERNET_TYPE : ETHERNET_END);
    bool is_sound = length <= NEXTHOP_REWRITE_BYTES && length >= ETHERNET_END + shim &&
                    length % 2 == 0 && shim % 2 == 0;
    return is_sound ? length : 0;
}

void nexthop_adjacency_encapsulate(struct nexthop_writer *writer, uint16_t adjacency,
                                   const struct mac_address *mac,
                                   const struct nexthop_encapsulation *encapsulation)
{
    if (!adjacency)
        return;
    struct adjacency_state *state = &writer->adjacencies[adjacency];
    struct nexthop_rewrite *wanted = &state->wanted;

    *wanted = (struct nexthop_rewrite){.length = mac ? (uint8_t)rewrite_length(encapsulation) : 0};
    if (wanted->length) {
        wanted->port = state->port;
        wanted->shim_length = encapsulation->shim_length;
        memcpy(wanted->bytes, mac->bytes, sizeof(mac->bytes));
        memcpy(wanted->bytes + ETHERNET_TYPE, encapsulation->bytes, encapsulation->length);
    }
    rewrite_publish(writer, adjacency);
}

void nexthop_adjacency_resolve(struct nexthop_writer *writer, uint16_t adjacency,
                               const struct mac_address *mac)
{
    nexthop_adjacency_encapsulate(writer, adjacency, mac, &(struct nexthop_encapsulation){0});
}

bool nexthop_adjacency_mac(const struct nexthop_writer *writer, uint16_t adjacency,
                           struct mac_address *mac)
{
    uint32_t number = writer->records->adjacencies[adjacency];
    memcpy(mac->bytes, writer->records->rewrites[number].bytes, sizeof(mac->bytes));
    return number != 0;
}

bool nexthop_adjacency_take_used(struct nexthop_writer *writer, uint16_t adjacency)
{
    if (!NEXTHOP_LOAD(writer->usage->used[adjacency]))
        return false;
    NEXTHOP_STORE(writer->usage->used[adjacency], 0);
    return true;
}

/* The last writer may have died between an interface and its rewrites, or between the versions. */
static void inherit(struct nexthop_writer *writer, uint16_t number)
{
    const struct nexthop_records *records = writer->records;
    struct nexthop_rewrite *wanted = &writer->adjacencies[number].wanted;

    remember(writer, number, port_acquire(writer, writer->table->neighbors[number].ifindex));
    *wanted = records->rewrites[records->adjacencies[number]];
    version1_export_adjacency(writer->table, number, wanted);
    rewrite_publish(writer, number);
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
            inherit(writer, (uint16_t)number);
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
