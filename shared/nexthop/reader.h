/* Finds the next-hop arrays for one thread's FIB reader, whichever version writes them. */
#pragma once

#include "shared/fib/reader.h"
#include "shared/nexthop/layout.h"

/* All zeros is a reader without a FIB. */
struct nexthop_reader {
    struct nexthop_view view;
    struct nexthop_usage *usage;
    const struct nexthop_records *shared;
    struct imported_records *imported; /* only while the writer is of version 1 */
};

/* Call it after each fib_reader_refresh(), with NULL if that failed. It sets the view's table. */
void nexthop_reader_attach(struct nexthop_reader *reader, const struct fib_reader *fib);
/* Sets the view's records. Call it within a read section: in the first after attaching, and in any
 * that finds that the table's counts of changes have risen, after reading those. */
void nexthop_reader_update(struct nexthop_reader *reader);
void nexthop_reader_close(struct nexthop_reader *reader);

/* For packet_decide(), with a struct fib_reader. */
uint16_t nexthop_lookup(const void *fib, const uint8_t *destination, bool is_ipv6);
