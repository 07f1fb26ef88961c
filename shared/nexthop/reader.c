#include "shared/nexthop/reader.h"

#include "shared/base/memory.h"
#include "shared/nexthop/version1.h"

struct imported_records {
    struct nexthop_records records;
    uint64_t seen[NEXTHOP_ADJACENCIES];
};

void nexthop_reader_attach(struct nexthop_reader *reader, const struct fib_reader *fib)
{
    reader->view =
        (struct nexthop_view){fib ? fib_reader_array(fib, NEXTHOP_ARRAY_TABLE) : NULL, NULL};
    reader->usage = fib ? fib_reader_array(fib, NEXTHOP_ARRAY_USAGE) : NULL;
    reader->shared = fib ? fib_reader_array(fib, NEXTHOP_ARRAY_RECORDS) : NULL;
}

void nexthop_reader_close(struct nexthop_reader *reader)
{
    free(reader->imported);
    reader->imported = NULL;
}

void nexthop_reader_update(struct nexthop_reader *reader)
{
    if (version1_records_are_valid(reader->view.table, reader->shared)) {
        nexthop_reader_close(reader);
        reader->view.records = reader->shared;
        return;
    }
    if (!reader->imported)
        reader->imported = xcalloc(1, sizeof(*reader->imported));
    version1_import(reader->view.table, &reader->imported->records, reader->imported->seen);
    reader->view.records = &reader->imported->records;
}

uint16_t nexthop_lookup(const void *fib, const uint8_t *destination, bool is_ipv6)
{
    struct ip_address address = ip_address_from_bytes(is_ipv6 ? IP_V6 : IP_V4, destination);
    return fib_lookup(fib, &address);
}
