/* The file "fib" in the run directory, which names every segment of the live FIB.
 *
 * It appears whole, by a rename. After that the writer changes only its atomic fields, and
 * readers map it read-only. Readers claim their slots by locking bytes of "fib.readers". */
#pragma once

#include <stdatomic.h>
#include <sys/stat.h>

#include "shared/fib/segment.h"
#include "shared/fib/writer.h"

#define FIB_HEADER_FILE "fib"
#define FIB_READERS_FILE "fib.readers"
#define FIB_MAGIC "SpateFIB"
#define FIB_FORMAT 2 /* of this header, the readers' slots and the tables */

struct fib_header {
    char magic[8];
    uint32_t format;
    uint32_t array_format;
    uint64_t token;

    _Atomic fib_handle_t tables[IP_FAMILIES]; /* 0 while there is none to use */
    _Atomic fib_handle_t readers;

    uint32_t storage;
    uint32_t tables_map;  /* XDP: the id of the map of maps */
    uint32_t array_count; /* optional arrays follow these, and may appear at any time */
    struct fib_array_shape shapes[FIB_MAX_ARRAYS];
    _Atomic fib_handle_t arrays[FIB_MAX_ARRAYS];
};

/* Maps the file after checking its magic number and format. `status` may be NULL. */
struct fib_header *fib_header_map(const char *run_directory, bool writable, struct stat *status,
                                  struct error *error);
void fib_header_unmap(struct fib_header *header);
