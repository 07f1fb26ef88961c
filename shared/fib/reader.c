#include "shared/fib/reader.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "shared/base/memory.h"
#include "shared/base/rundir.h"
#include "shared/fib/grace.h"
#include "shared/fib/header.h"
#include "shared/fib/key.h"
#include "shared/fib/lookup.h"

struct fib_reader {
    struct fib_header *header; /* NULL while detached */
    struct fib_reader_slot *slot;
    uint64_t epoch;
    const struct fib_lookup *lookup;
    struct fib_segment readers, tables[IP_FAMILIES], arrays[FIB_MAX_ARRAYS];
    fib_handle_t unusable[IP_FAMILIES]; /* tables that only a refresh tries again */

    enum fib_path path;
    char *run_directory;
    uint32_t array_format;
    struct stat file;
    int slot_lock;
};

struct fib_reader *fib_reader_create(const char *run_directory, uint32_t array_format)
{
    struct fib_reader *reader = xmalloc(sizeof(*reader));
    *reader = (struct fib_reader){
        .run_directory = xstrdup(run_directory), .array_format = array_format, .slot_lock = -1};
    for (enum fib_path path = 0; path < FIB_PATHS; path++)
        fib_reader_set_path(reader, path);
    return reader;
}

static void detach(struct fib_reader *reader)
{
    for (unsigned i = 0; i < FIB_MAX_ARRAYS; i++)
        fib_segment_release(&reader->arrays[i]);
    for (unsigned family = 0; family < IP_FAMILIES; family++)
        fib_segment_release(&reader->tables[family]);
    fib_segment_release(&reader->readers);
    fib_header_unmap(reader->header);
    reader->header = NULL;
    if (reader->slot_lock >= 0)
        close(reader->slot_lock);
    reader->slot_lock = -1;
}

void fib_reader_destroy(struct fib_reader *reader)
{
    if (!reader)
        return;
    detach(reader);
    free(reader->run_directory);
    free(reader);
}

/* The kernel drops the lock when its holder dies, which frees the slot. */
static bool take_slot(struct fib_reader *reader, struct error *error)
{
    struct rundir_path path = rundir_path(reader->run_directory, FIB_READERS_FILE);
    reader->slot_lock = open(path.text, O_RDWR | O_CLOEXEC);
    if (reader->slot_lock < 0)
        return error_set(error, "cannot open %s: %s", path.text, strerror(errno));

    for (unsigned number = 0; number < FIB_MAX_READERS; number++) {
        struct flock lock = {.l_type = F_WRLCK, .l_start = number, .l_len = 1};
        if (fcntl(reader->slot_lock, F_OFD_SETLK, &lock) == 0) {
            reader->slot = fib_readers_register(reader->readers.memory, number);
            return true;
        }
        if (errno != EAGAIN && errno != EACCES)
            return error_set(error, "cannot lock %s: %s", path.text, strerror(errno));
    }
    return error_set(error, "the FIB has %d readers already, which is its limit", FIB_MAX_READERS);
}

static bool attach(struct fib_reader *reader, struct error *error)
{
    reader->header = fib_header_map(reader->run_directory, false, &reader->file, error);
    const struct fib_header *header = reader->header;
    if (!header)
        return false;
    if (header->array_format != reader->array_format)
        return error_set(error,
                         "the FIB in %s has next-hop format version %u, and this program "
                         "has version %u; run spated and spate-fwd from one release",
                         reader->run_directory, header->array_format, reader->array_format);

    for (unsigned i = 0; i < header->array_count; i++)
        if (!fib_segment_attach(&reader->arrays[i], header->arrays[i], header->token,
                                header->shapes[i].readers_write, error))
            return false;
    return fib_segment_attach(&reader->readers, header->readers, header->token, true, error) &&
           take_slot(reader, error);
}

static void attach_optional_arrays(struct fib_reader *reader)
{
    const struct fib_header *header = reader->header;
    struct error ignored;

    for (unsigned i = header->array_count; i < FIB_MAX_ARRAYS; i++) {
        fib_handle_t handle = atomic_load(&header->arrays[i]);
        if (handle == reader->arrays[i].handle)
            continue;
        fib_segment_release(&reader->arrays[i]);
        fib_segment_attach(&reader->arrays[i], handle, header->token,
                           header->shapes[i].readers_write, &ignored);
    }
}

static bool was_replaced(const struct fib_reader *reader)
{
    struct stat file;
    return stat(rundir_path(reader->run_directory, FIB_HEADER_FILE).text, &file) < 0 ||
           file.st_ino != reader->file.st_ino || file.st_dev != reader->file.st_dev;
}

