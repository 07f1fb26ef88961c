/* Any bytes as a routing table: an error that names the file, or valid prefixes. */
#include "dataplane/bench/tables/reader.h"

#include <stdlib.h>
#include <string.h>

#define MAX_BYTES (4 << 20)

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length);

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
    struct error error;
    struct table routes = TABLE_OF(struct bench_route, prefix);
    struct source *source = source_of_bytes("table", bytes, length, MAX_BYTES, &error);
    json_t *summary = source ? table_read(source, "table", &routes, &error) : NULL;
    if (!summary && strncmp(error.text, "table:", strlen("table:")) != 0)
        abort();
    TABLE_FOREACH(struct bench_route, route, &routes) {
        if (!route->next_hop || route->prefix.length > ip_family_bits(route->prefix.address.family))
            abort();
    }
    json_decref(summary);
    table_clear(&routes);
    return 0;
}
