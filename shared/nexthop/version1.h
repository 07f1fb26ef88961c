/* Sharing a FIB with the programs of release 0.1.0, so that either daemon can be upgraded first.
 *
 * Version 1 had today's groups and buckets, but no records: an interface was three words of the
 * table, and a rewrite one. A writer keeps those words up to date for old readers. And whoever
 * finds the words of an old writer makes records of them: a new writer once, for all, and a new
 * reader after each change, for itself. */
#pragma once

#include "shared/nexthop/layout.h"

/* Whether the table's last writer kept these records, which may be NULL. */
bool version1_records_are_valid(const struct nexthop_table *table,
                                const struct nexthop_records *records);
/* For a writer, once they are. */
void version1_validate_records(struct nexthop_table *table);

/* Fills records that nobody else is reading. They are zeros, or the work of the last such call, and
 * `seen` has the adjacency words that it went by. */
void version1_import(const struct nexthop_table *table, struct nexthop_records *records,
                     uint64_t seen[NEXTHOP_ADJACENCIES]);

/* What version 1 cannot express goes to Linux. */
void version1_export_interface(struct nexthop_table *table, uint32_t port,
                               const struct nexthop_interface *interface);
void version1_export_adjacency(struct nexthop_table *table, uint16_t adjacency,
                               const struct nexthop_rewrite *rewrite);
