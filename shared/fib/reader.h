/* One thread's view of the FIB, from any process.
 *
 * Each worker has a reader of its own, with its own read-only mappings. Lookups take no lock and
 * never retry, and each answer was right at some moment between entering and leaving:
 *
 *     if (!fib_reader_enter(reader))
 *         hand the burst to Linux;
 *     look up, read the arrays;
 *     if (!fib_reader_leave(reader))
 *         discard what was read;
 *
 * Outside such a section a reader holds nothing back, so it may sleep. */
#pragma once

#include <stdint.h>

#include "shared/base/address.h"
#include "shared/base/error.h"
#include "shared/fib/fib.h"

enum fib_path {
    FIB_PATH_PORTABLE,
    FIB_PATH_AVX2,
    FIB_PATH_AVX512,
    FIB_PATHS
};

struct fib_reader;

/* Starts detached. array_format must match the writer's. */
struct fib_reader *fib_reader_create(const char *run_directory, uint32_t array_format);
void fib_reader_destroy(struct fib_reader *reader);

/* Attaches, or notices that the FIB was replaced and attaches again; otherwise costs one stat().
 * Call it outside a section, at first and then about ten times a second, idle or not.
 * Returns false, with the reason, while there is no usable FIB. */
bool fib_reader_refresh(struct fib_reader *reader, struct error *error);

/* Returns false if there is no FIB; do not leave then. */
bool fib_reader_enter(struct fib_reader *reader);
/* Returns false if the thread stood still for so long that the writer stopped waiting for it.
 * What it read since entering may then be rubbish (any 16-bit group, any array contents). */
bool fib_reader_leave(struct fib_reader *reader);

/* Within a section. Up to FIB_MAX_BURST addresses; the larger the burst, the faster.
 * IPv4 addresses are in host order, IPv6 addresses as on the wire. */
void fib_lookup_ipv4(const struct fib_reader *reader, const uint32_t *addresses, uint16_t *groups,
                     unsigned count);
void fib_lookup_ipv6(const struct fib_reader *reader, const uint8_t (*addresses)[16],
                     uint16_t *groups, unsigned count);
uint16_t fib_lookup(const struct fib_reader *reader, const struct ip_address *address);

/* While attached. It stays the same until the next fib_reader_refresh(). An optional array is
 * NULL while the FIB lacks it. */
void *fib_reader_array(const struct fib_reader *reader, unsigned index);
/* Where a family's table is mapped, until the next fib_reader_enter(). */
const void *fib_reader_table(const struct fib_reader *reader, enum ip_family family);

/* A reader starts on the fastest path that the CPU has. Setting one that it lacks fails. */
bool fib_reader_set_path(struct fib_reader *reader, enum fib_path path);
enum fib_path fib_reader_path(const struct fib_reader *reader);
const char *fib_path_name(enum fib_path path);
