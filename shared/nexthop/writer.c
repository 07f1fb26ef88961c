#include "shared/base/memory.h"
#include "shared/nexthop/state.h"

#include <sys/random.h>

_Static_assert((int)NEXTHOP_NO_ROUTE == FIB_NO_ROUTE && (int)NEXTHOP_LINUX == FIB_TO_LINUX,
               "the FIB gives these two answers by itself");

void nexthop_describe_arrays(struct fib_options *options)
{
    options->array_format = NEXTHOP_OLDEST_VERSION;
    options->array_count = NEXTHOP_ARRAY_RECORDS;
    options->optional_array_count = NEXTHOP_ARRAYS - NEXTHOP_ARRAY_RECORDS;
    options->arrays[NEXTHOP_ARRAY_TABLE] =
        (struct fib_array_shape){.element_size = sizeof(struct nexthop_table), .count = 1};
    options->arrays[NEXTHOP_ARRAY_USAGE] = (struct fib_array_shape){
        .element_size = sizeof(struct nexthop_usage), .count = 1, .readers_write = true};
    options->arrays[NEXTHOP_ARRAY_RECORDS] =
        (struct fib_array_shape){.element_size = sizeof(struct nexthop_records), .count = 1};
}

static uint64_t random_seed(void)
{
    uint64_t seed;
    if (getrandom(&seed, sizeof(seed), GRND_NONBLOCK) != sizeof(seed))
        seed = (uint64_t)clock_nanoseconds();
    return seed | 1;
}

struct nexthop_writer *nexthop_open(struct fib *fib)
{
    struct nexthop_writer *writer = xcalloc(1, sizeof(*writer));

    writer->fib = fib;
    writer->table = fib_array(fib, NEXTHOP_ARRAY_TABLE);
    writer->records = fib_array(fib, NEXTHOP_ARRAY_RECORDS);
    writer->usage = fib_array(fib, NEXTHOP_ARRAY_USAGE);
    /* A writer stores the seed before anything else. */
    writer->taking_over = writer->table->seed != 0;
    if (!writer->taking_over)
        nexthop_set_seed(writer, random_seed());
    ecmp_quantiles_init(&writer->quantiles);
    rewrites_inherit(writer);
    ports_inherit(writer);
    adjacencies_inherit(writer);
    groups_inherit(writer);
    announce_path_change(writer->table);
    return writer;
}

void nexthop_close(struct nexthop_writer *writer)
{
    numbers_close(&writer->rewrite_numbers);
    numbers_close(&writer->adjacency_numbers);
    numbers_close(&writer->group_numbers);
    numbers_close(&writer->bucket_table_numbers);
    table_clear(&writer->adjacency_entries);
    table_clear(&writer->inherited_groups);
    free(writer);
}

void nexthop_finish_takeover(struct nexthop_writer *writer)
{
    if (!writer->taking_over)
        return;
    writer->taking_over = false;
    groups_remove_stale(writer);
    adjacencies_remove_stale(writer);
    ports_remove_stale(writer);
}

const struct nexthop_table *nexthop_table(const struct nexthop_writer *writer)
{
    return writer->table;
}

struct nexthop_view nexthop_view(const struct nexthop_writer *writer)
{
    return (struct nexthop_view){writer->table, writer->records};
}

void nexthop_set_seed(struct nexthop_writer *writer, uint64_t seed)
{
    if (seed)
        NEXTHOP_STORE(writer->table->seed, seed);
}

struct nexthop_counts nexthop_in_use(const struct nexthop_writer *writer)
{
    struct nexthop_counts counts = {.adjacencies = writer->adjacency_numbers.in_use,
                                    .groups = writer->group_numbers.in_use,
                                    .bucket_tables = writer->bucket_table_numbers.in_use};
    for (uint32_t port = 1; port < NEXTHOP_PORTS; port++)
        counts.ports += writer->ports[port].is_set;
    return counts;
}

struct nexthop_counts nexthop_available(const struct nexthop_writer *writer)
{
    return (struct nexthop_counts){
        .adjacencies = NEXTHOP_ADJACENCIES - 1 - writer->adjacency_numbers.in_use,
        .groups = FIB_LAST_GROUP + 1 - NEXTHOP_FORWARD - writer->group_numbers.in_use,
        .bucket_tables = NEXTHOP_BUCKET_TABLES - 1 - writer->bucket_table_numbers.in_use};
}
