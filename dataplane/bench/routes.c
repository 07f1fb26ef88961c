#include "dataplane/bench/routes.h"

#include <endian.h>
#include <stdio.h>
#include <string.h>

#include "dataplane/bench/measure.h"
#include "dataplane/bench/tables/reader.h"
#include "shared/base/memory.h"

#define NONE UINT32_MAX

static json_int_t number_in(const json_t *object, const char *name)
{
    return json_integer_value(json_object_get(object, name));
}

static const char *text_in(const json_t *object, const char *name)
{
    return json_string_value(json_object_get(object, name));
}

static void warn(const json_t *counts, const char *what)
{
    for (enum ip_family family = 0; family < IP_FAMILIES; family++) {
        json_int_t count = number_in(counts, ip_family_name(family));
        if (count)
            fprintf(stderr, "warning: %lld %s %s %s\n", count, ip_family_name(family),
                    count == 1 ? "prefix has" : "prefixes have", what);
    }
}

static void print_summary(const json_t *summary)
{
    const char *file = text_in(summary, "file");
    json_int_t prefixes = number_in(summary, "prefixes");
    json_int_t skipped = number_in(summary, "skipped_lines");
    bench_progress("%s", "");
    fprintf(stderr, "%s (%s): %lld %s read, %lld %s skipped\n", file, text_in(summary, "format"),
            prefixes, prefixes == 1 ? "prefix" : "prefixes", skipped,
            skipped == 1 ? "line" : "lines");
    size_t position;
    const json_t *example;
    json_array_foreach(json_object_get(summary, "skipped"), position, example) {
        if (json_object_get(example, "line"))
            fprintf(stderr, "%s:%lld: skipped %s: %s\n", file, number_in(example, "line"),
                    text_in(example, "reason"), text_in(example, "text"));
        else
            fprintf(stderr, "%s: offset %lld: skipped %s\n", file, number_in(example, "offset"),
                    text_in(example, "reason"));
    }
    warn(json_object_get(summary, "host_bits"), "host bits set, which are ignored");
    warn(json_object_get(summary, "repeats"), "been repeated; the last of each counts");
}

static bool read_files(const struct bench_options *options, struct bench_routes tables[IP_FAMILIES],
                       json_t *report, struct error *error)
{
    struct table routes = TABLE_OF(struct bench_route, prefix);
    json_t *summaries = json_array();
    json_int_t skipped = 0;
    bool read = true;
    for (size_t i = 0; read && i < options->table_count; i++) {
        bench_progress("reading %s", options->tables[i]);
        struct source *source = source_open(options->tables[i], TABLE_MAX_BYTES, error);
        json_t *summary = source ? table_read(source, options->tables[i], &routes, error) : NULL;
        read = summary != NULL;
        if (read) {
            print_summary(summary);
            skipped += number_in(summary, "skipped_lines");
            json_array_append_new(summaries, summary);
        }
    }
    json_object_update_new(report,
                           json_pack("{so sI}", "tables", summaries, "skipped_lines", skipped));

    /* The index goes first, so that the largest table is not in memory three times over. */
    struct bench_route *found = (struct bench_route *)routes.entries;
    size_t count = read ? routes.count : 0;
    routes.entries = NULL;
    table_clear(&routes);
    for (size_t i = 0; i < count; i++) {
        struct bench_routes *table = &tables[found[i].prefix.address.family];
        APPEND(table->routes, table->count, table->capacity, found[i]);
    }
    free(found);
    return read;
}

static int by_prefix(const void *a, const void *b)
{
    return ip_prefix_compare(&((const struct bench_route *)a)->prefix,
                             &((const struct bench_route *)b)->prefix);
}

/* Any cover of an address is the route at or before it, or one of that route's covers. */
static uint32_t closest_cover(const struct bench_routes *table, uint32_t from,
                              const struct ip_address *address)
{
    while (from != NONE && !ip_prefix_contains(&table->routes[from].prefix, address))
        from = table->parents[from];
    return from;
}

static unsigned first_16_bits(const struct ip_address *address)
{
    return address->bytes[0] << 8 | address->bytes[1];
}

static void prepare(struct bench_routes *table)
{
    qsort(table->routes, table->count, sizeof(*table->routes), by_prefix);
    table->parents = xcalloc(table->count, sizeof(*table->parents));
    for (uint32_t i = 0; i < table->count; i++)
        table->parents[i] = closest_cover(table, i - 1, &table->routes[i].prefix.address);

    table->starts = xcalloc(UINT16_MAX + 2, sizeof(*table->starts));
    for (size_t i = 0; i < table->count; i++)
        table->starts[first_16_bits(&table->routes[i].prefix.address) + 1]++;
    for (unsigned i = 0; i <= UINT16_MAX; i++)
        table->starts[i + 1] += table->starts[i];
}

bool bench_routes_load(const struct bench_options *options, struct bench_routes tables[IP_FAMILIES],
                       json_t *report, struct error *error)
{
    for (enum ip_family family = 0; family < IP_FAMILIES; family++)
        tables[family] = (struct bench_routes){.family = family};
    bool loaded = read_files(options, tables, report, error);

    for (enum ip_family family = 0; loaded && family < IP_FAMILIES; family++) {
        if (!(options->families & 1U << family)) {
            tables[family].count = 0;
        } else if (!options->table_count) {
            bench_progress("making a synthetic %s table", ip_family_name(family));
            bench_synthesize(&tables[family], options->scale, options->seed);
        }
        if (tables[family].count)
            prepare(&tables[family]);
    }
    if (loaded && !tables[IP_V4].count && !tables[IP_V6].count)
        loaded = error_set(error, "the tables have no prefix of the family that --family names");
    if (!loaded) {
        bench_progress("%s", "");
        bench_routes_free(tables);
    }
    return loaded;
}

void bench_routes_free(struct bench_routes tables[IP_FAMILIES])
{
    for (enum ip_family family = 0; family < IP_FAMILIES; family++) {
        free(tables[family].routes);
        free(tables[family].parents);
        free(tables[family].starts);
        tables[family] = (struct bench_routes){.family = family};
    }
}

static unsigned __int128 number_of(const struct ip_address *address)
{
    uint64_t halves[2];
    memcpy(halves, address->bytes, sizeof(halves));
    return (unsigned __int128)be64toh(halves[0]) << 64 | be64toh(halves[1]);
}

uint8_t bench_routes_lookup(const struct bench_routes *table, const struct ip_address *address)
{
    unsigned __int128 wanted = number_of(address);
    const uint32_t *starts = table->starts + first_16_bits(address);
    size_t low = starts[0], high = starts[1];
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (number_of(&table->routes[middle].prefix.address) <= wanted)
            low = middle + 1;
        else
            high = middle;
    }
    uint32_t cover = closest_cover(table, (uint32_t)low - 1, address);
    return cover == NONE ? 0 : table->routes[cover].next_hop;
}
