/* The writer's rewrites: each is built aside, published with one store, and never changed. */
#include "shared/nexthop/rewrite.h"

#include "shared/base/memory.h"
#include "shared/nexthop/state.h"
#include "shared/nexthop/version1.h"

#include <string.h>

#define RETRY_INTERVAL (10 * MILLISECOND)

_Static_assert(sizeof(struct nexthop_rewrite) == 64 && sizeof(struct nexthop_interface) == 64 &&
                   offsetof(struct nexthop_records, rewrites) % 64 == 0,
               "each record is one cache line");

/* Gives 0 when there is no room. */
static uint32_t create(struct nexthop_writer *writer, const struct nexthop_rewrite *rewrite)
{
    uint32_t number = numbers_take(&writer->rewrite_numbers);
    if (number) {
        NEXTHOP_STORE(writer->records->rewrite_count, writer->rewrite_numbers.fresh);
        writer->records->rewrites[number] = *rewrite;
    }
    return number;
}

void rewrite_publish(struct nexthop_writer *writer, uint16_t adjacency)
{
    struct nexthop_records *records = writer->records;
    struct adjacency_state *state = &writer->adjacencies[adjacency];
    struct nexthop_rewrite *wanted = &state->wanted;
    uint32_t old = records->adjacencies[adjacency];

    if (wanted->length)
        rewrite_bind(wanted, &records->interfaces[wanted->port]);
    if (!state->lacks_rewrite && memcmp(wanted, &records->rewrites[old], sizeof(*wanted)) == 0)
        return;

    uint32_t number = wanted->length ? create(writer, wanted) : 0;
    NEXTHOP_STORE(records->adjacencies[adjacency], number);
    version1_export_adjacency(writer->table, adjacency, wanted);
    announce_path_change(writer->table);
    if (old)
        numbers_retire(&writer->rewrite_numbers, old);

    writer->lacking_rewrites -= state->lacks_rewrite;
    state->lacks_rewrite = wanted->length && !number;
    writer->lacking_rewrites += state->lacks_rewrite;
}

usec_t nexthop_maintain(struct nexthop_writer *writer, usec_t now)
{
    for (uint32_t i = 1; writer->lacking_rewrites && i < writer->adjacency_numbers.fresh; i++) {
        if (!writer->adjacencies[i].lacks_rewrite)
            continue;
        rewrite_publish(writer, (uint16_t)i);
        if (writer->adjacencies[i].lacks_rewrite)
            return now + RETRY_INTERVAL;
    }
    return NEVER;
}

/* Records that are not valid may still hold the work of a writer before a downgrade. */
static void import_records(struct nexthop_writer *writer)
{
    uint64_t *seen = xcalloc(NEXTHOP_ADJACENCIES, sizeof(*seen));

    for (uint32_t i = 0; i < NEXTHOP_ADJACENCIES; i++)
        NEXTHOP_STORE(writer->records->adjacencies[i], 0);
    version1_import(writer->table, writer->records, seen);
    free(seen);
}

/* A reader may still hold a rewrite that no adjacency names, so all of those get a grace period. */
void rewrites_inherit(struct nexthop_writer *writer)
{
    struct nexthop_records *records = writer->records;
    struct numbers *numbers = &writer->rewrite_numbers;

    if (!writer->taking_over)
        NEXTHOP_STORE(records->rewrite_count, 1);
    else if (!version1_records_are_valid(writer->table, records))
        import_records(writer);
    version1_validate_records(writer->table);

    *numbers = (struct numbers){.fib = writer->fib, .fresh = 1, .limit = NEXTHOP_REWRITES};
    if (!writer->taking_over)
        return;
    bool *is_named = xcalloc(NEXTHOP_REWRITES, sizeof(*is_named));
    for (uint32_t adjacency = 1; adjacency < NEXTHOP_ADJACENCIES; adjacency++)
        is_named[records->adjacencies[adjacency]] = true;
    for (uint32_t number = 1; number < records->rewrite_count; number++) {
        numbers_inherit(numbers, number);
        if (!is_named[number])
            numbers_retire(numbers, number);
    }
    numbers_thaw(numbers);
    free(is_named);
}
