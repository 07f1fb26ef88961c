#include "shared/fib/store.h"

#include <bpf/bpf.h>
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/random.h>
#include <unistd.h>

#include "shared/base/log.h"
#include "shared/base/memory.h"
#include "shared/base/random.h"
#include "shared/base/rundir.h"

static void release_shared(struct fib_store *store)
{
    for (unsigned i = 0; i < FIB_MAX_ARRAYS; i++)
        fib_segment_release(&store->arrays[i]);
    for (unsigned family = 0; family < IP_FAMILIES; family++)
        fib_segment_release(&store->inherited[family]);
    fib_segment_release(&store->readers);
    if (store->tables_map.id)
        close(store->tables_map.descriptor);
    store->tables_map = (struct fib_map){0};
    fib_header_unmap(store->header);
    store->header = NULL;
}

static void hide_tables(struct fib_store *store)
{
    for (uint32_t family = 0; family < IP_FAMILIES; family++) {
        atomic_store(&store->header->tables[family], 0);
        if (store->tables_map.id)
            bpf_map_delete_elem(store->tables_map.descriptor, &family);
    }
}

static bool create_readers(struct fib_store *store, struct error *error)
{
    struct fib_segment_plan plan = {sizeof(struct fib_readers), 1, .readers_write = true};
    return fib_segment_create(&store->readers, &store->owner, &plan, error);
}

static bool same_shape(const struct fib_header *header, const struct fib_options *options)
{
    return header->storage == options->storage && header->array_format == options->array_format &&
           header->array_count == options->array_count &&
           !memcmp(header->shapes, options->arrays, options->array_count * sizeof(*header->shapes));
}

/* Holding the old tables keeps them there for a reader that restarts during the takeover. */
static void inherit_tables(struct fib_store *store)
{
    struct error ignored;
    for (unsigned family = 0; family < IP_FAMILIES; family++) {
        fib_handle_t handle = atomic_load(&store->header->tables[family]);
        if (store->bpf_tables)
            handle = fib_handle(true, fib_map_table(&store->tables_map, family));
        fib_segment_attach(&store->inherited[family], handle, store->owner.token, false, &ignored);
        atomic_store(&store->header->tables[family], store->inherited[family].handle);
    }
}

static bool adopt(struct fib_store *store, const struct fib_options *options, struct error *error)
{
    struct fib_header *header = fib_header_map(store->run_directory, true, NULL, error);
    store->header = header;
    if (!header)
        return false;
    store->owner.token = header->token;

    if (header->tables_map &&
        !fib_map_find(&store->tables_map, header->tables_map, header->token, error))
        return error_set(error, "no program still uses the last one");
    if (!same_shape(header, options))
        return error_set(error, "the last one was for another engine or next-hop format");
    for (unsigned i = 0; i < header->array_count; i++)
        if (!fib_segment_attach(&store->arrays[i], header->arrays[i], header->token, true, error))
            return error_set(error, "no forwarder still uses the last one");

    /* XDP programs keep the maps alive, but only a process keeps the readers' slots. */
    if (!fib_segment_attach(&store->readers, header->readers, header->token, true, error)) {
        if (!store->bpf_tables)
            return error_set(error, "no forwarder still uses the last one");
        if (!create_readers(store, error))
            return false;
        atomic_store(&header->readers, store->readers.handle);
    }
    inherit_tables(store);
    return true;
}

static bool create_array(struct fib_store *store, const struct fib_options *options, unsigned index,
                         bool bpf, struct fib_header *header, struct error *error)
{
    const struct fib_array_shape *shape = &options->arrays[index];
    struct fib_segment_plan plan = {shape->element_size, shape->count, .bpf = bpf,
                                    .readers_write = shape->readers_write};
    if (!fib_segment_create(&store->arrays[index], &store->owner, &plan, error))
        return false;
    header->shapes[index] = *shape;
    atomic_store(&header->arrays[index], store->arrays[index].handle);
    return true;
}

static bool create_arrays(struct fib_store *store, const struct fib_options *options,
                          struct fib_header *header, struct error *error)
{
    bool bpf = store->bpf_tables || (options->storage == FIB_STORAGE_DPDK && fib_maps_permitted());
    for (unsigned i = 0; i < options->array_count; i++)
        if (!create_array(store, options, i, bpf, header, error))
            return false;
    return true;
}

/* Older readers do not keep these alive. They are of the first array's kind, which every reader is
 * known to reach. */
