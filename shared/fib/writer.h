/* The FIB's one writer: routes, fixed arrays, grace periods and takeover.
 *
 * One thread of one process calls these. It never waits for a reader, and the tables are valid
 * after each of its stores, so it may die anywhere. The memory is found through the run directory
 * and lives for as long as anyone uses it: the writer, a reader or an XDP program. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "shared/base/address.h"
#include "shared/base/clock.h"
#include "shared/base/error.h"
#include "shared/fib/fib.h"

#define FIB_DEFAULT_IPV4_ROUTES 4000000
#define FIB_DEFAULT_IPV6_ROUTES 1000000

enum fib_storage {
    FIB_STORAGE_SHARED, /* all in shared memory; needs no privilege */
    FIB_STORAGE_DPDK,   /* tables in shared memory; arrays in BPF maps where that is permitted */
    FIB_STORAGE_XDP     /* all in BPF maps; grace periods also wait for running programs */
};

/* A fixed array, zero at first. It is a BPF_F_MMAPABLE BPF_MAP_TYPE_ARRAY, which is allocated
 * whole, or shared memory, which is allocated as it is touched. */
struct fib_array_shape {
    uint32_t element_size; /* a multiple of 8 */
    uint32_t count;
    uint32_t readers_write; /* nonzero: readers map it writable */
};

struct fib_options {
    const char *run_directory;
    enum fib_storage storage;
    uint32_t route_limit[IP_FAMILIES]; /* 0 for the default; memory follows use, not this */
    bool load_first;       /* even without a takeover, show no table until fib_finish_takeover() */
    uint32_t array_format; /* the version of the arrays' contents */
    unsigned array_count;
    /* So many more follow, which older programs of the same array_format do not know. A FIB that
     * lacks one is still taken over, and is given it. */
    unsigned optional_array_count;
    struct fib_array_shape arrays[FIB_MAX_ARRAYS];
};

struct fib_usage {
    size_t routes, route_limit;
    size_t refused;       /* routes past the limit, whose traffic goes to Linux */
    size_t diverted;      /* address blocks that go to Linux for lack of memory */
    size_t used_bytes;    /* what lookups can reach */
    size_t held_bytes;    /* waiting for a grace period */
    size_t spanned_bytes; /* the part of the table that all of that lies in */
    size_t mapped_bytes;  /* the table with its free space */
};

struct fib;

/* Takes over the live FIB if there is one of the same storage and shape, or else starts empty. */
struct fib *fib_open(const struct fib_options *options, struct error *error);
/* Leaves the FIB to its readers, as death does. */
void fib_close(struct fib *fib);
/* Makes readers let go of the FIB and hand everything to Linux. Call fib_close() next. */
void fib_withdraw(struct fib *fib);

/* After a takeover the arrays hold what the last writer left, and readers keep its prefix tables
 * whole while this writer is given every route again. fib_finish_takeover() then switches them
 * over, which drops stale routes and whatever leaked. The old tables' groups may be reused one
 * grace period after that. Finishing again, or with nothing to finish, does nothing. */
bool fib_taking_over(const struct fib *fib);
void fib_finish_takeover(struct fib *fib);

/* Adds or changes a route; host bits are ignored. Returns false if the FIB is full: the prefix
 * then goes to Linux, and is remembered, so that it takes effect by itself once there is room.
 * Delete it like any other. */
bool fib_set(struct fib *fib, const struct ip_prefix *prefix, uint16_t group);
/* Returns false if there was no such route. */
bool fib_delete(struct fib *fib, const struct ip_prefix *prefix);
/* The group last set for exactly this prefix. */
bool fib_get(const struct fib *fib, const struct ip_prefix *prefix, uint16_t *group);
/* What a reader gets for this address now. */
uint16_t fib_resolve(const struct fib *fib, const struct ip_address *address);

void fib_set_route_limit(struct fib *fib, enum ip_family family, uint32_t limit);
struct fib_usage fib_usage(const struct fib *fib, enum ip_family family);
/* Whether anything is refused or diverted. Cheap. */
bool fib_full(const struct fib *fib);

/* Reclaims memory and retries what was refused, in a bounded slice. Call it after a batch of
 * changes, and again at the time it returns (NEVER when nothing is left to do). */
usec_t fib_maintain(struct fib *fib, usec_t now);

/* Grace periods. Unpublish something, take a ticket, and reuse the thing once the ticket has
 * passed. Tickets pass in order; neither call blocks. A reader that stays in one section for a
 * second is passed over, and learns so from fib_reader_leave(). */
uint64_t fib_grace_start(struct fib *fib);
bool fib_grace_passed(struct fib *fib, uint64_t ticket);

void *fib_array(const struct fib *fib, unsigned index);
/* Descriptors for bpf_map__reuse_fd(), owned by the FIB; -1 where the storage is not BPF.
 * The second is for the map "fib_tables" of shared/fib/bpf.h. Neither changes while open. */
int fib_array_descriptor(const struct fib *fib, unsigned index);
int fib_tables_descriptor(const struct fib *fib);