/* A table can move again before it is mapped, and is then gone; its successor will do. */
static bool follow_table(struct fib_reader *reader, enum ip_family family, struct error *error)
{
    struct fib_segment *table = &reader->tables[family];
    fib_handle_t handle = atomic_load(&reader->header->tables[family]), tried;
    if (handle && handle == table->handle)
        return true;
    fib_segment_release(table);
    do {
        if (!handle)
            return error_set(error, "spated has not filled the FIB yet");
        if (fib_segment_attach(table, handle, reader->header->token, false, error))
            return true;
        tried = handle;
        handle = atomic_load(&reader->header->tables[family]);
    } while (handle != tried);
    reader->unusable[family] = handle;
    return false;
}

bool fib_reader_refresh(struct fib_reader *reader, struct error *error)
{
    if (reader->header && was_replaced(reader))
        detach(reader);
    if (!reader->header && !attach(reader, error)) {
        detach(reader);
        return false;
    }
    attach_optional_arrays(reader);
    return follow_table(reader, IP_V4, error) && follow_table(reader, IP_V6, error);
}

static bool is_current(const struct fib_reader *reader, enum ip_family family)
{
    fib_handle_t handle =
        atomic_load_explicit(&reader->header->tables[family], memory_order_acquire);
    return handle && handle == reader->tables[family].handle;
}

__attribute__((noinline, cold)) static bool catch_up(struct fib_reader *reader)
{
    struct error ignored;
    for (unsigned family = 0; family < IP_FAMILIES; family++) {
        fib_handle_t handle = atomic_load(&reader->header->tables[family]);
        if (!handle ||
            (handle != reader->tables[family].handle && handle == reader->unusable[family]) ||
            !follow_table(reader, family, &ignored))
            return false;
    }
    return true;
}

/* The tables are mapped before the epoch is read, so that a new table implies a later epoch. They
 * are checked after the slot is taken, so that no grace period can have passed over a stale one,
 * whose groups might by now mean something else. */
bool fib_reader_enter(struct fib_reader *reader)
{
    if (!reader->header)
        return false;
    do {
        reader->epoch = fib_readers_enter(reader->readers.memory, reader->slot);
        if (is_current(reader, IP_V4) && is_current(reader, IP_V6))
            return true;
        fib_reader_leave(reader);
    } while (catch_up(reader));
    return false;
}

bool fib_reader_leave(struct fib_reader *reader)
{
    return fib_readers_leave(reader->readers.memory, reader->slot, reader->epoch);
}

static void begin_ipv4(const struct fib_lookup *lookup, const void *table,
                       const uint32_t *addresses, struct fib_search *search, unsigned count)
{
    search->default_group = fib_load_default(table);
    search->deeper = (union fib_lanes){0};
    lookup->begin_ipv4(table, addresses, search, count);
}

static void search_ipv4(const struct fib_lookup *lookup, const void *table,
                        const uint32_t *addresses, uint16_t *groups, unsigned count)
{
    struct fib_search search;
    begin_ipv4(lookup, table, addresses, &search, count);
    lookup->end_ipv4(table, addresses, &search, groups, count);
}

/* What does not fill a vector goes by the portable path, which takes any count. */
void fib_lookup_ipv4(const struct fib_reader *reader, const uint32_t *addresses, uint16_t *groups,
                     unsigned count)
{
    const void *table = reader->tables[IP_V4].memory;
    unsigned whole = count - count % FIB_SEARCH_MULTIPLE;

    search_ipv4(reader->lookup, table, addresses, groups, whole);
    if (whole < count)
        search_ipv4(&fib_lookup_portable, table, addresses + whole, groups + whole, count - whole);
}

void fib_lookup_ipv6(const struct fib_reader *reader, const uint8_t (*addresses)[16],
                     uint16_t *groups, unsigned count)
{
    reader->lookup->ipv6(reader->tables[IP_V6].memory, addresses, groups, count);
}

void fib_begin_ipv4(const struct fib_reader *reader, const uint32_t *addresses,
                    struct fib_search *search, unsigned count)
{
    begin_ipv4(reader->lookup, reader->tables[IP_V4].memory, addresses, search, count);
}

void fib_end_ipv4(const struct fib_reader *reader, const uint32_t *addresses,
                  const struct fib_search *search, uint16_t *groups, unsigned count)
{
    reader->lookup->end_ipv4(reader->tables[IP_V4].memory, addresses, search, groups, count);
}

uint16_t fib_lookup(const struct fib_reader *reader, const struct ip_address *address)
{
    return fib_walk_address(reader->tables[address->family].memory, address);
}

void *fib_reader_array(const struct fib_reader *reader, unsigned index)
{
    return reader->arrays[index].memory;
}

const void *fib_reader_table(const struct fib_reader *reader, enum ip_family family)
{
    return reader->tables[family].memory;
}

bool fib_reader_set_path(struct fib_reader *reader, enum fib_path path)
{
    const struct fib_lookup *lookup = fib_lookup_for(path);
    if (lookup) {
        reader->lookup = lookup;
        reader->path = path;
    }
    return lookup;
}

enum fib_path fib_reader_path(const struct fib_reader *reader)
{
    return reader->path;
}