static bool provide_optional_arrays(struct fib_store *store, const struct fib_options *options,
                                    struct error *error)
{
    struct fib_header *header = store->header;
    bool bpf = fib_handle_is_bpf(store->arrays[0].handle);

    for (unsigned n = 0, i = options->array_count; n < options->optional_array_count; n++, i++) {
        bool exists =
            header->arrays[i] &&
            !memcmp(&header->shapes[i], &options->arrays[i], sizeof(*header->shapes)) &&
            fib_segment_attach(&store->arrays[i], header->arrays[i], header->token, true, error);
        if (!exists && !create_array(store, options, i, bpf, header, error))
            return false;
    }
    return true;
}

static bool create_readers_file(const struct fib_store *store, struct error *error)
{
    struct rundir_path path = rundir_path(store->run_directory, FIB_READERS_FILE);
    int descriptor = open(path.text, O_RDWR | O_CREAT | O_CLOEXEC, 0660);
    if (descriptor < 0)
        return error_set(error, "cannot make %s: %s", path.text, strerror(errno));
    fchmod(descriptor, 0660);
    close(descriptor);
    return true;
}

static bool create(struct fib_store *store, const struct fib_options *options, struct error *error)
{
    struct fib_header header = {.magic = FIB_MAGIC,
                                .format = FIB_FORMAT,
                                .array_format = options->array_format,
                                .storage = options->storage,
                                .array_count = options->array_count};
    if (getrandom(&header.token, sizeof(header.token), GRND_INSECURE) < 0)
        return error_set(error, "cannot get a random number: %s", strerror(errno));
    store->owner.token = header.token;

    if (store->bpf_tables && !fib_map_create_tables(&store->tables_map, header.token, error))
        return false;
    if (!create_arrays(store, options, &header, error) || !create_readers(store, error))
        return false;
    header.tables_map = store->tables_map.id;
    header.readers = store->readers.handle;

    if (!rundir_write(store->run_directory, FIB_HEADER_FILE, &header, sizeof(header), error))
        return false;
    store->header = fib_header_map(store->run_directory, true, NULL, error);
    return store->header;
}

static bool claim_directory(struct fib_store *store, struct error *error)
{
    struct stat status;
    if (stat(store->run_directory, &status) < 0)
        return error_set(error, "cannot use the run directory %s: %s", store->run_directory,
                         strerror(errno));
    struct random mixer = {status.st_ino ^ (uint64_t)status.st_dev << 40};
    store->owner =
        (struct fib_owner){.key = (key_t)(random_next(&mixer) >> 33 | 1), .group = status.st_gid};
    store->lock = rundir_lock(store->run_directory, "fib-writer", error);
    return store->lock >= 0 && create_readers_file(store, error);
}

bool fib_store_open(struct fib_store *store, const struct fib_options *options, struct error *error)
{
    *store = (struct fib_store){.run_directory = xstrdup(options->run_directory),
                                .lock = -1,
                                .bpf_tables = options->storage == FIB_STORAGE_XDP};
    if (!claim_directory(store, error))
        return false;

    store->adopted = adopt(store, options, error);
    if (!store->adopted) {
        if (access(rundir_path(store->run_directory, FIB_HEADER_FILE).text, F_OK) == 0)
            log_info("starting a new FIB: %s", error->text);
        if (store->header)
            hide_tables(store);
        release_shared(store);
        if (!create(store, options, error))
            return false;
    }
    if (!provide_optional_arrays(store, options, error))
        return false;

    struct fib_rcu *rcu = store->bpf_tables ? fib_rcu_start(error) : NULL;
    fib_grace_init(&store->grace, store->readers.memory, rcu);
    return rcu || !store->bpf_tables;
}

void fib_store_close(struct fib_store *store)
{
    if (store->grace.rcu)
        fib_rcu_stop(store->grace.rcu);
    release_shared(store);
    if (store->lock >= 0)
        close(store->lock);
    free(store->run_directory);
}

bool fib_store_publish(struct fib_store *store, enum ip_family family,
                       const struct fib_segment *table, uint64_t *before)
{
    if (store->bpf_tables &&
        !fib_map_set_table(&store->tables_map, family, table->descriptor, table->handle))
        return false;
    /* A reader loads the handle and then the epoch, so the new table implies a later epoch. */
    *before = fib_grace_advance(&store->grace);
    atomic_store(&store->header->tables[family], table->handle);
    fib_segment_release(&store->inherited[family]);
    return true;
}

void fib_store_withdraw(struct fib_store *store)
{
    hide_tables(store);
    unlink(rundir_path(store->run_directory, FIB_HEADER_FILE).text);
}
