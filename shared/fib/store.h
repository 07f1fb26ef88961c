/* The writer's hold on all that a FIB shares besides the contents of its prefix tables: the
 * header, the fixed arrays, the readers' slots and the map of maps. It makes them, or adopts
 * those of a writer that has gone. */
#pragma once

#include "shared/fib/grace.h"
#include "shared/fib/header.h"
#include "shared/fib/maps.h"

struct fib_store {
    char *run_directory;
    int lock;
    bool bpf_tables;
    bool adopted;
    struct fib_owner owner;
    struct fib_header *header;
    struct fib_segment readers, arrays[FIB_MAX_ARRAYS];
    struct fib_segment inherited[IP_FAMILIES]; /* the last writer's tables, until replaced */
    struct fib_map tables_map;
    struct fib_grace grace;
};

/* Close the store after a failure too. */
bool fib_store_open(struct fib_store *store, const struct fib_options *options,
                    struct error *error);
void fib_store_close(struct fib_store *store);

/* Makes this the family's table. No section of the epoch put in `before`, or of an earlier one,
 * will ever read it. */
bool fib_store_publish(struct fib_store *store, enum ip_family family,
                       const struct fib_segment *table, uint64_t *before);
void fib_store_withdraw(struct fib_store *store);
